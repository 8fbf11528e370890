//! Whole runs, and what comes before them.

use crate::workload::Workload::{self, Builtin};
use crate::workload::{PARALLEL, Start, sequential};
use criterion::{BatchSize, BenchmarkId, Criterion, SamplingMode};
use imminent_benches::Cells::{Fire, Life, Synth, Watershed};
use imminent_parallel::Allocator;
use imminent_reference::kernel::Simulator;
use std::cell::LazyCell;

/// Each takes the sequential kernel some tens of milliseconds.
const RUNS: [Workload; 14] = [
    Builtin("devstone:type=li,width=200,depth=200,shots=10", 10),
    Builtin("devstone:type=hi,width=100,depth=100", 1),
    Builtin("devstone:type=ho,width=100,depth=100", 1),
    Builtin("devstone:type=homod,width=18,depth=18", 1),
    Builtin("devstone:width=40,depth=3,shots=2,work=5000", 2),
    Builtin("phold", 50),
    Builtin("phold:lookahead=0,work=2000", 1),
    Builtin("queue", 1000),
    Builtin("interconnect", 200),
    Builtin("phold-tree", 50),
    Workload::Cells(Life(200), 1000),
    Workload::Cells(Synth(200), 10),
    Workload::Cells(Watershed(100), 15_000),
    Workload::Cells(Fire(300), 4 * 3_600_000),
];

const LARGE: [Workload; 5] = [
    Builtin("devstone:type=li,width=400,depth=400", 0),
    Builtin("phold:lps=1000000,events=1", 0),
    Builtin("phold-tree:depth=8", 0),
    Workload::Cells(Life(1000), 0),
    Workload::Cells(Fire(1024), 0),
];

/// 2, 4, and so on, up to the cores.
fn thread_counts() -> impl Iterator<Item = usize> {
    let cores = std::thread::available_parallelism().map_or(2, usize::from).max(2);
    (1..).map(|power| 1 << power).take_while(move |&threads| threads <= cores)
}

/// The simulation loop alone. Every run must give the sequential kernel's counts.
pub fn runs(criterion: &mut Criterion) {
    for workload in RUNS {
        // Lazy, so that benchmarks which a filter leaves out cost nothing.
        let prepared = LazyCell::new(|| {
            let ready = workload.ready();
            let model = (ready.build)();
            (ready.run(&mut *sequential(&model)), model, ready)
        });
        let mut group = criterion.benchmark_group(format!("run/{}", workload.name()));
        group.sampling_mode(SamplingMode::Flat);
        let parallel = PARALLEL.into_iter().flat_map(|kernel| thread_counts().map(move |threads| (kernel, threads)));
        let one_thread: (&str, Start) = ("sequential", |model, _| sequential(model));
        for ((name, start), threads) in [(one_thread, 1)].into_iter().chain(parallel) {
            group.bench_function(BenchmarkId::new(name, threads), |bencher| {
                let (counts, model, ready) = &*prepared;
                let run = |simulator: &mut Box<dyn Simulator>| assert_eq!(ready.run(&mut **simulator), *counts);
                bencher.iter_batched_ref(|| start(model, threads), run, BatchSize::PerIteration);
            });
        }
    }
}

/// From the model's name or file to a sequential kernel that is ready to run.
pub fn set_up(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("set-up");
    group.sampling_mode(SamplingMode::Flat);
    for workload in LARGE {
        let ready = LazyCell::new(|| workload.ready());
        group.bench_function(workload.name(), |bencher| {
            bencher.iter_batched(|| &*ready, |ready| sequential(&(ready.build)()), BatchSize::PerIteration);
        });
    }
}

pub fn allocate(criterion: &mut Criterion) {
    for workload in LARGE {
        let model = LazyCell::new(|| (workload.ready().build)());
        let mut group = criterion.benchmark_group(format!("allocate/{}", workload.name()));
        group.sampling_mode(SamplingMode::Flat);
        for allocator in [Allocator::Auto, Allocator::Block, Allocator::DepthFirst, Allocator::Graph] {
            group.bench_function(allocator.name(), |bencher| {
                let model = &*model;
                bencher.iter(|| allocator.allocate(model, 8).unwrap());
            });
        }
    }
}
