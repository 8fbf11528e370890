//! Shortcuts through a [`Program`] for one cell on planes, where a value costs a load before it is in a register.
//!
//! Most conditions compare neighbours with constants, and most cells of a quiet tile end at a rule that keeps their
//! value. Such tests and rules read the planes themselves. The machine takes over at the first instruction of any
//! other kind, with only the values that it can still need.

use super::decision::Decision;
use super::lanes::Planes;
use super::program::{Address, Op, Program, Register};
use crate::time::delay_of;
use imminent_formalism::Time;
use std::cell::OnceCell;

/// A value of the view, or a variable.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Read {
    pub(crate) register: Register,
    pub(crate) plane: u16,
    pub(crate) distance: isize,
}

/// The result of a rule that computes next to nothing.
#[derive(Clone, Copy)]
#[repr(u8)] // A plain tag makes dispatch one load and one jump.
pub(crate) enum Plain {
    /// What the cell has published on the default port.
    Own,
    Constant(f64),
    Read(Read),
    /// What is read, plus a constant.
    Sum(Read, f64),
}

/// What to do at one instruction.
#[derive(Clone, Copy)]
#[repr(u8)]
pub(crate) enum Shortcut {
    /// Go on at `next[1]` if the value lies between the bounds, both included, and else at `next[0]`.
    Test { read: Read, low: f64, high: f64, next: [Address; 2] },
    /// The rule gives the default port a result, after a constant delay, which is `None` if it is not allowed.
    Fire { result: Plain, delay: Option<Time> },
    /// Run the machine from here. Bit `i` says whether it can need read `i`; the last stands for all later ones too.
    Run { needs: u64 },
}

pub(crate) struct Shortcuts {
    /// All that the rules read.
    pub(crate) reads: Vec<Read>,
    /// By instruction of the program for numbers.
    pub(crate) code: Vec<Shortcut>,
    /// By section. Each is made when it is first needed.
    decisions: Vec<OnceCell<Decision>>,
}

impl Shortcuts {
    /// `widest` is the program for tuples, if there is one, which reads all that `program` does.
    pub(crate) fn new(program: &Program, widest: &Program, planes: Planes<'_>) -> Shortcuts {
        let read = |&register: &Register| {
            let (plane, distance) = planes.place_of(register.into());
            Read { register, plane, distance }
        };
        let decisions = program.entries.iter().map(|_| OnceCell::new()).collect();
        let mut shortcuts = Shortcuts { reads: widest.reads.iter().map(read).collect(), code: Vec::new(), decisions };
        let needs = shortcuts.needs(program);
        let at = |(address, &op): (Address, &Op)| {
            shortcuts.shortcut(program, address, op).unwrap_or(Shortcut::Run { needs: needs[address as usize] })
        };
        shortcuts.code = (0..).zip(&program.code).map(at).collect();
        shortcuts
    }

    /// Follows a section's tests, and returns the first shortcut of another kind, with its address.
    #[inline(always)]
    pub(crate) fn after_tests(
        &self,
        program: &Program,
        section: usize,
        value_of: impl Fn(&Read) -> f64,
    ) -> (Address, &Shortcut) {
        let decision =
            self.decisions[section].get_or_init(|| Decision::new(&self.code, program.entries[section].start));
        let mut address = decision.follow(&value_of);
        while let Shortcut::Test { read, low, high, next } = &self.code[address as usize] {
            let value = value_of(read);
            address = next[usize::from((*low <= value) & (value <= *high))];
        }
        (address, &self.code[address as usize])
    }

    fn index_of(&self, register: Register) -> Option<usize> {
        self.reads.binary_search_by_key(&register, |read| read.register).ok()
    }

    /// What each instruction, and those that can follow it, read.
    fn needs(&self, program: &Program) -> Vec<u64> {
        let mut needs = vec![0; program.code.len() + 1];
        for (address, mut op) in program.code.iter().copied().enumerate().rev() {
            let bit = |register| self.index_of(register).map_or(0, |index| 1u64 << index.min(63));
            let own = op
                .operands()
                .map_or(u64::MAX, |registers| registers.into_iter().flatten().map(bit).fold(0, |a, b| a | b));
            let on_jump = op.target_mut().map_or(0, |target| needs[*target as usize]);
            let goes_on = !op.is_last() && !matches!(op, Op::Jump(_));
            needs[address] = own | on_jump | if goes_on { needs[address + 1] } else { 0 };
        }
        needs
    }

    fn shortcut(&self, program: &Program, address: Address, mut op: Op) -> Option<Shortcut> {
        let read = |register| self.index_of(register).map(|index| self.reads[index]);
        let fire = |result, delay| Some(Shortcut::Fire { result, delay: delay_of(program.constant_in(delay)?) });
        match (op, program.code.get(address as usize + 1)) {
            (Op::SetAndFire(result, delay), _) => {
                let is_own = |read: &Read| read.plane == 0 && read.distance == 0;
                let as_read = read(result).map(|read| if is_own(&read) { Plain::Own } else { Plain::Read(read) });
                return fire(as_read.or(program.constant_in(result).map(Plain::Constant))?, delay);
            }
            (Op::Add(sum, a, b), Some(&Op::SetAndFire(result, delay))) if sum == result => {
                let ordered = |term, constant| Some(Plain::Sum(read(term)?, program.constant_in(constant)?));
                return fire(ordered(a, b).or(ordered(b, a))?, delay);
            }
            _ => {}
        }
        let (register, low, high) = program.bounds_of(op)?;
        let test = op.test_mut()?;
        let next = if test.answer { [address + 1, test.target] } else { [test.target, address + 1] };
        Some(Shortcut::Test { read: read(register)?, low, high, next })
    }
}
