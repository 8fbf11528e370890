//! How a thread waits for packets: it spins, then yields, and then sleeps.
//!
//! A virtual core that has gone idle can take so long to wake that its peer falls asleep too, and so on for every
//! round. Yielding for a millisecond or two keeps it awake. But on a busy machine a yield hands the core to another
//! program for a whole time slice, whereas a sleeper gets it back at once. So after a wait as long as a time slice,
//! the next few waits go straight from spinning to sleeping.

use crate::sync::{Mailbox, Patience};
use std::sync::OnceLock;
use std::time::{Duration, Instant};

/// A wait this long suggests that a yield gave the core away.
const TIME_SLICE: Duration = Duration::from_millis(2);
/// A wait this long has outlasted the spinning.
const SLOW_WAIT: Duration = Duration::from_micros(100);
/// How many slow waits do not yield after one that took a time slice.
const WAITS_WITHOUT_YIELDING: u32 = 16;

/// A model checker has no clock, and its results must not depend on the machine.
const IS_MODEL_CHECKED: bool = cfg!(any(loom, shuttle));

pub(super) fn cores() -> usize {
    // Asking reads several files, which would show in the time of a small simulation.
    static CORES: OnceLock<usize> = OnceLock::new();
    if IS_MODEL_CHECKED {
        1
    } else {
        *CORES.get_or_init(|| std::thread::available_parallelism().map_or(1, usize::from))
    }
}

#[derive(Clone, Copy, Default)]
pub(super) struct Waiter {
    patience: Patience,
    /// How many more slow waits will not yield.
    waits_without_yielding: u32,
}

impl Waiter {
    /// The waiter for each of so many busy threads. The default one sleeps at once.
    pub(super) fn among(threads: usize, looks: u32) -> Waiter {
        let patience = if IS_MODEL_CHECKED {
            Patience::default()
        } else if threads <= cores() {
            Patience { spins: looks, yields: looks, timeout: None }
        } else {
            Patience { spins: 0, yields: looks.min(4), timeout: None }
        };
        Waiter { patience, waits_without_yielding: 0 }
    }

    pub(super) fn waking_every(mut self, period: Duration) -> Waiter {
        if !IS_MODEL_CHECKED {
            self.patience.timeout = Some(period);
        }
        self
    }

    /// Waits for the mailbox, and returns how long that took.
    pub(super) fn wait<T>(&mut self, mailbox: &Mailbox<T>) -> Duration {
        let mut patience = self.patience;
        let has_own_core = patience.spins > 0;
        if has_own_core && self.waits_without_yielding > 0 {
            patience.yields = 0;
        }
        let start = Instant::now();
        mailbox.wait(patience);
        let waited = start.elapsed();
        if waited >= TIME_SLICE {
            self.waits_without_yielding = WAITS_WITHOUT_YIELDING;
        } else if waited >= SLOW_WAIT {
            self.waits_without_yielding = self.waits_without_yielding.saturating_sub(1);
        }
        waited
    }
}
