//! Runs a [`Program`] for all the cells of a tile at once, each in a lane.
//!
//! All jumps go forward, so one pass over the code serves every lane. A mask holds the lanes that are at the
//! present instruction. A jump parks some at its target, where they join the mask again. Code that no lane
//! reaches is skipped. Whatever is rare, or fails, is left to the scalar machine, which starts that cell anew.

mod kernels;
mod translate;

pub(crate) use kernels::{Kernels, Row};
pub(crate) use translate::{Ending, Planes, Source};

use super::functions;
use super::program::{Address, Op, Program};
use crate::grid::{Lattice, Mask, TILE, lanes};
use imminent_formalism::Rng;
use kernels::Neighbours;
use translate::{Formula, Instruction, LaneProgram, Question, RowId};

/// The tile that the machine runs.
#[derive(Clone, Copy)]
pub(crate) struct Inputs<'a> {
    pub(crate) planes: &'a [Vec<f64>],
    pub(crate) lattice: &'a Lattice,
    pub(crate) tile: usize,
    /// The time, in milliseconds.
    pub(crate) time: f64,
}

/// A row that starts a cache line, so that no vector straddles two.
#[derive(Clone)]
#[repr(align(64))]
struct Aligned(Row);

pub(crate) struct LaneMachine {
    pub(crate) kernels: Kernels,
    program: LaneProgram,
    tolerance: f64,
    rows: Vec<Aligned>,
    /// Holds a result until it is blended into a row.
    scratch: Aligned,
    /// The lanes that wait at each instruction.
    parked: Vec<Mask>,
    next: usize,
    /// The lanes that have not reached the end of a rule, nor been left.
    running: Mask,
    /// The lanes that are left to the scalar machine.
    pub(crate) left: Mask,
    /// A copy of the cells' generators, if the rules draw.
    pub(crate) generators: [Rng; TILE],
}

/// Every row but the one that is being written.
struct Operands<'a> {
    inputs: Inputs<'a>,
    before: &'a [Aligned],
    after: &'a [Aligned],
}

impl<'a> Operands<'a> {
    #[inline(always)]
    fn get(&self, source: Source) -> &'a Row {
        match source {
            Source::Plane { plane, distance } => {
                let first = (self.inputs.tile * TILE).wrapping_add_signed(distance);
                self.inputs.planes[usize::from(plane)][first..].first_chunk().expect("a plane has margins")
            }
            Source::Computed(row) | Source::Constant(row, _) => match self.before.get(row as usize) {
                Some(row) => &row.0,
                None => &self.after[row as usize - self.before.len() - 1].0,
            },
        }
    }
}

impl LaneMachine {
    pub(crate) fn new(program: &Program, planes: Planes<'_>, kernels: Kernels) -> LaneMachine {
        let translated = translate::translate(program, planes, &kernels);
        let mut rows: Vec<Aligned> = program.constants.iter().map(|&constant| Aligned([constant; TILE])).collect();
        rows.resize(translated.rows, Aligned([0.0; TILE]));
        LaneMachine {
            kernels,
            tolerance: program.tolerance,
            rows,
            scratch: Aligned([0.0; TILE]),
            parked: vec![0; translated.code.len()],
            next: 0,
            running: 0,
            left: 0,
            generators: [Rng::new(0); TILE],
            program: translated,
        }
    }

    /// Puts these lanes at the start of a rule section.
    #[inline]
    pub(crate) fn start(&mut self, address: Address, lanes: Mask) {
        self.next = address as usize;
        self.parked[self.next] = lanes;
        self.running = lanes;
        self.left = 0;
    }

    /// Runs until some lanes reach the end of a rule, and returns its index and those lanes.
    pub(crate) fn run(&mut self, inputs: Inputs<'_>) -> Option<(usize, Mask)> {
        let mut here = 0;
        while self.running != 0 {
            let address = self.next;
            self.next += 1;
            here |= std::mem::take(&mut self.parked[address]);
            if here == 0 {
                continue;
            }
            match self.program.code[address] {
                Instruction::Compute { to, formula, joins } => self.compute(inputs, to, formula, joins, here),
                Instruction::Jump { question, answer, target } => {
                    let yes = self.ask(inputs, question);
                    let jumping = here & if answer { yes } else { !yes };
                    self.parked[target] |= jumping;
                    here &= !jumping;
                }
                Instruction::Fire(ending) => {
                    self.running &= !here;
                    return Some((ending, here));
                }
                Instruction::Leave => {
                    self.running &= !here;
                    self.left |= std::mem::take(&mut here);
                }
                Instruction::Nothing => {}
            }
        }
        None
    }

