//! All shared-memory code of the kernels: a mailbox, and fork-join.
//!
//! Everything here takes its threads, locks and atomics from [`shim`], which loom or shuttle replace
//! under `--cfg loom` or `--cfg shuttle`. So the checkers run the code that ships.

mod fork_join;
mod mailbox;
pub mod shim;

pub use fork_join::ForkJoin;
pub use mailbox::{Mailbox, Patience};
