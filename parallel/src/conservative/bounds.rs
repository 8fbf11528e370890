//! From one round's reports to each partition's earliest input.
//!
//! A partition's earliest output is the lesser of its own, and what its earliest input could cause. Its
//! earliest input is the least of its senders' earliest outputs plus the link's delay. The greatest
//! solution is a shortest-path problem.

use crate::engine::Outlook;
use crate::{Fault, PartitionId, Phase, Topology};
use imminent_formalism::{Stamp, Time};
use serde::{Deserialize, Serialize};
use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// What a partition says of itself in a round.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Report {
    pub(super) partition: PartitionId,
    /// Its next half step.
    pub(super) position: Phase,
    pub(super) outlook: Outlook,
    /// The mail that leaves with this report: each receiver, and its earliest arrival.
    pub(super) sent: Vec<(PartitionId, Stamp)>,
}

/// What a partition may do until the next round.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Grant {
    /// No further message arrives before this, unless the partition itself causes it.
    pub(super) bound: Stamp,
    /// What it causes comes back at least this long after its own message arrives.
    pub(super) echo: Time,
    /// The least position in the round. Whoever is there can always move.
    pub(super) floor: Phase,
}

/// A time with the partition whose own schedule or mail set it.
type Blamed = (Stamp, PartitionId);

/// The reports of one round, and room to solve them.
pub(super) struct Bounds {
    /// By partition; `None` for those outside the round.
    outlooks: Vec<Option<Outlook>>,
    floor: Phase,
    inputs: Vec<Blamed>,
    frontier: BinaryHeap<Reverse<(Blamed, PartitionId)>>,
    outputs: Vec<Stamp>,
}

impl Bounds {
    pub(super) fn new(partitions: usize) -> Bounds {
        Bounds {
            outlooks: vec![None; partitions],
            floor: Phase::NEVER,
            inputs: Vec::new(),
            frontier: BinaryHeap::new(),
            outputs: Vec::new(),
        }
    }

    /// Solves a round, and passes the grant of each `wanted` partition to `grant`.
    pub(super) fn solve(
        &mut self,
        topology: &Topology,
        reports: &[Report],
        wanted: impl Iterator<Item = PartitionId>,
        mut grant: impl FnMut(PartitionId, Grant),
    ) {
        self.read(reports);
        self.propagate(topology, None);
        let inputs = self.inputs.clone();
        for partition in wanted {
            let (mut bound, blamed) = inputs[partition.index()];
            // A partition need not fear its own messages before it sends any, as it then knows.
            if blamed == partition && bound != Stamp::NEVER {
                self.propagate(topology, Some(partition));
                bound = self.inputs[partition.index()].0;
            }
            let last_hops = topology.inbound(partition).iter().filter_map(|&(from, delay)| {
                let outlook = self.outlooks[from.index()].filter(|_| topology.on_one_cycle(from, partition))?;
                Some(outlook.lookahead.saturating_add(delay))
            });
            grant(partition, Grant { bound, echo: last_hops.min().unwrap_or(Time::INFINITY), floor: self.floor });
        }
    }

    fn read(&mut self, reports: &[Report]) {
        reports.iter().for_each(|report| self.outlooks[report.partition.index()] = Some(report.outlook));
        self.floor = reports.iter().map(|report| report.position).min().unwrap_or(Phase::NEVER);
        let in_transit = reports.iter().flat_map(|report| &report.sent);
        for &(to, arrival) in in_transit.filter(|_| !Fault::WindowMissesTransit.is_planted()) {
            if let Some(outlook) = &mut self.outlooks[to.index()] {
                *outlook = outlook.including(arrival);
                self.floor = self.floor.min(Phase::output(arrival));
            }
        }
    }

    /// Dijkstra's algorithm from every partition's own earliest output, except that of `silent`.
    fn propagate(&mut self, topology: &Topology, silent: Option<PartitionId>) {
        self.inputs.clear();
        self.inputs.resize(self.outlooks.len(), (Stamp::NEVER, PartitionId::FIRST));
        self.outputs.clear();
        for (partition, outlook) in PartitionId::all(self.outlooks.len()).zip(&self.outlooks) {
            let output = outlook.filter(|_| silent != Some(partition)).map_or(Stamp::NEVER, |outlook| outlook.output);
            self.outputs.push(output);
            self.frontier.extend((output != Stamp::NEVER).then_some(Reverse(((output, partition), partition))));
        }
        while let Some(Reverse(((output, blamed), from))) = self.frontier.pop() {
            if output > self.outputs[from.index()] {
                continue;
            }
            for &(to, delay) in topology.outbound(from) {
                let arrival = output.after_delay(delay).unwrap_or(Stamp::NEVER);
                let Some(outlook) = self.outlooks[to.index()].filter(|_| arrival < self.inputs[to.index()].0) else {
                    continue;
                };
                self.inputs[to.index()] = (arrival, blamed);
                let woken = outlook.given(arrival);
                if woken < self.outputs[to.index()] && silent != Some(to) && !Fault::IdleNeverWoken.is_planted() {
                    self.outputs[to.index()] = woken;
                    self.frontier.push(Reverse(((woken, blamed), to)));
                }
            }
        }
    }
}
