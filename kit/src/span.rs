//! Distributions of spans of time, as values.

use crate::Empirical;
use imminent_formalism::{Rng, Time};
use serde::{Deserialize, Serialize};

/// A span of time that may be random: a service time, or the gap between arrivals. A [`Time`] converts into a
/// fixed one.
///
/// Parameters that make no distribution, such as a negative shape, fail the run at the first draw, with the path
/// of the atomic that drew.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Span(Law);

/// Checkpoints hold a law by its place in this list, so a new one goes at the end.
#[derive(Clone, Debug, Serialize, Deserialize)]
enum Law {
    Fixed(Time),
    Uniform { low: Time, high: Time },
    Exponential { mean: Time },
    Triangular { low: Time, mode: Time, high: Time },
    Lognormal { mean: Time, deviation: Time },
    Weibull { shape: f64, scale: Time },
    Gamma { shape: f64, scale: Time },
    Empirical { least: Time, spans: Empirical<Time> },
}

impl Span {
    /// Always `span`.
    pub const fn fixed(span: Time) -> Span {
        Span(Law::Fixed(span))
    }

    /// Any tick from `low` to `high`, both included.
    pub const fn uniform(low: Time, high: Time) -> Span {
        Span(Law::Uniform { low, high })
    }

    /// Exponential, as are the gaps of a Poisson process.
    pub const fn exponential(mean: Time) -> Span {
        Span(Law::Exponential { mean })
    }

    /// Between `low` and `high`, and most likely `mode`.
    pub const fn triangular(low: Time, mode: Time, high: Time) -> Span {
        Span(Law::Triangular { low, mode, high })
    }

    /// Lognormal, by the mean and standard deviation of the span itself, not of its logarithm.
    pub const fn lognormal(mean: Time, deviation: Time) -> Span {
        Span(Law::Lognormal { mean, deviation })
    }

    /// Weibull. A shape above 1 is the life of a part that wears out.
    pub const fn weibull(shape: f64, scale: Time) -> Span {
        Span(Law::Weibull { shape, scale })
    }

    /// Gamma, with mean `shape * scale`. A whole shape gives the Erlang distribution.
    pub const fn gamma(shape: f64, scale: Time) -> Span {
        Span(Law::Gamma { shape, scale })
    }

    /// One of the observed spans.
    pub fn empirical(spans: Empirical<Time>) -> Span {
        let least = spans.values().copied().min().unwrap_or_default();
        Span(Law::Empirical { least, spans })
    }

    /// One span, to the nearest tick.
    #[track_caller]
    pub fn draw(&self, rng: &mut Rng) -> Time {
        match self.0 {
            Law::Fixed(span) => span,
            Law::Uniform { low, high } => {
                assert!(low <= high && high.is_finite(), "no span is uniform from {low} to {high}");
                low + Time::new(rng.below((high - low).ticks() + 1))
            }
            // A mean of infinity is the usual way to switch an event off.
            Law::Exponential { mean: Time::INFINITY } => Time::INFINITY,
            Law::Exponential { mean } => mean * rng.fast_exponential(1.0),
            Law::Triangular { low, mode, high } => {
                // A float cannot hold every tick, and a draw must not fall below `least`.
                Time::from_f64(rng.triangular(low.as_f64(), mode.as_f64(), high.as_f64())).max(low)
            }
            Law::Lognormal { mean, deviation } => mean * rng.lognormal_with_mean(1.0, deviation / mean),
            Law::Weibull { shape, scale } => scale * rng.weibull(shape, 1.0),
            Law::Gamma { shape, scale } => scale * rng.gamma(shape, 1.0),
            Law::Empirical { ref spans, .. } => *spans.draw(rng),
        }
    }

    /// No draw is shorter than this, so it can serve as a [lookahead](imminent_formalism::Atomic::lookahead).
    pub fn least(&self) -> Time {
        match self.0 {
            Law::Fixed(least) | Law::Empirical { least, .. } => least,
            Law::Uniform { low, .. } | Law::Triangular { low, .. } => low,
            Law::Exponential { .. } | Law::Lognormal { .. } | Law::Weibull { .. } | Law::Gamma { .. } => Time::ZERO,
        }
    }
}

impl From<Time> for Span {
    fn from(span: Time) -> Span {
        Span::fixed(span)
    }
}
