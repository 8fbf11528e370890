//! The options that put a `Simulation` on a kernel, with a case's settings and on its network.

use super::clock::GeneratedClock;
use crate::case::{Case, Driver, Placement};
use crate::subject::protocol::start;
use imminent_formalism::RunError;
use imminent_formalism::kernel::Snapshot;
use imminent_optimistic::TimeWarp;
use imminent_parallel::Plan;
use imminent_parallel::conservative::{Cmb, Glm, Lbts};
use imminent_runtime::{Kernel, Options, driver};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

/// A protocol on the simulated network, with another allocation each time that it takes up the simulation.
struct OnNetwork {
    case: Case,
    kernel: Kernel,
    turn: AtomicUsize,
}

impl driver::Driver for OnNetwork {
    fn name(&self) -> &str {
        self.kernel.name()
    }

    fn partitions(&self) -> usize {
        self.case.partitions
    }

    fn take_up(&self, plan: Arc<Plan>, rest: Snapshot) -> Result<Box<dyn imminent_parallel::Instrumented>, RunError> {
        let (case, turn) = (&self.case, self.turn.fetch_add(1, Ordering::Relaxed));
        match self.kernel {
            Kernel::Lbts => start::<Lbts>(case, (), plan, rest, turn),
            Kernel::Cmb => start::<Cmb>(case, (), plan, rest, turn),
            Kernel::Glm => start::<Glm>(case, (), plan, rest, turn),
            _ => start::<TimeWarp>(case, case.tuning.time_warp(), plan, rest, turn),
        }
    }
}

pub(super) fn options(case: &Case, kernel: Kernel) -> Options {
    let (tuning, partitions) = (case.tuning, case.partitions);
    let options =
        Options::new().kernel(kernel).threads(partitions).seed(case.seed).microstep_limit(case.microstep_limit);
    let options = options.throttle(tuning.throttle).memory_limit(tuning.memory_limit).batch(tuning.batch);
    let options = options.pool_threads(tuning.pool_threads).inline_threshold(tuning.inline_threshold.unwrap_or(0));
    let mut thresholds = tuning.node().thresholds;
    if case.clock.is_some() {
        // `auto` runs on real threads. Other cases have the cores, so its threads would spin in vain.
        thresholds.looks_before_sleep = 0;
    }
    let options = options.thresholds(thresholds);
    let options = match case.clock {
        Some(seed) => options.clock(Arc::new(GeneratedClock::new(seed, case.model.unit()))),
        None => options,
    };
    let is_protocol = matches!(kernel, Kernel::Lbts | Kernel::Cmb | Kernel::Glm | Kernel::TimeWarp);
    match case.placement.clone() {
        _ if is_protocol && case.driver != Driver::Threads => {
            options.driver(Arc::new(OnNetwork { case: case.clone(), kernel, turn: AtomicUsize::new(0) }))
        }
        Placement::Allocator(allocator) => options.allocator(allocator).balance_activity(case.seed.is_multiple_of(2)),
        Placement::Owners(owners) => options.allocate_with(move |_, atomic| {
            owners.get(atomic.index() % owners.len().max(1)).map_or(0, |owner| owner % partitions)
        }),
    }
}
