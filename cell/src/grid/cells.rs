//! The cells of a share, and the parts of a step that do not depend on their rules.

use super::journal::Journal;
use super::lattice::Spread;
use super::tiles::Tiles;
use super::{Generators, Lattice, Mask, Member, Slot, Storage, TILE, lanes, mask_at};
use imminent_formalism::executor::{Members, Site};
use imminent_formalism::{Rng, Stamp};

/// The cells of one tile that make a transition in a step.
#[derive(Clone, Copy)]
pub(crate) struct Turn {
    pub(crate) now: Stamp,
    pub(crate) tile: usize,
    /// Those that were due.
    pub(crate) imminent: Mask,
    /// Those that have heard a neighbour, or have an input.
    pub(crate) receiving: Mask,
}

impl Turn {
    #[inline]
    pub(crate) fn cells(self) -> Mask {
        self.imminent | self.receiving
    }
}

pub(crate) struct Cells<V> {
    pub(crate) lattice: Lattice,
    /// What the cells have published on each port, and then whatever else the rules keep for each cell.
    pub(crate) planes: Vec<Vec<V>>,
    pub(crate) tiles: Tiles<V>,
    pub(crate) generators: Generators,
    pub(crate) journal: Journal<V>,
    /// Whether the cells have yet to make their first step, in which all are imminent.
    pub(crate) is_fresh: bool,
    /// The latest transition, or the start.
    pub(crate) latest: Stamp,
    /// By tile, or empty: the cells that are heard across a cut or a wrapped border.
    pub(super) edges: Vec<Mask>,
    /// See [`Storage::hears_itself`].
    hears_itself: bool,
    /// From a publisher to the cells that hear it.
    hearers: Spread,
    /// The distances at which a cell hears.
    pub(super) heard_at: Vec<isize>,
    /// The step whose cells have been taken from the agenda and marked, and the tiles that take part in it.
    open: Option<Stamp>,
    pub(super) active: Vec<u32>,
    /// The cells that are imminent in this step but publish nothing, ascending.
    pub(crate) silent: Vec<Slot>,
}

impl<V: Clone + Default> Cells<V> {
    /// Passive cells, whose planes hold the default value.
    pub(super) fn new(lattice: Lattice, site: Site, members: &Members, storage: Storage) -> Cells<V> {
        let heard_at = lattice.distances()[usize::from(!storage.hears_itself)..].to_vec();
        let mut tiles = Tiles::new(lattice.tiles(), storage.port_order);
        for range in members.ranges() {
            lattice.visit_runs(range.clone(), |run| run.visit_tiles(|tile, cells| tiles.list[tile].owned |= cells));
        }
        Cells {
            planes: (0..storage.planes).map(|_| vec![V::default(); lattice.slots()]).collect(),
            generators: Generators::new(site.streams),
            journal: Journal::new(),
            is_fresh: false,
            latest: Stamp::ZERO,
            hearers: Spread::new(heard_at.iter().map(|distance| -distance)),
            heard_at,
            edges: Vec::new(),
            hears_itself: storage.hears_itself,
            open: None,
            active: Vec::new(),
            silent: Vec::new(),
            lattice,
            tiles,
        }
    }

    /// Marks the cells that a slot outside the share could hear.
    pub(super) fn find_edges(&mut self) {
        let tiles = &self.tiles.list;
        let owned_from = |first: Slot| {
            let [low, high] = [0, 1].map(|next| u128::from(tiles[first.tile() + next].owned));
            ((high << TILE | low) >> first.lane()) as Mask
        };
        self.edges = vec![0; tiles.len()];
        for (index, tile) in tiles.iter().enumerate().filter(|(_, tile)| tile.owned != 0) {
            for distance in &self.heard_at {
                self.edges[index] |= tile.owned & !owned_from(Slot::new(index, 0).moved(-distance));
            }
        }
    }

