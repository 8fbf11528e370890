//! The result of a check.

use crate::{Kernel, Stop};
use imminent_formalism::ModelError;
use serde::Serialize;
use std::fmt;

/// What a [`Check`](crate::Check) found. It displays as a table, then each divergence.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
#[must_use]
pub struct Report {
    /// The kernel that was taken as right.
    pub baseline: Row,
    /// The others.
    pub rows: Vec<Row>,
    /// Why the baseline stopped, unless the model failed.
    pub stop: Option<Stop>,
    /// How the model failed on the baseline.
    pub failure: Option<ModelError>,
}

/// One kernel's part in a check.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Row {
    /// The kernel.
    pub kernel: Kernel,
    /// Its threads.
    pub threads: usize,
    /// The transitions that it committed.
    pub transitions: u64,
    /// The time of a run, without setting up or comparing.
    pub seconds: f64,
    /// The baseline's time divided by this kernel's.
    pub speed_up: f64,
    /// The first difference from the baseline.
    pub divergence: Option<Divergence>,
}

/// The first event, ending, count or final state on which two kernels differ.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Divergence {
    /// What the baseline gave.
    pub expected: String,
    /// What the other kernel gave.
    pub found: String,
}

impl Report {
    /// Whether the model ran without an error, and every kernel gave what the baseline did.
    pub fn is_ok(&self) -> bool {
        self.failure.is_none() && self.passed()
    }

    /// Whether every kernel gave what the baseline did, even if that was the model's failure.
    pub fn passed(&self) -> bool {
        self.rows.iter().all(|row| row.divergence.is_none())
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "kernel      threads  verdict    transitions    seconds  speed-up")?;
        let verdicts = self.rows.iter().map(|row| (row, if row.divergence.is_some() { "DIFFERS" } else { "same" }));
        for (row, verdict) in [(&self.baseline, "baseline")].into_iter().chain(verdicts) {
            let Row { kernel, threads, transitions, seconds, speed_up, .. } = row;
            write!(f, "\n{kernel:<11} {threads:>7}  {verdict:<8} {transitions:>13} {seconds:>10.4} {speed_up:>9.2}")?;
        }
        if let Some(failure) = &self.failure {
            write!(f, "\n\nThe model fails: {failure}")?;
        } else if self.baseline.transitions == 0 {
            write!(f, "\n\nNo transition ran, so this shows nothing. Is the end late enough?")?;
        }
        for Row { kernel, divergence, .. } in &self.rows {
            if let Some(Divergence { expected, found }) = divergence {
                write!(
                    f,
                    "\n\n{kernel} first differs here:\n  {:<11} {expected}\n  {kernel:<11} {found}",
                    self.baseline.kernel
                )?;
            }
        }
        Ok(())
    }
}
