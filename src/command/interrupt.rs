//! Ctrl-C: the first asks for a stop at a consistent point, and the second ends the process.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, Once, PoisonError};

/// What shells report for a process that Ctrl-C ended.
pub const EXIT_STATUS: u8 = 130;

static REQUESTED: AtomicBool = AtomicBool::new(false);
static ACTION: Mutex<Option<Box<dyn Fn() + Send>>> = Mutex::new(None);

/// From now on, an interrupt or a request to terminate sets [`requested`] instead of ending the process.
pub fn install() {
    static ONCE: Once = Once::new();
    // Without a handler Ctrl-C still ends the process, only abruptly.
    ONCE.call_once(|| drop(ctrlc::set_handler(handle)));
}

/// Whether the user has asked for a stop.
pub fn requested() -> bool {
    REQUESTED.load(Ordering::SeqCst)
}

/// Calls `action` when a stop is asked for, or at once if one has been. It replaces any earlier action.
pub fn on_request(action: impl Fn() + Send + 'static) {
    *ACTION.lock().unwrap_or_else(PoisonError::into_inner) = Some(Box::new(action));
    install();
    if requested() {
        act();
    }
}

fn act() {
    ACTION.lock().unwrap_or_else(PoisonError::into_inner).iter().for_each(|action| action());
}

fn handle() {
    if REQUESTED.swap(true, Ordering::SeqCst) {
        std::process::exit(EXIT_STATUS.into());
    }
    act();
    super::progress::announce("stopping; press Ctrl-C again to abandon the run");
}
