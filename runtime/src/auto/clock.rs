//! A stand-in for the wall clock, so that a run of a few steps can take `auto` through all its decisions.

use crate::Kernel;
use imminent_formalism::Stamp;
use std::time::Duration;

/// Tells `auto` how long things took, in place of its measurements. No answer may change a result.
pub trait Clock: Send + Sync {
    /// Where time runs out for a stretch whose first step is at `next`. It must lie after that step.
    fn deadline(&self, next: Stamp) -> Stamp;

    /// How long a stretch on `kernel` took, which was meant to take `patience`.
    fn stretch(&self, kernel: Kernel, patience: Duration) -> Duration;

    /// How long a switch, or a survey of the cut, took.
    fn switch(&self) -> Duration;
}
