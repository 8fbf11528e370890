//! Inputs, the run loop, and why a run stops.

use crate::links::{self, Arrival};
use crate::{Reference, Refusal};
use imminent_formalism::kernel::{AtomicStates, DEFAULT_MICROSTEP_LIMIT, Envelope, Input, Origin};
use imminent_formalism::{Event, EventKind, Interest, ModelError, Stamp, Time};

/// A test of the states, with the period at whose multiples it is made.
pub type Condition<'a> = (Time, &'a dyn Fn(&dyn AtomicStates) -> bool);

/// What a run is asked to do.
#[derive(Clone, Copy)]
pub struct Goal<'a> {
    /// It runs no step at this time or later.
    pub until: Time,
    /// The most steps that it runs.
    pub steps: u64,
    /// At each multiple of the period, before that instant's steps, it tests the states, and stops if they pass.
    pub condition: Option<Condition<'a>>,
    /// The events that it shows.
    pub interest: Interest,
    /// The most microsteps at one time.
    pub microstep_limit: u32,
}

impl Goal<'_> {
    /// To show every event before `until`.
    pub fn until(until: Time) -> Self {
        let microstep_limit = DEFAULT_MICROSTEP_LIMIT;
        Goal { until, steps: u64::MAX, condition: None, interest: Interest::ALL, microstep_limit }
    }
}

/// Why a run stopped. Where several hold, it is the first of these.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stop {
    /// The states pass the test.
    Condition,
    /// Nothing is scheduled.
    Idle,
    /// The steps have run.
    Steps,
    /// The end time has come.
    Until,
}

/// Why a simulation is over.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Abort {
    /// An atomic failed.
    Model(ModelError),
    /// An atomic asked for a change that cannot be made.
    Request(Refusal),
}

impl Reference {
    /// Schedules an input for microstep 0 of its time. One that reaches no atomic makes no step.
    pub fn schedule(&mut self, input: &Input) {
        assert!(Stamp::at(input.time) >= self.frontier, "an instant that has begun takes no more inputs");
        self.inputs.push(input.clone());
        let (arrival, origin) = (Stamp::at(input.time), Origin::External(input.order));
        for reached in links::from_root(&self.model, input.port) {
            let Arrival::Atomic { to, port, offset, delay: Time::ZERO } = reached else {
                unreachable!("a model has no link from an input to an output, and no delay on a link from an input")
            };
            let envelope = Envelope { arrival, to, port, offset, origin, payload: input.value.clone() };
            self.mail.entry(arrival).or_default().push(envelope);
        }
    }

    /// Runs until there is a reason to stop, and adds what it shows to `events`. Before each step it stops:
    ///
    /// 1. if the condition holds at a multiple of its period on the way to that step, with the frontier there;
    /// 2. if nothing is scheduled, with the frontier at the end time if there is one;
    /// 3. if the steps have run, with the frontier just after the last;
    /// 4. if the step is at or after the end time, with the frontier at the end time.
    pub fn run_to(&mut self, goal: Goal<'_>, events: &mut Vec<Event>) -> Result<Stop, Abort> {
        let until = Stamp::at(goal.until);
        let mut steps_left = goal.steps;
        loop {
            let next = self.next_step();
            let is_idle = next == Stamp::NEVER;
            let is_out_of_steps = steps_left == 0 && !is_idle;
            let quiet_until = if is_out_of_steps { self.frontier } else { next.min(until).max(self.frontier) };

            // The states stay as they are until the next step, so only the first multiple before it needs a test.
            if let Some((period, passes)) = goal.condition
                && let Some(multiple) = self.first_multiple_of(period)
                && multiple <= quiet_until
                && passes(&self.atomics)
            {
                self.frontier = multiple;
                return Ok(Stop::Condition);
            }
            if is_idle {
                if goal.until.is_finite() {
                    self.frontier = quiet_until;
                }
                return Ok(Stop::Idle);
            }
            if is_out_of_steps {
                return Ok(Stop::Steps);
            }
            if next >= until {
                self.frontier = quiet_until;
                return Ok(Stop::Until);
            }

            let shown = self.step(next, goal.interest, goal.microstep_limit).map_err(Abort::Model)?;
            steps_left -= 1;
            if self.model.changes_structure() {
                self.requests.extend(shown.iter().filter(|event| event.kind == EventKind::Request).cloned());
            }
            events.extend(shown.into_iter().filter(|event| goal.interest.covers(event.kind)));
            if self.next_step().time() == next.time() {
                self.frontier = next.next_microstep();
            } else {
                self.frontier = next.next_instant();
                self.grant_requests().map_err(Abort::Request)?;
            }
        }
    }

    /// The first instant that has not begun and is a multiple of `period`, if it is finite.
    fn first_multiple_of(&self, period: Time) -> Option<Stamp> {
        assert!(period > Time::ZERO, "a condition's period is positive");
        let unbegun = if self.frontier.microstep() == 0 { self.frontier } else { self.frontier.next_instant() };
        let multiple = Time::new(unbegun.time().ticks().checked_next_multiple_of(period.ticks())?);
        multiple.is_finite().then_some(Stamp::at(multiple))
    }
}
