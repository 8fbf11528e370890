//! Each distribution against its distribution function or its moments.

use imminent_formalism::{Rng, Time};
use imminent_kit::{Empirical, SECOND, Span, Tally};
use rand_core::Rng as _;

const DRAWS: usize = 20_000;

/// The Kolmogorov-Smirnov test at the level 0.001.
#[track_caller]
fn assert_follows(mut draw: impl FnMut(&mut Rng) -> f64, share_below: impl Fn(f64) -> f64) {
    let mut rng = Rng::new(1);
    let mut values: Vec<f64> = (0..DRAWS).map(|_| draw(&mut rng)).collect();
    values.sort_by(f64::total_cmp);
    let gaps = values.iter().enumerate().map(|(rank, &value)| (share_below(value) - rank as f64 / DRAWS as f64).abs());
    let widest = gaps.fold(0.0, f64::max);
    assert!(widest < 1.95 / (DRAWS as f64).sqrt(), "the distribution functions differ by {widest}");
}

fn normal_below(x: f64) -> f64 {
    libm::erfc(-x / 2f64.sqrt()) / 2.0
}

#[test]
fn continuous_draws_follow_their_distribution_functions() {
    let triangle = |x: f64| if x < 2.0 { (x - 1.0).powi(2) / 4.0 } else { 1.0 - (5.0 - x).powi(2) / 12.0 };
    assert_follows(|rng| rng.triangular(1.0, 2.0, 5.0), triangle);
    assert_follows(|rng| rng.triangular(0.0, 0.0, 1.0), |x| 1.0 - (1.0 - x).powi(2));
    assert_follows(|rng| rng.fast_exponential(3.0), |x| 1.0 - (-x / 3.0).exp());
    assert_follows(|rng| rng.lognormal(1.0, 0.5), |x| normal_below((x.ln() - 1.0) / 0.5));
    assert_follows(|rng| rng.weibull(1.5, 2.0), |x| 1.0 - (-(x / 2.0).powf(1.5)).exp());
    assert_follows(|rng| rng.gamma(0.5, 2.0), |x| libm::erf((x / 2.0).sqrt()));
    assert_follows(|rng| rng.gamma(1.0, 1.0), |x| 1.0 - (-x).exp());
    assert_follows(|rng| rng.gamma(3.0, 1.0), |x| 1.0 - (-x).exp() * (1.0 + x + x * x / 2.0));
    assert_eq!(Rng::new(0).triangular(2.0, 2.0, 2.0), 2.0);
}

#[test]
fn poisson_draws_follow_their_probabilities_on_both_methods() {
    for mean in [0.3f64, 9.9, 10.0, 47.5, 400.0] {
        let probability = |count: f64| (count * mean.ln() - mean - libm::lgamma(count + 1.0)).exp();
        let mut below = vec![0.0];
        for count in 0..1_000 {
            below.push(below[count] + probability(count as f64));
        }
        // Spreading each count over its unit interval makes the distribution continuous.
        let share_below = |x: f64| below[x as usize] + x.fract() * probability(x.floor());
        assert_follows(|rng| rng.poisson(mean) as f64 + rng.unit(), share_below);
    }
    assert_follows(|rng| rng.poisson(1e12) as f64, |x| normal_below((x - 1e12) / 1e6));
    assert_eq!(Rng::new(0).poisson(0.0), 0);
}

#[test]
fn weights_decide_how_often_a_value_is_drawn() {
    let weights = [0.0, 1.0, 0.0, 3.0, 0.0];
    let share_below = |x: f64| if x < 3.0 { (x - 1.0) / 4.0 } else { 0.25 + (x - 3.0) * 0.75 };
    let empirical = Empirical::weighted((0u8..).zip(weights)).unwrap();
    assert_follows(|rng| f64::from(*empirical.draw(rng)) + rng.unit(), share_below);
    assert_follows(|rng| rng.weighted(&weights) as f64 + rng.unit(), share_below);
    for weights in [vec![], vec![0.0], vec![2.0, -1.0], vec![1.0, f64::NAN], vec![f64::MAX, f64::MAX]] {
        assert!(Empirical::weighted((0u8..).zip(weights)).is_err());
    }
}

#[test]
fn spans_have_their_means_deviations_and_least_values() {
    let observed = Empirical::new([SECOND, 3 * SECOND]).unwrap();
    let cases = [
        (Span::from(2 * SECOND), 2.0, 0.0, 2),
        (Span::uniform(SECOND, 3 * SECOND), 2.0, 0.577, 1),
        (Span::exponential(2 * SECOND), 2.0, 2.0, 0),
        (Span::triangular(SECOND, 2 * SECOND, 6 * SECOND), 3.0, 1.080, 1),
        (Span::lognormal(4 * SECOND, SECOND), 4.0, 1.0, 0),
        (Span::weibull(2.0, SECOND), 0.886, 0.463, 0),
        (Span::gamma(4.0, SECOND), 4.0, 2.0, 0),
        (Span::empirical(observed), 2.0, 1.0, 1),
    ];
    let mut rng = Rng::new(2);
    for (span, mean, deviation, least) in cases {
        let mut tally = Tally::new();
        for _ in 0..DRAWS {
            tally.record(Time::ZERO, span.draw(&mut rng) / SECOND);
        }
        assert!((tally.mean() - mean).abs() <= 0.03 * deviation, "{span:?}: {tally:?}");
        assert!((tally.deviation() - deviation).abs() <= 0.04 * deviation, "{span:?}: {tally:?}");
        assert!(span.least() == least * SECOND && tally.min() >= least as f64, "{span:?}");
    }
    assert_eq!(Span::exponential(Time::INFINITY).draw(&mut rng), Time::INFINITY);
}

#[test]
fn parameters_that_make_no_distribution_are_refused_and_never_loop() {
    let draws: [fn(&mut Rng) -> f64; 8] = [
        |rng| rng.triangular(1.0, 0.0, 2.0),
        |rng| rng.lognormal(0.0, -1.0),
        |rng| rng.lognormal_with_mean(0.0, 1.0),
        |rng| rng.weibull(0.0, 1.0),
        |rng| rng.gamma(f64::NAN, 1.0),
        |rng| rng.poisson(f64::INFINITY) as f64,
        |rng| rng.weighted(&[0.0]) as f64,
        |rng| Span::uniform(SECOND, Time::ZERO).draw(rng).as_f64(),
    ];
    for draw in draws {
        assert!(std::panic::catch_unwind(|| draw(&mut Rng::new(0))).is_err());
    }
}

#[test]
fn rand_core_draws_the_same_stream() {
    let mut own = Rng::new(3);
    let mut foreign = own;
    assert_eq!(foreign.next_u64(), own.bits());
    assert_eq!(u64::from(foreign.next_u32()), own.bits() >> 32);
    let mut bytes = [0; 5];
    foreign.fill_bytes(&mut bytes);
    assert_eq!(bytes, own.bits().to_le_bytes()[..5]);
}
