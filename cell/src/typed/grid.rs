//! Describing a space, adding it to a model, and reading what it publishes.

use super::cell::{Geometry, Shared};
use super::planes::PlaneRules;
use super::{Cell, LocalRule, Neighbourhood, State};
use crate::grid::{GridMaker, Tuning};
use imminent_formalism::{Child, Coupled, Event, EventKind, Interest, Model, Rule, StructureError, Time};
use std::fmt::{self, Debug};
use std::marker::PhantomData;
use std::ops::Range;
use std::sync::Arc;

/// What a new value does to those that still wait for their delay.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Delay {
    /// Nothing: each value that differs from the published one is published in its turn.
    #[default]
    Transport,
    /// A value that differs from the waiting one replaces it and restarts the timer.
    Inertial,
}

/// A cell space of any number of dimensions.
///
/// Unless told otherwise it has the Moore neighbourhood of radius 1, no wrapping, and transport delays.
pub struct Grid<S> {
    name: String,
    neighbourhood: Neighbourhood,
    tuning: Tuning,
    shared: Shared<S>,
}

impl<S: State> Grid<S> {
    /// A space with a size in each dimension. `initial` gives the value of the cell at some coordinates.
    pub fn new(
        name: impl Into<String>,
        shape: &[usize],
        initial: impl Fn(&[usize]) -> S + Send + Sync + 'static,
        rule: impl LocalRule<S>,
    ) -> Grid<S> {
        let shared = Shared {
            geometry: Geometry { shape: shape.to_vec(), offsets: Vec::new(), places: Vec::new() },
            wrapped: false,
            initial: Box::new(initial),
            rule: Box::new(rule),
            delay: Delay::Transport,
            input_delay: Time::ZERO,
            lookahead: Time::ZERO,
        };
        let neighbourhood = Neighbourhood::moore(1);
        Grid { name: name.into(), neighbourhood, tuning: Tuning::default(), shared }
    }

    /// Which cells a cell hears.
    #[must_use]
    pub fn neighbourhood(self, neighbourhood: Neighbourhood) -> Grid<S> {
        Grid { neighbourhood, ..self }
    }

    /// Whether opposite borders meet.
    #[must_use]
    pub fn wrapped(mut self, wrapped: bool) -> Grid<S> {
        self.shared.wrapped = wrapped;
        self
    }

    /// The kind of delay.
    #[must_use]
    pub fn delay(mut self, delay: Delay) -> Grid<S> {
        self.shared.delay = delay;
        self
    }

    /// The delay of a value that arrives on [`Cell::SET`]; 0 unless set.
    #[must_use]
    pub fn input_delay(mut self, delay: impl Into<Time>) -> Grid<S> {
        self.shared.input_delay = delay.into();
        self
    }

    /// Promises that no delay is shorter, which lets conservative kernels run ahead. Every kernel checks it.
    #[must_use]
    pub fn lookahead(mut self, least_delay: impl Into<Time>) -> Grid<S> {
        self.shared.lookahead = least_delay.into();
        self
    }

    /// How the grid executor works. It is for tests and benchmarks: no result depends on it.
    #[doc(hidden)]
    #[must_use]
    pub fn tuning(self, tuning: Tuning) -> Grid<S> {
        Grid { tuning, ..self }
    }

    /// Adds the space to a coupled model, where its cells' ports can be linked like any others.
    pub fn add_to(self, parent: &mut Coupled) -> Child<Cell<S>> {
        let Grid { name, neighbourhood, tuning, mut shared } = self;
        let shape = shared.geometry.shape.clone();
        shared.geometry.offsets = neighbourhood.offsets(shape.len());
        shared.geometry.places = (0..shared.geometry.offsets.len() - 1).collect();
        let rule = Rule::grid(&shared.geometry.offsets, shared.wrapped);
        let shared = Arc::new(shared);
        let planes = GridMaker::<PlaneRules<S>>::new(shared.clone(), tuning);
        let cells = parent.add_grid_with_executor(name, &shape, move |index| Cell::new(shared.clone(), index), planes);
        parent.link(cells.output(Cell::OUT), cells.input(Cell::NEIGHBOUR)).rule(rule);
        cells
    }

    /// A model `top` that holds this space alone.
    pub fn build(self) -> Result<(Model, Publications<S>), StructureError> {
        let mut top = Coupled::new("top");
        self.add_to(&mut top);
        let model = Model::new(top)?;
        let publications = Publications { positions: 0..model.atomic_count(), state: PhantomData };
        Ok((model, publications))
    }
}

impl<S> Debug for Grid<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Grid({}, {:?})", self.name, self.shared.geometry.shape)
    }
}

/// Picks what one space publishes out of a run's events.
#[derive(Clone, Debug)]
pub struct Publications<S> {
    positions: Range<usize>,
    state: PhantomData<fn() -> S>,
}

impl<S: State> Publications<S> {
    /// For the cells that [`Grid::add_to`] returned, if `model` has them.
    pub fn of(model: &Model, cells: Child<Cell<S>>) -> Option<Publications<S>> {
        let family = model.family(model.locate(model.id_of(cells)?)?.0);
        let first = family.first.index();
        Some(Publications { positions: first..first + family.count as usize, state: PhantomData })
    }

    /// The events that an observer must ask for.
    pub fn interest(&self) -> Interest {
        Interest::SENT
    }

    /// The cell's index and its new value, if the event is a publication of this space. The last
    /// coordinate runs fastest in the index.
    pub fn decode<'a>(&self, event: &'a Event) -> Option<(usize, &'a S)> {
        let position = event.source.index();
        if !matches!(event.kind, EventKind::Sent(_)) || !self.positions.contains(&position) {
            return None;
        }
        Some((position - self.positions.start, event.value.get()?))
    }
}
