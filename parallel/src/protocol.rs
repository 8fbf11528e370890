//! A synchronization protocol as a state machine, with no threads, clock or I/O.

use crate::engine::Limits;
use crate::node::{AllGather, Body, Channels, Packet};
use crate::{Engine, PartitionId, Topology};
use imminent_formalism::Stamp;
use imminent_formalism::kernel::Envelope;
use serde::Serialize;
use serde::de::DeserializeOwned;
use std::fmt::Debug;
use std::sync::Arc;

/// One partition's side of a protocol. It decides when the partition's engine may move.
///
/// A simulation runs in *stretches*, each from one stamp to another, and a protocol is made anew for each. Packets
/// between two partitions arrive in the order in which they were sent, after any delay. The node around the protocol
/// merges events, bounds memory, reports errors, and ends the stretch once every partition has
/// [`settled`](Protocol::settled) up to its end. A panic in a protocol is a failure of the kernel.
pub trait Protocol: Send + Sized {
    /// The protocol's options.
    type Settings: Clone + Send + Sync;
    /// What its partitions tell each other besides mail.
    type Control: Clone + Debug + Send + Serialize + DeserializeOwned + 'static;

    /// Whether [`settled`](Self::settled) catches up with the latest step even while the partition may not advance,
    /// as GVT does. The memory limit then bounds the mail of unsettled steps too, by pausing their sender.
    const SETTLES_WHILE_PAUSED: bool = false;

    /// The protocol at the start of a stretch.
    fn new(settings: &Self::Settings, setup: Setup) -> Self;

    /// Takes a packet. The protocol must pass its mail to [`Turn::accept`] or [`Engine::accept`].
    fn handle(&mut self, from: PartitionId, mail: Vec<Envelope>, control: Self::Control, turn: &mut Turn<'_, Self>);

    /// Does a bounded amount of work.
    fn poll(&mut self, turn: &mut Turn<'_, Self>) -> Poll;

    /// A stamp before which every step of this partition has run for good, and before which no more mail
    /// will reach it. It may never fall.
    fn settled(&self) -> Stamp;

    /// Called once, after the last packet of a stretch, unless [`suspend`](Self::suspend) is overridden.
    fn finish(self, _engine: &mut Engine) {}

    /// Ends a stretch, and may return the protocol for the next one to [`inherit`](Self::inherit) from.
    ///
    /// There may be no next stretch, so it must leave the engine as [`finish`](Self::finish) would.
    fn suspend(self, engine: &mut Engine) -> Option<Self> {
        self.finish(engine);
        None
    }

    /// Takes what is worth keeping, such as a tuned window, from the same partition's previous stretch.
    ///
    /// It is called right after [`new`](Self::new). Inputs may have been scheduled since that stretch, so nothing
    /// that it knew about the future still holds.
    fn inherit(&mut self, _previous: Self) {}
}

/// What a protocol is told at the start of a stretch.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Setup {
    /// Its own partition.
    pub partition: PartitionId,
    /// How the partitions are linked.
    pub topology: Arc<Topology>,
    /// Where the stretch starts. Every earlier step has run everywhere.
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
    /// No step at or after this may run for now.
    pub(crate) end: Stamp,
    pub(crate) channels: &'a mut Channels<P::Control>,
    pub(crate) all_gather: &'a mut AllGather<P::Control>,
}

/// Running steps.
impl<P: Protocol> Turn<'_, P> {
    /// Whether the engine has a half step that the run still wants. It is false past the end of the stretch,
    /// after a failure, and while the partition is too far ahead. A protocol must keep answering others
    /// all the same.
    #[inline]
    pub fn may_advance(&self) -> bool {
        self.engine.next().stamp < self.end && self.engine.can_advance()
    }

    /// Runs as many half steps before `bound` as [`may_advance`](Self::may_advance) allows, which is faster
    /// than one by one. It stops early after about `transitions` transitions, and after any output half
    /// that made mail for another partition.
    pub fn advance_before(&mut self, bound: Stamp, transitions: u64) {
        self.advance_within(Limits { stops_at_mail: true, ..Limits::new(bound, transitions) });
    }