    /// The slots outside the share that its cells read, by tile.
    pub(crate) fn halo(&self) -> Vec<Mask> {
        let mut halo = vec![0; self.tiles.list.len()];
        let read = Spread::new(self.heard_at.iter().copied());
        for (index, tile) in self.tiles.list.iter().enumerate().filter(|(_, tile)| tile.owned != 0) {
            read.visit(index, tile.owned, |other, slots| halo[other] |= slots & !self.tiles.list[other].owned);
        }
        halo
    }

    /// Makes every cell imminent for its first step.
    pub(super) fn start(&mut self, now: Stamp) {
        self.is_fresh = true;
        self.latest = now;
        for index in 0..self.tiles.list.len() {
            let tile = &mut self.tiles.list[index];
            let owned = tile.owned;
            if owned != 0 {
                tile.last.set(owned, now);
                self.tiles.schedule(index, owned, now);
            }
        }
    }

    #[inline]
    pub(crate) fn owns(&self, slot: Slot) -> bool {
        self.tiles.list[slot.tile()].owned & slot.bit() != 0
    }

    #[inline]
    pub(crate) fn value(&self, plane: u16, slot: Slot) -> &V {
        &self.planes[usize::from(plane)][slot.0]
    }

    /// The values of one tile in a plane.
    #[inline]
    pub(crate) fn row(&self, plane: u16, tile: usize) -> &[V; TILE] {
        &self.planes[usize::from(plane)].as_chunks().0[tile]
    }

    /// Changes a value during a step.
    #[inline]
    pub(crate) fn set(&mut self, plane: u16, slot: Slot, value: V) {
        self.journal.save_values(&self.planes, plane, slot.tile(), slot.bit());
        self.planes[usize::from(plane)][slot.0] = value;
    }

    #[inline]
    pub(crate) fn generator(&mut self, slot: Slot) -> &mut Rng {
        let owned = self.tiles.list[slot.tile()].owned;
        &mut self.generators.of_tile(&self.lattice, slot.tile(), owned)[slot.lane()]
    }

    /// Changes a generator during a step.
    #[inline]
    pub(crate) fn set_generator(&mut self, slot: Slot, rng: Rng) {
        let old = std::mem::replace(self.generator(slot), rng);
        self.journal.save_generator(slot, old);
    }

    /// Every value that the share keeps, in use or not.
    pub(crate) fn values_mut(&mut self) -> impl Iterator<Item = &mut V> {
        self.planes.iter_mut().flatten().chain(self.tiles.values_mut()).chain(self.journal.values_mut())
    }

    #[inline]
    pub(super) fn next_step(&mut self) -> Stamp {
        match self.open {
            Some(open) if !self.active.is_empty() => open,
            _ => self.tiles.first_due(),
        }
    }

    /// Marks the cells that are due at `now`, and lists their tiles. No cell is due earlier.
    #[inline]
    pub(super) fn open_step(&mut self, now: Stamp) {
        if self.open == Some(now) {
            return;
        }
        self.close_step();
        self.open = Some(now);
        let Tiles { list, agenda, .. } = &mut self.tiles;
        agenda.take(now, |index, cells| {
            let tile = &mut list[index];
            let due = tile.due.matching(cells & tile.scheduled, now);
            if due != 0 && tile.imminent == 0 {
                self.active.push(index as u32);
            }
            tile.imminent |= due;
        });
    }

    /// Puts the cells of a step that was opened, and not made, back on the agenda.
    #[inline]
    pub(super) fn close_step(&mut self) {
        let Some(stamp) = self.open.take() else { return };
        for index in self.active.drain(..) {
            let cells = std::mem::take(&mut self.tiles.list[index as usize].imminent);
            self.tiles.agenda.add(stamp, index as usize, cells);
        }
    }

