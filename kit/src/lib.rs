//! Parts from which to build models. Each is a plain value that lives in an atomic's state, so it is rolled
//! back and saved with that state, and gives the same bits on every kernel and platform.
//!
//! | Part | For |
//! | --- | --- |
//! | [`SECOND`], [`MINUTE`] and so on | Times with units |
//! | [`Agenda`] | An atomic with many pending events, which it may cancel |
//! | [`Span`], [`Empirical`] | Distributions as values |
//! | [`Tally`], [`Level`], [`Quantiles`] | Statistics with a warm-up |
//! | [`Shared`] | Large read-only data |
//! | [`Source`], [`Replay`], [`Queue`], [`Server`], [`Delay`], [`Router`], [`Sink`] | Ready-made atomics for any item |
//! | [`Harness`] | Driving one atomic by hand in a unit test |
#![forbid(unsafe_code)]

mod agenda;
mod blocks;
mod empirical;
mod harness;
mod shared;
mod span;
mod statistics;
mod units;

pub use agenda::{Agenda, Timer};
pub use blocks::{Delay, Job, Meter, Queue, Replay, Router, Server, Sink, Source, block_codecs};
pub use empirical::Empirical;
pub use harness::Harness;
pub use shared::Shared;
pub use span::Span;
pub use statistics::{Level, Quantiles, Tally};
pub use units::{DAY, HOUR, MICROSECOND, MILLISECOND, MINUTE, NANOSECOND, SECOND};
