//! Writes the checkpoints of one run, each after the rows that it depends on.

use crate::command::files::{Destination, Name, Stream, set_aside};
use crate::command::outputs::Streams;
use crate::command::source::Source;
use crate::command::units::parse_duration;
use crate::command::{Failure, report};
use imminent_formalism::Time;
use imminent_runtime::driver::{self, Draft, OutputMark};
use imminent_runtime::{CheckpointError, Error, Run, Simulation};
use std::fs;
use std::io;
use std::path::Path;
use std::time::Duration;

#[derive(Clone, Copy)]
pub(super) enum Period {
    Simulated(Time),
    Wall(Duration),
}

impl Period {
    pub(super) fn parse(text: &str, source: &Source) -> Result<Period, String> {
        if text.trim_end().ends_with(char::is_alphabetic) {
            return parse_duration(text).map(Period::Wall);
        }
        match source.unit.parse(text)? {
            Time::ZERO => Err("the period must be more than 0".to_owned()),
            period => Ok(Period::Simulated(period)),
        }
    }
}

/// Writes the checkpoints of one run.
pub struct Saver<'a> {
    option: &'static str,
    path: &'a Path,
    period: Option<Period>,
    /// Whether the file is known to hold nothing but an earlier point of this run.
    owns_file: bool,
}

impl<'a> Saver<'a> {
    /// Fails unless the file can be written. `origin` is the checkpoint that the run starts from.
    pub(super) fn new(
        option: &'static str,
        path: &'a Path,
        period: Option<Period>,
        origin: Option<&Path>,
    ) -> io::Result<Saver<'a>> {
        if path.is_dir() {
            return Err(io::ErrorKind::IsADirectory.into());
        }
        if Stream::at(path).is_none() && (path.is_file() || !path.exists()) {
            Draft::remove_abandoned(path);
            drop(Draft::beside(path)?);
        }
        Ok(Saver { option, path, period, owns_file: origin == Some(path) })
    }

    /// Whether the same command will resume from its checkpoints.
    pub fn is_continuing(&self) -> bool {
        self.option == "--continue"
    }

    /// Whether its file can take a checkpoint before the last.
    pub fn can_repeat(&self) -> bool {
        Stream::at(self.path).is_none()
    }

    /// Has `run` save at the period, if there is one.
    pub fn periodically<'r>(&'r mut self, run: Run<'r>, streams: &'r Streams) -> Run<'r> {
        let period = self.period;
        let save = move |simulation: &mut Simulation| self.save_after(streams, simulation);
        match period {
            Some(Period::Simulated(period)) => run.every(period, save),
            Some(Period::Wall(period)) => run.every_wall(period, save),
            None => run,
        }
    }

    /// Puts the rows so far on the disk, and then saves.
    pub fn save_after(&mut self, streams: &Streams, simulation: &mut Simulation) -> Result<(), Error> {
        let marks = streams.sync().map_err(Error::Observer)?;
        self.save(simulation, &marks)
    }

    /// Saves with these marks of the outputs.
    pub fn save(&mut self, simulation: &mut Simulation, marks: &[OutputMark]) -> Result<(), Error> {
        if Stream::at(self.path).is_some() {
            let stream = Destination::open(self.path).map_err(CheckpointError::from)?;
            return simulation.write_checkpoint(stream);
        }
        if !self.owns_file {
            if let Some(what) = self.worth_keeping(simulation) {
                set_aside(self.path, what).map_err(CheckpointError::from)?;
            }
            self.owns_file = true;
        }
        driver::save_with_outputs(simulation, self.path, marks)
    }

    /// What the file holds, unless it is only a point that this run has passed.
    fn worth_keeping(&self, simulation: &Simulation) -> Option<&'static str> {
        fs::metadata(self.path).ok().filter(|file| file.is_file())?;
        match driver::read_heading_of(simulation, self.path) {
            Ok(old) if old.seed != simulation.seed() => Some("a checkpoint with another seed"),
            Ok(old) if old.frontier > simulation.frontier() => Some("a later checkpoint"),
            Ok(_) => None,
            Err(Error::Checkpoint { cause: CheckpointError::Foreign { .. }, .. }) => Some("another model's checkpoint"),
            Err(Error::Checkpoint { cause: CheckpointError::NotACheckpoint, .. }) => {
                Some("something other than a checkpoint")
            }
            Err(_) => Some("a checkpoint that cannot be read"),
        }
    }

    /// What an error of saving means for the command.
    pub fn failure(&self, error: Error) -> Failure {
        match error {
            Error::Checkpoint { cause: CheckpointError::Io(error), .. } => Failure::writing(Name(self.path), &error),
            other => Failure::run(other),
        }
    }

    /// The line of the summary.
    pub fn announce(&self, is_over: bool) {
        let path = self.path.display();
        match (self.is_continuing(), is_over) {
            (true, true) => report::status("Saved", format_args!("{path}; a later --until goes on from there")),
            (true, false) => report::status("Saved", format_args!("{path}; the same command goes on from there")),
            (false, _) if self.can_repeat() => report::status("Saved", format_args!("go on with --resume {path}")),
            (false, _) => {}
        }
    }
}
