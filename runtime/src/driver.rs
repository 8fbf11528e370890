//! Kernels from outside this crate: MPI, and the simulated network.

pub use crate::auto::Clock;
pub use crate::checkpoint::{
    Draft, Entry, Heading, OutputMark, entries, fingerprint, for_each_saved_state, links_from, read_heading,
    read_heading_of, read_part, refuse_read_only, save_with_outputs,
};
pub use crate::observe::account::{Account, value_text};
pub use crate::observe::filter::Selection;
pub use crate::reference::ReferenceKernel;
pub use crate::states::add_figures;
use crate::{Error, Options, States, Throttle};
use imminent_formalism::kernel::{AtomicStates, Snapshot};
use imminent_formalism::{AtomicId, Figures, Model, RunError, Stamp, Time};
use imminent_parallel::{Instrumented, Plan};
use std::sync::Arc;

/// What a driver reads of the [`Options`].
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
#[allow(missing_docs)]
pub struct Terms<'a> {
    pub kernel: crate::Kernel,
    pub seed: u64,
    pub signature: &'a [u8],
    pub throttle: Throttle,
}

impl Terms<'_> {
    /// Those of `options`.
    pub fn of(options: &Options) -> Terms<'_> {
        Terms { kernel: options.kernel, seed: options.seed, signature: &options.signature, throttle: options.throttle }
    }
}

/// The stamp of the latest transition of any atomic, or of the latest start. It visits every atomic.
pub fn last_step(simulation: &crate::Simulation) -> Result<Stamp, Error> {
    let host = &simulation.host;
    let own = host.populations()?.into_iter().map(AtomicStates::last_step).max().unwrap_or(Stamp::ZERO);
    Ok(host.options.driver.as_ref().map_or(Ok(own), |driver| driver.last_step(own))?)
}

/// Makes the kernel of a simulation. The defaults suit one whose atomics are all in this process.
pub trait Driver: Send + Sync {
    /// The kernel's name in the statistics.
    fn name(&self) -> &str;

    /// The number of partitions, for the statistics.
    fn partitions(&self) -> usize;

    /// Takes up a simulation: at the start, and again after each save, switch or change of structure.
    fn take_up(&self, plan: Arc<Plan>, rest: Snapshot) -> Result<Box<dyn Instrumented>, RunError>;

    /// Whether this process makes and holds the atomic. Unless it holds all, the simulation can neither
    /// switch, change its structure nor stop on a condition.
    fn keeps(&self, _atomic: AtomicId) -> bool {
        true
    }

    /// The model's figures at `now`, given the atomics in this process.
    fn figures(&self, model: &Model, own: Vec<&dyn AtomicStates>, now: Time) -> Result<Figures, RunError> {
        Ok(States { model, populations: own }.figures(now)?)
    }

    /// The latest transition of any atomic, given the latest in this process.
    fn last_step(&self, own: Stamp) -> Result<Stamp, RunError> {
        Ok(own)
    }

    /// Passes every atomic's entry to `write`, in order of position. The kernel has been handed back.
    fn gather(
        &self,
        own: &mut dyn Iterator<Item = Result<Entry, Error>>,
        write: &mut dyn FnMut(Entry) -> Result<(), Error>,
    ) -> Result<(), Error> {
        for entry in own {
            write(entry?)?;
        }
        Ok(())
    }
}
