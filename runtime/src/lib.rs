//! Simulations as users of Imminent hold them. The `imminent` crate re-exports this one, and is its guide.
//!
//! A [`Simulation`] keeps one kernel alive from run to run, and brings it to rest only to switch, save or
//! change structure. A [`Run`] says when to stop and who watches. [`Check`] and [`Replications`] run many.
#![forbid(unsafe_code)]

mod auto;
mod branch;
mod check;
mod checkpoint;
#[doc(hidden)]
pub mod driver;
mod error;
#[doc(hidden)]
pub mod forecast;
mod host;
mod kernel;
pub mod observe;
mod options;
#[doc(hidden)]
pub mod protocol;
mod reference;
mod replicate;
mod run;
mod simulation;
mod states;
mod statistics;

pub use check::{Check, Divergence, Report, Row};
pub use checkpoint::CheckpointError;
pub use error::Error;
pub use imminent_optimistic::Throttle;
pub use imminent_parallel::{Allocator, UnknownAllocator};
pub use kernel::{Kernel, UnknownKernel};
pub use observe::Observer;
pub use options::Options;
pub use replicate::{Estimate, Estimates, Point, Replications, Sweep, SweepCsv, SweepResults};
pub use run::{Cancel, Injection, Pace, Run, Stop};
pub use simulation::Simulation;
pub use states::States;
pub use statistics::{Decision, PartitionLoad, Statistics};
