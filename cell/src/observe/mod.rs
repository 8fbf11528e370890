//! From a run's atomics and events back to the model's spaces, cells and ports.

mod csv;
mod last;
mod partition;

pub use csv::CellsCsv;
pub use last::LastValues;

use crate::grid::memory::{self, Bytes};
use crate::space::{Cell, Publications, Space, Update, coordinates, visit_values};
use crate::{Diagnostic, Value};
use imminent_formalism::kernel::AtomicStates;
use imminent_formalism::{AtomicId, Event, EventKind, Interest, Model};
use std::ops::Range;
use std::sync::Arc;

/// Which atomics of a loaded model are which cells. Clones are cheap.
#[derive(Clone, Debug)]
pub struct Layout(Arc<Tables>);

#[derive(Debug)]
struct Tables {
    spaces: Vec<SpaceInfo>,
    /// The named atomics that are not cells.
    atomics: Vec<(String, AtomicId)>,
    atomic_count: usize,
    /// The output ports of `top`.
    outputs: Vec<String>,
}

/// The shape of one cell space.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SpaceInfo {
    name: String,
    dims: Vec<usize>,
    ports: Vec<String>,
    atomics: Range<u32>,
    /// What its cells need on planes, and as objects.
    memory: [Bytes; 2],
}

/// What an event means in a CD++ model.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Observation<'a> {
    /// A cell published a value. Every cell does so on every port at time 0.
    Cell {
        /// The index in [`Layout::spaces`].
        space: usize,
        /// The cell's index in its space.
        cell: usize,
        /// The index in [`SpaceInfo::ports`].
        port: usize,
        /// What it published.
        value: Value,
    },
    /// A value left `top`.
    Output {
        /// The port's name.
        port: &'a str,
        /// What left.
        value: Value,
    },
}

impl Layout {
    /// The events that [`decode`](Self::decode) needs.
    pub fn interest() -> Interest {
        Interest::SENT | Interest::OUTPUTS
    }

    /// The events that [`visit_publications`](Self::visit_publications) needs, which cost far less.
    pub fn interest_in_bulk() -> Interest {
        Interest::SENT_IN_BULK | Interest::OUTPUTS
    }

    pub(crate) fn new(spaces: Vec<SpaceInfo>, atomics: Vec<(String, AtomicId)>, model: &Model) -> Layout {
        let outputs = model.ports().outputs().iter().map(|port| port.name().to_owned()).collect();
        Layout(Arc::new(Tables { spaces, atomics, atomic_count: model.atomic_count(), outputs }))
    }

    /// The cell spaces, in the order of their atomics.
    pub fn spaces(&self) -> &[SpaceInfo] {
        &self.0.spaces
    }

    /// The index of an atomic's space, and its index in that space, if it is a cell.
    pub fn locate(&self, atomic: AtomicId) -> Option<(usize, usize)> {
        let space = self.spaces().partition_point(|space| space.atomics.end <= atomic.get());
        let cell = atomic.get().checked_sub(self.spaces().get(space)?.atomics.start)?;
        Some((space, cell as usize))
    }

    /// What an atomic in this `state` last published on `port`. It is `None` if the atomic is no cell, has
    /// no such port, or has not yet made its first step.
    pub fn published(&self, state: &dyn imminent_formalism::Value, port: usize) -> Option<Value> {
        state.get::<Cell>()?.published(port)
    }

    /// Calls `visit` with the space, cell, port and value of each cell in `groups`: what it last published, or else
    /// its initial value. It makes no object for a cell.
    #[doc(hidden)]
    pub fn visit_values(&self, groups: &[&dyn AtomicStates], mut visit: impl FnMut(usize, usize, usize, Value)) {
        for &group in groups {
            visit_values(group, |atomic, port, value| {
                if let Some((space, cell)) = self.locate(atomic) {
                    visit(space, cell, port, value);
                }
            });
        }
    }

    /// Refuses, with the estimate, cells that this process has no memory for. The reference keeps them `as_objects`,
    /// which takes several times as much. `more` is what else is needed for each cell, such as for an output.
    pub fn check_memory(&self, as_objects: bool, more: usize) -> Result<(), Diagnostic> {
        let cells: usize = self.spaces().iter().map(SpaceInfo::cell_count).sum();
        let own: u64 = self.spaces().iter().map(|space| space.memory[usize::from(as_objects)].0).sum();
        let needed = Bytes(own.saturating_add((cells as u64).saturating_mul(more as u64)));
        memory::check(needed).map_err(|why| Diagnostic::new(format_args!("the model's {cells} cells {why}")))
    }

    /// Calls `visit` with the space, cell, port and value of each publication in `event`, as [`Observation::Cell`]
    /// has them. Unlike [`decode`](Self::decode), it understands an event that holds those of many cells.
    #[inline]
    pub fn visit_publications(&self, event: &Event, mut visit: impl FnMut(usize, usize, usize, Value)) {
        let (EventKind::Sent(_), Some((space, cell))) = (event.kind, self.locate(event.source)) else { return };
        if let Some(Publications { port, values }) = event.value.get() {
            for &(cell, number) in values {
                visit(space, cell as usize, usize::from(*port), Value::Number(number));
            }
        } else if let Some((port, value)) = event.value.get().map(Update::parts) {
            visit(space, cell, port, value);
        }
    }

    /// The publication or output in `event`, if it holds one.
    pub fn decode(&self, event: &Event) -> Option<Observation<'_>> {
        match event.kind {
            EventKind::Sent(_) => {
                let (port, value) = event.value.get::<Update>()?.parts();
                self.locate(event.source).map(|(space, cell)| Observation::Cell { space, cell, port, value })
            }
            EventKind::Output(port) => {
                let (port, value) = (self.0.outputs.get(port.index())?, event.value.get::<Value>()?);
                Some(Observation::Output { port, value: value.clone() })
            }
            _ => None,
        }
    }
}

impl SpaceInfo {
    pub(crate) fn new(space: &Space, first: usize) -> SpaceInfo {
        let atomics = first as u32..(first + space.grid.cell_count()) as u32;
        let memory = space.memory();
        SpaceInfo {
            name: space.name.clone(),
            dims: space.grid.dims.clone(),
            ports: space.ports.clone(),
            atomics,
            memory,
        }
    }

    /// The name of its section, in lower case.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Its size in each dimension.
    pub fn dims(&self) -> &[usize] {
        &self.dims
    }

    /// The ports that its cells publish. The first is the default one, whose name is empty.
    pub fn ports(&self) -> &[String] {
        &self.ports
    }

    /// The positions of its cells among the model's atomics.
    pub fn atomics(&self) -> Range<u32> {
        self.atomics.clone()
    }

    /// The number of cells.
    pub fn cell_count(&self) -> usize {
        self.atomics.len()
    }

    /// Where the cell with this index lies. The last coordinate runs fastest.
    pub fn coordinates(&self, cell: usize) -> Vec<usize> {
        coordinates(&self.dims, cell)
    }
}
