//! Runs a [`Program`] for one cell.

use super::functions::{self, is_whole};
use super::operators::{Arithmetic, Relation, equal, truth};
use super::primes::nth_prime;
use super::program::{Address, Op, Program, REGISTERS, RareOp, Register, Test};
use crate::limits;
use crate::time::MILLI;
use crate::value::{Decimal, Tuples, UNDEFINED, normal};
use imminent_formalism::{Rng, Time};
use std::cell::RefCell;

pub(crate) type Registers = [f64; REGISTERS];

/// The cell that rules run for. Its values are packed, as [`Tuples`] explains.
pub(crate) trait Host {
    /// Its index in the space.
    fn index(&self) -> u32;
    /// Copies its view, port by port, and then its variables into the lowest registers.
    fn load(&self, registers: &mut Registers);
    fn tuples(&mut self) -> &mut Tuples;
    /// The latest value of an input port, or of the one being handled.
    fn input(&self, port: Option<u16>) -> Result<f64, String>;
    fn send(&mut self, port: u16, value: f64) -> Result<(), String>;
    fn assign(&mut self, variable: u16, value: f64);
}

/// How a section ended.
pub(crate) enum Verdict {
    /// A rule was true. Its results are in [`Machine::results`], and then `last` for the default port.
    Fired { delay: f64, last: Option<f64> },
    /// No rule was true, but a condition was undefined or random.
    Undecided,
    /// Every rule was false.
    NoRule,
    /// The reason is in [`Machine::failure`].
    Failed,
}

/// The registers and other scratch space of one thread, or of one share of a space.
pub(crate) struct Machine {
    registers: Box<Registers>,
    /// The id of the program whose constants are in the registers.
    loaded: u64,
    arguments: Vec<f64>,
    pub(crate) results: Vec<(u16, f64)>,
    pub(crate) failure: String,
}

thread_local! {
    static MACHINE: RefCell<Machine> = RefCell::default();
}

impl Default for Machine {
    fn default() -> Machine {
        Machine {
            registers: vec![0.0; REGISTERS].try_into().expect("the length is that of the array"),
            loaded: 0,
            arguments: Vec::new(),
            results: Vec::new(),
            failure: String::new(),
        }
    }
}

impl Machine {
    /// Lends this thread's machine.
    #[inline]
    pub(crate) fn with<R>(work: impl FnOnce(&mut Machine) -> R) -> R {
        MACHINE.with_borrow_mut(work)
    }

    /// Runs from `start`, and says how and at which instruction that ended.
    #[inline(always)]
    pub(crate) fn run(
        &mut self,
        program: &Program,
        start: Address,
        host: &mut impl Host,
        now: Time,
        rng: &mut Rng,
    ) -> (Verdict, Address) {
        if self.loaded != program.id {
            self.registers[REGISTERS - program.constants.len()..].copy_from_slice(&program.constants);
            self.loaded = program.id;
        }
        host.load(&mut self.registers);
        self.results.clear();

        let (code, tolerance, registers) = (program.code.as_slice(), program.tolerance, &mut *self.registers);
        let mut next = start as usize;
        macro_rules! r {
            ($register:expr) => {
                registers[usize::from($register)]
            };
        }
        macro_rules! branch {
            ($relation:ident, $test:ident) => {{
                let Test { a, b, answer, target } = $test;
                if Relation::$relation.holds(r!(a), r!(b), tolerance) == answer {
                    next = target as usize;
                    continue;
                }
            }};
        }
        let verdict = loop {
            match code[next] {
                Op::Move(to, from) => r!(to) = r!(from),
                Op::Add(to, a, b) => r!(to) = Arithmetic::Add.apply(r!(a), r!(b), tolerance),
                Op::Subtract(to, a, b) => r!(to) = Arithmetic::Subtract.apply(r!(a), r!(b), tolerance),
                Op::Multiply(to, a, b) => r!(to) = Arithmetic::Multiply.apply(r!(a), r!(b), tolerance),
                Op::Divide(to, a, b) => r!(to) = Arithmetic::Divide.apply(r!(a), r!(b), tolerance),
                Op::Unary(function, to, x) => r!(to) = functions::unary(function, r!(x)),
                Op::Binary(function, to, a, b) => r!(to) = functions::binary(function, r!(a), r!(b)),
                Op::Predicate(function, to, x) => r!(to) = functions::predicate(function, r!(x)),
                Op::Compare(relation, to, a, b) => r!(to) = relation.apply(r!(a), r!(b), tolerance),
                Op::Logic(connective, to, a, b) => r!(to) = connective.apply(r!(a), r!(b)),
                Op::Count(to, value, first) => {
                    r!(to) = count(&registers[usize::from(first)..][..program.neighbors], r!(value), tolerance);
                }
                Op::Time(to) => r!(to) = milliseconds(now),
                Op::Coordinate(axis, to) => r!(to) = coordinate(program.axes[usize::from(axis)], host.index()),
                Op::Draw(distribution, to, a, b) => r!(to) = distribution.draw(r!(a), r!(b), rng),
                Op::Jump(target) => {
                    next = target as usize;
                    continue;
                }
                Op::IfEqual(test) => branch!(Equal, test),
                Op::IfLess(test) => branch!(Less, test),
                Op::IfAtMost(test) => branch!(AtMost, test),
                Op::IfAtLeast(test) => branch!(AtLeast, test),
                Op::Set(port, value) => self.results.push((port, r!(value))),
                Op::Assign(variable, value) => host.assign(variable, r!(value)),
                Op::Fire(delay) => break Verdict::Fired { delay: r!(delay), last: None },
                Op::SetAndFire(value, delay) => break Verdict::Fired { delay: r!(delay), last: Some(r!(value)) },
                Op::Undecided => break Verdict::Undecided,
                Op::NoRule => break Verdict::NoRule,
                Op::Rare(to, index) => match rare(program, index, registers, &mut self.arguments, host) {
                    Ok(value) => r!(to) = value,
                    Err(failure) => {
                        self.failure = failure;
                        break Verdict::Failed;
                    }
                },
            }
            next += 1;
        };
        (verdict, next as Address)
    }
}

