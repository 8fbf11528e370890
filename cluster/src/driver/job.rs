//! What every rank works out for itself from the model and the options, and does with its own partition.

use imminent_formalism::kernel::Snapshot;
use imminent_formalism::{AtomicId, Model, RunError, Time};
use imminent_parallel::{Allocation, PartitionId, Partitions, Plan, Topology};
use imminent_runtime::driver::{self, Terms};
use imminent_runtime::protocol::{self, RankProtocol};
use imminent_runtime::{Error, Kernel, Options};
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// Up to this many ranks, all to all costs no more than going through a manager.
const FEW_RANKS: usize = 4;

pub(crate) struct Job {
    pub(crate) model: Model,
    /// Their kernel is a partitioned one.
    pub(crate) options: Options,
    pub(crate) checkpoint: Option<PathBuf>,
    pub(crate) allocation: Arc<Allocation>,
    rank: PartitionId,
}

/// What `auto` stands for. The threaded `auto` tries kernels and moves atomics; ranks keep theirs.
fn protocol_for(topology: &Topology) -> Kernel {
    let cycle_delays = PartitionId::all(topology.partitions()).flat_map(|from| {
        let on_cycle = topology.outbound(from).iter().filter(move |(to, _)| topology.on_one_cycle(from, *to));
        on_cycle.map(|&(_, delay)| delay)
    });
    match cycle_delays.min() {
        None => Kernel::Cmb,
        Some(Time::ZERO) => Kernel::TimeWarp,
        Some(_) if topology.partitions() <= FEW_RANKS => Kernel::Lbts,
        Some(_) => Kernel::Glm,
    }
}

impl Job {
    pub(crate) fn new(
        model: &Model,
        options: Options,
        checkpoint: Option<&Path>,
        rank: PartitionId,
        ranks: usize,
    ) -> Result<Job, Error> {
        let allocation = Arc::new(options.allocate(model, ranks, &[])?);
        let kernel = match Terms::of(&options).kernel {
            Kernel::Auto => protocol_for(&Topology::new(&*Plan::new(model)?, &allocation)),
            kernel if kernel.is_partitioned() => kernel,
            kernel => {
                let choices = "on MPI the kernels are lbts, cmb, glm, timewarp and auto";
                return Err(Error::Options(format!("`{kernel}` runs in one process; {choices}")));
            }
        };
        let (options, checkpoint) = (options.kernel(kernel).threads(1), checkpoint.map(Path::to_owned));
        Ok(Job { model: model.clone(), options, checkpoint, allocation, rank })
    }

    pub(crate) fn terms(&self) -> Terms<'_> {
        Terms::of(&self.options)
    }

    pub(crate) fn keeps(&self, atomic: AtomicId) -> bool {
        self.allocation.owner(atomic) == self.rank
    }

    /// The owner of each atomic, in order of position.
    pub(crate) fn owners(&self) -> impl Iterator<Item = PartitionId> {
        self.model.families().flat_map(|(_, family)| family.ids()).map(|atomic| self.allocation.owner(atomic))
    }

    /// This rank's atomics, at time 0 or as the checkpoint has them.
    pub(crate) fn start(&self) -> Result<Snapshot, Error> {
        let (terms, keep) = (self.terms(), |atomic| self.keeps(atomic));
        match &self.checkpoint {
            Some(path) => driver::read_part(&self.model, terms.signature, path, &keep),
            None => Ok(Snapshot::start_part(&self.model, terms.seed, &keep)?),
        }
    }

    pub(crate) fn take_up(&self, plan: Arc<Plan>, rest: Snapshot) -> Result<Partitions, RunError> {
        Partitions::of_parts(plan, self.allocation.clone(), vec![(self.rank, rest)], self.options.node_settings())
    }

    /// This rank's side of the protocol, for as long as it holds a partition.
    pub(crate) fn protocol(&self) -> Result<Box<dyn RankProtocol>, RunError> {
        let kernel = self.terms().kernel;
        let unknown = || RunError::Kernel(format!("no protocol is registered as {kernel:?}"));
        Ok(protocol::of(kernel, &self.options).ok_or_else(unknown)?.on_rank())
    }
}
