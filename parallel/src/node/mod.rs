//! One partition during a stretch: an engine, a protocol, and the supervision that all protocols share.
//!
//! A node is a state machine. A driver feeds it packets, polls it, and carries away what it sends, in order between
//! each pair of nodes. That is all that threads, MPI and the simulated network do.
//!
//! The protocol says only how far its partition has *settled*. The rest is supervision, which the first partition's
//! *collector* leads:
//!
//! 1. A node reports what it has settled, with its events before that stamp: when its lead has grown (`lead.rs`),
//!    when the collector asks, and at the end of the stretch.
//! 2. The least stamp that all have reported is the *horizon*. The events before it are merged and shown
//!    (`merge.rs`), and those who wait for it are told. Those who hold it back are asked to report.
//! 3. A model's error counts once its partition has settled past it. That partition tells all to end by the next
//!    microstep. When all have settled so far, every earlier error has been reported too, and the least one wins.
//! 4. To halt, the collector pauses every node and asks for the first instant that it has not begun. The latest
//!    answer becomes the end of the stretch, so no partition has passed it.
//! 5. When all have settled up to the end, the collector sends `Stop`. Each node silences its protocol, sends off
//!    its leftover mail, and answers with the number of packets that it has sent to each node.
//! 6. The collector adds these up, and tells each node its total. A node that has received so many is finished.
//!
//! After step 5 no node sends anything but its answer, so the totals are final, and nothing is in transit to a node
//! that has finished. The ending takes 3(n − 1) packets, besides the leftover mail.

mod all_gather;
mod channels;
mod collector;
pub(crate) mod deal;
mod lead;
mod merge;
mod packet;
mod partitions;

pub(crate) use all_gather::AllGather;
pub(crate) use channels::Channels;
pub(crate) use merge::{Merger, Release};
pub use packet::{Body, Packet, Supervision};
pub use partitions::Partitions;

use crate::engine::{Allowance, sort_events};
use crate::{Engine, Fault, PartitionId, Poll, PoolSettings, Protocol, Setup, Thresholds, Topology, Turn};
use collector::Collector;
use imminent_formalism::kernel::{Envelope, Monitor, RowFormat, Stretch, catch};
use imminent_formalism::{Event, ModelError, RunError, Stamp};
use lead::Lead;
use merge::{Batch, Rows};
use std::sync::Arc;

/// The options that all protocols share.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct NodeSettings {
    /// The bytes of history, unobserved events and mail in flight that all partitions together may hold.
    pub memory_limit: usize,
    /// Whether to watch the size of the process too, for models that do not report their sizes. A node then reads the
    /// clock, so that its packets no longer follow from the schedule alone.
    pub watches_process: bool,
    /// About how many transitions a partition runs between two looks at its packets.
    pub batch: u64,
    /// A thread pool for the steps of each partition.
    pub pool: Option<PoolSettings>,
    /// For the gate.
    #[doc(hidden)]
    pub thresholds: Thresholds,
}

impl NodeSettings {
    /// The same settings for nodes that run in earnest, and so [watch the process](Self::watches_process).
    #[must_use]
    pub fn watching_process(self) -> NodeSettings {
        NodeSettings { watches_process: true, ..self }
    }
}

impl Default for NodeSettings {
    fn default() -> NodeSettings {
        NodeSettings {
            memory_limit: 256 << 20,
            watches_process: false,
            batch: 256,
            pool: None,
            thresholds: Thresholds::default(),
        }
    }
}

/// What a node wants of its driver.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Status {
    /// Another poll.
    Busy,
    /// A packet.
    Blocked,
    /// Nothing: the stretch is over, and no packet for this node is in transit. Every node has this result.
    Finished(Result<Stamp, ModelError>),
}

/// One partition's state machine for one stretch.
pub struct Node<'a, P: Protocol> {
    engine: &'a mut Engine,
    /// It is gone once the stretch is over, or if it has panicked.
    protocol: Option<P>,
    /// Where the protocol waits for the next stretch.
    suspended: Option<&'a mut Option<P>>,
    channels: Channels<P::Control>,
    all_gather: AllGather<P::Control>,
    lead: Lead,
    row_format: Option<RowFormat>,
    /// Only the first partition has one.
    collector: Option<Collector>,
    merger: Merger,

    start: Stamp,
    /// Where the stretch ends, as far as this node knows.
    end: Stamp,
    is_halted: bool,
    /// The next report is due once the partition has settled up to here, however short its lead.
    report_at: Option<Stamp>,
    has_reported_failure: bool,
    ending: Ending,
    /// The first rule that the protocol broke.
    breach: Option<String>,
}

