//! The cell as an atomic model.

use super::{CellId, Delay, Network, State};
use imminent_formalism::{Atomic, Bag, Codecs, Context, In, Interface, Out, Outputs, Payload, Persist, Ports, Time};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use smallvec::SmallVec;
use std::fmt::{self, Debug};
use std::sync::Arc;

/// A state that a cell makes known to those that read it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Publication<S> {
    /// Whose state it is.
    pub cell: CellId,
    /// The state.
    pub state: S,
}

/// The rule, given a cell, its current state, and what it has heard from each neighbour.
type Compute<S> = dyn Fn(CellId, &S, &[S], &mut Context<'_>) -> (S, Time) + Send + Sync;

/// What the cells of a graph have in common.
pub(super) struct Shared<S> {
    pub(super) network: Arc<Network>,
    pub(super) compute: Box<Compute<S>>,
    pub(super) lookahead: Time,
}

/// One cell of a [`Graph`](super::Graph) or a [`Scenario`](crate::Scenario).
pub struct Cell<S> {
    shared: Arc<Shared<S>>,
    id: CellId,
    delay: Delay,
    /// The time of the last transition.
    now: Time,
    state: S,
    published: S,
    /// In the order of the cell's links.
    heard: Vec<S>,
    /// What is still to be published, and when, the latest first. No two have one time.
    waiting: SmallVec<[(Time, S); 1]>,
}

impl<S: State> Cell<S> {
    /// Takes publications. One from outside the graph must name a neighbour of the cell, or the run fails.
    pub const IN: In<Self, Publication<S>> = In::new(0);
    /// Carries every publication, the one at time 0 included.
    pub const OUT: Out<Self, Publication<S>> = Out::new(0);

    pub(super) fn new(shared: Arc<Shared<S>>, id: CellId, delay: Delay, state: S, heard: Vec<S>) -> Cell<S> {
        Cell { shared, id, delay, now: Time::ZERO, published: state.clone(), state, heard, waiting: SmallVec::new() }
    }

    /// The current state: the rule's last result, whether or not that has been published yet.
    pub fn state(&self) -> &S {
        &self.state
    }

    /// The state that it last published.
    pub fn published(&self) -> &S {
        &self.published
    }

    /// What a model with such cells needs for checkpoints and MPI.
    pub fn codecs() -> Codecs
    where
        S: Serialize + DeserializeOwned,
    {
        Codecs::new().with::<S>().with::<Publication<S>>().with_persistent::<Self>()
    }

    pub(crate) fn last_transition(&self) -> Time {
        self.now
    }

    #[inline]
    fn queue(&mut self, due: Time, state: S) {
        match self.delay {
            Delay::Inertial => self.waiting.clear(),
            Delay::Transport => self.waiting.retain(|(other, _)| *other != due),
            Delay::Hybrid => self.waiting.retain(|(other, _)| *other < due),
        }
        if due.is_finite() {
            let place = self.waiting.partition_point(|(other, _)| *other > due);
            self.waiting.insert(place, (due, state));
        }
    }

    #[cold]
    fn fail(&self, error: fmt::Arguments<'_>, cx: &mut Context<'_>) {
        cx.fail(format_args!("in the cell {}: {error}", self.shared.network.name(self.id)));
    }
}

impl<S: State> Interface for Cell<S> {
    fn ports(&self) -> Ports {
        Ports::new().input::<Publication<S>>("inputNeighborhood").output::<Publication<S>>("outputNeighborhood")
    }
}

impl<S: State> Atomic for Cell<S> {
    fn start(&mut self, cx: &mut Context<'_>) {
        self.now = cx.now();
        self.waiting.push((self.now, self.state.clone()));
    }

    #[inline]
    fn time_advance(&self) -> Time {
        self.waiting.last().map_or(Time::INFINITY, |(due, _)| *due - self.now)
    }

    #[inline]
    fn output(&self, out: &mut Outputs<'_, Self>) {
        let (_, state) = self.waiting.last().expect("an imminent cell has a state to publish");
        out.send(Self::OUT, Publication { cell: self.id, state: state.clone() });
    }

    #[inline]
    fn internal(&mut self, cx: &mut Context<'_>) {
        self.now = cx.now();
        let (_, state) = self.waiting.pop().expect("an imminent cell has a state to publish");
        self.published = state;
    }

    #[inline]
    fn external(&mut self, _elapsed: Time, bag: Bag<'_, Self>, cx: &mut Context<'_>) {
        self.now = cx.now();
        let links = self.shared.network.links(self.id);
        for Publication { cell, state } in bag.on(Self::IN) {
            let Ok(place) = links.binary_search_by_key(cell, |link| link.source) else {
                return self.fail(format_args!("an input names cell {}, which is not a neighbour", cell.index()), cx);
            };
            self.heard[place].clone_from(state);
        }
        let (state, delay) = (self.shared.compute)(self.id, &self.state, &self.heard, cx);
        if state != self.state {
            match self.now.checked_add(delay) {
                Some(due) => self.queue(due, state.clone()),
                None => self.fail(format_args!("the delay {delay} overflows time"), cx),
            }
        }
        // A type's `==` may leave out some fields, and those must be kept too.
        self.state = state;
    }

    fn lookahead(&self) -> Time {
        self.shared.lookahead
    }

    /// The current state.
    fn report(&self) -> Payload {
        Payload::new(self.state.clone())
    }

    fn heap_bytes(&self) -> usize {
        let waiting = if self.waiting.spilled() { size_of_val(self.waiting.as_slice()) } else { 0 };
        size_of_val(self.heard.as_slice()) + waiting
    }
}

impl<S: Clone> Clone for Cell<S> {
    fn clone(&self) -> Cell<S> {
        Cell {
            shared: self.shared.clone(),
            state: self.state.clone(),
            published: self.published.clone(),
            heard: self.heard.clone(),
            waiting: self.waiting.clone(),
            ..*self
        }
    }

    /// Time Warp saves cells this way. It allocates nothing, and leaves the count that threads share alone.
    fn clone_from(&mut self, other: &Cell<S>) {
        if !Arc::ptr_eq(&self.shared, &other.shared) {
            self.shared = other.shared.clone();
        }
        self.id = other.id;
        self.delay = other.delay;
        self.now = other.now;
        self.state.clone_from(&other.state);
        self.published.clone_from(&other.published);
        self.heard.clone_from(&other.heard);
        self.waiting.clone_from(&other.waiting);
    }
}

/// The part of a cell that a run changes.
#[derive(Debug, Serialize, Deserialize)]
pub struct SavedCell<S> {
    now: Time,
    state: S,
    published: S,
    heard: Vec<S>,
    waiting: Vec<(Time, S)>,
}

impl<S: State + Serialize + DeserializeOwned> Persist for Cell<S> {
    type Saved = SavedCell<S>;

    fn save(&self) -> SavedCell<S> {
        let Cell { now, state, published, heard, waiting, .. } = self.clone();
        SavedCell { now, state, published, heard, waiting: waiting.into_vec() }
    }

    fn restore(&mut self, saved: SavedCell<S>) -> Result<(), String> {
        let SavedCell { now, state, published, heard, waiting } = saved;
        if heard.len() != self.heard.len() {
            return Err(format!("it was saved with {} neighbours, and has {}", heard.len(), self.heard.len()));
        }
        let is_ahead = |(due, _): &(Time, S)| due.is_finite() && *due >= now;
        if !waiting.is_sorted_by(|later, earlier| later.0 > earlier.0) || !waiting.iter().all(is_ahead) {
            return Err("its waiting states are out of order".to_owned());
        }
        *self = Cell { shared: self.shared.clone(), now, state, published, heard, waiting: waiting.into(), ..*self };
        Ok(())
    }
}

impl<S: Debug> Debug for Cell<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut cell = f.debug_struct("Cell");
        cell.field("state", &self.state).field("published", &self.published);
        cell.field("heard", &self.heard).field("waiting", &self.waiting).finish()
    }
}
