//! The transition half: every active atomic changes state once, and is scheduled anew.

use super::log::{Events, Ledger, Tally};
use super::{Engine, Journal, MailId};
use crate::Fault;
use imminent_reference::kernel::{Envelope, Members, Notes, RawBag, Record};
use imminent_reference::{AtomicId, Cause, Context, EventKind, Interest, Payload, Stamp, Time, Transition};

/// Where the transitions of one step, or of one thread's part of it, leave their traces.
pub(super) struct Transitions<'a> {
    pub(super) now: Stamp,
    pub(super) notes: &'a mut Notes,
    pub(super) events: &'a mut Events,
    pub(super) tally: &'a mut Tally,
}

impl Transitions<'_> {
    /// Runs one atomic's transition, and returns its next stamp if that needs a new entry in the schedule.
    #[inline(always)]
    pub(super) fn run(
        &mut self,
        members: &mut dyn Members,
        id: &AtomicId,
        record: &mut Record,
        bag: RawBag<'_>,
    ) -> Result<Option<Stamp>, Cause> {
        let now = self.now;
        let kind = match (record.next == now, bag.deliveries.is_empty()) {
            (true, true) => Transition::Internal,
            (true, false) => Transition::Confluent,
            (false, _) => Transition::External,
        };
        self.tally.record(kind);
        let elapsed = Time::new(now.time().ticks().wrapping_sub(record.last.time().ticks()));
        record.last = now;
        let mut cx = Context::new(now.time(), &mut record.rng, self.notes);
        let outcome = members.transition(record.slot, kind, elapsed, bag, &mut cx);
        if (self.events.interest != Interest::NONE) | !self.notes.remarks.is_empty() | self.notes.failure.is_some() {
            self.take_notes(members, *id, record.slot, kind)?;
        }
        let next = match outcome.advance {
            // The limit on microsteps ends a run before they could wrap.
            Time::ZERO => Stamp::new(now.time(), now.microstep().wrapping_add(1)),
            advance => match now.time().saturating_add(advance) {
                Time::INFINITY if advance.is_finite() => return Err(Cause::Overflow),
                time => Stamp::at(time),
            },
        };
        if outcome.lookahead_before > Time::ZERO && !Fault::PromiseUnchecked.is_planted() {
            check_promise(now, record.next, next, outcome.lookahead_before, outcome.lookahead_after)?;
        }
        Ok((std::mem::replace(&mut record.next, next) != next).then_some(next))
    }

    #[inline(never)]
    fn take_notes(
        &mut self,
        members: &mut dyn Members,
        id: AtomicId,
        slot: u32,
        kind: Transition,
    ) -> Result<(), Cause> {
        if let Some(failure) = self.notes.failure.take() {
            return Err(Cause::Failed(failure));
        }
        if !self.notes.remarks.is_empty() {
            self.notes.remarks.drain(..).for_each(|(remark, value)| self.events.record(self.now, id, remark, || value));
        }
        let wants_report = self.events.interest.includes(Interest::TRANSITIONS);
        let report = || if wants_report { members.report(slot) } else { Payload::new(()) };
        self.events.record(self.now, id, EventKind::Transition(kind), report);
        Ok(())
    }
}

fn check_promise(now: Stamp, old_next: Stamp, next: Stamp, before: Time, after: Time) -> Result<(), Cause> {
    if next < old_next && next.time() < now.time().saturating_add(before) {
        Err(Cause::BrokenPromise { lookahead: before, next: next.time() })
    } else if after < before {
        Err(Cause::LoweredLookahead { before, after })
    } else {
        Ok(())
    }
}

impl Engine {
    pub(super) fn run_transition_half(&mut self, journal: &mut impl Journal) -> Result<(), Cause> {
        self.latest = self.latest.max(Some(self.next));
        while let Some(id) = self.step.arrived.pop() {
            if let Some((local, envelope)) = self.open_mail(id, journal) {
                self.step.deliver_mail(local, envelope, &self.atomics.records);
            }
        }
        if self.step.active.len() > self.step.imminent.max(1) {
            self.step.sort_active();
        }
        let mut tally = Tally::default();
        match self.pool {
            Some(_) => self.transitions_with_pool(&mut tally, journal)?,
            None => self.transitions_inline(&mut tally, journal)?,
        }
        self.count(tally, self.step.now >= self.replay_until);
        self.step.clear();
        self.find_next();
        Ok(())
    }

    #[inline(always)]
    pub(super) fn count(&mut self, tally: Tally, is_new: bool) {
        self.statistics.counters.transitions += tally.total();
        if is_new {
            self.ledger.add(self.step.now, tally);
            self.produced += Ledger::ENTRY_BYTES;
        }
    }

    /// A message that is due, with its receiver, unless it was cancelled.
    #[inline]
    pub(super) fn open_mail<J: Journal>(&mut self, id: MailId, journal: &mut J) -> Option<(u32, Envelope)> {
        let envelope = match self.schedule.get(id) {
            Some(envelope) if J::CAN_UNDO => {
                journal.consumed(self.step.now, id, envelope);
                envelope.clone()
            }
            _ => self.schedule.take(id)?,
        };
        Some((self.directory.find(envelope.to).ok()?, envelope))
    }

    pub(super) fn transitions_inline(&mut self, tally: &mut Tally, journal: &mut impl Journal) -> Result<(), Cause> {
        let Engine { atomics, step, schedule, notes, events, .. } = self;
        let (now, messages) = (step.now, step.outgoing.messages.as_slice());
        let (ids, records, banks) =
            (atomics.ids.as_slice(), atomics.records.as_mut_slice(), atomics.banks.as_mut_slice());
        let mut transitions = Transitions { now, notes, events, tally };
        for &local in &step.active {
            step.current = local;
            let record = &mut records[local as usize];
            let bank = &mut *banks[record.bank as usize];
            journal.changing(now, local, record, bank);
            if let Some(next) =
                transitions.run(bank, &ids[local as usize], record, step.bags.take(local, now, messages))?
            {
                schedule.wake_after_transition(local, next);
            }
        }
        Ok(())
    }
}
