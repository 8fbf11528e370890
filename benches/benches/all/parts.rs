//! The event queue, routing and rule evaluation, each with nothing around it.

use crate::workload::Workload;
use criterion::{BenchmarkId, Criterion, Throughput};
use imminent_benches::Cells::{Fire, Life, Synth, Watershed};
use imminent_formalism::kernel::{Notes, Population, RawBag, Simulator, Snapshot, Stretch};
use imminent_formalism::{Context, Rng, Stamp, Time, Transition};
use imminent_parallel::engine::Calendar;
use imminent_parallel::{Plan, Sequential};
use std::cell::LazyCell;
use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::hint::black_box;
use std::time::{Duration, Instant};

/// Delays that were drawn beforehand, so that only the queue is timed.
fn delays(draw: fn(&mut Rng) -> u64) -> impl FnMut(Stamp) -> Stamp {
    const COUNT: usize = 1 << 12;
    let (mut rng, mut next) = (Rng::new(1), 0);
    let delays: [u64; COUNT] = std::array::from_fn(|_| draw(&mut rng));
    move |now| {
        next += 1;
        Stamp::at(now.time() + Time::new(delays[next % COUNT]))
    }
}

/// The hold operation: take the earliest entry and put it back later. A binary heap is the yardstick.
pub fn event_queue(criterion: &mut Criterion) {
    let spread: fn(&mut Rng) -> u64 = |rng| 1 + rng.exponential(1e9) as u64;
    for (law, draw) in [("exponential", spread), ("simultaneous", |rng| 1 + rng.below(3))] {
        let mut group = criterion.benchmark_group(format!("event-queue/{law}"));
        for size in [16, 1024, 1 << 20] {
            group.bench_function(BenchmarkId::new("calendar", size), |bencher| {
                let (mut queue, mut after) = (Calendar::default(), delays(draw));
                (0..size).for_each(|item| queue.push(after(Stamp::ZERO), item));
                let mut hold = || {
                    let (now, item) = queue.peek(Stamp::NEVER).unwrap();
                    queue.pop_at(now);
                    queue.push(after(now), item);
                };
                (0..size).for_each(|_| hold());
                bencher.iter(hold);
            });
            group.bench_function(BenchmarkId::new("binary-heap", size), |bencher| {
                let mut after = delays(draw);
                let mut queue: BinaryHeap<_> = (0..size).map(|item| Reverse((after(Stamp::ZERO), item))).collect();
                let mut hold = || queue.peek_mut().map(|mut first| first.0.0 = after(first.0.0)).unwrap();
                (0..size).for_each(|_| hold());
                bencher.iter(hold);
            });
        }
    }
}

/// Finds the receivers of one message on every route of every atomic, and returns how many there are.
fn route_all(plan: &Plan, address: Option<u32>) -> u64 {
    let mut receivers = 0;
    for (id, family) in plan.model().families() {
        for route in plan.routes_from(id) {
            for member in route.member.map_or(0..family.count, |only| only..only + 1) {
                plan.for_each_receiver(route, member, black_box(address), |atomic, offset| {
                    black_box((atomic, offset));
                    receivers += 1;
                });
            }
        }
    }
    receivers
}

pub fn routing(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("routing");
    for (name, workload, address) in [
        ("addressed", Workload::Builtin("phold", 0), Some(7)),
        ("broadcast", Workload::Builtin("interconnect", 0), None),
        ("chain", Workload::Builtin("queue", 0), None),
        ("hierarchy", Workload::Builtin("phold-tree", 0), None),
        ("grid", Workload::Cells(Life(200), 0), None),
    ] {
        let plan = Plan::new(&(workload.ready().build)()).unwrap();
        group.throughput(Throughput::Elements(route_all(&plan, address)));
        group.bench_function(name, |bencher| bencher.iter(|| route_all(&plan, address)));
    }
}

/// Times one evaluation of every cell's rules, which an input with no message brings about, and undoes it.
fn evaluate_all(Population { records, banks, .. }: &mut Population, now: Time) -> Duration {
    let mut notes = Notes::default();
    for cell in &*records {
        banks[cell.bank as usize].save(cell.slot, cell.slot);
    }
    let start = Instant::now();
    for cell in &mut *records {
        let mut cx = Context::new(now, &mut cell.rng, &mut notes);
        banks[cell.bank as usize].transition(cell.slot, Transition::External, Time::ZERO, RawBag::default(), &mut cx);
    }
    let elapsed = start.elapsed();
    records.iter().for_each(|cell| banks[cell.bank as usize].swap_with_copy(cell.slot, cell.slot));
    elapsed
}

/// On states from the middle of a run.
pub fn rules(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("rules");
    for (cells, until) in [(Life(100), 1000), (Synth(100), 5), (Watershed(70), 5000), (Fire(100), 3_600_000)] {
        let ready = Workload::Cells(cells, until).ready();
        let model = (ready.build)();
        let mut population = LazyCell::new(|| {
            let (plan, rest) = (Plan::new(&model).unwrap(), Snapshot::start(&model, 0).unwrap());
            let mut simulator = Box::new(Sequential::new(plan, rest, None).unwrap());
            simulator.run(Stretch::new(Stamp::ZERO, Stamp::at(ready.until)), &mut Vec::new()).unwrap();
            let mut snapshot = simulator.into_snapshot();
            snapshot.make_objects(&model);
            snapshot.population
        });
        group.throughput(Throughput::Elements(model.atomic_count() as u64));
        group.bench_function(cells.to_string(), |bencher| {
            bencher.iter_custom(|times| (0..times).map(|_| evaluate_all(&mut population, ready.until)).sum());
        });
    }
}
