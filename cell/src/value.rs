//! The values of the CD++ language, and the eight-byte form in which cells hold them.

use serde::{Deserialize, Serialize};
use std::fmt::{self, Debug, Display};
use std::ops::Deref;
use std::sync::Arc;

/// The undefined value, `?`.
pub(crate) const UNDEFINED: f64 = f64::from_bits(0x7FF8_0000_0000_0000);

/// What a cell holds, and what travels on every port of a CD++ model.
///
/// It displays as in a `.val` file. Two values are equal when their numbers are, `?` included.
#[derive(Clone, Serialize, Deserialize)]
pub enum Value {
    /// A number. NaN is the undefined value, `?`.
    Number(f64),
    /// A flat list of numbers.
    Tuple(Tuple),
}

/// The elements of a tuple. Clones share them.
#[derive(Clone, Serialize, Deserialize)]
#[serde(from = "Vec<f64>", into = "Vec<f64>")]
pub struct Tuple(Arc<Vec<f64>>); // A thin pointer, so that a message fits in 16 bytes.

impl Value {
    /// The undefined value, `?`.
    pub const UNDEFINED: Value = Value::Number(UNDEFINED);

    /// The number, or the elements of the tuple.
    pub fn elements(&self) -> &[f64] {
        match self {
            Value::Number(number) => std::slice::from_ref(number),
            Value::Tuple(tuple) => tuple,
        }
    }

    /// The number, or the first element of the tuple. It is NaN for `?`.
    pub fn first(&self) -> f64 {
        self.elements().first().copied().unwrap_or(UNDEFINED)
    }
}

impl From<f64> for Value {
    fn from(number: f64) -> Value {
        Value::Number(normal(number))
    }
}

impl From<Vec<f64>> for Tuple {
    fn from(elements: Vec<f64>) -> Tuple {
        Tuple(Arc::new(elements.into_iter().map(normal).collect()))
    }
}

impl From<Tuple> for Vec<f64> {
    fn from(tuple: Tuple) -> Vec<f64> {
        tuple.to_vec()
    }
}

impl Deref for Tuple {
    type Target = [f64];
    fn deref(&self) -> &[f64] {
        &self.0
    }
}

impl PartialEq for Value {
    fn eq(&self, other: &Value) -> bool {
        self.matches(other, |a, b| a == b || (a.is_nan() && b.is_nan()))
    }
}

impl Value {
    /// Whether both are numbers, or tuples of one length, and `same` holds element by element.
    pub(crate) fn matches(&self, other: &Value, same: impl Fn(f64, f64) -> bool) -> bool {
        match (self, other) {
            (Value::Number(a), Value::Number(b)) => same(*a, *b),
            (Value::Tuple(a), Value::Tuple(b)) => {
                a.len() == b.len() && a.iter().zip(b.iter()).all(|(a, b)| same(*a, *b))
            }
            _ => false,
        }
    }
}

/// Displays a number in the fewest digits that read back as the same number.
pub(crate) struct Decimal(pub(crate) f64);

impl Display for Decimal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 {
            number if number.is_nan() => f.write_str("?"),
            number if number.abs() < 1e15 && number == number as i64 as f64 => write!(f, "{}", number as i64),
            number if (1e-5..1e16).contains(&number.abs()) => write!(f, "{number}"),
            number => write!(f, "{number:e}"),
        }
    }
}

impl Tuple {
    pub(crate) fn write(&self, separator: &str, out: &mut impl fmt::Write) -> fmt::Result {
        out.write_char('[')?;
        for (index, element) in self.iter().enumerate() {
            write!(out, "{}{}", if index > 0 { separator } else { "" }, Decimal(*element))?;
        }
        out.write_char(']')
    }
}

impl Debug for Tuple {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.write(",", f)
    }
}

impl Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Value::Number(number) => Decimal(*number).fmt(f),
            Value::Tuple(tuple) => tuple.fmt(f),
        }
    }
}

impl Debug for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Display::fmt(self, f)
    }
}

/// The number as the language has it: one NaN, and the largest finite floats for the infinities.
#[inline]
pub(crate) fn normal(number: f64) -> f64 {
    #[cold]
    fn beyond(number: f64) -> f64 {
        if number.is_nan() { UNDEFINED } else { f64::MAX.copysign(number) }
    }
    if number.abs() <= f64::MAX { number } else { beyond(number) }
}

/// The number rounded to a 32-bit float, as CD++ stores most of those that it reads.
pub(crate) fn single(number: f64) -> f64 {
    normal(f64::from(number as f32))
}

/// The tuples that some packed values stand for.
///
/// A packed value is an `f64`: a number, `?`, or a NaN whose low bits are an index into this table.
/// So a model without tuples pays nothing for them. Arithmetic never sees such a NaN.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Tuples(Vec<Tuple>);

impl Tuples {
    pub(crate) const NONE: &Tuples = &Tuples(Vec::new());
    const TAG: u64 = 0x7FFC_0000;

    #[inline]
    pub(crate) fn is_tuple(packed: f64) -> bool {
        packed.to_bits() >> 32 == Self::TAG
    }

    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.0.len()
    }

    #[inline]
    pub(crate) fn get(&self, packed: f64) -> Option<&Tuple> {
        if Self::is_tuple(packed) { self.0.get(packed.to_bits() as u32 as usize) } else { None }
    }

    pub(crate) fn add(&mut self, tuple: Tuple) -> f64 {
        self.0.push(tuple);
        f64::from_bits(Self::TAG << 32 | (self.0.len() as u64 - 1))
    }

    pub(crate) fn pack(&mut self, value: &Value) -> f64 {
        match value {
            Value::Number(number) => normal(*number),
            Value::Tuple(tuple) => self.add(tuple.clone()),
        }
    }

    #[inline]
    pub(crate) fn unpack(&self, packed: f64) -> Value {
        self.get(packed).map_or(Value::Number(packed), |tuple| Value::Tuple(tuple.clone()))
    }

    /// Forgets every tuple that none of `live` stands for, and renumbers the others.
    pub(crate) fn keep<'a>(&mut self, live: impl Iterator<Item = &'a mut f64>) {
        let old = std::mem::replace(self, Tuples(Vec::with_capacity(self.0.len())));
        for packed in live {
            if let Some(tuple) = old.get(*packed) {
                *packed = self.add(tuple.clone());
            }
        }
    }

    /// Copies `other` into this table's own buffer.
    pub(crate) fn copy_from(&mut self, other: &Tuples) {
        self.0.clone_from(&other.0);
    }

    pub(crate) fn heap_bytes(&self) -> usize {
        self.0.iter().map(|tuple| size_of::<Tuple>() + size_of_val::<[f64]>(tuple)).sum()
    }
}
