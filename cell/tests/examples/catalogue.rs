//! Names, keys, and the files that are kept beside the code. `IMMINENT_BLESS=1` writes those anew.

use crate::run;
use imminent_cell::examples::{Example, Spec};
use imminent_cell::{CellsCsv, parse_time};
use std::fs;
use std::path::Path;

fn assert_stored(path: &str, text: &str) {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join(path);
    if std::env::var_os("IMMINENT_BLESS").is_some() {
        fs::write(&path, text).unwrap();
    }
    assert!(fs::read_to_string(&path).unwrap().lines().eq(text.lines()), "{} differs", path.display());
}

#[test]
fn the_files_on_disk_are_the_examples_with_their_defaults() {
    for example in Example::all() {
        let spec: Spec = example.name().parse().unwrap();
        spec.files().iter().for_each(|(name, text)| assert_stored(&format!("examples-ma/{name}"), text));
        let warnings = spec.load().unwrap_or_else(|error| panic!("{error}")).warnings;
        assert!(warnings.is_empty(), "{}", warnings[0]);
    }
}

#[test]
fn the_reference_gives_the_stored_cells() {
    let cases: Vec<&str> = include_str!("../expected/cases.tsv").lines().skip(1).collect();
    assert_eq!(cases.len(), Example::all().len());
    for case in cases {
        let [spec, until, file] = case.split('\t').collect::<Vec<_>>()[..] else { panic!("bad case: {case}") };
        let loaded = spec.parse::<Spec>().unwrap().load().unwrap();
        let mut csv = CellsCsv::new(&loaded.layout, Vec::new());
        csv.write(&run(&loaded.model, parse_time(until).unwrap()).unwrap()).unwrap();
        assert_stored(&format!("tests/expected/{file}"), str::from_utf8(&csv.finish().unwrap()).unwrap());
    }
}

#[test]
fn every_example_runs_with_the_least_value_of_each_key() {
    for example in Example::all() {
        let least = |accepts: String| accepts.split(' ').nth(4).unwrap().to_owned();
        let keys = example.keys().iter().map(|key| format!("{}={}", key.name(), least(key.accepts())));
        let history = crate::history_of(&format!("{}:{}", example.name(), keys.collect::<Vec<_>>().join(",")));
        assert!(history[0].1.iter().all(|value| !value.is_nan()), "{}", example.name());
    }
}

#[test]
fn a_spec_prints_with_all_its_keys_and_a_bad_one_says_what_is_wrong() {
    assert_eq!("Life: SEED = 1e3".parse::<Spec>().unwrap().to_string(), "life:size=64,seed=1000");
    for (text, expected) in [
        ("lief", "the examples are wildfire, "),
        ("life:sise=3", "no key `sise`; its keys are size, seed"),
        ("life:size", "from 3 to 4096"),
        ("life:size=2", "bad setting `size=2`"),
        ("life:size=3.5", "a whole number"),
        ("life:size=4,size=4", "`size` is given twice"),
    ] {
        let message = text.parse::<Spec>().unwrap_err().to_string();
        assert!(message.contains(expected), "{text} gave {message}");
    }
}
