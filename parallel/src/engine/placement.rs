//! An engine's place in a simulation: the routes, and who owns each atomic.

use crate::{Allocation, PartitionId, Plan, PoolSettings, Thresholds, Topology};
use imminent_formalism::executor::{Listeners, Members, Surroundings};
use imminent_formalism::structure::FamilyId;
use imminent_formalism::{AtomicId, PortId, Time};
use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

#[derive(Clone)]
pub(crate) struct Placement {
    pub(crate) plan: Arc<Plan>,
    pub(crate) partition: PartitionId,
    /// `None` if the engine has the whole model, and runs under no protocol.
    pub(crate) peers: Option<Peers>,
    pub(crate) pool: Option<PoolSettings>,
    pub(crate) thresholds: Thresholds,
}

/// How a model is divided among partitions.
#[derive(Clone)]
pub(crate) struct Peers {
    pub(crate) allocation: Arc<Allocation>,
    pub(crate) topology: Arc<Topology>,
}

impl Placement {
    pub(super) fn partitions(&self) -> usize {
        self.peers.as_ref().map_or(1, |peers| peers.allocation.partitions())
    }

    #[inline]
    pub(super) fn owner(&self, atomic: AtomicId) -> PartitionId {
        self.peers.as_ref().map_or(self.partition, |peers| peers.allocation.owner(atomic))
    }

    /// The least delay of a link that leaves the partition, if one does.
    pub(super) fn least_outbound_delay(&self) -> Option<Time> {
        self.peers.as_ref()?.topology.outbound(self.partition).iter().map(|&(_, delay)| delay).min()
    }

    /// The members of a family in each partition.
    pub(super) fn members_by_partition(&self, family: FamilyId) -> Vec<Members> {
        let model = self.plan.model();
        match &self.peers {
            Some(peers) => peers.allocation.members_by_partition(model, family),
            None => vec![Members::all(model.family(family).count)],
        }
    }

    /// What a share of `family` must be told.
    pub(super) fn surroundings(&self, family: FamilyId) -> Surroundings {
        let ports = self.plan.model().family(family).ports.outputs().len();
        let listeners = (0..ports).map(|port| self.listeners(family, PortId::new(port))).collect();
        Surroundings { partitions: self.members_by_partition(family).into(), listeners }
    }

    fn listeners(&self, family: FamilyId, port: PortId) -> Listeners {
        let count = self.plan.model().family(family).count;
        let senders = |to_root: bool| {
            let routes = self.plan.port_routes(family, port).iter();
            let routes =
                routes.filter(|route| route.leaves_root() == to_root && !self.plan.is_carried(family, port, route));
            // `None` is a route that serves all members.
            let Some(mut members) = routes.map(|route| route.member).collect::<Option<Vec<u32>>>() else {
                return Members::all(count);
            };
            members.sort_unstable();
            members.dedup();
            members.into_iter().collect()
        };
        Listeners { linked: senders(false), observed: senders(true) }
    }
}

/// For each family that has had a broadcast: the partitions that hold members of it, each with its first.
#[derive(Default)]
pub(super) struct Holders(HashMap<FamilyId, Arc<[(PartitionId, AtomicId)]>>);

impl Holders {
    pub(super) fn of(&mut self, family: FamilyId, placement: &Placement) -> Arc<[(PartitionId, AtomicId)]> {
        let find = || {
            let mut firsts = BTreeMap::new();
            for atomic in placement.plan.model().family(family).ids() {
                firsts.entry(placement.owner(atomic)).or_insert(atomic);
            }
            firsts.into_iter().collect()
        };
        self.0.entry(family).or_insert_with(find).clone()
    }
}
