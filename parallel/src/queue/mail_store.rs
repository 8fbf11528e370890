//! Messages that wait for their step, with what it takes to undo their sending and their delivery.

use imminent_formalism::executor::{Timeline, prefetch};
use imminent_formalism::kernel::Envelope;
use imminent_formalism::{AtomicId, Stamp};
use std::collections::BTreeSet;

/// What a message is counted as against the memory limit.
#[inline]
pub fn envelope_bytes(envelope: &Envelope) -> usize {
    size_of::<Envelope>() + envelope.payload.owned_bytes()
}

/// A message that waits in an engine.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct MailId(pub(crate) u32);

/// Numbered slots for messages. The owner schedules each number, and frees it when it comes up.
#[derive(Default)]
pub(crate) struct MailStore {
    /// A cancelled message is `None`, and keeps its slot until its number comes up.
    slots: Vec<Option<Envelope>>,
    vacant: Vec<MailId>,
    cancelled: usize,
    /// The messages that steps have sent and a rollback would cancel, by the stamp of sending.
    sent: Timeline<MailId>,
    /// The messages that steps have consumed and a rollback would deliver again, with their sizes.
    consumed: Timeline<(MailId, u32)>,
    consumed_bytes: usize,
    /// The atomics that have been removed. Their messages count as cancelled, which spares a search for them.
    departed: BTreeSet<AtomicId>,
}

impl MailStore {
    #[inline]
    pub(crate) fn insert(&mut self, envelope: Envelope) -> MailId {
        let id = self.vacant.pop().unwrap_or_else(|| {
            self.slots.push(None);
            MailId(self.slots.len() as u32 - 1)
        });
        self.slots[id.0 as usize] = Some(envelope);
        id
    }

    /// Notes that undoing the step at `sent` must cancel the message.
    #[inline]
    pub(crate) fn note_sent(&mut self, sent: Stamp, id: MailId) {
        self.sent.insert(sent, id);
    }

    /// The message, unless it was cancelled.
    #[inline]
    pub(crate) fn get(&self, id: MailId) -> Option<&Envelope> {
        self.slots[id.0 as usize].as_ref().filter(|envelope| !self.is_for_departed(envelope))
    }

    #[inline]
    pub(crate) fn prefetch(&self, id: MailId) {
        prefetch(&self.slots[id.0 as usize]);
    }

    #[inline(always)]
    fn is_for_departed(&self, envelope: &Envelope) -> bool {
        !self.departed.is_empty() && self.departed.contains(&envelope.to)
    }

    /// Withdraws every message for an atomic that will get no more.
    pub(crate) fn cancel_all_for(&mut self, atomic: AtomicId) {
        if self.count() > 0 {
            self.departed.insert(atomic);
        }
    }

    /// Hands out a message whose step has come, unless it was cancelled. It is kept if that step may be undone.
    #[inline]
    pub(crate) fn consume(&mut self, id: MailId, undoable_from: Stamp) -> Option<Envelope> {
        match &self.slots[id.0 as usize] {
            Some(envelope) if envelope.arrival >= undoable_from => {
                let bytes = u32::try_from(envelope_bytes(envelope)).unwrap_or(u32::MAX);
                self.consumed.insert(envelope.arrival, (id, bytes));
                self.consumed_bytes += bytes as usize;
                Some(envelope.clone())
            }
            _ => self.free(id).filter(|envelope| !self.is_for_departed(envelope)),
        }
    }

    /// Frees the slot of a message that is no longer scheduled.
    #[inline]
    pub(crate) fn free(&mut self, id: MailId) -> Option<Envelope> {
        self.vacant.push(id);
        let envelope = self.slots[id.0 as usize].take();
        self.cancelled -= usize::from(envelope.is_none());
        envelope
    }

    /// Withdraws a message that is scheduled.
    pub(crate) fn cancel(&mut self, id: MailId) {
        self.cancelled += usize::from(self.slots[id.0 as usize].take().is_some());
    }

    /// Cancels what the steps from `stamp` on have sent. Returns what they have consumed, to be scheduled again.
    pub(crate) fn undo(&mut self, stamp: Stamp) -> Vec<MailId> {
        let mut sent: Vec<MailId> = self.sent.take_from(stamp).collect();
        if crate::Fault::LocalMailSurvivesRollback.is_planted() {
            sent.clear();
        }
        sent.into_iter().for_each(|id| self.cancel(id));
        let mut consumed = Vec::new();
        for (id, bytes) in self.consumed.take_from(stamp) {
            self.consumed_bytes -= bytes as usize;
            consumed.push(id);
        }
        consumed
    }

    /// Frees what the steps before `stamp` have consumed.
    pub(crate) fn commit(&mut self, stamp: Stamp) {
        self.sent.take_before(stamp, drop);
        self.consumed.take_before(stamp, |(id, bytes)| {
            self.slots[id.0 as usize].take().expect("a message is cancelled only after its delivery is undone");
            self.vacant.push(id);
            self.consumed_bytes -= bytes as usize;
        });
    }

    #[inline]
    pub(crate) fn history_bytes(&self) -> usize {
        self.consumed_bytes
    }

    /// The number of messages that have not been cancelled.
    #[inline]
    pub(crate) fn count(&self) -> usize {
        self.slots.len() - self.vacant.len() - self.cancelled
    }

    /// What a walk over [`iter`](Self::iter) costs.
    pub(crate) fn slot_count(&self) -> usize {
        self.slots.len()
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = &Envelope> {
        self.slots.iter().flatten()
    }

    /// The messages that wait. Every step must have been committed.
    pub(crate) fn into_mail(self) -> impl Iterator<Item = Envelope> {
        assert_eq!(self.consumed.size(), 0, "a simulation is handed back with no history");
        self.slots.into_iter().flatten()
    }
}
