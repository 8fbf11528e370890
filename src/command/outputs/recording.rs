//! Outputs during the run, and at its end.
//!
//! A write that fails does not end the run on the spot. It asks for a halt, so that the other outputs reach the end
//! of an instant, and the user is told where they stop.

use super::{FILMS, Output, Shown, Warnings};
use crate::command::files::{Claim, Claims, Name, Sink, mark_of, set_aside};
use crate::command::source::Source;
use crate::command::{Failure, interrupt, report};
use imminent_formalism::{Event, Interest, Model, Stamp, Time, Value};
use imminent_runtime::driver::{OutputMark, for_each_saved_state, last_step};
use imminent_runtime::observe::RowFormat;
use imminent_runtime::{Observer, Simulation};
use std::io;
use std::path::Path;

pub(super) struct Stream<'a> {
    pub(super) output: Box<dyn Output + 'a>,
    pub(super) sink: Sink,
}

pub(super) struct Product<'a> {
    pub(super) output: Box<dyn Output + 'a>,
    pub(super) files: Vec<Claim>,
}

/// The files that a checkpoint depends on.
pub struct Streams(Vec<Sink>);

impl Streams {
    /// Puts their rows on the disk, and marks how far each has come. The outputs must have been flushed.
    /// It fails if any has lost rows, and [`Outputs::finish`] then says which.
    pub fn sync(&self) -> io::Result<Vec<OutputMark>> {
        let wanted = self.0.iter().filter(|sink| !is_closed(sink));
        wanted.filter_map(|sink| sink.sync().transpose()).collect()
    }
}

fn is_closed(sink: &Sink) -> bool {
    matches!(sink.failure(), Some(Failure::ClosedPipe))
}

/// The observer of a run.
pub struct Outputs<'a> {
    source: &'a Source,
    streams: Vec<Stream<'a>>,
    products: Vec<Product<'a>>,
    warnings: Warnings<'a>,
    /// The marks of the products that an earlier attempt finished.
    finished: Vec<OutputMark>,
    /// Every file of the command, with the statistics and the checkpoint.
    claims: Vec<Claim>,
    /// Where this run took the simulation up.
    start: Time,
    has_begun: bool,
}

/// What became of the outputs.
pub struct Finished {
    pub outcomes: Vec<Result<(), Failure>>,
    /// The marks of the products, unless one of them failed or nobody asked.
    pub marks: Vec<OutputMark>,
}

