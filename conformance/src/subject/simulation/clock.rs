//! A generated clock, under which `auto` tries, keeps and drops kernels within a few steps.

use crate::Coverage;
use crate::oracle::Trial;
use imminent_formalism::{Rng, Stamp, Time};
use imminent_runtime::driver::Clock;
use imminent_runtime::{Kernel, Statistics};
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

/// Stretches grow twice as long after this many readings, so that a long run still ends soon.
const READINGS_PER_DOUBLING: u64 = 40;

/// Its answers follow from the seed and from the number of earlier questions.
pub(super) struct GeneratedClock {
    seed: u64,
    /// About the ticks between two instants of the model.
    pace: u64,
    readings: AtomicU64,
}

impl GeneratedClock {
    pub(super) fn new(seed: u64, pace: u64) -> GeneratedClock {
        GeneratedClock { seed, pace, readings: AtomicU64::new(0) }
    }

    fn pick<T: Copy>(&self, choices: &[T]) -> T {
        let reading = self.readings.fetch_add(1, Ordering::Relaxed);
        choices[Rng::new(self.seed << 32 ^ reading).below(choices.len() as u64) as usize]
    }
}

impl Clock for GeneratedClock {
    fn deadline(&self, next: Stamp) -> Stamp {
        let doublings = (self.readings.load(Ordering::Relaxed) / READINGS_PER_DOUBLING).min(63);
        let ticks = self.pick(&[1, 1, self.pace, self.pace.saturating_mul(3)]).saturating_mul(1 << doublings);
        Stamp::at(next.time().saturating_add(Time::new(ticks.max(1))))
    }

    fn stretch(&self, kernel: Kernel, patience: Duration) -> Duration {
        // The seed makes some kernels slow, so that trials are both won and lost.
        let is_slow = Rng::new(self.seed ^ (kernel as u64) << 32).below(3) == 0;
        let least = if is_slow { Duration::from_millis(150) } else { patience.max(Duration::from_millis(1)) };
        least.mul_f64(self.pick(&[1.0, 1.0, 1.0, 0.8, 0.5, 4.0]))
    }

    fn switch(&self) -> Duration {
        Duration::from_micros(self.pick(&[10, 10, 10, 200]))
    }
}

/// Counts the switches that `auto` made of its own accord, and what was pending across them.
pub(super) fn count_decisions(trial: &Trial, statistics: &Statistics, coverage: &mut Coverage) {
    for decision in statistics.decisions.iter().filter(|decision| !decision.reason.contains("the caller")) {
        if decision.reason.starts_with("it ran at") {
            coverage.add("auto_trials_won", true);
            continue;
        }
        let name = match decision.kernel {
            Kernel::Pool => "auto_switches_to_pool",
            Kernel::Lbts => "auto_switches_to_lbts",
            Kernel::Cmb => "auto_switches_to_cmb",
            Kernel::Glm => "auto_switches_to_glm",
            Kernel::TimeWarp => "auto_switches_to_timewarp",
            _ => "auto_switches_to_sequential",
        };
        coverage.add(name, true);
        coverage.add("auto_reallocations", decision.reason.contains("by activity"));
        let has_later_input = trial.built.inputs.iter().any(|input| input.time > decision.time);
        coverage.add("auto_switches_with_inputs_pending", has_later_input && !trial.case.late_inputs);
    }
}
