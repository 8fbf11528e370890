//! Means over time.

use imminent_formalism::{Figures, Time};
use serde::{Deserialize, Serialize};

/// A quantity that holds its value between changes, such as the length of a queue, with its mean over time.
/// The default is 0 from time 0.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Level {
    warm_up: Time,
    value: f64,
    /// The last change, or the end of the warm-up if that is later. `area` and `max` reach this far.
    since: Time,
    area: f64,
    max: f64,
}

impl Default for Level {
    fn default() -> Level {
        Level::new(0.0)
    }
}

impl Level {
    /// A level that has `value` from time 0.
    pub const fn new(value: f64) -> Level {
        Level { warm_up: Time::ZERO, value, since: Time::ZERO, area: 0.0, max: f64::NEG_INFINITY }
    }

    /// Ignores the time before `warm_up`. An atomic that is added during a run gives the time of its start.
    #[must_use]
    pub const fn after(self, warm_up: Time) -> Level {
        Level { warm_up, since: warm_up, ..Level::new(self.value) }
    }

    /// Changes the value at `now`.
    ///
    /// # Panics
    /// If the value is NaN or infinite. In an atomic, that fails the run with the atomic's path.
    #[track_caller]
    pub fn set(&mut self, now: Time, value: f64) {
        assert!(value.is_finite(), "a level cannot be {value}");
        if now > self.since {
            self.area = self.area(now);
            self.max = self.max.max(self.value);
            self.since = now;
        }
        self.value = value;
    }

    /// Adds `change` to the value at `now`.
    #[track_caller]
    pub fn add(&mut self, now: Time, change: f64) {
        self.set(now, self.value + change);
    }

    /// The present value.
    pub fn value(&self) -> f64 {
        self.value
    }

    /// The integral over ticks, from the warm-up to `now`, which is no earlier than the last change.
    pub fn area(&self, now: Time) -> f64 {
        self.area + self.value * now.saturating_sub(self.since).as_f64()
    }

    /// The mean from the warm-up to `now`.
    pub fn mean(&self, now: Time) -> f64 {
        self.area(now) / now.saturating_sub(self.warm_up).as_f64()
    }

    /// The greatest value that has lasted a tick or more between the warm-up and `now`.
    pub fn max(&self, now: Time) -> f64 {
        if now <= self.warm_up {
            f64::NAN
        } else if now > self.since {
            self.max.max(self.value)
        } else {
            self.max
        }
    }

    /// Gives the mean so far as the figure `name`. If several atomics do, it is their mean over all their time.
    pub fn report(&self, name: &str, figures: &mut Figures) {
        let now = figures.now();
        figures.weighted_mean(name, self.mean(now), now.saturating_sub(self.warm_up).as_f64());
    }
}
