//! Models at and past the stated limits, on a test thread's small stack.

use crate::harness::*;
use imminent_cell::Loader;

const IDLE: &str = "rule : { (0,0) } 1 { t }";

fn once(value: &str, condition: &str) -> String {
    space("", &format!("rule : {{ {value} }} 1 {{ time = 0 and ({condition}) }} {IDLE}"))
}

#[test]
fn long_chains_are_not_nesting() {
    let sum = format!("(0,0){}", " + 1".repeat(30_000));
    let condition =
        (0..10_000).map(|n| format!("(0,0) = {n} {} ", ["and", "or", "imp", "or"][n % 4])).collect::<String>();
    assert_eq!(values(&load(&once(&sum, &format!("{condition} t")), &[]), "9"), "0 30000");
    assert_says(&refusal(&once(&[sum.as_str(); 3].join(" + "), "t"), &[]), &["limit of 65536 values"]);
}

#[test]
fn expressions_nest_up_to_the_limit_and_no_further() {
    let forms = [("if((0,0) = 1, 0, ", ")"), ("abs(", ")"), ("((0,0) + ", ")"), ("ifu(0 < ", ", 1, 0, 0)")];
    for (open, close) in forms {
        let nested = |depth| once(&format!("{}(0,0) + 1{}", open.repeat(depth), close.repeat(depth)), "t");
        assert_eq!(values(&load(&nested(399), &[]), "9"), "0 1", "{open}");
        assert_says(&refusal(&nested(50_000), &[]), &["limit of 400 levels"]);
    }
    for (value, condition) in [("-".repeat(50_000), "t".to_owned()), ("1".to_owned(), "not ".repeat(50_000))] {
        assert_says(&refusal(&once(&value, &condition), &[]), &["limit of 400 levels"]);
    }
}

#[test]
fn macros_cannot_explode() {
    let model = format!("#include(i)\n{}", space("", "rule : #Macro(m0)"));
    let chain = |levels, uses, last: &str| {
        let level = |n| format!("#BeginMacro(m{n})\n{}\n#EndMacro\n", format!("#Macro(m{})", n + 1).repeat(uses));
        (0..levels).map(level).collect::<String>() + &format!("#BeginMacro(m{levels})\n{last}#EndMacro")
    };
    assert_says(&refusal(&model, &[("i", &chain(50, 2, ""))]), &["limit of 500000 uses"]);
    assert_says(&refusal(&model, &[("i", &chain(5_000, 1, ""))]), &["64 levels"]);
    assert_says(&refusal(&model, &[("i", &chain(9, 10, &("1 ".repeat(5_000) + "\n")))]), &["limit of 32 MiB"]);
}

#[test]
fn sizes_are_refused_before_anything_is_allocated() {
    for dim in ["(40000,40000)", "(4294967296,4294967296)", "(1e300,1e300,7)"] {
        assert_says(&refusal(&space(&format!("dim : {dim}"), IDLE), &[]), &["limit of 1073741824 cells"]);
    }
    let ports = |count| (0..count).map(|port| format!(" p{port}")).collect::<String>();
    let many = |dim, count| refusal(&space(&format!("dim : {dim}  neighborPorts : {}", ports(count)), IDLE), &[]);
    assert_says(&many("(32000,32000)", 20), &["values in all"]);
    assert_says(&many("(1,1)", 20_000), &["each cell passes the limit"]);
    let small = |dim| load_with(Loader::new().max_cells(6), &space(dim, IDLE), &[]).is_ok();
    assert!(small("dim : (2,3)") && !small("dim : (1,7)"));
}

#[test]
fn coupled_models_cannot_nest_or_multiply_without_end() {
    let nest = |levels, links| {
        let level = |n| {
            format!("[c{n}] in : i  components : c{}  link : {}\n", n + 1, format!("i i@c{} ", n + 1).repeat(links))
        };
        let last = format!("[c{levels}] in : i  components : q@queue  link : i in@q  [q] preparation : 0:0:0:0");
        format!("[top] components : c0\n{}{last}", (0..levels).map(level).collect::<String>())
    };
    assert_eq!(load(&nest(199, 1), &[]).model.atomic_count(), 1);
    assert_says(&refusal(&nest(5_000, 1), &[]), &["limit of 200 levels"]);
    assert_says(&refusal(&nest(100, 2), &[]), &["limit of 10000000 paths"]);
    assert_says(&refusal("[top] components : a [a] components : top", &[]), &["`top` is used twice"]);
}
