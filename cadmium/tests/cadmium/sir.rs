//! The built-in rule against Cadmium's own examples, which are other people's files and so lie outside the project.

use crate::harness::{assert_same_log, log_of};
use imminent_cadmium::{Scenario, sir};
use imminent_runtime::Kernel;
use std::path::Path;

#[test]
fn one_step_is_as_the_equations_say() {
    let text = r#"{ "cells": {
        "default": { "state": { "p": 100, "s": 1, "i": 0, "r": 0 }, "config": { "rec": 0.25, "susc": 0.5, "vir": 0.5 } },
        "ill": { "state": { "p": 400, "s": 0.5, "i": 0.5 }, "neighborhood": { "ill": 1 } },
        "near": { "neighborhood": { "ill": 0.1 } },
        "swamped": { "neighborhood": { "ill": 9 } } } }"#;
    let loaded = Scenario::parse("s.json", text).unwrap().load(&sir::rule()).unwrap();
    let log = log_of(&loaded, Kernel::Sequential, 1);
    // In the first, 0.0625 fall ill and 0.125 recover, and 0.4375 rounds up.
    let last = "0;1;ill;;<400,0.437,0.438,0.125>\n0;2;near;;<100,0.95,0.05,0>\n0;3;swamped;;<100,0.5,0.5,0>\n";
    assert!(log.ends_with(last), "{log}");
}

#[test]
#[ignore = "it needs Cadmium's examples in ../shared/cadmium/sir"]
fn the_logs_of_cadmium_are_reproduced_on_every_kernel() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../shared/cadmium/sir");
    for example in ["asymm-sir", "grid-sir-small"] {
        let loaded = Scenario::read(folder.join(format!("{example}.json"))).unwrap().load(&sir::rule()).unwrap();
        let expected = std::fs::read_to_string(folder.join(format!("{example}.log.csv"))).unwrap();
        for &kernel in Kernel::ALL {
            assert_same_log(&log_of(&loaded, kernel, 500), &expected, &format!("{example}, {kernel}"));
        }
    }
}
