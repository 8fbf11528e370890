//! The criterion benchmarks: whole runs on each kernel, set-up, and the kernel's parts alone.

mod parts;
mod payload;
mod runs;
mod scenarios;
mod workload;

use criterion::Criterion;
use std::time::Duration;

/// The allocator of the `imminent` command.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() {
    let brief = Criterion::default().sample_size(10).warm_up_time(Duration::from_millis(300));
    let mut criterion = brief.measurement_time(Duration::from_secs(1)).configure_from_args();
    let groups = [
        runs::runs,
        scenarios::scenarios,
        runs::set_up,
        runs::allocate,
        parts::event_queue,
        parts::routing,
        parts::rules,
        payload::payload,
    ];
    groups.iter().for_each(|group| group(&mut criterion));
    criterion.final_summary();
}
