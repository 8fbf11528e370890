//! `check`, `compare`, `graph`, `models`, completions and help.

use crate::support::{Folder, KERNELS};

/// The words of the line that starts with `label`, after it.
#[track_caller]
fn row<'a>(table: &'a str, label: &str) -> Vec<&'a str> {
    let line = table.lines().find_map(|line| line.strip_prefix(label)?.strip_prefix("  "));
    line.unwrap_or_else(|| panic!("no `{label}` in\n{table}")).split_whitespace().collect()
}

#[test]
fn a_bare_check_runs_the_wildfire_on_every_kernel() {
    let table = Folder::new().output("check --until 00:30:00:000");
    assert!(table.starts_with("wildfire:"), "{table}");
    let transitions = row(&table, "reference")[1];
    assert_ne!(transitions, "0");
    for kernel in &KERNELS[1..] {
        assert_eq!(row(&table, kernel)[..2], ["same", transitions], "{kernel}");
    }
}

#[test]
fn check_takes_a_baseline_some_kernels_and_external_events() {
    let folder = Folder::new();
    let line = "check ring.ma --until 2000 --against sequential --kernel cmb,timewarp --threads 3";
    let table = folder.output(line);
    assert_eq!(row(&table, "sequential")[0], "baseline");
    assert_eq!([row(&table, "cmb")[0], row(&table, "timewarp")[0]], ["same"; 2]);
    assert!(!table.contains("reference") && !table.contains("glm"), "{table}");
    assert_ne!(row(&folder.output(&format!("{line} --events ring.ev")), "cmb")[1], row(&table, "cmb")[1]);
}

#[test]
fn compare_sets_the_protocols_side_by_side() {
    let folder = Folder::new();
    let table = folder.output("compare phold:lps=16 --until 30 --threads 3 --kernel sequential,lbts,glm --stats stats");
    assert_eq!(row(&table, "kernel"), ["sequential", "lbts", "glm"]);
    let transitions = row(&table, "transitions");
    assert_eq!(transitions, [transitions[0]; 3]);
    let nulls = row(&table, "null messages");
    assert!(nulls[0] == "0" && nulls[1] != "0", "{table}");
    assert_eq!(folder.json("stats")["lbts"]["null_messages"].to_string(), nulls[1].replace(',', ""));
}

#[test]
fn a_forecast_charges_each_round_its_latency_and_is_labelled() {
    let folder = Folder::new();
    let command = "compare phold:lps=32 --until 10 --kernel lbts,glm --forecast 2,16 --latency 1000000 --stats stats";
    let table = folder.output(command);
    assert!(table.contains("A forecast, not a measurement"), "{table}");
    let stats = folder.json("stats");
    let forecasts = stats["forecasts"].as_array().unwrap();
    let seconds: Vec<f64> = forecasts.iter().map(|row| row["run_seconds"].as_f64().unwrap()).collect();
    // A round of `lbts` takes one hop on 2 partitions and two on 16.
    assert!(seconds.len() == 4 && seconds[0] > 10.0 && seconds[1] > 1.5 * seconds[0], "{seconds:?}");
    assert_eq!(table.lines().filter(|line| line.ends_with("synchronization")).count(), 4, "{table}");
}

#[test]
fn a_small_graph_has_each_atomic_and_its_messages() {
    // `a` sends at 4, 8, ... 36, and each of the nine messages crosses the delayed link.
    insta::assert_snapshot!(Folder::new().output("graph table.json --threads 2 --allocate block"));
}

#[test]
fn a_large_graph_stays_small_and_counts_what_a_kernel_counts() {
    let folder = Folder::new();
    for model in ["phold --until 3", "devstone:width=30,depth=30", "reactions --until 1", "life --until 200"] {
        let graph = folder.output(&format!("graph {model} --threads 3 --allocate block --boxes 12"));
        let boxes = graph.lines().filter(|line| line.starts_with("    n")).count();
        assert!((3..=12).contains(&boxes), "{graph}");
        folder.output(&format!("run {model} --threads 3 --allocate block --kernel lbts --stats stats"));
        let crossing = format!("\\n{} of ", folder.json("stats")["remote_messages"]);
        assert!(graph.replace(',', "").contains(&crossing), "{crossing} in {graph}");
    }
}

#[test]
fn names_stay_text_in_a_graph() {
    let folder = Folder::new();
    folder.write(
        "odd.json",
        folder
            .read("table.json")
            .replace("\"a", "\"&lt;\\\\N\\u001b~a")
            .replace("&lt;\\\\N\\u001b~ad", "ad")
            .replace("&lt;\\\\N\\u001b~af", "af"),
    );
    assert!(folder.output("graph odd.json").contains("[label=\"&amp;lt;\\\\N ~a\\n"));
}

#[test]
fn every_listed_model_explains_its_keys_and_runs() {
    let folder = Folder::new();
    let listing = folder.output("models");
    let names: Vec<&str> = listing
        .lines()
        .filter_map(|line| line.split_once("  "))
        .map(|(name, _)| name)
        .filter(|name| !name.is_empty())
        .collect();
    assert!(names.len() >= 15 && names.contains(&"wildfire") && names.contains(&"phold"), "{listing}");
    for name in names {
        assert!(folder.output(&format!("models {name}")).contains('='));
        folder.output(&format!("run {name} --until 0 --stats stats"));
        assert!(folder.json("stats")["atomics"].as_u64() > Some(0), "{name}");
    }
}

#[test]
fn a_model_is_found_by_its_folder_or_its_contents() {
    let folder = Folder::new();
    assert_eq!(folder.output("run . --until 300 --cells -"), folder.output("run ring.ma --until 300 --cells -"));
    folder.write("queue", folder.read("table.json"));
    assert_eq!(folder.output("run ./queue --trace -"), folder.output("run table.json --trace -"));
    assert!(folder.run("run queue --until 1").exits(0).err.contains("write `./queue`"));
}

#[test]
fn help_has_examples_and_completions_know_the_kernels() {
    let folder = Folder::new();
    for command in ["", "run", "check", "compare", "graph"] {
        assert!(folder.output(&format!("{command} --help")).contains("Examples:\n  imminent "), "{command}");
    }
    for shell in ["bash", "zsh", "fish"] {
        assert!(folder.output(&format!("completions {shell}")).contains("timewarp"), "{shell}");
    }
}

#[test]
fn the_manual_has_every_option() {
    let (folder, manual) = (Folder::new(), include_str!("../../docs/command-line.md"));
    for command in ["run", "check", "compare", "graph"] {
        let help = folder.output(&format!("{command} --help"));
        let words = help.split(|character: char| !character.is_ascii_lowercase() && character != '-');
        words
            .filter(|word| word.starts_with("--"))
            .for_each(|option| assert!(manual.contains(&format!("`{option}")), "{option}"));
    }
}
