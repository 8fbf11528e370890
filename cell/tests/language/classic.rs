//! The numbers and files of classic CD++, and the messages for those who come from it.

use crate::harness::{assert_says, load, load_with, refusal, run, space, values, warnings};
use imminent_cell::cdpp_output::{ClassicLog, NumberFormat, OutFile};
use imminent_cell::{Loaded, Loader, Quantum, rothermel};

const KEEP: &str = "rule : { (0,0) } 1 { t }";

fn classic(model: &str, others: &[(&str, &str)]) -> Loaded {
    load_with(Loader::new().classic(true), model, others).unwrap()
}

fn quantized(loader: Loader, model: &str, others: &[(&str, &str)]) -> Loaded {
    load_with(loader.quantum(Quantum::fixed(1.0)), model, others).unwrap()
}

/// A cell that takes what arrives on the input `i` of `top`.
fn with_input(keys: &str, rules: &str) -> String {
    format!("[top] in : i  link : i i@s\n{}", space(&format!("in : i  link : i i@s(0,0)  {keys}"), rules))
}

#[test]
fn numbers_from_every_kind_of_data_equal_the_same_digits_in_a_rule() {
    let rules = format!("rule : 1 10 {{ (0,0) = 0.3 or $v = 0.3 }} {KEEP}");
    for (keys, file) in [
        ("initialValue : 0.3", ("f", "")),
        ("initialCellsValue : f", ("f", "(0,0) = 0.3\n")),
        ("initialVariablesValue : f", ("f", "(0,0) = 0.3\n")),
        ("", ("e.ev", "00:00:00:001 i 0.3\n")),
    ] {
        let model = with_input(&format!("stateVariables : v  {keys}"), &rules);
        let old = classic(&model, &[file]);
        assert!(values(&old, "99").ends_with(" 1") && old.warnings.is_empty(), "{keys}");
        let new = load(&model, &[file]);
        assert!(!values(&new, "99").ends_with(" 1"), "{keys}");
        assert_says(&warnings(&new).concat(), &["classic CD++ would differ", "the value 0.3 ", "--classic"]);
    }
}

#[test]
fn only_a_number_that_a_rule_can_tell_from_its_digits_gets_a_warning() {
    let warns = |initial: &str, condition: &str| {
        let rules = format!("rule : 1 10 {{ {condition} }} {KEEP}");
        !load(&space(&format!("initialValue : {initial}"), &rules), &[]).warnings.is_empty()
    };
    assert!(warns("-0.3", "(0,0) = -0.3") && warns("16777217", "(0,0) = 16777217"));
    assert!(!warns("0.5", "(0,0) = 0.5") && !warns("0.3", "(0,0) = 0.7") && !warns("?", "(0,0) = ?"));
    // The two forms of 0.1 lie within the tolerance, which `<` does not have.
    assert!(!warns("0.1", "(0,0) = 0.1") && warns("0.1", "(0,0) < 0.1"));
}

#[test]
fn a_quantized_result_is_published_and_compared_with_the_value_as_it_stands() {
    let model = space("initialValue : 0.5", "rule : 0.75 1 { time = 0 } rule : { (0,0) + 1.5 } 1 { t }");
    let old = quantized(Loader::new().classic(true), &model, &[]);
    assert_eq!(values(&old, "4"), "0.5 0 1 2");
    assert!(old.warnings.is_empty());
    let new = quantized(Loader::new(), &model, &[]);
    assert_eq!(values(&new, "4"), "0.5");
    assert_says(&warnings(&new).concat(), &["classic CD++ would differ", "quantum", "--classic"]);
}

#[test]
fn an_input_without_rules_is_quantized_too() {
    let events = [("e.ev", "00:00:00:001 i 2.75\n00:00:00:010 i -0.5\n")];
    let loaded = quantized(Loader::new().classic(true), &with_input("", KEEP), &events);
    assert_eq!(crate::harness::rows(&loaded, "99"), "0,s,0:0,0 6,s,0:0,2 15,s,0:0,0");
}