impl<'a> Outputs<'a> {
    pub(super) fn new(
        source: &'a Source,
        streams: Vec<Stream<'a>>,
        products: Vec<Product<'a>>,
        finished: Vec<OutputMark>,
        claims: &Claims,
        start: Time,
    ) -> Outputs<'a> {
        let warnings = Warnings::new(source);
        let claims = claims.outputs().to_vec();
        Outputs { source, streams, products, warnings, finished, claims, start, has_begun: false }
    }

    pub fn streams(&self) -> Streams {
        Streams(self.sinks().cloned().collect())
    }

    fn sinks(&self) -> impl Iterator<Item = &Sink> {
        self.streams.iter().map(|stream| &stream.sink)
    }

    /// Tells the outputs what the cells of a resumed simulation show.
    /// Their states come from `checkpoint` if other processes hold some of them.
    pub fn catch_up(&mut self, simulation: &Simulation, checkpoint: Option<&Path>) -> Result<(), Failure> {
        let streams = self.streams.iter_mut().map(|stream| &mut stream.output);
        let products = self.products.iter_mut().map(|product| &mut product.output);
        let mut outputs: Vec<_> = streams.chain(products).filter(|output| output.needs_cells()).collect();
        // At the very start, every cell has yet to publish.
        if outputs.is_empty() || (self.source.layout.is_some() && simulation.frontier() == Stamp::ZERO) {
            return Ok(());
        }
        // Nothing has changed since then, so a picture of the end has the time that an unbroken run gives it.
        let time = last_step(simulation).map_err(|error| self.source.failure(error))?.time();
        if let (Some(layout), None) = (&self.source.layout, checkpoint) {
            layout.visit_values(simulation.states().populations(), |space, cell, port, value| {
                let shown = Shown { time, space, cell, port, value };
                outputs.iter_mut().for_each(|output| output.assume(&shown));
            });
            return Ok(());
        }
        let mut note = |atomic, state: &dyn Value| {
            let Some(layout) = &self.source.layout else {
                return outputs.iter_mut().for_each(|output| output.assume_state(time, atomic, state));
            };
            let Some((space, cell)) = layout.locate(atomic) else { return };
            for port in 0..layout.spaces()[space].ports().len() {
                let Some(value) = layout.published(state, port) else { continue };
                let shown = Shown { time, space, cell, port, value };
                outputs.iter_mut().for_each(|output| output.assume(&shown));
            }
        };
        match checkpoint {
            Some(path) => for_each_saved_state(simulation.model(), path, note).map_err(Failure::input)?,
            None => simulation.states().iter().for_each(|(atomic, state)| note(atomic, state)),
        }
        Ok(())
    }

    /// Whether any file has been touched.
    pub fn has_begun(&self) -> bool {
        self.has_begun
    }

    /// Lets the streams reach their files. The first event does so too.
    pub fn begin(&mut self) {
        if !self.has_begun {
            self.has_begun = true;
            self.write_streams(|stream| stream.sink.begin().and_then(|()| stream.output.flush()));
        }
    }

    fn write_streams(&mut self, mut write: impl FnMut(&mut Stream<'a>) -> io::Result<()>) {
        let mut has_failed = false;
        for stream in self.streams.iter_mut().filter(|stream| stream.sink.failure().is_none()) {
            if let Err(error) = write(stream) {
                stream.sink.fail(error);
                has_failed = true;
            }
        }
        if has_failed && self.obstacle().is_some() {
            interrupt::halt();
        }
    }

    /// The files that no failed stream was writing.
    fn unharmed(&self) -> impl Iterator<Item = &Claim> {
        let has_failed =
            |claim: &Claim| self.sinks().any(|sink| sink.failure().is_some() && sink.claim().option == claim.option);
        self.claims.iter().filter(move |claim| !has_failed(claim))
    }

    /// Why the run cannot go on, if so. It outlives a closed pipe if it has an end, and other files to finish.
    pub fn obstacle(&self) -> Option<io::ErrorKind> {
        if self.sinks().any(|sink| sink.failure().is_some() && !is_closed(sink)) {
            return Some(io::ErrorKind::Other);
        }
        let is_worth_finishing = self.source.until.is_finite() && self.unharmed().next().is_some();
        (self.sinks().any(is_closed) && !is_worth_finishing).then_some(io::ErrorKind::BrokenPipe)
    }

    /// The failure of a run that a write has ended at `now`, if that leaves other files short.
    pub fn shortfall(&self, now: Time, is_saved: bool) -> Option<Failure> {
        let is_short = |claim: &&Claim| is_saved || !matches!(claim.option, "--save" | "--continue");
        let short: Vec<String> = self.unharmed().filter(is_short).map(Claim::to_string).collect();
        let cause = match self.sinks().find(|sink| is_closed(sink)) {
            Some(sink) => format!("{} was closed, so ", Name(&sink.claim().path)),
            None => String::new(),
        };
        let now = self.source.unit.show(self.source.unit.floor(now));
        let message = format!("{cause}the run stopped near time {now}; incomplete: {}", short.join(", "));
        (!short.is_empty()).then_some(Failure::Run(message))
    }

    /// Completes every output that can be completed.
    pub fn finish(mut self, simulation: &Simulation, wants_marks: bool) -> Finished {
        self.begin();
        let outlives_pipe = self.obstacle().is_none();
        self.warnings.finish();
        let mut outcomes = Vec::new();
        for Stream { output, sink } in self.streams {
            match sink.failure() {
                Some(Failure::ClosedPipe) if outlives_pipe => {
                    report::warn(format_args!("{} was closed, and the run went on without it", sink.claim()));
                }
                Some(failure) => outcomes.push(Err(failure)),
                None => {
                    outcomes.extend(output.finish(simulation));
                    outcomes.extend(sink.failure().map(Err));
                }
            }
        }
        let mut marks = self.finished;
        for Product { output, files } in self.products {
            if self.start > Time::ZERO && output.picks_planes() {
                report::warn("--png leaves out the planes that changed only before the run resumed; --show names them");
            }
            let mut films = files.iter().filter(|file| self.start > Time::ZERO && FILMS.contains(&file.option));
            let own = match films.try_for_each(|film| make_room_for_part(film, self.source, self.start)) {
                Ok(()) => output.finish(simulation),
                Err(failure) => vec![Err(failure)],
            };
            if wants_marks && own.iter().all(Result::is_ok) {
                marks.extend(files.iter().filter_map(mark_of));
            }
            outcomes.extend(own);
        }
        Finished { outcomes, marks }
    }
}

