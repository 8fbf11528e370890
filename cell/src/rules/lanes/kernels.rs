//! The loops over a tile's lanes, compiled once for each instruction set.
//!
//! They are plain Rust that the compiler vectorises. Each does to every lane exactly what the scalar
//! machine does, in the same order and with no fused multiplication, so the bits are the same. The one
//! licence is that arithmetic may give any NaN for `?`. No rule can tell, and [`Kernels::store`] mends it.

use crate::grid::{InstructionSet, Mask, TILE};
use crate::rules::machine;
use crate::rules::operators::{Relation, equal, truth};
use crate::value::{Tuples, UNDEFINED};

/// A value for each cell of a tile.
pub(crate) type Row = [f64; TILE];

pub(super) type UnaryKernel = fn(&mut Row, &Row);
/// The last argument is the tolerance.
pub(super) type BinaryKernel = fn(&mut Row, &Row, &Row, f64);
pub(super) type TestKernel = fn(&Row, &Row, f64) -> Mask;

/// The most neighbours in a strip.
const STRIP: usize = 5;

/// Strips of neighbours that lie side by side in a plane, all of one length. Cells that lie side by side share
/// most of each strip, so a count tests each value once for a strip, and not once for a neighbour.
pub(super) struct Strips {
    length: usize,
    /// The distance to the first neighbour of each.
    starts: Vec<isize>,
}

impl Strips {
    pub(super) fn of(distances: &[isize]) -> Vec<Strips> {
        let mut distances = distances.to_vec();
        distances.sort_unstable();
        let mut all: Vec<Strips> = (1..=STRIP).map(|length| Strips { length, starts: Vec::new() }).collect();
        for strip in distances.chunk_by(|a, b| a + 1 == *b).flat_map(|adjacent| adjacent.chunks(STRIP)) {
            all[strip.len() - 1].starts.push(strip[0]);
        }
        all.retain(|strips| !strips.starts.is_empty());
        all
    }
}

/// The values around a tile: a plane, the tile's first slot, and the neighbourhood.
#[derive(Clone, Copy)]
pub(super) struct Neighbours<'a> {
    pub(super) plane: &'a [f64],
    pub(super) first: usize,
    pub(super) strips: &'a [Strips],
}

