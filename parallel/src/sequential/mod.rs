//! The kernels `sequential` and `pool`: one engine for the whole model.

mod change;

use crate::engine::{Limits, Placement, sort_events};
use crate::node::deal;
use crate::{Engine, Fault, Instrumented, PartitionId, Plan, PoolSettings, Statistics, Thresholds};
use change::{WaitingInputs, Wear};
use imminent_formalism::kernel::{AtomicStates, Input, Monitor, Simulator, Snapshot, Stretch};
use imminent_formalism::{Counts, Event, RunError, Stamp};
use std::sync::Arc;
use std::time::{Duration, Instant};

/// Entering the pool wakes a thread, so a pooled kernel stays inside for this long, or this many events.
const POOL_VISIT: Duration = Duration::from_millis(5);
const POOL_EVENTS: usize = 1 << 14;

/// One engine that runs every step in turn, each on the calling thread or split over a pool.
pub struct Sequential {
    engine: Engine,
    /// The monitor hears from the kernel after about this many transitions.
    batch: u64,
    /// The events on their way to the monitor.
    committed: Vec<Event>,
    wear: Wear,
    inputs: WaitingInputs,
}

impl Sequential {
    /// Takes up a simulation. With `pool`, costly steps are split over that many threads.
    pub fn new(plan: Arc<Plan>, snapshot: Snapshot, pool: Option<PoolSettings>) -> Result<Sequential, RunError> {
        Sequential::with_thresholds(plan, snapshot, pool, Thresholds::default())
    }

    /// Like [`new`](Self::new), for the gate.
    pub fn with_thresholds(
        plan: Arc<Plan>,
        mut snapshot: Snapshot,
        pool: Option<PoolSettings>,
        thresholds: Thresholds,
    ) -> Result<Sequential, RunError> {
        deal::choose_layout(&mut snapshot, plan.model(), &thresholds);
        deal::unite_shares(&mut snapshot, plan.model());
        let placement = Placement { plan, partition: PartitionId::FIRST, peers: None, pool, thresholds };
        let engine = Engine::new(placement, snapshot)?;
        Ok(Sequential {
            batch: thresholds.sequential_batch.max(1),
            committed: Vec::new(),
            wear: Wear::new(&engine, &thresholds),
            inputs: WaitingInputs::default(),
            engine,
        })
    }

    fn has_work(&self, until: Stamp) -> bool {
        self.engine.can_advance() && self.engine.next().stamp < until
    }

    fn run_batch(&mut self, until: Stamp) {
        self.engine.advance_within(Limits::new(until, self.batch));
    }

    fn run_batches_in_pool(&mut self, until: Stamp) {
        let start = Instant::now();
        while self.has_work(until) && self.engine.event_count() < POOL_EVENTS && start.elapsed() < POOL_VISIT {
            self.run_batch(until);
        }
    }

    /// Shows the events so far, but not those of a step that failed.
    fn show_events(&mut self, monitor: &mut dyn Monitor) {
        let end = self.engine.failure().map_or(Stamp::NEVER, |error| error.stamp);
        self.committed.extend(self.engine.drain_events(end));
        sort_events(&mut self.committed);
        monitor.observe(&self.committed);
        self.committed.clear();
    }
}

impl Simulator for Sequential {
    fn inject(&mut self, input: &Input) {
        self.inputs.add(input, &mut self.engine);
    }

    fn run(&mut self, stretch: Stretch, monitor: &mut dyn Monitor) -> Result<Stamp, RunError> {
        self.engine.prepare(stretch);
        self.inputs.post_before(stretch.until, &mut self.engine);
        let fork_join = self.engine.fork_join();
        let mut until = stretch.until;
        if Fault::RunOvershoots.is_planted() {
            until = until.next_microstep();
        }
        while self.has_work(until) {
            match &fork_join {
                None => self.run_batch(until),
                Some(fork_join) => fork_join.enter(|| self.run_batches_in_pool(until)),
            }
            if self.engine.event_count() > 0 && self.engine.kernel_failure().is_none() {
                self.show_events(monitor);
            }
            if (monitor.wants_halt() || self.is_worn())
                && let Some(latest) = self.engine.latest()
            {
                until = until.min(latest.next_instant());
            }
        }
        if let Some(reason) = self.engine.kernel_failure() {
            return Err(RunError::Kernel(reason.to_owned()));
        }
        match self.engine.failure() {
            Some(error) => Err(error.clone().into()),
            None => Ok(until.min(stretch.until)),
        }
    }

    fn next_stamp(&mut self) -> Stamp {
        self.inputs.next_step(&self.engine)
    }

    fn last_step(&self) -> Stamp {
        self.engine.last_step()
    }

    fn counts(&self) -> Counts {
        self.engine.counts()
    }

    fn populations(&self) -> Vec<&dyn AtomicStates> {
        self.engine.populations().collect()
    }

    fn into_snapshot(self: Box<Self>) -> Snapshot {
        self.engine.into_snapshot()
    }
}

impl Instrumented for Sequential {
    fn statistics(&self) -> Statistics {
        Statistics::from_iter([self.engine.statistics()])
    }

    fn changeable(&mut self) -> Option<&mut Sequential> {
        self.engine.can_change_in_place().then_some(self)
    }

    fn is_worn(&self) -> bool {
        self.wear.is_worth_a_rebuild(&self.engine)
    }
}
