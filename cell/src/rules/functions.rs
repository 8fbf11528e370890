//! The named functions and constants of the language, with CD++'s meanings where they are unusual.

use super::ast::Function;
use super::operators::truth;
use super::primes::{is_prime, next_prime};
use super::random::Distribution;
use crate::value::{UNDEFINED, normal};
use libm::{atan, cos, cosh, log, sin, sinh};
use std::f64::consts::{E, FRAC_PI_2, PI, TAU};
use std::sync::Arc;

type Body = dyn Fn(&[f64]) -> f64 + Send + Sync;

/// A function that the user registered.
#[derive(Clone)]
pub(crate) struct UserFunction {
    pub(crate) name: String,
    pub(crate) arity: usize,
    pub(crate) body: Arc<Body>,
}

type Table<T> = &'static [(&'static str, T)];

pub(super) const CONSTANTS: Table<f64> = &[
    ("pi", PI),
    ("e", E),
    ("inf", f64::MAX),
    ("golden", 1.618_033_988_749_895),
    ("euler_gamma", 0.577_215_664_901_532_9),
    ("catalan", 0.915_965_594_177_2),
    ("accel", 9.80665),
    ("light", 299_792_458.0),
    ("grav", 6.67258e-11),
    ("planck", 6.626_075_5e-34),
    ("avogadro", 6.022_136_7e23),
    ("boltzmann", 1.380_658e-23),
    ("stefan_boltzmann", 5.67051e-8),
    ("rydberg", 10_973_731.534),
    ("bohr_radius", 0.529_177_249e-10),
    ("bohr_magneton", 9.274_015_4e-24),
    ("faraday", 96_485.309),
    ("electron_charge", 1.602_177_33e-19),
    ("electron_mass", 9.109_389_8e-28),
    ("ideal_gas", 22.4141),
    ("proton_mass", 1.672_623_1e-24),
    ("neutron_mass", 1.674_928_6e-24),
    ("amu", 1.660_540_2e-27),
    ("pem", 1_836.152_701),
];

/// The index of `atan` in the next table.
pub(super) const ARCTANGENT: u8 = 0;

const UNARY: Table<fn(f64) -> f64> = &[
    ("atan", atan),
    ("abs", f64::abs),
    ("sign", |x| if x == 0.0 { 0.0 } else { x.signum() }),
    ("exp", libm::exp),
    ("sqrt", f64::sqrt),
    ("trunc", f64::floor),
    ("truncupper", f64::ceil),
    ("round", f64::round_ties_even),
    ("fractional", f64::fract),
    ("ln", |x| when(x > 0.0, log(x))),
    ("log", |x| when(x > 0.0, libm::log10(x))),
    ("sin", sin),
    ("cos", cos),
    ("tan", tan),
    ("sinh", sinh),
    ("cosh", cosh),
    ("tanh", libm::tanh),
    ("asin", libm::asin),
    ("acos", libm::acos),
    ("asinh", libm::asinh),
    ("acosh", |x| when(x >= 1.0, libm::acosh(x))),
    ("atanh", libm::atanh),
    ("sec", |x| reciprocal(cos(x))),
    ("cosec", |x| reciprocal(sin(x))),
    ("cotan", |x| reciprocal(tan(x))),
    ("sech", |x| reciprocal(cosh(x))),
    ("cosech", |x| reciprocal(sinh(x))),
    ("asec", |x| atan(x / (x * x - 1.0).sqrt()) - if x < 0.0 { FRAC_PI_2 } else { 0.0 }),
    ("acotan", |x| atan(x) + FRAC_PI_2),
    ("asech", |x| if x == 0.0 { f64::MAX } else { log((2.0 - x * x).sqrt() / x) }),
    ("acosech", |x| log((x * x + 2.0).sqrt() / x.abs())),
    ("acotanh", |x| log((x + 1.0) / (x - 1.0)) / 2.0),
    ("fact", factorial),
    ("nextprime", next_prime),
    ("degtorad", |x| x * PI / 180.0),
    ("radtodeg", |x| x * 180.0 / PI),
    ("ctof", to_fahrenheit),
    ("ftoc", to_celsius),
    ("ctok", |x| x + ZERO_CELSIUS),
    ("ktoc", |x| x - ZERO_CELSIUS),
    ("ktof", |x| to_fahrenheit(x - ZERO_CELSIUS)),
    ("ftok", |x| to_celsius(x) + ZERO_CELSIUS),
];

