//! Cadmium's scenarios: a file is refused, or loads, runs and is logged.
#![no_main]

use imminent_cadmium::graph::View;
use imminent_cadmium::{Loaded, Log, Rule, Scenario, sir};
use imminent_cell::Diagnostic;
use imminent_runtime::Observer;

fn check(diagnostic: &Diagnostic) {
    assert!(!diagnostic.to_string().contains('\x1b'));
}

/// A rule for bare numbers, whose state is also its delay, be that senseless or not.
fn sum(cell: &mut View<f64>) -> (f64, f64) {
    let sum = cell.neighbours().map(|other| other.state * other.vicinity).sum();
    (sum, sum)
}

fn run(Loaded { model, layout, .. }: Loaded) {
    let mut log = Log::new(&layout, Vec::new());
    log.observe(&model, &imminent_fuzz::run_briefly(&model, &[])).and_then(|()| log.finish()).unwrap();
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let scenario = match Scenario::parse_within("scenario.json", String::from_utf8_lossy(bytes), 256) {
        Ok(scenario) => scenario,
        Err(error) => return check(&error),
    };
    scenario.warnings().iter().for_each(check);
    for cell in scenario.cells() {
        assert!(cell.neighbours.is_sorted_by(|(a, _), (b, _)| a < b), "a neighbour is listed twice");
    }
    for loaded in [scenario.load(&sir::rule()), scenario.load(&Rule::new(sum))] {
        loaded.map_or_else(|error| check(&error), run);
    }
});
