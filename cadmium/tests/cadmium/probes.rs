//! Small scenarios, each with what Cadmium v2 (commit 9de7387) built from it and logged up to time 20.

use crate::harness::{assert_same_log, assert_says, log_of, probe_rule};
use imminent_cadmium::{ResolvedCell, Scenario};
use imminent_formalism::Model;
use imminent_runtime::Kernel;
use serde_json::Value;
use std::path::{Path, PathBuf};

/// The probe of Cadmium's bug, which is not copied.
const BUG: &str = "grid-wrapped-origin-bug";

/// Each probe that Cadmium refuses, and what is said of it here.
const REFUSED: [(&str, &str); 9] = [
    ("asymm-error-delay", "`cells.default.delay`: unknown delay `Transport`"),
    ("asymm-error-eic-port", "`cells.a.eic[0][1]`: a cell has no input port `other`"),
    ("asymm-error-no-neighbourhood", "`cells.a`: the key `neighborhood` is missing"),
    ("asymm-error-unknown-neighbour", "`cells.a.neighborhood.b`: there is no cell `b`"),
    ("grid-error-absolute", "the neighbour (3,0) is outside the grid, (-2,-2) to (2,2)"),
    ("grid-error-far", "the offset (5,0) is too long for the shape [5, 5]"),
    ("grid-error-range-0", "`cells.probe.neighborhood[0].range`: expected a number, 1 or more, found `0`"),
    ("grid-error-twice", "`cells.b.cell_map[0]`: the cell (0,0) is listed twice, first by `a`"),
    ("grid-error-type", "unknown type of neighbourhood `custom`"),
];

fn folder() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/probes")
}

fn recorded(probe: &str, extension: &str) -> String {
    std::fs::read_to_string(folder().join(format!("{probe}.{extension}"))).unwrap()
}

/// The probes that Cadmium ran, and those that it refused.
fn probes() -> (Vec<String>, Vec<String>) {
    let files = folder().read_dir().unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap());
    let mut names: Vec<String> = files.filter_map(|name| Some(name.strip_suffix(".json")?.to_owned())).collect();
    names.sort();
    names.into_iter().partition(|probe| !recorded(probe, "resolved.txt").starts_with("error"))
}

fn read(probe: &str) -> Scenario {
    Scenario::read(folder().join(format!("{probe}.json"))).unwrap()
}

/// The records list a grid's neighbours by their coordinates, and a graph's by their names.
fn coordinates(read: &str) -> Vec<i32> {
    let inside = read.strip_prefix(" (").and_then(|rest| rest.split(')').next());
    inside.map_or(Vec::new(), |inside| inside.split(',').map(|number| number.parse().unwrap()).collect())
}

/// The lines of a `.resolved.txt` file, in order.
fn resolved(scenario: &Scenario, model: &Model) -> Vec<String> {
    let cells: Vec<ResolvedCell> = scenario.cells().collect();
    let number = |value: Option<&Value>| value.map_or(0.0, |value| value.as_f64().unwrap());
    let line = |ResolvedCell { name, entry, model, delay, state, config, neighbours, .. }: &ResolvedCell| {
        let reads =
            neighbours.iter().map(|(id, vicinity)| format!(" {}:{}", cells[id.index()].name, number(*vicinity)));
        let mut reads: Vec<String> = reads.collect();
        reads.sort_by_key(|read| (coordinates(read), read.clone()));
        let delay = format!("{delay:?}").to_lowercase();
        let state = number(*state);
        format!(
            "{name} entry={entry} model={model} delay={delay} state={state} config={config} reads{}",
            reads.concat()
        )
    };
    let mut lines: Vec<String> = cells.iter().map(line).collect();
    lines.sort();
    lines.extend(model.ports().inputs().iter().map(|port| format!("input port {}", port.name())));
    lines.extend(model.ports().outputs().iter().map(|port| format!("output port {}", port.name())));
    lines
}

#[test]
fn every_probe_resolves_and_runs_as_in_cadmium() {
    let (ran, _) = probes();
    assert_eq!(ran.len(), 18);
    for probe in ran {
        let scenario = read(&probe);
        let loaded = scenario.load(&probe_rule()).unwrap();
        if probe != BUG {
            let expected = recorded(&probe, "resolved.txt");
            assert_eq!(resolved(&scenario, &loaded.model), expected.lines().collect::<Vec<_>>(), "{probe}");
            assert_eq!(scenario.warnings().len(), usize::from(probe == "grid-outside"), "{probe}");
        }
        let kernels = if probe.starts_with("asymm") { Kernel::ALL } else { &[Kernel::Sequential] };
        for &kernel in kernels {
            assert_same_log(&log_of(&loaded, kernel, 20), &recorded(&probe, "log.csv"), &format!("{probe}, {kernel}"));
        }
    }
}

#[test]
fn what_cadmium_refuses_is_refused_with_the_place_and_the_cause() {
    assert_eq!(probes().1, REFUSED.map(|(probe, _)| probe));
    for (probe, cause) in REFUSED {
        let error = Scenario::read(folder().join(format!("{probe}.json"))).unwrap_err();
        assert_says(error.message(), &[cause]);
        assert!(error.location().unwrap().line > 2, "{error}");
    }
}

#[test]
fn a_wrapped_grid_with_an_origin_keeps_its_neighbours_and_warns() {
    let scenario = read(BUG);
    let cells: Vec<ResolvedCell> = scenario.cells().collect();
    let centre = cells.iter().find(|cell| cell.name == "(0,0)").unwrap();
    let names: Vec<&str> = centre.neighbours.iter().map(|(id, _)| cells[id.index()].name.as_str()).collect();
    assert_eq!(names.concat(), "(-1,-1)(-1,0)(-1,1)(0,-1)(0,0)(0,1)(1,-1)(1,0)(1,1)");
    assert_says(&scenario.warnings()[0].to_string(), &["Cadmium would differ", "origin"]);
}
