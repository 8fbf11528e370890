//! Carries out a script's actions through the public interface of a `Simulation`.

use super::kernels::options;
use crate::case::When;
use crate::case::script::Action;
use crate::oracle::Trial;
use crate::{Coverage, Divergence};
use imminent_formalism::kernel::Input;
use imminent_formalism::{AtomicId, Event, EventKind, Interest, Model, Stamp, Time};
use imminent_runtime::{Cancel, Error, Kernel, Observer, Run, Simulation, States, Stop};
use std::io::{self, Cursor};

/// How an action ended: with a run's reason to stop, if it was a run.
pub(super) type Outcome = Result<Option<Stop>, Error>;

pub(super) struct Log {
    pub(super) interest: Interest,
    pub(super) events: Vec<Event>,
    /// Raised by the next event.
    cancel: Option<Cancel>,
}

impl Observer for Log {
    fn interest(&self) -> Interest {
        self.interest
    }

    fn observe(&mut self, _: &Model, events: &[Event]) -> io::Result<()> {
        self.events.extend_from_slice(events);
        self.cancel.take().iter().for_each(Cancel::cancel);
        Ok(())
    }
}

pub(super) struct User<'a> {
    trial: &'a Trial<'a>,
    is_baseline: bool,
    pub(super) simulation: Simulation,
    pub(super) log: Log,
    withheld: Vec<&'a Input>,
    coverage: Coverage,
}

fn hash(states: &States<'_>) -> u64 {
    let text: String = states.iter().map(|(_, state)| format!("{state:?}")).collect();
    text.bytes().fold(0, |hash: u64, byte| hash.wrapping_mul(1_000_003).wrapping_add(byte.into())) >> 16
}

impl<'a> User<'a> {
    pub(super) fn new(trial: &'a Trial<'a>, is_baseline: bool) -> Result<User<'a>, Divergence> {
        let options = options(trial.case, if is_baseline { Kernel::Reference } else { Kernel::Auto });
        Ok(User {
            trial,
            is_baseline,
            simulation: Simulation::new(&trial.built.model, options).map_err(Divergence::new)?,
            log: Log { interest: trial.case.interest, events: Vec::new(), cancel: None },
            withheld: trial.built.inputs.iter().collect(),
            coverage: trial.coverage(),
        })
    }

    pub(super) fn act(&mut self, action: Action) -> Outcome {
        let (case, until) = (self.trial.case, self.until(action, self.simulation.frontier()));
        match action {
            Action::Switch(_) | Action::Resume(_) if self.is_baseline => {}
            Action::Switch(kernel) => self.simulation.switch(options(case, kernel))?,
            Action::Resume(kernel) => self.resume(kernel)?,
            Action::Change(alteration) => {
                self.simulation.change(alteration)?;
                self.coverage.add("changes_by_caller", true);
            }
            _ => return self.inject_before(until).and_then(|()| self.run(action, until.time())).map(Some),
        }
        Ok(None)
    }

    /// Where an action that starts at `from` ends at the latest.
    pub(super) fn until(&self, action: Action, from: Stamp) -> Stamp {
        match action {
            Action::Run(ahead) | Action::Cancel(ahead) | Action::Alternate { ahead, .. } => {
                self.trial.stop_for(When::Instant(ahead), from)
            }
            _ => self.trial.until(),
        }
    }

    /// A period that falls about this many times between the first step and the last.
    pub(super) fn period(&self, looks: u64) -> Time {
        let span =
            self.trial.steps.first().zip(self.trial.steps.last()).map(|(first, last)| last.time() - first.time());
        Time::new(span.unwrap_or_default().ticks() / looks.max(1)).max(Time::TICK)
    }

    pub(super) fn withholds_inputs(&self) -> bool {
        !self.withheld.is_empty()
    }

    pub(super) fn states(&self) -> Vec<(AtomicId, String)> {
        self.simulation.states().iter().map(|(atomic, state)| (atomic, format!("{state:?}"))).collect()
    }

    pub(super) fn into_coverage(mut self) -> Coverage {
        let statistics = self.simulation.statistics();
        let requests = self.log.events.iter().filter(|event| event.kind == EventKind::Request).count();
        self.coverage.add("changes_by_model", requests as u64);
        super::clock::count_decisions(self.trial, &statistics, &mut self.coverage);
        self.coverage.add("switches", statistics.switches);
        self.coverage.add("rollbacks", statistics.rollbacks);
        self.coverage.add("null_messages", statistics.null_messages);
        self.coverage
    }

    /// Inputs of one time keep their order, which is all of it that a bag can show.
    fn inject_before(&mut self, until: Stamp) -> Result<(), Error> {
        let is_due = |input: &mut &Input| !self.trial.case.late_inputs || Stamp::at(input.time) < until;
        for input in self.withheld.extract_if(.., is_due) {
            self.coverage.add("late_inputs", self.simulation.now() > Time::ZERO);
            self.simulation.inject_any(input.port, input.time, input.value.clone())?;
        }
        Ok(())
    }

    fn resume(&mut self, kernel: Kernel) -> Result<(), Error> {
        let mut file = Vec::new();
        self.simulation.write_checkpoint(&mut file)?;
        let options = options(self.trial.case, kernel);
        self.simulation = Simulation::read_checkpoint(&self.trial.built.model, options, Cursor::new(file))?;
        self.coverage.add("resumes", true);
        self.coverage.add("resumes_within_an_instant", self.simulation.frontier().microstep() > 0);
        Ok(())
    }

    fn run(&mut self, action: Action, until: Time) -> Result<Stop, Error> {
        let (case, cancel, run) = (self.trial.case, Cancel::new(), Run::new().until(until));
        let run = match action {
            Action::Steps(steps) => run.steps(steps),
            Action::StopWhen { looks, one_in } => {
                run.stop_when(self.period(looks), move |states| hash(states).is_multiple_of(one_in))
            }
            Action::Alternate { mut kernels, .. } if !self.is_baseline => {
                // An action is called at every multiple, however long the run waits for its first step.
                let period = self.period(4).max(Time::new(until.ticks() / 16));
                run.every(period, move |simulation| {
                    kernels.reverse();
                    simulation.switch(options(case, kernels[0]))
                })
            }
            Action::Cancel(_) if !self.is_baseline => {
                self.log.cancel = Some(cancel.clone());
                run.cancel(&cancel)
            }
            _ => run,
        };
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
