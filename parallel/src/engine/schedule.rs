//! What is due when: imminent atomics, and mail that waits for its step.
//!
//! An atomic that is rescheduled leaves its old entry behind. An entry counts only while it matches
//! the atomic's record, which makes rescheduling and rollback cost one push.

use super::Calendar;
use imminent_formalism::kernel::{Envelope, Record};
use imminent_formalism::{Stamp, Time};

/// Calendar items with this bit are mail; the others are atomics.
const MAIL: u32 = 1 << 31;

/// A message that waits in an engine.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct MailId(u32);

/// What a step consists of, when it consists of one thing.
pub(super) enum Due {
    Atomic(u32),
    Mail(MailId),
}

#[derive(Default)]
pub(super) struct Schedule {
    calendar: Calendar,
    /// Atomics that are imminent at `soon_stamp`, ascending. Zero advances bypass the calendar.
    soon: Vec<u32>,
    soon_stamp: Stamp,
    /// A cancelled message is `None`, and keeps its slot until its calendar entry comes up.
    mail: Vec<Option<Envelope>>,
    vacant: Vec<u32>,
    cancelled: usize,
}

impl Schedule {
    pub(super) fn new(records: &[Record]) -> Schedule {
        let soon_stamp = records.iter().map(|record| record.next).min().unwrap_or(Stamp::NEVER);
        let mut schedule = Schedule { soon_stamp, ..Schedule::default() };
        for (local, record) in (0..).zip(records).filter(|(_, record)| record.next != Stamp::NEVER) {
            if record.next == soon_stamp { schedule.soon.push(local) } else { schedule.wake(local, record.next) }
        }
        schedule
    }

    /// Schedules an atomic after its transition. Calls within one step must ascend by atomic.
    #[inline(always)]
    pub(super) fn wake_after_transition(&mut self, local: u32, next: Stamp) {
        if next.microstep() == 0 {
            self.wake(local, next);
        } else {
            self.soon_stamp = next;
            self.soon.push(local);
        }
    }

    /// The list of the atomics that are imminent a microstep after the open step. It must stay ascending.
    #[inline(always)]
    pub(super) fn soon_after(&mut self, now: Stamp) -> &mut Vec<u32> {
        self.soon_stamp = now.next_microstep();
        &mut self.soon
    }

    #[inline(always)]
    pub(super) fn wake(&mut self, local: u32, next: Stamp) {
        if next.time().is_finite() {
            self.calendar.push(next, local);
        }
    }

    /// Moves the `soon` list to the calendar, where entries may go stale.
    #[cold]
    pub(super) fn spill_soon(&mut self) {
        self.soon.drain(..).for_each(|local| self.calendar.push(self.soon_stamp, local));
    }

    /// The stamp of the next step.
    #[inline]
    pub(super) fn next(&mut self, records: &[Record]) -> Stamp {
        let bound = if self.soon.is_empty() { Stamp::NEVER } else { self.soon_stamp };
        if self.calendar.size() > 2 * (records.len() + self.mail_count() - self.cancelled) + 64 {
            self.purge(records);
        }
        while let Some((stamp, item)) = self.calendar.peek(bound) {
            if is_live(stamp, item, records, &self.mail) {
                return stamp;
            }
            self.calendar.pop_at(stamp);
            self.forget(item);
        }
        bound
    }

    #[cold]
    fn purge(&mut self, records: &[Record]) {
        self.calendar.retain(|stamp, item| {
            let live = is_live(stamp, item, records, &self.mail);
            if !live && item & MAIL != 0 {
                self.vacant.push(item ^ MAIL);
                self.cancelled -= 1;
            }
            live
        });
    }

    /// Takes out the next step, if it comes before `bound` and is cheaply seen to consist of one thing.
    #[inline(always)]
    pub(super) fn take_lone(&mut self, bound: Time, records: &[Record]) -> Option<(Time, Due)> {
        if !self.soon.is_empty() {
            return None;
        }
        loop {
            let (time, item) = self.calendar.pop_lone(bound)?;
            if !is_live(Stamp::at(time), item, records, &self.mail) {
                self.forget(item);
            } else if item & MAIL == 0 {
                return Some((time, Due::Atomic(item)));
            } else {
                return Some((time, Due::Mail(MailId(item ^ MAIL))));
            }
        }
    }

    /// Frees what a stale entry held.
    #[inline]
    fn forget(&mut self, item: u32) {
        if item & MAIL != 0 {
            self.take(MailId(item ^ MAIL));
        }
    }

    /// Takes out all that is due at the next stamp, `now`. Returns whether `imminent` is known to ascend.
    #[inline]
    pub(super) fn take_due(
        &mut self,
        now: Stamp,
        records: &[Record],
        imminent: &mut Vec<u32>,
        arrived: &mut Vec<MailId>,
    ) -> bool {
        if !self.soon.is_empty() {
            if self.soon_stamp == now { std::mem::swap(&mut self.soon, imminent) } else { self.spill_soon() }
        }
        let ascending = imminent.len().max(1);
        while let Some(item) = self.calendar.pop_at(now) {
            if item & MAIL != 0 {
                arrived.push(MailId(item ^ MAIL));
            } else if records[item as usize].next == now {
                imminent.push(item);
            }
        }
        imminent.len() <= ascending
    }

    /// Stores a message without scheduling it.
    #[inline]
    pub(super) fn store(&mut self, envelope: Envelope) -> MailId {
        let slot = self.vacant.pop().unwrap_or_else(|| {
            self.mail.push(None);
            self.mail.len() as u32 - 1
        });
        self.mail[slot as usize] = Some(envelope);
        MailId(slot)
    }

    #[inline]
    pub(super) fn post(&mut self, envelope: Envelope) -> MailId {
        let arrival = envelope.arrival;
        let id = self.store(envelope);
        self.calendar.push(arrival, id.0 | MAIL);
        id
    }

    /// Schedules again a message that [`take_due`](Self::take_due) gave out.
    pub(super) fn repost(&mut self, id: MailId) {
        match self.get(id) {
            Some(envelope) => self.calendar.push(envelope.arrival, id.0 | MAIL),
            None => drop(self.take(id)),
        }
    }

    #[inline]
    pub(super) fn get(&self, id: MailId) -> Option<&Envelope> {
        self.mail[id.0 as usize].as_ref()
    }

    /// Frees the slot of a message that is no longer in the calendar.
    #[inline]
    pub(super) fn take(&mut self, id: MailId) -> Option<Envelope> {
        self.vacant.push(id.0);
        let envelope = self.mail[id.0 as usize].take();
        self.cancelled -= usize::from(envelope.is_none());
        envelope
    }

    pub(super) fn cancel(&mut self, id: MailId) {
        self.cancelled += usize::from(self.mail[id.0 as usize].take().is_some());
    }

    #[inline]
    fn mail_count(&self) -> usize {
        self.mail.len() - self.vacant.len()
    }

    /// What a walk over [`mail`](Self::mail) costs.
    pub(super) fn mail_slots(&self) -> usize {
        self.mail.len()
    }

    pub(super) fn mail(&self) -> impl Iterator<Item = &Envelope> {
        self.mail.iter().flatten()
    }

    pub(super) fn into_mail(self) -> impl Iterator<Item = Envelope> {
        self.mail.into_iter().flatten()
    }
}

#[inline]
fn is_live(stamp: Stamp, item: u32, records: &[Record], mail: &[Option<Envelope>]) -> bool {
    if item & MAIL == 0 { records[item as usize].next == stamp } else { mail[(item ^ MAIL) as usize].is_some() }
}
