//! Arithmetic, comparison and three-valued logic.

use crate::value::{UNDEFINED, normal};

// Conditions are numbers too, ordered so that `and` is the minimum and `or` the maximum.
pub(super) const FALSE: f64 = 0.0;
pub(super) const UNKNOWN: f64 = 0.5;
pub(super) const TRUE: f64 = 1.0;

#[inline]
pub(super) fn truth(holds: bool) -> f64 {
    if holds { TRUE } else { FALSE }
}

/// The `=` of the language, for numbers and `?`.
#[inline]
pub(crate) fn equal(a: f64, b: f64, tolerance: f64) -> bool {
    ((b - tolerance <= a) & (a <= b + tolerance)) | (a.is_nan() & b.is_nan())
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Arithmetic {
    Add,
    Subtract,
    Multiply,
    Divide,
}

impl Arithmetic {
    #[inline]
    pub(super) fn apply(self, a: f64, b: f64, tolerance: f64) -> f64 {
        normal(match self {
            Arithmetic::Add => a + b,
            Arithmetic::Subtract => a - b,
            Arithmetic::Multiply => a * b,
            Arithmetic::Divide if b.abs() <= tolerance => UNDEFINED,
            Arithmetic::Divide => a / b,
        })
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Relation {
    Equal,
    Unequal,
    Less,
    Greater,
    AtMost,
    AtLeast,
}

impl Relation {
    /// Whether the comparison is true, as opposed to false or undefined.
    #[inline]
    pub(super) fn holds(self, a: f64, b: f64, tolerance: f64) -> bool {
        match self {
            Relation::Equal => equal(a, b, tolerance),
            Relation::Unequal => !equal(a, b, tolerance),
            Relation::Less => a < b,
            Relation::Greater => a > b,
            Relation::AtMost => (a <= b + tolerance) | (a.is_nan() & b.is_nan()),
            Relation::AtLeast => (a >= b - tolerance) | (a.is_nan() & b.is_nan()),
        }
    }

    pub(super) fn apply(self, a: f64, b: f64, tolerance: f64) -> f64 {
        let orders = !matches!(self, Relation::Equal | Relation::Unequal);
        if orders && a.is_nan() != b.is_nan() { UNKNOWN } else { truth(self.holds(a, b, tolerance)) }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Logic {
    And,
    Or,
    Xor,
    Implies,
    Equivalent,
}

impl Logic {
    pub(super) fn apply(self, a: f64, b: f64) -> f64 {
        match self {
            Logic::And => a.min(b),
            Logic::Or => a.max(b),
            Logic::Xor if a == UNKNOWN || b == UNKNOWN => UNKNOWN,
            Logic::Xor => truth(a != b),
            Logic::Implies => (TRUE - a).max(b),
            Logic::Equivalent => truth(a == b),
        }
    }
}
