//! Cadmium's time is a double with no unit. Here it is a count of billionths of that unit.

use imminent_formalism::Time;

/// One unit of a scenario's time.
pub const UNIT: Time = Time::new(1_000_000_000);

/// A time as a number of units.
pub(crate) fn in_units(time: Time) -> f64 {
    time.ticks() as f64 / UNIT.ticks() as f64
}

/// A delay to the nearest tick, unless it is negative, NaN, or finite and beyond the end of time.
#[inline]
pub(crate) fn delay_of(units: f64) -> Option<Time> {
    let ticks = units * UNIT.ticks() as f64;
    if (0.0..u64::MAX as f64).contains(&ticks) {
        // A delay that is not zero must move time on.
        let least = u64::from(units > 0.0);
        Some(Time::new(((ticks + 0.5) as u64).max(least)))
    } else {
        (units == f64::INFINITY).then_some(Time::INFINITY)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn delays_are_rounded_to_ticks_and_never_to_zero() {
        let ticks = |units| delay_of(units).map(Time::ticks);
        assert_eq!([0.0, 1e-30, 0.1 + 0.2, 7.0].map(ticks), [0, 1, 300_000_000, 7_000_000_000].map(Some));
        assert_eq!(delay_of(f64::INFINITY), Some(Time::INFINITY));
        assert_eq!([-1.0, f64::NAN, 2e10].map(ticks), [None; 3]);
    }
}
