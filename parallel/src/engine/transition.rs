//! The transition half: every active atomic changes state once, and is scheduled anew.

use super::log::{Events, Ledger, Tally};
use super::{CHUNK, Engine, Journal, MailId};
use crate::Fault;
use imminent_formalism::kernel::{Envelope, Members, Notes, Outcome, Population, RawBag, Record, TransitionSweep};
use imminent_formalism::{AtomicId, Cause, Context, EventKind, Interest, Payload, Stamp, Time, Transition};

/// Where the transitions of one step, or of one thread's part of it, leave their traces.
pub(super) struct Transitions<'a> {
    pub(super) now: Stamp,
    pub(super) notes: &'a mut Notes,
    pub(super) events: &'a mut Events,
}

impl Transitions<'_> {
    /// Runs one atomic's transition, and returns its kind, and its next stamp if that needs a new entry in the schedule.
    #[inline(always)]
    pub(super) fn run(
        &mut self,
        members: &mut dyn Members,
        id: &AtomicId,
        record: &mut Record,
        bag: RawBag<'_>,
    ) -> Result<(Transition, Option<Stamp>), Cause> {
        let (kind, elapsed) = record.begin_transition(self.now, bag);

        let mut cx = Context::new(self.now.time(), &mut record.rng, self.notes);
        let outcome = members.transition(record.slot, kind, elapsed, bag, &mut cx);
        Ok((kind, self.finish(members, id, record, kind, outcome)?))
    }

    #[inline(always)]
    fn finish(
        &mut self,
        members: &mut dyn Members,
        id: &AtomicId,
        record: &mut Record,
        kind: Transition,
        outcome: Outcome,
    ) -> Result<Option<Stamp>, Cause> {
        let now = self.now;
        if self.events.interest.includes(Interest::ACTIVITY) | !self.notes.is_empty() {
            take_notes(now, self.notes, self.events, members, *id, record.slot, kind)?;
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
}

#[inline(never)]
fn take_notes(
    now: Stamp,
    notes: &mut Notes,
    events: &mut Events,
    members: &mut dyn Members,
    id: AtomicId,
    slot: u32,
    kind: Transition,
) -> Result<(), Cause> {
    if let Some(failure) = notes.failure.take() {
        return Err(Cause::Failed(failure));
    }
    if !notes.remarks.is_empty() {
        notes.remarks.drain(..).for_each(|(remark, value)| events.record(now, id, remark, || value));
    }
    let wants_report = events.interest.includes(Interest::TRANSITIONS);
    let report = || if wants_report { members.report(slot) } else { Payload::new(()) };
    events.record(now, id, EventKind::Transition(kind), report);
    Ok(())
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
                self.step.deliver_mail(local, envelope);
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
        let (inboxes, mut gather) = step.bags.for_taking(now, messages);
        for mut waiting in step.active.chunks(CHUNK) {
            save(waiting, now, atomics, &mut step.current, journal);
            while let Some(&first) = waiting.first() {
                let bank = &mut *atomics.banks[atomics.records[first as usize].bank as usize];
                let mut sweep = TransitionSweep {
                    now,
                    is_watched: events.interest.includes(Interest::ACTIVITY),
                    records: &mut atomics.records,
                    inboxes,
                    gather: &mut gather,
                    messages,
                    notes,
                    soon: schedule.soon_after(now),
                    later: &mut step.rescheduled,
                    tally: &mut tally.0,
                    current: &mut step.current,
                    unfinished: None,
                };
                waiting = &waiting[bank.transitions(waiting, &mut sweep)..];
                if let Some((kind, outcome)) = sweep.unfinished {
                    let local = step.current;
                    let (id, record) = (&atomics.ids[local as usize], &mut atomics.records[local as usize]);
                    if let Some(next) = (Transitions { now, notes, events }).finish(bank, id, record, kind, outcome)? {
                        schedule.wake_after_transition(local, next);
                    }
                }
            }
            step.rescheduled.iter().for_each(|&local| schedule.wake(local, atomics.records[local as usize].next));
            step.rescheduled.clear();
        }
        Ok(())
    }
}

/// Tells a journal that keeps states of the atomics that are about to change.
#[inline(always)]
pub(super) fn save<J: Journal>(
    active: &[u32],
    now: Stamp,
    atomics: &mut Population,
    current: &mut u32,
    journal: &mut J,
) {
    for &local in active.iter().filter(|_| J::CAN_UNDO) {
        *current = local;
        let record = &atomics.records[local as usize];
        journal.changing(now, local, record, &mut *atomics.banks[record.bank as usize]);
    }
}
