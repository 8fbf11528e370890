//! A campaign: many cases on one subject, under a watchdog, with the first failure shrunk.

mod junit;
mod outcome;
mod worker;

pub use junit::JUnit;
pub use outcome::{Counterexample, Failure, Report};

use crate::{Case, Subject};
use imminent_parallel::Protocol;
use std::ops::ControlFlow;
use std::time::Duration;

const DEFAULT_CASES: u64 = 2_000;
/// A campaign of fewer cases cannot be expected to meet everything.
const CASES_FOR_COVERAGE: u64 = 1_000;
/// Names the one case, as `SEED:NUMBER`, that [`Gate::assert`] is to run.
const REPLAY_VARIABLE: &str = "IMMINENT_REPLAY";

/// A seeded campaign.
///
/// ```
/// use imminent_conformance::{Gate, Subject};
///
/// let report = Gate::new().cases(50).run(&Subject::named("timewarp").unwrap())?;
/// assert!(report.coverage.get("rollbacks") > 0);
/// # Ok::<(), imminent_conformance::Failure>(())
/// ```
#[derive(Clone, Debug)]
pub struct Gate {
    seed: u64,
    first: u64,
    cases: Option<u64>,
    duration: Option<Duration>,
    jobs: usize,
    timeout: Duration,
    shrink_time: Duration,
}

impl Default for Gate {
    fn default() -> Gate {
        let (timeout, shrink_time) = (Duration::from_secs(60), Duration::from_secs(60));
        Gate { seed: 1, first: 0, cases: None, duration: None, jobs: 1, timeout, shrink_time }
    }
}

impl Gate {
    /// 2,000 cases from seed 1, on one thread.
    pub fn new() -> Gate {
        Gate::default()
    }

    /// Sets the number of cases. From 1,000 on, the campaign must also meet all that the subject
    /// [expects](Subject::expecting).
    #[must_use]
    pub fn cases(self, cases: u64) -> Gate {
        Gate { cases: Some(cases), ..self }
    }

    /// Starts cases until this much time has passed, and at least one. If a number of [`cases`](Gate::cases) is
    /// set too, the campaign ends at whichever comes first.
    #[must_use]
    pub fn duration(self, duration: Duration) -> Gate {
        Gate { duration: Some(duration), ..self }
    }

    fn most_cases(&self) -> u64 {
        self.cases.unwrap_or(if self.duration.is_some() { u64::MAX } else { DEFAULT_CASES })
    }

    /// Sets the seed from which all cases follow.
    #[must_use]
    pub fn seed(self, seed: u64) -> Gate {
        Gate { seed, ..self }
    }

    /// Sets the number of the first case, to repeat a failure or to share a campaign among machines.
    #[must_use]
    pub fn first(self, first: u64) -> Gate {
        Gate { first, ..self }
    }

    /// Runs this many cases at a time. The failure that is reported does not depend on it.
    #[must_use]
    pub fn jobs(self, jobs: usize) -> Gate {
        Gate { jobs: jobs.max(1), ..self }
    }

    /// Sets how long one case may take before it counts as a hang; a minute by default. A large case
    /// has ten times as long. A thread cannot be stopped, so one that hangs is left behind.
    #[must_use]
    pub fn timeout(self, timeout: Duration) -> Gate {
        Gate { timeout, ..self }
    }

    /// Sets how long a failure is shrunk at most; a minute by default.
    #[must_use]
    pub fn shrink_time(self, shrink_time: Duration) -> Gate {
        Gate { shrink_time, ..self }
    }

    /// Runs the campaign.
    pub fn run(&self, subject: &Subject) -> Result<Report, Failure> {
        self.run_with_progress(subject, |_| ControlFlow::Continue(()))
    }

    /// Runs the campaign, and tells `progress` the number of cases done, several times a second.
    /// If it breaks, the campaign ends after the cases that are running.
    pub fn run_with_progress(
        &self,
        subject: &Subject,
        mut progress: impl FnMut(u64) -> ControlFlow<()>,
    ) -> Result<Report, Failure> {
        let report = worker::campaign(self, subject, &mut progress)?;
        let missing = subject.expected.iter().filter(|name| report.coverage.get(name) == 0);
        let missing: Vec<String> = missing.cloned().collect();
        if report.cases >= CASES_FOR_COVERAGE && !missing.is_empty() {
            return Err(Failure::Vacuous { subject: report.subject, cases: report.cases, missing });
        }
        Ok(report)
    }

    /// Runs one given case under the time-out, and shrinks it if it fails.
    pub fn replay(&self, subject: &Subject, case: &Case) -> Result<Report, Failure> {
        let subject = subject.clone().repeating(case.clone());
        self.clone().first(0).cases(1).run(&subject).map_err(|mut failure| {
            if let Failure::Diverged(counterexample) = &mut failure {
                counterexample.origin = None;
            }
            failure
        })
    }

    /// Runs the campaign in a `#[test]`.
    ///
    /// # Panics
    ///
    /// If it fails: with the first difference, the shrunk case, and a command that repeats it. That
    /// command sets `IMMINENT_REPLAY`, which makes this function run the one case.
    #[track_caller]
    pub fn assert(&self, subject: &Subject) -> Report {
        let gate = match std::env::var(REPLAY_VARIABLE) {
            Err(_) => self.clone(),
            Ok(text) => {
                let numbers = text.split_once(':').and_then(|(seed, case)| seed.parse().ok().zip(case.parse().ok()));
                let (seed, first) =
                    numbers.unwrap_or_else(|| panic!("{REPLAY_VARIABLE} must be SEED:CASE, not {text}"));
                self.clone().seed(seed).first(first).cases(1)
            }
        };
        match gate.run(subject) {
            Ok(report) => report,
            Err(Failure::Diverged(found)) => {
                let (seed, number) = found.origin.unwrap_or_default();
                let test = std::thread::current().name().filter(|&name| name != "main").unwrap_or("").to_owned();
                panic!("{found}\n{}\nreplay: {REPLAY_VARIABLE}={seed}:{number} cargo test {test}", found.to_json())
            }
            Err(failure) => panic!("{failure}"),
        }
    }
}

/// Puts a protocol through the whole suite in a `#[test]`: 2,000 cases on the simulated network, under
/// every schedule and on threads.
///
/// # Panics
///
/// As [`Gate::assert`] does.
#[track_caller]
pub fn assert_conforms<P: Protocol + 'static>(settings: P::Settings) -> Report {
    Gate::new().assert(&Subject::protocol::<P>(std::any::type_name::<P>(), settings))
}
