//! What a rule sees.

use super::cell::Geometry;
use crate::grid::{Generators, Lattice, Slot};
use imminent_formalism::{Context, Rng, Time};
use std::cell::OnceCell;
use std::fmt::Display;

/// A cell as its rule sees it: the latest published values, never ones that still wait for their delay.
#[derive(Debug)]
pub struct View<'a, 'cx, S> {
    pub(super) geometry: &'a Geometry,
    pub(super) whose: Whose<'a>,
    pub(super) value: &'a S,
    /// The neighbours' values are among these, at `places`: by offset, leaving out the zero offset.
    pub(super) around: &'a [Option<S>],
    pub(super) places: &'a [usize],
    pub(super) cx: &'a mut Context<'cx>,
    /// Whether the rule has asked for its generator, which `cx` then holds.
    pub(super) has_drawn: bool,
    /// Whether it has left a failure in `cx`.
    pub(super) has_failed: bool,
    /// The first offset read that is not in the neighbourhood.
    pub(super) stray: OnceCell<Vec<i32>>,
}

/// Which cell a view is of.
#[derive(Clone, Copy, Debug)]
pub(super) enum Whose<'a> {
    /// That of the object with this index.
    Object(usize),
    /// That of a slot. Most rules never draw, so its generator is fetched only when it is asked for.
    Slot { slot: Slot, lattice: &'a Lattice, generators: &'a Generators },
}

impl<'a, S> View<'a, '_, S> {
    /// Fails if the rule has read outside the neighbourhood.
    #[inline]
    pub(super) fn check_offsets(&mut self) {
        if let Some(offset) = self.stray.get() {
            self.cx.fail(format_args!("the rule read the offset {offset:?}, which is not in the neighbourhood"));
            self.has_failed = true;
        }
    }

    /// The cell's own value.
    pub fn value(&self) -> &'a S {
        self.value
    }

    /// The value at an offset, or `None` past a border that is not wrapped. An offset that is not in the
    /// neighbourhood ends the run with an error.
    pub fn at(&self, offset: &[i32]) -> Option<&'a S> {
        let offsets = &self.geometry.offsets;
        match offsets[1..].binary_search_by(|known| known.as_slice().cmp(offset)) {
            Ok(place) => self.around[self.places[place]].as_ref(),
            Err(_) if offsets[0] == offset => Some(self.value),
            Err(_) => {
                self.stray.get_or_init(|| offset.to_vec());
                None
            }
        }
    }

    /// The values of the other cells of the neighbourhood, leaving out those past a border.
    pub fn neighbours(&self) -> impl Iterator<Item = &'a S> + use<'a, S> {
        let around = self.around;
        self.places.iter().filter_map(move |&place| around[place].as_ref())
    }

    /// The same, each with its offset, in ascending order of offset.
    pub fn with_offsets(&self) -> impl Iterator<Item = (&'a [i32], &'a S)> + use<'a, S> {
        let around = self.around;
        let pairs = self.geometry.offsets[1..].iter().zip(self.places);
        pairs.filter_map(move |(offset, &place)| Some((offset.as_slice(), around[place].as_ref()?)))
    }

    /// The cell's coordinate on an axis; 0 on an axis that the space lacks.
    pub fn coordinate(&self, axis: usize) -> usize {
        match self.whose {
            Whose::Object(index) => self.geometry.coordinate(index, axis),
            Whose::Slot { slot, lattice, .. } => lattice.coordinate_of(slot, axis),
        }
    }

    /// The simulated time.
    pub fn now(&self) -> Time {
        self.cx.now()
    }

    /// The cell's own random numbers.
    pub fn rng(&mut self) -> &mut Rng {
        if let (Whose::Slot { slot, lattice, generators }, false) = (self.whose, self.has_drawn) {
            *self.cx.rng() = generators.at(lattice, slot);
        }
        self.has_drawn = true;
        self.cx.rng()
    }

    /// Ends the run with an error that names the cell, once the rule returns.
    pub fn fail(&mut self, error: impl Display) {
        self.cx.fail(error);
        self.has_failed = true;
    }
}