/// Says that a film shows only the run from `start` on, and keeps the one that may show the time before.
fn make_room_for_part(film: &Claim, source: &Source, start: Time) -> Result<(), Failure> {
    let start = source.unit.show(source.unit.floor(start));
    report::warn(format_args!(
        "{film} does not cover the whole run: it begins where the run resumed, near time {start}"
    ));
    set_aside(&film.path, "an earlier picture").map(drop).map_err(|error| Failure::writing(Name(&film.path), &error))
}

/// Shows an output the events that it asks for. They are copied only if there are others among them.
fn show(output: &mut dyn Output, model: &Model, events: &[Event]) -> io::Result<()> {
    let interest = output.interest();
    let is_wanted = |event: &Event| interest.covers(event.kind);
    if events.iter().all(is_wanted) {
        return output.observe(model, events);
    }
    let share: Vec<Event> = events.iter().filter(|event| is_wanted(event)).cloned().collect();
    if share.is_empty() { Ok(()) } else { output.observe(model, &share) }
}

impl Outputs<'_> {
    fn show_all(&mut self, model: &Model, events: &[Event], rows: Option<&[u8]>) -> io::Result<()> {
        self.begin();
        self.warnings.observe(model, events)?;
        self.write_streams(|Stream { output, .. }| match rows {
            Some(rows) if output.is_formatted_by_partitions() => output.observe_formatted(model, events, rows),
            _ => show(&mut **output, model, events),
        });
        self.products.iter_mut().try_for_each(|product| show(&mut *product.output, model, events))
    }
}

impl Observer for Outputs<'_> {
    fn interest(&self) -> Interest {
        let streams = self.streams.iter().map(|stream| stream.output.interest());
        let products = self.products.iter().map(|product| product.output.interest());
        streams.chain(products).fold(self.warnings.interest(), |all, more| all | more)
    }

    fn observe(&mut self, model: &Model, events: &[Event]) -> io::Result<()> {
        self.show_all(model, events, None)
    }

    fn row_format(&self, model: &Model) -> Option<RowFormat> {
        let output = &self.streams.iter().find(|stream| stream.output.is_formatted_by_partitions())?.output;
        let (interest, mut format) = (output.interest(), output.row_format(model)?);
        // The other outputs may ask for events that have no place in this one.
        Some(Box::new(move |event, text| {
            if interest.covers(event.kind) {
                format(event, text);
            }
        }))
    }

    fn observe_formatted(&mut self, model: &Model, events: &[Event], rows: &[u8]) -> io::Result<()> {
        self.show_all(model, events, Some(rows))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.write_streams(|stream| stream.output.flush());
        self.products.iter_mut().try_for_each(|product| product.output.flush())
    }
}
