//! What a user reads when a model is wrong.

use crate::harness::*;

const IDLE: &str = "rule : { (0,0) } 1 { t }";

#[test]
fn an_error_in_a_macro_shows_the_line_and_the_way_there() {
    let macros = "#BeginMacro(outer)\n  #Macro(inner)\n#EndMacro\n#BeginMacro(inner)\n\t3 = TruCount % é\n#EndMacro";
    let model = format!("#include(m.inc)\n{}", space("", "rule : 1 1 { #Macro(outer) }"));
    let wanted = "\
unknown word `trucount`
 --> m.inc:5:6
  |
5 |  3 = TruCount % é
  |      ^^^^^^^^
  = note: from `#Macro(inner)` at m.inc:2:3
  = note: from `#Macro(outer)` at m.ma:9:14
  = help: did you mean `truecount`?";
    assert_eq!(refusal(&model, &[("m.inc", macros)]), wanted);
}

#[test]
fn a_failing_rule_names_its_cell_time_values_and_line() {
    let keys = "dim : (1,2)  neighbors : (0,1)  stateVariables : a  stateValues : 6";
    let loaded = load(&space(keys, "rule : 2 7 { time = 0 }\nrule : 3 { (0,1) } { t }"), &[]);
    let wanted = "\
the delay is ?, but must be from 0 to 2147483647 ms
 --> m.ma:9:8
  |
9 | rule : 3 { (0,1) } { t }
  |        ^
  = note: in the cell s(0,1) at 00:00:00:007
  = note: neighbourhood: (0,0) = 2, (0,1) = ?
  = note: variables: $a = 6";
    assert_says(&failure(&loaded, "9"), &[wanted]);
}

#[test]
fn a_bad_reference_fails_only_when_it_is_evaluated() {
    let cases = [
        ("(1,1)", "`(1,1)` is not one of `neighbors`"),
        ("(0,0,0)", "`(0,0,0)` is not one of `neighbors`"),
        ("(0,0)~hat", "`hat` is not one of `neighborPorts`; did you mean `heat`?"),
        ("$x", "`x` is not one of `stateVariables`"),
        ("cellPos(2)", "`cellpos(2)` in a space of 2 dimensions"),
        ("portValue(thisPort)", "outside a `portInTransition`"),
        ("send(o, 1)", "`o` is not a linked output port"),
        ("send(out, 1)", "`send` cannot use `out`"),
        ("[1,2]!2", "the tuple [1,2] has no element 2"),
        ("[1] + 1", "the tuple [1] is used as a number"),
        ("[[1]]", "the tuple [1] is used as a number"),
        ("nth_prime(1000001)", "passes the limit"),
    ];
    for (expression, said) in cases {
        let model = |first| {
            let rules = format!("rule : 0 0 {{ {first} }}  rule : {{ if(t, 1, {expression}) }} 1 {{ t }}");
            load(&space("neighborPorts : heat", &rules), &[])
        };
        assert_eq!(values(&model("t"), "9"), "0 0");
        assert_says(&failure(&model("not t"), "9"), &[said]);
    }
    assert_says(&failure(&load(&space("", "rule : 1 1 { (0,0) > 0 }"), &[]), "9"), &["no rule of `[r]` is true"]);
    assert_says(&failure(&load(&space("", "rule : 1 -1 { t }"), &[]), "9"), &["the delay is -1"]);
}

