//! Turns a [`Program`] into one for the lanes of a tile, instruction for instruction.

use super::kernels::{BinaryKernel, Kernels, TestKernel, UnaryKernel};
use crate::rules::functions;
use crate::rules::program::{Op, Program, REGISTERS, Register, Test};
use std::ops::Range;

/// The index of one of the machine's rows.
pub(super) type RowId = u32;

/// Where the values of an operand are.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Source {
    /// In a plane, at this distance from the tile. They are read in place.
    Plane { plane: u16, distance: isize },
    /// In a row that an instruction has computed.
    Computed(RowId),
    /// In a row that holds this number throughout.
    Constant(RowId, f64),
}

/// What an instruction computes.
#[derive(Clone, Copy)]
#[repr(u8)]
pub(super) enum Formula {
    Unary(UnaryKernel, Source),
    Binary(BinaryKernel, Source, Source),
    /// The index of the function, for the lanes that the kernel leaves out.
    Remainder(u8, Source, Source),
    Count {
        plane: u16,
        wanted: Source,
    },
    Time,
    Coordinate(u8),
    /// An instruction that has no kernel, and runs lane by lane.
    Each(Op, Source, Source),
}

/// What a jump asks.
#[derive(Clone, Copy)]
#[repr(u8)]
pub(super) enum Question {
    Always,
    Compare(TestKernel, Source, Source),
    /// A comparison with a constant, whose bounds are worked out once.
    Within(Source, f64, f64),
}

#[derive(Clone, Copy)]
#[repr(u8)] // A plain tag makes dispatch one load and one jump.
pub(super) enum Instruction {
    /// With `joins`, the row already holds the values of lanes that took another branch.
    Compute {
        to: RowId,
        formula: Formula,
        joins: bool,
    },
    /// Copies the values of this branch into a row that holds those of another.
    Join {
        to: RowId,
        from: Source,
    },
    Jump {
        question: Question,
        answer: bool,
        target: usize,
    },
    /// Ends the rule with this index in [`LaneProgram::endings`].
    Fire(usize),
    /// Leaves the lanes that come here to the scalar machine.
    Leave,
    Nothing,
}

/// All that a rule does. None of it happens before the rule's end, so a lane can start again until then.
#[derive(Debug)]
pub(crate) struct Ending {
    pub(crate) delay: Source,
    /// Each port with its new values.
    pub(crate) results: Vec<(u16, Source)>,
    /// Each variable's plane with its new values.
    pub(crate) assignments: Vec<(u16, Source)>,
}

/// Where the cells' values are: a plane for each port, and then one for each variable.
#[derive(Clone, Copy)]
pub(crate) struct Planes<'a> {
    pub(crate) ports: usize,
    pub(crate) variables: usize,
    /// From a cell to its neighbour at each offset.
    pub(crate) distances: &'a [isize],
}

impl Planes<'_> {
    /// How many of the lowest registers hold a cell's view and variables.
    pub(crate) fn registers(self) -> usize {
        self.ports * self.distances.len() + self.variables
    }

    /// The plane and distance of the value that one of those registers holds.
    pub(crate) fn place_of(self, register: usize) -> (u16, isize) {
        let neighbours = self.distances.len();
        match register.checked_sub(self.ports * neighbours) {
            Some(variable) => ((self.ports + variable) as u16, 0),
            None => ((register / neighbours) as u16, self.distances[register % neighbours]),
        }
    }
}

pub(super) struct LaneProgram {
    pub(super) code: Vec<Instruction>,
    pub(super) endings: Vec<Ending>,
    /// The rows. Those of the constants come first.
    pub(super) rows: usize,
}

struct Translator<'a> {
    program: &'a Program,
    planes: Planes<'a>,
    kernels: &'a Kernels,
    /// The rows that keep a copy of a variable, for a rule that assigns it to another.
    copies: Range<usize>,
    translated: LaneProgram,
    /// What the present rule has asked for so far.
    results: Vec<(u16, Source)>,
    assignments: Vec<(u16, Source)>,
}

pub(super) fn translate(program: &Program, planes: Planes<'_>, kernels: &Kernels) -> LaneProgram {
    let copies = program.constants.len()..program.constants.len() + planes.variables;
    let translated = LaneProgram { code: Vec::new(), endings: Vec::new(), rows: copies.end };
    let mut translator =
        Translator { program, planes, kernels, copies, translated, results: Vec::new(), assignments: Vec::new() };
    for (address, &op) in (0..).zip(&program.code) {
        let instruction = translator.instruction(op, program.joins.binary_search(&address).is_ok());
        translator.translated.code.push(instruction);
    }
    translator.translated
}

