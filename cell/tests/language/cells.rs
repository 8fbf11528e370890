//! How cells schedule, read their neighbours and handle their ports, on hand-worked cases.

use crate::harness::*;
use imminent_cell::{Loader, Quantum};

const IDLE: &str = "rule : { (0,0) } 1 { t }";

/// One cell whose port `in` is fed by `top`, and whose port `sent` and value leave `top`.
fn wired(keys: &str, rules: &str) -> String {
    let links = "in : a b  out : o v  link : a a@s(0,0)  b b@s(0,0)  sent@s(0,0) o";
    let top = "[top] in : a b  out : o v  link : a a@s  b b@s  o@s o  v@s v";
    format!("{top}\n{}", space(&format!("{links} {keys}"), rules))
}

const TAKE_AFTER_10: &str = "[take] rule : { portValue(thisPort) } 10 { t }";

fn delayed(delay: &str, events: &str) -> String {
    let keys = format!("delay : {delay}  portInTransition : a@s(0,0) take");
    rows(&load(&wired(&keys, &format!("{IDLE} {TAKE_AFTER_10}")), &[("e.ev", events)]), "99")
}

#[test]
fn a_transport_cell_compares_with_what_it_shows_and_cancels_nothing() {
    let events = "0:0:0:1 a 1  0:0:0:2 a 0  0:0:0:3 a 2";
    assert_eq!(delayed("transport", events), "0,s,0:0,0 11,s,0:0,1 13,s,0:0,2");
}

#[test]
fn an_inertial_cell_keeps_its_timer_for_the_same_value_and_restarts_it_for_another() {
    assert_eq!(delayed("inertial", "0:0:0:1 a 1  0:0:0:5 a 1"), "0,s,0:0,0 11,s,0:0,1");
    assert_eq!(delayed("inertial", "0:0:0:1 a 1  0:0:0:5 a 2"), "0,s,0:0,0 15,s,0:0,2");
}

#[test]
fn an_input_without_rules_is_taken_after_the_default_delay() {
    let events = [("e.ev", "0:0:0:1 b 9  0:0:0:1 a 3  0:0:0:1 a 4  0:0:0:20 b [1, 2]")];
    let transport = load(&wired("", IDLE), &events);
    assert_eq!(rows(&transport, "99"), "0,s,0:0,0 6,s,0:0,3 25,s,0:0,[1;2]");
    assert!(transport.warnings.is_empty());
    let inertial = load(&wired("delay : inertial", IDLE), &events);
    assert_eq!(rows(&inertial, "99"), rows(&transport, "99"));
    assert_says(&warnings(&inertial).concat(), &["CD++ would differ", "no `portInTransition`"]);
}

#[test]
fn port_rules_see_the_latest_values_and_go_on_to_else() {
    let rules = format!(
        "{IDLE} [first] rule : 50 1 {{ portValue(a) = 5 }} else : second
         [second] rule : {{ portValue(thisPort) * 10 + portValue(b) }} 1 {{ t }}"
    );
    let events = "0:0:0:1 a 1  0:0:0:3 a 1  0:0:0:3 a 2  0:0:0:3 b 7  0:0:0:5 a 5";
    let loaded = load(&wired("portInTransition : a@s(0,0) first", &rules), &[("e.ev", events)]);
    assert_eq!(values(&loaded, "99"), "0 ? 27 50");
}

#[test]
fn send_leaves_at_once_and_out_repeats_each_publication() {
    let rules = "rule : { send(sent, 8); ~out := 1; send(sent, [2]); } 10 { (0,0) = 0 and send(sent, time) = 0 }
                 rule : 1 10 { t }";
    let loaded = load(&wired("link : out@s(0,0) v", rules), &[]);
    let rows = rows(&loaded, "99");
    assert_eq!(rows, "0,s,0:0,0 0,top,o,0 0,top,o,8 0,top,o,[2] 0,top,v,0 10,s,0:0,1 10,top,o,10 10,top,v,1");
}

#[test]
fn named_ports_start_with_the_initial_value_and_have_their_own_outputs() {
    let keys = "neighborPorts : q p  initialValue : 4  link : out_p@s(0,0) v";
    let rules = "rule : { ~p := (0,0)~q + 1; ~q := stateCount(4, ~p); } 2 { time = 0 }  rule : { } 0 { t }";
    let rows = rows(&load(&wired(keys, rules), &[]), "9");
    assert_eq!(rows, "0,s,0:0,4 0,s,0:0~p,4 0,s,0:0~q,4 0,top,v,4 2,s,0:0~p,5 2,s,0:0~q,1 2,top,v,5");
}

#[test]
fn the_delay_sees_old_variables_and_the_result_new_ones() {
    let rules = "rule : { $a + $b } { $a := $a * 2; $b := $a + 1; } { $a + 0.9 } { $a < 10 }  rule : { } 0 { t }";
    let loaded = load(&space("stateVariables : a b  stateValues : 3 0", rules), &[]);
    assert_eq!(rows(&loaded, "99"), "0,s,0:0,0 3,s,0:0,13 9,s,0:0,25");
}