#[test]
fn bad_rules_are_refused_at_their_place() {
    let cases = [
        ("rule : 1 1 { t", "expected `}` after this, but the rules end here", 14),
        ("rule : (0,0) 1 { t }", "an expression goes in `{ }`", 8),
        ("rule : 1 { t }", "expected a value, found a condition", 12),
        ("rule : 1 1 { (0,0) }", "expected a condition, found a value", 14),
        ("rule : 1 1 { (0,0) and t }", "expected a condition, found a value", 14),
        ("rule : 1 1 { t nad t }", "did you mean `and`", 16),
        ("rule : 1 1 { 1 == 1 }", "expected a value, found `=`", 17),
        ("rule : 1 1 { f }", "a false condition is `not t`", 14),
        ("rule : { min(1) } 1 { t }", "`min` takes 2 arguments, not 1", 10),
        ("rule : { getArg(1) } 1 { t }", "unknown function `getarg`", 10),
        ("rule : { ~out := 1 ~out := 2; } 1 { t }", "expected `;`", 20),
        ("rule : { (0,0.5) } 1 { t }", "expected a whole number", 13),
        ("rules : 1 1 { t }", "did you mean `rule`", 1),
        ("rule : #Macro(X)", "unknown macro `X`", 8),
    ];
    for (rules, said, column) in cases {
        assert_says(&refusal(&space("", rules), &[]), &[said, &format!("m.ma:8:{column}\n")]);
    }
}

#[test]
fn bad_keys_are_refused_at_their_place() {
    let cases = [
        ("dim : (5)", "from 2 to 32 sizes"),
        ("dim : (5,0)", "each 1 or more"),
        ("dim : 5x5", "sizes in parentheses"),
        ("neighbors : s(0,0,1)", "has 3 coordinates, but the space has 2"),
        ("initialValue : zero", "found `zero`"),
        ("initialRowValue : 0 12", "this row has 2 values, but the space is 1 wide"),
        ("initialRow : 1 2", "there is no row 1"),
        ("initialCellsValue : m.mb", "did you mean `m.ma`"),
        ("stateVariables : a b  stateValues : 1", "2 variables, but 1 values"),
        ("localTransition : rr", "there is no section `[rr]`"),
        ("zone : r (0,0)", "expected a zone"),
        ("link : i i@s(0,0)", "`s` has no input port `i`"),
        ("in : i  link : i i@s(0,1)", "outside the space"),
        ("in : i  link : i", "takes pairs"),
        ("type : cel", "did you mean `cell`"),
        ("[top] link : o@t o [s]", "`t` is not a component of `top`"),
        ("[top] components : s [s]", "`s` is used twice"),
        ("[top] components : q@Qeue [s]", "did you mean `queue`"),
        ("[top] components : q@QSS2 [s]", "`QSS2` is not supported"),
        ("portInTransition : i@s(0,0) a [a] else : b [b] else : a [s]", "`else` leads back"),
    ];
    for (keys, said) in cases {
        assert_says(&refusal(&space(keys, IDLE), &[]), &[said, "m.ma:4:"]);
    }
    let without = |from: &str, to| refusal(&space("dim : (1,2)", IDLE).replace(from, to), &[]);
    assert_says(&without("neighbors : (0,0)", "neighbors : (0,1)"), &["must hold the cell itself"]);
    assert_says(&without("neighbors", "neighbours"), &["needs the key `neighbors`", "did you mean"]);
    assert_says(&without("localTransition : r", "zone : r { (0,0) }"), &["no zone holds the cell (0,1)"]);
    assert_says(&refusal("", &[]), &["empty", "m.ma:1:1"]);
}

#[test]
fn near_misses_that_are_valid_get_a_warning() {
    let keys = "initialCellValue : v  border : wraped  delay : inertia  select : s";
    let said = warnings(&load(&space(keys, IDLE), &[]));
    assert_eq!(said.len(), 3);
    assert_says(&said.concat(), &["did you mean `initialCellsValue`", "not `wrapped`", "not `inertial`"]);
}

#[test]
fn bad_macros_are_refused() {
    let model = format!("#include(i)\n{}", space("", "rule : #Macro(one) 1 { t }"));
    assert_says(&refusal(&model, &[]), &["cannot find the file `i`", "m.ma:1:10", "macro `one`"]);
    assert_says(&refusal(&model, &[("i", "#BeginMacro(one)\n1")]), &["no `#EndMacro`", "i:1:13"]);
    assert_says(&refusal(&model, &[("i", "#BeginMacro(one)\n#Macro(ONE)\n#EndMacro")]), &["uses itself"]);
    assert_says(&refusal(&model, &[("i", "#BeginMacro(ones)\n#EndMacro")]), &["did you mean `ones`"]);
}
