//! Whole runs, and what comes before them.

use crate::workload::Ready;
use crate::workload::Workload::{self, Builtin};
use criterion::{BatchSize, BenchmarkId, Criterion, SamplingMode};
use imminent_benches::Cells::{Fire, Life, Synth, Watershed};
use imminent_runtime::{Allocator, Kernel, Options, Simulation};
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

/// The sequential kernel, then each parallel one on 2, 4, and so on up to the cores.
fn kernels() -> impl Iterator<Item = (Kernel, usize)> {
    let cores = std::thread::available_parallelism().map_or(2, usize::from).max(2);
    let threads = (1..).map(|power| 1 << power).take_while(move |&threads| threads <= cores);
    let parallel = Kernel::ALL.iter().filter(|kernel| !matches!(kernel, Kernel::Reference | Kernel::Sequential));
    let parallel = parallel.flat_map(move |&kernel| threads.clone().map(move |threads| (kernel, threads)));
    [(Kernel::Sequential, 1)].into_iter().chain(parallel)
}

/// The simulation loop alone. Every run of a workload must give the same counts.
pub fn runs(criterion: &mut Criterion) {
    for workload in RUNS {
        // Lazy, so that benchmarks which a filter leaves out cost nothing.
        let ready = LazyCell::new(|| workload.ready());
        let (model, mut counts) = (LazyCell::new(|| (ready.build)()), None);
        let mut run = |simulation: &mut Simulation| {
            simulation.run_until(ready.until).unwrap();
            assert_eq!(*counts.get_or_insert(simulation.counts()), simulation.counts());
        };
        let mut group = criterion.benchmark_group(format!("run/{}", workload.name()));
        group.sampling_mode(SamplingMode::Flat);
        for (kernel, threads) in kernels() {
            let start = || Simulation::new(&model, Options::new().kernel(kernel).threads(threads)).unwrap();
            group.bench_function(BenchmarkId::new(kernel.name(), threads), |bencher| {
                bencher.iter_batched_ref(start, &mut run, BatchSize::PerIteration);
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
        let start = |ready: &Ready| Simulation::new(&(ready.build)(), Kernel::Sequential).unwrap();
        group.bench_function(workload.name(), |bencher| {
            bencher.iter_batched(|| &*ready, start, BatchSize::PerIteration);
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
