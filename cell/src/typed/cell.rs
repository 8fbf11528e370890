//! The cell as an atomic model.

use super::tile::TileRule;
use super::view::Whose;
use super::{Delay, State, View};
use crate::grid::Batch;
use imminent_formalism::{Atomic, Bag, Codecs, Context, In, Interface, Out, Outputs, Payload, Persist, Ports, Time};
use serde::Serialize;
use serde::de::DeserializeOwned;
use smallvec::{SmallVec, smallvec};
use std::cell::OnceCell;
use std::fmt::{self, Debug};
use std::sync::Arc;

#[derive(Debug)]
pub(super) struct Geometry {
    pub(super) shape: Vec<usize>,
    /// The zero offset, then the others in ascending order.
    pub(super) offsets: Vec<Vec<i32>>,
    /// The index of each of those others in a cell's `heard`.
    pub(super) places: Vec<usize>,
}

impl Geometry {
    pub(super) fn coordinate(&self, index: usize, axis: usize) -> usize {
        let Some((size, faster)) = self.shape.get(axis..).and_then(<[usize]>::split_first) else { return 0 };
        index / faster.iter().product::<usize>() % size
    }

    pub(super) fn coordinates(&self, index: usize) -> SmallVec<[usize; 4]> {
        (0..self.shape.len()).map(|axis| self.coordinate(index, axis)).collect()
    }
}

type Initial<S> = Box<dyn Fn(&[usize]) -> S + Send + Sync>;

/// What the cells of a space have in common.
pub(super) struct Shared<S> {
    pub(super) geometry: Geometry,
    pub(super) wrapped: bool,
    pub(super) initial: Initial<S>,
    pub(super) rule: Box<dyn TileRule<S>>,
    pub(super) delay: Delay,
    pub(super) input_delay: Time,
    pub(super) lookahead: Time,
}

/// One cell of a [`Grid`](super::Grid).
#[derive(Clone)]
pub struct Cell<S> {
    pub(super) shared: Arc<Shared<S>>,
    pub(super) index: usize,
    /// The time of the last transition.
    pub(super) now: Time,
    pub(super) value: S,
    /// By offset, leaving out the zero offset. The common neighbourhoods lie inline, so that Time Warp
    /// saves a cell without allocating.
    pub(super) heard: SmallVec<[Option<S>; 8]>,
    /// What is still to be published, and when, the latest first. An inertial cell has one at most.
    pub(super) waiting: SmallVec<[(Time, S); 2]>,
}

impl<S: State> Cell<S> {
    pub(super) const NEIGHBOUR: In<Self, S> = In::new(0);
    /// Sets the cell's value after the grid's [`input_delay`](super::Grid::input_delay). In a step with
    /// such input the rule does not run, and the first value counts.
    pub const SET: In<Self, S> = In::new(1);
    /// Carries every publication, the one at time 0 included.
    pub const OUT: Out<Self, S> = Out::new(0);

    pub(super) fn new(shared: Arc<Shared<S>>, index: usize) -> Cell<S> {
        let value = (shared.initial)(&shared.geometry.coordinates(index));
        let heard = smallvec![None; shared.geometry.offsets.len() - 1];
        Cell { shared, index, now: Time::ZERO, value, heard, waiting: SmallVec::new() }
    }

    /// The value that it last published.
    pub fn value(&self) -> &S {
        &self.value
    }

    /// What a model with such cells needs for checkpoints and MPI.
    pub fn codecs() -> Codecs
    where
        S: Serialize + DeserializeOwned,
    {
        Codecs::new().with::<S>().with_persistent::<Self>().with::<Batch<S>>()
    }

    fn due(&self) -> Time {
        self.waiting.last().map_or(Time::INFINITY, |(due, _)| *due)
    }

