//! `conform`, on our kernels and with this very command standing in for another simulator.

use crate::support::Folder;

#[test]
fn every_kernel_passes_and_says_so() {
    let out = Folder::new().output("conform --cases 30 --seed 9");
    let names: Vec<&str> = out.lines().filter_map(|line| Some(line.split_once(" ok  30 cases")?.0.trim())).collect();
    let all =
        ["reference", "sequential", "pool", "lbts", "cmb", "glm", "timewarp", "simulation", "equivalents", "lockstep"];
    assert_eq!(names, all, "{out}");
}

#[test]
fn coverage_lists_what_happened_and_a_table_model_can_be_replayed() {
    let folder = Folder::new();
    let out = folder.output("conform --cases 30 --kernel timewarp --driver encoded --coverage");
    assert!(out.contains(" rollbacks\n") && out.contains(" 30  encoded cases\n"), "{out}");
    assert!(folder.output("conform --kernel glm --replay table.json").contains("ok  1 case,"));
}

#[test]
fn a_timed_campaign_writes_a_test_case_for_each_subject() {
    let folder = Folder::new();
    folder.output("conform --for 100ms --models small --junit report.xml");
    let report = std::fs::read_to_string(folder.path("report.xml")).unwrap();
    assert!(report.contains(r#"tests="10" failures="0""#) && report.contains(r#"name="timewarp""#), "{report}");
    assert!(folder.output("conform --exhaustive --kernel lbts --cases 2").contains("2 enumerated"));
}

#[test]
fn bad_usage_is_refused() {
    let folder = Folder::new();
    assert!(folder.refusal("conform --kernel fastest").contains("choose among reference, sequential"));
    assert!(folder.refusal("conform --replay table.json --junit table.json").contains("would overwrite"));
    assert!(folder.refusal("conform --cases 0").contains("--cases"));
    assert!(folder.refusal("conform --replay ring.ma").contains("ring.ma: expected value at line 1"));
    assert!(folder.refusal("conform --command true").contains("no {}"));
    assert!(folder.refusal("conform --save-failure nowhere/case.json").contains("nowhere/case.json"));
}

/// Writes a script that reads a model from standard input, and filters our own trace of it.
#[cfg(unix)]
fn simulator(folder: &Folder, filter: &str) {
    let run = format!("'{}' run $$.json --kernel sequential --trace -", env!("CARGO_BIN_EXE_imminent"));
    folder.write("simulator.sh", format!("cat > $$.json; {run} | {filter}\n"));
}

#[cfg(unix)]
#[test]
fn another_simulator_passes_or_has_its_failure_shrunk_saved_and_replayed() {
    use imminent_models::table::TableModel;
    let (folder, command) = (Folder::new(), "conform --command sh${IFS}simulator.sh<{}");
    simulator(&folder, "cat");
    assert!(folder.output(&format!("{command} --cases 10 --save-failure small.json")).contains("ok  10 cases"));
    assert!(!folder.path("small.json").exists());

    simulator(&folder, "sed s/confluent/external/");
    let err = folder.run(&format!("{command} --save-failure small.json")).exits(1).err;
    assert!(err.contains(",confluent,") && err.contains("--replay small.json"), "{err}");
    assert!(err.contains("the expected transition: confluent") && err.contains("bag: ["), "{err}");
    let small = TableModel::read(folder.path("small.json")).unwrap();
    assert!(small.build().unwrap().atomic_count() <= 2, "{}", small.to_json());

    simulator(&folder, "cat");
    folder.output(&format!("{command} --replay small.json"));
}
