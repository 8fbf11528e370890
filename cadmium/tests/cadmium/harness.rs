//! Runs scenarios, and puts logs into a form that two simulators can share.

use imminent_cadmium::graph::View;
use imminent_cadmium::{Loaded, Log, Rule, UNIT};
use imminent_runtime::{Kernel, Options, Run, Simulation};
use serde::Deserialize;
use std::collections::BTreeMap;

#[derive(Debug, Default, Deserialize)]
#[serde(default)]
pub struct Config {
    limit: f64,
    /// The delay of each new state.
    delays: Vec<f64>,
}

/// The rule that the probes were recorded with.
pub fn probe_rule() -> Rule<f64, Config, f64> {
    Rule::new(|cell: &mut View<f64, Config, f64>| {
        let state = match cell.model() {
            "count" if *cell.state() < cell.config().limit => cell.state() + 1.0,
            "sum" => cell.neighbours().fold(0.0, |sum, other| sum + other.vicinity * other.state),
            _ => *cell.state(),
        };
        (state, cell.config().delays.get(state as usize).copied().unwrap_or(1.0))
    })
}

pub fn simulation(loaded: &Loaded, kernel: Kernel) -> Simulation {
    Simulation::new(&loaded.model, Options::new().kernel(kernel).threads(2)).unwrap()
}

pub fn log_of(loaded: &Loaded, kernel: Kernel, until: u64) -> String {
    let mut log = Log::new(&loaded.layout, Vec::new());
    simulation(loaded, kernel).run(Run::new().until(until * UNIT.ticks()).observe(&mut log)).unwrap();
    String::from_utf8(log.finish().unwrap()).unwrap()
}

/// Asserts that two logs differ only in the model ids, and in the order of the cells within a time.
#[track_caller]
pub fn assert_same_log(ours: &str, theirs: &str, what: &str) {
    fn times(log: &str) -> Vec<&str> {
        log.lines().filter_map(|row| row.split(';').next()).collect()
    }
    fn by_cell(log: &str) -> BTreeMap<&str, Vec<[&str; 3]>> {
        let mut cells = BTreeMap::<_, Vec<_>>::new();
        for row in log.lines() {
            let [time, _id, name, port, data] = row.split(';').collect::<Vec<_>>()[..] else { panic!("{row}") };
            cells.entry(name).or_default().push([time, port, data]);
        }
        cells
    }
    assert_eq!(by_cell(ours), by_cell(theirs), "{what}");
    assert_eq!(times(ours), times(theirs), "{what}");
}

#[track_caller]
pub fn assert_says(text: &str, parts: &[&str]) {
    for part in parts {
        assert!(text.contains(part), "`{part}` is not in:\n{text}");
    }
}
