//! Consecutive cells in a form that does not depend on how planes are laid out or divided.
//!
//! Checkpoints hold blocks, and cells move between partitions in them. A block has no cell's view of its
//! neighbours, since that is what they have published. Files hold these types: no field here may change, move or go.

mod read;
mod write;

use super::PlaneRules;
use super::object::Links;
use crate::grid::{GridMaker, GridShare, Member};
use crate::space::{Delay, Paged};
use crate::value::{Tuple, Tuples, UNDEFINED};
use imminent_formalism::executor::{BlockFormat, BlockReader, Members, Share, Site};
use imminent_formalism::{Rng, Stamp};
use read::Reader;
use serde::{Deserialize, Serialize};
use std::any::Any;
use std::ops::Range;

/// A cell's place in its block.
type Index = u32;

#[derive(Default, Serialize, Deserialize)]
struct Block {
    /// Whether the cells have yet to make their first step.
    is_fresh: bool,
    /// Every cell's value on each port, then of each variable, and last its quantum if there is one.
    planes: Vec<Vec<Number>>,
    /// The last transitions: how many cells in a row have each stamp.
    last: Vec<(u32, Stamp)>,
    /// The cells that have a next step, ascending.
    scheduled: Vec<Scheduled>,
    /// Their results, cell by cell in the order of publication. An inertial cell has none, or one for each port.
    results: Vec<Waiting>,
    /// The generators that have drawn.
    generators: Vec<(Index, Rng)>,
    /// The cells that have had an input or have a `send` to make, or that have warned, ascending.
    rare: Vec<(Index, Links, bool)>,
}

#[derive(Serialize, Deserialize)]
enum Number {
    Zero,
    Undefined,
    Whole(u32),
    Real(f64),
    Tuple(Tuple),
}

#[derive(Serialize, Deserialize)]
struct Scheduled {
    /// How many passive cells lie between the one before and this.
    gap: u32,
    /// `None` if it is that of the one before.
    next: Option<Stamp>,
    /// How many of the block's results are its own.
    results: u32,
}

#[derive(Serialize, Deserialize)]
struct Waiting {
    /// The ticks from the cell's next step to the publication.
    later: u64,
    port: u16,
    value: Number,
}

impl Number {
    #[inline]
    fn of(packed: f64, tuples: &Tuples) -> Number {
        let whole = packed as u32;
        if f64::from(whole).to_bits() == packed.to_bits() {
            if whole == 0 { Number::Zero } else { Number::Whole(whole) }
        } else if packed.is_nan() {
            tuples.get(packed).map_or(Number::Undefined, |tuple| Number::Tuple(tuple.clone()))
        } else {
            Number::Real(packed)
        }
    }

    #[inline]
    fn pack(&self, tuples: &mut Tuples) -> f64 {
        match *self {
            Number::Zero => 0.0,
            Number::Whole(whole) => whole.into(),
            Number::Real(number) if !number.is_nan() => number,
            Number::Real(_) | Number::Undefined => UNDEFINED,
            Number::Tuple(ref tuple) => tuples.add(tuple.clone()),
        }
    }
}

impl BlockFormat for GridMaker<PlaneRules> {
    fn describe_start(&self, add: &mut dyn FnMut(&[u8])) {
        let space = &*self.space;
        let initial = &space.initial;
        let layout = (space.delay == Delay::Inertial, space.ports.len(), space.quantum.map(|quantum| quantum.size));
        add(&encode(&(layout, &initial.tuples, &initial.variables)));
        describe_pages(&initial.values, f64::to_le_bytes, add);
        describe_pages(&initial.variable_rows, u32::to_le_bytes, add);
    }

    fn write(&self, shares: &[&dyn Share], members: Range<Member>) -> Vec<u8> {
        let own = shares.iter().map(|&share| (share as &dyn Any).downcast_ref().expect("a maker gets its own shares"));
        encode(&Block::of(own, members))
    }

    fn reader(&self, site: Site, members: Members, frontier: Stamp) -> Box<dyn BlockReader> {
        Box::new(Reader::new(self, site, members, Some(frontier)))
    }
}

fn encode(value: &impl Serialize) -> Vec<u8> {
    postcard::to_extend(value, Vec::new()).expect("numbers and lists can be encoded")
}

/// Passes `add` the usual value, and each page that has any other.
fn describe_pages<T: Copy, const N: usize>(
    values: &Paged<T>,
    bytes_of: impl Fn(T) -> [u8; N],
    add: &mut dyn FnMut(&[u8]),
) {
    let usual = bytes_of(values.usual());
    add(&usual);
    for (first, page) in values.pages() {
        let page: Vec<[u8; N]> = page.iter().map(|&value| bytes_of(value)).collect();
        if page.iter().any(|value| *value != usual) {
            add(&(first as u64).to_le_bytes());
            add(page.as_flattened());
        }
    }
}

/// Deals the cells of a whole space into one share for each of `groups`.
pub(super) fn regroup(
    maker: &GridMaker<PlaneRules>,
    all: &[GridShare<PlaneRules>],
    groups: &[Members],
) -> Vec<Box<dyn Share>> {
    let block_cells = maker.tuning.block_cells();
    let site = all[0].site;
    if all[0].cells.is_fresh {
        // Starting afresh touches only the memory that differs from zero.
        let start = |members: &Members| maker.start_unchecked(site, members.clone(), all[0].cells.latest.time());
        return groups.iter().map(|members| start(members).expect("CD++ cells cannot fail to start")).collect();
    }
    let mut readers: Vec<_> = groups.iter().map(|members| Reader::new(maker, site, members.clone(), None)).collect();
    let count = maker.space.grid.cell_count() as Member;
    for first in (0..count).step_by(block_cells as usize) {
        let members = first..count.min(first + block_cells);
        let block = Block::of(all.iter(), members.clone());
        for reader in &mut readers {
            reader.take(members.clone(), &block).expect("a block that has just been made fits its space");
        }
    }
    readers.into_iter().map(|reader| Box::new(reader).finish()).collect()
}
