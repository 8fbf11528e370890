//! Bad scenarios, and the limits.

use crate::harness::assert_says;
use imminent_cadmium::{Scenario, sir};

const GRID: &str = r#"{
  "scenario": { "shape": [4, 4] },
  "cells": {
    "default": {
      "state": { "p": 100, "s": 1, "i": 0, "r": 0 },
      "config": { "rec": 0.2, "susc": 0.8, "vir": 0.4 },
      "neighborhood": [{ "type": "moore", "vicinity": 0.25 }]
    },
    "ill": { "state": { "s": 0.9, "i": 0.1 }, "cell_map": [[1, 2]] }
  }
}"#;

fn refusal(text: &str) -> String {
    let loaded = Scenario::parse("s.json", text).and_then(|scenario| scenario.load(&sir::rule()));
    loaded.expect_err(text).to_string()
}

#[test]
fn an_error_has_the_path_the_place_and_the_cause() {
    for (old, new, said) in [
        ("\"i\": 0.1", "\"i\": \"0.1\"", ["`cells.ill.state.i`: the rule cannot read this: invalid type", ":9:40"]),
        (", \"r\": 0 }", " }", ["`cells.default.state`: the rule cannot read this: missing field `r`", ":5:16"]),
        ("\"p\": 100", "\"p\": 1.5", ["expected u32", ":5:23"]),
        ("0.25", "[1]", ["`cells.default.neighborhood[0].vicinity`", ":7:55"]),
        ("\"config\"", "\"settings\"", ["`cells.default.config`: the rule cannot read this: missing field", ":4:16"]),
        ("\"moore\"", "\"Moor\"", ["did you mean `moore`?", ":7:34"]),
        ("\"moore\"", "\"minkowski\"", ["the key `p` is missing", ":7:24"]),
        ("[[1, 2]]", "[[1, 2, 3]]", ["3 coordinates, but the grid has 2 dimensions", ":9:60"]),
        ("[[1, 2]]", "[1, 2]", ["`cells.ill.cell_map[0]`: expected an array, found `1`", ":9:60"]),
        ("[4, 4]", "[4, 0]", ["`scenario.shape[1]`: expected a whole number, 1 or more", ":2:30"]),
        ("[4, 4]", "[4, 4], \"origin\": [2147483647, 0]", ["beyond the coordinates of 32 bits", ":2:44"]),
        ("\"shape\"", "\"size\"", ["an array is for a grid, which needs `scenario.shape`", ":7:23"]),
        ("0.25", "0,25", ["if this is a decimal comma", ":7:57"]),
        ("\"ill\"", "// é\n\"ill\"", ["JSON has no comments", ":9:5"]),
        ("[[1, 2]]", "[[1, 2],]", ["this is not JSON: trailing comma", ":9:67"]),
        ("\"cells\"", "\"Cells\"", ["the key `cells` is missing", "is `Cells` meant"]),
    ] {
        assert_says(&refusal(&GRID.replace(old, new)), &said);
    }
    assert_says(&refusal(" \n"), &["`s.json` is empty"]);
    assert_says(&refusal("[]"), &["expected an object, found an array"]);
    assert_says(&refusal(r#"{"cells": {"default": {}}}"#), &["there are no cells"]);
}

#[test]
fn a_fault_in_what_an_entry_inherits_is_shown_in_default() {
    let text =
        "{\"cells\": {\n\"default\": {\"neighborhood\": {\"gone\": 1}},\n\"a\": {\"neighborhood\": {\"a\": 1}}}}";
    assert_says(&refusal(text), &["`cells.a.neighborhood.gone`: there is no cell `gone`", ":2:38"]);
}

#[test]
fn a_file_for_version_1_is_refused_by_name() {
    for text in [r#"{"shape": [2], "cells": {}}"#, r#"{"cells": {}, "cell_map": {}}"#, r#"{"cells": []}"#] {
        assert_says(&refusal(text), &["for Cadmium v1"]);
    }
}

#[test]
fn what_is_ignored_but_looks_meant_gets_a_warning() {
    let text = GRID.replace("neighborhood", "neighbourhood").replace("\"ill\"", "\"note\": \"text\", \"ill\"");
    let scenario = Scenario::parse("s.json", text).unwrap();
    let warnings: String = scenario.warnings().iter().map(ToString::to_string).collect();
    assert_says(&warnings, &["did you mean `neighborhood`?", "`cells.note`: this is ignored"]);
}

#[test]
fn a_few_bytes_cannot_ask_for_gigabytes() {
    let wide = |shape: &str, range| {
        GRID.replace("[4, 4]", shape).replace("\"moore\"", &format!("\"moore\", \"range\": {range}"))
    };
    assert_says(&refusal(&wide("[4294967296, 4294967296]", 1)), &["limit of 16777216 cells"]);
    assert_says(&refusal(&wide("[1000, 1000]", 4)), &["limit of 67108864 neighbours"]);
    assert_says(&refusal(&wide(&format!("{:?}", [2; 16]), 1)), &["limit of 16777216 offsets"]);
    assert_says(&refusal(&wide(&format!("{:?}", [1; 33]), 1)), &["from 1 to 32 sizes"]);
    assert_says(&refusal(&"[".repeat(100_000)), &["recursion limit"]);

    let entries: String = (0..20).map(|entry| format!(", \"e{entry}\": {{}}")).collect();
    let text = format!(r#"{{"cells": {{"default": {{"config": {:?}}}{entries}}}}}"#, [0; 20]);
    assert_says(&Scenario::parse_within("s.json", text, 100).unwrap_err().to_string(), &["limit of 400 values"]);
}
