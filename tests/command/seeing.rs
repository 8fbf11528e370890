//! The trace's formats and filter, the log and the timeline.

use crate::support::Folder;
use serde_json::{Value, json};

#[test]
fn json_lines_hold_the_rows_of_the_csv() {
    let folder = Folder::new();
    let csv = folder.output("run table.json --trace -");
    folder.output("run table.json --trace t.JSONL --kernel timewarp");
    assert_eq!(folder.output("run table.json --trace - --trace-format jsonl"), folder.read("t.JSONL"));
    let objects: Vec<Value> = folder.read("t.JSONL").lines().map(|line| line.parse().unwrap()).collect();
    assert_eq!(objects.len(), csv.lines().count() - 1);
    let output =
        json!({"time": 7, "microstep": 1, "model": "top.b", "event": "output", "port": "0", "value": 3778478094u32});
    assert_eq!(objects[2], output);
}

#[test]
fn a_dump_has_the_timescale_of_its_model() {
    let folder = Folder::new();
    folder.output("run table.json --trace t.vcd --only top.a");
    let start = "$timescale 1 s $end\n$scope module top $end\n$scope module a $end\n$var wire 32 a 0 $end\n$upscope";
    assert!(folder.read("t.vcd").starts_with(start), "{}", folder.read("t.vcd"));
    assert!(folder.output("run ring.ma --until 1 --trace - --trace-format vcd").starts_with("$timescale 1 ns"));
}

#[test]
fn only_keeps_the_atomics_at_or_below_its_paths() {
    let folder = Folder::new();
    let whole = folder.output("run ring.ma --until 500 --trace -");
    let is_kept =
        |row: &&str| ["time,", "top.ring.cell(0,1)", "top.ring.cell(1,0)"].iter().any(|part| row.contains(part));
    let expected: Vec<&str> = whole.lines().filter(is_kept).collect();
    let some = folder.output("run ring.ma --until 500 --trace - --only top.ring.cell(0,1) --only top.ring.cell(1,0)");
    assert!(expected.len() > 5 && some.lines().eq(expected), "{some}");
    assert_eq!(folder.output("run ring.ma --until 500 --trace - --only top.ring"), whole);

    folder.write("t.csv", "earlier");
    assert!(folder.refusal("run ring.ma --trace t.csv --only top.rin").contains("no atomic at or below `top.rin`"));
    assert_eq!(folder.read("t.csv"), "earlier");
    assert!(folder.refusal("run ring.ma --cells - --only top.ring").contains("--only needs --trace"));
}

#[test]
fn a_name_that_starts_like_a_formula_stays_text() {
    let folder = Folder::new();
    folder.replace("table.json", r#""name": "top""#, r#""name": "=top""#);
    let trace = folder.output("run table.json --trace -");
    assert!(trace.contains("\n4,0,'=top.a,") && trace.contains("\n7,1,'=top:0,output,"), "{trace}");
}
