//! The trace's formats and filter, the log and the timeline.

use crate::support::{Folder, KERNELS};
use base64::Engine;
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
fn other_outputs_add_nothing_to_a_trace() {
    let folder = Folder::new();
    for format in ["csv", "jsonl", "vcd"] {
        let run = format!("run ring.ma --until 500 --trace - --trace-format {format}");
        let alone = folder.output(&run);
        for kernel in KERNELS {
            assert_eq!(folder.output(&format!("{run} --cells cells --png png --kernel {kernel}")), alone, "{kernel}");
        }
    }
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

#[test]
fn the_log_tells_each_transition_alike_on_every_kernel() {
    let folder = Folder::new();
    insta::assert_snapshot!(folder.output("run table.json --until 9 --log -"));
    for model in ["table.json", "ring.ma --until 500 --events ring.ev"] {
        let expected = folder.output(&format!("run {model} --log - --kernel reference"));
        for kernel in KERNELS {
            assert_eq!(folder.output(&format!("run {model} --log - --kernel {kernel} --threads 3")), expected);
        }
    }
}

#[test]
fn the_log_is_filtered_carried_on_and_never_steers_a_terminal() {
    let folder = Folder::new();
    let whole = folder.output("run table.json --log - --only top.b");
    assert!(whole.contains("from top.a at 4\n") && !whole.contains("  top.a  "), "{whole}");
    folder.output("run table.json --log log --only top.b --until 12 --continue saved");
    folder.output("run table.json --log log --only top.b --continue saved");
    assert_eq!(folder.read("log"), whole);

    folder.replace("table.json", r#""name": "top""#, r#""name": "t\u001bop""#);
    let ended = folder.run("run table.json --log -");
    assert!(!ended.out.contains('\u{1b}') && (ended.status == Some(2) || ended.out.contains(r"t\u{1b}op.a")));
}

/// The heading and the marks of a timeline's page.
fn timeline(page: &str) -> (Value, Vec<Value>) {
    let (_, rest) = page.split_once(r#"<script id="data" type="text/plain">"#).unwrap();
    let packed = base64::engine::general_purpose::STANDARD.decode(rest.split_once('<').unwrap().0).unwrap();
    serde_json::from_slice(&miniz_oxide::inflate::decompress_to_vec_zlib(&packed).unwrap()).unwrap()
}

#[test]
fn a_model_without_cells_gets_a_timeline() {
    let folder = Folder::new();
    folder.replace("table.json", r#""name": "top""#, r#""name": "<b>top""#);
    let trace = folder.output("run table.json --html page --trace -");
    let page = folder.read("page");
    let (heading, marks) = timeline(&page);
    assert!(!page.contains("<b>top"));
    assert_eq!(heading["lanes"], json!([["<b>top.a", 0], ["<b>top.b", 1]]));
    assert_eq!([&heading["start"], &heading["end"]], [&json!([0.0, "0"]), &json!([40.0, "40"])]);
    assert_eq!(marks.len(), 2 + trace.lines().skip(1).filter(|row| !row.contains(",output,")).count());
    let received = json!([["received", "0 = 2296904335, from <b>top.a at 4"]]);
    assert_eq!(marks[3], json!([1, 7.0, "7", 0, 2, "2891321314", false, "at once", received, [[0, 4.0]]]));

    folder.output("run table.json --html other --kernel timewarp --threads 2");
    assert_eq!(folder.read("other"), page);
    folder.output("run table.json --html other --only <b>top.b");
    assert_eq!(timeline(&folder.read("other")).0["lanes"], json!([["<b>top.b", 1]]));
    assert!(folder.refusal("run table.json --html page --only top.c").contains("no atomic at or below `top.c`"));
    assert!(folder.refusal("run table.json --html page --frames 9").contains("--frames: `table.json` has no cells"));
    assert_eq!(folder.read("page"), page);
}

#[test]
fn a_timeline_of_too_many_atomics_says_so() {
    let folder = Folder::new();
    let ended = folder.run("run phold:lps=1100,events=1 --until 4 --html page").exits(0);
    let (heading, _) = timeline(&folder.read("page"));
    assert!(ended.err.contains("the first 1000 atomics to act"), "{}", ended.err);
    assert_eq!((heading["lanes"].as_array().unwrap().len(), &heading["lacksLanes"]), (1000, &json!(true)));
}
