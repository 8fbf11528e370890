//! The grid executor: a cell space as planes of values, with no object or message for each cell.
//!
//! Links between neighbours have no delay. So after every step, a cell's copy of its neighbourhood equals what
//! its neighbours have published, and one plane for each port can stand for all the copies. A plane is cut into
//! *tiles* of 64 *slots*, and a set of a tile's cells is one word, a [`Mask`]. A step is:
//!
//! 1. Take the cells that are due from the [`agenda`]. Their values go to other partitions in batches.
//! 2. Write the due values, and those that have arrived, into the planes.
//! 3. Shift the publishers' masks by each offset. That gives the cells that hear something.
//! 4. Run the rules of the cells that are due or have heard, tile by tile. The two masks tell internal, external
//!    and confluent transitions apart, and counting their bits counts them.
//!
//! This module does all that CD++ spaces and typed grids have in common. Each brings its own [`Rules`].

mod agenda;
mod cells;
mod generators;
mod journal;
mod lattice;
mod mail;
mod maker;
pub(crate) mod memory;
mod share;
mod stamps;
mod tiles;
mod transfer;
mod tuning;

pub(crate) use cells::{Cells, Turn};
pub(crate) use generators::Generators;
pub(crate) use lattice::{Lattice, Shape};
pub(crate) use mail::Batch;
pub(crate) use maker::GridMaker;
pub(crate) use share::{GridShare, Input, Remarks, Rules, Storage};
pub(crate) use tiles::{Queued, Tiles};
pub use tuning::{InstructionSet, Tuning};

use imminent_formalism::executor::Members;
use std::ops::Range;

/// The slots in a tile.
pub(crate) const TILE: usize = Mask::BITS as usize;

/// Some cells of one tile, a bit for each. A cell's place in its tile is its *lane*.
pub(crate) type Mask = u64;

/// A cell's index in its space, with the last coordinate running fastest.
pub(crate) type Member = u32;

/// A place in a plane.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Slot(pub(crate) usize);

impl Slot {
    #[inline]
    pub(crate) fn new(tile: usize, lane: usize) -> Slot {
        Slot(tile * TILE + lane)
    }

    #[inline]
    pub(crate) fn tile(self) -> usize {
        self.0 / TILE
    }

    #[inline]
    pub(crate) fn lane(self) -> usize {
        self.0 % TILE
    }

    #[inline]
    pub(crate) fn bit(self) -> Mask {
        1 << self.lane()
    }

    #[inline]
    pub(crate) fn moved(self, distance: isize) -> Slot {
        Slot(self.0.wrapping_add_signed(distance))
    }
}

/// The lanes in a mask, ascending.
#[inline]
pub(crate) fn lanes(mut mask: Mask) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lane = (mask != 0).then(|| mask.trailing_zeros() as usize % TILE)?;
        mask &= mask - 1;
        Some(lane)
    })
}

/// The parts of `range` that are among `members`.
pub(crate) fn overlaps(members: &Members, range: &Range<Member>) -> impl Iterator<Item = Range<Member>> {
    let all = members.ranges();
    let from_first = all[all.partition_point(|own| own.end <= range.start)..].iter();
    from_first.take_while(|own| own.start < range.end).map(|own| own.start.max(range.start)..own.end.min(range.end))
}

/// The mask of a tile, from a list that is empty while all its masks are.
#[inline]
pub(crate) fn mask_at(masks: &[Mask], tile: usize) -> Mask {
    masks.get(tile).copied().unwrap_or(0)
}

/// Whether a mask has at most three cells. That is quicker to tell than their number.
#[inline]
pub(crate) fn is_few(mask: Mask) -> bool {
    let without_first = |mask: Mask| mask & mask.wrapping_sub(1);
    without_first(without_first(without_first(mask))) == 0
}

/// The number of cells in a mask. Without an instruction for it, the masks of a thin front are worth a shortcut.
#[inline]
pub(crate) fn size_of_mask(mask: Mask) -> u64 {
    if mask & mask.wrapping_sub(1) == 0 { u64::from(mask != 0) } else { mask.count_ones().into() }
}
