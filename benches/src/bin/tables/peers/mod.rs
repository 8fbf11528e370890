//! The workloads on other simulators, written against their documented interfaces. Each runs on one
//! thread, and only its simulation loop is timed.

pub mod nexosim_phold;
pub mod xdevs_devstone;
pub mod xdevs_phold;

use imminent_formalism::Rng;
use serde::{Deserialize, Serialize};

// The default PHOLD.
const LPS: usize = 1024;
const EVENTS: usize = 16;
const REMOTE: f64 = 0.1;
const TICKS: u64 = 1_000_000_000;

/// The random draws of one PHOLD process.
#[derive(Serialize, Deserialize)]
struct Draws(Rng);

impl Draws {
    fn of(lp: usize) -> Draws {
        Draws(Rng::new(lp as u64 + 1))
    }

    /// `None` keeps the event.
    fn receiver(&mut self) -> Option<usize> {
        self.0.chance(REMOTE).then(|| (self.0.unit() * LPS as f64) as usize)
    }

    /// In ticks.
    fn delay(&mut self) -> u64 {
        TICKS + (self.0.exponential(1.0) * TICKS as f64 + 0.5) as u64
    }
}
