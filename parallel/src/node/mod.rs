//! One partition during a run: an engine, a protocol, and the supervision that all protocols share.
//!
//! A node is a state machine. A driver feeds it packets, polls it, and carries away what it sends, in
//! order between each pair of nodes. That is all that threads, MPI and the simulated network do.

mod collector;
mod packet;
mod partitions;

pub use packet::{Body, Packet, Supervision};
pub use partitions::Partitions;

use crate::{Engine, Fault, PartitionId, Poll, PoolSettings, Protocol, Setup, Topology, Turn};
use collector::Collector;
use imminent_formalism::kernel::{Monitor, Stretch};
use imminent_formalism::{ModelError, RunError, Stamp};
use std::sync::Arc;

/// Running further ahead than this gains nothing, and leaves the cache.
const MOST_LEAD_BYTES: usize = 4 << 20;
/// A partition asks how far all have come after this share of its lead, so that its ledger stays short.
const ASKS_PER_LEAD: usize = 64;

/// The options that all protocols share.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct NodeSettings {
    /// The bytes of history, unobserved events and mail in flight that all partitions together may hold.
    pub memory_limit: usize,
    /// About how many transitions a partition runs between two looks at its packets.
    pub batch: u64,
    /// A thread pool for the steps of each partition.
    pub pool: Option<PoolSettings>,
}

impl Default for NodeSettings {
    fn default() -> NodeSettings {
        NodeSettings { memory_limit: 256 << 20, batch: 256, pool: None }
    }
}

/// What a node wants of its driver.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Status {
    /// Another poll.
    Busy,
    /// A packet.
    Blocked,
    /// Nothing: the run is over, and no packet for this node is in transit. Every node has this result.
    Finished(Result<Stamp, ModelError>),
}

/// One partition's state machine for one run.
pub struct Node<'a, P: Protocol> {
    id: PartitionId,
    partitions: usize,
    engine: &'a mut Engine,
    /// `None` once the run is over.
    protocol: Option<P>,
    collector: Option<Collector>,
    outbox: Vec<(PartitionId, Packet<P::Control>)>,

    from: Stamp,
    limit: Stamp,
    is_halted: bool,
    /// When the next report is due, whatever has been produced.
    report_at: Option<Stamp>,
    has_announced_failure: bool,

    /// The most that may be produced ahead of the horizon.
    lead_limit: usize,
    /// How much had been produced at the last report that the horizon has reached, and at the one that it has not.
    acknowledged: usize,
    unacknowledged: Option<usize>,

    result: Option<Result<Stamp, Box<ModelError>>>,
    byes: usize,
}

impl<'a, P: Protocol> Node<'a, P> {
    fn new(
        id: PartitionId,
        engine: &'a mut Engine,
        topology: Arc<Topology>,
        protocol: &P::Settings,
        settings: NodeSettings,
        run: Stretch,
    ) -> Self {
        let partitions = topology.partitions();
        let share = settings.memory_limit / partitions;
        let lead_limit = (share / 4).min(MOST_LEAD_BYTES);
        let batch = settings.batch.max(1);
        let setup = Setup { partition: id, topology, from: run.from, memory_limit: share - lead_limit, batch };
        engine.prepare(run);
        Node {
            id,
            partitions,
            protocol: Some(P::new(protocol, setup)),
            collector: (id == PartitionId::FIRST).then(|| Collector::new(partitions, run)),
            outbox: Vec::new(),
            from: run.from,
            limit: run.until,
            is_halted: false,
            report_at: Some(run.until),
            has_announced_failure: false,
            lead_limit,
            acknowledged: engine.produced_bytes(),
            unacknowledged: None,
            result: None,
            byes: 0,
            engine,
        }
    }

    /// The node's partition.
    pub fn id(&self) -> PartitionId {
        self.id
    }

    /// The node's engine.
    pub fn engine(&self) -> &Engine {
        self.engine
    }

    /// Everything before this is final in this partition.
    pub fn settled(&self) -> Stamp {
        self.engine.settled
    }

    /// Takes a packet. Poll afterwards.
    pub fn receive(&mut self, from: PartitionId, packet: Packet<P::Control>) {
        match packet.body {
            Body::Protocol(_) if self.result.is_some() && Fault::MailLostBetweenRuns.is_planted() => {}
            Body::Protocol(control) => {
                let sent = self.outbox.len();
                self.with_turn(|protocol, turn| protocol.handle(from, packet.mail, control, turn));
                if self.result.is_some() {
                    self.outbox.truncate(sent);
                }
            }
            Body::Supervision(Supervision::Bye(result)) => {
                packet.mail.into_iter().for_each(|envelope| _ = self.engine.accept(envelope));
                self.byes += 1;
                self.say_bye(result);
            }
            Body::Supervision(_) if self.result.is_some() => {}
            Body::Supervision(Supervision::Progress { settled, wants_horizon, failure }) => {
                if let Some(collector) = &mut self.collector {
                    collector.progress(from, settled, wants_horizon, failure, packet.events);
                }
            }
            Body::Supervision(Supervision::Halted(unbegun)) => {
                if let Some(collector) = &mut self.collector {
                    collector.halted(unbegun, &mut |to, order| self.outbox.push((to, order.into())));
                }
            }
            // The latest question replaces the others: an older one may have crossed its answer.
            Body::Supervision(Supervision::Ask(stamp)) => self.report_at = Some(stamp.min(self.limit)),
            Body::Supervision(Supervision::Horizon(horizon)) => {
                self.engine.commit_counts_before(horizon);
                self.acknowledged = self.unacknowledged.take().unwrap_or(self.acknowledged);
            }
            Body::Supervision(Supervision::Limit(limit)) => self.lower_limit(limit),
            Body::Supervision(Supervision::Halt) => {
                self.is_halted = true;
                let unbegun = self.engine.latest().map_or(self.from, |latest| latest.next_instant().max(self.from));
                let instant = if unbegun.microstep() == 0 { unbegun } else { unbegun.next_instant() };
                self.outbox.push((PartitionId::FIRST, Supervision::Halted(instant).into()));
            }
            Body::Supervision(Supervision::Resume(limit)) => {
                self.is_halted = false;
                self.lower_limit(limit);
            }
        }
    }

