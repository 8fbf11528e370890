//! The forecasting driver: the real nodes on one thread, over a simulated network with a virtual clock.
//!
//! 1. Each node has a clock of its own. The node that can act at the earliest virtual time goes next.
//! 2. It takes the packets that have arrived by then and is polled. Its clock moves on by the time that this took.
//! 3. What it sent arrives a fixed latency later. A node that is blocked sleeps until its next packet arrives.
//!
//! A packet always arrives after the poll that sent it began, so no node acts before it has all its packets. The
//! nodes thus see what they would see with a core each, if every core were as fast as this one and shared nothing.

use crate::{Instrumented, Node, Packet, PartitionId, Partitions, Protocol, Statistics, Status};
use imminent_formalism::kernel::{AtomicStates, Input, Monitor, Simulator, Snapshot, Stretch};
use imminent_formalism::{Counts, ModelError, RunError, Stamp};
use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

/// Where the virtual time of some stretches went.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct TimeSpent {
    /// The virtual time until the last node had finished.
    pub elapsed: Duration,
    /// The part of it that packets were under way, on the chain of polls and packets that took the longest.
    pub latency: Duration,
    /// The time of each partition's polls.
    pub busy: Vec<Duration>,
}

/// A kernel that runs the protocol `P` on the calling thread, and works out how long a core for each partition
/// would have taken.
pub struct Timed<P: Protocol> {
    partitions: Partitions,
    protocol: P::Settings,
    /// Each partition's protocol between two stretches.
    suspended: Vec<Option<P>>,
    latency: Duration,
    spent: Arc<Mutex<TimeSpent>>,
}

impl<P: Protocol> Timed<P> {
    /// A kernel whose packets take `latency`, and which adds each stretch to `spent`.
    pub fn new(partitions: Partitions, protocol: P::Settings, latency: Duration, spent: Arc<Mutex<TimeSpent>>) -> Self {
        let suspended = (0..partitions.topology().partitions()).map(|_| None).collect();
        Timed { partitions, protocol, suspended, latency, spent }
    }
}

/// A virtual time, and how much of the longest chain that leads to it was latency.
#[derive(Clone, Copy, Default)]
struct Clock {
    now: Duration,
    latency: Duration,
}

struct Station<'a, P: Protocol> {
    node: Node<'a, P>,
    clock: Clock,
    busy: Duration,
    /// The packets on their way here, by their arrival and then in the order of sending.
    inbound: BTreeMap<(Duration, u64), Transit<P::Control>>,
    /// When it next acts, unless it waits for a packet that has not been sent.
    due: Option<Duration>,
    result: Option<Result<Stamp, ModelError>>,
}

struct Transit<Control> {
    from: PartitionId,
    arrival: Clock,
    packet: Packet<Control>,
}

struct Network<'a, P: Protocol> {
    stations: Vec<Station<'a, P>>,
    /// Each station that is due, with its time.
    agenda: BTreeSet<(Duration, PartitionId)>,
    latency: Duration,
    packets_sent: u64,
}

impl<P: Protocol> Station<'_, P> {
    /// Sleeps until `time`, takes the packets that have arrived, and polls.
    fn act(&mut self, time: Duration, monitor: &mut dyn Monitor) -> Result<Status, RunError> {
        if time > self.clock.now {
            self.node.note_blocked(time - self.clock.now);
            let (_, waker) = self.inbound.first_key_value().expect("only a packet wakes a node");
            self.clock = waker.arrival;
        }
        let start = Instant::now();
        while let Some(entry) = self.inbound.first_entry()
            && entry.get().arrival.now <= time
        {
            let Transit { from, packet, .. } = entry.remove();
            self.node.receive(from, packet);
        }
        let status = self.node.poll(monitor);
        let taken = start.elapsed();
        self.clock.now += taken;
        self.busy += taken;
        status
    }
}

