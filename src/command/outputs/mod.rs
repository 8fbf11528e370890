//! All that is written from a run's events.
//!
//! To add an output, give it an option here, implement [`Output`], and add one statement to
//! [`OutputOptions::claim`]. It then overwrites no input, is never short in silence, and works with `--continue`.

mod cadmium;
mod claimed;
mod recording;
mod seeing;
mod timeline;
mod warnings;

pub use claimed::{Claimed, Start};
pub use recording::{Outputs, Streams};
pub use warnings::Warnings;

use super::Failure;
use super::arrays::Array;
use super::files::{Claims, Writer};
use super::pictures::{PictureOptions, Pictures};
use super::source::Source;
use imminent_cadmium::FieldsCsv;
use imminent_cell::{CellsCsv, Layout, Value};
use imminent_formalism::{Event, Interest, Model, Time};
use imminent_runtime::{Observer, Simulation};
use seeing::SeeingOptions;
use std::io;
use std::path::PathBuf;

/// The products that show a span of time, and so cannot be made whole by a run that was resumed.
const FILMS: [&str; 2] = ["--gif", "--html"];

#[derive(clap::Args)]
#[command(next_help_heading = "Outputs (- is standard output)")]
pub struct OutputOptions {
    #[command(flatten)]
    seeing: SeeingOptions,
    /// Write the values of cells as CSV
    #[arg(long, value_name = "FILE", group = "single")]
    cells: Option<PathBuf>,
    /// Write the last values of a space as a NumPy array; --show chooses the space
    #[arg(long, value_name = "FILE", groups = ["picture", "single"])]
    npy: Option<PathBuf>,
    /// Write a Cadmium scenario's log, as Cadmium does
    #[arg(long, value_name = "FILE", group = "single")]
    cadmium_log: Option<PathBuf>,
    /// Write the run's figures as JSON
    #[arg(long, value_name = "FILE")]
    pub stats: Option<PathBuf>,
    #[command(flatten)]
    pub pictures: PictureOptions,
}

impl OutputOptions {
    /// About how many bytes they keep for each cell, at the start when all cells publish.
    pub fn bytes_per_cell(&self) -> usize {
        let uses = [(self.cells.is_some(), 56), (self.pictures.are_wanted(), 28), (self.npy.is_some(), 8)];
        uses.into_iter().filter(|(is_wanted, _)| *is_wanted).map(|(_, bytes)| bytes).sum()
    }

    /// Claims the files of everything but the statistics.
    pub fn claim<'a>(
        &'a self,
        source: &'a Source,
        is_on_ranks: bool,
        claims: &mut Claims,
    ) -> Result<Claimed<'a>, Failure> {
        let mut outputs = Claimed::new(source);
        // Pictures come first, since their palette is one more input.
        outputs.product(claims, |claims| self.pictures.open(source, claims))?;
        let shown = self.pictures.first_shown();
        outputs.product(claims, |claims| Array::open(self.npy.as_deref(), source, shown, is_on_ranks, claims))?;
        self.seeing.claim(source, self.pictures.timeline(source), &mut outputs, claims)?;
        if let Some(path) = &self.cells {
            match (&source.layout, &source.scenario) {
                (Some(layout), _) => {
                    outputs.stream(claims, "--cells", path, |out| Ok(Cells(CellsCsv::new(layout, out))))?
                }
                (_, Some(layout)) => outputs.stream(claims, "--cells", path, |out| Ok(FieldsCsv::new(layout, out)))?,
                _ => return Err(Failure::input(format_args!("--cells: `{}` has no cells; try --trace", source.name))),
            }
        }
        if let Some(path) = &self.cadmium_log {
            let other = || Failure::input(format_args!("--cadmium-log: `{}` is not a Cadmium scenario", source.name));
            let layout = source.scenario.as_ref().ok_or_else(other)?;
            outputs.stream(claims, "--cadmium-log", path, |out| Ok(imminent_cadmium::Log::new(layout, out)))?;
        }
        Ok(outputs)
    }
}

/// An observer that writes files. It is a [stream](Claimed::stream) or a [product](Claimed::product).
pub trait Output: Observer {
    /// Shows a product the simulation before the run.
    fn look_at(&mut self, _simulation: &Simulation) {}

    /// Whether it must be told what the cells of a resumed run show, since they will not publish it again.
    fn needs_cells(&self) -> bool {
        false
    }

    /// Whether the kernel's partitions format its rows. That can be so for one stream only.
    fn is_formatted_by_partitions(&self) -> bool {
        false
    }

    /// Takes note of what one cell showed when the run was resumed.
    fn assume(&mut self, _shown: &Shown) {}

    /// The same for a Cadmium scenario, whose atomics are all cells.
    fn assume_state(
        &mut self,
        _now: Time,
        _atomic: imminent_formalism::AtomicId,
        _state: &dyn imminent_formalism::Value,
    ) {
    }

    /// Whether it is a PNG that shows only the planes that this process saw change.
    fn picks_planes(&self) -> bool {
        false
    }

    /// Writes a product's files, or a stream's closing text, and gives what became of each.
    fn finish(self: Box<Self>, _simulation: &Simulation) -> Vec<Result<(), Failure>> {
        Vec::new()
    }
}

/// What a cell shows on a port at a time. The indices are those of [`imminent_cell::Observation::Cell`].
pub struct Shown {
    pub time: Time,
    pub space: usize,
    pub cell: usize,
    pub port: usize,
    pub value: Value,
}

struct Cells(CellsCsv<Writer>);

impl Observer for Cells {
    fn interest(&self) -> Interest {
        Layout::interest_in_bulk()
    }

    fn observe(&mut self, _: &Model, events: &[Event]) -> io::Result<()> {
        self.0.write(events)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}

impl Output for Cells {
    fn needs_cells(&self) -> bool {
        true
    }

    fn assume(&mut self, shown: &Shown) {
        self.0.assume(shown.space, shown.cell, shown.port, shown.value.clone());
    }
}

impl Observer for Pictures {
    fn interest(&self) -> Interest {
        Pictures::interest(self)
    }

    fn observe(&mut self, _: &Model, events: &[Event]) -> io::Result<()> {
        self.record(events);
        Ok(())
    }
}

impl Output for Pictures {
    fn needs_cells(&self) -> bool {
        true
    }

    fn assume(&mut self, shown: &Shown) {
        self.publish(shown.time, shown.space, shown.cell, shown.port, &shown.value);
    }

    fn assume_state(&mut self, now: Time, atomic: imminent_formalism::AtomicId, state: &dyn imminent_formalism::Value) {
        self.publish_state(now, atomic, state);
    }

    fn picks_planes(&self) -> bool {
        self.has_unchosen_planes
    }

    fn finish(self: Box<Self>, _: &Simulation) -> Vec<Result<(), Failure>> {
        Pictures::finish(*self)
    }
}
