//! A logarithm from a table.
//!
//! `libm`'s logarithm divides, and is nearly half of what a PHOLD event costs the model. The C library's is fast, but
//! differs between platforms. This one only adds and multiplies, so it too gives the same bits everywhere.

use std::f64::consts::LN_2;

const FRACTION_BITS: u32 = f64::MANTISSA_DIGITS - 1;
const INDEX_BITS: u32 = 7;
const SLICES: usize = 1 << INDEX_BITS;

/// The inverse and the logarithm of the middle of each slice of `[1, 2)`.
static MIDDLES: [(f64, f64); SLICES] = {
    let mut table = [(0.0, 0.0); SLICES];
    let mut slice = 0;
    while slice < SLICES {
        let middle = 1.0 + (slice as f64 + 0.5) / SLICES as f64;
        table[slice] = (1.0 / middle, slow_log(middle));
        slice += 1;
    }
    table
};

/// ln x = 2 (s + s³/3 + s⁵/5 + ...) with s = (x − 1) / (x + 1), for x in `[1, 2)`.
const fn slow_log(x: f64) -> f64 {
    let s = (x - 1.0) / (x + 1.0);
    let mut sum = 0.0;
    let mut power = 41;
    while power > 0 {
        sum = sum * s * s + 1.0 / power as f64;
        power -= 2;
    }
    2.0 * s * sum
}

/// The logarithm of a positive normal number. The error is absolute, about 10⁻¹⁵, so ln 1 is not exactly 0.
#[inline]
pub(super) fn fast_log(x: f64) -> f64 {
    let bits = x.to_bits();
    let fraction = bits & ((1 << FRACTION_BITS) - 1);
    let exponent = (bits >> FRACTION_BITS) as i32 - (f64::MAX_EXP - 1);
    let (inverse, logarithm) = MIDDLES[(fraction >> (FRACTION_BITS - INDEX_BITS)) as usize];
    // What is left is ln(1 + r) for an r below 2⁻⁸, of which six terms suffice.
    let r = f64::from_bits(fraction | 1f64.to_bits()) * inverse - 1.0;
    let square = r * r;
    let series = (r * (1.0 / 3.0) - 0.5) + square * ((r * 0.2 - 0.25) - square * (1.0 / 6.0));
    (f64::from(exponent) * LN_2 + logarithm + r) + square * series
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Rng;

    #[test]
    fn draws_are_those_of_libm_to_fourteen_places() {
        let mut fast = Rng::new(1);
        let mut exact = Rng::new(1);
        assert!((0..1_000_000).all(|_| (fast.fast_exponential(1.0) - exact.exponential(1.0)).abs() < 1e-14));
        for edge in [1.0, 1.0 - f64::EPSILON / 2.0, 0.5, f64::EPSILON / 2.0] {
            assert!((fast_log(edge) - edge.ln()).abs() < 1e-14, "{edge}");
        }
    }
}
