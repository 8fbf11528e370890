//! The distributions beyond the uniform, exponential and normal.

use super::Rng;
use super::logarithm::fast_log;

/// From this mean on, rejection is faster than counting arrivals. Its constants hold from here on too.
const LARGE_POISSON_MEAN: f64 = 10.0;

/// A draw panics on parameters that make no distribution. Inside an atomic that ends the run with an error that
/// names it.
impl Rng {
    /// Like [`exponential`](Self::exponential), with a faster logarithm. The two differ by less than 10⁻¹⁴ of the
    /// mean, and each gives the same bits on every platform.
    #[inline]
    pub fn fast_exponential(&mut self, mean: f64) -> f64 {
        // The logarithm of 1 may come out just above 0.
        mean * fast_log(1.0 - self.unit()).abs()
    }

    /// Triangular between `low` and `high`, and most likely `mode`.
    #[track_caller]
    pub fn triangular(&mut self, low: f64, mode: f64, high: f64) -> f64 {
        let width = high - low;
        let is_valid = low <= mode && mode <= high && width.is_finite();
        assert!(is_valid, "a triangular distribution needs low <= mode <= high, not {low}, {mode} and {high}");
        let point = self.unit() * width;
        let value = if point < mode - low {
            low + libm::sqrt(point * (mode - low))
        } else {
            high - libm::sqrt((width - point) * (high - mode))
        };
        value.clamp(low, high)
    }

    /// Lognormal: its logarithm is normal with mean `mu` and standard deviation `sigma`.
    #[track_caller]
    pub fn lognormal(&mut self, mu: f64, sigma: f64) -> f64 {
        assert!(mu.is_finite() && is_size(sigma), "no lognormal distribution has mu {mu} and sigma {sigma}");
        libm::exp(self.normal(mu, sigma))
    }

    /// Lognormal, by the mean and standard deviation of the value itself.
    #[track_caller]
    pub fn lognormal_with_mean(&mut self, mean: f64, deviation: f64) -> f64 {
        let is_valid = is_positive(mean) && is_size(deviation);
        assert!(is_valid, "no lognormal distribution has mean {mean} and deviation {deviation}");
        let ratio = deviation / mean;
        let variance = libm::log1p(ratio * ratio);
        self.lognormal(libm::log(mean) - variance / 2.0, libm::sqrt(variance))
    }

    /// Weibull with the given shape and scale.
    #[track_caller]
    pub fn weibull(&mut self, shape: f64, scale: f64) -> f64 {
        assert!(is_positive(shape) && is_size(scale), "no Weibull distribution has shape {shape} and scale {scale}");
        scale * libm::pow(self.exponential(1.0), 1.0 / shape)
    }

    /// Gamma with mean `shape * scale`, by the rejection method of Marsaglia and Tsang.
    #[track_caller]
    pub fn gamma(&mut self, shape: f64, scale: f64) -> f64 {
        assert!(is_positive(shape) && is_size(scale), "no gamma distribution has shape {shape} and scale {scale}");
        if shape < 1.0 {
            return self.gamma(shape + 1.0, scale) * libm::pow(self.unit(), 1.0 / shape);
        }
        let centre = shape - 1.0 / 3.0;
        let spread = 1.0 / libm::sqrt(9.0 * centre);
        loop {
            let normal = self.normal(0.0, 1.0);
            let root = 1.0 + spread * normal;
            let cube = root * root * root;
            if cube > 0.0 && -self.exponential(1.0) <= normal * normal / 2.0 + centre * (1.0 - cube + libm::log(cube)) {
                return scale * centre * cube;
            }
        }
    }

    /// Poisson with the given mean, which is at most 10¹².
    #[track_caller]
    pub fn poisson(&mut self, mean: f64) -> u64 {
        // Beyond that, rounding swamps the test that accepts a draw.
        assert!((0.0..=1e12).contains(&mean), "a Poisson distribution needs a mean from 0 to 1e12, not {mean}");
        if mean >= LARGE_POISSON_MEAN {
            return self.large_poisson(mean);
        }
        let mut arrivals = 0;
        let mut time = self.fast_exponential(1.0);
        while time < mean {
            arrivals += 1;
            time += self.fast_exponential(1.0);
        }
        arrivals
    }

    /// Hörmann's transformed rejection with squeeze (PTRS), with the names of that method.
    fn large_poisson(&mut self, mean: f64) -> u64 {
        let b = 0.931 + 2.53 * libm::sqrt(mean);
        let a = -0.059 + 0.02483 * b;
        let inverse_alpha = 1.1239 + 1.1328 / (b - 3.4);
        let squeeze = 0.9277 - 3.6224 / (b - 2.0);
        loop {
            let u = self.unit() - 0.5;
            let v = self.unit();
            let margin = 0.5 - u.abs();
            let count = libm::floor((2.0 * a / margin + b) * u + mean + 0.43);
            if margin >= 0.07 && v <= squeeze {
                return count as u64;
            }
            if count < 0.0 || (margin < 0.013 && v > margin) {
                continue;
            }
            let log_hat = libm::log(v * inverse_alpha / (a / (margin * margin) + b));
            if log_hat <= count * libm::log(mean) - mean - libm::lgamma(count + 1.0) {
                return count as u64;
            }
        }
    }

    /// An index of `weights`, with a probability in proportion to its weight.
    #[track_caller]
    pub fn weighted(&mut self, weights: &[f64]) -> usize {
        let total: f64 = weights.iter().sum();
        let is_valid = is_positive(total) && weights.iter().all(|&weight| weight >= 0.0);
        assert!(is_valid, "weights must be 0 or more, with a positive sum, not {weights:?}");
        let point = self.unit() * total;
        let mut sum = 0.0;
        for (index, weight) in weights.iter().enumerate() {
            sum += weight;
            if point < sum || sum == total {
                return index;
            }
        }
        unreachable!("the last sum is the total")
    }
}

fn is_size(number: f64) -> bool {
    number >= 0.0 && number.is_finite()
}

fn is_positive(number: f64) -> bool {
    number > 0.0 && number.is_finite()
}
