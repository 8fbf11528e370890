//! Threads that last, and that each run one task at a time beside the caller.

use super::shim::{Mutex, ThreadPool};
use imminent_formalism::RunError;
use imminent_formalism::kernel::catch;
use std::sync::PoisonError;

/// Threads for tasks that wait for each other, and so must all run at once.
///
/// The first call starts the threads, and they end with the crew. The i-th task of each call runs on the i-th thread,
/// so it finds its data in that thread's cache and its memory in that thread's arena.
#[derive(Default)]
pub struct Crew {
    pool: Option<ThreadPool>,
    threads: usize,
}

enum Slot<Task, Outcome> {
    Waiting(Task),
    Running,
    /// The outcome, or the message of a panic.
    Done(Result<Outcome, String>),
}

impl Crew {
    /// Runs `work` on each task, on a thread for each, while the caller runs `own`. A task's panic is an error.
    pub fn run<Task: Send, Outcome: Send, Own>(
        &mut self,
        tasks: Vec<Task>,
        work: impl Fn(Task) -> Outcome + Sync,
        own: impl FnOnce() -> Own,
    ) -> Result<(Vec<Outcome>, Own), RunError> {
        if tasks.is_empty() {
            return Ok((Vec::new(), own()));
        }
        let pool = self.pool_for(tasks.len())?;
        let slots: Vec<_> = tasks.into_iter().map(|task| Mutex::new(Slot::Waiting(task))).collect();
        let serve = |thread: usize| {
            let Some(slot) = slots.get(thread) else { return };
            let mut slot = slot.lock().unwrap_or_else(PoisonError::into_inner);
            if let Slot::Waiting(task) = std::mem::replace(&mut *slot, Slot::Running) {
                *slot = Slot::Done(catch(|| work(task)).map_err(|panic| panic.to_string()));
            }
        };
        let own = pool.on_every_thread(serve, own);
        let outcome = |slot: Mutex<Slot<Task, Outcome>>| match slot.into_inner() {
            Ok(Slot::Done(Ok(outcome))) => Ok(outcome),
            Ok(Slot::Done(Err(panic))) => Err(RunError::Kernel(format!("a partition's thread panicked: {panic}"))),
            _ => unreachable!("every task has run, and its panic has been caught"),
        };
        Ok((slots.into_iter().map(outcome).collect::<Result<_, _>>()?, own))
    }

    fn pool_for(&mut self, tasks: usize) -> Result<&ThreadPool, RunError> {
        if self.threads < tasks {
            let failed = |reason| RunError::Kernel(format!("cannot start a thread: {reason}"));
            self.pool = Some(ThreadPool::new("imminent-partition", tasks).map_err(failed)?);
            self.threads = tasks;
        }
        Ok(self.pool.as_ref().expect("there is a task, so there are threads"))
    }
}
