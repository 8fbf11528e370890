//! Prime numbers, in time that no argument can make long.

use crate::limits;
use std::sync::OnceLock;

/// Miller-Rabin, with bases that make it exact for every 64-bit number.
pub(super) fn is_prime(n: u64) -> bool {
    const BASES: [u64; 12] = [2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37];
    if n < 2 || BASES.iter().any(|&base| n.is_multiple_of(base)) {
        return BASES.contains(&n);
    }
    let times = |a: u64, b: u64| (u128::from(a) * u128::from(b) % u128::from(n)) as u64;
    let twos = (n - 1).trailing_zeros();
    let odd = (n - 1) >> twos;
    let passes = |&base: &u64| {
        let bits = (0..=odd.ilog2()).rev();
        let power = bits.fold(1, |x, bit| times(times(x, x), if odd >> bit & 1 == 1 { base } else { 1 }));
        power == 1 || std::iter::successors(Some(power), |&x| Some(times(x, x))).take(twos as usize).any(|x| x == n - 1)
    };
    n < 41 * 41 || BASES.iter().all(passes)
}

/// The least prime above `x`. From 2^63 on, floats lie further apart than primes, so that is `x`.
pub(super) fn next_prime(x: f64) -> f64 {
    if x >= (1u64 << 63) as f64 {
        return x;
    }
    (x as u64 + 1..).find(|&n| is_prime(n)).map_or(x, |prime| prime as f64)
}

/// The `n`-th prime, from 1, if `n` is within the limit.
pub(super) fn nth_prime(n: usize) -> Option<f64> {
    static FEW: OnceLock<Vec<u32>> = OnceLock::new();
    static ALL: OnceLock<Vec<u32>> = OnceLock::new();
    let primes = match n {
        ..=10_000 => FEW.get_or_init(|| sieve(104_729)),
        10_001..=limits::NTH_PRIME => ALL.get_or_init(|| sieve(15_485_863)),
        _ => return None,
    };
    primes.get(n.checked_sub(1)?).copied().map(f64::from)
}

fn sieve(last: usize) -> Vec<u32> {
    let mut composite = vec![false; last + 1];
    for factor in 2..=last.isqrt() {
        if !composite[factor] {
            (factor * factor..=last).step_by(factor).for_each(|multiple| composite[multiple] = true);
        }
    }
    (2..=last).filter(|&n| !composite[n]).map(|n| n as u32).collect()
}
