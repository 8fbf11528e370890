//! Moves cells from the planes of some shares straight to those of another, as much of a tile at a time as both allow.

use super::tiles::Tile;
use super::{Cells, Mask, Member, Slot, TILE, lanes};
use std::ops::Range;

/// Cells that lie side by side in one tile of each of two shares.
#[derive(Clone, Copy)]
struct Piece {
    from: Slot,
    to: Slot,
    length: usize,
}

impl Piece {
    fn cells(self) -> Mask {
        Mask::MAX >> (TILE - self.length) << self.from.lane()
    }

    /// Where some of its cells lie in their new tile.
    fn moved(self, cells: Mask) -> Mask {
        cells >> self.from.lane() << self.to.lane()
    }

    fn new_slot(self, lane: usize) -> Slot {
        Slot(self.to.0 + lane - self.from.lane())
    }
}

impl<V: Clone + Default> Cells<V> {
    /// Copies members of this share from `source`, which holds them too. `is_blank` tells the values that a new plane
    /// has already, whose memory then stays untouched.
    pub(super) fn copy_from(&mut self, source: &Cells<V>, members: Range<Member>, is_blank: impl Fn(&V) -> bool) {
        self.latest = self.latest.max(source.latest);
        source.lattice.visit_runs(members, |run| {
            let first = self.lattice.slot_of(run.members.start);
            let is_dense = source.lattice.has_dense_runs() && self.lattice.has_dense_runs();
            let mut slots = run.cells().map(|(_, slot)| slot).zip(self.lattice.along_run(first));
            if !is_dense {
                return slots.for_each(|(from, to)| self.copy_piece(source, Piece { from, to, length: 1 }, &is_blank));
            }
            let Some((mut from, mut to)) = slots.next() else { return };
            let mut left = run.members.len();
            while left > 0 {
                let length = left.min(TILE - from.lane().max(to.lane()));
                self.copy_piece(source, Piece { from, to, length }, &is_blank);
                from.0 += length;
                to.0 += length;
                left -= length;
            }
        });
    }

    fn copy_piece(&mut self, source: &Cells<V>, piece: Piece, is_blank: impl Fn(&V) -> bool) {
        let Piece { from, to, length } = piece;
        for (plane, old) in self.planes.iter_mut().zip(&source.planes) {
            let values = &old[from.0..][..length];
            if !values.iter().all(&is_blank) {
                plane[to.0..][..length].clone_from_slice(values);
            }
        }
        let old = &source.tiles.list[from.tile()];
        let last = &mut self.tiles.list[to.tile()].last;
        old.last.visit(piece.cells(), |cells, stamp| last.set(piece.moved(cells), stamp));
        self.copy_schedule(old, piece);
        if let Some(generators) = source.generators.stored(from.tile()) {
            for lane in lanes(piece.cells()) {
                *self.generator(piece.new_slot(lane)) = generators[lane];
            }
        }
    }

    fn copy_schedule(&mut self, old: &Tile<V>, piece: Piece) {
        let tile = piece.to.tile();
        old.due.visit(piece.cells() & old.scheduled, |cells, due| self.tiles.schedule(tile, piece.moved(cells), due));
        for (port, old_row) in (0..).zip(&old.waiting) {
            let waiting = piece.cells() & old_row.cells;
            if waiting != 0 {
                let row = self.tiles.row_for(tile, port, piece.moved(waiting));
                row[piece.to.lane()..][..piece.length]
                    .clone_from_slice(&old_row.values[piece.from.lane()..][..piece.length]);
            }
        }
        if let Some(queues) = &old.queues {
            for lane in lanes(piece.cells() & old.queued) {
                self.tiles.queue_for(piece.new_slot(lane)).clone_from(&queues[lane]);
            }
        }
    }

    /// Gives each slot of the halo what its cell has published, which `published` finds by member and port.
    pub(super) fn fill_halo(&mut self, past_border: &V, published: impl Fn(Member, u16) -> V) {
        for (tile, slots) in self.halo().into_iter().enumerate() {
            for slot in lanes(slots).map(|lane| Slot::new(tile, lane)) {
                let member = self.lattice.member_at(slot);
                for port in 0..self.tiles.ports() as u16 {
                    let value = member.map_or_else(|| past_border.clone(), |member| published(member, port));
                    self.planes[usize::from(port)][slot.0] = value;
                }
            }
        }
    }
}
