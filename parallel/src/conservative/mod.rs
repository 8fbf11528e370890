//! Conservative protocols: a partition runs only what no message can precede.
//!
//! Two times decide what that is. A partition's *earliest output time* (EOT) is the first stamp at which it could
//! send to another. Its *earliest input time* (EIT) is the first stamp at which a message could still reach it.
//!
//! All three protocols work in rounds:
//!
//! 1. Each partition reports its EOT, on the condition that no further input comes (`window.rs`).
//! 2. Each partition's EIT follows from all the reports (`grants.rs`).
//! 3. Each partition runs its *window*, the half steps up to its EIT, and then reports again (`window.rs`).
//!
//! Because the reports are conditional, time leaps to the next event even with no lookahead, where plain null
//! messages would creep round a cycle by microsteps. That is the idea of Chandy and Sherman ("The conditional event
//! approach to distributed simulation", 1989). The protocols differ in who hears the reports:
//!
//! | Protocol | Reports go | Null messages in a round of n partitions |
//! | --- | --- | --- |
//! | [`Lbts`] | to all, through the node's all-gather | n(n − 1) up to 4 partitions, then about 1.5 n log₂ n |
//! | [`Glm`] | to a manager, which answers each | 2n |
//! | [`Cmb`] | from neighbour to neighbour, and only round cycles | links on cycles × their diameter |

mod cmb;
mod flood;
mod glm;
mod grants;
mod lbts;
mod window;

pub use cmb::Cmb;
pub use glm::Glm;
pub use lbts::Lbts;
