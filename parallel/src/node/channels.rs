//! A node's ends of its channels to all nodes: the packets that wait to leave, and how many have come and gone.
//!
//! A channel keeps its order. So a receiver that has counted as many packets as the sender had counted at some
//! moment has all that were sent before that moment.

use super::{Body, Packet};
use crate::PartitionId;
use imminent_formalism::kernel::Envelope;

/// A node keeps this many emptied batches for each partition, since a sender may be a round ahead.
const SPARES_PER_PARTITION: usize = 2;

pub(crate) struct Channels<Control> {
    own: PartitionId,
    outbox: Vec<(PartitionId, Packet<Control>)>,
    /// The packets of this stretch, by receiver.
    sent: Vec<u64>,
    /// The packets of this stretch, by sender.
    received: Vec<u64>,
    latest_sender: PartitionId,
    /// Whether the stretch is over, so that only supervision leaves.
    is_stopped: bool,
    /// Emptied batches, to be filled again.
    spares: Vec<Vec<Envelope>>,
    /// Emptied batches for which this node has no use, each with its sender.
    surplus: Vec<(PartitionId, Vec<Envelope>)>,
}

impl<Control> Channels<Control> {
    pub(super) fn new(own: PartitionId, partitions: usize) -> Self {
        Channels {
            own,
            outbox: Vec::new(),
            sent: vec![0; partitions],
            received: vec![0; partitions],
            latest_sender: own,
            is_stopped: false,
            spares: Vec::new(),
            surplus: Vec::new(),
        }
    }

    pub(super) fn own(&self) -> PartitionId {
        self.own
    }

    pub(super) fn partitions(&self) -> usize {
        self.sent.len()
    }

    pub(crate) fn send(&mut self, to: PartitionId, packet: impl Into<Packet<Control>>) {
        let packet = packet.into();
        if self.is_stopped && !matches!(packet.body, Body::Supervision(_)) {
            return;
        }
        assert!(to.index() < self.partitions(), "a packet was sent to {to}, which does not exist");
        self.sent[to.index()] += 1;
        self.outbox.push((to, packet));
    }

    pub(super) fn send_to_all(&mut self, packet: impl Into<Packet<Control>> + Clone) {
        for to in PartitionId::all(self.partitions()) {
            self.send(to, packet.clone());
        }
    }

    /// Drops whatever the protocol sends from now on.
    pub(super) fn stop(&mut self) {
        self.is_stopped = true;
    }

    pub(super) fn note_received(&mut self, from: PartitionId) {
        self.received[from.index()] += 1;
        self.latest_sender = from;
    }

    pub(super) fn sent(&self) -> &[u64] {
        &self.sent
    }

    pub(super) fn received(&self) -> &[u64] {
        &self.received
    }

    /// Takes out the oldest packet that this node has sent to itself.
    pub(super) fn take_own(&mut self) -> Option<Packet<Control>> {
        let place = self.outbox.iter().position(|(to, _)| *to == self.own)?;
        Some(self.outbox.remove(place).1)
    }

    pub(super) fn drain_outbox(&mut self) -> impl Iterator<Item = (PartitionId, Packet<Control>)> {
        // A driver that wants the surplus has taken it by now.
        self.surplus.clear();
        self.outbox.drain(..)
    }

    /// Keeps the buffer of the batch that was last received.
    pub(crate) fn recycle(&mut self, mut batch: Vec<Envelope>) {
        batch.clear();
        if batch.capacity() == 0 {
            return;
        }
        if self.has_room_for_spare() {
            self.spares.push(batch);
        } else {
            self.surplus.push((self.latest_sender, batch));
        }
    }

    pub(super) fn drain_surplus(&mut self) -> impl Iterator<Item = (PartitionId, Vec<Envelope>)> {
        self.surplus.drain(..)
    }

    /// Takes back a buffer that was surplus to its receiver.
    pub(super) fn take_back(&mut self, batch: Vec<Envelope>) {
        if self.has_room_for_spare() {
            self.spares.push(batch);
        }
    }

    /// An empty batch, with the buffer of an earlier one if there is any.
    pub(crate) fn spare(&mut self) -> Vec<Envelope> {
        self.spares.pop().unwrap_or_default()
    }

    fn has_room_for_spare(&self) -> bool {
        self.spares.len() < SPARES_PER_PARTITION * self.partitions()
    }
}
