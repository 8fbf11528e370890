//! Carries out a script's actions through the public interface of a `Simulation`.

use super::kernels::options;
use super::{Script, hash};
use crate::case::alteration::Alteration;
use crate::case::script::Action;
use crate::oracle::text_of;
use crate::{Coverage, Divergence};
use imminent_formalism::{AtomicId, Event, EventKind, Interest, Model, Stamp, Time};
use imminent_runtime::{Cancel, Error, Kernel, Observer, Run, Simulation, States, Stop};
use std::io::{self, Cursor};

pub(super) struct Log {
    pub(super) interest: Interest,
    /// Those that have been flushed.
    pub(super) events: Vec<Event>,
    buffer: Vec<Event>,
    /// Raised by the next event.
    cancel: Option<Cancel>,
}

impl Observer for Log {
    fn interest(&self) -> Interest {
        self.interest
    }

    fn observe(&mut self, _: &Model, events: &[Event]) -> io::Result<()> {
        self.buffer.extend_from_slice(events);
        if let Some(cancel) = self.cancel.take() {
            cancel.cancel();
        }
        Ok(())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.events.append(&mut self.buffer);
        Ok(())
    }
}

pub(super) struct User<'a> {
    script: Script<'a>,
    pub(super) simulation: Simulation,
    pub(super) log: Log,
    coverage: Coverage,
}

pub(super) fn shown(states: &States<'_>) -> Vec<(AtomicId, String)> {
    states.iter().map(|(atomic, state)| (atomic, text_of(&state))).collect()
}

impl<'a> User<'a> {
    pub(super) fn new(script: Script<'a>) -> Result<User<'a>, Divergence> {
        let trial = script.trial;
        Ok(User {
            simulation: Simulation::new(&trial.built.model, options(trial.case, Kernel::Auto))
                .map_err(Divergence::new)?,
            log: Log { interest: trial.case.interest, events: Vec::new(), buffer: Vec::new(), cancel: None },
            coverage: trial.coverage(),
            script,
        })
    }

    /// Returns a run's reason to stop, if the action was a run.
    pub(super) fn act(&mut self, action: Action) -> Result<Option<Stop>, Error> {
        match action {
            Action::Switch(kernel) => {
                // A switch must take neither of these from its options.
                let case = self.script.trial.case;
                self.simulation.switch(options(case, kernel).seed(!case.seed).microstep_limit(1))?;
            }
            Action::Resume(kernel) => self.resume(kernel)?,
            Action::Change(alteration) => {
                self.simulation.change(alteration)?;
                self.coverage.add("changes_by_caller", true);
                self.coverage.add("members_joined", matches!(alteration, Alteration::Join { .. }));
                self.coverage.add("members_left", matches!(alteration, Alteration::Leave { .. }));
            }
            _ => {
                let until = self.script.until(action, self.simulation.frontier());
                self.inject_before(until)?;
                return self.run(action, until.time()).map(Some);
            }
        }
        Ok(None)
    }

    pub(super) fn states(&self) -> Vec<(AtomicId, String)> {
        shown(&self.simulation.states())
    }

    pub(super) fn into_coverage(mut self) -> Coverage {
        let statistics = self.simulation.statistics();
        let requests = self.log.events.iter().filter(|event| event.kind == EventKind::Request).count();
        self.coverage.add("changes_by_model", requests as u64);
        super::clock::count_decisions(self.script.trial, &statistics, &mut self.coverage);
        self.coverage.add("changes_in_place", statistics.fast_paths.get("changes_in_place").copied().unwrap_or(0));
        self.coverage.add("switches", statistics.switches);
        self.coverage.add("rollbacks", statistics.rollbacks);
        self.coverage.add("null_messages", statistics.null_messages);
        self.coverage
    }

    fn inject_before(&mut self, until: Stamp) -> Result<(), Error> {
        for input in self.script.take_inputs_before(until) {
            self.coverage.add("late_inputs", self.simulation.now() > Time::ZERO);
            self.simulation.inject_any(input.port, input.time, input.value.clone())?;
        }
        Ok(())
    }

    fn resume(&mut self, kernel: Kernel) -> Result<(), Error> {
        let mut file = Vec::new();
        self.simulation.write_checkpoint(&mut file)?;
        // The seed must come from the file.
        let options = options(self.script.trial.case, kernel).seed(!self.script.trial.case.seed);
        self.simulation = Simulation::read_checkpoint(&self.script.trial.built.model, options, Cursor::new(file))?;
        self.coverage.add("resumes", true);
        self.coverage.add("resumes_within_an_instant", self.simulation.frontier().microstep() > 0);
        Ok(())
    }

    fn run(&mut self, action: Action, until: Time) -> Result<Stop, Error> {
        let (case, cancel, run) = (self.script.trial.case, Cancel::new(), Run::new().until(until));
        let run = match action {
            Action::Steps(steps) => run.steps(steps),
            Action::StopWhen { looks, one_in } => {
                run.stop_when(self.script.period(looks), move |states| hash(&shown(states)).is_multiple_of(one_in))
            }
            Action::Alternate { mut kernels, .. } => {
                // An action is called at every multiple, however long the run waits for its first step.
                let period = self.script.period(4).max(Time::new(until.ticks() / 16));
                run.every(period, move |simulation| {
                    kernels.reverse();
                    simulation.switch(options(case, kernels[0]))
                })
            }
            Action::Cancel(_) => {
                self.log.cancel = Some(cancel.clone());
                run.cancel(&cancel)
            }
            _ => run,
        };
        // A flag that nobody raises must change nothing, though the run is then cut into slices to watch it.
        let run = if case.seed % 3 == 0 { run.cancel(&cancel) } else { run };
        let stop = self.simulation.run(run.observe(&mut self.log))?;
        self.coverage.add("stopped_by_steps", stop == Stop::Steps);
        self.coverage.add("stopped_by_condition", stop == Stop::Condition);
        if stop == Stop::Cancelled && self.simulation.frontier().microstep() == 0 {
            self.coverage.add("stopped_by_cancel", true);
            return self.run(Action::Run(0), until);
        }
        Ok(stop)
    }
}
