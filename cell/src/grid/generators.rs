//! The cells' random generators. One that has never drawn follows from the seed, and takes no memory.

use super::{Lattice, Mask, Member, Slot, TILE};
use imminent_formalism::Rng;
use imminent_formalism::structure::Streams;

#[derive(Debug)]
pub(crate) struct Generators {
    streams: Streams,
    /// By tile. It is empty until the first draw.
    tiles: Vec<Option<Box<[Rng; TILE]>>>,
}

impl Generators {
    pub(crate) fn new(streams: Streams) -> Generators {
        Generators { streams, tiles: Vec::new() }
    }

    #[inline]
    pub(crate) fn get(&self, slot: Slot, member: Member) -> Rng {
        match self.tiles.get(slot.tile()) {
            Some(Some(generators)) => generators[slot.lane()],
            _ => self.streams.of(member),
        }
    }

    /// Like [`get`](Self::get), for a caller that does not know the member.
    #[inline]
    pub(crate) fn at(&self, lattice: &Lattice, slot: Slot) -> Rng {
        match self.tiles.get(slot.tile()) {
            Some(Some(generators)) => generators[slot.lane()],
            _ => self.streams.of(lattice.member_of(slot)),
        }
    }

    /// The generators of a tile, if any of them has been asked for.
    pub(super) fn stored(&self, tile: usize) -> Option<&[Rng; TILE]> {
        self.tiles.get(tile)?.as_deref()
    }

    /// The generators of a tile, of which the share has the cells in `owned`.
    #[inline]
    pub(crate) fn of_tile(&mut self, lattice: &Lattice, tile: usize, owned: Mask) -> &mut [Rng; TILE] {
        if self.tiles.is_empty() {
            self.tiles = vec![None; lattice.tiles()];
        }
        self.tiles[tile].get_or_insert_with(|| {
            let mut generators = Box::new([Rng::new(0); TILE]);
            lattice.visit_members(tile, owned, |lane, member| generators[lane] = self.streams.of(member));
            generators
        })
    }
}