impl<'a, P: Protocol> Network<'a, P> {
    fn new(nodes: Vec<Node<'a, P>>, latency: Duration) -> Self {
        let agenda = nodes.iter().map(|node| (Duration::ZERO, node.id())).collect();
        let station = |node| Station {
            node,
            clock: Clock::default(),
            busy: Duration::ZERO,
            inbound: BTreeMap::new(),
            due: Some(Duration::ZERO),
            result: None,
        };
        Network { stations: nodes.into_iter().map(station).collect(), agenda, latency, packets_sent: 0 }
    }

    fn run(&mut self, monitor: &mut dyn Monitor) -> Result<Stamp, RunError> {
        let mut sent = Vec::new();
        while let Some((time, id)) = self.agenda.pop_first() {
            let station = &mut self.stations[id.index()];
            station.due = None;
            let status = station.act(time, monitor)?;
            sent.extend(station.node.drain_outbox());
            let clock = station.clock;
            let next = match status {
                Status::Busy => Some(clock.now),
                Status::Blocked => station.inbound.keys().next().map(|&(arrival, _)| arrival),
                Status::Finished(result) => {
                    station.result = Some(result);
                    None
                }
            };
            if let Some(time) = next {
                self.wake(id, time);
            }
            let arrival = Clock { now: clock.now + self.latency, latency: clock.latency + self.latency };
            for (to, packet) in sent.drain(..) {
                self.packets_sent += 1;
                let transit = Transit { from: id, arrival, packet };
                self.stations[to.index()].inbound.insert((arrival.now, self.packets_sent), transit);
                self.wake(to, arrival.now);
            }
        }
        let result = self.stations[PartitionId::FIRST.index()].result.take();
        Ok(result.ok_or_else(|| RunError::Kernel("deadlock: all wait, and nothing is in transit".to_owned()))??)
    }

    /// Has a station act at `time`, or as soon after it as its present poll ends, unless it is due earlier.
    fn wake(&mut self, id: PartitionId, time: Duration) {
        let station = &mut self.stations[id.index()];
        let time = time.max(station.clock.now);
        if station.due.is_some_and(|due| due <= time) {
            return;
        }
        if let Some(later) = station.due.replace(time) {
            self.agenda.remove(&(later, id));
        }
        self.agenda.insert((time, id));
    }

    fn add_to(&self, spent: &mut TimeSpent) {
        let last = self.stations.iter().map(|station| station.clock).max_by_key(|clock| clock.now).unwrap_or_default();
        spent.elapsed += last.now;
        spent.latency += last.latency;
        spent.busy.resize(self.stations.len(), Duration::ZERO);
        for (sum, station) in spent.busy.iter_mut().zip(&self.stations) {
            *sum += station.busy;
        }
    }
}

impl<P: Protocol> Simulator for Timed<P> {
    fn inject(&mut self, input: &Input) {
        self.partitions.inject(input);
    }

    fn run(&mut self, stretch: Stretch, monitor: &mut dyn Monitor) -> Result<Stamp, RunError> {
        let mut nodes = self.partitions.start::<P>(&self.protocol, stretch);
        for (node, place) in nodes.iter_mut().zip(&mut self.suspended) {
            node.keep_protocol_in(place);
        }
        let mut network = Network::new(nodes, self.latency);
        let result = network.run(monitor);
        network.add_to(&mut self.spent.lock().unwrap_or_else(PoisonError::into_inner));
        result
    }

    fn next_stamp(&mut self) -> Stamp {
        self.partitions.next_stamp()
    }

    fn counts(&self) -> Counts {
        self.partitions.counts()
    }

    fn populations(&self) -> Vec<&dyn AtomicStates> {
        self.partitions.populations()
    }

    fn into_snapshot(self: Box<Self>) -> Snapshot {
        self.partitions.into_snapshot()
    }
}

impl<P: Protocol> Instrumented for Timed<P> {
    fn statistics(&self) -> Statistics {
        self.partitions.statistics()
    }
}
