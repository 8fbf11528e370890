//! Quantiles from a histogram whose bins are the floats with few significant bits.
//!
//! The error is relative and bounded, the result does not depend on the order of the observations, and two
//! histograms merge without further loss. Estimators of constant size, such as P², give none of the three.

use super::Tally;
use imminent_formalism::Time;
use serde::{Deserialize, Serialize};
use std::fmt;

/// Seven significant bits stay, so a bin's value is within 2⁻⁷ of each value in it.
const DROPPED_BITS: u32 = f64::MANTISSA_DIGITS - 7;

/// The median, percentiles and other quantiles of observations, each within 0.8% of an exact one. Whole numbers
/// up to 128 are exact. It takes up to 1 kB for each factor of 2 that the values span, however many they are.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Quantiles {
    tally: Tally,
    /// The value and count of each bin that is not empty, in ascending order.
    bins: Vec<(f64, u64)>,
}

impl Quantiles {
    /// No observations.
    pub const fn new() -> Quantiles {
        Quantiles { tally: Tally::new(), bins: Vec::new() }
    }

    /// Ignores what is recorded before `warm_up`.
    #[must_use]
    pub fn after(self, warm_up: Time) -> Quantiles {
        Quantiles { tally: self.tally.after(warm_up), ..self }
    }

    /// Records a value that is observed at `now`.
    ///
    /// # Panics
    /// As [`Tally::record`] does.
    #[track_caller]
    pub fn record(&mut self, now: Time, value: f64) {
        self.tally.record(now, value);
        if self.tally.is_warm(now) {
            let half = 1 << (DROPPED_BITS - 1);
            let rounded = (value.to_bits() + half) >> DROPPED_BITS << DROPPED_BITS;
            self.add_to_bin(f64::from_bits(rounded), 1);
        }
    }

    /// Takes in the observations of another, as when a family's members each have their own.
    pub fn merge(&mut self, other: &Quantiles) {
        self.tally.merge(&other.tally);
        for &(value, count) in &other.bins {
            self.add_to_bin(value, count);
        }
    }

    /// The least value that this `share` of the observations do not exceed: 0.5 gives the median. A share outside
    /// 0 to 1 gives NaN.
    pub fn quantile(&self, share: f64) -> f64 {
        if !(0.0..=1.0).contains(&share) {
            return f64::NAN;
        }
        let mut seen = 0;
        for &(value, count) in &self.bins {
            seen += count;
            if seen as f64 / self.tally.count() as f64 >= share {
                return value.max(self.tally.min()).min(self.tally.max());
            }
        }
        f64::NAN
    }

    /// The count, mean and extremes of the same observations, which are not rounded.
    pub fn tally(&self) -> &Tally {
        &self.tally
    }

    /// The histogram's share of [`Atomic::heap_bytes`](imminent_formalism::Atomic::heap_bytes).
    pub fn heap_bytes(&self) -> usize {
        size_of_val(self.bins.as_slice())
    }

    fn add_to_bin(&mut self, value: f64, count: u64) {
        match self.bins.binary_search_by(|(bin, _)| bin.total_cmp(&value)) {
            Ok(index) => self.bins[index].1 += count,
            Err(index) => self.bins.insert(index, (value, count)),
        }
    }
}

impl fmt::Debug for Quantiles {
    /// Leaves out the bins, which would swamp a trace. The tally tells two histories apart as well.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Quantiles").field("tally", &self.tally).finish_non_exhaustive()
    }
}