const BINARY: Table<fn(f64, f64) -> f64> = &[
    ("min", |a, b| if b < a { b } else { a }),
    ("max", |a, b| if b > a { b } else { a }),
    ("remainder", remainder),
    ("logn", |x, n| when(x > 0.0 && n > 0.0 && n != 1.0, log(x) / log(n))),
    ("power", |a, b| when(a >= 0.0 && is_whole(b), libm::pow(a, b))),
    ("root", |x, n| when(x >= 0.0 && n != 0.0, if x == 0.0 { 0.0 } else { libm::exp(1.0 / n * log(x)) })),
    ("comb", combinations),
    ("gcd", gcd),
    ("lcm", |a, b| if gcd(a, b) == 0.0 { 0.0 } else { (a / gcd(a, b) * b).abs() }),
    ("hip", |a, b| when(a >= 0.0 && b >= 0.0, (a * a + b * b).sqrt())),
    ("recttopolar_r", |x, y| (x * x + y * y).sqrt()),
    ("polartorect_x", |r, angle| when(r >= 0.0, r * cos(angle))),
    ("polartorect_y", |r, angle| when(r >= 0.0, r * sin(angle))),
];

const PREDICATES: Table<fn(f64) -> bool> = &[
    ("isint", is_whole),
    ("even", |x| remainder(x, 2.0) == 0.0),
    ("odd", |x| remainder(x, 2.0).abs() == 1.0),
    ("isprime", |x| x == 1.0 || (remainder(x, 2.0) == 1.0 && is_prime(x as u64))),
];

/// The other functions, each with its number of arguments.
const SPECIAL: Table<(Function, usize)> = &[
    ("if", (Function::If, 3)),
    ("ifu", (Function::IfUndefined, 4)),
    ("cellpos", (Function::CellPosition, 1)),
    ("time", (Function::Time, 0)),
    ("nth_prime", (Function::NthPrime, 1)),
    ("recttopolar_angle", (Function::PolarAngle, 2)),
    ("random", (Function::Random(Distribution::Unit), 0)),
    ("uniform", (Function::Random(Distribution::Uniform), 2)),
    ("randint", (Function::Random(Distribution::Integer), 1)),
    ("randomsign", (Function::Random(Distribution::Sign), 0)),
    ("normal", (Function::Random(Distribution::Normal), 2)),
    ("exponential", (Function::Random(Distribution::Exponential), 1)),
    ("poisson", (Function::Random(Distribution::Poisson), 1)),
    ("binomial", (Function::Random(Distribution::Binomial), 2)),
    ("chi", (Function::Random(Distribution::ChiSquared), 1)),
    ("f", (Function::Random(Distribution::Fisher), 2)),
    ("gamma", (Function::Random(Distribution::Gamma), 2)),
    ("beta", (Function::Random(Distribution::Beta), 2)),
];

fn index_in<T>(table: Table<T>, name: &str) -> Option<u8> {
    table.iter().position(|(known, _)| *known == name).map(|index| index as u8)
}

pub(super) fn constant(name: &str) -> Option<f64> {
    index_in(CONSTANTS, name).map(|index| CONSTANTS[usize::from(index)].1)
}

/// A built-in function and its number of arguments.
pub(super) fn function(name: &str) -> Option<(Function, usize)> {
    (index_in(SPECIAL, name).map(|index| SPECIAL[usize::from(index)].1))
        .or_else(|| index_in(UNARY, name).map(|index| (Function::Unary(index), 1)))
        .or_else(|| index_in(BINARY, name).map(|index| (Function::Binary(index), 2)))
        .or_else(|| index_in(PREDICATES, name).map(|index| (Function::Predicate(index), 1)))
}

