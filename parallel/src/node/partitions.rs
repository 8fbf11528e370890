//! The engines of a partitioned simulation between runs. Every driver holds its state in this.

use super::{Node, NodeSettings};
use crate::{Allocation, Engine, PartitionId, Plan, Protocol, Statistics, Topology};
use imminent_formalism::kernel::{Input, Population, Snapshot, Stretch};
use imminent_formalism::{Counts, RunError, Stamp};
use std::sync::Arc;
use std::time::Duration;

/// The engines that one process holds: all of them, or one rank's.
pub struct Partitions {
    engines: Vec<(PartitionId, Engine)>,
    topology: Arc<Topology>,
    settings: NodeSettings,
}

impl Partitions {
    /// Deals a whole simulation into the partitions of `allocation`.
    pub fn new(
        plan: Arc<Plan>,
        allocation: Arc<Allocation>,
        rest: Snapshot,
        settings: NodeSettings,
    ) -> Result<Partitions, RunError> {
        let count = allocation.partitions();
        let populations = Population::regroup(vec![rest.population], count, |id| Some(allocation.owner(id).index()));
        let mut parts: Vec<Snapshot> =
            populations.into_iter().map(|population| Snapshot { population, ..Snapshot::default() }).collect();
        parts[0].counts = rest.counts;
        rest.mail.into_iter().for_each(|mail| parts[allocation.owner(mail.to).index()].mail.push(mail));
        Partitions::of_parts(plan, allocation, PartitionId::all(count).zip(parts).collect(), settings)
    }

    /// Takes up some partitions, each with exactly the atomics and mail that `allocation` gives it.
    pub fn of_parts(
        plan: Arc<Plan>,
        allocation: Arc<Allocation>,
        parts: Vec<(PartitionId, Snapshot)>,
        settings: NodeSettings,
    ) -> Result<Partitions, RunError> {
        let topology = Arc::new(Topology::new(&plan, &allocation));
        let engine = |(id, rest)| {
            Ok((id, Engine::new(plan.clone(), id, Some(allocation.clone()), Some(&topology), rest, settings.pool)?))
        };
        Ok(Partitions { engines: parts.into_iter().map(engine).collect::<Result<_, RunError>>()?, topology, settings })
    }

    /// How the partitions are linked.
    pub fn topology(&self) -> &Arc<Topology> {
        &self.topology
    }

    /// Starts a run: one node for each partition held here, in order.
    pub fn start<P: Protocol>(&mut self, protocol: &P::Settings, run: Stretch) -> Vec<Node<'_, P>> {
        let (topology, settings) = (&self.topology, self.settings);
        self.engines
            .iter_mut()
            .map(|(id, engine)| Node::new(*id, engine, topology.clone(), protocol, settings, run))
            .collect()
    }

    /// Schedules an input for the atomics held here.
    pub fn inject(&mut self, input: &Input) {
        self.engines.iter_mut().for_each(|(_, engine)| engine.inject(input));
    }

    /// The stamp of the next step here.
    pub fn next_stamp(&self) -> Stamp {
        self.engines().map(|engine| engine.next().stamp).min().unwrap_or(Stamp::NEVER)
    }

    /// The committed transitions of the partitions held here.
    pub fn counts(&self) -> Counts {
        let mut counts = Counts::default();
        self.engines().for_each(|engine| counts += engine.counts());
        counts
    }

    /// The atomics held here.
    pub fn populations(&self) -> Vec<&Population> {
        self.engines().map(Engine::population).collect()
    }

    /// What the partitions held here have done.
    pub fn statistics(&self) -> Statistics {
        self.engines().map(|engine| engine.statistics.clone()).collect()
    }

    /// Hands back what is held here, as one simulation at rest.
    pub fn into_snapshot(self) -> Snapshot {
        let (counts, mut mail, mut populations) = (self.counts(), Vec::new(), Vec::new());
        for (_, engine) in self.engines {
            let mut part = engine.into_snapshot();
            mail.append(&mut part.mail);
            populations.push(part.population);
        }
        if populations.len() > 1 {
            populations = Population::regroup(populations, 1, |_| Some(0));
        }
        Snapshot { population: populations.pop().unwrap_or_default(), mail, counts }
    }

    fn engines(&self) -> impl Iterator<Item = &Engine> {
        self.engines.iter().map(|(_, engine)| engine)
    }
}

impl<P: Protocol> Node<'_, P> {
    /// Notes that the driver waited this long for a packet.
    pub fn note_blocked(&mut self, time: Duration) {
        self.engine.statistics.blocked += time;
    }
}
