//! From a run's atomics and events back to the model's spaces, cells and ports.

mod csv;
mod partition;

pub use csv::CellsCsv;

use crate::Value;
use crate::space::{Cell, Space, Update, coordinates};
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
        SpaceInfo { name: space.name.clone(), dims: space.grid.dims.clone(), ports: space.ports.clone(), atomics }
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
