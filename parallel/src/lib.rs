//! The partition engine, and the sequential, pool and conservative kernels built on it.
//!
//! A model is flattened once into a [`Plan`]. An [`Engine`] owns some of its atomics and runs them half
//! a step at a time. [`Sequential`] is one engine. A [`Protocol`] decides when each of several engines
//! may move; it is a state machine inside a [`Node`], which [`Threaded`] or any other driver feeds with
//! packets.

mod allocate;
mod allocation;
pub mod conservative;
pub mod engine;
mod general;
mod node;
#[cfg(test)]
mod passive;
pub mod plan;
mod protocol;
mod queue;
mod sequential;
mod statistics;
pub mod sync;
mod threaded;
mod thresholds;
mod timed;
mod topology;

pub use allocate::{Allocator, UnknownAllocator};
pub use allocation::{Allocation, PartitionId};
pub use engine::{Engine, Phase};
pub use general::PoolSettings;
pub use imminent_formalism::executor::Fault;
pub use node::{Body, Node, NodeSettings, Packet, Partitions, Status, Supervision};
pub use plan::Plan;
pub use protocol::{Poll, Protocol, Setup, Turn};
pub use sequential::Sequential;
pub use statistics::{Counters, Instrumented, PartitionStatistics, Statistics};
pub use threaded::Threaded;
pub use thresholds::Thresholds;
pub use timed::{TimeSpent, Timed};
pub use topology::Topology;
