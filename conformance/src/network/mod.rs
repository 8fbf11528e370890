//! The simulated network: a driver that runs any protocol on one thread, under a chosen schedule.

mod explore;
mod invariants;
mod moves;
mod schedule;
mod traffic;
mod world;

pub use explore::Enumeration;
pub(crate) use explore::Search;
pub(crate) use moves::GIVEN_UP;
pub use schedule::Schedule;
pub(crate) use schedule::{Chooser, Follower, Weather};
pub use traffic::Traffic;

use imminent_formalism::kernel::{AtomicStates, Input, Monitor, Simulator, Snapshot, Stretch};
use imminent_formalism::{Counts, RunError, Stamp};
use imminent_parallel::{
    Allocation, Instrumented, NodeSettings, Packet, PartitionId, Partitions, Plan, Protocol, Statistics,
};
use moves::Network;
use std::sync::Arc;

type Relay<C> = Box<dyn FnMut(PartitionId, PartitionId, Packet<C>) -> Result<Packet<C>, String> + Send>;

/// A kernel that runs the protocol `P` on a simulated network.
///
/// Packets between two partitions keep their order and take any time. After every move it checks that no
/// settled stamp has fallen, passed a step that has yet to run or passed mail in transit, and that events
/// are reported once, when they are final. A breach, a deadlock or a livelock is a [`RunError::Kernel`].
pub struct Simulated<P: Protocol> {
    partitions: Partitions,
    protocol: P::Settings,
    /// Each partition's protocol between two stretches.
    suspended: Vec<Option<P>>,
    chooser: Box<dyn Chooser>,
    relay: Relay<P::Control>,
}

impl<P: Protocol> Simulated<P> {
    /// Takes up a simulation, as [`Threaded::new`](imminent_parallel::Threaded::new) does.
    pub fn new(
        plan: Arc<Plan>,
        allocation: Arc<Allocation>,
        rest: Snapshot,
        protocol: P::Settings,
        settings: NodeSettings,
        schedule: Schedule,
    ) -> Result<Self, RunError> {
        let suspended = (0..allocation.partitions()).map(|_| None).collect();
        let partitions = Partitions::new(plan, allocation, rest, settings)?;
        let (chooser, relay) = (Box::new(Follower::new(schedule)), Box::new(|_, _, packet| Ok(packet)));
        Ok(Simulated { partitions, protocol, suspended, chooser, relay })
    }

    /// Passes every packet, with its sender and receiver, through `relay`: to count it, or to encode and
    /// decode it. An error ends the run.
    #[must_use]
    pub fn relayed(
        self,
        relay: impl FnMut(PartitionId, PartitionId, Packet<P::Control>) -> Result<Packet<P::Control>, String>
        + Send
        + 'static,
    ) -> Self {
        Simulated { relay: Box::new(relay), ..self }
    }

    pub(crate) fn steered(self, chooser: impl Chooser + 'static) -> Self {
        Simulated { chooser: Box::new(chooser), ..self }
    }
}

impl<P: Protocol> Simulator for Simulated<P> {
    fn inject(&mut self, input: &Input) {
        self.partitions.inject(input);
    }

    fn run(&mut self, run: Stretch, monitor: &mut dyn Monitor) -> Result<Stamp, RunError> {
        let mut nodes = self.partitions.start::<P>(&self.protocol, run);
        for (node, place) in nodes.iter_mut().zip(&mut self.suspended) {
            node.keep_protocol_in(place);
        }
        Network::new(nodes, run.from, &mut self.relay).run(&mut *self.chooser, monitor)
    }

    fn next_stamp(&mut self) -> Stamp {
        self.partitions.next_stamp()
    }

    fn last_step(&self) -> Stamp {
        self.partitions.last_step()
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

impl<P: Protocol> Instrumented for Simulated<P> {
    fn statistics(&self) -> Statistics {
        self.partitions.statistics()
    }
}
