//! Runs a kernel under many schedules, and compares all that it shows with the reference.

use crate::models::{Case, cases};
use imminent_formalism::kernel::{Monitor, Simulator, Snapshot, Stretch};
use imminent_formalism::{AtomicId, Event, Interest, Model, Stamp};
use imminent_parallel::{Counters, Instrumented};
use imminent_reference::Reference;
use shuttle::rand::{Rng, thread_rng};
use shuttle::scheduler::{PctScheduler, RandomScheduler};
use shuttle::{Config, FailurePersistence, MaxSteps, Runner};
use std::sync::{Arc, Mutex};

pub type Subject = fn(&Model) -> Box<dyn Instrumented>;

/// PCT changes priorities at this many points, less one.
const PCT_DEPTH: usize = 4;

/// Runs `test` under `count` random schedules and as many of PCT. A livelock fails, as a deadlock does.
pub fn schedules(seed: u64, count: usize, test: impl Fn() + Clone + Send + Sync + 'static) {
    let mut config = Config::new();
    (config.stack_size, config.max_steps) = (1 << 20, MaxSteps::FailAfter(2_000_000));
    config.failure_persistence = FailurePersistence::None;
    Runner::new(RandomScheduler::new_from_seed(seed, count), config.clone()).run(test.clone());
    Runner::new(PctScheduler::new_from_seed(seed, PCT_DEPTH, count), config).run(move || {
        // PCT refuses a test with one thread, which is what the pool is when every step has one atomic.
        shuttle::thread::spawn(|| ());
        test();
    });
}

/// Records events, and halts the run once it has been asked often enough.
struct Watcher {
    lines: Vec<String>,
    halt_after: Option<u32>,
}

impl Monitor for Watcher {
    fn observe(&mut self, events: &[Event]) {
        self.lines.extend(events.iter().map(|event| format!("{event:?}")));
    }

    fn wants_halt(&mut self) -> bool {
        self.halt_after = self.halt_after.and_then(|asks| asks.checked_sub(1));
        self.halt_after == Some(0)
    }
}

/// The events, then the error or the final states, then the counts. After a halt the run is taken up again.
fn outcome(case: &Case, kernel: &mut dyn Simulator, halt_after: Option<u32>) -> Vec<String> {
    case.inputs.iter().for_each(|input| kernel.inject(input));
    let (mut watcher, mut reached) = (Watcher { lines: Vec::new(), halt_after }, Ok(Stamp::ZERO));
    while let Some(from) = reached.clone().ok().filter(|&from| from < case.until) {
        reached = kernel.run(Stretch { interest: Interest::ALL, ..Stretch::new(from, case.until) }, &mut watcher);
    }
    let mut lines = watcher.lines;
    match reached {
        Err(error) => lines.push(error.to_string()),
        Ok(_) => {
            let atomics = (0..case.model.atomic_count() as u32).map(AtomicId::new);
            lines.extend(atomics.map(|atomic| format!("{:?}", kernel.state(atomic).unwrap())));
        }
    }
    lines.push(format!("{:?}", kernel.counts()));
    lines
}

/// Checks `subject` on every case, and returns its counters over all schedules.
pub fn compare(subject: Subject) -> Counters {
    let count = std::env::var("IMMINENT_SCHEDULES").map_or(10, |count| count.parse().unwrap());
    let (total, cases) = (Arc::new(Mutex::new(Counters::default())), cases());
    println!("{} models, {} schedules", cases.len(), cases.len() * count * 2);
    for (seed, case) in (0..).zip(cases) {
        let expected = outcome(&case, &mut Reference::new(&case.model, Snapshot::start(&case.model, 0).unwrap()), None);
        // Inputs are not `Sync`. Only shuttle's first thread takes this lock.
        let (case, total) = (Arc::new(Mutex::new(case)), total.clone());
        schedules(seed, count, move || {
            let case = case.lock().unwrap().clone();
            let halt_after = thread_rng().gen_bool(0.5).then(|| thread_rng().gen_range(1..30));
            let mut kernel = subject(&case.model);
            let found = outcome(&case, &mut *kernel, halt_after);
            if let Some(at) = (0..found.len().max(expected.len())).find(|&at| found.get(at) != expected.get(at)) {
                panic!("{} differs from the reference: {:?}, not {:?}", case.name, found.get(at), expected.get(at));
            }
            *total.lock().unwrap() += kernel.statistics().total();
        });
    }
    *total.lock().unwrap()
}
