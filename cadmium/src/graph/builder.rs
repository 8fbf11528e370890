//! Describing a graph in Rust.

use super::{Cell, CellId, Class, Delay, Link, Names, Network, Space, State, View};
use imminent_formalism::{Child, Coupled, Model, StructureError, Time};
use std::fmt::{self, Debug};
use std::sync::Arc;

type Compute<S, C, V> = dyn Fn(&mut View<'_, '_, S, C, V>) -> (S, Time) + Send + Sync;

/// Cells with a state `S` and parameters `C`, which read their neighbours over edges with a vicinity `V`.
pub struct Graph<S, C = (), V = f64> {
    name: String,
    rule: Box<Compute<S, C, V>>,
    lookahead: Time,
    /// These three are by cell.
    names: Vec<String>,
    classes: Vec<Class<S, C>>,
    links: Vec<Vec<Link>>,
    vicinities: Vec<V>,
}

impl<S: State, C: Send + Sync + 'static, V: Send + Sync + 'static> Graph<S, C, V> {
    /// A graph with no cells yet. The rule gives a cell's new state, and the delay until it is published.
    pub fn new(
        name: impl Into<String>,
        rule: impl Fn(&mut View<'_, '_, S, C, V>) -> (S, Time) + Send + Sync + 'static,
    ) -> Self {
        Graph {
            name: name.into(),
            rule: Box::new(rule),
            lookahead: Time::ZERO,
            names: Vec::new(),
            classes: Vec::new(),
            links: Vec::new(),
            vicinities: Vec::new(),
        }
    }

    /// Promises that no delay is shorter, which lets conservative kernels run ahead. Every kernel checks it.
    #[must_use]
    pub fn lookahead(self, least_delay: impl Into<Time>) -> Self {
        Graph { lookahead: least_delay.into(), ..self }
    }

    /// Adds a cell that reads nobody yet.
    pub fn add(&mut self, name: impl Into<String>, state: S, config: C, delay: Delay) -> CellId {
        self.names.push(name.into());
        self.classes.push(Class { state, config, delay, model: "default".to_owned() });
        self.links.push(Vec::new());
        CellId::new(self.names.len() - 1)
    }

    /// Makes `cell` read `neighbour`, which may be itself. Saying it again replaces the vicinity.
    ///
    /// # Panics
    /// If either is not a cell of this graph.
    pub fn reads(&mut self, cell: CellId, neighbour: CellId, vicinity: V) {
        let last = cell.max(neighbour).index();
        assert!(last < self.names.len(), "the graph `{}` has no cell {last}", self.name);
        self.links[cell.index()].push(Link { source: neighbour, vicinity: self.vicinities.len() as u32 });
        self.vicinities.push(vicinity);
    }

    /// Adds the cells to a coupled model as one family, where their ports can be linked like any others.
    pub fn add_to(self, parent: &mut Coupled) -> Child<Cell<S>> {
        let mut network = Network::new(Names::Listed(self.names));
        for (cell, mut links) in self.links.into_iter().enumerate() {
            network.push(cell, &mut links);
        }
        let network = Arc::new(network);
        let space = Space { network, classes: self.classes, vicinities: self.vicinities, lookahead: self.lookahead };
        space.add_to(parent, self.name, self.rule)
    }

    /// A model `top` that holds this graph alone, and its cells.
    pub fn build(self) -> Result<(Model, Child<Cell<S>>), StructureError> {
        let mut top = Coupled::new("top");
        let cells = self.add_to(&mut top);
        Ok((Model::new(top)?, cells))
    }
}

impl<S, C, V> Debug for Graph<S, C, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Graph({}, {} cells)", self.name, self.names.len())
    }
}
