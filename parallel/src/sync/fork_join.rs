//! Runs a few tasks in parallel and waits for them all.

use imminent_reference::RunError;
use rayon::prelude::*;

/// A pool of threads of its own, so that the kernel's thread count holds whatever else uses rayon.
pub struct ForkJoin(rayon::ThreadPool);

impl ForkJoin {
    /// Starts the threads.
    pub fn new(threads: usize) -> Result<ForkJoin, RunError> {
        let builder =
            rayon::ThreadPoolBuilder::new().num_threads(threads).thread_name(|i| format!("imminent-pool-{i}"));
        builder.build().map(ForkJoin).map_err(|error| RunError::Kernel(format!("cannot start a thread pool: {error}")))
    }

    /// Runs `work` on a thread of the pool, from where forking need not put any thread to sleep.
    pub fn enter<T: Send>(&self, work: impl FnOnce() -> T + Send) -> T {
        self.0.install(work)
    }

    /// Runs `work` on every task.
    pub fn for_each<T: Send>(&self, tasks: &mut [T], work: impl Fn(&mut T) + Sync) {
        self.enter(|| tasks.par_iter_mut().with_max_len(1).for_each(&work));
    }
}
