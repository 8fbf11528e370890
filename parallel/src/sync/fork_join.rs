//! Runs a few tasks in parallel and waits for them all.

use super::shim::ThreadPool;
use imminent_formalism::RunError;

/// A pool of threads of its own, so that the kernel's thread count holds whatever else uses rayon.
pub struct ForkJoin(ThreadPool);

impl ForkJoin {
    /// Starts the threads.
    pub fn new(threads: usize) -> Result<ForkJoin, RunError> {
        let failed = |reason| RunError::Kernel(format!("cannot start a thread pool: {reason}"));
        ThreadPool::new("imminent-pool", threads).map(ForkJoin).map_err(failed)
    }

    /// Runs `work` on a thread of the pool, from where forking need not put any thread to sleep.
    pub fn enter<T: Send>(&self, work: impl FnOnce() -> T + Send) -> T {
        self.0.install(work)
    }

    /// Runs `work` on every task.
    pub fn for_each<T: Send>(&self, tasks: &mut [T], work: impl Fn(&mut T) + Sync) {
        self.0.for_each(tasks, work);
    }
}
