//! The moments of each random function, from one draw in each of many cells.

use crate::harness::*;
use imminent_cell::Observation;

fn draws(expression: &str, side: usize) -> Vec<f64> {
    let keys = format!("dim : ({side},{side})  initialValue : [0]");
    let rules = format!("rule : {{ {expression} }} 1 {{ time = 0 }}  rule : {{ (0,0) }} 1 {{ t }}");
    let loaded = load(&space(&keys, &rules), &[]);
    let events = run(&loaded, "2").events;
    let draws = events[side * side..].iter().map(|event| match loaded.layout.decode(event) {
        Some(Observation::Cell { value, .. }) => value.first(),
        other => panic!("{other:?}"),
    });
    let draws: Vec<f64> = draws.collect();
    assert_eq!(draws.len(), side * side);
    draws
}

#[test]
fn each_distribution_has_its_mean_and_variance() {
    let cases = [
        ("random", 0.5, 1.0 / 12.0),
        ("uniform(-1, 5)", 2.0, 3.0),
        // The two ends are half as likely: 1/4, 1/2, 1/4.
        ("randInt(2)", 1.0, 0.5),
        ("randomSign", 0.0, 1.0),
        ("normal(3, 2)", 3.0, 4.0),
        ("exponential(3)", 3.0, 9.0),
        ("poisson(2.5)", 2.5, 2.5),
        ("poisson(40)", 40.0, 40.0),
        ("poisson(100000)", 1e5, 1e5),
        ("binomial(10, 0.25)", 2.5, 1.875),
        ("binomial(1000, 0.75)", 750.0, 187.5),
        ("chi(3)", 3.0, 6.0),
        ("f(5, 20)", 20.0 / 18.0, 2.0 * 400.0 * 23.0 / (5.0 * 324.0 * 16.0)),
        ("gamma(2, 6)", 3.0, 1.5),
        ("gamma(0.5, 0.25)", 0.5, 1.0),
        ("beta(2, 6)", 0.25, 12.0 / (64.0 * 9.0)),
    ];
    for (expression, mean, variance) in cases {
        let draws = draws(expression, 150);
        let count = draws.len() as f64;
        let moment = |power| draws.iter().map(|draw| (draw - mean).powi(power)).sum::<f64>() / count;
        // Each may be off by four standard errors.
        assert!(moment(1).abs() <= 4.0 * (variance / count).sqrt(), "{expression}: mean off by {}", moment(1));
        let error = ((moment(4) - moment(2).powi(2)) / count).sqrt();
        assert!((moment(2) - variance).abs() <= 4.0 * error, "{expression}: variance {}", moment(2));
        assert!(draws.iter().all(|&draw| f64::from(draw as f32) == draw), "{expression} is not 32-bit");
    }
}

#[test]
fn bad_arguments_give_undefined_and_use_no_draw() {
    let bad = "uniform(2,1), randInt(-1), normal(0,-1), exponential(-1), poisson(-1), binomial(1.5,0.5), \
               binomial(2,2), chi(0), f(1,0), gamma(0,1), beta(1,0), normal(?,1)";
    for call in bad.split(", ") {
        assert_eq!(draws(&format!("if(isUndefined({call}), random, 7)"), 2), draws("random", 2), "{call}");
    }
}

#[test]
fn extreme_arguments_end_quickly_and_in_range() {
    assert!(draws("poisson(inf)", 5).iter().all(|&draw| draw > 3e38));
    assert!(draws("binomial(1e30, 0.5)", 5).iter().all(|&draw| (draw / 5e29 - 1.0).abs() < 1e-6));
    assert!(draws("binomial(100, 1) - binomial(100, 0)", 5).iter().all(|&draw| draw == 100.0));
    assert!(draws("beta(1e-30, 1e-30)", 5).iter().all(|draw| (0.0..=1.0).contains(draw)));
    assert!(draws("gamma(1e30, 1e30)", 5).iter().all(|&draw| draw == 1.0));
}
