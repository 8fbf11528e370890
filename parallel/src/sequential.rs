//! The kernels `sequential` and `pool`: one engine for the whole model.

use crate::{Engine, Fault, Instrumented, Plan, PoolSettings, Statistics};
use imminent_formalism::kernel::{Input, Monitor, Population, Simulator, Snapshot, Stretch};
use imminent_formalism::{Counts, Event, RunError, Stamp};
use std::sync::Arc;
use std::time::{Duration, Instant};

/// The monitor hears from the kernel after this many transitions.
const BATCH: u64 = 256;
/// Entering the pool wakes a thread, so a pooled kernel stays inside for this long, or this many events.
const POOL_VISIT: Duration = Duration::from_millis(5);
const POOL_EVENTS: usize = 1 << 14;

/// One engine that runs every step in turn, each on the calling thread or split over a pool.
pub struct Sequential {
    engine: Engine,
    committed: Vec<Event>,
}

impl Sequential {
    /// Takes up a simulation. With `pool`, costly steps are split over that many threads.
    pub fn new(plan: Arc<Plan>, rest: Snapshot, pool: Option<PoolSettings>) -> Result<Sequential, RunError> {
        Ok(Sequential { engine: Engine::whole(plan, rest, pool)?, committed: Vec::new() })
    }
}

fn has_work(engine: &Engine, until: Stamp) -> bool {
    engine.can_advance() && engine.next().stamp < bound(until)
}

fn run_batch(engine: &mut Engine, until: Stamp) {
    engine.advance_before(bound(until), BATCH, &mut ());
}

fn bound(until: Stamp) -> Stamp {
    if Fault::RunOvershoots.is_planted() { until.next_microstep() } else { until }
}

impl Simulator for Sequential {
    fn inject(&mut self, input: &Input) {
        self.engine.inject(input);
    }

    fn run(&mut self, run: Stretch, monitor: &mut dyn Monitor) -> Result<Stamp, RunError> {
        let (engine, mut until) = (&mut self.engine, run.until);
        let fork_join = engine.fork_join();
        engine.prepare(run);
        while has_work(engine, until) {
            match &fork_join {
                None => run_batch(engine, until),
                Some(fork_join) => fork_join.enter(|| {
                    let start = Instant::now();
                    while has_work(engine, until) && engine.event_count() < POOL_EVENTS && start.elapsed() < POOL_VISIT
                    {
                        run_batch(engine, until);
                    }
                }),
            }
            if engine.event_count() > 0 {
                self.committed.extend(engine.drain_events(engine.failure().map_or(Stamp::NEVER, |error| error.stamp)));
                Event::sort(&mut self.committed);
                monitor.observe(&self.committed);
                self.committed.clear();
            }
            if monitor.wants_halt() {
                until = engine.latest().map_or(until, |latest| until.min(latest.next_instant()));
            }
        }
        engine.failure().map_or(Ok(until), |error| Err(error.clone().into()))
    }

    fn next_stamp(&mut self) -> Stamp {
        self.engine.next().stamp
    }

    fn counts(&self) -> Counts {
        self.engine.counts()
    }

    fn populations(&self) -> Vec<&Population> {
        vec![self.engine.population()]
    }

    fn into_snapshot(self: Box<Self>) -> Snapshot {
        self.engine.into_snapshot()
    }
}

impl Instrumented for Sequential {
    fn statistics(&self) -> Statistics {
        Statistics::from_iter([self.engine.statistics.clone()])
    }
}
