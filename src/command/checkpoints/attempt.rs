//! One process's part of a run: the order in which rows, checkpoints and products reach the disk.
//!
//! With `--continue`, whenever the process dies:
//!
//! 1. There is no checkpoint, and no row of this run either: the first is saved before any row is written.
//! 2. Or there is one, and every stream has at least the bytes that it marks: they are synced before it is saved.
//!
//! So the next attempt cuts each stream back to its mark, and writes what the last one would have.

use super::Saver;
use crate::command::outputs::{Outputs, Start};
use crate::command::source::Source;
use crate::command::{Failure, interrupt, report, run};
use imminent_formalism::Time;
use imminent_runtime::{Error, Run, Simulation, Stop};
use std::io::ErrorKind;

type Outcome = Result<(), Failure>;

/// The outputs and checkpoints of a run.
pub struct Attempt<'a> {
    pub source: &'a Source,
    pub outputs: Outputs<'a>,
    pub saver: Option<Saver<'a>>,
    pub is_quiet: bool,
}

impl<'a> Attempt<'a> {
    /// Saves the first checkpoint of `--continue`, or says where a later attempt takes up the run.
    pub fn prepare(&mut self, start: &Start, simulation: &mut Simulation) -> Outcome {
        match (start, &mut self.saver) {
            (Start::FirstAttempt, Some(saver)) => {
                saver.save_after(&self.outputs.streams(), simulation).map_err(|error| saver.failure(error))?;
            }
            (Start::LaterAttempt(_), _) => self.tell("Resumed", simulation.now()),
            _ => {}
        }
        Ok(())
    }

    fn tell(&self, what: &str, time: Time) {
        if !self.is_quiet {
            report::status(what, format_args!("near time {}", self.source.unit.show(self.source.unit.floor(time))));
        }
    }

    /// Runs to the end, a stop or a failed write, and saves on the way when the period or a signal says so.
    pub fn run(&mut self, simulation: &mut Simulation) -> Result<Stop, Error> {
        let streams = self.outputs.streams();
        loop {
            let mut run = Run::new().observe(&mut self.outputs);
            if let Some(saver) = &mut self.saver {
                run = saver.periodically(run, &streams);
            }
            let stop = run::drive(simulation, self.source, run)?;
            if stop != Stop::Cancelled {
                return Ok(stop);
            }
            if let Some(obstacle) = self.outputs.obstacle() {
                return Err(Error::Observer(obstacle.into()));
            }
            if interrupt::requested() {
                return Ok(stop);
            }
            if interrupt::take_save_request() {
                match self.saver.as_mut().filter(|saver| saver.can_repeat()) {
                    Some(saver) => {
                        saver.save_after(&streams, simulation)?;
                        self.tell("Saved", simulation.now());
                    }
                    None => report::warn("SIGUSR1 asks for a checkpoint, but no --save or --continue names a file"),
                }
            }
        }
    }

    /// Saves and completes all that can be, and gives what became of each.
    pub fn finish(self, simulation: &mut Simulation, ended: Result<Stop, Error>) -> (Vec<Outcome>, Option<Saver<'a>>) {
        let Attempt { source, mut outputs, mut saver, .. } = self;
        outputs.begin();
        let is_sound = match &ended {
            Ok(_) => true,
            Err(error) => matches!(error, Error::Observer(error) if error.kind() == ErrorKind::BrokenPipe),
        };
        // A checkpoint must not get ahead of rows that were lost.
        let marks = saver.as_ref().filter(|_| is_sound).and_then(|_| outputs.streams().sync().ok());
        let was_cut_short = matches!(ended, Err(Error::Observer(_) | Error::Checkpoint { .. }));
        let shortfall = outputs.shortfall(simulation.now(), marks.is_some()).filter(|_| was_cut_short);
        let has_failed_stream = outputs.obstacle().is_some();

        let mut outcomes = Vec::new();
        match (&mut saver, marks) {
            // The last checkpoint marks the products too, so that one more attempt leaves them alone.
            (Some(saver), Some(mut marks)) if saver.is_continuing() && !matches!(ended, Ok(Stop::Cancelled)) => {
                let finished = outputs.finish(simulation, true);
                marks.extend(finished.marks);
                outcomes.extend(finished.outcomes);
                outcomes.push(saver.save(simulation, &marks).map_err(|error| saver.failure(error)));
            }
            // Otherwise it comes first, since a kill may follow a request to stop.
            (Some(saver), Some(marks)) => {
                outcomes.push(saver.save(simulation, &marks).map_err(|error| saver.failure(error)));
                outcomes.extend(outputs.finish(simulation, false).outcomes);
            }
            _ => outcomes.extend(outputs.finish(simulation, false).outcomes),
        }
        match (ended, &saver) {
            (Ok(_), _) => {}
            // The outputs have the same error, with the file's name.
            (Err(Error::Observer(_)), _) if has_failed_stream => {}
            (Err(error @ Error::Checkpoint { .. }), Some(saver)) => outcomes.push(Err(saver.failure(error))),
            (Err(error), _) => outcomes.push(Err(source.failure(error))),
        }
        outcomes.extend(shortfall.map(Err));
        (outcomes, saver)
    }
}
