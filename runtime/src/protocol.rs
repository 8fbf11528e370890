//! Protocols without their types, so that every driver treats the built-in ones and the registered ones alike.

use crate::{Error, Kernel, Options};
use imminent_formalism::RunError;
use imminent_formalism::kernel::{Monitor, Snapshot, Stretch};
use imminent_optimistic::{Settings, TimeWarp};
use imminent_parallel::conservative::{Cmb, Glm, Lbts};
use imminent_parallel::{
    Allocation, Instrumented, Node, NodeSettings, Packet, PartitionId, Partitions, Plan, Protocol, Status, Threaded,
    TimeSpent, Timed,
};
use std::sync::{Arc, Mutex, PoisonError, RwLock};
use std::time::Duration;

/// A protocol with its settings.
pub trait AnyProtocol: Send + Sync {
    /// A kernel with a thread for each partition.
    fn on_threads(
        &self,
        plan: Arc<Plan>,
        allocation: Arc<Allocation>,
        snapshot: Snapshot,
        settings: NodeSettings,
    ) -> Result<Box<dyn Instrumented>, RunError>;

    /// A kernel for a forecast.
    fn on_virtual_clock(
        &self,
        partitions: Partitions,
        latency: Duration,
        spent: Arc<Mutex<TimeSpent>>,
    ) -> Box<dyn Instrumented>;

    /// The protocol of a process that holds one partition.
    fn on_rank(&self) -> Box<dyn RankProtocol>;
}

/// One partition's protocol from stretch to stretch.
pub trait RankProtocol: Send {
    /// Starts a stretch.
    fn start<'a>(&'a mut self, partition: &'a mut Partitions, stretch: Stretch) -> Box<dyn RankNode + 'a>;
}

/// A packet whose protocol's values have been encoded.
pub type EncodedPacket = Packet<Vec<u8>>;

/// A [`Node`] that takes and gives encoded packets.
pub trait RankNode {
    /// As [`Node::receive`].
    fn receive(&mut self, from: PartitionId, packet: EncodedPacket) -> postcard::Result<()>;
    /// As [`Node::poll`].
    fn poll(&mut self, monitor: &mut dyn Monitor) -> Result<Status, RunError>;
    /// As [`Node::drain_outbox`].
    fn drain_outbox(&mut self, into: &mut Vec<(PartitionId, EncodedPacket)>) -> postcard::Result<()>;
    /// As [`Node::note_blocked`].
    fn note_blocked(&mut self, time: Duration);
}

struct Configured<P: Protocol>(P::Settings);

impl<P: Protocol + 'static> AnyProtocol for Configured<P> {
    fn on_threads(
        &self,
        plan: Arc<Plan>,
        allocation: Arc<Allocation>,
        snapshot: Snapshot,
        settings: NodeSettings,
    ) -> Result<Box<dyn Instrumented>, RunError> {
        Ok(Box::new(Threaded::<P>::new(plan, allocation, snapshot, self.0.clone(), settings)?))
    }

    fn on_virtual_clock(
        &self,
        partitions: Partitions,
        latency: Duration,
        spent: Arc<Mutex<TimeSpent>>,
    ) -> Box<dyn Instrumented> {
        Box::new(Timed::<P>::new(partitions, self.0.clone(), latency, spent))
    }

    fn on_rank(&self) -> Box<dyn RankProtocol> {
        Box::new(OnRank::<P> { settings: self.0.clone(), suspended: None })
    }
}

struct OnRank<P: Protocol> {
    settings: P::Settings,
    suspended: Option<P>,
}

impl<P: Protocol> RankProtocol for OnRank<P> {
    fn start<'a>(&'a mut self, partition: &'a mut Partitions, stretch: Stretch) -> Box<dyn RankNode + 'a> {
        let mut node = partition.start::<P>(&self.settings, stretch).pop().expect("a rank holds one partition");
        node.keep_protocol_in(&mut self.suspended);
        Box::new(node)
    }
}

