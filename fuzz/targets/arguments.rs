//! What people type: built-in models, times, sizes and durations. What is accepted reads back as it is shown.
#![no_main]

#[allow(dead_code)]
#[path = "../../src/command/units.rs"]
mod units;

use imminent_cell::examples;
use imminent_models::builtin;
use std::fmt::Display;
use std::str::FromStr;
use units::TimeUnit;

/// The model, if its settings are small enough to build at once.
fn small_spec<S: FromStr + Display>(text: &str) -> Option<S> {
    let spec = text.parse::<S>().ok()?;
    assert_eq!(spec.to_string().parse::<S>().ok().map(|again| again.to_string()), Some(spec.to_string()));
    let numbers = |setting: &str| setting.split_once('=')?.1.parse::<f64>().ok();
    let size: f64 = spec.to_string().split(',').filter_map(numbers).map(|number| number.max(1.0)).product();
    (size <= 64.0).then_some(spec)
}

libfuzzer_sys::fuzz_target!(|text: &str| {
    for unit in [TimeUnit::Clock, TimeUnit::Decimal(1), TimeUnit::Decimal(1_000_000_000)] {
        if let Ok(time) = unit.parse(text) {
            assert_eq!(unit.parse(&unit.show(time)), Ok(time));
        }
    }
    if let Ok(bytes) = units::parse_size(text) {
        assert_eq!(units::parse_size(&bytes.to_string()), Ok(bytes));
    }
    if let Ok(duration) = units::parse_duration(text) {
        assert_eq!(units::parse_duration(&format!("{}ms", duration.as_millis())), Ok(duration));
    }
    if let Some(Ok(model)) = small_spec::<builtin::Spec>(text).map(|spec| spec.build()) {
        imminent_fuzz::run_briefly(&model, &[]);
    }
    if let Some(Ok(loaded)) = small_spec::<examples::Spec>(text).map(|spec| spec.load()) {
        imminent_fuzz::run_briefly(&loaded.model, &[]);
    }
});
