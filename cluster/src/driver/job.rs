//! What every rank works out for itself from the model and the options, and does with its own partition.

use super::drive::drive;
use super::link::Link;
use imminent_formalism::kernel::{Monitor, Snapshot, Stretch};
use imminent_formalism::{AtomicId, Model, RunError, Stamp, Time};
use imminent_optimistic::{Settings, TimeWarp};
use imminent_parallel::conservative::{Cmb, Glm, Lbts};
use imminent_parallel::{Allocation, PartitionId, Partitions, Plan, Protocol, Topology};
use imminent_runtime::driver::{self, Terms};
use imminent_runtime::{Error, Kernel, Options};
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// Up to this many ranks, all to all costs no more than going through a manager.
const FEW_RANKS: usize = 4;

pub(crate) struct Job {
    pub(crate) model: Model,
    /// Their kernel is one of the four protocols.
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

    /// Runs a stretch, while every other rank does.
    pub(crate) fn run(
        &self,
        partition: &mut Partitions,
        run: Stretch,
        link: &mut Link,
        monitor: &mut dyn Monitor,
    ) -> Result<Stamp, RunError> {
        match self.terms().kernel {
            Kernel::Lbts => self.run_with::<Lbts>(&(), partition, run, link, monitor),
            Kernel::Cmb => self.run_with::<Cmb>(&(), partition, run, link, monitor),
            Kernel::Glm => self.run_with::<Glm>(&(), partition, run, link, monitor),
            _ => {
                let mut settings = Settings::default();
                settings.throttle = self.terms().throttle;
                self.run_with::<TimeWarp>(&settings, partition, run, link, monitor)
            }
        }
    }

    fn run_with<P: Protocol>(
        &self,
        settings: &P::Settings,
        partition: &mut Partitions,
        run: Stretch,
        link: &mut Link,
        monitor: &mut dyn Monitor,
    ) -> Result<Stamp, RunError> {
        drive(partition.start::<P>(settings, run).remove(0), link, self.model.codecs(), monitor)
    }
}
