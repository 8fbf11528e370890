//! Moving an engine on: by half a step, or by a batch of steps, with its models' failures caught.

use super::log::Tally;
use super::schedule::Due;
use super::transition::Transitions;
use super::{Engine, Journal, Phase};
use crate::Plan;
use imminent_formalism::kernel::{Delivery, Envelope, Notes, RawBag, Sent, catch};
use imminent_formalism::{Cause, Half, Stamp};

/// The cause of a caught half step's failure, if it failed. A call of `fail` comes before a later panic.
pub(super) fn cause_of(
    caught: Result<Result<(), Cause>, String>,
    failure: impl FnOnce() -> Option<String>,
) -> Option<Cause> {
    match caught {
        Ok(result) => result.err(),
        Err(panic) => Some(failure().map_or(Cause::Panicked(panic), Cause::Failed)),
    }
}

impl Engine {
    /// Runs the next half step, if there is one. Mail for other partitions waits until it is sent.
    pub fn advance(&mut self) {
        self.advance_with(&mut ());
    }

    /// Like [`advance`](Self::advance), and tells `journal` all that it needs to undo it.
    #[doc(hidden)]
    pub fn advance_with(&mut self, journal: &mut impl Journal) {
        if self.can_advance() {
            self.guarded(|engine, plan| engine.run_half(plan, journal));
        }
    }

    /// Runs the half steps before `bound`, which is faster than one by one. It stops early after about
    /// `transitions` transitions, after an output half that made mail for another partition, and when
    /// the journal is full.
    #[doc(hidden)]
    pub fn advance_before(&mut self, bound: Stamp, transitions: u64, journal: &mut impl Journal) {
        let end = self.statistics.counters.transitions.saturating_add(transitions);
        let sent = self.statistics.counters.remote_messages;
        let goes_on = |engine: &Engine| {
            let counters = &engine.statistics.counters;
            engine.next.stamp < bound && counters.transitions < end && counters.remote_messages == sent
        };
        if self.failure.is_some() {
            return;
        }
        self.guarded(|engine, plan| {
            while goes_on(engine) && journal.has_room(engine.step_size()) {
                if !engine.run_lone_steps(bound, end, plan, journal)? {
                    engine.run_half(plan, journal)?;
                }
            }
            Ok(())
        });
    }

    fn run_half(&mut self, plan: &Plan, journal: &mut impl Journal) -> Result<(), Cause> {
        match self.next.half {
            Half::Output => self.run_output_half(plan, journal),
            Half::Transition => self.run_transition_half(journal),
        }
    }

    /// The short way through steps that have one atomic each, as nearly all have where times are random.
    /// Returns whether it ran anything.
    #[inline]
    fn run_lone_steps(
        &mut self,
        bound: Stamp,
        end: u64,
        plan: &Plan,
        journal: &mut impl Journal,
    ) -> Result<bool, Cause> {
        if self.next.half == Half::Transition || self.latest >= Some(self.next) || self.microstep_limit == 0 {
            return Ok(false);
        }
        let (steps, sent) = (self.statistics.counters.steps, self.statistics.counters.remote_messages);
        (self.events.interest, self.step.is_repeat) = (self.interest, false);
        while let Some((time, due)) = self.schedule.take_lone(bound.time(), &self.atomics.records) {
            let now = Stamp::at(time);
            self.step.now = now;
            self.statistics.counters.steps += 1;
            match due {
                Due::Atomic(local) => {
                    (self.next, self.step.current) = (Phase::output(now), local);
                    self.statistics.counters.outputs += 1;
                    let (record, id) = (&self.atomics.records[local as usize], self.atomics.ids[local as usize]);
                    self.atomics.banks[record.bank as usize].output(record.slot, id, &mut self.step.outgoing);
                    self.step.outgoing.check()?;
                    if !self.step.outgoing.messages.is_empty() {
                        self.route(0, plan, journal)?;
                        if self.step.bags.deliveries() > 0 || self.statistics.counters.remote_messages != sent {
                            self.step.active.insert(0, local);
                            (self.step.imminent, self.latest) = (1, Some(self.next));
                            self.end_output_half();
                            return Ok(true);
                        }
                    }
                    self.lone_transition(local, RawBag::default(), journal)?;
                }
                Due::Mail(id) => {
                    self.next = Phase::transition(now);
                    if let Some((local, Envelope { to, port, offset, payload, .. })) = self.open_mail(id, journal) {
                        let deliveries = &[Delivery { message: 0, port, offset }];
                        let messages = &[Sent { payload, sender: to, port, address: None }];
                        self.lone_transition(local, RawBag { deliveries, messages }, journal)?;
                    }
                }
            }
            if self.statistics.counters.transitions >= end || !journal.has_room(1) {
                break;
            }
        }
        let has_run = self.statistics.counters.steps != steps;
        if has_run {
            self.latest = Some(self.next);
            self.find_next();
        }
        Ok(has_run)
    }

    #[inline(always)]
    fn lone_transition(&mut self, local: u32, bag: RawBag<'_>, journal: &mut impl Journal) -> Result<(), Cause> {
        let now = self.step.now;
        (self.next.half, self.step.current) = (Half::Transition, local);
        let record = &mut self.atomics.records[local as usize];
        let bank = &mut *self.atomics.banks[record.bank as usize];
        journal.changing(now, local, record, bank);
        let mut transitions = Transitions { now, notes: &mut self.notes, events: &mut self.events };
        let (kind, next) = transitions.run(bank, &self.atomics.ids[local as usize], record, bag)?;
        if let Some(next) = next {
            self.schedule.wake_after_transition(local, next);
        }
        self.count(Tally::of(kind), true);
        Ok(())
    }

    #[inline]
    fn guarded(&mut self, work: impl FnOnce(&mut Engine, &Plan) -> Result<(), Cause>) {
        // Moved out and back: cloning would make all partitions contend for the plan's reference count.
        let Some(plan) = self.spare_plan.take() else { return };
        let caught = catch(|| work(self, &plan));
        self.spare_plan = Some(plan);
        if let Some(cause) = cause_of(caught, || self.notes.failure.take().or(self.step.outgoing.failure.take())) {
            self.fail(cause);
        }
    }

    /// Stops the engine, and puts back what the step had not used, in case a rollback revives it.
    #[cold]
    fn fail(&mut self, cause: Cause) {
        let (Phase { stamp, half }, local) = (self.next, self.step.current);
        self.failure = Some(self.plan.model().error(stamp, half, self.atomics.ids[local as usize], cause));
        self.step.active.push(local);
        self.abandon_step();
        (self.latest, self.next) = (self.latest.max(Some(self.next)), Phase::output(stamp.next_microstep()));
    }

    pub(super) fn abandon_step(&mut self) {
        self.schedule.spill_soon();
        for &local in &self.step.active {
            self.schedule.wake(local, self.atomics.records[local as usize].next);
            self.step.bags.discard(local);
        }
        self.step.rescheduled.clear();
        self.step.arrived.drain(..).for_each(|id| self.schedule.repost(id));
        self.step.clear();
        self.notes = Notes::default();
    }
}
