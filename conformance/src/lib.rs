//! The conformance suite: it generates models, runs them on a kernel, compares every result with the
//! reference simulator's, and shrinks whatever differs.
//!
//! A protocol written in any crate gets all of it from one call:
//!
//! ```no_run
//! # use imminent_parallel::conservative::Glm as MyProtocol;
//! imminent_conformance::assert_conforms::<MyProtocol>(());
//! ```
//!
//! | Item | What it is |
//! | --- | --- |
//! | [`Case`] | A model with its allocation, settings, pauses and schedule: generated, from bytes, or saved |
//! | [`Subject`] | What is tested: one of our kernels, a protocol, or a program in any language |
//! | [`Gate`] | A campaign of cases on one subject, which ends in a [`Report`] or a shrunk [`Failure`] |
//! | [`JUnit`] | The outcomes of campaigns, for a continuous integration service |
//! | [`Simulated`] | The network on one thread that makes any schedule repeatable |
//! | [`Cases`] | The generator and the shrinker as a proptest strategy |
#![forbid(unsafe_code)]

mod case;
mod coverage;
mod gate;
mod generate;
mod network;
mod oracle;
mod shrink;
mod subject;

pub use case::{Case, CaseError};
pub use coverage::Coverage;
pub use gate::{Counterexample, Failure, Gate, JUnit, Report, assert_conforms};
pub use network::{Enumeration, Schedule, Simulated, Traffic};
pub use oracle::Divergence;
pub use shrink::{Cases, Shrinker};
pub use subject::{Models, Subject};

/// The body of a fuzz target: checks the [case of `bytes`](Case::from_bytes) on the kernel that the first
/// byte picks. The error holds the case, ready to be saved and replayed.
pub fn fuzz(bytes: &[u8]) -> Result<(), Box<Counterexample>> {
    const KERNELS: [&str; 8] = ["timewarp", "lbts", "cmb", "glm", "timewarp", "cmb", "timewarp", "sequential"];
    let (first, rest) = bytes.split_first().unwrap_or((&0, &[]));
    let (name, case) = (KERNELS[usize::from(*first) % KERNELS.len()], Case::from_bytes(rest));
    let Some(Err(divergence)) = Subject::named(name).map(|subject| subject.check(&case)) else { return Ok(()) };
    let (subject, original_atomics) = (name.to_owned(), case.atomics());
    Err(Box::new(Counterexample { subject, origin: None, original_atomics, case, divergence }))
}
