//! The standard library's primitives, or a model checker's.

pub use std::hint::spin_loop;
pub use std::sync::atomic::{AtomicBool, Ordering, fence};
pub use std::sync::{Condvar, Mutex};
pub use std::thread;
