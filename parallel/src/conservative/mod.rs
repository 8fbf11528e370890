//! Conservative protocols: a partition runs only what no message can precede.
//!
//! All three work in rounds. Each partition reports how soon it could send; from the reports follows
//! each partition's earliest input (`bounds.rs`); and each then runs up to that (`window.rs`). Time thus
//! leaps to the next event even with no lookahead, where plain null messages would creep round a cycle
//! by microsteps. They differ in who hears the reports:
//!
//! | Protocol | Reports go | Null messages in a round of n partitions |
//! | --- | --- | --- |
//! | [`Lbts`] | from all to all | n(n − 1) |
//! | [`Glm`] | to a manager, which answers each | 2n |
//! | [`Cmb`] | from neighbour to neighbour, and only round cycles | links on cycles × their diameter |

mod bounds;
mod cmb;
mod exchange;
mod glm;
mod lbts;
mod window;

pub use cmb::Cmb;
pub use glm::Glm;
pub use lbts::Lbts;
