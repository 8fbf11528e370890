//! How a campaign ends.

use crate::{Case, Coverage, Divergence};
use std::fmt;
use std::time::Duration;
use thiserror::Error;

/// A campaign that passed.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Report {
    /// The subject's name.
    pub subject: String,
    /// The number of cases.
    pub cases: u64,
    /// What happened in them.
    pub coverage: Coverage,
    /// How long they took.
    pub elapsed: Duration,
}

/// A campaign that did not pass.
#[derive(Clone, Debug, Error)]
#[non_exhaustive]
pub enum Failure {
    /// The subject differed from the reference, broke a rule or hung.
    #[error("{0}")]
    Diverged(Box<Counterexample>),
    /// Every case passed, but without testing something that applies to the subject.
    #[error("{subject} passed {cases} cases, but vacuously: there were no {}", missing.join(", no "))]
    Vacuous {
        /// The subject's name.
        subject: String,
        /// The number of cases.
        cases: u64,
        /// What never happened.
        missing: Vec<String>,
    },
    /// The subject could not be run at all, as when its program does not exist.
    #[error("{0}")]
    Unusable(String),
    /// The caller stopped the campaign before any case had failed.
    #[error("stopped after {0} cases")]
    Stopped(u64),
}

/// A failing case, shrunk.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Counterexample {
    /// The subject's name.
    pub subject: String,
    /// The seed and number of the case that it was shrunk from, if that was generated.
    pub origin: Option<(u64, u64)>,
    /// The number of atomics before shrinking.
    pub original_atomics: usize,
    /// The smallest case that was seen to fail.
    pub case: Case,
    /// How it fails.
    pub divergence: Divergence,
}

impl Counterexample {
    /// The case as the text of a file, with a note on how it failed.
    pub fn to_json(&self) -> String {
        let what = self.divergence.to_string();
        self.case.to_json(&format!("{}: {}", self.subject, what.lines().next().unwrap_or_default()))
    }
}

impl fmt::Display for Counterexample {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} fails", self.subject)?;
        if let Some((seed, number)) = self.origin {
            write!(f, " case {number} of seed {seed}")?;
        }
        write!(f, " (atomics: {}, shrunk to {}): {}", self.original_atomics, self.case.atomics(), self.divergence)
    }
}
