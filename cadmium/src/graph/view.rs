//! What a rule sees.

use super::{CellId, Class, Network, Position};
use crate::time::in_units;
use imminent_formalism::{Context, Rng, Time};
use std::fmt::{self, Debug, Display};

/// One cell while the rule runs, with a state `S`, parameters `C`, and a vicinity `V` for each neighbour.
///
/// A kernel may run a rule more than once for one step, so it must depend on nothing but this.
pub struct View<'a, 'cx, S, C = (), V = f64> {
    pub(super) network: &'a Network,
    pub(super) classes: &'a [Class<S, C>],
    pub(super) vicinities: &'a [V],
    pub(super) cell: CellId,
    pub(super) state: &'a S,
    pub(super) heard: &'a [S],
    pub(super) cx: &'a mut Context<'cx>,
}

impl<'a, S, C, V> View<'a, '_, S, C, V> {
    /// The current state: the rule's last result, whether or not that has been published yet.
    #[inline]
    pub fn state(&self) -> &'a S {
        self.state
    }

    /// The cell's parameters.
    #[inline]
    pub fn config(&self) -> &'a C {
        &self.classes[self.network.class(self.cell)].config
    }

    /// The cells that this one reads, in the order of their numbers. It is among them if it reads itself.
    #[inline]
    pub fn neighbours(&self) -> impl ExactSizeIterator<Item = Neighbour<'a, S, V>> + Clone + use<'a, S, C, V> {
        let &View { network, vicinities, cell: reader, .. } = self;
        network.links(reader).iter().zip(self.heard).map(move |(link, state)| Neighbour {
            state,
            vicinity: &vicinities[link.vicinity as usize],
            id: link.source,
            reader,
            network,
        })
    }

    /// Which cell this is.
    pub fn id(&self) -> CellId {
        self.cell
    }

    /// The cell's name. On a grid that is `(x,y)`.
    pub fn name(&self) -> String {
        self.network.name(self.cell)
    }

    /// The cell's coordinates, which include the origin. There are none unless it lies on a grid.
    pub fn position(&self) -> Position {
        self.network.position(self.cell)
    }

    /// The `model` that a scenario gives the cell, by which one rule can serve several kinds of cell.
    /// Otherwise it is `default`.
    pub fn model(&self) -> &'a str {
        &self.classes[self.network.class(self.cell)].model
    }

    /// The simulated time.
    pub fn now(&self) -> Time {
        self.cx.now()
    }

    /// The simulated time in a scenario's [unit](crate::UNIT).
    pub fn clock(&self) -> f64 {
        in_units(self.now())
    }

    /// The cell's own random numbers.
    pub fn rng(&mut self) -> &mut Rng {
        self.cx.rng()
    }

    /// Records a warning that names the cell.
    pub fn warn(&mut self, warning: impl Display) {
        self.cx.warn(format_args!("in the cell {}: {warning}", self.network.name(self.cell)));
    }

    /// Ends the run, with an error that names the cell, once the rule returns.
    pub fn fail(&mut self, error: impl Display) {
        self.cx.fail(format_args!("in the cell {}: {error}", self.network.name(self.cell)));
    }
}

impl<S: Debug, C, V> Debug for View<'_, '_, S, C, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("View")
            .field("cell", &self.name())
            .field("state", self.state)
            .field("heard", &self.heard)
            .finish()
    }
}

/// A cell that another one reads.
pub struct Neighbour<'a, S, V = f64> {
    /// The last state that it published.
    pub state: &'a S,
    /// What it is to the reader, usually a weight.
    pub vicinity: &'a V,
    id: CellId,
    reader: CellId,
    network: &'a Network,
}

impl<S, V> Neighbour<'_, S, V> {
    /// Which cell it is.
    pub fn id(&self) -> CellId {
        self.id
    }

    /// Whether it is the reader itself.
    pub fn is_self(&self) -> bool {
        self.id == self.reader
    }

    /// Its name. On a grid that is `(x,y)`.
    pub fn name(&self) -> String {
        self.network.name(self.id)
    }

    /// Its coordinates on a grid.
    pub fn position(&self) -> Position {
        self.network.position(self.id)
    }

    /// Where it lies on a grid, seen from the reader. Where borders wrap, that is the shorter way round.
    pub fn offset(&self) -> Position {
        self.network.lattice().map(|lattice| lattice.offset(self.reader, self.id)).unwrap_or_default()
    }
}

impl<S: Debug, V: Debug> Debug for Neighbour<'_, S, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut neighbour = f.debug_struct("Neighbour");
        neighbour.field("cell", &self.name()).field("state", self.state).field("vicinity", self.vicinity).finish()
    }
}
