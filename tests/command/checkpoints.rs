//! `--save`, `--resume` and `--checkpoint-every`.

use crate::support::{Folder, KERNELS, eventually, joined};
use std::process::Stdio;

#[test]
fn every_kind_of_model_resumes_under_another_kernel_with_the_unbroken_results() {
    let folder = Folder::new();
    let runs = [
        ("table.json --trace -", "18", "40"),
        ("ring.ma --events ring.ev --seed 5 --trace -", "750", "2000"),
        ("ring.ma --events ring.ev --cells -", "750", "2000"),
        ("phold:lps=8,events=2,remote=0.5 --trace -", "4.5", "12"),
        ("life:size=8 --cells -", "250", "900"),
    ];
    for (model, middle, end) in runs {
        let whole = folder.output(&format!("run {model} --until {end} --kernel reference"));
        for (first, second) in KERNELS.iter().zip(KERNELS.iter().cycle().skip(3)) {
            let head =
                folder.output(&format!("run {model} --until {middle} --kernel {first} --threads 2 --save saved"));
            let tail =
                folder.output(&format!("run {model} --until {end} --kernel {second} --threads 3 --resume saved"));
            assert!(head.lines().count() > 1 && tail.lines().count() > 1, "{model}");
            assert_eq!(joined(&head, &tail), whole, "{model}: {first}, then {second}");
        }
    }
}

#[test]
fn a_resumed_picture_has_the_cells_that_no_longer_change() {
    let folder = Folder::new();
    folder.output("run life:size=12 --until 1000 --png whole");
    folder.output("run life:size=12 --until 850 --save saved");
    folder.output("run life:size=12 --until 1000 --resume saved --png resumed");
    assert!(folder.read("whole") == folder.read("resumed"));
}

#[test]
fn a_checkpoint_carries_its_events_and_seed() {
    let folder = Folder::new();
    let whole = folder.output("run ring.ma --events ring.ev --seed 5 --until 2000 --cells -");
    let head = folder.output("run ring.ma --events ring.ev --seed 5 --until 750 --cells - --save saved");
    assert_eq!(joined(&head, &folder.output("run ring.ma --resume saved --until 2000 --cells -")), whole);
    assert!(folder.refusal("run ring.ma --resume saved --until 2000 --seed 6").contains("seed"));
    folder.replace("ring.ev", "push 6", "push 2");
    assert!(folder.refusal("run ring.ma --resume saved --until 2000 --events ring.ev").contains("ring.ev"));
}

#[test]
fn a_checkpoint_is_refused_once_the_model_has_changed() {
    let changes = [
        ("ring.ma", "ring.ma", "randInt(3)", "randInt(4)", "the text of `ring.ma` has changed"),
        ("ring.ma", "ring.inc", "7", "8", "ring.inc` has changed"),
        ("ring.ma", "ring.val", "= 3", "= 4", "ring.val` has changed; top.ring"),
        (
            "table.json",
            "table.json",
            "\"advance\": 4",
            "\"advance\": 5",
            "`root.components[a].phases[0].advance` was 4, and is now 5",
        ),
    ];
    for (model, file, old, new, reason) in changes {
        let folder = Folder::new();
        folder.output(&format!("run {model} --until 10 --save saved"));
        folder.replace(file, old, new);
        let error = folder.refusal(&format!("run {model} --until 20 --resume saved"));
        assert!(error.contains("saved") && error.contains(reason), "{file}: {error}");
    }
    let folder = Folder::new();
    folder.output("run phold:lps=4 --until 1 --save saved");
    let error = folder.refusal("run phold:lps=4,remote=0.2 --until 2 --resume saved");
    assert!(error.contains("the key `remote` was at its default, and is now 0.2"), "{error}");
    folder.output("run PHOLD:remote=0.1,lps=4 --until 2 --resume saved");
}

#[test]
fn a_checkpoint_survives_changes_that_mean_nothing() {
    let folder = Folder::new();
    folder.output("run ring.ma --until 10 --save saved");
    folder.write("moved.ma", folder.read("ring.ma").replace('\n', "\r\n"));
    folder.output("run moved.ma --until 20 --resume saved");
    folder.output("run table.json --until 10 --save saved");
    folder.replace("table.json", "\"until\": 40", "\"until\":   90");
    folder.output("run table.json --resume saved --save saved");
}

#[test]
fn damaged_checkpoints_are_refused_with_the_reason() {
    let folder = Folder::new();
    folder.output("run table.json --until 10 --save saved");
    let mut bytes = std::fs::read(folder.path("saved")).unwrap();
    let middle = bytes.len() / 2;
    folder.write("cut", &bytes[..middle]);
    bytes[middle] ^= 1;
    folder.write("corrupt", &bytes);
    let endings = ["cut", "corrupt", "ring.ev", "saved --until 5"];
    let errors = endings.map(|ending| folder.refusal(&format!("run table.json --resume {ending}")));
    insta::assert_snapshot!(errors.concat() + &folder.refusal("run ring.ma --resume saved"));
}

#[test]
fn a_killed_run_leaves_a_checkpoint_and_the_trace_that_leads_to_it() {
    for (kernel, period) in [("sequential", "700"), ("glm", "1ms"), ("timewarp", "700"), ("auto", "1ms")] {
        let folder = Folder::new();
        let line = format!(
            "run ring.ma --kernel {kernel} --threads 2 --trace trace --cells cells --save saved --checkpoint-every {period}"
        );
        let running = folder.start(&line, Stdio::null());
        eventually("some checkpoints", || {
            (folder.path("saved").exists() && folder.read("cells").len() > 2_000).then_some(())
        });
        drop(running);

        let cells = folder.read("cells");
        let last_whole_row = cells.lines().nth_back(1).unwrap();
        let end = last_whole_row.split(',').next().unwrap().parse::<u64>().unwrap() + 2_000;
        for table in ["trace", "cells"] {
            let whole = folder.output(&format!("run ring.ma --until {end} --{table} -"));
            let tail = folder.output(&format!("run ring.ma --until {end} --{table} - --resume saved"));
            let head = whole.strip_suffix(&joined("", &tail)).expect("the rest of the unbroken run");
            assert!(head.lines().count() > 1 && folder.read(table).starts_with(head), "{table} of {kernel}");
        }
    }
}
