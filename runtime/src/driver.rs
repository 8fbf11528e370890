//! Kernels from outside this crate: MPI, and the simulated network.

use crate::Error;
pub use crate::checkpoint::{Entry, entries, fingerprint, read_part};
use imminent_parallel::{Kernel, Plan};
use imminent_reference::kernel::Rest;
use imminent_reference::{AtomicId, Figures, RunError, Stamp};
use std::sync::Arc;

/// Makes the kernel of a simulation. The defaults suit one whose atomics are all in this process.
pub trait Driver: Send + Sync {
    /// The kernel's name in the statistics.
    fn name(&self) -> &str;

    /// The number of partitions, for the statistics.
    fn partitions(&self) -> usize;

    /// Takes up a simulation: at the start, and again after each save, switch or change of structure.
    fn take_up(&self, plan: Arc<Plan>, rest: Rest) -> Result<Box<dyn Kernel>, RunError>;

    /// Whether this process makes and holds the atomic. Unless it holds all, the simulation can neither
    /// switch nor change its structure.
    fn keeps(&self, _atomic: AtomicId) -> bool {
        true
    }

    /// The model's figures, given those of the atomics in this process.
    fn figures(&self, own: Figures) -> Result<Figures, RunError> {
        Ok(own)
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
