//! A stamp for each cell of a tile, at the cost of one where they are all alike.

use super::{Mask, TILE, is_few, lanes};
use imminent_formalism::Stamp;

/// Cells that act together share one stamp. Only the others have one of their own.
#[derive(Default)]
pub(crate) struct Stamps {
    sharers: Mask,
    shared: Stamp,
    own: Option<Box<[Stamp; TILE]>>,
}

impl Stamps {
    /// The stamp of a cell that has been given one.
    #[inline]
    pub(crate) fn get(&self, lane: usize) -> Stamp {
        match &self.own {
            Some(own) if self.sharers >> lane & 1 == 0 => own[lane],
            _ => self.shared,
        }
    }

    #[inline(always)]
    pub(crate) fn set(&mut self, cells: Mask, stamp: Stamp) {
        let others = self.sharers & !cells;
        if stamp == self.shared {
            self.sharers |= cells;
        } else if others == 0 {
            self.sharers = cells;
            self.shared = stamp;
        } else if is_few(cells) || cells.count_ones() <= others.count_ones() {
            self.set_own(cells, stamp);
            self.sharers = others;
        } else {
            self.set_own(others, self.shared);
            self.sharers = cells;
            self.shared = stamp;
        }
    }

    #[inline(always)]
    fn set_own(&mut self, cells: Mask, stamp: Stamp) {
        let own = self.own.get_or_insert_with(room_for_each);
        for lane in lanes(cells) {
            own[lane] = stamp;
        }
    }

    /// Notes that the stamps of these cells will not be asked for until they are set again.
    #[inline]
    pub(crate) fn forget(&mut self, cells: Mask) {
        self.sharers &= !cells;
    }

    /// Those of `cells` that have this stamp.
    #[inline]
    pub(crate) fn matching(&self, cells: Mask, stamp: Stamp) -> Mask {
        let mut found = if stamp == self.shared { cells & self.sharers } else { 0 };
        if let Some(own) = &self.own {
            for lane in lanes(cells & !self.sharers) {
                found |= Mask::from(own[lane] == stamp) << lane;
            }
        }
        found
    }

    /// Calls `visit` with groups of `cells` that have one stamp, until it has had them all.
    #[inline]
    pub(crate) fn visit(&self, cells: Mask, mut visit: impl FnMut(Mask, Stamp)) {
        if cells & self.sharers != 0 {
            visit(cells & self.sharers, self.shared);
        }
        for lane in lanes(cells & !self.sharers) {
            visit(1 << lane, self.get(lane));
        }
    }
}

#[cold]
fn room_for_each() -> Box<[Stamp; TILE]> {
    Box::new([Stamp::ZERO; TILE])
}
