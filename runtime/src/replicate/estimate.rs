//! Means with Student's t confidence intervals.

use imminent_formalism::Figures;
use serde::Serialize;
use std::collections::{BTreeMap, BTreeSet};
use std::f64::consts::FRAC_PI_2;
use std::fmt;

/// What replications say about one figure.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Estimate {
    /// The mean over the runs.
    pub mean: f64,
    /// Their sample standard deviation, which is infinite for a single run.
    pub deviation: f64,
    /// How far the confidence interval reaches on each side of the mean.
    pub half_width: f64,
}

/// An [`Estimate`] of each figure. A run to which no atomic added a figure counts as 0 for it.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Estimates {
    /// The number of runs.
    pub replications: u64,
    /// The level of the confidence intervals.
    pub confidence: f64,
    figures: BTreeMap<String, Estimate>,
}

impl Estimate {
    /// Whether `value` lies in the confidence interval.
    pub fn covers(&self, value: f64) -> bool {
        (value - self.mean).abs() <= self.half_width
    }
}

impl Estimates {
    /// The estimate of one figure.
    pub fn get(&self, name: &str) -> Option<Estimate> {
        self.figures.get(name).copied()
    }

    /// The estimates, by name.
    pub fn iter(&self) -> impl Iterator<Item = (&str, Estimate)> {
        self.figures.iter().map(|(name, estimate)| (name.as_str(), *estimate))
    }

    pub(super) fn of(samples: &[Figures], confidence: f64) -> Estimates {
        let names: BTreeSet<&str> = samples.iter().flat_map(|figures| figures.iter().map(|(name, _)| name)).collect();
        let (count, freedom) = (samples.len() as f64, samples.len() - 1);
        let quantile = student_quantile(confidence, freedom.max(1));
        let estimate = |name: &str| {
            let values = || samples.iter().map(|figures| figures.get(name).unwrap_or(0.0));
            let mean = values().sum::<f64>() / count;
            let squares: f64 = values().map(|value| (value - mean) * (value - mean)).sum();
            let deviation = if freedom == 0 { f64::INFINITY } else { (squares / freedom as f64).sqrt() };
            (name.to_owned(), Estimate { mean, deviation, half_width: quantile * deviation / count.sqrt() })
        };
        Estimates { replications: samples.len() as u64, confidence, figures: names.into_iter().map(estimate).collect() }
    }
}

/// The chance that |T| is below `sqrt(freedom) * tan(angle)`. For whole degrees of freedom it is a finite series.
fn student_coverage(angle: f64, freedom: usize) -> f64 {
    let (sine, cosine, parity) = (libm::sin(angle), libm::cos(angle), freedom % 2);
    let (mut sum, mut term) = (0.0, if parity == 1 { sine * cosine } else { sine });
    for power in (parity + 2..=freedom).step_by(2) {
        sum += term;
        term *= cosine * cosine * (power - 1) as f64 / power as f64;
    }
    if parity == 1 { (angle + sum) / FRAC_PI_2 } else { sum }
}

fn student_quantile(confidence: f64, freedom: usize) -> f64 {
    let (mut low, mut high) = (0.0, FRAC_PI_2);
    for _ in 0..f64::MANTISSA_DIGITS {
        let middle = f64::midpoint(low, high);
        (low, high) = if student_coverage(middle, freedom) < confidence { (middle, high) } else { (low, middle) };
    }
    (freedom as f64).sqrt() * libm::tan(low)
}

impl fmt::Display for Estimate {
    /// Shows the mean to the second significant digit of the half width.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if !self.half_width.is_normal() {
            return write!(f, "{} ± {}", self.mean, self.half_width);
        }
        let decimals = (1.0 - self.half_width.log10().floor()).clamp(0.0, 17.0) as usize;
        write!(f, "{:.decimals$} ± {:.decimals$}", self.mean, self.half_width)
    }
}

impl fmt::Display for Estimates {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let percent = (self.confidence * 1e8).round() / 1e6;
        write!(f, "means of {} replications, with {percent}% confidence intervals", self.replications)?;
        let width = self.figures.keys().map(|name| name.chars().count()).max().unwrap_or(0);
        self.iter().try_for_each(|(name, estimate)| write!(f, "\n{name:<width$}  {estimate}"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quantiles_match_the_tables() {
        let table = [(0.95, 1, 12.706), (0.95, 2, 4.303), (0.95, 9, 2.262), (0.99, 30, 2.750), (0.9, 100_000, 1.645)];
        for (confidence, freedom, expected) in table {
            assert!((student_quantile(confidence, freedom) - expected).abs() < 5e-4, "{confidence} with {freedom}");
        }
    }

    #[test]
    fn an_interval_is_worked_out_as_by_hand() {
        let mut samples = vec![Figures::default(); 3];
        samples[0].add("x", 2.0);
        samples[2].add("x", 4.0);
        let estimate = Estimates::of(&samples, 0.95).get("x").unwrap();
        assert_eq!((estimate.mean, estimate.deviation, estimate.to_string().as_str()), (2.0, 2.0, "2.0 ± 5.0"));
        assert!(estimate.covers(6.96) && !estimate.covers(6.98) && !estimate.covers(-2.98));
        assert_eq!(Estimates::of(&samples[..1], 0.95).get("x").unwrap().to_string(), "2 ± inf");
    }
}