    #[doc(hidden)]
    pub fn advance_within(&mut self, limits: Limits) {
        self.engine.advance_within(Limits { bound: limits.bound.min(self.end), ..limits });
    }

    /// Adds to a counter of the protocol's own, which the statistics show under `name`.
    pub fn count(&mut self, name: &str, amount: u64) {
        let counters = &mut self.engine.statistics_mut().protocol_counters;
        match counters.get_mut(name) {
            Some(counter) => *counter += amount,
            None => _ = counters.insert(name.to_owned(), amount),
        }
    }
}

/// Mail. What a step sends to another partition waits in the engine for as long as the protocol holds it back.
impl<P: Protocol> Turn<'_, P> {
    /// Schedules a batch of mail, and keeps its buffer for a later batch.
    pub fn accept(&mut self, mut mail: Vec<Envelope>) {
        for envelope in mail.drain(..) {
            self.engine.accept(envelope);
        }
        self.recycle(mail);
    }

    /// Keeps the buffer of a batch that has been emptied, for a later batch.
    pub fn recycle(&mut self, emptied: Vec<Envelope>) {
        self.channels.recycle(emptied);
    }

    /// The partitions for which mail waits, each with its earliest arrival.
    #[inline]
    pub fn pending_mail(&self) -> &[(PartitionId, Stamp)] {
        self.engine.pending_mail()
    }

    /// Sends `control`, together with all mail that waits for `to`. A partition may send to itself.
    pub fn send(&mut self, to: PartitionId, control: P::Control) {
        let mail = self.engine.take_mail(to, self.channels.spare());
        self.channels.send(to, Packet::new(mail, Body::Protocol(control)));
    }

    /// Like [`send`](Self::send), and counts it as a null message.
    pub fn send_null(&mut self, to: PartitionId, control: P::Control) {
        self.engine.counters().null_messages += 1;
        self.send(to, control);
    }

    /// Sends all mail that waits, each batch with `control`.
    pub fn send_all_mail(&mut self, control: P::Control) {
        while let Some(&(to, _)) = self.pending_mail().last() {
            self.send(to, control.clone());
        }
    }

    /// Sends `control` with the mail for `to` that the steps before `stamp` made, and holds back the rest. Returns
    /// whether there was such mail. If not, it sends nothing.
    pub fn send_mail_sent_before(&mut self, to: PartitionId, stamp: Stamp, control: P::Control) -> bool {
        let mail = self.engine.take_mail_sent_before(to, stamp);
        if mail.is_empty() {
            return false;
        }
        self.channels.send(to, Packet::new(mail, Body::Protocol(control)));
        true
    }

    /// Sends `control` alone, and holds back the mail that waits for `to`.
    pub fn send_without_mail(&mut self, to: PartitionId, control: P::Control) {
        self.channels.send(to, Packet::new(Vec::new(), Body::Protocol(control)));
    }
}

/// Rounds, in which every partition contributes one value and gets them all, for about 1.5 n log₂ n packets.
impl<P: Protocol> Turn<'_, P> {
    /// Contributes to the next round. No mail leaves with it.
    ///
    /// # Panics
    ///
    /// If the partition has not [taken](Self::take_round) the round to which it last contributed.
    pub fn contribute(&mut self, control: P::Control) {
        self.all_gather.contribute(control, self.channels);
    }

    /// Like [`contribute`](Self::contribute), and counts the packets that it takes as null messages.
    pub fn contribute_null(&mut self, control: P::Control) {
        self.engine.counters().null_messages += self.all_gather.packets_in_a_round();
        self.contribute(control);
    }

    /// Whether this partition is known to hold up a round, to which others have contributed and it has not.
    ///
    /// If every partition contributes when this is true, then any one of them can start a round.
    #[inline]
    pub fn is_round_open(&self) -> bool {
        self.all_gather.is_awaited()
    }

    /// Every partition's contribution, in the order of the partitions, once the round is complete.
    ///
    /// By then this partition has handled every packet that any partition sent to it before contributing.
    #[inline]
    pub fn take_round(&mut self) -> Option<Vec<P::Control>> {
        self.all_gather.take(self.channels)
    }
}
