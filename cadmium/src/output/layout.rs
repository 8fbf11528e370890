//! What the outputs of a run need to know about a scenario's cells, without the rule's types.

use super::fields::{self, Field, Visit};
use crate::Colours;
use crate::graph::{Cell, CellId, Network, Publication, State};
use imminent_cell::SixDigits;
use imminent_formalism::{Event, EventKind, Time, Value};
use serde::Serialize;
use std::collections::HashMap;
use std::fmt::{self, Debug, Write};
use std::sync::Arc;

/// A rule's own way to show a state in the log.
pub(crate) type Format<S> = dyn Fn(&S) -> String + Send + Sync;

/// The cells of a loaded scenario, and the fields of their states. Clones are cheap.
///
/// A cell's number is its atomic's position. Nested fields are named by their path, such as `people.0`.
#[derive(Clone)]
pub struct Layout(Arc<Tables>);

struct Tables {
    network: Arc<Network>,
    states: Box<dyn States>,
    fields: Vec<String>,
    field_numbers: HashMap<String, usize>,
    /// By field.
    colours: Vec<Option<Colours>>,
}

/// What a cell holds between steps.
pub(super) struct Held<'a> {
    pub(super) last_transition: Time,
    pub(super) state: &'a dyn Value,
    pub(super) published: &'a dyn Value,
}

/// All that depends on the type of the states.
pub(super) trait States: Send + Sync {
    fn initial(&self, class: usize) -> &dyn Value;
    /// The state in a message, if that is a publication.
    fn published<'a>(&self, message: &'a dyn Value) -> Option<&'a dyn Value>;
    /// What an atomic holds, if it is a cell.
    fn held<'a>(&self, atomic: &'a dyn Value) -> Option<Held<'a>>;
    fn walk(&self, state: &dyn Value, visit: &mut Visit<'_>) -> fmt::Result;
    /// Appends a state as the log shows it.
    fn show(&self, state: &dyn Value, text: &mut String) -> fmt::Result;
}

struct Typed<S> {
    /// By class.
    initial: Vec<S>,
    format: Option<Arc<Format<S>>>,
}

impl<S: State + Serialize> States for Typed<S> {
    fn initial(&self, class: usize) -> &dyn Value {
        &self.initial[class]
    }

    fn published<'a>(&self, message: &'a dyn Value) -> Option<&'a dyn Value> {
        Some(&message.get::<Publication<S>>()?.state)
    }

    fn held<'a>(&self, atomic: &'a dyn Value) -> Option<Held<'a>> {
        let cell = atomic.get::<Cell<S>>()?;
        Some(Held { last_transition: cell.last_transition(), state: cell.state(), published: cell.published() })
    }

    fn walk(&self, state: &dyn Value, visit: &mut Visit<'_>) -> fmt::Result {
        fields::walk(state.get::<S>().ok_or(fmt::Error)?, visit)
    }

    fn show(&self, state: &dyn Value, text: &mut String) -> fmt::Result {
        let state = state.get::<S>().ok_or(fmt::Error)?;
        match &self.format {
            Some(format) => text.write_str(&format(state)),
            None => show_fields(state, text),
        }
    }
}

/// Appends `<a,b,c>` with six digits for each number, as is the custom. A bare value has no brackets.
fn show_fields(state: &impl Serialize, text: &mut String) -> fmt::Result {
    let start = text.len();
    let mut is_bare = true;
    let mut separator = "";
    let mut written = Ok(());
    fields::walk(state, &mut |name, field| {
        is_bare &= name.is_empty();
        text.push_str(separator);
        separator = ",";
        written = written.and(match field {
            Field::Number(number) => write!(text, "{}", SixDigits(number)),
            other => write!(text, "{other}"),
        });
    })?;
    if !is_bare {
        text.insert(start, '<');
        text.push('>');
    }
    written
}

impl Layout {
    pub(crate) fn new<S: State + Serialize>(
        network: Arc<Network>,
        initial: Vec<S>,
        format: Option<Arc<Format<S>>>,
        viewer: &[Colours],
    ) -> Layout {
        let mut fields = Vec::new();
        let mut field_numbers = HashMap::new();
        for state in &initial {
            // A state that refuses to be serialized has no fields to show, but its model can still run.
            _ = fields::walk(state, &mut |name, _| {
                if !field_numbers.contains_key(name) {
                    field_numbers.insert(name.to_owned(), fields.len());
                    fields.push(name.to_owned());
                }
            });
        }
        // The viewer goes by the order of the fields, so its names need not be those of the state.
        let by_name: HashMap<&str, &Colours> = viewer.iter().map(|colours| (colours.field.as_str(), colours)).collect();
        let colours = fields.iter().enumerate().map(|(number, name)| {
            let by_order = viewer.get(number).filter(|colours| !field_numbers.contains_key(&colours.field));
            by_name.get(name.as_str()).copied().or(by_order).filter(|colours| !colours.ranges.is_empty()).cloned()
        });
        let colours = colours.collect();
        Layout(Arc::new(Tables {
            network,
            states: Box::new(Typed { initial, format }),
            fields,
            field_numbers,
            colours,
        }))
    }

    /// The number of cells.
    pub fn cell_count(&self) -> usize {
        self.0.network.cell_count()
    }

    /// The name of a cell, if there is such a cell. On a grid that is `(x,y)`.
    pub fn name(&self, cell: CellId) -> Option<String> {
        (cell.index() < self.cell_count()).then(|| self.0.network.name(cell))
    }

    /// The size in each dimension, if the cells lie on a grid. The last coordinate runs fastest in a cell's
    /// number, and cells outside the grid come last.
    pub fn shape(&self) -> Option<&[usize]> {
        self.0.network.lattice().map(|lattice| lattice.shape.as_slice())
    }

    /// The fields that the initial states have. A state that is a bare number has one, whose name is empty.
    pub fn fields(&self) -> &[String] {
        &self.0.fields
    }

    /// The colours that the scenario's `viewer` gives a field.
    pub fn colours(&self, field: usize) -> Option<&Colours> {
        self.0.colours.get(field)?.as_ref()
    }

    /// If the event is a publication, gives `visit` the number and value of each of its fields.
    pub fn visit_publication(&self, event: &Event, visit: impl FnMut(usize, f64)) {
        if let Some(state) = self.publication(event) {
            self.visit_numbers(state, visit);
        }
    }

    /// The same for the last publication of an atomic in this state, if it is a cell.
    pub fn visit_published(&self, atomic: &dyn Value, visit: impl FnMut(usize, f64)) {
        if let Some(held) = self.states().held(atomic) {
            self.visit_numbers(held.published, visit);
        }
    }

    fn visit_numbers(&self, state: &dyn Value, mut visit: impl FnMut(usize, f64)) {
        let mut expected = 0;
        // As in `new`, such a state shows nothing.
        _ = self.states().walk(state, &mut |name, field| {
            let is_expected = self.fields().get(expected).is_some_and(|known| known == name);
            let number = if is_expected { Some(expected) } else { self.0.field_numbers.get(name).copied() };
            if let Some(number) = number {
                visit(number, field.number());
                expected = number + 1;
            }
        });
    }

    pub(super) fn publication<'a>(&self, event: &'a Event) -> Option<&'a dyn Value> {
        let EventKind::Sent(_) = event.kind else { return None };
        self.states().published(event.value.value())
    }

    pub(super) fn states(&self) -> &dyn States {
        &*self.0.states
    }

    pub(super) fn network(&self) -> &Network {
        &self.0.network
    }
}

impl Debug for Layout {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Layout({} cells, {:?})", self.cell_count(), self.fields())
    }
}
