//! What is due when: imminent atomics, and the delayed messages among this executor's own atomics.
//!
//! An atomic that is rescheduled leaves its old entry behind. An entry counts only while it matches
//! the atomic's record, which makes rescheduling and rollback cost one push.

use crate::Thresholds;
use crate::queue::{Calendar, MailId, MailStore};
use imminent_formalism::executor::Record;
use imminent_formalism::kernel::Envelope;
use imminent_formalism::{AtomicId, Stamp, Time};

/// Calendar items with this bit are messages. The others are the local indices of atomics.
const MAIL_BIT: u32 = 1 << 31;

/// What an entry of the calendar stands for.
#[derive(Clone, Copy)]
pub(super) enum Due {
    Atomic(u32),
    Mail(MailId),
}

impl Due {
    #[inline(always)]
    pub(super) fn of(item: u32) -> Due {
        if item & MAIL_BIT == 0 { Due::Atomic(item) } else { Due::Mail(MailId(item ^ MAIL_BIT)) }
    }

    /// Whether its entry at `stamp` still counts.
    #[inline(always)]
    fn is_live(self, stamp: Stamp, records: &[Record], mail: &MailStore) -> bool {
        match self {
            Due::Atomic(local) => records[local as usize].next == stamp,
            Due::Mail(id) => mail.get(id).is_some(),
        }
    }

    /// Frees what a stale entry held.
    #[inline]
    fn discard(self, mail: &mut MailStore) {
        if let Due::Mail(id) = self {
            mail.free(id);
        }
    }
}

#[derive(Default)]
pub(super) struct Schedule {
    calendar: Calendar,
    /// The atomics that are imminent at `soon_stamp`, ascending. Time advances of 0 go here, past the calendar.
    soon: Vec<u32>,
    soon_stamp: Stamp,
    mail: MailStore,
    purge_slack: usize,
    purges: u64,
}

impl Schedule {
    pub(super) fn new(records: &[Record], thresholds: &Thresholds) -> Schedule {
        let soon_stamp = records.iter().map(|record| record.next).min().unwrap_or(Stamp::NEVER);
        let mut schedule = Schedule { soon_stamp, purge_slack: thresholds.purge_slack, ..Schedule::default() };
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

    /// Moves the `soon` list to the calendar, because a step that is out of order is about to use the list.
    #[inline]
    pub(super) fn spill_soon(&mut self) {
        while let Some(local) = self.soon.pop() {
            self.calendar.push(self.soon_stamp, local);
        }
    }

    /// The stamp of the next step.
    #[inline]
    pub(super) fn next(&mut self, records: &[Record]) -> Stamp {
        if self.calendar.size() > 2 * (records.len() + self.mail.count()) + self.purge_slack {
            self.purge(records);
        }
        let soon = if self.soon.is_empty() { Stamp::NEVER } else { self.soon_stamp };
        while let Some((stamp, item)) = self.calendar.peek(soon) {
            let due = Due::of(item);
            if due.is_live(stamp, records, &self.mail) {
                return stamp;
            }
            self.calendar.pop_at(stamp);
            due.discard(&mut self.mail);
        }
        soon
    }

    /// Drops every stale entry.
    #[cold]
    fn purge(&mut self, records: &[Record]) {
        self.purges += 1;
        self.calendar.retain(|stamp, item| {
            let due = Due::of(item);
            let is_live = due.is_live(stamp, records, &self.mail);
            if !is_live {
                due.discard(&mut self.mail);
            }
            is_live
        });
    }

    /// Takes out the next step, if it comes before `bound` and is cheaply seen to consist of one thing.
    #[inline(always)]
    pub(super) fn take_lone(&mut self, bound: Time, records: &[Record]) -> Option<(Stamp, Due)> {
        if !self.soon.is_empty() {
            return None;
        }
        loop {
            let (time, item) = self.calendar.pop_lone(bound)?;
            let (stamp, due) = (Stamp::at(time), Due::of(item));
            if due.is_live(stamp, records, &self.mail) {
                return Some((stamp, due));
            }
            due.discard(&mut self.mail);
        }
    }

    /// See [`Calendar::has_caught_up`].
    #[inline(always)]
    pub(super) fn has_caught_up(&self) -> bool {
        self.calendar.has_caught_up()
    }

    /// See [`Calendar::foresee`]. [`Due::of`] reads the items.
    pub(super) fn foresee(&mut self, wanted: usize, items: &mut Vec<u32>) {
        self.calendar.foresee(wanted, items);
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
        if self.soon_stamp == now {
            std::mem::swap(&mut self.soon, imminent);
        }
        let known_to_ascend = imminent.len().max(1);
        while let Some(item) = self.calendar.pop_at(now) {
            match Due::of(item) {
                Due::Mail(id) => arrived.push(id),
                Due::Atomic(local) if records[local as usize].next == now => imminent.push(local),
                Due::Atomic(_) => {}
            }
        }
        imminent.len() <= known_to_ascend
    }

    /// Schedules a delayed message that the step at `now` has sent.
    #[inline]
    pub(super) fn post(&mut self, envelope: Envelope, now: Stamp, undoable_from: Stamp) {
        let arrival = envelope.arrival;
        let id = self.mail.insert(envelope);
        self.calendar.push(arrival, id.0 | MAIL_BIT);
        if now >= undoable_from {
            self.mail.note_sent(now, id);
        }
    }

    /// Schedules again a message that was given out as due.
    pub(super) fn repost(&mut self, id: MailId) {
        match self.mail.get(id) {
            Some(envelope) => self.calendar.push(envelope.arrival, id.0 | MAIL_BIT),
            None => drop(self.mail.free(id)),
        }
    }

    /// See [`MailStore::consume`].
    #[inline]
    pub(super) fn consume(&mut self, id: MailId, undoable_from: Stamp) -> Option<Envelope> {
        self.mail.consume(id, undoable_from)
    }

    /// Drops the messages for an atomic that has been removed.
    pub(super) fn drop_mail_for(&mut self, atomic: AtomicId) {
        self.mail.cancel_all_for(atomic);
    }

    pub(super) fn undo_mail(&mut self, stamp: Stamp) {
        self.mail.undo(stamp).into_iter().for_each(|id| self.repost(id));
    }

    pub(super) fn commit_mail(&mut self, stamp: Stamp) {
        self.mail.commit(stamp);
    }

    #[inline]
    pub(super) fn mail(&self) -> &MailStore {
        &self.mail
    }

    pub(super) fn into_mail(self) -> impl Iterator<Item = Envelope> {
        self.mail.into_mail()
    }

    pub(super) fn count_paths(&self, count: &mut dyn FnMut(&'static str, u64)) {
        count("calendar_purges", self.purges);
        count("calendar_refits", self.calendar.refits());
    }
}
