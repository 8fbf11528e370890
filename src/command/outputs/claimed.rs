//! Outputs before the run: their files are known to be writable, and have not been touched.

use super::Output;
use super::recording::{Outputs, Product, Stream};
use crate::command::Failure;
use crate::command::files::{Claim, Claims, Name, Sink, Writer, mark_of};
use crate::command::source::Source;
use imminent_formalism::Stamp;
use imminent_runtime::Simulation;
use imminent_runtime::driver::OutputMark;
use std::io;
use std::path::Path;

/// How a run starts, which decides what becomes of the files that are already there.
pub enum Start {
    /// At time 0. They are replaced.
    Fresh,
    /// With `--resume`. They are set aside, since this run will not write their rows again.
    Resumed,
    /// With `--continue`, and no checkpoint yet. They are set aside, since they come from some other run.
    FirstAttempt,
    /// With `--continue`, from a checkpoint that has these marks. They are cut back and carried on.
    LaterAttempt(Vec<OutputMark>),
}

type Make<'a> = Box<dyn FnOnce(Writer) -> io::Result<Box<dyn Output + 'a>> + 'a>;

/// The outputs that were asked for.
pub struct Claimed<'a> {
    source: &'a Source,
    streams: Vec<(Sink, Make<'a>)>,
    products: Vec<Product<'a>>,
}

impl<'a> Claimed<'a> {
    pub(super) fn new(source: &'a Source) -> Claimed<'a> {
        Claimed { source, streams: Vec::new(), products: Vec::new() }
    }

    /// Adds an output that is written while the run goes on.
    ///
    /// What `make` and [`start`](imminent_runtime::Observer::start) write is its header, which a file that is
    /// carried on does not get again. The rest must not depend on where the run is flushed or resumed.
    pub(super) fn stream<O: Output + 'a>(
        &mut self,
        claims: &mut Claims,
        option: &'static str,
        path: &Path,
        make: impl FnOnce(Writer) -> io::Result<O> + 'a,
    ) -> Result<(), Failure> {
        let sink = Sink::new(option, claims.claim(option, path)?)?;
        self.streams.push((sink, Box::new(|writer| Ok(Box::new(make(writer)?)))));
        Ok(())
    }

    /// Notes the options that shape the rows of the stream of `option`. `--continue` refuses to go on with others.
    pub(super) fn shape(&self, option: &str, settings: String) {
        let sink = self.sinks().find(|sink| sink.claim().option == option);
        sink.expect("a stream is added before it is shaped").shape_with(settings);
    }

    /// Adds an output whose files are written whole at the end, if `open` gives one. `open` claims them.
    pub(super) fn product<O: Output + 'a>(
        &mut self,
        claims: &mut Claims,
        open: impl FnOnce(&mut Claims) -> Result<Option<O>, Failure>,
    ) -> Result<(), Failure> {
        let before = claims.outputs().len();
        if let Some(output) = open(claims)? {
            self.products.push(Product { output: Box::new(output), files: claims.outputs()[before..].to_vec() });
        }
        Ok(())
    }

    /// Gets the outputs ready for `simulation`. Only [`Start::FirstAttempt`] changes a file, by setting it aside.
    pub fn open(mut self, start: &Start, simulation: &mut Simulation, claims: &Claims) -> Result<Outputs<'a>, Failure> {
        let mut finished = Vec::new();
        match start {
            Start::Fresh => {}
            Start::Resumed => self.sinks().for_each(|sink| sink.spare("the rows of an earlier run")),
            Start::FirstAttempt => {
                self.require_files()?;
                self.sinks().try_for_each(make_room)?;
            }
            Start::LaterAttempt(marks) => {
                self.require_files()?;
                self.carry_on(marks)?;
                let next = simulation.next_step().map_err(|error| self.source.failure(error))?;
                if next.is_none_or(|next| next >= Stamp::at(self.source.until)) {
                    finished = self.drop_finished_products(marks);
                }
            }
        }
        let mut streams = Vec::new();
        for (sink, make) in self.streams {
            let started = make(sink.writer()).and_then(|mut output| {
                output.start(simulation.model())?;
                output.flush()?;
                Ok(output)
            });
            let output = started.map_err(|error| Failure::input(format_args!("{}: {error}", sink.claim().option)))?;
            streams.push(Stream { output, sink });
        }
        for product in &mut self.products {
            product.output.start(simulation.model()).map_err(Failure::input)?;
            product.output.look_at(simulation);
        }
        Ok(Outputs::new(self.source, streams, self.products, finished, claims, simulation.now()))
    }

    fn sinks(&self) -> impl Iterator<Item = &Sink> {
        self.streams.iter().map(|(sink, _)| sink)
    }

    fn require_files(&self) -> Result<(), Failure> {
        let Some(sink) = self.sinks().find(|sink| !sink.is_file() && !sink.is_device()) else { return Ok(()) };
        let Claim { option, path } = sink.claim();
        Err(Failure::input(format_args!(
            "--continue: rows cannot be taken back from {}, so {option} needs a file of its own",
            Name(&path)
        )))
    }

    /// Checks every stream against its mark, and that none is missing.
    fn carry_on(&self, marks: &[OutputMark]) -> Result<(), Failure> {
        let refuse = |why: String| {
            Failure::input(format_args!("--continue: {why}; with --resume and --save, the outputs start afresh"))
        };
        let files = || self.sinks().filter(|sink| sink.is_file());
        for sink in files() {
            let claim = sink.claim();
            let mark = marks.iter().find(|mark| mark.name == claim.option);
            let mark =
                mark.ok_or_else(|| refuse(format!("the checkpoint was saved with no file for {}", claim.option)))?;
            sink.carry_on(mark).map_err(|why| refuse(format!("{claim} {why}")))?;
        }
        let is_left_out = |mark: &&OutputMark| !mark.is_whole && files().all(|sink| sink.claim().option != mark.name);
        match marks.iter().find(is_left_out) {
            Some(mark) => Err(refuse(format!("the file of {} would be left short, so give it again", mark.name))),
            None => Ok(()),
        }
    }

    /// Leaves alone the products that the attempt which finished the run has written, and returns their marks.
    fn drop_finished_products(&mut self, marks: &[OutputMark]) -> Vec<OutputMark> {
        let mut finished = Vec::new();
        self.products.retain(|product| {
            let intact = product.files.iter().map(|file| mark_of(file).filter(|mark| marks.contains(mark)));
            let Some(intact) = intact.collect::<Option<Vec<_>>>() else { return true };
            finished.extend(intact);
            false
        });
        finished
    }
}

/// It cannot wait until the run begins: by then there is a checkpoint, and a later attempt would cut the file back.
fn make_room(sink: &Sink) -> Result<(), Failure> {
    sink.spare("rows that no checkpoint goes with");
    sink.make_room().map_err(|error| Failure::input(format_args!("cannot write {}: {error}", sink.claim())))
}