/// What a node has learnt of the end of its stretch. These may come in any order.
#[derive(Default)]
struct Ending {
    result: Option<Result<Stamp, Box<ModelError>>>,
    leftover_mail: Vec<Envelope>,
    total_packets: Option<u64>,
}

/// What drivers call.
impl<'a, P: Protocol> Node<'a, P> {
    fn new(
        id: PartitionId,
        engine: &'a mut Engine,
        topology: Arc<Topology>,
        protocol: &P::Settings,
        settings: NodeSettings,
        stretch: Stretch,
    ) -> Self {
        let partitions = topology.partitions();
        let memory = settings.memory_limit / partitions;
        engine.prepare(stretch);
        if settings.watches_process && !engine.allowance.is_watching() {
            engine.allowance = Allowance::watching(settings.memory_limit);
        }
        let lead = Lead::new(memory, engine.produced_bytes());
        let memory_limit = memory - lead.limit();
        let setup = Setup { partition: id, topology, from: stretch.from, memory_limit, batch: settings.batch.max(1) };
        let mut node = Node {
            engine,
            protocol: None,
            suspended: None,
            channels: Channels::new(id, partitions),
            all_gather: AllGather::new(id, partitions),
            lead,
            row_format: None,
            collector: (id == PartitionId::FIRST).then(|| Collector::new(partitions, stretch)),
            merger: Merger::default(),
            start: stretch.from,
            end: stretch.until,
            is_halted: false,
            report_at: Some(stretch.until),
            has_reported_failure: false,
            ending: Ending::default(),
            breach: None,
        };
        node.guarded(|node| node.protocol = Some(P::new(protocol, setup)));
        node
    }

    /// Lets the protocol inherit from the one in `place`, and leaves it there at the end. Call it before any poll.
    pub fn keep_protocol_in(&mut self, place: &'a mut Option<P>) {
        if let Some(previous) = place.take() {
            self.with_turn(|protocol, _| protocol.inherit(previous));
        }
        self.suspended = Some(place);
    }

    /// Has the node format its own events. Either every node of a stretch does, or none.
    pub fn format_rows_with(&mut self, format: RowFormat) {
        self.row_format = Some(format);
    }

    /// The node's partition.
    pub fn id(&self) -> PartitionId {
        self.channels.own()
    }

    /// The node's engine.
    pub fn engine(&self) -> &Engine {
        self.engine
    }

    /// Everything before this is final in this partition.
    pub fn settled(&self) -> Stamp {
        self.engine.settled()
    }

    /// Takes a packet. Poll afterwards.
    pub fn receive(&mut self, from: PartitionId, packet: Packet<P::Control>) {
        self.channels.note_received(from);
        let Packet { mut mail, events, body } = packet;
        if Fault::MailLostBetweenRuns.is_planted() && self.ending.result.is_some() {
            mail.clear();
        }
        match body {
            Body::Protocol(control) => _ = self.with_turn(|protocol, turn| protocol.handle(from, mail, control, turn)),
            Body::Round(contributions) => self.all_gather.hear(from, contributions, &mut self.channels),
            Body::Supervision(supervision) => self.obey(from, supervision, mail, events),
        }
    }

    /// Does a bounded amount of work. Only the first partition uses `monitor`.
    ///
    /// An error means that the protocol broke a rule or panicked. The driver must then stop the other nodes itself.
    pub fn poll(&mut self, monitor: &mut dyn Monitor) -> Result<Status, RunError> {
        let status = self.poll_unmerged(|| monitor.wants_halt())?;
        if let Some(release) = self.take_release() {
            self.merger.show(release, monitor);
        }
        Ok(status)
    }

    /// Like [`poll`](Self::poll), for a driver that [takes the events](Self::take_release) and merges them itself.
    pub(crate) fn poll_unmerged(&mut self, wants_halt: impl FnOnce() -> bool) -> Result<Status, RunError> {
        let mut poll = Poll::Blocked;
        if self.ending.result.is_none() {
            poll = self.with_turn(P::poll).unwrap_or(Poll::Blocked);
            self.adopt_settled();
            self.review_allowance();
            self.report_progress();
            if let Some(collector) = &mut self.collector {
                collector.poll(wants_halt, &mut self.channels);
            }
        }
        while let Some(packet) = self.channels.take_own() {
            self.receive(self.id(), packet);
            poll = Poll::Busy;
        }
        let result = self.finish_if_quiet();
        if let Some(breach) = self.engine.kernel_failure().map(str::to_owned).or(self.breach.take()) {
            return Err(RunError::Kernel(breach));
        }
        Ok(match (result, poll) {
            (Some(result), _) => Status::Finished(result),
            (None, Poll::Busy) => Status::Busy,
            (None, Poll::Blocked) => Status::Blocked,
        })
    }

