//! The engines of a partitioned simulation between runs. Every driver holds its state in this.

use super::deal::{choose_layout, deal};
use super::{Node, NodeSettings};
use crate::engine::{Peers, Placement};
use crate::sync::Crew;
use crate::{Allocation, Engine, PartitionId, Plan, Protocol, Statistics, Topology};
use imminent_formalism::kernel::{AtomicStates, Input, Snapshot, Stretch};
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
        snapshot: Snapshot,
        settings: NodeSettings,
    ) -> Result<Partitions, RunError> {
        Partitions::built_by(None, plan, allocation, snapshot, settings)
    }

    /// Like [`new`](Self::new). With a crew, each partition's engine is built on the thread that will run it.
    pub(crate) fn built_by(
        crew: Option<&mut Crew>,
        plan: Arc<Plan>,
        allocation: Arc<Allocation>,
        mut snapshot: Snapshot,
        settings: NodeSettings,
    ) -> Result<Partitions, RunError> {
        choose_layout(&mut snapshot, plan.model(), &settings.thresholds);
        let parts = PartitionId::all(allocation.partitions()).zip(deal(snapshot, plan.model(), &allocation)).collect();
        Partitions::take_up(crew, plan, allocation, parts, settings)
    }

    /// Takes up some partitions, each with exactly the atomics and mail that `allocation` gives it.
    pub fn of_parts(
        plan: Arc<Plan>,
        allocation: Arc<Allocation>,
        mut parts: Vec<(PartitionId, Snapshot)>,
        settings: NodeSettings,
    ) -> Result<Partitions, RunError> {
        for (_, part) in &mut parts {
            choose_layout(part, plan.model(), &settings.thresholds);
        }
        Partitions::take_up(None, plan, allocation, parts, settings)
    }

    fn take_up(
        crew: Option<&mut Crew>,
        plan: Arc<Plan>,
        allocation: Arc<Allocation>,
        mut parts: Vec<(PartitionId, Snapshot)>,
        settings: NodeSettings,
    ) -> Result<Partitions, RunError> {
        let topology = Arc::new(Topology::new(&plan, &allocation));
        let peers = Peers { allocation, topology: topology.clone() };
        let NodeSettings { pool, thresholds, .. } = settings;
        let engine = |(partition, snapshot)| {
            let placement = Placement { plan: plan.clone(), partition, peers: Some(peers.clone()), pool, thresholds };
            Ok((partition, Engine::new(placement, snapshot)?))
        };
        let engines: Result<_, RunError> = match crew {
            None => parts.into_iter().map(engine).collect(),
            Some(crew) => {
                let first = parts.remove(0);
                let (others, own) = crew.run(parts, engine, || engine(first))?;
                std::iter::once(own).chain(others).collect()
            }
        };
        Ok(Partitions { engines: engines?, topology, settings })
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

    /// The latest step that the partitions held here have run.
    pub fn last_step(&self) -> Stamp {
        self.engines().map(Engine::last_step).max().unwrap_or(Stamp::ZERO)
    }

    /// The committed transitions of the partitions held here.
    pub fn counts(&self) -> Counts {
        let mut counts = Counts::default();
        self.engines().for_each(|engine| counts += engine.counts());
        counts
    }

    /// The atomics held here.
    pub fn populations(&self) -> Vec<&dyn AtomicStates> {
        self.engines().flat_map(Engine::populations).collect()
    }

    /// What the partitions held here have done.
    pub fn statistics(&self) -> Statistics {
        self.engines().map(Engine::statistics).collect()
    }

    /// Hands back what is held here, as one simulation at rest.
    pub fn into_snapshot(self) -> Snapshot {
        Snapshot::join(self.engines.into_iter().map(|(_, engine)| engine.into_snapshot()).collect())
    }

    fn engines(&self) -> impl Iterator<Item = &Engine> {
        self.engines.iter().map(|(_, engine)| engine)
    }
}

impl<P: Protocol> Node<'_, P> {
    /// Notes that the driver waited this long for a packet.
    pub fn note_blocked(&mut self, time: Duration) {
        self.engine.statistics_mut().blocked += time;
    }
}
