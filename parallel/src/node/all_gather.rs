//! The rounds that a node offers its protocol: each partition contributes one value, and gets them all.
//!
//! The partitions stand in a ring, and the values spread by dissemination:
//!
//! 1. A partition starts out knowing its own contribution.
//! 2. When it knows the contributions of a run of k partitions that ends with itself, it sends them to the
//!    partitions k, 2k and 3k places ahead. It gets the same from those k, 2k and 3k places behind.
//! 3. It now knows a run of 4k, and repeats 2 until the run is the whole ring.
//! 4. A contribution also says how many packets its partition had sent to each other. A partition takes the round
//!    only when it has received that many from each.
//!
//! So n partitions need log₄ n hops of at most 3n packets each, and up to four simply tell each other. Step 4 makes a
//! round a cut that no earlier packet crosses, which is what a protocol needs in order to account for mail in
//! transit. Counting packets for that purpose is from Mattern ("Efficient algorithms for distributed snapshots and
//! global virtual time approximation", 1993).

use super::{Body, Channels, Packet};
use crate::{Fault, PartitionId};
use serde::{Deserialize, Serialize};
use std::collections::VecDeque;

/// Each hop multiplies what a partition knows by this.
const RADIX: usize = 4;

/// One partition's part in a round.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Contribution<Control> {
    value: Control,
    /// How many packets it had sent to each partition, in ascending order. Counts that it has given before are left
    /// out, and so are its receivers in the first hop, where this packet itself comes after all the others.
    sent: Vec<(PartitionId, u64)>,
}

impl<Control> Contribution<Control> {
    pub(super) fn try_map<New, E>(
        self,
        convert: impl FnOnce(Control) -> Result<New, E>,
    ) -> Result<Contribution<New>, E> {
        Ok(Contribution { value: convert(self.value)?, sent: self.sent })
    }
}

/// The partitions at one distance: this one sends to the one ahead, and hears from the one behind.
struct Peer<Control> {
    distance: usize,
    /// The packets from behind that have not been read. That partition may be a round ahead.
    unread: VecDeque<Vec<Contribution<Control>>>,
}

pub(crate) struct AllGather<Control> {
    own: PartitionId,
    partitions: usize,
    /// By ascending distance, which is hop by hop.
    peers: Vec<Peer<Control>>,
    /// The contributions of the partitions 0, 1, 2 and so on places behind. It is empty between rounds.
    known: Vec<Contribution<Control>>,
    /// How many packets of all peers are unread.
    unread: usize,
    /// By receiver: the count of packets that earlier contributions have given.
    announced: Vec<u64>,
    /// The senders of packets that a full round still waits for, each with the count to be reached.
    awaited: Vec<(PartitionId, u64)>,
}

impl<Control: Clone> AllGather<Control> {
    pub(super) fn new(own: PartitionId, partitions: usize) -> Self {
        let runs = std::iter::successors(Some(1), |run| Some(run * RADIX));
        let distances = runs.flat_map(|run| (1..RADIX).map(move |multiple| multiple * run));
        let distances = distances.take_while(|&distance| distance < partitions);
        AllGather {
            own,
            partitions,
            peers: distances.map(|distance| Peer { distance, unread: VecDeque::new() }).collect(),
            known: Vec::new(),
            unread: 0,
            announced: vec![0; partitions],
            awaited: Vec::new(),
        }
    }

    /// The packets that this partition sends in each round.
    pub(crate) fn packets_in_a_round(&self) -> u64 {
        self.peers.len() as u64
    }

    #[inline]
    pub(crate) fn is_awaited(&self) -> bool {
        self.known.is_empty() && self.unread > 0
    }

    pub(crate) fn contribute(&mut self, value: Control, channels: &mut Channels<Control>) {
        assert!(self.known.is_empty(), "it contributed to a round before it had taken the previous one");
        let mut sent = Vec::new();
        for (to, &count) in PartitionId::all(self.partitions).zip(channels.sent()) {
            let is_in_first_hop = (1..RADIX).contains(&self.distance(self.own, to));
            if count > self.announced[to.index()] && !is_in_first_hop {
                self.announced[to.index()] = count;
                sent.push((to, count));
            }
        }
        self.known.reserve(self.partitions);
        self.known.push(Contribution { value, sent });
        self.begin_hop(channels);
        self.proceed(channels);
    }

    pub(super) fn hear(
        &mut self,
        from: PartitionId,
        run: Vec<Contribution<Control>>,
        channels: &mut Channels<Control>,
    ) {
        let distance = self.distance(from, self.own);
        let peer = self.peers.iter_mut().find(|peer| peer.distance == distance);
        peer.expect("a round's packets come from peers").unread.push_back(run);
        self.unread += 1;
        self.proceed(channels);
    }

