//! What the instructions of a [`Program`] can do, whichever of them run.

use super::program::{Op, Program, REGISTERS, RareOp, Register, Test};

impl Program {
    pub(crate) fn draws(&self) -> bool {
        self.code.iter().any(|op| matches!(op, Op::Draw(..)))
    }

    /// Whether it calls a function that the user registered, which may panic.
    pub(crate) fn calls_out(&self) -> bool {
        self.rare.iter().any(|op| matches!(op, RareOp::Call(..)))
    }

    /// The ports that it gives results, in the order of its text and with repeats.
    pub(crate) fn result_ports(&self) -> impl Iterator<Item = u16> {
        self.code.iter().filter_map(|op| match *op {
            Op::Set(port, _) => Some(port),
            Op::SetAndFire(..) => Some(0),
            _ => None,
        })
    }

    /// The fewest milliseconds between a cell's evaluation and anything that it sends as a result.
    pub(crate) fn least_delay(&self) -> f64 {
        if self.rare.iter().any(|op| matches!(op, RareOp::Send(..))) {
            return 0.0;
        }
        let delays = self.code.iter().filter_map(|op| match *op {
            Op::Fire(delay) | Op::SetAndFire(_, delay) => Some(self.constant_in(delay).unwrap_or(0.0)),
            _ => None,
        });
        delays.reduce(f64::min).unwrap_or(0.0)
    }

    /// If `op` compares a register with a constant number: the register, and the least and greatest values for
    /// which the comparison holds.
    pub(super) fn bounds_of(&self, op: Op) -> Option<(Register, f64, f64)> {
        let number = |register| self.constant_in(register).filter(|number| !number.is_nan());
        Some(match op {
            Op::IfEqual(Test { a, b, .. }) => (a, number(b)? - self.tolerance, number(b)? + self.tolerance),
            Op::IfAtMost(Test { a, b, .. }) => (a, f64::NEG_INFINITY, number(b)? + self.tolerance),
            Op::IfAtLeast(Test { a, b, .. }) => (a, number(b)? - self.tolerance, f64::INFINITY),
            Op::IfLess(Test { a, b, .. }) => match number(a) {
                Some(less) => (b, less.next_up(), f64::INFINITY),
                None => (a, f64::NEG_INFINITY, number(b)?.next_down()),
            },
            _ => return None,
        })
    }

    /// The number in a register, if it is that of a constant.
    pub(super) fn constant_in(&self, register: Register) -> Option<f64> {
        usize::from(register).checked_sub(REGISTERS - self.constants.len()).map(|index| self.constants[index])
    }
}