#[test]
fn where_classic_is_unknown_the_quantum_is_the_later_one_and_a_warning_says_so() {
    for (keys, result, expected) in [("delay : inertial", "1.5", "0 1.5"), ("", "[1.5,2]", "0 [1.5;2]")] {
        let model = space(keys, &format!("rule : {{ {result} }} 1 {{ t }}"));
        let loaded = quantized(Loader::new().classic(true), &model, &[]);
        assert_eq!(values(&loaded, "9"), expected);
        assert_says(&warnings(&loaded).concat(), &["as in the Santi version", "is not known"]);
    }
}

#[test]
fn the_warning_about_zones_names_its_versions_and_is_not_for_classic() {
    let model = space("zone : one { (0,0) }", &format!("{KEEP} [one] rule : 1 1 {{ t }}"));
    assert_says(&warnings(&load(&model, &[])).concat(), &["Santi and Lopez", "as in classic CD++"]);
    assert!(classic(&model, &[]).warnings.is_empty());
}

#[test]
fn the_files_leave_out_the_initial_values_of_cells_and_nothing_else() {
    let top = "[top] components : g@Generator  out : o n  link : o@s o  link : out@g n
        [g] distribution : constant  value : 0.0015  initial : 1234567\n";
    let rules = "rule : { 1 / 3 } 0 { (0,0) = 0 } rule : ? 1 { t }";
    let loaded = classic(&format!("{top}{}", space("out : o  link : out@s(0,0) o", rules)), &[]);
    let events = run(&loaded, "2").events;

    let mut out = OutFile::classic(&loaded.layout, Vec::new());
    out.write(&events).unwrap();
    let expected =
        "00:00:00:000 n 1.23457e+06\n00:00:00:000 o 0.333333\n00:00:00:001 o ?\n00:00:00:001 n 1.23457e+06\n";
    assert_eq!(String::from_utf8(out.finish().unwrap()).unwrap(), expected);

    let mut log = ClassicLog::new(&loaded.layout, NumberFormat::default(), Vec::new());
    log.write(&events).unwrap();
    let expected = "\
Mensaje Y / 00:00:00:000 / s(0,0)(04) / out /      0.33333 para s(03)
Mensaje Y / 00:00:00:001 / s(0,0)(04) / out /            ? para s(03)
";
    assert_eq!(String::from_utf8(log.finish().unwrap()).unwrap(), expected);
}

#[test]
fn every_missing_atomic_type_is_named_at_once() {
    let model = "[top] components : a@Pump inner q@Queue  [inner] components : b@Valve c@Pump d@Tank top
        [unused] components : e@Spare";
    let said = refusal(model, &[]);
    let built_in = "`Generator`, `CPU`, `Queue`, `Transducer`";
    assert_says(&said, &["unknown atomic type `Pump`", "also needs `Tank`, `Valve`\n", built_in, "cdpp-atomics.md"]);
}

#[test]
fn the_hint_for_a_missing_file_names_only_files_of_its_kind() {
    let said = |wanted: &str, beside| refusal(&space(&format!("initialCellsValue : {wanted}"), KEEP), &[(beside, "")]);
    assert!(!said("fire.val", "fire.pal").contains("did you mean"));
    assert_says(&said("fire.val", "fire2.VAL"), &["did you mean `fire2.VAL`"]);
    assert_says(&said("fire.vla", "fire.val"), &["did you mean `fire.val`"]);
}

#[test]
fn fsr_takes_the_moistures_or_leaves_them_out() {
    let rate = |arguments: &str| {
        let model = space("", &format!("rule : {{ round(fsr({arguments}) * 1000000) }} 1 {{ t }}"));
        load_with(rothermel::register(Loader::new()), &model, &[]).map(|loaded| values(&loaded, "2"))
    };
    assert_eq!(rate("0, 1, 440, 0").unwrap(), "0 188913988");
    assert_eq!(rate("0, 1, 440, 0, 10, 150").unwrap(), "0 58947297");
    assert_says(&rate("0, 1, 440, 0, 10").unwrap_err().to_string(), &["takes 4 or 6 arguments, not 5"]);
}
