//! All shared-memory code of the kernels: a mailbox, a crew of lasting threads, and fork-join.
//!
//! Everything here takes its threads, locks and atomics from [`shim`], which loom or shuttle replace
//! under `--cfg loom` or `--cfg shuttle`. So the checkers run the code that ships.

mod crew;
mod fork_join;
mod mailbox;
pub mod shim;

pub use crew::Crew;
pub use fork_join::ForkJoin;
pub use mailbox::{Mailbox, Patience};