impl<P: Protocol> RankNode for Node<'_, P> {
    fn receive(&mut self, from: PartitionId, packet: EncodedPacket) -> postcard::Result<()> {
        Node::receive(self, from, packet.try_map(|bytes| postcard::from_bytes(&bytes))?);
        Ok(())
    }

    fn poll(&mut self, monitor: &mut dyn Monitor) -> Result<Status, RunError> {
        Node::poll(self, monitor)
    }

    fn drain_outbox(&mut self, into: &mut Vec<(PartitionId, EncodedPacket)>) -> postcard::Result<()> {
        for (to, packet) in Node::drain_outbox(self) {
            into.push((to, packet.try_map(|control| postcard::to_stdvec(&control))?));
        }
        Ok(())
    }

    fn note_blocked(&mut self, time: Duration) {
        Node::note_blocked(self, time);
    }
}

/// The protocol of a partitioned kernel, with its settings from `options`.
pub fn of(kernel: Kernel, options: &Options) -> Option<Arc<dyn AnyProtocol>> {
    match kernel {
        Kernel::Lbts => Some(Arc::new(Configured::<Lbts>(()))),
        Kernel::Cmb => Some(Arc::new(Configured::<Cmb>(()))),
        Kernel::Glm => Some(Arc::new(Configured::<Glm>(()))),
        Kernel::TimeWarp => {
            let mut settings = Settings::default();
            settings.throttle = options.throttle;
            Some(Arc::new(Configured::<TimeWarp>(settings)))
        }
        _ => registered().into_iter().find(|entry| entry.kernel == kernel).map(|entry| entry.protocol),
    }
}

#[derive(Clone)]
pub(crate) struct Registration {
    pub(crate) kernel: Kernel,
    pub(crate) name: &'static str,
    protocol: Arc<dyn AnyProtocol>,
}

static REGISTERED: RwLock<Vec<Registration>> = RwLock::new(Vec::new());

/// The protocols that have been registered, oldest first.
pub(crate) fn registered() -> Vec<Registration> {
    REGISTERED.read().unwrap_or_else(PoisonError::into_inner).clone()
}

/// Makes the protocol `P` a kernel of this process, beside the built-in ones.
///
/// The result serves wherever a [`Kernel`] does. [`Kernel::all`] lists it, so a [`Check`](crate::Check) covers it,
/// and a command that starts afterwards takes `--kernel NAME`. On MPI every rank must register it.
///
/// A name is a lower-case letter followed by more of them, digits and `-`. A process can register eight names.
/// Registering one again replaces its protocol and settings, for simulations that start afterwards.
pub fn register<P: Protocol + 'static>(name: &'static str, settings: P::Settings) -> Result<Kernel, Error> {
    let refusal = |why: &str| Error::Options(format!("cannot register the protocol `{name}`: {why}"));
    let is_allowed = |character: char| matches!(character, 'a'..='z' | '0'..='9' | '-');
    if !name.starts_with(|first: char| first.is_ascii_lowercase()) || !name.chars().all(is_allowed) {
        return Err(refusal("a name is a lower-case letter followed by more of them, digits and `-`"));
    }
    if Kernel::ALL.iter().any(|kernel| kernel.name() == name) {
        return Err(refusal("a built-in kernel has that name"));
    }
    let protocol = Arc::new(Configured::<P>(settings));
    let mut registered = REGISTERED.write().unwrap_or_else(PoisonError::into_inner);
    if let Some(entry) = registered.iter_mut().find(|entry| entry.name == name) {
        entry.protocol = protocol;
        return Ok(entry.kernel);
    }
    let Some(&kernel) = Kernel::REGISTERED.get(registered.len()) else {
        return Err(refusal(&format!("{} others are registered, which is the most", registered.len())));
    };
    registered.push(Registration { kernel, name, protocol });
    Ok(kernel)
}
