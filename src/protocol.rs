//! Synchronization protocols of your own, as kernels beside the built-in ones.
//!
//! A [`Protocol`] decides when each partition's [`Engine`] may move. It is a state machine with no threads, clock or
//! I/O, and does all its work through a [`Turn`]. An optimistic one runs its steps through a [`History`].
//! [`register`] makes either a [`Kernel`](crate::Kernel). The manual's page
//! `docs/protocols.md` gives the rules, and shows the gate that a protocol should pass.

pub use imminent_formalism::kernel::Envelope;
pub use imminent_optimistic::History;
pub use imminent_parallel::engine::{EarliestOutput, MailId};
pub use imminent_parallel::{Engine, PartitionId, Phase, Poll, Protocol, Setup, Topology, Turn};
pub use imminent_runtime::protocol::register;
