//! Means with Student's t confidence intervals.

use serde::Serialize;
use std::f64::consts::FRAC_PI_2;
use std::fmt;

/// What replications say about one figure.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Estimate {
    /// The mean over the runs, which is NaN if there are none.
    pub mean: f64,
    /// Their sample standard deviation, which is infinite for a single run.
    pub deviation: f64,
    /// How far the confidence interval reaches on each side of the mean.
    pub half_width: f64,
    /// The number of runs in which the figure is defined. The others are left out.
    pub runs: u64,
}

impl Estimate {
    /// Whether `value` lies in the confidence interval.
    pub fn covers(&self, value: f64) -> bool {
        (value - self.mean).abs() <= self.half_width
    }

    pub(super) fn of(values: &[f64], confidence: f64) -> Estimate {
        let runs = values.len() as u64;
        match *values {
            [] => Estimate { mean: f64::NAN, deviation: f64::NAN, half_width: f64::NAN, runs },
            [only] => Estimate { mean: only, deviation: f64::INFINITY, half_width: f64::INFINITY, runs },
            // Rounding in the sum must not give equal values a spread.
            [first, ..] if values.iter().all(|&value| value == first) => {
                Estimate { mean: first, deviation: 0.0, half_width: 0.0, runs }
            }
            _ => {
                let freedom = values.len() - 1;
                let mean = values.iter().sum::<f64>() / runs as f64;
                let squares: f64 = values.iter().map(|value| (value - mean) * (value - mean)).sum();
                let deviation = (squares / freedom as f64).sqrt();
                let half_width = student_quantile(confidence, freedom) * deviation / (runs as f64).sqrt();
                Estimate { mean, deviation, half_width, runs }
            }
        }
    }
}

/// The chance that |T| is below `sqrt(freedom) * tan(angle)`. For whole degrees of freedom it is a finite series.
fn student_coverage(angle: f64, freedom: usize) -> f64 {
    let sine = libm::sin(angle);
    let cosine = libm::cos(angle);
    let parity = freedom % 2;
    let mut sum = 0.0;
    let mut term = if parity == 1 { sine * cosine } else { sine };
    for power in (parity + 2..=freedom).step_by(2) {
        sum += term;
        term *= cosine * cosine * (power - 1) as f64 / power as f64;
    }
    if parity == 1 { (angle + sum) / FRAC_PI_2 } else { sum }
}

/// The bound on |T| that holds with the given confidence, by bisection.
fn student_quantile(confidence: f64, freedom: usize) -> f64 {
    let mut low = 0.0;
    let mut high = FRAC_PI_2;
    for _ in 0..f64::MANTISSA_DIGITS {
        let middle = f64::midpoint(low, high);
        if student_coverage(middle, freedom) < confidence {
            low = middle;
        } else {
            high = middle;
        }
    }
    (freedom as f64).sqrt() * libm::tan(low)
}

impl fmt::Display for Estimate {
    /// Shows the mean to the second significant digit of the half width.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.runs == 0 {
            return f.write_str("undefined");
        }
        if !self.half_width.is_normal() {
            return write!(f, "{} ± {}", self.mean, self.half_width);
        }
        let decimals = (1.0 - self.half_width.log10().floor()).clamp(0.0, 17.0) as usize;
        write!(f, "{:.decimals$} ± {:.decimals$}", self.mean, self.half_width)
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
        let estimate = Estimate::of(&[2.0, 0.0, 4.0], 0.95);
        assert_eq!((estimate.mean, estimate.deviation, estimate.to_string().as_str()), (2.0, 2.0, "2.0 ± 5.0"));
        assert!(estimate.covers(6.96) && !estimate.covers(6.98) && !estimate.covers(-2.98));
        assert_eq!(Estimate::of(&[2.0], 0.95).to_string(), "2 ± inf");
        assert_eq!(Estimate::of(&[0.1; 3], 0.95).to_string(), "0.1 ± 0");
        assert_eq!(Estimate::of(&[], 0.95).to_string(), "undefined");
    }
}