/// Inlined, the division would be hoisted out of the machine's loop, and paid by rules that never ask.
#[inline(never)]
pub(crate) fn milliseconds(now: Time) -> f64 {
    now.ticks() as f64 / MILLI as f64
}

#[inline]
pub(super) fn count(values: &[f64], wanted: f64, tolerance: f64) -> f64 {
    let (low, high) = (wanted - tolerance, wanted + tolerance);
    let found = match wanted.is_nan() {
        true => values.iter().filter(|value| value.is_nan()).count(),
        false => values.iter().filter(|&&value| (low <= value) & (value <= high)).count(),
    };
    f64::from(found as u32)
}

#[inline]
fn coordinate((size, stride): (u32, u32), index: u32) -> f64 {
    f64::from(index / stride % size)
}

#[inline(never)]
fn rare(
    program: &Program,
    index: u32,
    registers: &Registers,
    arguments: &mut Vec<f64>,
    host: &mut impl Host,
) -> Result<f64, String> {
    let read = |register: &Register| registers[usize::from(*register)];
    let same = |a, b| equal(a, b, program.tolerance);
    match &program.rare[index as usize] {
        RareOp::Fail(message) => Err(message.clone()),
        RareOp::RequireNumber(x) => match host.tuples().get(read(x)) {
            Some(tuple) => Err(format!("the tuple {tuple:?} is used as a number")),
            None => Ok(0.0),
        },
        RareOp::Tuple(elements) => Ok(host.tuples().add(elements.iter().map(read).collect::<Vec<_>>().into())),
        RareOp::Element(holder, index) => host.tuples().get(read(holder)).map_or(Ok(UNDEFINED), |tuple| {
            tuple.get(*index as usize).copied().ok_or_else(|| format!("the tuple {tuple:?} has no element {index}"))
        }),
        RareOp::Same(a, b) => {
            let tuples = host.tuples();
            Ok(truth(tuples.unpack(read(a)).matches(&tuples.unpack(read(b)), same)))
        }
        RareOp::CountHeads(wanted, first) => {
            let (tuples, values) = (host.tuples(), &registers[usize::from(*first)..][..program.neighbors]);
            Ok(values.iter().filter(|&&value| same(tuples.unpack(value).first(), read(wanted))).count() as f64)
        }
        RareOp::Coordinate(axis) => match read(axis) {
            axis if axis > -1.0 && axis < program.axes.len() as f64 => {
                Ok(coordinate(program.axes[axis as usize], host.index()))
            }
            axis => Err(format!("`cellpos({})` in a space of {} dimensions", Decimal(axis), program.axes.len())),
        },
        RareOp::NthPrime(n) => match read(n) {
            n if n >= 1.0 && is_whole(n) => nth_prime(n as usize)
                .ok_or_else(|| format!("`nth_prime({})` passes the limit of {}", Decimal(n), limits::NTH_PRIME)),
            _ => Ok(UNDEFINED),
        },
        RareOp::Input(port) => host.input(*port),
        RareOp::Send(port, value) => host.send(*port, read(value)).map(|()| 0.0),
        RareOp::Call(function, operands) => {
            arguments.clear();
            arguments.extend(operands.iter().map(read));
            Ok(normal((program.functions[*function].body)(arguments)))
        }
    }
}