    /// The events that have become final, on the first partition.
    pub(crate) fn take_release(&mut self) -> Option<Release> {
        self.collector.as_mut()?.take_release()
    }

    /// The packets to carry away after a poll, each with its receiver.
    pub fn drain_outbox(&mut self) -> impl Iterator<Item = (PartitionId, Packet<P::Control>)> {
        self.channels.drain_outbox()
    }

    /// The emptied batches that this node cannot use, each with its sender. Take them before the outbox.
    pub(crate) fn drain_surplus(&mut self) -> impl Iterator<Item = (PartitionId, Vec<Envelope>)> {
        self.channels.drain_surplus()
    }

    /// Takes back a batch that another node could not use.
    pub(crate) fn take_back(&mut self, batch: Vec<Envelope>) {
        self.channels.take_back(batch);
    }
}

/// Calls of the protocol.
impl<P: Protocol> Node<'_, P> {
    /// Runs code of the protocol, whose panic is a breach.
    #[inline]
    fn guarded<T>(&mut self, call: impl FnOnce(&mut Self) -> T) -> Option<T> {
        match catch(|| call(self)) {
            Ok(value) => Some(value),
            Err(panic) => {
                self.protocol = None;
                self.breach = Some(format!("the protocol of {} panicked: {panic}", self.id()));
                None
            }
        }
    }

    #[inline]
    fn with_turn<T>(&mut self, call: impl FnOnce(&mut P, &mut Turn<'_, P>) -> T) -> Option<T> {
        let is_paused = self.is_halted || self.lead.is_too_long(self.engine.produced_bytes());
        // A protocol runs no step from its turn's end on, so an end at zero pauses it and still lets it answer.
        let end = if is_paused { Stamp::ZERO } else { self.end };
        let with_protocol = |node: &mut Self| {
            let mut turn =
                Turn { engine: node.engine, end, channels: &mut node.channels, all_gather: &mut node.all_gather };
            node.protocol.as_mut().map(|protocol| call(protocol, &mut turn))
        };
        self.guarded(with_protocol).flatten()
    }

    fn review_allowance(&mut self) {
        let produced = self.engine.produced_bytes();
        let allowance = &mut self.engine.allowance;
        allowance.note_held(self.lead.bytes(produced));
        allowance.review();
        self.lead.set_allowance(allowance.bytes());
    }

    /// Checks how far the protocol says that it has settled, and tells the engine.
    fn adopt_settled(&mut self) {
        let Some(settled) = self.with_turn(|protocol, _| protocol.settled()) else { return };
        let before = self.settled();
        let next = self.engine.next().stamp;
        if settled < before || settled > next {
            let id = self.id();
            self.breach = Some(format!("{id} settled {settled:?} after {before:?}, with its next step at {next:?}"));
        }
        self.engine.settle(settled);
    }
}