impl<'a> Neighbours<'a> {
    #[inline(always)]
    fn from<const N: usize>(self, distance: isize) -> &'a [f64; N] {
        self.plane[self.first.wrapping_add_signed(distance)..].first_chunk().expect("a plane has margins")
    }

    /// How many neighbours of one cell equal `wanted`.
    pub(super) fn count_in_lane(self, lane: usize, wanted: f64, tolerance: f64) -> f64 {
        let mut found = 0.0;
        for strips in self.strips {
            for &start in &strips.starts {
                let values = &self.plane[(self.first + lane).wrapping_add_signed(start)..][..strips.length];
                found += machine::count(values, wanted, tolerance);
            }
        }
        found
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Kernels {
    pub(super) add: BinaryKernel,
    pub(super) subtract: BinaryKernel,
    pub(super) multiply: BinaryKernel,
    pub(super) divide: BinaryKernel,
    pub(super) min: BinaryKernel,
    pub(super) max: BinaryKernel,
    pub(super) copy: UnaryKernel,
    pub(super) abs: UnaryKernel,
    pub(super) sqrt: UnaryKernel,
    pub(super) floor: UnaryKernel,
    pub(super) ceil: UnaryKernel,
    pub(super) round: UnaryKernel,
    /// Returns the lanes that it got right: those of small whole numbers.
    pub(super) remainder: fn(&mut Row, &Row, &Row) -> Mask,
    /// How many neighbours lie between two bounds.
    pub(super) count_within: fn(&mut Row, Neighbours<'_>, f64, f64),
    /// How many neighbours equal a value that differs by lane.
    pub(super) count_equal: fn(&mut Row, Neighbours<'_>, &Row, f64),
    pub(crate) equal: TestKernel,
    pub(super) less: TestKernel,
    pub(super) at_most: TestKernel,
    pub(super) at_least: TestKernel,
    /// The lanes between two bounds, both included.
    pub(crate) within: fn(&Row, f64, f64) -> Mask,
    pub(crate) tuples: fn(&Row) -> Mask,
    /// Copies some lanes.
    pub(crate) blend: fn(&mut Row, &Row, Mask),
    /// Copies some lanes of a result, with the one NaN that stands for `?`.
    pub(crate) store: fn(&mut Row, &Row, Mask),
}

/// Closures take on the instruction set of the function that they are written in.
macro_rules! kernels {
    () => {
        Kernels {
            add: |to, a, b, _| zip(to, a, b, |a, b| finite(a + b)),
            subtract: |to, a, b, _| zip(to, a, b, |a, b| finite(a - b)),
            multiply: |to, a, b, _| zip(to, a, b, |a, b| finite(a * b)),
            divide: |to, a, b, tolerance| zip(to, a, b, |a, b| undefined_if(b.abs() <= tolerance, finite(a / b))),
            min: |to, a, b, _| zip(to, a, b, |a, b| undefined_if(b.is_nan(), if b < a { b } else { a })),
            max: |to, a, b, _| zip(to, a, b, |a, b| undefined_if(b.is_nan(), if b > a { b } else { a })),
            copy: |to, x| zip(to, x, x, |x, _| x),
            abs: |to, x| zip(to, x, x, |x, _| x.abs()),
            sqrt: |to, x| zip(to, x, x, |x, _| x.sqrt()),
            floor: |to, x| zip(to, x, x, |x, _| x.floor()),
            ceil: |to, x| zip(to, x, x, |x, _| x.ceil()),
            round: |to, x| zip(to, x, x, |x, _| x.round_ties_even()),
            remainder: |to, a, b| {
                zip(to, a, b, |a, b| (a - (a / b).trunc() * b).copysign(a));
                test(a, b, |a, b| is_small_and_whole(a) & is_small_and_whole(b) & (b >= 1.0))
            },
            count_within: |to, around, low, high| count_within(to, around, low, high),
            count_equal: |to, around, wanted, tolerance| count_equal(to, around, wanted, tolerance),
            equal: |a, b, tolerance| test(a, b, |a, b| equal(a, b, tolerance)),
            less: |a, b, _| test(a, b, |a, b| a < b),
            at_most: |a, b, tolerance| test(a, b, |a, b| Relation::AtMost.holds(a, b, tolerance)),
            at_least: |a, b, tolerance| test(a, b, |a, b| Relation::AtLeast.holds(a, b, tolerance)),
            within: |x, low, high| test(x, x, |x, _| (low <= x) & (x <= high)),
            tuples: |x| test(x, x, |x, _| Tuples::is_tuple(x)),
            blend: |to, from, lanes| blend(to, from, lanes, |x| x),
            store: |to, from, lanes| blend(to, from, lanes, |x| if x.is_nan() { UNDEFINED } else { x }),
        }
    };
}

impl Kernels {
    /// The kernels for `instructions`, or the portable ones if this machine lacks those.
    #[allow(unsafe_code)]
    pub(crate) fn new(instructions: InstructionSet) -> Kernels {
        match instructions {
            #[cfg(target_arch = "x86_64")]
            // SAFETY: The guard has just found the features that the function is compiled for.
            InstructionSet::Avx2 if instructions.is_available() => unsafe { avx2() },
            #[cfg(target_arch = "x86_64")]
            // SAFETY: As above.
            InstructionSet::Avx512 if instructions.is_available() => unsafe { avx512() },
            _ => kernels!(),
        }
    }
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2")]
fn avx2() -> Kernels {
    kernels!()
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx512f,avx512dq,avx512vl")]
fn avx512() -> Kernels {
    kernels!()
}

/// Each lane's bit. Looking it up lets a vector of comparisons become a mask with one `and` and one `or`.
const BITS: [Mask; TILE] = {
    let mut bits = [0; TILE];
    let mut lane = 0;
    while lane < TILE {
        bits[lane] = 1 << lane;
        lane += 1;
    }
    bits
};

#[inline(always)]
fn zip(to: &mut Row, a: &Row, b: &Row, function: impl Fn(f64, f64) -> f64) {
    for lane in 0..TILE {
        to[lane] = function(a[lane], b[lane]);
    }
}

#[inline(always)]
fn test(a: &Row, b: &Row, holds: impl Fn(f64, f64) -> bool) -> Mask {
    let mut lanes = 0;
    for lane in 0..TILE {
        lanes |= BITS[lane] & Mask::from(holds(a[lane], b[lane])).wrapping_neg();
    }
    lanes
}

/// Four bits of a mask as four whole words. Were they computed, the compiler would see a choice in the blend, and
/// use masked stores, which some processors take ten times as long over.
static SPREAD: [[u64; 4]; 16] = {
    let mut spread = [[0; 4]; 16];
    let mut index = 0;
    while index < 16 * 4 {
        spread[index / 4][index % 4] = ((index as u64 / 4) >> (index % 4) & 1).wrapping_neg();
        index += 1;
    }
    spread
};

#[inline(always)]
fn blend(to: &mut Row, from: &Row, lanes: Mask, function: impl Fn(f64) -> f64) {
    if lanes == Mask::MAX {
        return zip(to, from, from, |x, _| function(x));
    }
    for four in 0..TILE / 4 {
        let taken = &SPREAD[(lanes >> (4 * four) & 15) as usize];
        for (lane, taken) in (4 * four..).zip(taken) {
            to[lane] = f64::from_bits(to[lane].to_bits() & !taken | function(from[lane]).to_bits() & taken);
        }
    }
}

#[inline(always)]
fn count_within(to: &mut Row, around: Neighbours<'_>, low: f64, high: f64) {
    const WIDTH: usize = TILE + STRIP - 1;
    let mut totals = [0.0; TILE];
    for strips in around.strips {
        let mut columns = [0.0; WIDTH];
        for &start in &strips.starts {
            let values = around.from::<WIDTH>(start);
            for lane in 0..WIDTH {
                columns[lane] += truth((low <= values[lane]) & (values[lane] <= high));
            }
        }
        for shifted in columns.windows(TILE).take(strips.length) {
            for lane in 0..TILE {
                totals[lane] += shifted[lane];
            }
        }
    }
    *to = totals;
}

#[inline(always)]
fn count_equal(to: &mut Row, around: Neighbours<'_>, wanted: &Row, tolerance: f64) {
    *to = [0.0; TILE];
    for strips in around.strips {
        for distance in strips.starts.iter().flat_map(|&start| start..start + strips.length as isize) {
            let values = around.from::<TILE>(distance);
            for lane in 0..TILE {
                to[lane] += truth(equal(values[lane], wanted[lane], tolerance));
            }
        }
    }
}

/// The largest finite floats for the infinities.
#[inline(always)]
fn finite(x: f64) -> f64 {
    x.clamp(f64::MIN, f64::MAX)
}

#[inline(always)]
fn undefined_if(condition: bool, x: f64) -> f64 {
    f64::from_bits(x.to_bits() | Mask::from(condition).wrapping_neg())
}

/// Below 2^31, a quotient that is not whole is too far from a whole number to round to one.
#[inline(always)]
fn is_small_and_whole(x: f64) -> bool {
    (x.abs() <= f64::from(i32::MAX)) & (x.trunc() == x)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::rules::ast::Function;
    use crate::rules::functions;
    use crate::rules::operators::Arithmetic;

    const TOLERANCE: f64 = 1e-8;
    const AWKWARD: [f64; 16] = [
        0.0,
        -0.0,
        1.0,
        -1.0,
        2.5,
        -3.5,
        7.0,
        -21.0,
        1e-8,
        1.000_000_005,
        2_147_483_647.0,
        4e9,
        5e-324,
        f64::MAX,
        f64::MIN,
        UNDEFINED,
    ];

    /// Calls `check` with each instruction set's kernels, and rows that hold every pair of awkward numbers.
    fn for_all_pairs(check: impl Fn(&Kernels, &Row, &Row)) {
        for instructions in InstructionSet::available() {
            for part in 0..AWKWARD.len() * AWKWARD.len() / TILE {
                let a = std::array::from_fn(|lane| AWKWARD[(part * TILE + lane) / AWKWARD.len()]);
                let b = std::array::from_fn(|lane| AWKWARD[lane % AWKWARD.len()]);
                check(&Kernels::new(instructions), &a, &b);
            }
        }
    }

    fn call(name: &str, a: f64, b: f64) -> f64 {
        match functions::function(name) {
            Some((Function::Unary(index), _)) => functions::unary(index, a),
            Some((Function::Binary(index), _)) => functions::binary(index, a, b),
            other => panic!("{name} is {other:?}"),
        }
    }

    #[test]
    fn values_are_those_of_the_scalar_machine_to_the_bit() {
        for_all_pairs(|kernels, a, b| {
            let check = |row: &Row, lanes: Mask, scalar: &dyn Fn(f64, f64) -> f64| {
                let mut stored = [0.0; TILE];
                (kernels.store)(&mut stored, row, lanes);
                for lane in crate::grid::lanes(lanes) {
                    assert_eq!(stored[lane].to_bits(), scalar(a[lane], b[lane]).to_bits(), "{} {}", a[lane], b[lane]);
                }
            };
            let mut row = [0.0; TILE];
            let operators = [Arithmetic::Add, Arithmetic::Subtract, Arithmetic::Multiply, Arithmetic::Divide];
            for (kernel, operator) in
                [kernels.add, kernels.subtract, kernels.multiply, kernels.divide].iter().zip(operators)
            {
                kernel(&mut row, a, b, TOLERANCE);
                check(&row, Mask::MAX, &|a, b| operator.apply(a, b, TOLERANCE));
            }
            for (kernel, name) in [(kernels.min, "min"), (kernels.max, "max")] {
                kernel(&mut row, a, b, TOLERANCE);
                check(&row, Mask::MAX, &|a, b| call(name, a, b));
            }
            let unary = [kernels.abs, kernels.sqrt, kernels.floor, kernels.ceil, kernels.round];
            for (kernel, name) in unary.iter().zip(["abs", "sqrt", "trunc", "truncupper", "round"]) {
                kernel(&mut row, a);
                check(&row, Mask::MAX, &|a, b| call(name, a, b));
            }
            let done = (kernels.remainder)(&mut row, a, b);
            check(&row, done, &|a, b| call("remainder", a, b));
        });
    }

    #[test]
    fn comparisons_are_those_of_the_scalar_machine() {
        for_all_pairs(|kernels, a, b| {
            let relations = [Relation::Equal, Relation::Less, Relation::AtMost, Relation::AtLeast];
            for (kernel, relation) in
                [kernels.equal, kernels.less, kernels.at_most, kernels.at_least].iter().zip(relations)
            {
                let holding = (0..TILE).filter(|&lane| relation.holds(a[lane], b[lane], TOLERANCE));
                assert_eq!(kernel(a, b, TOLERANCE), holding.map(|lane| 1 << lane).sum::<Mask>(), "{relation:?}");
            }
        });
    }
}
