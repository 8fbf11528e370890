//! The standard library's primitives, or a model checker's.

#[cfg(not(any(loom, shuttle)))]
pub use std::{
    hint::spin_loop,
    sync::atomic::{AtomicBool, Ordering, fence},
    sync::{Condvar, Mutex},
    thread,
};

#[cfg(shuttle)]
pub use shuttle::{
    hint::spin_loop,
    sync::atomic::{AtomicBool, Ordering, fence},
    sync::{Condvar, Mutex},
    thread,
};

#[cfg(loom)]
pub use loom::{
    hint::spin_loop,
    sync::atomic::{AtomicBool, Ordering, fence},
    sync::{Condvar, Mutex},
    thread,
};

// loom has no scoped threads, so it checks the mailbox and never runs a pool.
#[cfg(not(shuttle))]
pub(super) use rayon_pool::ThreadPool;
#[cfg(shuttle)]
pub(super) use scoped_pool::ThreadPool;

#[cfg(not(shuttle))]
mod rayon_pool {
    use rayon::prelude::*;
    use std::time::{Duration, Instant};

    pub struct ThreadPool(rayon::ThreadPool);

    impl ThreadPool {
        pub fn new(name: &'static str, threads: usize) -> Result<ThreadPool, String> {
            let builder = rayon::ThreadPoolBuilder::new().num_threads(threads);
            let pool = builder.thread_name(move |index| format!("{name}-{index}")).build();
            pool.map(ThreadPool).map_err(|error| error.to_string())
        }

        pub fn install<T: Send>(&self, work: impl FnOnce() -> T + Send) -> T {
            self.0.install(work)
        }

        /// Runs `work` once on each thread, with the thread's number, while the caller runs `own`.
        pub fn on_every_thread<T>(&self, work: impl Fn(usize) + Sync, own: impl FnOnce() -> T) -> T {
            self.0.in_place_scope(|scope| {
                scope.spawn_broadcast(|_, worker| work(worker.index()));
                own()
            })
        }

        pub fn for_each<T: Send>(&self, tasks: &mut [T], work: impl Fn(&mut T) + Sync) {
            self.install(|| {
                tasks.par_iter_mut().with_max_len(1).for_each(&work);
                let caller = rayon::current_thread_index();
                rayon::spawn_broadcast(move |worker| {
                    if Some(worker.index()) != caller {
                        linger()
                    }
                });
            });
        }
    }

    /// Keeps a worker awake until the next fork. rayon would put it to sleep within the gap between two steps,
    /// and waking it takes longer than a small task.
    fn linger() {
        let start = Instant::now();
        while start.elapsed() < Duration::from_micros(300) && rayon::yield_now() == Some(rayon::Yield::Idle) {
            std::thread::yield_now();
        }
    }
}

/// What rayon promises and no more: tasks run in any order, at most `threads` at a time.
#[cfg(shuttle)]
mod scoped_pool {
    use super::{Mutex, thread};
    use shuttle::rand::{Rng, thread_rng};

    pub struct ThreadPool {
        threads: usize,
    }

    impl ThreadPool {
        pub fn new(_name: &'static str, threads: usize) -> Result<ThreadPool, String> {
            Ok(ThreadPool { threads })
        }

        pub fn install<T: Send>(&self, work: impl FnOnce() -> T + Send) -> T {
            work()
        }

        pub fn on_every_thread<T>(&self, work: impl Fn(usize) + Sync, own: impl FnOnce() -> T) -> T {
            let work = &work;
            thread::scope(|scope| {
                let threads: Vec<_> = (0..self.threads).map(|index| scope.spawn(move || work(index))).collect();
                let outcome = own();
                for thread in threads {
                    thread.join().expect("the work catches its panics");
                }
                outcome
            })
        }

        pub fn for_each<T: Send>(&self, tasks: &mut [T], work: impl Fn(&mut T) + Sync) {
            let mut tasks: Vec<_> = tasks.iter_mut().collect();
            for last in 1..tasks.len() {
                tasks.swap(last, thread_rng().gen_range(0..=last));
            }
            let helpers = self.threads.min(tasks.len()).saturating_sub(1);
            let tasks = Mutex::new(tasks);
            let serve = || std::iter::from_fn(|| tasks.lock().ok()?.pop()).for_each(&work);
            thread::scope(|scope| {
                for _ in 0..helpers {
                    scope.spawn(serve);
                }
                serve();
            });
        }
    }
}
