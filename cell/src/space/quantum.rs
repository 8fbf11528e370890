//! Quantized cells, which publish only changes that cross a threshold.

use crate::value::normal;

/// Makes a cell publish a result only if it lies in another step of this size than the value before.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Quantum {
    pub(crate) size: f64,
    /// By what part a cell's quantum grows after a result that crossed a step, and shrinks after another.
    pub(crate) growth: f64,
}

impl Quantum {
    /// One size for all cells and all time: CD++'s `-q`.
    pub fn fixed(size: f64) -> Quantum {
        Quantum { size, growth: 0.0 }
    }

    /// Each cell's own quantum is multiplied by `1 + ratio` after a result that crossed a step, and by
    /// `1 - ratio` after one that did not: CD++'s `-y`. An inertial cell always uses the second factor.
    pub fn growing(size: f64, ratio: f64) -> Quantum {
        Quantum { size, growth: ratio }
    }

    /// As [`growing`](Self::growing), with the factors swapped: CD++'s `-Y`.
    pub fn shrinking(size: f64, ratio: f64) -> Quantum {
        Quantum { size, growth: -ratio }
    }

    pub(super) fn adapt(self, size: f64, crossed: bool) -> f64 {
        normal(size * if crossed { 1.0 + self.growth } else { 1.0 - self.growth })
    }
}

/// The edge, toward zero, of the step that holds `value`.
pub(crate) fn quantize(value: f64, size: f64) -> f64 {
    let steps = (value / size + f64::EPSILON).trunc();
    if size == 0.0 || steps.is_infinite() { value } else { size * steps }
}
