//! Mail for other partitions, gathered into one batch for each.

use super::apart;
use crate::PartitionId;
use imminent_formalism::Stamp;
use imminent_formalism::kernel::{Envelope, Origin};

/// What a message is counted as against the memory limit.
#[inline]
pub fn envelope_bytes(envelope: &Envelope) -> usize {
    size_of::<Envelope>() + envelope.payload.boxed_bytes()
}

#[derive(Default)]
pub(crate) struct Outboxes {
    batches: Vec<Vec<Envelope>>,
    /// The partitions with a batch, each with its earliest arrival.
    pending: Vec<(PartitionId, Stamp)>,
    /// Where each partition with a batch is in `pending`.
    places: Vec<usize>,
}

impl Outboxes {
    pub(super) fn new(partitions: usize) -> Outboxes {
        Outboxes { batches: apart(Vec::new(), partitions), pending: Vec::new(), places: apart(0, partitions) }
    }

    #[inline]
    pub(super) fn push(&mut self, to: PartitionId, envelope: Envelope) {
        let batch = &mut self.batches[to.index()];
        if batch.is_empty() {
            self.places[to.index()] = self.pending.len();
            self.pending.push((to, Stamp::NEVER));
        }
        let earliest = &mut self.pending[self.places[to.index()]].1;
        *earliest = envelope.arrival.min(*earliest);
        batch.push(envelope);
    }

    #[inline]
    pub(crate) fn pending(&self) -> &[(PartitionId, Stamp)] {
        &self.pending
    }

    pub(crate) fn take(&mut self, to: PartitionId) -> Vec<Envelope> {
        let batch = std::mem::take(&mut self.batches[to.index()]);
        if !batch.is_empty() {
            let place = self.places[to.index()];
            self.pending.swap_remove(place);
            if let Some(&(moved, _)) = self.pending.get(place) {
                self.places[moved.index()] = place;
            }
        }
        batch
    }

    /// Drops the mail that was sent after `stamp` and has not left yet.
    pub(super) fn recall_after(&mut self, stamp: Stamp) {
        for (to, _) in self.pending.clone() {
            let batch = self.take(to).into_iter();
            let kept = batch.filter(|mail| matches!(mail.origin, Origin::Atomic { sent, .. } if sent <= stamp));
            kept.for_each(|envelope| self.push(to, envelope));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use imminent_formalism::{AtomicId, Payload, PortId, Time};

    #[test]
    fn mail_of_undone_steps_does_not_leave() {
        let (mut outboxes, at, atomic) = (Outboxes::new(1), |time| Stamp::at(Time::new(time)), AtomicId::new(0));
        for (sent, arrival) in [(1, 9), (2, 8), (3, 7)] {
            let origin = Origin::Atomic { sent: at(sent), sender: atomic, sequence: 0 };
            let (port, payload) = (PortId::new(0), Payload::new(()));
            let envelope = Envelope { arrival: at(arrival), to: atomic, port, offset: 0, origin, payload };
            outboxes.push(PartitionId::FIRST, envelope);
        }
        outboxes.recall_after(at(2));
        assert_eq!(outboxes.pending(), [(PartitionId::FIRST, at(8))]);
        assert_eq!(outboxes.take(PartitionId::FIRST).len(), 2);
    }
}
