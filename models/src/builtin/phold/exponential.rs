//! Exponential draws with a logarithm from a table.
//!
//! `libm`'s logarithm divides, and was nearly half of what a PHOLD event cost the model; the C library's is fast but
//! differs between platforms. This one only adds and multiplies, so it too gives the same bits everywhere.

use imminent_formalism::Rng;
use std::f64::consts::LN_2;

const FRACTION_BITS: u32 = f64::MANTISSA_DIGITS - 1;
const INDEX_BITS: u32 = 7;
const SLICES: usize = 1 << INDEX_BITS;

/// The inverse and the logarithm of the middle of each slice of `[1, 2)`.
static MIDDLES: [(f64, f64); SLICES] = {
    let (mut table, mut slice) = ([(0.0, 0.0); SLICES], 0);
    while slice < SLICES {
        let middle = 1.0 + (slice as f64 + 0.5) / SLICES as f64;
        table[slice] = (1.0 / middle, slow_log(middle));
        slice += 1;
    }
    table
};

/// ln x = 2 (s + s³/3 + s⁵/5 + ...) with s = (x − 1) / (x + 1), for x in `[1, 2)`.
const fn slow_log(x: f64) -> f64 {
    let (s, mut sum, mut power) = ((x - 1.0) / (x + 1.0), 0.0, 41);
    while power > 0 {
        sum = sum * s * s + 1.0 / power as f64;
        power -= 2;
    }
    2.0 * s * sum
}

/// The logarithm of a positive normal number. The error is absolute, about 10⁻¹⁵, so ln 1 is not exactly 0.
#[inline]
fn log(x: f64) -> f64 {
    let (bits, fraction) = (x.to_bits(), x.to_bits() & ((1 << FRACTION_BITS) - 1));
    let exponent = (bits >> FRACTION_BITS) as i32 - (f64::MAX_EXP - 1);
    let (inverse, logarithm) = MIDDLES[(fraction >> (FRACTION_BITS - INDEX_BITS)) as usize];
    let r = f64::from_bits(fraction | 1f64.to_bits()) * inverse - 1.0;
    let square = r * r;
    let series = (r * (1.0 / 3.0) - 0.5) + square * ((r * 0.2 - 0.25) - square * (1.0 / 6.0));
    (f64::from(exponent) * LN_2 + logarithm + r) + square * series
}

/// −ln(1 − u) for the stream's next u.
#[inline]
pub(super) fn exponential(rng: &mut Rng) -> f64 {
    -log(1.0 - rng.unit())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn draws_are_those_of_libm_to_a_hundred_thousandth_of_a_tick() {
        let (mut ours, mut libm) = (Rng::new(1), Rng::new(1));
        assert!((0..1_000_000).all(|_| (exponential(&mut ours) - libm.exponential(1.0)).abs() < 1e-14));
        for edge in [1.0, 1.0 - f64::EPSILON / 2.0, 0.5, f64::EPSILON / 2.0] {
            assert!((log(edge) - edge.ln()).abs() < 1e-14, "{edge}");
        }
    }
}
