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
use super::machine::milliseconds;
use super::program::{Address, Op, Program};
use crate::grid::{Lattice, Mask, TILE, is_few, lanes};
use imminent_formalism::{Rng, Time};
use kernels::{Neighbours, Strips};
use translate::{Formula, Instruction, LaneProgram, Question};

/// The tile that the machine runs.
#[derive(Clone, Copy)]
pub(crate) struct Inputs<'a> {
    pub(crate) planes: &'a [Vec<f64>],
    pub(crate) lattice: &'a Lattice,
    pub(crate) tile: usize,
    pub(crate) now: Time,
}

/// A row that starts a cache line, so that no vector straddles two.
#[derive(Clone)]
#[repr(align(64))]
struct Aligned(Row);

pub(crate) struct LaneMachine {
    pub(crate) kernels: Kernels,
    program: LaneProgram,
    tolerance: f64,
    /// Boxed, so that a result takes a row's place without a copy.
    #[allow(clippy::vec_box)]
    rows: Vec<Box<Aligned>>,
    /// Where each result is computed.
    scratch: Box<Aligned>,
    /// The neighbourhood, for counting.
    strips: Vec<Strips>,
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

/// The values of an operand.
#[inline(always)]
fn read<'a>(rows: &'a [Box<Aligned>], inputs: &Inputs<'a>, source: &Source) -> &'a Row {
    match *source {
        Source::Plane { plane, distance } => {
            let first = (inputs.tile * TILE).wrapping_add_signed(distance);
            inputs.planes[usize::from(plane)][first..].first_chunk().expect("a plane has margins")
        }
        Source::Computed(row) | Source::Constant(row, _) => &rows[row as usize].0,
    }
}

impl LaneMachine {
    pub(crate) fn new(program: &Program, planes: Planes<'_>, kernels: Kernels) -> LaneMachine {
        let translated = translate::translate(program, planes, &kernels);
        let filled = |number| Box::new(Aligned([number; TILE]));
        let mut rows: Vec<_> = program.constants.iter().copied().map(filled).collect();
        rows.resize(translated.rows, filled(0.0));
        LaneMachine {
            kernels,
            tolerance: program.tolerance,
            rows,
            scratch: filled(0.0),
            strips: Strips::of(planes.distances),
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
    #[inline(never)]
    pub(crate) fn run(&mut self, inputs: &Inputs<'_>) -> Option<(usize, Mask)> {
        let LaneMachine { kernels, program, rows, scratch, strips, generators, .. } = self;
        let parked = &mut self.parked[..program.code.len()];
        let tolerance = self.tolerance;
        let mut here = 0;
        if self.running == 0 {
            return None;
        }
        for (address, instruction) in program.code.iter().enumerate().skip(self.next) {
            here |= std::mem::take(&mut parked[address]);
            if here == 0 {
                continue;
            }
            match instruction {
                Instruction::Compute { to, formula, joins } => {
                    compute(
                        formula,
                        &mut scratch.0,
                        Operands { rows, inputs, strips, kernels, tolerance },
                        here,
                        generators,
                    );
                    let row = &mut rows[*to as usize];
                    if *joins { (kernels.blend)(&mut row.0, &scratch.0, here) } else { std::mem::swap(row, scratch) }
                }
                Instruction::Join { to, from } => {
                    std::mem::swap(&mut rows[*to as usize], scratch);
                    (kernels.blend)(&mut scratch.0, read(rows, inputs, from), here);
                    std::mem::swap(&mut rows[*to as usize], scratch);
                }
                Instruction::Jump { question, answer, target } => {
                    let yes = match question {
                        Question::Always => Mask::MAX,
                        Question::Compare(kernel, a, b) => {
                            kernel(read(rows, inputs, a), read(rows, inputs, b), tolerance)
                        }
                        Question::Within(x, low, high) => (kernels.within)(read(rows, inputs, x), *low, *high),
                    };
                    let jumping = here & if *answer { yes } else { !yes };
                    parked[*target] |= jumping;
                    here &= !jumping;
                }
                Instruction::Fire(ending) => {
                    self.running &= !here;
                    self.next = address + 1;
                    return Some((*ending, here));
                }
                Instruction::Leave => {
                    self.running &= !here;
                    self.left |= std::mem::take(&mut here);
                    if self.running == 0 {
                        break;
                    }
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
        read(&self.rows, &inputs, &source)
    }

    /// The values of an assignment, which never lie in a plane.
    #[inline]
    pub(crate) fn assigned(&self, source: Source) -> &Row {
        match source {
            Source::Computed(row) | Source::Constant(row, _) => &self.rows[row as usize].0,
            Source::Plane { .. } => unreachable!("what is assigned from a plane is copied first"),
        }
    }
}

/// What a formula may use.
struct Operands<'a> {
    rows: &'a [Box<Aligned>],
    inputs: &'a Inputs<'a>,
    strips: &'a [Strips],
    kernels: &'a Kernels,
    tolerance: f64,
}

/// Computes a formula for at least the lanes that are `here`.
#[inline(always)]
fn compute(formula: &Formula, result: &mut Row, operands: Operands<'_>, here: Mask, generators: &mut [Rng; TILE]) {
    let Operands { rows, inputs, strips, kernels, tolerance } = operands;
    let read = |source| read(rows, inputs, source);
    match formula {
        Formula::Binary(kernel, a, b) => kernel(result, read(a), read(b), tolerance),
        Formula::Unary(kernel, x) => kernel(result, read(x)),
        Formula::Remainder(function, a, b) => {
            let done = (kernels.remainder)(result, read(a), read(b));
            for lane in lanes(here & !done) {
                result[lane] = functions::binary(*function, read(a)[lane], read(b)[lane]);
            }
        }
        Formula::Count { plane, wanted } => {
            let around = Neighbours { plane: &inputs.planes[usize::from(*plane)], first: inputs.tile * TILE, strips };
            match *wanted {
                Source::Constant(_, number) if !number.is_nan() => {
                    (kernels.count_within)(result, around, number - tolerance, number + tolerance);
                }
                // A long list of rules thins out, and would count for all the lanes that have left it.
                _ if is_few(here) => {
                    for lane in lanes(here) {
                        result[lane] = around.count_in_lane(lane, read(wanted)[lane], tolerance);
                    }
                }
                _ => (kernels.count_equal)(result, around, read(wanted), tolerance),
            }
        }
        Formula::Time => result.fill(milliseconds(inputs.now)),
        Formula::Coordinate(axis) => inputs.lattice.fill_coordinates(inputs.tile, here, usize::from(*axis), result),
        Formula::Each(op, a, b) => apply_each(*op, result, [read(a), read(b)], tolerance, here, generators),
    }
}

#[inline(never)]
fn apply_each(op: Op, result: &mut Row, [a, b]: [&Row; 2], tolerance: f64, here: Mask, generators: &mut [Rng; TILE]) {
    for lane in lanes(here) {
        result[lane] = apply(op, a[lane], b[lane], tolerance, &mut generators[lane]);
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
