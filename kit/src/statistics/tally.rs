//! The mean and spread of observations, by Welford's method, which loses no digits to a large mean.

use imminent_formalism::{Figures, Time};
use serde::{Deserialize, Serialize};

/// The count, mean, deviation and extremes of observations, such as the waits of customers.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Tally {
    warm_up: Time,
    count: u64,
    mean: f64,
    /// The sum of the squared distances from the mean.
    squares: f64,
    min: f64,
    max: f64,
}

impl Default for Tally {
    fn default() -> Tally {
        Tally::new()
    }
}

impl Tally {
    /// No observations.
    pub const fn new() -> Tally {
        Tally { warm_up: Time::ZERO, count: 0, mean: 0.0, squares: 0.0, min: f64::INFINITY, max: f64::NEG_INFINITY }
    }

    /// Ignores what is recorded before `warm_up`.
    #[must_use]
    pub const fn after(self, warm_up: Time) -> Tally {
        Tally { warm_up, ..self }
    }

    /// Records a value that is observed at `now`.
    ///
    /// # Panics
    /// If the value is NaN or infinite. In an atomic, that fails the run with the atomic's path.
    #[track_caller]
    pub fn record(&mut self, now: Time, value: f64) {
        assert!(value.is_finite(), "{value} cannot be recorded");
        if self.is_warm(now) {
            self.count += 1;
            let distance = value - self.mean;
            self.mean += distance / self.count as f64;
            self.squares += distance * (value - self.mean);
            self.min = self.min.min(value);
            self.max = self.max.max(value);
        }
    }

    /// Takes in the observations of another tally.
    pub fn merge(&mut self, other: &Tally) {
        if other.count == 0 {
            return;
        }
        let share = other.count as f64 / (self.count + other.count) as f64;
        let distance = other.mean - self.mean;
        self.squares += other.squares + distance * distance * self.count as f64 * share;
        self.mean += distance * share;
        self.count += other.count;
        self.min = self.min.min(other.min);
        self.max = self.max.max(other.max);
    }

    /// The number of observations.
    pub fn count(&self) -> u64 {
        self.count
    }

    /// Their mean.
    pub fn mean(&self) -> f64 {
        self.if_any(self.mean)
    }

    /// Their sample standard deviation, which takes two observations.
    pub fn deviation(&self) -> f64 {
        if self.count < 2 { f64::NAN } else { (self.squares / (self.count - 1) as f64).sqrt() }
    }

    /// The least of them.
    pub fn min(&self) -> f64 {
        self.if_any(self.min)
    }

    /// The greatest of them.
    pub fn max(&self) -> f64 {
        self.if_any(self.max)
    }

    /// Gives the mean as the figure `name`. If several atomics do, it is the mean of all their observations.
    pub fn report(&self, name: &str, figures: &mut Figures) {
        figures.weighted_mean(name, self.mean(), self.count as f64);
    }

    pub(super) fn is_warm(&self, now: Time) -> bool {
        now >= self.warm_up
    }

    fn if_any(&self, statistic: f64) -> f64 {
        if self.count == 0 { f64::NAN } else { statistic }
    }
}
