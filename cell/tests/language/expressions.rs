//! Every operator, function and constant, against values worked out from their definitions.

use crate::harness::*;
use imminent_cell::{Loader, Observation, Value};
use std::f64::consts::{E, FRAC_PI_2, FRAC_PI_4, LN_2, PI};

const INF: f64 = f64::MAX;
const UNDEFINED: f64 = f64::NAN;

/// The expression's value. `$z` is a 0 that the compiler cannot know.
fn value_of(expression: &str) -> Value {
    let keys = "stateVariables : z  stateValues : 0  initialValue : [9,9,9,9]";
    let loaded = load(&space(keys, &format!("rule : {{ {expression} }} 1 {{ t }}")), &[]);
    let outcome = run(&loaded, "1.5");
    assert!(outcome.error.is_none(), "{expression}: {:?}", outcome.error);
    match loaded.layout.decode(&outcome.events[1]) {
        Some(Observation::Cell { value, .. }) => value,
        other => panic!("{other:?}"),
    }
}

/// Checks each case as the compiler folds it, and as the machine computes it.
fn check(cases: &[(&str, f64)]) {
    for &(expression, wanted) in cases {
        let opaque = if expression.contains('(') { expression.replacen('(', "($z + ", 1) } else { expression.into() };
        for text in [expression, &opaque] {
            let got = value_of(text).first();
            let close = got == wanted || (got - wanted).abs() <= 1e-12 * wanted.abs();
            assert!(close || (got.is_nan() && wanted.is_nan()), "{text} is {got}, not {wanted}");
        }
    }
}

fn check_truth(cases: &[(&str, char)]) {
    for &(condition, wanted) in cases {
        let got = b"FTU"[value_of(&format!("ifu({condition}, 1, 0, 2)")).first() as usize];
        assert_eq!(char::from(got), wanted, "{condition}");
    }
}

#[test]
fn numbers_are_single_and_arithmetic_is_double() {
    check(&[
        ("0.1", f64::from(0.1f32)),
        ("16777217", 16_777_216.0),
        ("(16777216) + 1", 16_777_217.0),
        (".5 + 2. + 1e1", 12.5),
        ("(1) + 2 * 3 - 8 / 4 / 2", 6.0),
        ("(3)-1 - -(2)", 4.0),
        ("(1) / 0.000000001", UNDEFINED),
        ("(?) * 0", UNDEFINED),
        ("(inf) + inf", INF),
        ("(-inf) * 2", -INF),
        ("(inf) * 2 - inf", 0.0),
    ]);
}

#[test]
fn comparisons_and_logic_have_three_values() {
    check_truth(&[
        ("1 = 1 + 1 / 10000 / 100000", 'T'),
        ("1 < 1 + 1 / 10000 / 100000", 'T'),
        ("1 >= 1 + 1 / 10000 / 100000", 'T'),
        ("$z = ?", 'F'),
        ("? = ?", 'T'),
        ("$z != ?", 'T'),
        ("$z < ?", 'U'),
        ("? > ?", 'F'),
        ("? >= $z", 'U'),
        ("? <= ?", 'T'),
        ("t or t and not t", 'F'),
        ("not $z = 1 and $z = 1", 'F'),
        ("$z < ? and not t", 'F'),
        ("$z < ? or t", 'T'),
        ("$z < ? xor t", 'U'),
        ("$z < ? eqv $z > ?", 'T'),
        ("$z < ? eqv t", 'F'),
        ("not t imp $z < ?", 'T'),
        ("t imp $z < ?", 'U'),
        ("isInt(2) and even(-2) and odd(-3) and isUndefined(?)", 'T'),
        ("isInt(?) or even(?) or odd(1.5) or isUndefined(0)", 'F'),
        ("isPrime(1) and isPrime(7919) and isPrime(65536 * 32768 - 1)", 'T'),
        ("isPrime(2) or isPrime(?) or isPrime(-3) or isPrime(151 * 751 * 28351)", 'F'),
        ("[1,?] = [1,?]", 'T'),
        ("[1] = 1 or [1] = [1,1] or isUndefined([?])", 'F'),
    ]);
}