/// The names in all the tables.
pub(super) fn names() -> impl Iterator<Item = &'static str> {
    fn of<T>(table: Table<T>) -> impl Iterator<Item = &'static str> {
        table.iter().map(|(name, _)| *name)
    }
    of(CONSTANTS).chain(of(UNARY)).chain(of(BINARY)).chain(of(PREDICATES)).chain(of(SPECIAL))
}

pub(super) fn unary_name(index: u8) -> &'static str {
    UNARY[usize::from(index)].0
}

pub(super) fn binary_name(index: u8) -> &'static str {
    BINARY[usize::from(index)].0
}

#[inline]
pub(super) fn unary(index: u8, x: f64) -> f64 {
    if x.is_nan() { UNDEFINED } else { normal(UNARY[usize::from(index)].1(x)) }
}

#[inline]
pub(super) fn binary(index: u8, a: f64, b: f64) -> f64 {
    if a.is_nan() || b.is_nan() { UNDEFINED } else { normal(BINARY[usize::from(index)].1(a, b)) }
}

#[inline]
pub(super) fn predicate(index: u8, x: f64) -> f64 {
    truth(PREDICATES[usize::from(index)].1(x))
}

/// CD++ leaves out the 0.15.
const ZERO_CELSIUS: f64 = 273.0;

fn when(defined: bool, value: f64) -> f64 {
    if defined { value } else { UNDEFINED }
}

pub(super) fn is_whole(x: f64) -> bool {
    x as i64 as f64 == x || x.abs() >= (1u64 << 53) as f64
}

/// C's `fmod`. Models mostly take it of small whole numbers, for which one division does.
fn remainder(a: f64, b: f64) -> f64 {
    match (a as i32, b as i32) {
        (whole_a, whole_b @ 1..) if f64::from(whole_a) == a && f64::from(whole_b) == b => {
            f64::from(whole_a % whole_b).copysign(a)
        }
        _ => libm::fmod(a, b),
    }
}

fn reciprocal(x: f64) -> f64 {
    if x == 0.0 { f64::MAX } else { 1.0 / x }
}

fn tan(x: f64) -> f64 {
    let angle = libm::fmod(x, TAU);
    let at_pole = [FRAC_PI_2, 3.0 * FRAC_PI_2].iter().any(|pole| (angle - pole).abs() <= 7.55e-8);
    if at_pole { f64::MAX } else { libm::tan(angle) }
}

fn to_fahrenheit(celsius: f64) -> f64 {
    9.0 * celsius / 5.0 + 32.0
}

fn to_celsius(fahrenheit: f64) -> f64 {
    (fahrenheit - 32.0) * 5.0 / 9.0
}

fn factorial(n: f64) -> f64 {
    when(n >= 0.0 && is_whole(n), if n > 20.0 { f64::MAX } else { (1..=n as u64).product::<u64>() as f64 })
}

fn combinations(m: f64, k: f64) -> f64 {
    /// With more factors than this, from the nearer end, the product overflows.
    const MOST_FACTORS: f64 = 1_100.0;
    if !(is_whole(m) && is_whole(k) && m > 0.0 && m >= k) {
        return UNDEFINED;
    }
    match if k > MOST_FACTORS { m - k } else { k } {
        k if k > MOST_FACTORS => f64::MAX,
        k => (0..k as u32).map(f64::from).map(|w| (m - w) / (k - w)).product(),
    }
}

fn gcd(a: f64, b: f64) -> f64 {
    if !(is_whole(a) && is_whole(b)) {
        return UNDEFINED;
    }
    let (mut a, mut b) = (a.abs(), b.abs());
    while b > 0.0 {
        (a, b) = (b, remainder(a, b));
    }
    a
}