#[test]
fn the_last_zone_wins_and_reaches_coordinate_zero() {
    let keys = "dim : (2,3)  zone : one { (0,0)..(9,1) }  zone : two {(1,2)..(1,1) (-5, 2)..(0,2)}";
    let loaded = load(&space(keys, &format!("{IDLE} [one] rule : 1 0 {{ t }} [two] rule : 2 0 {{ t }}")), &[]);
    assert_eq!(values(&loaded, "1"), "1 1 2 1 2 0");
    assert_eq!(loaded.warnings.len(), 1);
    assert_says(&warnings(&loaded)[0], &["CD++ would differ", "coordinate of 0"]);
    let inner = space("dim : (2,2)  zone : one { (1,1) }", &format!("{IDLE} [one] rule : 1 0 {{ t }}"));
    assert!(load(&inner, &[]).warnings.is_empty());
}

#[test]
fn offsets_that_wrap_onto_one_cell_all_receive_its_value() {
    let keys = "dim : (1,2)  border : wrapped  neighbors : (0,1) (0,-1) (1,0)  initialRowValue : 0 12";
    let rules = "rule : { (0,1) * 100 + (0,-1) * 10 + (1,0) } 1 { time = 0 } rule : { (0,-1) } 1 { t }";
    let loaded = load(&space(keys, rules), &[]);
    assert_eq!(values(&loaded, "3"), "1 2 221 112 112 221");
    assert_says(&warnings(&loaded).concat(), &["CD++ would differ", "wrap onto the same cell"]);
}

#[test]
fn an_undefined_condition_warns_once_and_changes_nothing() {
    let keys = "dim : (1,2)  neighbors : (0,1)  zone : clock { (0,1) }";
    let loaded = load(&space(keys, "rule : 7 1 { (0,1) < ? } [clock] rule : { (0,0) + 1 } 1 { t }"), &[]);
    assert_eq!(values(&loaded, "4"), "0 0 1 2 3");
    let outcome = run(&loaded, "4");
    assert_eq!(outcome.warnings().len(), 1);
    assert_says(outcome.warnings()[0], &["no rule of `[r]` is true", "m.ma:7:2"]);
}

#[test]
fn a_quantum_holds_back_small_changes() {
    let steps = |quantum, delay: &str| {
        let events = "0:0:1:0 a 0.5  0:0:2:0 a 1.25  0:0:3:0 a 1.4  0:0:4:0 a 1.75  0:0:5:0 a 2";
        let keys = format!("delay : {delay}  portInTransition : a@s(0,0) take");
        let model = wired(&keys, &format!("rule : {{ }} 0 {{ t }} {TAKE_AFTER_10}"));
        values(&load_with(Loader::new().quantum(quantum), &model, &[("e.ev", events)]).unwrap(), "9000")
    };
    assert_eq!(steps(Quantum::fixed(1.0), "transport"), "0 1.25 2");
    // The quantum is 1, 0.5, 0.75, 0.375 and 0.5625 in turn.
    assert_eq!(steps(Quantum::growing(1.0, 0.5), "transport"), "0 1.25 1.75");
    // It is 1, 1.5, 2.25 and so on, and so always ahead of the values.
    assert_eq!(steps(Quantum::shrinking(1.0, 0.5), "transport"), "0");
    // It halves every time.
    assert_eq!(steps(Quantum::growing(1.0, 0.5), "inertial"), "0 1.25 1.75 2");
}

#[test]
fn checking_rules_finds_two_that_disagree() {
    let checked = |rules| load_with(Loader::new().check_rules(true), &space("", rules), &[]).unwrap();
    assert_eq!(values(&checked("rule : 1 1 { t } rule : { 2 - 1 } 1 { t } rule : 3 1 { not t }"), "9"), "0 1");
    assert_says(&failure(&checked("rule : 1 1 { t }\nrule : 1 2 { t }"), "9"), &["m.ma:8:8 and m.ma:9:8"]);
    let random = "rule : { random } 1 { t } rule : 5 1 { t }";
    assert_eq!(run(&checked(random), "9").warnings().len(), 1);
    assert_eq!(rows(&checked(random), "9"), rows(&load(&space("", random), &[]), "9"));
}

#[test]
fn spaces_feed_each_other_and_sort_by_name() {
    let common = "type : flat  height : 1  width : 1  delay : transport  border : wrapped  neighbors : (0,0)
                  defaultDelayTime : 2  initialValue : 0";
    let model = format!(
        "[top] components : z nest  link : o@z i@nest
         [nest] components : a=\"b  in : i  link : i i@a=\"b
         [z] {common}  localTransition : set  out : o  link : out@z(0,0) o
         [a=\"b] {common}  localTransition : idle  in : i  link : i i@a=\"b(0,0)
         [set] rule : 7 2 {{ t }}  [idle] {IDLE}"
    );
    let rows = rows(&load(&model, &[]), "9");
    assert_eq!(rows, r#"0,"a=""b",0:0,0 0,z,0:0,0 2,z,0:0,7 4,"a=""b",0:0,7"#);
}