    fn evaluate(&self, cx: &mut Context<'_>) -> Option<(S, Time)> {
        let geometry = &self.shared.geometry;
        let mut view = View {
            geometry,
            whose: Whose::Object(self.index),
            value: &self.value,
            around: &self.heard,
            places: &geometry.places,
            cx,
            has_drawn: false,
            has_failed: false,
            stray: OnceCell::new(),
        };
        let result = self.shared.rule.next(&mut view);
        view.check_offsets();
        result
    }

    fn schedule(&mut self, value: S, due: Time) {
        let inertial = self.shared.delay == Delay::Inertial;
        let pending = self.waiting.last().filter(|_| inertial).map(|(_, pending)| pending);
        if value == *pending.unwrap_or(&self.value) {
            return;
        }
        if inertial {
            self.waiting.clear();
        }
        if due.is_finite() {
            self.waiting.insert(self.waiting.partition_point(|(other, _)| *other > due), (due, value));
        }
    }
}

impl<S: State> Interface for Cell<S> {
    fn ports(&self) -> Ports {
        Ports::new().input::<S>("neighbour").input::<S>("set").output::<S>("out")
    }
}

impl<S: State> Atomic for Cell<S> {
    fn start(&mut self, cx: &mut Context<'_>) {
        self.now = cx.now();
        self.waiting.push((self.now, self.value.clone()));
    }

    fn time_advance(&self) -> Time {
        self.due() - self.now
    }

    fn output(&self, out: &mut Outputs<'_, Self>) {
        for (_, value) in self.waiting.iter().rev().take_while(|(due, _)| *due == self.due()) {
            out.send(Self::OUT, value.clone());
        }
    }

    fn internal(&mut self, cx: &mut Context<'_>) {
        self.now = cx.now();
        while self.due() == self.now {
            self.waiting.pop();
        }
    }

    fn external(&mut self, _elapsed: Time, bag: Bag<'_, Self>, cx: &mut Context<'_>) {
        self.now = cx.now();
        for (offset, value) in bag.with_offsets(Self::NEIGHBOUR) {
            match offset.checked_sub(1) {
                Some(other) => self.heard[other] = Some(value.clone()),
                None => self.value.clone_from(value),
            }
        }
        let input = bag.on(Self::SET).next().map(|value| (value.clone(), self.shared.input_delay));
        let Some((value, delay)) = input.or_else(|| self.evaluate(cx)) else { return };
        match self.now.checked_add(delay) {
            Some(due) => self.schedule(value, due),
            None => cx.fail(format_args!("the delay {delay} overflows time")),
        }
    }

    fn lookahead(&self) -> Time {
        self.shared.lookahead
    }

    fn report(&self) -> Payload {
        Payload::new(self.value.clone())
    }

    fn heap_bytes(&self) -> usize {
        let heard = if self.heard.spilled() { size_of_val(self.heard.as_slice()) } else { 0 };
        heard + if self.waiting.spilled() { size_of_val(self.waiting.as_slice()) } else { 0 }
    }
}

impl<S: State + Serialize + DeserializeOwned> Persist for Cell<S> {
    type Saved = (Time, S, Vec<Option<S>>, Vec<(Time, S)>);

    fn save(&self) -> Self::Saved {
        (self.now, self.value.clone(), self.heard.to_vec(), self.waiting.to_vec())
    }

    fn restore(&mut self, (now, value, heard, waiting): Self::Saved) -> Result<(), String> {
        if heard.len() != self.heard.len() {
            return Err(format!("it was saved with {} neighbours, and has {}", heard.len(), self.heard.len()));
        }
        if !waiting.is_sorted_by(|later, earlier| later.0 >= earlier.0) || waiting.iter().any(|(due, _)| *due < now) {
            return Err("its waiting values are out of order".to_owned());
        }
        (self.now, self.value, self.heard, self.waiting) = (now, value, heard.into(), waiting.into());
        Ok(())
    }
}

impl<S: Debug> Debug for Cell<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Cell { value, heard, waiting, .. } = self;
        f.debug_struct("Cell").field("value", value).field("heard", heard).field("waiting", waiting).finish()
    }
}
