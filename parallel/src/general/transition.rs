//! The transition half: every active atomic changes state once, and is scheduled anew.

use super::General;
use super::bags::Origins;
use super::step::Step;
use crate::Fault;
use imminent_formalism::executor::{Effects, Failure, Outcome, Population, Record, Slice, TransitionSweep};
use imminent_formalism::kernel::{Envelope, Notes, Origin, RawBag};
use imminent_formalism::{
    AtomicId, Cause, Context, Counts, EventKind, Half, Interest, Payload, Stamp, Time, Transition,
};

impl General {
    pub(super) fn transition_half(
        &mut self,
        now: Stamp,
        mail: &mut Vec<Envelope>,
        effects: &mut Effects,
    ) -> Result<(), Failure> {
        self.step.now = now;
        self.schedule.spill_soon();
        let is_lone = self.step.active.is_empty() && self.step.arrived.is_empty() && mail.len() == 1;
        if let Some(envelope) = mail.pop_if(|envelope| is_lone && envelope.offset != Envelope::BROADCAST) {
            let kind = self.deliver_alone(envelope, effects)?;
            effects.counts.record(kind);
            return Ok(());
        }

        self.fill_bags(mail, effects);
        if self.step.active.len() > self.step.imminent.max(1) {
            self.step.sort_active();
        }
        self.paths.transitions += self.step.active.len() as u64;
        match self.pool {
            Some(_) => {
                self.with_pool(Half::Transition, effects, General::transitions_inline, General::transitions_split)?
            }
            None => self.transitions_inline(effects)?,
        }
        self.step.clear();
        Ok(())
    }

    /// Adds the executor's own delayed messages to the bags, and the engine's mail.
    #[inline]
    fn fill_bags(&mut self, mail: &mut Vec<Envelope>, effects: &Effects) {
        while let Some(id) = self.step.arrived.pop() {
            if let Some(envelope) = self.schedule.consume(id, effects.undoable_from) {
                self.step.deliver(self.router.expect_local(envelope.to), envelope);
            }
        }
        for envelope in mail.drain(..) {
            if envelope.offset == Envelope::BROADCAST {
                self.paths.broadcasts += 1;
                self.step.deliver_to_all(self.router.family_of(envelope.to), envelope);
            } else {
                self.step.deliver(self.router.expect_local(envelope.to), envelope);
            }
        }
    }

    fn transitions_inline(&mut self, effects: &mut Effects) -> Result<(), Failure> {
        if must_record_or_save(self.step.now, effects) {
            self.paths.watched_steps += 1;
            self.transitions_one_by_one(effects)
        } else {
            self.paths.sweeps += 1;
            self.transitions_in_sweeps(effects)
        }
    }

    /// The fast way: the atomics of one type run in a loop that is compiled for it.
    fn transitions_in_sweeps(&mut self, effects: &mut Effects) -> Result<(), Failure> {
        let Population { ids, records, banks, .. } = &mut self.population;
        let Step { now, active, running, outgoing, mail_origins, bags, notes, rescheduled, chunk, .. } = &mut self.step;
        let (now, messages) = (*now, outgoing.messages.as_slice());
        let (inboxes, mut gather) = bags.for_taking(Origins { now, messages, of_mail: mail_origins });
        let mut counts = [0; 3];
        for mut waiting in active.chunks(*chunk) {
            while let Some(&first) = waiting.first() {
                let bank = &mut *banks[records[first as usize].bank as usize];
                let mut sweep = TransitionSweep {
                    now,
                    records,
                    inboxes,
                    gather: &mut gather,
                    messages,
                    notes,
                    soon: self.schedule.soon_after(now),
                    later: rescheduled,
                    counts: &mut counts,
                    running,
                    unfinished: None,
                };
                let done = bank.transitions(waiting, &mut sweep);
                waiting = &waiting[done..];
                if let Some((kind, outcome)) = sweep.unfinished {
                    let local = *running;
                    let record = &mut records[local as usize];
                    let mut atomic = Acting { now, id: &ids[local as usize], record, slice: bank };
                    if atomic.finish(kind, outcome, notes, effects)? {
                        self.schedule.wake_after_transition(local, atomic.record.next);
                    }
                }
            }
            for local in rescheduled.drain(..) {
                self.schedule.wake(local, records[local as usize].next);
            }
        }
        let [internal, external, confluent] = counts.map(u64::from);
        effects.counts += Counts { internal, external, confluent };
        Ok(())
    }

    /// The way for a step whose transitions are watched or saved.
    fn transitions_one_by_one(&mut self, effects: &mut Effects) -> Result<(), Failure> {
        let Population { ids, records, banks, .. } = &mut self.population;
        let Step { now, active, running, outgoing, mail_origins, bags, notes, .. } = &mut self.step;
        let (now, messages) = (*now, outgoing.messages.as_slice());
        let origins = Origins { now, messages, of_mail: mail_origins };
        let (inboxes, mut gather) = bags.for_taking(origins);
        for &local in active.iter() {
            *running = local;
            let bag = RawBag { deliveries: inboxes[local as usize].take(&mut gather), messages };
            let (id, record) = (&ids[local as usize], &mut records[local as usize]);
            let bank = &mut *banks[record.bank as usize];
            record_bag(now, id, bag, |message| origins.of(message), effects);
            self.undo_log.save_if_undoable(now, local, record, bank, bag, effects);
            let mut atomic = Acting { now, id, record, slice: bank };
            let (kind, is_rescheduled) = atomic.transition(bag, notes, effects)?;
            effects.counts.record(kind);
            if is_rescheduled {
                self.schedule.wake_after_transition(local, atomic.record.next);
            }
        }
        Ok(())
    }
}

