//! The latest values of one space, as an array.

use super::Layout;
use crate::Value;
use crate::value::UNDEFINED;
use imminent_formalism::Event;
use std::io::{self, Write};

/// Keeps what each cell of one space last published on one port. Of a tuple it keeps the first element.
#[derive(Debug)]
pub struct LastValues {
    layout: Layout,
    space: usize,
    port: usize,
    values: Vec<f64>,
}

impl LastValues {
    /// For the space and port with these indices, if the model has them. A cell is `?` until it publishes.
    pub fn new(layout: &Layout, space: usize, port: usize) -> Option<LastValues> {
        let info = layout.spaces().get(space).filter(|info| port < info.ports().len())?;
        Some(LastValues { layout: layout.clone(), space, port, values: vec![UNDEFINED; info.cell_count()] })
    }

    /// Takes the next events of the run, which must include those of [`Layout::interest_in_bulk`], or
    /// those of [`Layout::interest`].
    pub fn record(&mut self, events: &[Event]) {
        for event in events {
            self.layout.visit_publications(event, |space, cell, port, value| {
                if (space, port) == (self.space, self.port) {
                    self.values[cell] = value.first();
                }
            });
        }
    }

    /// Notes what a cell shows, as when a run is resumed. What is of another space or port is ignored.
    #[inline]
    pub fn assume(&mut self, space: usize, cell: usize, port: usize, value: &Value) {
        if let Some(last) = self.values.get_mut(cell).filter(|_| (space, port) == (self.space, self.port)) {
            *last = value.first();
        }
    }

    /// The values, with the last coordinate running fastest. NaN is `?`.
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// Writes them as a NumPy array of `float64` that has the space's shape.
    pub fn write_npy(&self, out: impl Write) -> io::Result<()> {
        crate::raster::write_npy(self.layout.spaces()[self.space].dims(), &self.values, out)
    }
}
