//! The state of the whole network as a search knows it: a digest for each node, and the packets in transit.
//!
//! A node cannot be copied or compared, so it is known by what it shows. After a poll, its digest is its *summary*:
//! the packets that it has received and sent on each channel, its engine's last and next steps, and what it wants next.
//! Nodes with one summary are taken to be in one state, however polls and arrivals took turns on the way there.
//!
//! A protocol could hide state that its summary lacks. The search watches for that: if two nodes with one digest
//! ever answer a poll differently, their summary is *ambiguous*, and nodes that reach it are told apart by their past.

use super::schedule::Move;
use imminent_formalism::Rng;
use std::collections::HashSet;
use std::fmt::{self, Debug, Write};
use std::hash::{DefaultHasher, Hasher};

/// A hash that stands for a state or a packet.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Digest(u64);

impl Digest {
    /// The digest of a value's `Debug` text.
    pub(crate) fn of(value: &impl Debug) -> Digest {
        struct Text(DefaultHasher);

        impl Write for Text {
            fn write_str(&mut self, text: &str) -> fmt::Result {
                self.0.write(text.as_bytes());
                Ok(())
            }
        }

        let mut text = Text(DefaultHasher::new());
        write!(text, "{value:?}").expect("hashing cannot fail");
        Digest(text.0.finish())
    }

    fn then(self, next: Digest) -> Digest {
        self.count(next.0)
    }

    fn count(self, number: u64) -> Digest {
        Digest(Rng::new(Rng::new(self.0).bits() ^ number).bits())
    }
}

/// All that a poll showed.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Answer {
    /// Where the node stands, and what it wants next.
    pub(crate) standing: Digest,
    /// Each packet with its receiver.
    pub(crate) sent: Vec<(usize, Digest)>,
}

/// Which summaries may stand for a node's state.
#[derive(Default)]
pub(super) struct Merging {
    pub(super) ambiguous: HashSet<Digest>,
    /// Whether none may. Then only the order of different nodes' moves is merged, which needs no assumption.
    pub(super) is_off: bool,
}

#[derive(Clone, Copy, Default)]
pub(super) struct NodeState {
    pub(super) digest: Digest,
    /// The last summary that became its digest. If the digest proves to hide something, this is to blame.
    pub(super) merged_at: Digest,
    /// What it has shown so far.
    summary: Digest,
    /// The polls in a row that showed nothing new. A busy node may be working towards something.
    silent_polls: u64,
}

/// The packets from one node to another.
#[derive(Clone, Default)]
struct Channel {
    /// For each packet, the digest of it and of all before it.
    sent: Vec<Digest>,
    delivered: usize,
}

#[derive(Clone, Default)]
pub(super) struct World {
    pub(super) nodes: Vec<NodeState>,
    /// By sender, then by receiver.
    channels: Vec<Channel>,
}

impl Channel {
    fn first(&self, packets: usize) -> Digest {
        self.sent[..packets].last().copied().unwrap_or_default()
    }
}

impl World {
    pub(super) fn new(nodes: usize) -> World {
        let node = |index| NodeState { digest: Digest::default().count(index as u64), ..NodeState::default() };
        World { nodes: (0..nodes).map(node).collect(), channels: vec![Channel::default(); nodes * nodes] }
    }

    /// The nodes' digests cover what they have sent and received, and so the channels too.
    pub(super) fn digest(&self) -> Digest {
        self.nodes.iter().fold(Digest::default(), |all, node| all.then(node.digest))
    }

    /// What all nodes have shown, whether or not states are merged by it.
    pub(super) fn summary(&self) -> Digest {
        self.nodes.iter().fold(Digest::default(), |all, node| all.then(node.summary))
    }

    /// Makes a move. A poll needs its answer.
    pub(super) fn after(&self, made: Move, answer: Option<&Answer>, merging: &Merging) -> Option<World> {
        match made {
            Move::Deliver { from, to } => Some(self.after_delivery(from, to)),
            Move::Poll(node) => answer.map(|answer| self.after_poll(node, answer, merging)),
        }
    }

    fn after_delivery(&self, from: usize, to: usize) -> World {
        let mut world = self.clone();
        let channel = &mut world.channels[from * self.nodes.len() + to];
        channel.delivered += 1;
        let node = &mut world.nodes[to];
        node.digest = node.digest.count(from as u64).then(channel.first(channel.delivered));
        world
    }

    fn after_poll(&self, own: usize, answer: &Answer, merging: &Merging) -> World {
        let (mut world, count) = (self.clone(), self.nodes.len());
        for &(to, packet) in &answer.sent {
            let channel = &mut world.channels[own * count + to];
            channel.sent.push(channel.first(channel.sent.len()).then(packet));
        }
        let summary = (0..count).fold(answer.standing.count(own as u64), |summary, other| {
            let (outbound, inbound) = (&world.channels[own * count + other], &world.channels[other * count + own]);
            summary.then(outbound.first(outbound.sent.len())).then(inbound.first(inbound.delivered))
        });
        let node = &mut world.nodes[own];
        node.silent_polls = if summary == node.summary { node.silent_polls + 1 } else { 0 };
        node.summary = summary;
        let merged = summary.count(node.silent_polls);
        if merging.is_off || merging.ambiguous.contains(&merged) {
            node.digest = node.digest.then(merged);
        } else {
            node.digest = merged;
            node.merged_at = merged;
        }
        world
    }
}
