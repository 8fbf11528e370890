//! Mail for other partitions, gathered into one batch for each.

use crate::PartitionId;
use crate::queue::{envelope_bytes, padded};
use imminent_formalism::Stamp;
use imminent_formalism::kernel::Envelope;

#[derive(Clone, Default)]
struct Outbox {
    /// In the order of sending.
    batch: Vec<Envelope>,
    /// Where its partition is in [`Outboxes::pending`], while the batch is not empty.
    place: usize,
    /// No mail that has left, and still stands, was sent after this.
    latest_departed: Option<Stamp>,
}

pub(super) struct Outboxes {
    /// By partition.
    boxes: Vec<Outbox>,
    /// The partitions with a batch, each with its earliest arrival.
    pending: Vec<(PartitionId, Stamp)>,
    produced_bytes: usize,
    /// Whether new mail is thrown away.
    pub(super) is_muted: bool,
}

fn sent(envelope: &Envelope) -> Stamp {
    envelope.sent().expect("inputs to the root do not travel between partitions")
}

impl Outboxes {
    pub(super) fn new(partitions: usize) -> Outboxes {
        Outboxes {
            boxes: padded(Outbox::default(), partitions),
            pending: Vec::new(),
            produced_bytes: 0,
            is_muted: false,
        }
    }

    #[inline]
    pub(super) fn push(&mut self, to: PartitionId, envelope: Envelope) {
        self.produced_bytes += envelope_bytes(&envelope);
        self.put(to, envelope);
    }

    #[inline]
    fn put(&mut self, to: PartitionId, envelope: Envelope) {
        let outbox = &mut self.boxes[to.index()];
        if outbox.batch.is_empty() {
            outbox.place = self.pending.len();
            self.pending.push((to, Stamp::NEVER));
        }
        let (_, earliest) = &mut self.pending[outbox.place];
        *earliest = envelope.arrival.min(*earliest);
        outbox.batch.push(envelope);
    }

    #[inline]
    pub(super) fn pending(&self) -> &[(PartitionId, Stamp)] {
        &self.pending
    }

    /// The bytes of all mail so far.
    #[inline]
    pub(super) fn produced_bytes(&self) -> usize {
        self.produced_bytes
    }

    /// Lets the batch for `to` leave, and puts the empty `spare` in its place.
    pub(super) fn take(&mut self, to: PartitionId, spare: Vec<Envelope>) -> Vec<Envelope> {
        let batch = self.remove(to, spare);
        self.note_departed(to, &batch);
        batch
    }

    /// Lets the mail for `to` leave that was sent before `stamp`.
    pub(super) fn take_sent_before(&mut self, to: PartitionId, stamp: Stamp) -> Vec<Envelope> {
        let mut batch = self.remove(to, Vec::new());
        let held = batch.split_off(batch.partition_point(|envelope| sent(envelope) < stamp));
        held.into_iter().for_each(|envelope| self.put(to, envelope));
        self.note_departed(to, &batch);
        batch
    }

    fn note_departed(&mut self, to: PartitionId, batch: &[Envelope]) {
        let latest = &mut self.boxes[to.index()].latest_departed;
        *latest = batch.last().map(sent).max(*latest);
    }

    fn remove(&mut self, to: PartitionId, spare: Vec<Envelope>) -> Vec<Envelope> {
        assert!(spare.is_empty(), "a spare batch holds no mail");
        let outbox = &mut self.boxes[to.index()];
        if outbox.batch.is_empty() {
            return spare;
        }
        let batch = std::mem::replace(&mut outbox.batch, spare);
        let place = outbox.place;
        self.pending.swap_remove(place);
        if let Some(&(moved, _)) = self.pending.get(place) {
            self.boxes[moved.index()].place = place;
        }
        batch
    }

    /// Drops the waiting mail that was sent after `stamp`. Returns the partitions for which such mail may
    /// have left already: the caller must have them cancel it.
    pub(super) fn recall_after(&mut self, stamp: Stamp) -> Vec<PartitionId> {
        for (to, _) in self.pending.clone() {
            let kept = self.remove(to, Vec::new()).into_iter().filter(|envelope| sent(envelope) <= stamp);
            kept.for_each(|envelope| self.put(to, envelope));
        }
        let mut need_anti_messages = Vec::new();
        for (to, outbox) in PartitionId::all(self.boxes.len()).zip(&mut self.boxes) {
            if outbox.latest_departed > Some(stamp) {
                outbox.latest_departed = Some(stamp);
                need_anti_messages.push(to);
            }
        }
        need_anti_messages
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use imminent_formalism::kernel::Origin;
    use imminent_formalism::{AtomicId, Payload, PortId, Time};

    const TO: PartitionId = PartitionId::FIRST;

    fn at(time: u64) -> Stamp {
        Stamp::at(Time::new(time))
    }

    fn with_three_messages() -> Outboxes {
        let mut outboxes = Outboxes::new(1);
        for (sent, arrival) in [(1, 9), (2, 8), (3, 7)] {
            let (atomic, port) = (AtomicId::new(0), PortId::new(0));
            let origin = Origin::Atomic { sent: at(sent), sender: atomic, sequence: 0 };
            let payload = Payload::new(());
            outboxes.push(TO, Envelope { arrival: at(arrival), to: atomic, port, offset: 0, origin, payload });
        }
        outboxes
    }

    #[test]
    fn mail_of_undone_steps_does_not_leave() {
        let mut outboxes = with_three_messages();
        assert_eq!(outboxes.recall_after(at(2)), []);
        assert_eq!(outboxes.pending(), [(TO, at(8))]);
        assert_eq!(outboxes.take(TO, Vec::new()).len(), 2);
    }

    #[test]
    fn only_mail_that_has_left_needs_cancelling() {
        let mut outboxes = with_three_messages();
        assert_eq!(outboxes.take_sent_before(TO, at(3)).len(), 2);
        assert_eq!(outboxes.pending(), [(TO, at(7))]);
        assert_eq!(outboxes.recall_after(at(2)), []);
        assert_eq!(outboxes.recall_after(at(1)), [TO]);
    }
}
