//! A synchronization protocol as a state machine, with no threads, clock or I/O.

use crate::engine::Journal;
use crate::node::{Body, Packet};
use crate::{Engine, PartitionId, Topology};
use imminent_formalism::Stamp;
use imminent_formalism::kernel::Envelope;
use serde::Serialize;
use serde::de::DeserializeOwned;
use std::fmt::Debug;
use std::sync::Arc;

/// One partition's side of a protocol, for one run. It decides when the partition's engine may move.
///
/// Packets between two partitions arrive in the order in which they were sent, after any delay. The
/// [`Node`](crate::Node) around the protocol merges events, bounds memory, reports errors and ends the run
/// once every partition has [`settled`](Protocol::settled) up to the limit.
pub trait Protocol: Send + Sized {
    /// The protocol's options.
    type Settings: Clone + Send + Sync;
    /// What its partitions tell each other besides mail.
    type Control: Clone + Debug + Send + Serialize + DeserializeOwned + 'static;

    /// The protocol at the start of a run.
    fn new(settings: &Self::Settings, setup: Setup) -> Self;

    /// Takes a packet. The protocol must pass its mail to [`Engine::accept`].
    fn handle(&mut self, from: PartitionId, mail: Vec<Envelope>, control: Self::Control, turn: &mut Turn<'_, Self>);

    /// Does a bounded amount of work.
    fn poll(&mut self, turn: &mut Turn<'_, Self>) -> Poll;

    /// A stamp before which every step of this partition has run for good, and before which no more mail
    /// will reach it. It may never fall.
    fn settled(&self) -> Stamp;

    /// Called once, after the last packet.
    fn finish(self, _engine: &mut Engine) {}
}

/// What a protocol is told at the start of a run.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Setup {
    /// Its own partition.
    pub partition: PartitionId,
    /// How the partitions are linked.
    pub topology: Arc<Topology>,
    /// Where the run starts. Every earlier step has run everywhere.
    pub from: Stamp,
    /// The bytes that this partition may hold in order to undo steps.
    pub memory_limit: usize,
    /// About how many transitions one poll should run.
    pub batch: u64,
}

impl Setup {
    /// Every partition but this one.
    pub fn others(&self) -> impl Iterator<Item = PartitionId> + Clone + use<> {
        let own = self.partition;
        PartitionId::all(self.topology.partitions()).filter(move |&other| other != own)
    }
}

/// Whether a poll got anywhere.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Poll {
    /// It should be polled again.
    Busy,
    /// Nothing can happen until a packet arrives.
    Blocked,
}

/// What a protocol may touch during one call.
pub struct Turn<'a, P: Protocol> {
    /// The partition's engine.
    pub engine: &'a mut Engine,
    pub(crate) limit: Stamp,
    pub(crate) outbox: &'a mut Vec<(PartitionId, Packet<P::Control>)>,
}

impl<P: Protocol> Turn<'_, P> {
    /// Whether the engine has a half step that the run still wants. It is false past the end of the run,
    /// after a failure, and while the partition is too far ahead. A protocol must keep answering others
    /// all the same.
    #[inline]
    pub fn may_advance(&self) -> bool {
        self.engine.next().stamp < self.limit && self.engine.can_advance()
    }

    /// Runs as many half steps before `bound` as [`may_advance`](Self::may_advance) allows, which is faster
    /// than one by one. It stops early after about `transitions` transitions, and after any output half
    /// that made mail for another partition.
    pub fn advance_before(&mut self, bound: Stamp, transitions: u64) {
        self.advance_before_with(bound, transitions, &mut ());
    }

    #[doc(hidden)]
    pub fn advance_before_with(&mut self, bound: Stamp, transitions: u64, journal: &mut impl Journal) {
        self.engine.advance_before(bound.min(self.limit), transitions, journal);
    }

    /// The partitions for which mail waits, each with its earliest arrival.
    #[inline]
    pub fn pending_mail(&self) -> &[(PartitionId, Stamp)] {
        self.engine.outboxes.pending()
    }

    /// Sends `control`, together with all mail that waits for `to`. A partition may send to itself.
    pub fn send(&mut self, to: PartitionId, control: P::Control) {
        let mail = self.engine.outboxes.take(to);
        self.outbox.push((to, Packet { mail, events: Vec::new(), body: Body::Protocol(control) }));
    }

    /// Like [`send`](Self::send), and counts it as a null message.
    pub fn send_null(&mut self, to: PartitionId, control: P::Control) {
        self.engine.counters().null_messages += 1;
        self.send(to, control);
    }
}