/// Supervision.
impl<P: Protocol> Node<'_, P> {
    fn obey(&mut self, from: PartitionId, supervision: Supervision, mut mail: Vec<Envelope>, events: Vec<Event>) {
        const MISDIRECTED: &str = "reports go to the first partition";
        match supervision {
            Supervision::Stop(result) => self.stop(result),
            Supervision::Leftover => self.ending.leftover_mail.append(&mut mail),
            Supervision::Stopped(sent) => {
                self.collector.as_mut().expect(MISDIRECTED).hear_stopped(&sent, &mut self.channels);
            }
            Supervision::Total(total) => self.ending.total_packets = Some(total),
            // A node that has given its counts must send nothing more.
            _ if self.ending.result.is_some() => {}
            Supervision::Progress { settled, awaits, failure, rows } => {
                let collector = self.collector.as_mut().expect(MISDIRECTED);
                collector.hear_progress(from, settled, awaits);
                if !events.is_empty() {
                    collector.hear_events(Batch::new(from, events, rows));
                }
                if let Some(failure) = failure {
                    collector.hear_failure(failure);
                }
            }
            // The latest question replaces the others, since an older one may have crossed its answer.
            Supervision::Ask(stamp) => self.report_at = Some(stamp.min(self.end)),
            Supervision::Horizon(horizon) => {
                self.engine.commit_counts_before(horizon);
                self.lead.note_horizon();
            }
            Supervision::EndBy(end) => self.end_by(end),
            Supervision::Halt => {
                self.is_halted = true;
                self.channels.send(PartitionId::FIRST, Supervision::Halted(self.first_unbegun_instant()));
            }
            Supervision::Halted(instant) => {
                self.collector.as_mut().expect(MISDIRECTED).hear_halted(instant, &mut self.channels);
            }
            Supervision::Resume(end) => {
                self.is_halted = false;
                self.end_by(end);
            }
        }
    }

    fn end_by(&mut self, end: Stamp) {
        self.end = self.end.min(end);
        self.report_at = Some(self.report_at.map_or(self.end, |asked| asked.min(self.end)));
    }

    fn first_unbegun_instant(&self) -> Stamp {
        let after_latest = self.engine.latest().map_or(Stamp::ZERO, Stamp::next_instant);
        let unbegun = after_latest.max(self.start);
        if unbegun.microstep() == 0 { unbegun } else { unbegun.next_instant() }
    }

    /// The model's error in this partition, if it has just become final.
    fn new_failure(&self) -> Option<Box<ModelError>> {
        let failure = self.engine.failure().filter(|_| !self.has_reported_failure)?;
        if Fault::SpeculativeErrorReported.is_planted() {
            return Some(Box::new(failure.clone()));
        }
        (failure.stamp < self.settled()).then(|| Box::new(failure.clone()))
    }

    /// The horizon to ask for, if the lead needs one.
    fn newly_awaited(&mut self, settled: Stamp, produced: usize) -> Option<Stamp> {
        let is_paused = self.lead.is_too_long(produced);
        if self.lead.wants_horizon(produced) {
            // An optimistic partition has produced mail far beyond what it has settled.
            let latest = self.engine.latest().filter(|_| P::SETTLES_WHILE_PAUSED);
            let awaited = latest.map_or(settled, |latest| latest.min(self.engine.next().stamp).max(settled));
            self.lead.note_asked(awaited, produced);
            self.engine.counters().memory_stalls += u64::from(is_paused);
            return Some(awaited);
        }
        let next = self.engine.next().stamp;
        (P::SETTLES_WHILE_PAUSED && is_paused && self.lead.lower_awaited(next)).then_some(next)
    }

    /// Tells the collector whatever it should hear.
    fn report_progress(&mut self) {
        if Fault::EmptyPartitionHangs.is_planted() && self.engine.statistics_mut().atomics == 0 {
            return;
        }
        let settled = self.settled();
        let produced = self.engine.produced_bytes();
        let peak = &mut self.engine.statistics_mut().peak_lead_bytes;
        *peak = self.lead.bytes(produced).max(*peak);

        let failure = self.new_failure();
        let awaits = self.newly_awaited(settled, produced);
        let is_due = self.report_at.is_some_and(|stamp| stamp <= settled);
        if failure.is_none() && awaits.is_none() && !is_due {
            return;
        }
        if let Some(failure) = &failure {
            self.has_reported_failure = true;
            self.channels.send_to_all(Supervision::EndBy(failure.stamp.next_microstep()));
        }
        if is_due {
            self.report_at = (settled < self.end).then_some(self.end);
        }
        let mut events: Vec<Event> = self.engine.drain_events(settled).collect();
        sort_events(&mut events);
        let rows = self.row_format.as_mut().map(|format| Box::new(Rows::of(&events, format)));
        let progress = Supervision::Progress { settled, awaits, failure, rows };
        self.channels.send(PartitionId::FIRST, Packet { events, ..progress.into() });
    }

    fn stop(&mut self, result: Result<Stamp, Box<ModelError>>) {
        self.ending.result = Some(result);
        self.channels.stop();
        while let Some(&(to, _)) = self.engine.pending_mail().last() {
            let mail = self.engine.take_mail(to, Vec::new());
            self.channels.send(to, Packet::new(mail, Body::Supervision(Supervision::Leftover)));
        }
        let sent = PartitionId::all(self.channels.partitions()).zip(self.channels.sent().iter().copied());
        let sent = sent.filter(|&(_, count)| count > 0).collect();
        self.channels.send(PartitionId::FIRST, Supervision::Stopped(sent));
    }

    /// Ends the stretch and returns its result, if the last packet has come.
    fn finish_if_quiet(&mut self) -> Option<Result<Stamp, ModelError>> {
        let total = self.ending.total_packets?;
        if self.channels.received().iter().sum::<u64>() < total {
            return None;
        }
        let result = self.ending.result.clone().expect("`Stop` comes before `Total`");
        if let Some(protocol) = self.protocol.take() {
            let suspended = self.guarded(|node| protocol.suspend(node.engine)).flatten();
            if let Some(place) = &mut self.suspended {
                **place = suspended;
            }
        }
        if Fault::CountsPassError.is_planted() {
            self.engine.commit_counts_before(Stamp::NEVER);
        }
        match &result {
            Ok(_) => {
                self.engine.commit_counts_before(Stamp::NEVER);
                for envelope in self.ending.leftover_mail.drain(..) {
                    self.engine.accept(envelope);
                }
            }
            Err(error) => self.engine.revoke_counts_from(error.stamp),
        }
        Some(result.map_err(|error| *error))
    }
}
