//! Splits the outputs, or the transitions, of one step over a thread pool (J. Lanuza, G. Trabes and G. Wainer,
//! "Parallel Execution of DEVS in Shared-Memory Multicore Architectures").
//!
//! Each task gets a run of the active atomics and the matching slice of every bank, so no two share anything.
//! Routing and scheduling stay on one thread, in order of position, which keeps the results those of the
//! sequential kernel. That only pays for costly atomics, so the pool measures them.

mod tasks;

use super::General;
use crate::sync::ForkJoin;
use imminent_formalism::executor::{Effects, Failure};
use imminent_formalism::{Half, RunError};
use std::ops::RangeInclusive;
use std::sync::Arc;
use std::time::{Duration, Instant};

/// More tasks than threads lets idle threads even out unequal atomics. A thread that has to wait long for
/// the last task falls asleep, and is late for the next step, so costly steps are cut finer.
const TASKS_PER_THREAD: RangeInclusive<usize> = 8..=64;
const TASK_LENGTH: Duration = Duration::from_micros(5);
/// Below these, handing the work out costs more than it saves.
const WORTH_A_TASK: Duration = Duration::from_nanos(250);
const WORTH_A_FORK: Duration = Duration::from_micros(20);
/// Inline steps read the clock once in this many atomics.
const SAMPLE_PERIOD: usize = 512;

/// How an engine uses a thread pool.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PoolSettings {
    /// The threads of the pool. With one there is no pool.
    pub threads: usize,
    /// A half step with more atomics than this is split. With `None`, its measured cost decides.
    pub inline_threshold: Option<usize>,
}

/// The cost of one atomic's share of a half step.
#[derive(Clone, Copy, Default)]
struct Cost {
    each: Option<Duration>,
    /// The atomics that have run since `each` was measured.
    unmeasured: usize,
}

enum Decision {
    Split,
    Inline,
    /// Inline, timed from this moment.
    InlineMeasured(Instant),
}

pub(super) struct Pool {
    settings: PoolSettings,
    fork_join: Arc<ForkJoin>,
    /// By half.
    costs: [Cost; 2],
}

impl Pool {
    pub(super) fn new(settings: PoolSettings) -> Result<Pool, RunError> {
        Ok(Pool { settings, fork_join: Arc::new(ForkJoin::new(settings.threads)?), costs: Default::default() })
    }

    pub(super) fn fork_join(&self) -> Arc<ForkJoin> {
        self.fork_join.clone()
    }

    #[inline]
    fn decide(&mut self, half: Half, atomics: usize) -> Decision {
        let cost = &mut self.costs[half as usize];
        match self.settings.inline_threshold {
            Some(threshold) if atomics > threshold => return Decision::Split,
            None if atomics > 1 => {}
            _ => return Decision::Inline,
        }
        let Some(each) = cost.each else {
            // A wrong guess costs little on few atomics. On many, it costs more than the step itself.
            return if atomics < SAMPLE_PERIOD { Decision::Split } else { Decision::InlineMeasured(Instant::now()) };
        };
        if each >= WORTH_A_TASK && each * atomics as u32 >= WORTH_A_FORK {
            return Decision::Split;
        }
        cost.unmeasured += atomics;
        if cost.unmeasured < SAMPLE_PERIOD { Decision::Inline } else { Decision::InlineMeasured(Instant::now()) }
    }

    fn tasks(&self, half: Half, atomics: usize) -> usize {
        let work = self.costs[half as usize].each.unwrap_or_default() * atomics as u32;
        let threads = self.settings.threads;
        let each_thread = work.div_duration_f64(TASK_LENGTH) as usize / threads;
        threads * each_thread.clamp(*TASKS_PER_THREAD.start(), *TASKS_PER_THREAD.end())
    }

    fn measured(&mut self, half: Half, atomics: usize, time: Duration) {
        self.costs[half as usize] = Cost { each: Some(time / atomics as u32), unmeasured: 0 };
    }
}

/// Runs a half step as this many tasks, and returns the time that they took together.
type Split = fn(&mut General, &ForkJoin, usize, &mut Effects) -> Result<Duration, Failure>;

impl General {
    /// Runs a half step in one of two ways, as its cost suggests.
    #[inline(never)]
    pub(super) fn with_pool(
        &mut self,
        half: Half,
        effects: &mut Effects,
        inline: fn(&mut General, &mut Effects) -> Result<(), Failure>,
        split: Split,
    ) -> Result<(), Failure> {
        let atomics = self.step.active.len();
        let time = match self.pool().decide(half, atomics) {
            Decision::Inline => return inline(self, effects),
            Decision::InlineMeasured(start) => {
                inline(self, effects)?;
                start.elapsed()
            }
            Decision::Split => {
                let fork_join = self.pool().fork_join();
                let tasks = self.pool().tasks(half, atomics);
                self.paths.split_steps += 1;
                split(self, &fork_join, tasks, effects)?
            }
        };
        self.pool().measured(half, atomics, time);
        Ok(())
    }

    fn pool(&mut self) -> &mut Pool {
        self.pool.as_mut().expect("only an executor with a pool asks it")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_costly_steps_are_split_and_the_costlier_the_finer() {
        let mut pool = Pool::new(PoolSettings { threads: 2, inline_threshold: None }).unwrap();
        let mut tasks = |atomics: usize, nanoseconds| {
            pool.measured(Half::Output, 1, Duration::from_nanos(nanoseconds));
            matches!(pool.decide(Half::Output, atomics), Decision::Split).then(|| pool.tasks(Half::Output, atomics))
        };
        assert_eq!([tasks(1, 1_000_000), tasks(10, 1000), tasks(1_000_000, 100)], [None; 3]);
        assert_eq!([tasks(30, 1000), tasks(205, 1000), tasks(10_000, 1000)], [Some(16), Some(40), Some(128)]);
    }
}