    #[inline]
    pub(crate) fn take(&mut self, channels: &Channels<Control>) -> Option<Vec<Control>> {
        if self.known.len() < self.partitions {
            return None;
        }
        self.awaited.retain(|&(from, count)| channels.received()[from.index()] < count);
        if Fault::RoundOvertakesMail.is_planted() {
            self.awaited.clear();
        }
        if !self.awaited.is_empty() {
            return None;
        }
        // Reversed, the run starts with the partition after this one.
        let mut values: Vec<Control> = self.known.drain(..).rev().map(|contribution| contribution.value).collect();
        values.rotate_right((self.own.index() + 1) % self.partitions);
        Some(values)
    }

    /// Completes each hop whose packets have all come, and begins the next.
    fn proceed(&mut self, channels: &mut Channels<Control>) {
        while (1..self.partitions).contains(&self.known.len()) {
            let hop = self.hop();
            if self.peers[hop.clone()].iter().any(|peer| peer.unread.is_empty()) {
                return;
            }
            for peer in &mut self.peers[hop] {
                self.known.extend(peer.unread.pop_front().expect("the hop is complete"));
                self.unread -= 1;
            }
            self.begin_hop(channels);
        }
    }

    /// Passes on what is known. If that is everything, it notes instead which other packets are on their way.
    fn begin_hop(&mut self, channels: &mut Channels<Control>) {
        if self.known.len() == self.partitions {
            self.note_awaited();
            return;
        }
        for peer in &self.peers[self.hop()] {
            // The receiver needs no more than what fills its ring.
            let length = self.known.len().min(self.partitions - peer.distance);
            let to = PartitionId::new((self.own.index() + peer.distance) % self.partitions);
            channels.send(to, Packet::new(Vec::new(), Body::Round(self.known[..length].to_vec())));
        }
    }

    fn note_awaited(&mut self) {
        for (behind, contribution) in self.known.iter().enumerate() {
            if let Ok(place) = contribution.sent.binary_search_by_key(&self.own, |&(to, _)| to) {
                let from = PartitionId::new((self.own.index() + self.partitions - behind) % self.partitions);
                self.awaited.push((from, contribution.sent[place].1));
            }
        }
    }

    /// The places in `peers` of the present hop.
    fn hop(&self) -> std::ops::Range<usize> {
        let first = self.peers.partition_point(|peer| peer.distance < self.known.len());
        first..self.peers.len().min(first + RADIX - 1)
    }

    /// How many places `to` is ahead of `from`.
    fn distance(&self, from: PartitionId, to: PartitionId) -> usize {
        (to.index() + self.partitions - from.index()) % self.partitions
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Supervision;

    /// Runs one round in which each partition contributes its number, after the last has sent a packet to all. Those
    /// packets are as slow as they can be. Returns the packets of the round.
    fn run_round(partitions: usize) -> usize {
        let ids = || PartitionId::all(partitions);
        let last = PartitionId::new(partitions - 1);
        let mut nodes: Vec<_> =
            ids().map(|id| (AllGather::new(id, partitions), Channels::new(id, partitions))).collect();
        nodes[last.index()].1.send_to_all(Supervision::Halt);
        let mut is_slow_one_due = vec![true; partitions];
        for (id, (all_gather, channels)) in ids().zip(&mut nodes) {
            all_gather.contribute(id.index(), channels);
        }
        let mut packets = 0;
        for from in ids().cycle().take(partitions * partitions) {
            for (to, packet) in nodes[from.index()].1.drain_outbox().collect::<Vec<_>>() {
                let Body::Round(run) = packet.body else { continue };
                let (all_gather, channels) = &mut nodes[to.index()];
                if from == last && std::mem::take(&mut is_slow_one_due[to.index()]) {
                    channels.note_received(from);
                }
                channels.note_received(from);
                all_gather.hear(from, run, channels);
                packets += 1;
            }
        }
        for ((all_gather, channels), is_due) in nodes.iter_mut().zip(is_slow_one_due) {
            if is_due {
                assert_eq!(all_gather.take(channels), None, "a packet is still on its way");
                channels.note_received(last);
            }
            assert_eq!(all_gather.take(channels), Some((0..partitions).collect()));
        }
        packets
    }

    #[test]
    fn a_round_gives_everyone_all_values_in_order_and_only_after_earlier_packets() {
        for partitions in 1..=20 {
            run_round(partitions);
        }
    }

    #[test]
    fn packets_grow_as_n_log_n() {
        assert_eq!([2, 4, 5, 16, 64, 65].map(run_round), [2, 12, 20, 96, 576, 650]);
    }
}
