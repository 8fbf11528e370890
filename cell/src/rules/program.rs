//! The compiled rules of one cell space.
//!
//! Every operand is a register. The lowest hold a copy of the cell's view and variables, intermediate
//! values come next, and the highest hold the constants. So no instruction loads anything.

use super::UserFunction;
use super::operators::{Logic, Relation};
use super::random::Distribution;
use crate::text::Span;

/// The register file has a place for every `u16`, so indexing it needs no check.
pub(super) type Register = u16;
pub(super) const REGISTERS: usize = 1 << Register::BITS;

/// The place of an instruction.
pub(crate) type Address = u32;

/// What a conditional jump asks of two registers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Test {
    pub(super) a: Register,
    pub(super) b: Register,
    /// The answer on which to jump.
    pub(super) answer: bool,
    pub(super) target: Address,
}

/// One instruction. The first register is where the result goes.
#[derive(Clone, Copy, Debug, PartialEq)]
#[repr(u8)] // A plain tag makes dispatch one load and one jump.
pub(super) enum Op {
    Move(Register, Register),
    Add(Register, Register, Register),
    Subtract(Register, Register, Register),
    Multiply(Register, Register, Register),
    Divide(Register, Register, Register),
    Unary(u8, Register, Register),
    Binary(u8, Register, Register, Register),
    Predicate(u8, Register, Register),
    Compare(Relation, Register, Register, Register),
    Logic(Logic, Register, Register, Register),
    /// How many of a port's values, which start at the last register, equal the second.
    Count(Register, Register, Register),
    Time(Register),
    Coordinate(u8, Register),
    Draw(Distribution, Register, Register, Register),

    Jump(Address),
    IfEqual(Test),
    IfLess(Test),
    IfAtMost(Test),
    IfAtLeast(Test),

    /// Gives a port of the cell a new value.
    Set(u16, Register),
    Assign(u16, Register),
    /// Ends a rule with this delay.
    Fire(Register),
    /// `Set` of the default port, then `Fire`: all that most rules do.
    SetAndFire(Register, Register),
    /// Ends a section in which no rule was true, but one might have been.
    Undecided,
    /// Ends a section in which every rule was false.
    NoRule,

    /// Runs an entry of [`Program::rare`].
    Rare(Register, u32),
}

/// The instructions that few models use, kept out of the machine's main loop.
#[derive(Clone, Debug)]
pub(super) enum RareOp {
    Fail(String),
    /// Fails if the register holds a tuple.
    RequireNumber(Register),
    Tuple(Vec<Register>),
    Element(Register, u32),
    /// `=` where either side may be a tuple.
    Same(Register, Register),
    /// `Op::Count` where the values may be tuples.
    CountHeads(Register, Register),
    Coordinate(Register),
    NthPrime(Register),
    /// The latest value of an input port, or of the one being handled.
    Input(Option<u16>),
    Send(u16, Register),
    Call(usize, Vec<Register>),
}

/// Where a rule section starts.
#[derive(Clone, Debug, Default)]
pub(crate) struct Entry {
    pub(crate) start: Address,
    /// Each rule as if it were the section's only one. Empty unless rules are checked for conflicts.
    pub(crate) alone: Vec<Address>,
    /// Whether any of the rules draws a random number.
    pub(crate) random: bool,
}

pub(crate) struct Program {
    /// Tells a machine whether it already holds these constants.
    pub(super) id: u64,
    pub(super) code: Vec<Op>,
    pub(super) rare: Vec<RareOp>,
    /// The instructions whose register another branch may have written, ascending.
    pub(super) joins: Vec<Address>,
    /// The registers of the view and variables that it reads, ascending.
    pub(crate) reads: Vec<Register>,
    /// The contents of the highest registers.
    pub(super) constants: Vec<f64>,
    pub(super) functions: Vec<UserFunction>,
    pub(super) tolerance: f64,
    pub(super) neighbors: usize,
    /// The size of each dimension, and the step in a cell's index that it stands for.
    pub(super) axes: Vec<(u32, u32)>,
    /// The first instruction of each rule, and the rule's place in the text.
    pub(super) rules: Vec<(Address, Span)>,
    /// One for each section.
    pub(crate) entries: Vec<Entry>,
}

impl Program {
    pub(crate) fn makes_tuples(&self) -> bool {
        self.rare.iter().any(|op| matches!(op, RareOp::Tuple(_)))
    }

    /// The rule that the instruction at `address` belongs to.
    pub(crate) fn rule_at(&self, address: Address) -> Span {
        let after = self.rules.partition_point(|&(start, _)| start <= address);
        after.checked_sub(1).map_or_else(Span::default, |index| self.rules[index].1)
    }
}

impl Op {
    /// Whether it ends a section.
    pub(super) fn is_last(self) -> bool {
        matches!(self, Op::Fire(_) | Op::SetAndFire(..) | Op::Undecided | Op::NoRule)
    }

    /// The registers that it reads, or `None` if they may be more than two.
    pub(super) fn operands(self) -> Option<[Option<Register>; 2]> {
        match self {
            Op::Count(..) | Op::Rare(..) => None,
            Op::Time(_) | Op::Coordinate(..) | Op::Jump(_) | Op::Undecided | Op::NoRule => Some([None, None]),
            Op::Move(_, x) | Op::Unary(_, _, x) | Op::Predicate(_, _, x) => Some([Some(x), None]),
            Op::Set(_, x) | Op::Assign(_, x) | Op::Fire(x) => Some([Some(x), None]),
            Op::Add(_, a, b) | Op::Subtract(_, a, b) | Op::Multiply(_, a, b) | Op::Divide(_, a, b) => {
                Some([Some(a), Some(b)])
            }
            Op::Binary(_, _, a, b) | Op::Compare(_, _, a, b) | Op::Logic(_, _, a, b) => Some([Some(a), Some(b)]),
            Op::Draw(_, _, a, b) | Op::SetAndFire(a, b) => Some([Some(a), Some(b)]),
            Op::IfEqual(test) | Op::IfLess(test) | Op::IfAtMost(test) | Op::IfAtLeast(test) => {
                Some([Some(test.a), Some(test.b)])
            }
        }
    }

    pub(super) fn test_mut(&mut self) -> Option<&mut Test> {
        match self {
            Op::IfEqual(test) | Op::IfLess(test) | Op::IfAtMost(test) | Op::IfAtLeast(test) => Some(test),
            _ => None,
        }
    }

    pub(super) fn target_mut(&mut self) -> Option<&mut Address> {
        match self {
            Op::Jump(target) => Some(target),
            _ => self.test_mut().map(|test| &mut test.target),
        }
    }
}
