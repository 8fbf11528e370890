//! What a rule sees.

use super::cell::Geometry;
use imminent_formalism::{Context, Rng, Time};
use std::cell::OnceCell;
use std::fmt::Display;

/// A cell as its rule sees it: the latest published values, never ones that still wait for their delay.
#[derive(Debug)]
pub struct View<'a, 'cx, S> {
    pub(super) geometry: &'a Geometry,
    pub(super) index: usize,
    pub(super) value: &'a S,
    /// By offset, leaving out the zero offset.
    pub(super) heard: &'a [Option<S>],
    pub(super) cx: &'a mut Context<'cx>,
    /// The first offset read that is not in the neighbourhood.
    pub(super) stray: OnceCell<Vec<i32>>,
}

impl<'a, S> View<'a, '_, S> {
    /// The cell's own value.
    pub fn value(&self) -> &'a S {
        self.value
    }

    /// The value at an offset, or `None` past a border that is not wrapped. An offset that is not in the
    /// neighbourhood ends the run with an error.
    pub fn at(&self, offset: &[i32]) -> Option<&'a S> {
        let offsets = &self.geometry.offsets;
        match offsets[1..].binary_search_by(|known| known.as_slice().cmp(offset)) {
            Ok(place) => self.heard[place].as_ref(),
            Err(_) if offsets[0] == offset => Some(self.value),
            Err(_) => {
                self.stray.get_or_init(|| offset.to_vec());
                None
            }
        }
    }

    /// The values of the other cells of the neighbourhood, leaving out those past a border.
    pub fn neighbours(&self) -> impl Iterator<Item = &'a S> + use<'a, S> {
        self.heard.iter().flatten()
    }

    /// The same, each with its offset, in ascending order of offset.
    pub fn with_offsets(&self) -> impl Iterator<Item = (&'a [i32], &'a S)> + use<'a, S> {
        let pairs = self.geometry.offsets[1..].iter().zip(self.heard);
        pairs.filter_map(|(offset, value)| Some((offset.as_slice(), value.as_ref()?)))
    }

    /// The cell's coordinate on an axis; 0 on an axis that the space lacks.
    pub fn coordinate(&self, axis: usize) -> usize {
        self.geometry.coordinate(self.index, axis)
    }

    /// The simulated time.
    pub fn now(&self) -> Time {
        self.cx.now()
    }

    /// The cell's own random numbers.
    pub fn rng(&mut self) -> &mut Rng {
        self.cx.rng()
    }

    /// Ends the run with an error that names the cell, once the rule returns.
    pub fn fail(&mut self, error: impl Display) {
        self.cx.fail(error);
    }
}
