//! CD++'s distributions, drawn from the atomic's own stream.
//!
//! Arguments and results are 32-bit floats, as in CD++. No argument can make a draw take long.

use super::functions::is_whole;
use crate::value::{UNDEFINED, single};
use imminent_formalism::Rng;
use libm::{exp, log};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Distribution {
    Unit,
    Uniform,
    Integer,
    Sign,
    Normal,
    Exponential,
    Poisson,
    Binomial,
    ChiSquared,
    Fisher,
    Gamma,
    Beta,
}

impl Distribution {
    /// A draw, or `?` without one if the arguments allow none. Pass 0 for an argument that is not used.
    pub(crate) fn draw(self, a: f64, b: f64, rng: &mut Rng) -> f64 {
        let narrow = |x: f64| f64::from((x as f32).clamp(f32::MIN, f32::MAX));
        let (a, b) = (narrow(a), narrow(b));
        single(match self {
            _ if a.is_nan() || b.is_nan() => UNDEFINED,
            Distribution::Unit => unit(rng),
            Distribution::Uniform if a <= b => a + (b - a) * unit(rng),
            Distribution::Integer if a >= 0.0 => (a * unit(rng)).round_ties_even(),
            Distribution::Sign => (unit(rng) - 0.5).signum(),
            Distribution::Normal if b >= 0.0 => rng.normal(a, b),
            Distribution::Exponential if a >= 0.0 => rng.exponential(a),
            Distribution::Poisson if a >= 0.0 => poisson(a, rng),
            Distribution::Binomial if a >= 0.0 && is_whole(a) && (0.0..=1.0).contains(&b) => binomial(a, b, rng),
            Distribution::ChiSquared if a > 0.0 => 2.0 * gamma(a / 2.0, rng),
            Distribution::Fisher if a > 0.0 && b > 0.0 => exp(log_gamma_ratio(a / 2.0, b / 2.0, rng)) * b / a,
            Distribution::Gamma if a > 0.0 && b > 0.0 => gamma(b, rng) / a,
            Distribution::Beta if a > 0.0 && b > 0.0 => beta(a, b, rng),
            _ => UNDEFINED,
        })
    }
}

/// Uniform among 32-bit floats strictly between 0 and 1.
fn unit(rng: &mut Rng) -> f64 {
    ((rng.bits() >> 41) as f64 + 0.5) / f64::from(1 << 23)
}

/// The logarithm of a gamma draw of rate 1, which does not underflow for a small shape.
/// The method is Marsaglia and Tsang's.
fn log_gamma(shape: f64, rng: &mut Rng) -> f64 {
    if shape < 1.0 {
        return log_gamma(shape + 1.0, rng) - rng.exponential(1.0) / shape;
    }
    let d = shape - 1.0 / 3.0;
    loop {
        let z = rng.normal(0.0, 1.0);
        let step = z / (9.0 * d).sqrt();
        // With v = (1 + step)^3, these are ln v and v - 1, written so that a huge shape loses no digits.
        let (log_v, excess) = (3.0 * libm::log1p(step), step * (3.0 + step * (3.0 + step)));
        if step > -1.0 && -rng.exponential(1.0) < z * z / 2.0 + d * (log_v - excess) {
            return log(d) + log_v;
        }
    }
}

fn gamma(shape: f64, rng: &mut Rng) -> f64 {
    exp(log_gamma(shape, rng))
}

fn log_gamma_ratio(a: f64, b: f64, rng: &mut Rng) -> f64 {
    log_gamma(a, rng) - log_gamma(b, rng)
}

fn beta(a: f64, b: f64, rng: &mut Rng) -> f64 {
    1.0 / (1.0 + exp(-log_gamma_ratio(a, b, rng)))
}

/// Below this size, counts are drawn directly. Larger ones are first cut down by drawing an order statistic.
const SMALL: f64 = 24.0;

fn poisson(mut mean: f64, rng: &mut Rng) -> f64 {
    let mut count = 0.0;
    while mean > SMALL {
        let arrivals = (mean * 0.875).floor();
        let time = gamma(arrivals, rng);
        if time >= mean {
            return count + binomial(arrivals - 1.0, mean / time, rng);
        }
        (count, mean) = (count + arrivals, mean - time);
    }
    let (mut left, mut mass, mut k) = (rng.unit(), exp(-mean), 0.0);
    while left >= mass && mass > 0.0 {
        (left, k) = (left - mass, k + 1.0);
        mass *= mean / k;
    }
    count + k
}

fn binomial(mut trials: f64, mut chance: f64, rng: &mut Rng) -> f64 {
    let mut count = 0.0;
    while trials > SMALL {
        let rank = (trials / 2.0).ceil();
        let median = beta(rank, trials + 1.0 - rank, rng);
        if median < chance {
            (count, trials, chance) = (count + rank, trials - rank, (chance - median) / (1.0 - median));
        } else {
            (trials, chance) = (rank - 1.0, chance / median);
        }
    }
    count + (0..trials as u32).filter(|_| rng.chance(chance)).count() as f64
}