    /// What the rule that [`run`](Self::run) has named does.
    #[inline]
    pub(crate) fn ending(&self, index: usize) -> &Ending {
        &self.program.endings[index]
    }

    /// The values of an operand.
    #[inline]
    pub(crate) fn read<'a>(&'a self, inputs: Inputs<'a>, source: Source) -> &'a Row {
        Operands { inputs, before: &self.rows, after: &[] }.get(source)
    }

    /// The values of an assignment, which never lie in a plane.
    #[inline]
    pub(crate) fn assigned(&self, source: Source) -> &Row {
        match source {
            Source::Computed(row) | Source::Constant(row, _) => &self.rows[row as usize].0,
            Source::Plane { .. } => unreachable!("what is assigned from a plane is copied first"),
        }
    }

    #[inline(always)]
    fn ask(&self, inputs: Inputs<'_>, question: Question) -> Mask {
        match question {
            Question::Always => Mask::MAX,
            Question::Compare(kernel, a, b) => kernel(self.read(inputs, a), self.read(inputs, b), self.tolerance),
            Question::Within(x, low, high) => (self.kernels.within)(self.read(inputs, x), low, high),
        }
    }

    #[inline(always)]
    fn compute(&mut self, inputs: Inputs<'_>, to: RowId, formula: Formula, joins: bool, here: Mask) {
        let (before, rest) = self.rows.split_at_mut(to as usize);
        let (Aligned(row), after) = rest.split_first_mut().expect("every result has a row");
        let operands = Operands { inputs, before, after };
        let result = if joins { &mut self.scratch.0 } else { &mut *row };
        match formula {
            Formula::Copy(from) if joins => return (self.kernels.blend)(row, operands.get(from), here),
            Formula::Copy(from) => *result = *operands.get(from),
            Formula::Unary(kernel, x) => kernel(result, operands.get(x)),
            Formula::Binary(kernel, a, b) => kernel(result, operands.get(a), operands.get(b), self.tolerance),
            Formula::Remainder(function, a, b) => {
                let [a, b] = [a, b].map(|source| operands.get(source));
                let done = (self.kernels.remainder)(result, a, b);
                for lane in lanes(here & !done) {
                    result[lane] = functions::binary(function, a[lane], b[lane]);
                }
            }
            Formula::Count { plane, wanted } => {
                let plane = &inputs.planes[usize::from(plane)];
                let around = Neighbours { plane, first: inputs.tile * TILE, distances: inputs.lattice.distances() };
                match wanted {
                    Source::Constant(_, number) if !number.is_nan() => {
                        (self.kernels.count_within)(result, around, number - self.tolerance, number + self.tolerance);
                    }
                    _ => (self.kernels.count_equal)(result, around, operands.get(wanted), self.tolerance),
                }
            }
            Formula::Time => result.fill(inputs.time),
            Formula::Coordinate(axis) => inputs.lattice.fill_coordinates(inputs.tile, here, axis.into(), result),
            Formula::Each(op, a, b) => {
                let [a, b] = [a, b].map(|source| operands.get(source));
                for lane in lanes(here) {
                    result[lane] = apply(op, a[lane], b[lane], self.tolerance, &mut self.generators[lane]);
                }
            }
        }
        if joins {
            (self.kernels.blend)(row, &self.scratch.0, here);
        }
    }
}

/// An instruction that has no kernel, for one lane.
#[inline]
fn apply(op: Op, a: f64, b: f64, tolerance: f64, rng: &mut Rng) -> f64 {
    match op {
        Op::Unary(function, ..) => functions::unary(function, a),
        Op::Binary(function, ..) => functions::binary(function, a, b),
        Op::Predicate(function, ..) => functions::predicate(function, a),
        Op::Compare(relation, ..) => relation.apply(a, b, tolerance),
        Op::Logic(connective, ..) => connective.apply(a, b),
        Op::Draw(distribution, ..) => distribution.draw(a, b, rng),
        _ => unreachable!("{op:?} has a kernel"),
    }
}