impl Translator<'_> {
    fn source(&self, register: Register) -> Source {
        let constant = self.program.constant_in(register);
        let register = usize::from(register);
        if let Some(number) = constant {
            Source::Constant((register + self.program.constants.len() - REGISTERS) as RowId, number)
        } else if register < self.planes.registers() {
            let (plane, distance) = self.planes.place_of(register);
            Source::Plane { plane, distance }
        } else {
            Source::Computed(self.row_of(register))
        }
    }

    fn row_of(&self, register: usize) -> RowId {
        (self.copies.end + register - self.planes.registers()) as RowId
    }

    fn instruction(&mut self, op: Op, joins: bool) -> Instruction {
        let kernels = self.kernels;
        let binary = |kernel, a, b| Formula::Binary(kernel, self.source(a), self.source(b));
        let each = |a, b| Formula::Each(op, self.source(a), self.source(b));
        let (to, formula) = match op {
            Op::Move(to, from) if joins => {
                return Instruction::Join { to: self.row_of(to.into()), from: self.source(from) };
            }
            Op::Move(to, from) => (to, Formula::Unary(kernels.copy, self.source(from))),
            Op::Add(to, a, b) => (to, binary(kernels.add, a, b)),
            Op::Subtract(to, a, b) => (to, binary(kernels.subtract, a, b)),
            Op::Multiply(to, a, b) => (to, binary(kernels.multiply, a, b)),
            Op::Divide(to, a, b) => (to, binary(kernels.divide, a, b)),
            Op::Unary(function, to, x) => match self.unary_kernel(function) {
                Some(kernel) => (to, Formula::Unary(kernel, self.source(x))),
                None => (to, each(x, x)),
            },
            Op::Binary(function, to, a, b) => match functions::binary_name(function) {
                "min" => (to, binary(kernels.min, a, b)),
                "max" => (to, binary(kernels.max, a, b)),
                "remainder" => (to, Formula::Remainder(function, self.source(a), self.source(b))),
                _ => (to, each(a, b)),
            },
            Op::Predicate(_, to, x) => (to, each(x, x)),
            Op::Compare(_, to, a, b) | Op::Logic(_, to, a, b) | Op::Draw(_, to, a, b) => (to, each(a, b)),
            Op::Count(to, wanted, first) => {
                let (plane, _) = self.planes.place_of(first.into());
                (to, Formula::Count { plane, wanted: self.source(wanted) })
            }
            Op::Time(to) => (to, Formula::Time),
            Op::Coordinate(axis, to) => (to, Formula::Coordinate(axis)),
            Op::Jump(target) => {
                return Instruction::Jump { question: Question::Always, answer: true, target: target as usize };
            }
            Op::IfEqual(test) => return self.jump(op, test, kernels.equal),
            Op::IfLess(test) => return self.jump(op, test, kernels.less),
            Op::IfAtMost(test) => return self.jump(op, test, kernels.at_most),
            Op::IfAtLeast(test) => return self.jump(op, test, kernels.at_least),
            Op::Set(port, value) => {
                self.results.push((port, self.source(value)));
                return Instruction::Nothing;
            }
            Op::Assign(variable, value) => return self.assign(variable, value),
            Op::Fire(delay) => return self.fire(delay),
            Op::SetAndFire(value, delay) => {
                self.results.push((0, self.source(value)));
                return self.fire(delay);
            }
            Op::Undecided | Op::NoRule | Op::Rare(..) => return Instruction::Leave,
        };
        let to = self.row_of(to.into());
        self.translated.rows = self.translated.rows.max(to as usize + 1);
        Instruction::Compute { to, formula, joins }
    }

    fn unary_kernel(&self, function: u8) -> Option<UnaryKernel> {
        match functions::unary_name(function) {
            "abs" => Some(self.kernels.abs),
            "sqrt" => Some(self.kernels.sqrt),
            "trunc" => Some(self.kernels.floor),
            "truncupper" => Some(self.kernels.ceil),
            "round" => Some(self.kernels.round),
            _ => None,
        }
    }

    fn jump(&self, op: Op, Test { a, b, answer, target }: Test, kernel: TestKernel) -> Instruction {
        let question = match self.program.bounds_of(op) {
            Some((register, low, high)) => Question::Within(self.source(register), low, high),
            None => Question::Compare(kernel, self.source(a), self.source(b)),
        };
        Instruction::Jump { question, answer, target: target as usize }
    }

    /// Variables change one after another, so one that is assigned to another is first copied.
    fn assign(&mut self, variable: u16, value: Register) -> Instruction {
        let plane = self.planes.ports as u16 + variable;
        match self.source(value) {
            from @ Source::Plane { .. } => {
                let to = (self.copies.start + usize::from(variable)) as RowId;
                self.assignments.push((plane, Source::Computed(to)));
                Instruction::Compute { to, formula: Formula::Unary(self.kernels.copy, from), joins: false }
            }
            from => {
                self.assignments.push((plane, from));
                Instruction::Nothing
            }
        }
    }

    fn fire(&mut self, delay: Register) -> Instruction {
        let results = std::mem::take(&mut self.results);
        let assignments = std::mem::take(&mut self.assignments);
        let ending = Ending { delay: self.source(delay), results, assignments };
        self.translated.endings.push(ending);
        Instruction::Fire(self.translated.endings.len() - 1)
    }
}
