//! What scenarios do beyond the probes: types, coordinates, colours, and the outputs.

use crate::harness::{assert_says, log_of, probe_rule, simulation};
use imminent_cadmium::graph::View;
use imminent_cadmium::{FieldsCsv, Log, Rule, Scenario, UNIT};
use imminent_runtime::{Kernel, Run, Simulation};
use serde::{Deserialize, Serialize};

fn parse(text: &str) -> Scenario {
    Scenario::parse("s.json", text).unwrap()
}

/// The number of neighbours of the middle cell of a grid.
fn neighbours(shape: &str, part: &str) -> usize {
    let text = format!(r#"{{"scenario": {{"shape": {shape}}}, "cells": {{"default": {{"neighborhood": [{part}]}}}}}}"#);
    let scenario = parse(&text);
    scenario.cells().nth(scenario.cells().len() / 2).unwrap().neighbours.len()
}

#[test]
fn every_shape_of_neighbourhood_has_its_size() {
    for (shape, part, size) in [
        ("[11, 11]", r#"{"type": "chebyshev", "range": 2.9}"#, 25),
        ("[11, 11]", r#"{"type": "snake", "range": 2.9}"#, 13),
        ("[11, 11]", r#"{"type": "euclidean", "range": 5}"#, 81),
        ("[3, 3, 3]", r#"{"type": "euclidean", "range": 1.7320508075688772}"#, 27),
        ("[11, 11]", r#"{"type": "minkowski", "p": 3, "range": 4}"#, 53),
        ("[11, 11]", r#"{"type": "minkowski", "p": 9000, "range": 3.5}"#, 49),
        ("[3, 1]", r#"{"type": "moore", "range": 1e300}"#, 3),
    ] {
        assert_eq!(neighbours(shape, part), size, "{part}");
    }
}

#[test]
fn a_rule_sees_coordinates_with_the_origin_and_offsets_the_short_way_round() {
    let text = r#"{ "scenario": { "shape": [4, 3], "origin": [-1, 5], "wrapped": true }, "cells": {
        "default": {},
        "probe": { "cell_map": [[-1, 7]], "neighborhood": [{ "type": "relative", "neighbors": [[-1, 1], [0, 0]] }] } } }"#;
    let rule = Rule::new(|cell: &mut View<String>| {
        let others = cell.neighbours().map(|it| format!("{}{}{}", it.position(), it.offset(), it.is_self()));
        (format!("{} at {}: {}", cell.position(), cell.clock(), others.collect::<String>()), f64::INFINITY)
    });
    let log = log_of(&parse(text).load(&rule).unwrap(), Kernel::Sequential, 9);
    assert_says(&log, &["0;3;(-1,7);;(-1,7) at 0: (-1,7)(0,0)true(2,5)(-1,1)false\n"]);
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
struct Herd {
    size: u32,
    weights: Vec<f64>,
    fed: bool,
}

const HERD: &str = r#"{
    "cells": { "=a;b": { "state": { "fed": true, "size": 2.0e6, "weights": [0.1, 1e-7] },
                         "config": { "unused": 1 }, "neighborhood": { "=a;b": { "unused": 2 } } } },
    "viewer": [ { "field": "Heads", "breaks": [0, 1, 9], "colors": [[0, 0, 0], [1, 2, 3]] },
                { "field": "fed", "breaks": [0, 1], "colors": [[4, 5, 6]] },
                { "field": "broken", "breaks": [0], "colors": [[7, 8, 9]] } ] }"#;

fn grow() -> Rule<Herd, (), ()> {
    Rule::new(|cell: &mut View<Herd, (), ()>| (Herd { size: cell.state().size + 1, ..cell.state().clone() }, 0.1))
}

#[test]
fn states_are_read_and_logged_as_cadmium_does_it() {
    let log = |rule| log_of(&parse(HERD).load(&rule).unwrap(), Kernel::Sequential, 1);
    assert_says(&log(grow()), &["\n0.3;1;\"'=a;b\";outputNeighborhood;<2000003,0.1,1e-07,1>\n"]);
    assert_says(&log(grow().logged_as(|herd| format!("[{}]", herd.size))), &[";outputNeighborhood;[2000003]\n"]);
}

#[test]
fn the_table_has_each_field_of_each_publication() {
    let loaded = parse(HERD).load(&grow()).unwrap();
    let mut table = FieldsCsv::new(&loaded.layout, Vec::new());
    simulation(&loaded, Kernel::Sequential).run(Run::new().until(UNIT).observe(&mut table)).unwrap();
    let table = String::from_utf8(table.finish().unwrap()).unwrap();
    assert!(table.starts_with("time,cell,field,value\n0,'=a;b,size,2000000\n0,'=a;b,weights.0,0.1\n"), "{table}");
    assert!(table.ends_with("\n0.9,'=a;b,weights.1,0.0000001\n0.9,'=a;b,fed,1\n"), "{table}");
}

#[test]
fn colours_go_by_name_or_else_by_order_and_a_fault_in_them_is_a_warning() {
    let scenario = parse(HERD);
    assert_says(&scenario.warnings()[0].to_string(), &["`viewer[2].breaks`: 1 colours need 2 breaks", "s.json:6:"]);
    let layout = scenario.load(&grow()).unwrap().layout;
    assert_eq!(layout.fields(), ["size", "weights.0", "weights.1", "fed"]);
    let colours = [0, 1, 2, 3].map(|field| layout.colours(field).map(|colours| colours.field.as_str()));
    assert_eq!(colours, [Some("Heads"), None, None, Some("fed")]);
    assert_eq!(layout.colours(0).unwrap().ranges[1], (1.0, 9.0, [1, 2, 3]));
}

#[test]
fn a_log_that_goes_on_from_a_checkpoint_is_that_of_an_unbroken_run() {
    let loaded = parse(include_str!("../probes/asymm-delays.json")).load(&probe_rule()).unwrap();
    let folder = tempfile::tempdir().unwrap();
    let checkpoint = folder.path().join("saved");
    // At 5 every kind of queue holds states, and at 15 the last step is past.
    for pause in [0, 5, 15] {
        let mut text = Vec::new();
        let mut first = Log::new(&loaded.layout, &mut text);
        let mut paused = simulation(&loaded, Kernel::TimeWarp);
        paused.run(Run::new().until(pause * UNIT.ticks()).observe(&mut first)).unwrap();
        paused.save(&checkpoint).unwrap();
        drop(first);

        let mut resumed = Simulation::resume(&loaded.model, Kernel::Sequential, &checkpoint).unwrap();
        let mut second = Log::new(&loaded.layout, Vec::new());
        for (atomic, state) in resumed.states().iter() {
            second.assume(atomic, state).unwrap();
        }
        resumed.run(Run::new().observe(&mut second)).unwrap();
        text.extend(second.finish().unwrap().into_iter().skip_while(|&byte| byte != b'\n').skip(1));
        assert_eq!(String::from_utf8(text).unwrap(), log_of(&loaded, Kernel::Reference, 20), "at {pause}");
    }
}

#[test]
fn a_senseless_delay_fails_the_run_only_if_the_state_has_changed() {
    let scenario = parse(r#"{ "cells": { "a": { "state": 1, "neighborhood": { "a": 1 } } } }"#);
    let run = |state: u8| {
        let loaded = scenario.load(&Rule::new(move |_: &mut View<u8>| (state, -1.0))).unwrap();
        simulation(&loaded, Kernel::Sequential).run(Run::new())
    };
    run(1).unwrap();
    assert_says(&run(2).unwrap_err().to_string(), &["in the cell a: the delay is -1"]);
}
