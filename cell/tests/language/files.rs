//! Macros, data files, and files as people save them.

use crate::harness::*;
use imminent_cell::{Clock, Files, Loader, parse_time};

const IDLE: &str = "rule : { (0,0) } 1 { t }";

#[test]
fn every_way_of_saving_gives_the_same_result() {
    let keys = "dim : (1,2)  initialCellsValue : Data\\Início.VAL % señal";
    let model = format!("#include(lib/M.inc)\n{}", space(keys, "rule : { (0,0) + #Macro(step) } 1 { t } prose"));
    let files = [
        ("dir/m.ma", &*model),
        ("dir/LIB/m.INC", "#BeginMacro(STEP)\n2\n#EndMacro\n"),
        ("dir/data/início.val", "(0,1) = 5\n"),
    ];
    let savers: [fn(&str) -> Vec<u8>; 10] = [
        |text| text.into(),
        |text| text.replace('\n', "\r\n").into(),
        |text| text.replace('\n', "\r").into(),
        |text| text.trim_end().into(),
        |text| format!("\u{FEFF}{text}\u{1A}").into(),
        |text| text.replace(' ', "\u{A0}").to_uppercase().into(),
        |text| text.chars().map(|latin1| latin1 as u8).collect(),
        |text| format!("\u{FEFF}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        |text| text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        |text| format!("\u{FEFF}{text}").chars().flat_map(|c| u32::from(c).to_le_bytes()).collect(),
    ];
    for save in savers {
        let loader = Loader::new().files(Files::memory(files.map(|(name, text)| (name, save(text)))));
        assert_eq!(values(&loader.load("dir/m.ma").unwrap(), "2"), "0 5 2 7");
    }
}

#[test]
fn files_on_disk_are_found_beside_the_model_in_any_case() {
    let folder = std::path::Path::new(env!("CARGO_TARGET_TMPDIR")).join("beside");
    std::fs::create_dir_all(&folder).unwrap();
    let model = space("initialCellsValue : start.val", IDLE) + "[top] in : i";
    for (name, text) in [("M.MA", &*model), ("Start.Val", "(0,0) = 3\n"), ("in.EV", "0:0:0:1 I 2")] {
        std::fs::write(folder.join(name), text).unwrap();
    }
    let loaded = Loader::new().events("in.ev").load(folder.join("m.ma")).unwrap();
    assert_eq!((values(&loaded, "1").as_str(), loaded.inputs.len()), ("3", 1));
    assert_says(&Loader::new().load(folder.join("n.ma")).unwrap_err().to_string(), &["cannot find", "n.ma"]);
    assert_says(&Loader::new().load(&folder).unwrap_err().to_string(), &["cannot read"]);
}

#[test]
fn macros_nest_add_no_parentheses_and_the_first_wins() {
    let first = "ignored\n#BeginMacro (sum) ignored\n1 + % a comment\n#macro(two)\n#EndMacro\n\
                 #BeginMacro(sum)\n9\n#EndMacro";
    let second = "#BeginMacro(sum)\n8\n#EndMacro\n#BeginMacro(two)\n2\n#EndMacro";
    let model =
        format!("#include(a)\n#include(b)\n#include(absent)\n{}", space("", "rule : { #Macro(sum) * 3 } 0 { t }"));
    assert_eq!(values(&load(&model, &[("a", first), ("b", second)]), "1"), "7");
}

#[test]
fn preprocessing_can_be_skipped() {
    let model = space("% initialValue : 4", IDLE);
    assert_eq!(values(&load(&model, &[]), "1"), "0");
    assert_eq!(values(&load_with(Loader::new().preprocess(false), &model, &[]).unwrap(), "1"), "4");
}

#[test]
fn stray_text_is_passed_over() {
    let rules = format!("{IDLE}\nThese rules do nothing.\nrule : (\n[unused] rule : ) ) select : {{ [s]");
    let loaded = load(&format!("A title\n{}", space("initialValue : 3 is the start  author : me", &rules)), &[]);
    assert_eq!(values(&loaded, "1"), "3");
    assert_says(&warnings(&loaded).concat(), &["end at the unknown word `these`", "m.ma:10:1", "1 more `rule`"]);
}

#[test]
fn commas_between_positions_and_rulers_after_rules_mean_nothing() {
    let keys =
        "dim : (1,3);  neighbors : any(0,1), (0,-1),  zone : z { (0,0), (0,2) }  portInTransition : i@any(0,0) z";
    let loaded = load(&space(keys, &format!("{IDLE} ===== [z] rule : {{ undefCount }} 0 {{ t }} # the end")), &[]);
    assert_eq!(values(&loaded, "1"), "1 0 1");
}

#[test]
fn initial_values_apply_in_a_fixed_order() {
    let keys = "dim : (4, 2)  initialCellsValue : v  initialRowValue : 1 7x  2 88  initialRow : 0 0.1 ?  1 5 5
                initialValue : [1, 2]";
    let loaded = load(&space(keys, IDLE), &[("v", "(2,0) = 9\n\n( 2 , 0 )=1e-1 the last wins\n")]);
    assert_eq!(values(&loaded, "1"), "0.10000000149011612 ? 7 ? 0.1 8 [1;2] [1;2]");
    assert_eq!(warnings(&loaded), [""; 0]);
    let mapped = space("dim : (1,2)  initialMapValue : m  initialCellsValue : v", IDLE);
    assert_eq!(values(&load(&mapped, &[("v", "(0,0) = 9\n"), ("m", "?\n0.1")]), "1"), "? 0.10000000149011612");
}

#[test]
fn what_a_data_file_loses_is_reported() {
    let said = |key: &str, text: &str| {
        let keys = format!("dim : (1,2)  stateVariables : a b  {key} : f");
        let loaded =
            load(&space(&keys, "rule : { [(0,0), $a, $b] } 0 { (0,0)!0 = ? } rule : { } 0 { t }"), &[("f", text)]);
        format!("{}\n{}", values(&loaded, "1"), warnings(&loaded).join("\n"))
    };
    let lines = "(0,0) 4\n(0,2) = 1\n%(0,0) = 2\n(0,0,0) = 2\n(0,1) = 3";
    let parts = ["[0;?;?] [3;?;?]", "f:1:1", "f:2:1", "f:3:1", "f:4:1", "CD++ would differ", "no line break"];
    assert_says(&said("initialCellsValue", lines), &parts);
    assert_says(&said("initialCellsValue", &"(5,5) = 1\n".repeat(25)), &["f:10:1", "15 more lines of `f`"]);
    assert_says(&said("initialCellsValue", "\n"), &["`f` is empty"]);
    assert_says(&said("initialCellsValue", "(0,0) = 1 000\n"), &["the value is 1"]);
    assert_says(&said("initialMapValue", "1\n2\n3\n"), &["[1;?;?] [2;?;?]", "CD++ would differ", "f:3:1"]);
    assert_says(&said("initialVariablesValue", "(0,1) = 0.1 ?\n"), &["[0;?;?] [0;0.1;0]", "`?` is not a number"]);
}

#[test]
fn a_decimal_comma_is_named_wherever_it_stands() {
    let in_file = |key: &str, text| refusal(&space(&format!("stateVariables : a  {key} : f"), IDLE), &[("f", text)]);
    let refusals = [
        refusal(&space("initialValue : 0,5", IDLE), &[]),
        refusal(&space("initialRow : 0 -0,5", IDLE), &[]),
        refusal(&space("stateVariables : a  stateValues : 1,5", IDLE), &[]),
        refusal(&space("", "rule : 0,5 1 { t }"), &[]),
        refusal(&space("", "rule : 1 1 { (0,0) > 0,5 }"), &[]),
        refusal(&space("", "rule : { abs(0,5) } 1 { t }"), &[]),
        refusal("[top] components : g@generator [g] distribution : constant value : 0,5", &[]),
        refusal(&(space("", IDLE) + "[top] in : i"), &[("e.ev", "0:0:0:0 i 0,5")]),
        in_file("initialCellsValue", "(0,0) = 0,5\n"),
        in_file("initialMapValue", "1,234.5\n"),
        in_file("initialVariablesValue", "(0,0) = ,5\n"),
    ];
    refusals.iter().for_each(|refusal| assert_says(refusal, &["decimal comma"]));
}

#[test]
fn events_sort_by_time_and_keep_their_order_in_a_tie() {
    let model = space("", IDLE) + "[top] in : i";
    let loaded = load(&model, &[("e.ev", "0:0:1:0 i 1\n0:0:0:1000 i ? % a comment\n0:0:0:2\ni [3, 4]")]);
    assert_eq!(format!("{:?}", loaded.inputs.iter().map(|input| &input.value).collect::<Vec<_>>()), "[[3,4], 1, ?]");
    assert_says(&refusal(&model, &[("e.ev", "0:0:1 i 1")]), &["all four fields", "e.ev:1:1"]);
    assert_says(&refusal(&model, &[("e.ev", "0:0:0:1 in 1")]), &["no input port `in`", "e.ev:1:9"]);
    assert_says(&refusal(&model, &[("e.ev", "0:0:0:1 i")]), &["cut short"]);
}

#[test]
fn times_are_read_and_shown_exactly() {
    for (text, shown) in [
        ("1:90:0:1500", "02:30:01:500"),
        ("0.0000005", "00:00:00:000:0.000001"),
        ("400:00:00:000:.25", "400:00:00:000:0.25"),
    ] {
        assert_eq!(Clock(parse_time(text).unwrap()).to_string(), shown);
    }
    for text in ["", ".", "1:2:3", "-1", "1,5", "0:0:0:0:0:0", "0:0:0:1.5", "9999999:0:0:0", &"9".repeat(50)] {
        assert!(parse_time(text).is_err(), "{text}");
    }
}
