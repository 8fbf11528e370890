//! Cadmium's scenarios, through the command.

use crate::support::{Folder, KERNELS};

/// An outbreak in one corner of a strip, whose viewer shows the infected in two shades of green.
const STRIP: &str = r#"{
  "scenario": { "shape": [2, 6], "origin": [-1, 0] },
  "cells": {
    "default": { "state": { "p": 100, "s": 1, "i": 0, "r": 0 }, "config": { "rec": 0.5, "susc": 1, "vir": 1 },
                 "neighborhood": [{ "type": "von_neumann", "vicinity": 0.25 }] },
    "first": { "state": { "s": 0, "i": 1 }, "cell_map": [[-1, 0]] }
  },
  "viewer": [{ "field": "i", "breaks": [0, 0.1, 1], "colors": [[1, 101, 1], [2, 202, 2]] }]
}"#;

fn folder() -> Folder {
    let folder = Folder::new();
    folder.write("strip.json", STRIP);
    folder
}

#[test]
fn the_log_is_the_same_on_every_kernel() {
    let folder = folder();
    let log =
        |kernel: &str| folder.output(&format!("run strip.json --rule sir -u 2.5 -j 2 -k {kernel} --cadmium-log -"));
    let expected = log("reference");
    assert!(expected.starts_with("time;model_id;model_name;port_name;data\n0;1;(-1,0);;<100,0,1,0>\n"), "{expected}");
    assert!(expected.contains("\n1;2;(-1,1);outputNeighborhood;<100,0.75,0.25,0>\n"), "{expected}");
    assert!(expected.ends_with("\n2;12;(0,5);;<100,1,0,0>\n"), "{expected}");
    for kernel in KERNELS {
        assert_eq!(log(kernel), expected, "{kernel}");
    }
    folder.output("check strip.json --rule sir -u 5 -j 2");
}

#[test]
fn outputs_that_are_continued_are_those_of_an_unbroken_run() {
    let folder = folder();
    let run = |until: u32, name: &str, more: &str| {
        let outputs = format!("--cadmium-log {name}.log --cells {name}.csv");
        folder.output(&format!("run strip.json --rule sir -u {until} {outputs} {more}"))
    };
    run(500, "whole", "");
    for until in [0, 3, 500, 500] {
        run(until, "pieces", "--continue saved");
    }
    assert_eq!(folder.read("pieces.log"), folder.read("whole.log"));
    assert_eq!(folder.read("pieces.csv"), folder.read("whole.csv"));
    assert!(folder.read("whole.csv").contains("\n1,\"(-1,1)\",i,0.25\n"));

    folder.replace("strip.json", "0.25", "0.5");
    folder.refusal("run strip.json --rule sir --resume saved");
}

#[test]
fn a_resumed_png_says_that_it_may_lack_planes_unless_they_are_named() {
    let folder = folder();
    let run = |options: &str| folder.run(&format!("run strip.json --rule sir --quiet {options}")).exits(0).err;
    run("--until 3 --save saved");
    assert!(run("--until 5 --resume saved --png png").contains("--png leaves out the planes"));
    assert_eq!(run("--until 5 --resume saved --png png --show cells~i") + &run("--until 5 --png png"), "");
}

#[test]
fn a_png_that_is_resumed_after_the_last_change_has_the_time_of_that_change() {
    let folder = folder();
    let run = |options: &str| folder.output(&format!("run strip.json --rule sir {options}"));
    run("--until 2.5 --save saved");
    run("--until 3 --show cells~i --png resumed --resume saved");
    run("--until 3 --show cells~i --png whole");
    let [resumed, whole] = ["resumed", "whole"].map(|name| std::fs::read(folder.path(name)).unwrap());
    assert!(resumed == whole);
}

#[test]
fn pictures_have_the_colours_of_the_viewer_and_not_of_a_palette_nearby() {
    let folder = folder();
    folder.write("strip.pal", "[0;1] 9 9 9\n");
    folder.output("run strip.json --rule sir -u 1 --save saved");
    // A run with no step shows what the cells had published before it.
    let ended = folder.run("run strip.json --rule sir -u 1 --resume saved --html page.html").exits(0);
    let page = folder.read("page.html");
    assert!(page.contains("[1,101,1]") && page.contains("[2,202,2]") && !page.contains("[9,9,9]"));
    assert!(!ended.err.contains("strip.pal"), "{}", ended.err);
}

#[test]
fn the_only_palette_of_a_folder_is_used_and_named() {
    let folder = folder();
    folder.write("other.ma", "");
    folder.write("colours.pal", "[0;99] 7 77 7\n");
    let ended = folder.run("run ring.ma -u 1 --html page.html").exits(0);
    assert!(ended.err.contains("colours.pal") && folder.read("page.html").contains("[7,77,7]"), "{}", ended.err);
}

#[test]
fn bad_usage_gets_the_way_out() {
    let folder = folder();
    folder.write("old.json", r#"{ "shape": [2, 2], "cells": {} }"#);
    for (line, said) in [
        ("run strip.json", "is a Cadmium scenario, which holds no behaviour: name its rule with --rule"),
        ("run strip.json --rule seir", "there is no rule `seir`; this program has `sir`"),
        ("run old.json", "for Cadmium v1"),
        ("run old.json --rule sir", "for Cadmium v1"),
        ("run absent.json --rule sir", "absent.json"),
        ("run strip.json --rule sir --classic", "--classic is for .ma files"),
        ("run ring.ma --cadmium-log log", "is not a Cadmium scenario"),
        ("run strip.json --rule sir --cadmium-log strip.json", "would overwrite the input"),
    ] {
        let error = folder.refusal(line);
        assert!(error.contains(said), "{line} gave {error}");
    }
}
