//! Time Warp (D. Jefferson, "Virtual Time", ACM TOPLAS, 1985): partitions run ahead of each other, and roll back
//! when a message proves them wrong.
//!
//! 1. A partition runs its next steps without waiting. It saves each atomic before each transition ([`History`]).
//!    Its mail waits for up to a quarter of its delay, so that more leaves in one packet.
//! 2. A message for a step that has run is a *straggler*. If its receiver has been idle since, it is delivered late
//!    (`inbound.rs`). Otherwise the partition rolls back to it.
//! 3. A rollback sends an *anti-message* to each partition that has mail from the undone steps. It cancels that
//!    mail, and rolls its receiver back in turn if the mail has been consumed.
//! 4. Rounds find *global virtual time* (GVT), before which nothing can be rolled back (`gvt.rs`). Events and errors
//!    before it are final.
//! 5. No message can arrive before GVT plus the least delay of a link into the partition. What was saved for the
//!    steps before that is freed, and those of them that have not run yet will save nothing.
//! 6. A [`Throttle`] and the memory limit bound how many states a partition may save beyond that.
//!
//! A partition has one history, in the order of its steps, and rolls back as a whole. So its atomics never exchange
//! anti-messages, and one anti-message cancels all later mail to a peer.

mod gvt;
mod history;
mod inbound;
mod throttle;
mod time_warp;

pub use history::History;
pub use throttle::Throttle;
pub use time_warp::{Settings, TimeWarp};
