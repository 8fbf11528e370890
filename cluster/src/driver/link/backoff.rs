//! How a rank waits. MPI's own waits spin, which starves the working ranks when cores are few.

use std::time::{Duration, Instant};

/// An answer from a rank that has a core of its own usually comes within this.
const SPIN: Duration = Duration::from_micros(5);
/// Until this, the core goes to any other rank that wants it. Sleeping costs more than such a wait.
const YIELD: Duration = Duration::from_millis(1);
const LONGEST_SLEEP: Duration = Duration::from_millis(1);

/// One wait, between looks at the network.
pub(crate) struct Backoff(Instant);

impl Backoff {
    pub(crate) fn start() -> Backoff {
        Backoff(Instant::now())
    }

    pub(crate) fn elapsed(&self) -> Duration {
        self.0.elapsed()
    }

    /// Lets a little time pass. A sleep is short against the wait so far, so it adds little to it.
    pub(crate) fn pause(&self) {
        match self.elapsed() {
            waited if waited < SPIN => std::hint::spin_loop(),
            waited if waited < YIELD => std::thread::yield_now(),
            waited => std::thread::sleep((waited / 16).min(LONGEST_SLEEP)),
        }
    }
}
