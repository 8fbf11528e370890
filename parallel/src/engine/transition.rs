//! The transition half: every active atomic changes state once, and is scheduled anew.

use super::log::{Events, Ledger};
use super::{Engine, Journal};
use crate::Fault;
use imminent_reference::kernel::{Members, Notes, RawBag, Record, catch};
use imminent_reference::{
    AtomicId, Cause, Context, Counts, EventKind, Half, Interest, Payload, Stamp, Time, Transition,
};

/// Where the transitions of one step, or of one thread's part of it, leave their traces.
pub(super) struct Transitions<'a> {
    pub(super) now: Stamp,
    pub(super) notes: &'a mut Notes,
    pub(super) events: &'a mut Events,
    pub(super) counts: &'a mut Counts,
}

impl Transitions<'_> {
    /// Runs one atomic's transition, and returns whether its next stamp changed.
    #[inline(always)]
    pub(super) fn run(
        &mut self,
        members: &mut dyn Members,
        id: AtomicId,
        record: &mut Record,
        bag: RawBag<'_>,
    ) -> Result<bool, Cause> {
        let now = self.now;
        let kind = match (record.next == now, bag.deliveries.is_empty()) {
            (true, true) => Transition::Internal,
            (true, false) => Transition::Confluent,
            (false, _) => Transition::External,
        };
        let elapsed = Time::new(now.time().ticks().wrapping_sub(record.last.time().ticks()));
        let mut cx = Context::new(now.time(), &mut record.rng, self.notes);
        let outcome = members.transition(record.slot, kind, elapsed, bag, &mut cx);
        if self.events.interest != Interest::NONE || !self.notes.remarks.is_empty() {
            self.record_events(members, id, record.slot, kind);
        }
        if let Some(failure) = self.notes.failure.take() {
            return Err(Cause::Failed(failure));
        }
        let Some(next) = now.after_advance(outcome.advance) else { return Err(Cause::Overflow) };
        if outcome.lookahead_before > Time::ZERO && !Fault::PromiseUnchecked.is_planted() {
            check_promise(now, record.next, next, outcome.lookahead_before, outcome.lookahead_after)?;
        }
        self.counts.record(kind);
        record.last = now;
        Ok(std::mem::replace(&mut record.next, next) != next)
    }

    #[inline(never)]
    fn record_events(&mut self, members: &mut dyn Members, id: AtomicId, slot: u32, kind: Transition) {
        self.notes.remarks.drain(..).for_each(|(remark, value)| self.events.record(self.now, id, remark, || value));
        let wants_report = self.events.interest.includes(Interest::TRANSITIONS);
        let report = || if wants_report { members.report(slot) } else { Payload::new(()) };
        self.events.record(self.now, id, EventKind::Transition(kind), report);
    }
}

/// The cause of a caught half step's failure, if it failed. A call of `fail` comes before a later panic.
#[inline]
pub(super) fn cause_of(caught: Result<Result<(), Cause>, String>, failure: &mut Option<String>) -> Option<Cause> {
    match caught {
        Ok(result) => result.err(),
        Err(panic) => Some(failure.take().map_or(Cause::Panicked(panic), Cause::Failed)),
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
    #[inline]
    pub(super) fn run_transition_half(&mut self, journal: &mut impl Journal) {
        let (now, mut current, mut counts) = (self.step.now, 0, Counts::default());
        self.latest = self.latest.max(Some(self.next));
        let caught = catch(|| {
            if !self.step.arrived.is_empty() {
                self.open_mail(&mut current, journal);
            }
            self.step.fill_bags();
            match self.pool {
                Some(_) => self.transitions_with_pool(&mut current, &mut counts, journal),
                None => self.transitions_inline(&mut current, &mut counts, journal),
            }
        });
        self.statistics.counters.transitions += counts.total();
        if let Some(cause) = cause_of(caught, &mut self.notes.failure) {
            return self.fail(Half::Transition, current, cause);
        }
        if now >= self.replay_until {
            self.ledger.add(now, counts);
            self.produced += Ledger::ENTRY_BYTES;
        }
        self.step.clear();
        self.find_next();
    }

    #[inline]
    fn open_mail<J: Journal>(&mut self, current: &mut u32, journal: &mut J) {
        while let Some(id) = self.step.arrived.pop() {
            let envelope = match self.schedule.get(id) {
                Some(envelope) if J::CAN_UNDO => {
                    journal.consumed(self.step.now, id, envelope);
                    envelope.clone()
                }
                _ => match self.schedule.take(id) {
                    Some(envelope) => envelope,
                    None => continue,
                },
            };
            if let Ok(local) = self.directory.find(envelope.to) {
                *current = local;
                self.step.deliver_mail(local, envelope);
            }
        }
    }

    #[inline]
    pub(super) fn transitions_inline(
        &mut self,
        current: &mut u32,
        counts: &mut Counts,
        journal: &mut impl Journal,
    ) -> Result<(), Cause> {
        let Engine { atomics, step, schedule, notes, events, .. } = self;
        let mut transitions = Transitions { now: step.now, notes, events, counts };
        for (index, &local) in step.active.iter().enumerate() {
            *current = local;
            let record = &mut atomics.records[local as usize];
            let bank = &mut *atomics.banks[record.bank as usize];
            journal.changing(step.now, local, record, bank);
            if transitions.run(bank, atomics.ids[local as usize], record, step.bag(index))? {
                schedule.wake_after_transition(local, record.next);
            }
        }
        Ok(())
    }
}
