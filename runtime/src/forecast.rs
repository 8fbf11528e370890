//! What a kernel would gain from more cores than this machine has, and what would hold it back.

use crate::driver::Driver;
use crate::protocol::{self, AnyProtocol};
use crate::{Error, Kernel, Options, Statistics};
use imminent_formalism::RunError;
use imminent_formalism::kernel::Snapshot;
use imminent_parallel::{Instrumented, Partitions, Plan, TimeSpent};
use serde::Serialize;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

/// What one kernel is expected to do with a core for each partition. None of it was measured on so many cores.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Forecast {
    /// The kernel.
    pub kernel: Kernel,
    /// Its partitions.
    pub partitions: usize,
    /// The time to set up, as it was measured.
    pub setup_seconds: f64,
    /// The expected time of the run.
    pub run_seconds: f64,
    /// The sequential run's time over the expected one.
    pub speed_up: f64,
    /// The same, with both times to set up.
    pub speed_up_with_setup: f64,
    /// The time that a perfect speed-up would not take, by its cause.
    pub lost_seconds: Losses,
}

/// The causes of lost time. With the sequential run's time over the partitions, they add up to the whole.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Losses {
    /// Even the busiest partition waited for work of the others.
    pub critical_path: f64,
    /// The busiest partition worked longer than the mean.
    pub imbalance: f64,
    /// Packets were under way, or the mean partition did more than its share of the sequential work: the protocol's
    /// own, and steps that were undone. It is negative if smaller partitions saved more than that in the cache.
    pub synchronization: f64,
    /// The simulation was being set up.
    pub serial_work: f64,
}

impl Losses {
    fn of(spent: &TimeSpent, setup_seconds: f64, sequential_seconds: f64) -> Losses {
        let partitions = spent.busy.len().max(1) as f64;
        let mean_busy = spent.busy.iter().sum::<Duration>().as_secs_f64() / partitions;
        let most_busy = spent.busy.iter().max().map_or(0.0, Duration::as_secs_f64);
        let waiting = spent.elapsed.as_secs_f64() - most_busy;
        // Latency that the busiest partition worked through was not lost.
        let latency = spent.latency.as_secs_f64().min(waiting);
        Losses {
            critical_path: waiting - latency,
            imbalance: most_busy - mean_busy,
            synchronization: latency + mean_busy - sequential_seconds / partitions,
            serial_work: setup_seconds,
        }
    }

    /// Each cause in words, with its seconds.
    pub fn by_cause(&self) -> [(&'static str, f64); 4] {
        [
            ("critical path", self.critical_path),
            ("imbalance", self.imbalance),
            ("synchronization", self.synchronization),
            ("serial work", self.serial_work),
        ]
    }

    /// The cause that loses the most.
    pub fn greatest(&self) -> &'static str {
        self.by_cause().into_iter().max_by(|a, b| a.1.total_cmp(&b.1)).map_or("", |(cause, _)| cause)
    }
}

/// Times a partitioned kernel by a virtual clock.
pub struct Forecaster {
    options: Options,
    protocol: Arc<dyn AnyProtocol>,
    latency: Duration,
    spent: Arc<Mutex<TimeSpent>>,
}

impl Forecaster {
    /// A forecaster for the kernel and threads of `options`, whose packets take `latency`.
    pub fn new(options: Options, latency: Duration) -> Result<Arc<Forecaster>, Error> {
        let unfit = || Error::Options(format!("`{}` has no partitions, so it has no forecast", options.kernel));
        let protocol = protocol::of(options.kernel, &options).ok_or_else(unfit)?;
        Ok(Arc::new(Forecaster { options, protocol, latency, spent: Arc::default() }))
    }

    /// The options with which to make and run one simulation.
    pub fn options(self: &Arc<Self>) -> Options {
        self.options.clone().driver(self.clone())
    }

    /// The forecast, from the statistics of that simulation and of the same one on the sequential kernel.
    pub fn forecast(&self, own: &Statistics, sequential: &Statistics) -> Forecast {
        const SHORTEST: f64 = 1e-9;
        let spent = self.spent.lock().unwrap_or_else(PoisonError::into_inner);
        let run_seconds = spent.elapsed.as_secs_f64().max(SHORTEST);
        Forecast {
            kernel: self.options.kernel,
            partitions: self.partitions(),
            setup_seconds: own.setup_seconds,
            run_seconds,
            speed_up: sequential.run_seconds / run_seconds,
            speed_up_with_setup: (sequential.setup_seconds + sequential.run_seconds)
                / (own.setup_seconds + run_seconds),
            lost_seconds: Losses::of(&spent, own.setup_seconds, sequential.run_seconds),
        }
    }
}

impl Driver for Forecaster {
    fn name(&self) -> &str {
        self.options.kernel.name()
    }

    fn partitions(&self) -> usize {
        self.options.threads
    }

    fn take_up(&self, plan: Arc<Plan>, snapshot: Snapshot) -> Result<Box<dyn Instrumented>, RunError> {
        let allocation = self.options.allocate(plan.model(), self.partitions(), &[]);
        let allocation = allocation.map_err(|error| RunError::Kernel(error.to_string()))?;
        let partitions = Partitions::new(plan, Arc::new(allocation), snapshot, self.options.node_settings())?;
        Ok(self.protocol.on_virtual_clock(partitions, self.latency, self.spent.clone()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_losses_and_a_perfect_share_add_up_to_the_whole() {
        let mut spent = TimeSpent::default();
        spent.elapsed = Duration::from_secs(20);
        spent.latency = Duration::from_secs(1);
        spent.busy = vec![Duration::from_secs(4), Duration::from_secs(12)];
        let losses = Losses::of(&spent, 0.5, 12.0);
        assert_eq!(losses, Losses { critical_path: 7.0, imbalance: 4.0, synchronization: 3.0, serial_work: 0.5 });
        assert_eq!(losses.greatest(), "critical path");
    }
}
