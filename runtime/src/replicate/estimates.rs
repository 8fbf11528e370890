//! The results of a set of replications: each run's figures, and what they say together.

use super::Estimate;
use crate::Error;
use imminent_formalism::{Figure, Figures};
use serde::Serialize;
use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

/// An [`Estimate`] of each figure, and its value in each run.
///
/// A run in which a figure is NaN is left out of that figure's estimate. So is a run that lacks a mean, maximum or
/// minimum. A run that lacks a sum counts as 0 for it.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Estimates {
    /// The number of runs.
    pub replications: u64,
    /// The level of the confidence intervals.
    pub confidence: f64,
    /// The seed of the first run. Each later run has the next.
    #[serde(skip)]
    pub first_seed: u64,
    figures: BTreeMap<String, Estimate>,
    values: Columns,
    warnings: Vec<String>,
}

/// Each figure's value in each run, where it is defined.
type Columns = BTreeMap<String, Vec<Option<f64>>>;

impl Estimates {
    /// The estimate of one figure.
    pub fn get(&self, name: &str) -> Option<Estimate> {
        self.figures.get(name).copied()
    }

    /// The estimates, by name.
    pub fn iter(&self) -> impl Iterator<Item = (&str, Estimate)> {
        self.figures.iter().map(|(name, estimate)| (name.as_str(), *estimate))
    }

    /// A figure's value in each run, in order of seed, or `None` where it is undefined. It is empty for a name that
    /// no run has.
    pub fn values(&self, name: &str) -> impl ExactSizeIterator<Item = Option<f64>> + use<'_> {
        self.values.get(name).map_or(&[][..], Vec::as_slice).iter().copied()
    }

    /// What may make the estimates mislead, such as a seed that changed nothing. They are also displayed.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// A paired comparison: estimates of each figure less the same figure of `baseline`, run by run.
    ///
    /// Runs with one seed share their luck, so the interval is narrower than the two intervals would suggest. Both
    /// sets must start from one seed. Runs and figures that only one of them has are left out.
    pub fn minus(&self, baseline: &Estimates) -> Result<Estimates, Error> {
        if self.first_seed != baseline.first_seed {
            let seeds = format!("{} and {}", self.first_seed, baseline.first_seed);
            return Err(Error::Options(format!("runs from the seeds {seeds} cannot be paired")));
        }
        let mut differences = Columns::new();
        for name in self.values.keys().filter(|name| baseline.values.contains_key(*name)) {
            let pairs = self.values(name).zip(baseline.values(name));
            differences.insert(name.clone(), pairs.map(|(own, other)| defined(own? - other?)).collect());
        }
        let pairs = self.replications.min(baseline.replications);
        Ok(Estimates::of_columns(differences, pairs, self.first_seed, self.confidence))
    }

    pub(super) fn of(runs: &[Figures], first_seed: u64, confidence: f64) -> Estimates {
        let parts = || runs.iter().flat_map(Figures::parts);
        let names: BTreeSet<&str> = parts().map(|(name, _)| name).collect();
        let sums: BTreeSet<&str> = parts().filter(|part| matches!(part.1, Figure::Sum(_))).map(|part| part.0).collect();
        let column = |name: &str| {
            let absent = sums.contains(name).then_some(0.0);
            (name.to_owned(), runs.iter().map(|run| run.get(name).map_or(absent, defined)).collect())
        };
        let columns = names.into_iter().map(column).collect();
        let mut estimates = Estimates::of_columns(columns, runs.len() as u64, first_seed, confidence);

        if estimates.figures.is_empty() {
            estimates.warn("no run has a figure: atomics give them in `Atomic::figures`, and blocks with a meter");
        } else if runs.len() > 1 && estimates.values.values().all(|values| values.is_sorted_by(|a, b| a == b)) {
            estimates.warn(
                "the seed changed no figure, so the intervals mean nothing: does the model draw from it, \
                 and is the end, which counts ticks, late enough?",
            );
        }
        for name in sums {
            let absences = runs.iter().filter(|run| run.get(name).is_none()).count();
            if absences > 0 {
                estimates.warn(format!(
                    "`{name}` is a sum, so it counts as 0 in the runs that lack it, {absences} of {}; \
                     `Figures::mean` would leave them out",
                    runs.len()
                ));
            }
        }
        estimates
    }

    pub(super) fn warn(&mut self, warning: impl Into<String>) {
        self.warnings.push(warning.into());
    }

    fn of_columns(values: Columns, replications: u64, first_seed: u64, confidence: f64) -> Estimates {
        let estimate = |(name, column): (&String, &Vec<Option<f64>>)| {
            let defined: Vec<f64> = column.iter().flatten().copied().collect();
            (name.clone(), Estimate::of(&defined, confidence))
        };
        let figures = values.iter().map(estimate).collect();
        Estimates { replications, confidence, first_seed, figures, values, warnings: Vec::new() }
    }
}

fn defined(value: f64) -> Option<f64> {
    (!value.is_nan()).then_some(value)
}

impl fmt::Display for Estimates {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let percent = (self.confidence * 1e8).round() / 1e6;
        write!(f, "means of {} replications, with {percent}% confidence intervals", self.replications)?;
        let width = self.figures.keys().map(|name| name.chars().count()).max().unwrap_or(0);
        for (name, estimate) in self.iter() {
            write!(f, "\n{name:<width$}  {estimate}")?;
            if estimate.runs < self.replications {
                write!(f, "  (defined in {} of the runs)", estimate.runs)?;
            }
        }
        self.warnings.iter().try_for_each(|warning| write!(f, "\nwarning: {warning}"))
    }
}