    /// Begins the transition half: moves the due results into the planes with `copy`, and marks who hears them.
    #[inline]
    pub(super) fn publish(&mut self, now: Stamp, copy: impl Fn(&mut [V; TILE], &mut [V; TILE], Mask)) {
        if self.journal.is_on {
            self.journal.begin_step(now, self.latest, self.is_fresh);
        }
        let is_heard = self.hears_itself || !self.is_fresh;
        self.is_fresh = false;
        self.open = None;
        self.silent.clear();
        for place in 0..self.active.len() {
            let index = self.active[place] as usize;
            let tile = &mut self.tiles.list[index];
            let mut publishers = tile.imminent;
            self.journal.save_cells(index, tile, publishers);
            tile.unschedule(publishers);
            for (port, row) in (0..).zip(&mut tile.waiting).filter(|(_, row)| row.cells & publishers != 0) {
                self.journal.save_values(&self.planes, port, index, row.cells & publishers);
                let published = &mut self.planes[usize::from(port)].as_chunks_mut().0[index];
                copy(published, &mut row.values, row.cells & publishers);
                row.cells &= !publishers;
            }
            for slot in lanes(publishers & tile.queued).map(|lane| Slot::new(index, lane)) {
                if !self.publish_from_queue(slot, now) {
                    self.silent.push(slot);
                    publishers &= !slot.bit();
                }
            }
            if is_heard {
                self.spread(index, publishers);
                for lane in lanes(publishers & mask_at(&self.edges, index)) {
                    self.repeat_in_halo(Slot::new(index, lane));
                }
            }
        }
        self.silent.sort_unstable();
    }

    /// Says whether anything was due.
    fn publish_from_queue(&mut self, slot: Slot, now: Stamp) -> bool {
        let mut queue = std::mem::take(self.tiles.list[slot.tile()].queue(slot.lane()));
        let due = queue.iter().take_while(|result| result.time <= now.time()).count();
        for result in queue.drain(..due) {
            self.set(result.port, slot, result.value);
        }
        match queue.first() {
            Some(next) => self.tiles.schedule(slot.tile(), slot.bit(), Stamp::at(next.time)),
            None => self.tiles.list[slot.tile()].queued &= !slot.bit(),
        }
        *self.tiles.list[slot.tile()].queue(slot.lane()) = queue;
        due > 0
    }

    /// Publishes a cell's values again wherever the halo of a wrapped space repeats it.
    fn repeat_in_halo(&mut self, slot: Slot) {
        if !self.lattice.is_wrapped() {
            return;
        }
        for copy in self.lattice.copies_of(self.lattice.member_of(slot)).into_iter().filter(|&copy| copy != slot) {
            for port in 0..self.tiles.ports() as u16 {
                self.set(port, copy, self.value(port, slot).clone());
            }
            self.spread(copy.tile(), copy.bit());
        }
    }

    /// Takes a publication from another partition.
    pub(crate) fn hear(&mut self, member: Member, port: u16, value: V) {
        for copy in self.lattice.copies_of(member) {
            self.set(port, copy, value.clone());
            self.spread(copy.tile(), copy.bit());
        }
    }

    /// Marks the cells that hear these publishers.
    #[inline]
    fn spread(&mut self, tile: usize, publishers: Mask) {
        self.hearers.visit(tile, publishers, |index, slots| {
            let Some(tile) = self.tiles.list.get_mut(index) else { return };
            if tile.imminent | tile.receiving == 0 && slots & tile.owned != 0 {
                self.active.push(index as u32);
            }
            tile.receiving |= slots & tile.owned;
        });
    }

    /// Marks a cell that has an input.
    pub(crate) fn wake(&mut self, slot: Slot) {
        let tile = &mut self.tiles.list[slot.tile()];
        if tile.imminent | tile.receiving == 0 {
            self.active.push(slot.tile() as u32);
        }
        tile.receiving |= slot.bit();
    }

    /// Takes the marks from a tile whose rules are about to run.
    #[inline]
    pub(super) fn begin_turn(&mut self, now: Stamp, index: usize) -> Turn {
        let tile = &mut self.tiles.list[index];
        let imminent = std::mem::take(&mut tile.imminent);
        let receiving = std::mem::take(&mut tile.receiving);
        self.journal.save_cells(index, tile, receiving & !imminent);
        tile.last.set(imminent | receiving, now);
        Turn { now, tile: index, imminent, receiving }
    }
}