    /// Does a bounded amount of work. Only the first partition uses `monitor`.
    ///
    /// An error means that the protocol broke a rule. The driver must then stop the other nodes itself.
    pub fn poll(&mut self, monitor: &mut dyn Monitor) -> Result<Status, RunError> {
        let mut poll = Poll::Blocked;
        if self.result.is_none() {
            poll = self.with_turn(P::poll).unwrap_or(Poll::Blocked);
            self.supervise();
            let send = &mut |to, order: Supervision| self.outbox.push((to, order.into()));
            if let Some(result) = self.collector.as_mut().and_then(|collector| collector.poll(monitor, send)) {
                self.say_bye(result);
            }
        }
        while let Some(own) = self.outbox.iter().position(|(to, _)| *to == self.id) {
            let (_, packet) = self.outbox.remove(own);
            self.receive(self.id, packet);
            poll = Poll::Busy;
        }
        if let Some(breach) = self.engine.breach.take() {
            return Err(RunError::Kernel(breach));
        }
        Ok(match &self.result {
            Some(result) if self.byes + 1 == self.partitions => {
                let result = result.clone().map_err(|error| *error);
                self.finish(&result);
                Status::Finished(result)
            }
            _ if poll == Poll::Busy => Status::Busy,
            _ => Status::Blocked,
        })
    }

    /// The packets to carry away after a poll, each with its receiver.
    pub fn drain_outbox(&mut self) -> impl Iterator<Item = (PartitionId, Packet<P::Control>)> {
        self.outbox.drain(..)
    }

    fn lead(&self) -> usize {
        self.engine.produced_bytes().saturating_sub(self.acknowledged)
    }

    fn is_too_far_ahead(&self) -> bool {
        self.lead() > self.lead_limit && !Fault::SourceRunsUnbounded.is_planted()
    }

    fn with_turn<T>(&mut self, call: impl FnOnce(&mut P, &mut Turn<'_, P>) -> T) -> Option<T> {
        let limit = if self.is_halted || self.is_too_far_ahead() { Stamp::ZERO } else { self.limit };
        Some(call(self.protocol.as_mut()?, &mut Turn { engine: self.engine, limit, outbox: &mut self.outbox }))
    }

    fn lower_limit(&mut self, limit: Stamp) {
        self.limit = self.limit.min(limit);
        self.report_at = Some(self.report_at.map_or(self.limit, |asked| asked.min(self.limit)));
    }

    /// Checks the protocol's word, and tells the first partition whatever it is waiting to hear.
    fn supervise(&mut self) {
        let (id, engine) = (self.id, &mut *self.engine);
        let settled = self.protocol.as_ref().map_or(engine.settled, P::settled);
        if settled < engine.settled || settled > engine.position().stamp {
            let (before, next) = (engine.settled, engine.position().stamp);
            engine.breach = Some(format!("{id} settled {settled:?} after {before:?}, with its next step at {next:?}"));
        }
        engine.settled = settled;

        let is_final = |error: &&ModelError| settled > error.stamp || Fault::SpeculativeErrorReported.is_planted();
        let failure = engine.failure().filter(is_final).filter(|_| !self.has_announced_failure).cloned().map(Box::new);
        if let Some(error) = &failure {
            self.has_announced_failure = true;
            let limit = Supervision::Limit(error.stamp.next_microstep());
            self.outbox.extend(PartitionId::all(self.partitions).map(|to| (to, limit.clone().into())));
        }

        let lead = self.lead();
        self.engine.statistics.peak_lead_bytes = self.engine.statistics.peak_lead_bytes.max(lead);
        let wants_horizon = self.unacknowledged.is_none() && lead > self.lead_limit / ASKS_PER_LEAD;
        let is_due = self.report_at.is_some_and(|stamp| settled >= stamp);
        let is_mute = Fault::EmptyPartitionHangs.is_planted() && self.engine.statistics.atomics == 0;
        if (wants_horizon || is_due || failure.is_some()) && !is_mute {
            if is_due {
                self.report_at = (settled < self.limit).then_some(self.limit);
            }
            if wants_horizon {
                self.unacknowledged = Some(self.engine.produced_bytes());
                self.engine.counters().memory_stalls += u64::from(lead > self.lead_limit);
            }
            let mut packet = Packet::from(Supervision::Progress { settled, wants_horizon, failure });
            packet.events.extend(self.engine.drain_events(settled));
            self.outbox.push((PartitionId::FIRST, packet));
        }
    }

    /// Sends every other node a last packet, with the mail for after the end of the run.
    fn say_bye(&mut self, result: Result<Stamp, Box<ModelError>>) {
        if self.result.is_none() {
            for to in PartitionId::all(self.partitions).filter(|&to| to != self.id) {
                let packet = Packet { mail: self.engine.outboxes.take(to), ..Supervision::Bye(result.clone()).into() };
                self.outbox.push((to, packet));
            }
            self.result = Some(result);
        }
    }

    fn finish(&mut self, result: &Result<Stamp, ModelError>) {
        if let Some(protocol) = self.protocol.take() {
            protocol.finish(self.engine);
        }
        match result {
            Err(error) if !Fault::CountsPassError.is_planted() => self.engine.revoke_counts_from(error.stamp),
            _ => self.engine.commit_counts_before(Stamp::NEVER),
        }
    }
}