/// Whether each transition of a step must be recorded or saved.
#[inline(always)]
pub(super) fn must_record_or_save(now: Stamp, effects: &Effects) -> bool {
    effects.interest.overlaps(Interest::ACTIVITY | Interest::RECEIVED | Interest::SCHEDULE)
        || now >= effects.undoable_from
}

/// Records what a bag holds, if that is asked for.
#[inline(always)]
pub(super) fn record_bag(
    now: Stamp,
    id: &AtomicId,
    bag: RawBag<'_>,
    origin: impl Fn(u32) -> Origin,
    effects: &mut Effects,
) {
    if !effects.interest.includes(Interest::RECEIVED) {
        return;
    }
    for delivery in bag.deliveries {
        let sender = match origin(delivery.message) {
            Origin::Atomic { sent, sender, .. } => Some((sender, sent)),
            Origin::External(_) => None,
        };
        let message = &bag.messages[delivery.message as usize].payload;
        effects.record(now, *id, EventKind::Received(delivery.port), || message.clone());
        effects.record(now, *id, EventKind::ReceivedFrom(delivery.port), || Payload::new(sender));
    }
}

/// One atomic in the step at `now`.
pub(super) struct Acting<'a> {
    pub(super) now: Stamp,
    /// A reference, because reading it would cost a cache miss that most transitions can do without.
    pub(super) id: &'a AtomicId,
    pub(super) record: &'a mut Record,
    pub(super) slice: &'a mut dyn Slice,
}

impl Acting<'_> {
    /// Runs the transition. Returns its kind, and whether the atomic needs a new entry in the schedule.
    #[inline(always)]
    pub(super) fn transition(
        &mut self,
        bag: RawBag<'_>,
        notes: &mut Notes,
        effects: &mut Effects,
    ) -> Result<(Transition, bool), Failure> {
        let (kind, elapsed) = self.record.begin_transition(self.now, bag);
        let mut cx = Context::new(self.now.time(), &mut self.record.rng, notes);
        let outcome = self.slice.transition(self.record.slot, kind, elapsed, bag, &mut cx);
        Ok((kind, self.finish(kind, outcome, notes, effects)?))
    }

    /// Records and checks a transition that has run. Returns whether it changed the atomic's next stamp.
    #[inline(always)]
    pub(super) fn finish(
        &mut self,
        kind: Transition,
        outcome: Outcome,
        notes: &mut Notes,
        effects: &mut Effects,
    ) -> Result<bool, Failure> {
        if effects.interest.includes(Interest::ACTIVITY) | !notes.is_empty() {
            self.record_transition(kind, notes, effects)?;
        }
        let Some(next) = self.now.after_advance(outcome.advance) else { return Err(self.failure(Cause::Overflow)) };
        if outcome.lookahead_before > Time::ZERO {
            self.check_promise(next, outcome)?;
        }
        if effects.interest.includes(Interest::SCHEDULE) {
            effects.record(self.now, *self.id, EventKind::Scheduled, || Payload::new(next));
        }
        Ok(std::mem::replace(&mut self.record.next, next) != next)
    }

    #[inline(never)]
    fn record_transition(&mut self, kind: Transition, notes: &mut Notes, effects: &mut Effects) -> Result<(), Failure> {
        if let Some(reason) = notes.failure.take() {
            return Err(self.failure(Cause::Failed(reason)));
        }
        if !notes.is_empty() {
            for (remark, value) in notes.take_remarks(self.slice.changes_structure()) {
                effects.record(self.now, *self.id, remark, || value);
            }
        }
        let wants_report = effects.interest.includes(Interest::TRANSITIONS);
        let report = || if wants_report { self.slice.report(self.record.slot) } else { Payload::new(()) };
        effects.record(self.now, *self.id, EventKind::Transition(kind), report);
        Ok(())
    }

    /// Checks that an external transition kept the atomic's promise of lookahead.
    fn check_promise(&self, next: Stamp, outcome: Outcome) -> Result<(), Failure> {
        if Fault::PromiseUnchecked.is_planted() {
            return Ok(());
        }
        let Outcome { lookahead_before: before, lookahead_after: after, .. } = outcome;
        if next < self.record.next && next.time() < self.now.time().saturating_add(before) {
            Err(self.failure(Cause::BrokenPromise { lookahead: before, next: next.time() }))
        } else if after < before {
            Err(self.failure(Cause::LoweredLookahead { before, after }))
        } else {
            Ok(())
        }
    }

    #[cold]
    fn failure(&self, cause: Cause) -> Failure {
        Failure::of(*self.id, cause)
    }
}
