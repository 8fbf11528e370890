//! Carries out a script's actions on the bare reference, with its own run loop and its own changes of structure.

use super::{Outcome, Over, Script};
use crate::Divergence;
use crate::case::script::Action;
use crate::oracle::text_of;
use imminent_formalism::kernel::{AtomicStates, Simulator};
use imminent_formalism::{AtomicId, Event, Figures, Payload, Time};
use imminent_reference::{Abort, Condition, Goal, Reference, Refusal, Stop};

pub(super) struct Baseline<'a> {
    script: Script<'a>,
    pub(super) reference: Reference,
    pub(super) events: Vec<Event>,
}

fn states_of(atomics: &dyn AtomicStates) -> Vec<(AtomicId, String)> {
    let show = |atomic| (atomic, text_of(&atomics.state(atomic).expect("it has listed the atomic")));
    atomics.positions().map(show).collect()
}

fn refused(Refusal { time, requester, cause }: Refusal) -> Over {
    Over::Refused { time, requester, cause: *cause }
}

impl<'a> Baseline<'a> {
    pub(super) fn new(script: Script<'a>) -> Result<Baseline<'a>, Divergence> {
        let reference = Reference::start(&script.trial.built.model, script.trial.case.seed).map_err(Divergence::new)?;
        Ok(Baseline { script, reference, events: Vec::new() })
    }

    /// Switching, saving and cancelling must change nothing, so it does none of them.
    pub(super) fn act(&mut self, action: Action) -> Outcome {
        match action {
            Action::Switch(_) | Action::Resume(_) => Ok(None),
            Action::Change(alteration) => {
                self.reference.change(&Payload::new(alteration), None).map(|()| None).map_err(refused)
            }
            _ => self.run(action).map(Some),
        }
    }

    pub(super) fn states(&self) -> Vec<(AtomicId, String)> {
        self.reference.populations().into_iter().flat_map(states_of).collect()
    }

    /// Atomics add to the figures in order of position.
    pub(super) fn figures(&self) -> Figures {
        let mut figures = Figures::default();
        for atomics in self.reference.populations() {
            for state in atomics.positions().filter_map(|atomic| atomics.state(atomic)) {
                state.figures(&mut figures);
            }
        }
        figures
    }

    fn run(&mut self, action: Action) -> Result<imminent_runtime::Stop, Over> {
        let case = self.script.trial.case;
        let until = self.script.until(action, self.reference.frontier());
        for input in self.script.take_inputs_before(until) {
            self.reference.schedule(input);
        }
        let (period, one_in) = match action {
            Action::StopWhen { looks, one_in } => (Some(self.script.period(looks)), one_in),
            _ => (None, 1),
        };
        let passes = move |atomics: &dyn AtomicStates| super::hash(&states_of(atomics)).is_multiple_of(one_in);
        let goal = Goal {
            until: until.time(),
            steps: if let Action::Steps(steps) = action { steps } else { u64::MAX },
            condition: period.map(|period: Time| -> Condition<'_> { (period, &passes) }),
            interest: case.interest,
            microstep_limit: case.microstep_limit,
        };
        match self.reference.run_to(goal, &mut self.events) {
            Ok(Stop::Condition) => Ok(imminent_runtime::Stop::Condition),
            Ok(Stop::Idle) => Ok(imminent_runtime::Stop::Idle),
            Ok(Stop::Steps) => Ok(imminent_runtime::Stop::Steps),
            Ok(Stop::Until) => Ok(imminent_runtime::Stop::Until),
            Err(Abort::Model(error)) => Err(Over::Model(error)),
            Err(Abort::Request(refusal)) => Err(refused(refusal)),
        }
    }
}
