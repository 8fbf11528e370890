//! From one round's reports to each partition's earliest input time (EIT).
//!
//! 1. Each partition starts with the earliest output time (EOT) that it reported.
//! 2. Mail that left with the reports is input for its receiver, and may lower the receiver's EOT.
//! 3. A partition's EOT plus a link's delay is a possible input for the link's receiver. That input plus the
//!    receiver's lookahead is a possible output of the receiver, and so on. Dijkstra's algorithm follows these
//!    chains, and the least input that it finds for a partition is the partition's EIT.
//! 4. Where a partition's EIT comes from a chain that starts at its own EOT, the search is repeated without that
//!    start. The partition will know when it really sends, and guards against the answers by the echo rule of
//!    `window.rs`.
//!
//! This is right because every future message has a chain of causes that starts at a scheduled event or at mail in
//! transit, and each link of the chain takes at least its delay and its sender's lookahead. So no message arrives
//! before the shortest path does. Distances between partitions were first used so by Lubachevsky ("Efficient
//! distributed event-driven simulations of multiple-loop networks", 1989) and by Ayani ("A parallel simulation
//! scheme based on the distance between objects", 1989).

use crate::engine::EarliestOutput;
use crate::{Fault, PartitionId, Phase, Topology};
use imminent_formalism::{Stamp, Time};
use serde::{Deserialize, Serialize};
use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// What a partition says of itself in a round.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Report {
    pub(super) partition: PartitionId,
    /// The earliest half step that it may have to run.
    pub(super) next: Phase,
    pub(super) eot: EarliestOutput,
    /// The mail that leaves with this report: each receiver, and its earliest arrival.
    pub(super) sent: Vec<(PartitionId, Stamp)>,
}

/// What a partition may do until the next round.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Grant {
    /// No further message arrives before this, unless the partition itself causes it.
    pub(super) eit: Stamp,
    /// What it causes comes back at least this long after its own message arrives.
    pub(super) echo: Time,
    /// The earliest half step of any partition in the round. Whoever has it can always run it.
    pub(super) slowest: Phase,
}

/// The earliest end of the chains of messages that lead to some partition.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Chain {
    end: Stamp,
    /// The partition whose own schedule or mail starts the chain.
    origin: PartitionId,
}

impl Chain {
    const NONE: Chain = Chain { end: Stamp::NEVER, origin: PartitionId::FIRST };
}

/// The solution of one round. It is kept from round to round for the sake of its buffers.
#[derive(Default)]
pub(super) struct Grants {
    /// By partition. Those outside the round have none.
    eots: Vec<Option<EarliestOutput>>,
    slowest: Option<Phase>,
    from_all: ShortestPaths,
    from_others: ShortestPaths,
}

impl Grants {
    /// Solves a round.
    pub(super) fn solve<'a>(&mut self, topology: &Topology, reports: impl Iterator<Item = &'a Report> + Clone) {
        self.eots.clear();
        self.eots.resize(topology.partitions(), None);
        let mut slowest = Phase::NEVER;
        for report in reports.clone() {
            self.eots[report.partition.index()] = Some(report.eot);
            slowest = slowest.min(report.next);
        }
        for &(to, arrival) in reports.flat_map(|report| &report.sent) {
            if Fault::WindowMissesTransit.is_planted() {
                continue;
            }
            if let Some(eot) = &mut self.eots[to.index()] {
                *eot = eot.including(arrival);
                slowest = slowest.min(Phase::output(arrival));
            }
        }
        self.slowest = Some(slowest);
        self.from_all.search(topology, &self.eots, None);
    }

    /// A partition's grant in the round that was last solved.
    pub(super) fn of(&mut self, topology: &Topology, partition: PartitionId) -> Grant {
        let mut input = self.from_all.inputs[partition.index()];
        if input.origin == partition && input.end != Stamp::NEVER {
            self.from_others.search(topology, &self.eots, Some(partition));
            input = self.from_others.inputs[partition.index()];
        }
        let slowest = self.slowest.expect("a round has been solved");
        Grant { eit: input.end, echo: self.echo(topology, partition), slowest }
    }

    /// The least time that the last link of a cycle takes, with the lookahead of that link's sender.
    fn echo(&self, topology: &Topology, partition: PartitionId) -> Time {
        let mut echo = Time::INFINITY;
        for &(from, delay) in topology.inbound(partition) {
            if let Some(eot) = self.eots[from.index()]
                && topology.on_one_cycle(from, partition)
            {
                echo = echo.min(eot.lookahead.saturating_add(delay));
            }
        }
        echo
    }
}

/// Dijkstra's algorithm on the graph of partitions.
#[derive(Default)]
struct ShortestPaths {
    /// By partition: its earliest input so far.
    inputs: Vec<Chain>,
    /// By partition: its earliest output so far.
    outputs: Vec<Stamp>,
    /// Outputs whose links have not been followed, each with its sender.
    queue: BinaryHeap<Reverse<(Chain, PartitionId)>>,
}

impl ShortestPaths {
    /// Follows the chains from every partition's EOT. No chain starts at `silent` or passes through it.
    fn search(&mut self, topology: &Topology, eots: &[Option<EarliestOutput>], silent: Option<PartitionId>) {
        self.inputs.clear();
        self.inputs.resize(eots.len(), Chain::NONE);
        self.outputs.clear();
        self.outputs.resize(eots.len(), Stamp::NEVER);
        for (partition, eot) in PartitionId::all(eots.len()).zip(eots) {
            if let Some(eot) = eot
                && silent != Some(partition)
            {
                self.lower_output(partition, Chain { end: eot.output, origin: partition });
            }
        }
        while let Some(Reverse((output, from))) = self.queue.pop() {
            let is_superseded = output.end > self.outputs[from.index()];
            if is_superseded {
                continue;
            }
            for &(to, delay) in topology.outbound(from) {
                let Some(eot) = eots[to.index()] else { continue };
                let arrival = output.end.after_delay(delay).unwrap_or(Stamp::NEVER);
                if arrival >= self.inputs[to.index()].end {
                    continue;
                }
                self.inputs[to.index()] = Chain { end: arrival, ..output };
                if Fault::IdleNeverWoken.is_planted() {
                    continue;
                }
                if silent != Some(to) {
                    self.lower_output(to, Chain { end: eot.given(arrival), ..output });
                }
            }
        }
    }

    fn lower_output(&mut self, partition: PartitionId, output: Chain) {
        if output.end < self.outputs[partition.index()] {
            self.outputs[partition.index()] = output.end;
            self.queue.push(Reverse((output, partition)));
        }
    }
}
