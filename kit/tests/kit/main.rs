//! The kit, tested through its public items.

mod agenda;
mod blocks;
mod distributions;
mod event_file;
mod harness;
mod kernels;
mod pitfalls;
mod shared;
mod statistics;
mod time;

use imminent_formalism::Time;

/// Times as plain ticks, for comparing with literals.
fn in_ticks<T>(events: Vec<(Time, T)>) -> Vec<(u64, T)> {
    events.into_iter().map(|(time, value)| (time.ticks(), value)).collect()
}
