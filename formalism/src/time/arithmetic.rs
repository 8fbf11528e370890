//! Scaling times, and converting between times and floats.

use super::Time;
use std::iter::Sum;
use std::ops::{Div, Mul, Rem};
use thiserror::Error;

/// A float that is no number of ticks: NaN, negative, or finite and past the last tick.
#[derive(Clone, Copy, Debug, Error, PartialEq)]
#[error("{0:?} is not a time: it must be a number of ticks from 0 to 1.8e19")]
pub struct TimeError(f64);

impl Time {
    /// The nearest time to a number of ticks. Positive infinity gives [`Time::INFINITY`].
    ///
    /// # Panics
    /// If `ticks` is NaN, negative or too large, which `as u64` would turn into 0 or "never". Inside an atomic
    /// that ends the run with an error that names it. `Time::try_from` returns the error instead.
    #[inline]
    #[track_caller]
    pub fn from_f64(ticks: f64) -> Time {
        match Time::try_from(ticks) {
            Ok(time) => time,
            Err(error) => panic!("{error}"),
        }
    }

    /// The number of ticks as a float, which is infinite for [`Time::INFINITY`].
    #[inline]
    pub const fn as_f64(self) -> f64 {
        if self.is_finite() { self.0 as f64 } else { f64::INFINITY }
    }

    /// `self * count`, for constants: `const HOUR: Time = MINUTE.times(60);`.
    #[inline]
    #[track_caller]
    pub const fn times(self, count: u64) -> Time {
        self.checked_mul(count).expect("time overflow")
    }

    /// The product, or `None` if a finite time has no finite product, or infinity is multiplied by 0.
    #[inline]
    pub const fn checked_mul(self, count: u64) -> Option<Time> {
        let product = Time(self.0.saturating_mul(count));
        if product.is_finite() == self.is_finite() { Some(product) } else { None }
    }

    /// The difference, or 0 if it is negative.
    #[inline]
    pub const fn saturating_sub(self, other: Time) -> Time {
        match self.checked_sub(other) {
            Some(difference) => difference,
            None => Time::ZERO,
        }
    }
}

impl TryFrom<f64> for Time {
    type Error = TimeError;

    #[inline]
    fn try_from(ticks: f64) -> Result<Time, TimeError> {
        if (0.0..u64::MAX as f64).contains(&ticks) {
            // `f64::round` is a call into the C library on the baseline x86-64.
            let whole = ticks as u64;
            Ok(Time(whole + u64::from(ticks - whole as f64 >= 0.5)))
        } else if ticks == f64::INFINITY {
            Ok(Time::INFINITY)
        } else {
            Err(TimeError(ticks))
        }
    }
}

impl Mul<u64> for Time {
    type Output = Time;
    #[inline]
    #[track_caller]
    fn mul(self, count: u64) -> Time {
        self.times(count)
    }
}

impl Mul<Time> for u64 {
    type Output = Time;
    #[inline]
    #[track_caller]
    fn mul(self, unit: Time) -> Time {
        unit.times(self)
    }
}

/// To the nearest tick, and checked as [`Time::from_f64`] is.
impl Mul<f64> for Time {
    type Output = Time;
    #[inline]
    #[track_caller]
    fn mul(self, factor: f64) -> Time {
        Time::from_f64(self.as_f64() * factor)
    }
}

impl Mul<Time> for f64 {
    type Output = Time;
    #[inline]
    #[track_caller]
    fn mul(self, unit: Time) -> Time {
        unit * self
    }
}

/// Rounds down. A part of infinity is infinity.
impl Div<u64> for Time {
    type Output = Time;
    #[inline]
    #[track_caller]
    fn div(self, parts: u64) -> Time {
        if self.is_finite() { Time(self.0 / parts) } else { self }
    }
}

/// The time as a number of units: `wait / MINUTE`.
impl Div for Time {
    type Output = f64;
    #[inline]
    fn div(self, unit: Time) -> f64 {
        self.as_f64() / unit.as_f64()
    }
}

/// The time since the last multiple of a period: `now % DAY`.
impl Rem for Time {
    type Output = Time;
    #[inline]
    #[track_caller]
    fn rem(self, period: Time) -> Time {
        assert!(self.is_finite(), "infinity has no remainder");
        Time(self.0 % period.0)
    }
}

impl Sum for Time {
    fn sum<I: Iterator<Item = Time>>(times: I) -> Time {
        times.fold(Time::ZERO, |sum, time| sum + time)
    }
}
