//! Mail that waits in an engine for its step: from other partitions, from other executors and from outside.

use crate::queue::{Calendar, MailId, MailStore};
use imminent_formalism::Stamp;
use imminent_formalism::kernel::Envelope;

pub(super) struct Mailroom {
    store: MailStore,
    calendar: Calendar,
    /// The earliest arrival in `calendar`.
    next: Stamp,
    /// The step whose output half has begun, or [`Stamp::NEVER`]. Its mail goes past the calendar, to `arrived`.
    open: Stamp,
    arrived: Vec<MailId>,
}

impl Default for Mailroom {
    fn default() -> Mailroom {
        Mailroom {
            store: MailStore::default(),
            calendar: Calendar::default(),
            next: Stamp::NEVER,
            open: Stamp::NEVER,
            arrived: Vec::new(),
        }
    }
}

impl Mailroom {
    /// The earliest arrival, apart from those of the open step.
    #[inline]
    pub(super) fn next(&self) -> Stamp {
        self.next
    }

    /// The messages that have come for the open step.
    #[inline]
    pub(super) fn arrived_count(&self) -> usize {
        self.arrived.len()
    }

    #[inline]
    pub(super) fn post(&mut self, envelope: Envelope) -> MailId {
        let arrival = envelope.arrival;
        let id = self.store.insert(envelope);
        self.schedule(arrival, id);
        id
    }

    /// Posts a message from an executor of this engine. Undoing the step that sent it cancels it.
    pub(super) fn post_own(&mut self, envelope: Envelope, undoable_from: Stamp) {
        let sent = envelope.sent().expect("an executor sends only its atomics' messages");
        let id = self.post(envelope);
        if sent >= undoable_from {
            self.store.note_sent(sent, id);
        }
    }

    #[inline]
    fn schedule(&mut self, arrival: Stamp, id: MailId) {
        if arrival == self.open {
            self.arrived.push(id);
        } else {
            self.calendar.push(arrival, id.0);
            self.next = self.next.min(arrival);
        }
    }

    /// Opens the step at `now`, before which no mail waits.
    #[inline]
    pub(super) fn open(&mut self, now: Stamp) {
        self.open = now;
        if self.next == now {
            while let Some(item) = self.calendar.pop_at(now) {
                self.arrived.push(MailId(item));
            }
            self.find_next();
        }
    }

    /// Closes the open step, and hands out its mail.
    #[inline]
    pub(super) fn close(&mut self, undoable_from: Stamp, mut deliver: impl FnMut(Envelope)) {
        self.open = Stamp::NEVER;
        for id in self.arrived.drain(..) {
            if let Some(envelope) = self.store.consume(id, undoable_from) {
                deliver(envelope);
            }
        }
    }

    /// Skips the messages that were cancelled.
    fn find_next(&mut self) {
        self.next = Stamp::NEVER;
        while let Some((arrival, item)) = self.calendar.peek(Stamp::NEVER) {
            if self.store.get(MailId(item)).is_some() {
                self.next = arrival;
                return;
            }
            self.calendar.pop_at(arrival);
            self.store.free(MailId(item));
        }
    }

    /// When a message arrives, unless it was cancelled.
    pub(super) fn arrival_of(&self, id: MailId) -> Option<Stamp> {
        self.store.get(id).map(|envelope| envelope.arrival)
    }

    /// Withdraws messages that have not been handed out.
    pub(super) fn cancel(&mut self, ids: impl IntoIterator<Item = MailId>) {
        ids.into_iter().for_each(|id| self.store.cancel(id));
        self.purge_if_mostly_cancelled();
        self.find_next();
    }

    /// Cancelled messages for the far future would otherwise pile up.
    fn purge_if_mostly_cancelled(&mut self) {
        if self.calendar.size() <= 2 * self.store.count() + 64 {
            return;
        }
        self.calendar.retain(|_, item| {
            let is_live = self.store.get(MailId(item)).is_some();
            if !is_live {
                self.store.free(MailId(item));
            }
            is_live
        });
    }

    /// Gives up the open step, and takes back what the steps from `stamp` on have sent and consumed.
    pub(super) fn undo(&mut self, stamp: Stamp) {
        self.open = Stamp::NEVER;
        let mut returned = self.store.undo(stamp);
        returned.append(&mut self.arrived);
        for id in returned {
            match self.arrival_of(id) {
                Some(arrival) => self.schedule(arrival, id),
                None => drop(self.store.free(id)),
            }
        }
        self.purge_if_mostly_cancelled();
        self.find_next();
    }

    pub(super) fn commit(&mut self, stamp: Stamp) {
        self.store.commit(stamp);
    }

    #[inline]
    pub(super) fn history_bytes(&self) -> usize {
        self.store.history_bytes()
    }

    pub(super) fn into_mail(self) -> impl Iterator<Item = Envelope> {
        self.store.into_mail()
    }
}
