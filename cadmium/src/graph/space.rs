//! From a described graph to a family of atomics.

use super::cell::Shared;
use super::{Cell, CellId, Delay, Network, State, View};
use imminent_formalism::{Child, Context, Coupled, Rule, Time};
use std::sync::Arc;

/// What any number of cells start with.
#[derive(Debug)]
pub(crate) struct Class<S, C> {
    pub(crate) state: S,
    pub(crate) config: C,
    pub(crate) delay: Delay,
    pub(crate) model: String,
}

/// A network, with the values that its indices stand for.
pub(crate) struct Space<S, C, V> {
    pub(crate) network: Arc<Network>,
    pub(crate) classes: Vec<Class<S, C>>,
    pub(crate) vicinities: Vec<V>,
    pub(crate) lookahead: Time,
}

impl<S: State, C: Send + Sync + 'static, V: Send + Sync + 'static> Space<S, C, V> {
    /// Adds the cells to `parent` as one family, linked as the network says.
    pub(crate) fn add_to(
        self,
        parent: &mut Coupled,
        name: String,
        rule: impl Fn(&mut View<'_, '_, S, C, V>) -> (S, Time) + Send + Sync + 'static,
    ) -> Child<Cell<S>> {
        let space = Arc::new(self);
        let network = space.network.clone();
        let compute = {
            let space = space.clone();
            move |cell: CellId, state: &S, heard: &[S], cx: &mut Context<'_>| {
                let Space { network, classes, vicinities, .. } = &*space;
                rule(&mut View { network, classes, vicinities, cell, state, heard, cx })
            }
        };
        let shared = Shared { network: network.clone(), compute: Box::new(compute), lookahead: space.lookahead };
        let shared = Arc::new(shared);
        let cells = parent.add_grid(name, &network.shape(), move |index| space.make(&shared, CellId::new(index)));

        let readers = Arc::new(network.readers());
        let readers_of = move |cell: usize| {
            let readers = readers.clone();
            (0..readers.of(cell).len()).map(move |nth| readers.of(cell)[nth].index())
        };
        parent.link(cells.output(Cell::OUT), cells.input(Cell::IN)).rule(Rule::each(readers_of));
        cells
    }

    fn make(&self, shared: &Arc<Shared<S>>, cell: CellId) -> Cell<S> {
        let class_of = |cell| &self.classes[self.network.class(cell)];
        let heard = self.network.links(cell).iter().map(|link| class_of(link.source).state.clone()).collect();
        Cell::new(shared.clone(), cell, class_of(cell).delay, class_of(cell).state.clone(), heard)
    }
}
