//! All that is written from a run's events: the trace, the cells, pictures and the model's warnings.

use super::files::{Claims, Destination, Name, Writer};
use super::pictures::{PictureOptions, Pictures};
use super::source::Source;
use super::{Failure, report};
use imminent_cell::{CellsCsv, Layout};
use imminent_formalism::{Event, EventKind, Interest, Model};
use imminent_models::table::TraceWriter;
use imminent_runtime::driver::for_each_saved_state;
use imminent_runtime::{Observer, Simulation};
use std::io;
use std::path::{Path, PathBuf};

/// Every cell of a large space may have the same complaint.
const MOST_WARNINGS: u64 = 10;

#[derive(clap::Args)]
#[command(next_help_heading = "Outputs (- is standard output)")]
pub struct OutputOptions {
    /// Write every transition and output as CSV
    #[arg(long, value_name = "FILE", group = "single")]
    trace: Option<PathBuf>,
    /// Write the values of cells as CSV
    #[arg(long, value_name = "FILE", group = "single")]
    cells: Option<PathBuf>,
    /// Write the run's figures as JSON
    #[arg(long, value_name = "FILE")]
    pub stats: Option<PathBuf>,
    #[command(flatten)]
    pictures: PictureOptions,
}

/// Outputs that are known to be writable, and have not been touched.
pub struct Claimed {
    trace: Option<Destination>,
    cells: Option<Destination>,
    pictures: Option<Pictures>,
}

impl OutputOptions {
    /// Claims the files of everything but the statistics.
    pub fn claim(&self, source: &Source, claims: &mut Claims) -> Result<Claimed, Failure> {
        if self.cells.is_some() && source.layout.is_none() {
            return Err(Failure::input(format_args!("--cells: `{}` has no cells; try --trace", source.name)));
        }
        // Pictures come first, since their palette is one more input.
        let pictures = self.pictures.open(source, claims)?;
        let (trace, cells) =
            (claims.open("--trace", self.trace.as_deref())?, claims.open("--cells", self.cells.as_deref())?);
        Ok(Claimed { trace, cells, pictures })
    }
}

impl Claimed {
    /// Empties the files that are written while the run goes on.
    pub fn begin(self, source: &Source) -> Result<Outputs<'_>, Failure> {
        let mut outputs = Outputs { pictures: self.pictures, ..Outputs::warnings(source) };
        if let Some(file) = self.trace {
            let path = file.path().to_owned();
            let writer = TraceWriter::new(&source.model, file.begin()?);
            outputs.trace = Some((writer.map_err(|error| Failure::writing(Name(&path), &error))?, path));
        }
        if let (Some(file), Some(layout)) = (self.cells, &source.layout) {
            let path = file.path().to_owned();
            outputs.cells = Some((CellsCsv::new(layout, file.begin()?), path));
        }
        Ok(outputs)
    }
}

/// The observer of a run.
pub struct Outputs<'a> {
    source: &'a Source,
    trace: Option<(TraceWriter<Writer>, PathBuf)>,
    cells: Option<(CellsCsv<Writer>, PathBuf)>,
    pictures: Option<Pictures>,
    warnings: u64,
    /// The write that ended the run.
    failure: Option<Failure>,
}

/// Writes to a table, and notes a failure under the file's name.
fn attempt<T>(
    table: &mut Option<(T, PathBuf)>,
    failure: &mut Option<Failure>,
    write: impl FnOnce(&mut T) -> io::Result<()>,
) -> io::Result<()> {
    let Some((writer, path)) = table else { return Ok(()) };
    write(writer).inspect_err(|error| _ = failure.get_or_insert(Failure::writing(Name(path), error)))
}

impl Observer for Outputs<'_> {
    fn interest(&self) -> Interest {
        let wanted = [(self.trace.is_some(), TraceWriter::interest()), (self.shows_cells(), Layout::interest())];
        wanted.into_iter().filter(|(wanted, _)| *wanted).fold(Interest::WARNINGS, |all, (_, more)| all | more)
    }

    fn observe(&mut self, _: &Model, events: &[Event]) -> io::Result<()> {
        events.iter().filter(|event| event.kind == EventKind::Warning).for_each(|event| self.warn(event));
        self.pictures.iter_mut().for_each(|pictures| pictures.record(events));
        let traced = attempt(&mut self.trace, &mut self.failure, |trace| trace.write(events));
        traced.and(attempt(&mut self.cells, &mut self.failure, |cells| cells.write(events)))
    }

    fn flush(&mut self) -> io::Result<()> {
        let traced = attempt(&mut self.trace, &mut self.failure, TraceWriter::flush);
        traced.and(attempt(&mut self.cells, &mut self.failure, CellsCsv::flush))
    }
}

impl Outputs<'_> {
    /// An observer that prints the model's warnings, and writes nothing.
    pub fn warnings(source: &Source) -> Outputs<'_> {
        Outputs { source, trace: None, cells: None, pictures: None, warnings: 0, failure: None }
    }

    fn shows_cells(&self) -> bool {
        self.cells.is_some() || self.pictures.is_some()
    }

    fn warn(&mut self, event: &Event) {
        self.warnings += 1;
        if let (..=MOST_WARNINGS, Some(text)) = (self.warnings, event.value.get::<String>()) {
            let (path, stamp) = (self.source.model.path(event.source), self.source.unit.show_stamp(event.stamp));
            report::warn(format_args!("{path} at {stamp}: {text}"));
        }
    }

    /// Takes note of what the cells of a resumed simulation show, since they will not publish it again.
    /// Their states come from `checkpoint` if other processes hold some of them.
    pub fn catch_up(&mut self, simulation: &Simulation, checkpoint: Option<&Path>) -> Result<(), Failure> {
        let Some(layout) = self.source.layout.as_ref().filter(|_| self.shows_cells()) else { return Ok(()) };
        let mut note = |atomic, state: &dyn imminent_formalism::Value| {
            let Some((space, cell)) = layout.locate(atomic) else { return };
            let ports = 0..layout.spaces()[space].ports().len();
            for (port, value) in ports.filter_map(|port| Some((port, layout.published(state, port)?))) {
                self.pictures.iter_mut().for_each(|film| film.publish(simulation.now(), space, cell, port, &value));
                self.cells.iter_mut().for_each(|(cells, _)| cells.assume(space, cell, port, value.clone()));
            }
        };
        match checkpoint {
            Some(path) => for_each_saved_state(simulation.model(), path, note).map_err(Failure::input)?,
            None => simulation.states().iter().for_each(|(atomic, state)| note(atomic, state)),
        }
        Ok(())
    }

    /// Completes every output that can be completed, and gives what became of each.
    pub fn finish(mut self) -> Vec<Result<(), Failure>> {
        if self.warnings > MOST_WARNINGS {
            report::warn(format_args!("{} more warnings are not shown", self.warnings - MOST_WARNINGS));
        }
        // Its error is kept in `failure`.
        drop(self.flush());
        let mut outcomes = vec![self.failure.map_or(Ok(()), Err)];
        outcomes.extend(self.pictures.into_iter().flat_map(Pictures::finish));
        outcomes
    }
}
