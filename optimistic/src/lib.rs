//! Time Warp: partitions run ahead of each other, and roll back when a message proves them wrong.
//!
//! A partition keeps one history in the order of its steps and rolls back as a whole, so its
//! atomics never exchange anti-messages, and one anti-message cancels all later mail to a peer. That
//! would undo innocent work, so a straggler whose receiver has been idle is handled in place instead.
//! [GVT](gvt) says what can no longer be undone, and a [`Throttle`] says how far to run ahead of it.
#![allow(rustdoc::private_intra_doc_links)]

mod gvt;
mod history;
mod throttle;
mod time_warp;

pub use throttle::Throttle;
pub use time_warp::{Settings, TimeWarp};