#[test]
fn functions_keep_their_unusual_meanings() {
    check(&[
        ("abs(-2)", 2.0),
        ("abs(?)", UNDEFINED),
        ("sign(-2) + 10 * sign(0)", -1.0),
        ("exp(1)", E),
        ("exp(1000)", INF),
        ("sqrt(-1)", UNDEFINED),
        ("min(1, 2) + 10 * max(1, 2)", 21.0),
        ("max(1, ?)", UNDEFINED),
        ("trunc(-1.5)", -2.0),
        ("truncUpper(-1.5)", -1.0),
        ("round(2.5) + 10 * round(3.5)", 42.0),
        ("fractional(-1.25)", -0.25),
        ("remainder(-7, 3)", -1.0),
        ("remainder(7.5, -2)", 1.5),
        ("remainder(1, 0)", UNDEFINED),
        ("ln(2)", LN_2),
        ("ln(0)", UNDEFINED),
        ("log(1000)", 3.0),
        ("logn(8, 2)", 3.0),
        ("power(2, -2)", 0.25),
        ("power(-2, 2)", UNDEFINED),
        ("power(4, 0.5)", UNDEFINED),
        ("root(27, 3)", 3.0),
        ("root(0, 3)", 0.0),
        ("root(8, 0)", UNDEFINED),
        ("hip(3, 4)", 5.0),
        ("hip(-3, 4)", UNDEFINED),
        ("rectToPolar_r(-3, 4)", 5.0),
        ("rectToPolar_angle(-1, -1)", FRAC_PI_4),
        ("rectToPolar_angle(0, 1)", UNDEFINED),
        ("polarToRect_x(2, pi)", -2.0),
        ("polarToRect_y(2, pi / 2)", 2.0),
        ("polarToRect_y(-2, 0)", UNDEFINED),
        ("degToRad(180)", PI),
        ("radToDeg(pi)", 180.0),
        ("CtoF(100) + FtoC(50)", 222.0),
        ("CtoK(1) + KtoC(1)", 2.0),
        ("KtoF(373)", 212.0),
        ("FtoK(32)", 273.0),
        ("if(1 < ?, 1, 2)", 2.0),
    ]);
}

#[test]
fn trigonometry() {
    check(&[
        ("sin(pi / 6) + cos(pi / 3)", 1.0),
        ("tan(pi / 4)", 1.0),
        ("tan(5 * pi / 2)", INF),
        ("sinh(ln(2))", 0.75),
        ("cosh(ln(2))", 1.25),
        ("tanh(ln(2))", 0.6),
        ("asin(1) + acos(-1) + atan(1)", 1.75 * PI),
        ("asin(2)", UNDEFINED),
        ("asinh(0.75) + acosh(1.25)", 2.0 * LN_2),
        ("acosh(-1000000000)", UNDEFINED),
        ("atanh(3 / 5)", LN_2),
        ("atanh(-1)", -INF),
        ("sec(pi / 3) + cosec(pi / 6) + cotan(pi / 4)", 5.0),
        ("cosec(0)", INF),
        ("sech(ln(2))", 0.8),
        ("cosech(ln(2))", 4.0 / 3.0),
        ("asec(2)", (2.0 / 3f64.sqrt()).atan()),
        ("asec(-2)", -(2.0 / 3f64.sqrt()).atan() - FRAC_PI_2),
        ("acotan(1)", 0.75 * PI),
        ("asech(0.5)", 7f64.ln() / 2.0),
        ("asech(0)", INF),
        ("acosech(-1)", 3f64.ln() / 2.0),
        ("acosech(0)", INF),
        ("acotanh(3)", LN_2 / 2.0),
        ("acotanh(1)", INF),
    ]);
}

#[test]
fn whole_number_functions_are_quick_for_any_argument() {
    check(&[
        ("fact(20)", 2_432_902_008_176_640_000.0),
        ("fact(21)", INF),
        ("fact(1.5)", UNDEFINED),
        ("comb(10, 3)", 120.0),
        ("comb(3, 10)", UNDEFINED),
        ("comb(5000, 4999)", 5000.0),
        ("comb(inf, inf)", 1.0),
        ("comb(inf, inf / 2)", INF),
        ("gcd(12, 18) + lcm(4, 6)", 18.0),
        ("gcd(0, 5) + lcm(0, 5)", 5.0),
        ("lcm(1.5, 3)", UNDEFINED),
        ("nextPrime(7.5)", 11.0),
        ("nextPrime(-4)", 2.0),
        ("nextPrime(1000000 * 1000000)", 1_000_000_000_039.0),
        ("nextPrime(inf)", INF),
        ("nth_prime(1)", 2.0),
        ("nth_prime(10000)", 104_729.0),
        ("nth_prime(1000000)", 15_485_863.0),
        ("nth_prime(0)", UNDEFINED),
    ]);
}

#[test]
fn constants_are_double() {
    check(&[("pi", PI), ("e", E), ("golden * golden - golden", 1.0), ("light", 299_792_458.0), ("pem", 1_836.152_701)]);
}

#[test]
fn tuples_are_built_chosen_and_taken_apart() {
    assert_eq!(value_of("if($z = 0, [1, (0,0)!2 + 1, ?], 5)").to_string(), "[1,10,?]");
    assert_eq!(value_of("[$z!0, [4,5]!1, stateCount(9), trueCount]").to_string(), "[?,5,1,0]");
}

#[test]
fn registered_functions_are_called_by_any_letter_case() {
    let loader = Loader::new().function("Mix", 2, |arguments| arguments[0] * 10.0 + arguments[1]);
    let model = space("", "rule : { MIX((0,0), 1) } 1 { (0,0) < 100 }  rule : { mix(?, 1) } 1 { t }");
    assert_eq!(values(&load_with(loader, &model, &[]).unwrap(), "9"), "0 1 11 111 ?");
}

#[test]
fn the_tolerance_can_be_set() {
    let model = space("", "rule : 0.25 1 { time = 0 }");
    assert_eq!(values(&load_with(Loader::new().tolerance(0.5), &model, &[]).unwrap(), "9"), "0");
    assert!(load_with(Loader::new().tolerance(-1.0), &model, &[]).is_err());
}
