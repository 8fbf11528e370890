//! The behaviour that a scenario lacks, and the model that the two make together.

use crate::graph::{Cell, CellId, Class, Publication, Space, State, View};
use crate::output::{Format, Layout};
use crate::scenario::Scenario;
use crate::time::delay_of;
use imminent_cell::Diagnostic;
use imminent_formalism::{Child, Coupled, Model, Time};
use serde::Serialize;
use serde::de::DeserializeOwned;
use std::fmt::{self, Debug};
use std::sync::Arc;

type Compute<S, C, V> = dyn Fn(&mut View<'_, '_, S, C, V>) -> (S, f64) + Send + Sync;

/// What the cells of a scenario do: Cadmium's `localComputation` and `outputDelay`, as one function.
///
/// serde reads `S` from an entry's `state`, `C` from its `config`, and `V` from each vicinity. A state or
/// vicinity that the file leaves out is the type's `Default`. Write `()` for what the rule does not use.
pub struct Rule<S, C = (), V = f64> {
    compute: Arc<Compute<S, C, V>>,
    least_delay: f64,
    format: Option<Arc<Format<S>>>,
}

/// A scenario with its rule, ready to run.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Loaded {
    /// The model, with its codecs. Its atomics are [`Cell`]s, and its ports carry [`Publication`]s.
    pub model: Model,
    /// Which atomics are which cells, and what their states show.
    pub layout: Layout,
}

impl<S, C, V> Rule<S, C, V> {
    /// `compute` gives a cell's new state, and the delay until it is published, in the scenario's unit.
    pub fn new(compute: impl Fn(&mut View<'_, '_, S, C, V>) -> (S, f64) + Send + Sync + 'static) -> Self {
        Rule { compute: Arc::new(compute), least_delay: 0.0, format: None }
    }

    /// Promises that no delay is shorter, which lets conservative kernels run ahead. Every kernel checks it.
    #[must_use]
    pub fn least_delay(self, least_delay: f64) -> Self {
        Rule { least_delay, ..self }
    }

    /// Says how the log shows a state, as `operator<<` does. Otherwise it shows the fields as `<a,b,c>`.
    #[must_use]
    pub fn logged_as(self, format: impl Fn(&S) -> String + Send + Sync + 'static) -> Self {
        Rule { format: Some(Arc::new(format)), ..self }
    }
}

impl<S, C, V> Clone for Rule<S, C, V> {
    fn clone(&self) -> Self {
        Rule { compute: self.compute.clone(), format: self.format.clone(), ..*self }
    }
}

impl<S, C, V> Debug for Rule<S, C, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Rule<{}>", std::any::type_name::<(S, C, V)>())
    }
}

impl Scenario {
    /// The model in which every cell runs `rule`. An error is a value that the rule's types do not accept.
    pub fn load<S, C, V>(&self, rule: &Rule<S, C, V>) -> Result<Loaded, Diagnostic>
    where
        S: State + Default + Serialize + DeserializeOwned,
        C: DeserializeOwned + Send + Sync + 'static,
        V: Default + DeserializeOwned + Send + Sync + 'static,
    {
        let lookahead = delay_of(rule.least_delay).ok_or_else(|| {
            Diagnostic::new(format_args!("the rule's least delay is {}, but must be {DELAYS}", rule.least_delay))
        })?;
        let classes: Vec<Class<S, C>> = self.classes()?;
        let initial = classes.iter().map(|class| class.state.clone()).collect();
        let space = Space { network: self.network().clone(), classes, vicinities: self.vicinities()?, lookahead };

        let mut top = Coupled::new("top");
        let compute = rule.compute.clone();
        let cells = space.add_to(&mut top, "cell".to_owned(), move |cell| {
            let (state, delay) = compute(cell);
            let delay = delay_of(delay).unwrap_or_else(|| refuse_delay(&state, delay, cell));
            (state, delay)
        });
        self.link_ports(&mut top, cells);
        let model = Model::new(top).map_err(|error| Diagnostic::new(format_args!("{}: {error}", self.name())))?;
        let layout = Layout::new(self.network().clone(), initial, rule.format.clone(), self.colours());
        Ok(Loaded { model: model.with_codecs(Cell::<S>::codecs()), layout })
    }

    /// Gives `top` the ports that `eic` and `eoc` name.
    fn link_ports<S: State>(&self, top: &mut Coupled, cells: Child<Cell<S>>) {
        let ends = |linked: &[CellId]| match linked.len() == self.network().cell_count() {
            true => vec![cells],
            false => linked.iter().map(|cell| cells.member(cell.index())).collect(),
        };
        for (name, linked) in &self.ports().inputs {
            let port = top.add_input::<Publication<S>>(name.clone());
            for end in ends(linked) {
                top.link(port, end.input(Cell::IN));
            }
        }
        for (name, linked) in &self.ports().outputs {
            let port = top.add_output::<Publication<S>>(name.clone());
            for end in ends(linked) {
                top.link(end.output(Cell::OUT), port);
            }
        }
    }
}

const DELAYS: &str = "from 0 to 1.8e10, or infinite";

/// Cadmium asks for a delay only when the state changes, so until then a senseless one does no harm.
#[cold]
fn refuse_delay<S: State, C, V>(state: &S, delay: f64, cell: &mut View<'_, '_, S, C, V>) -> Time {
    if state != cell.state() {
        cell.fail(format_args!("the delay is {delay}, but must be {DELAYS}"));
    }
    Time::INFINITY
}
