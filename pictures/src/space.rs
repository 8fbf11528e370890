//! What is recorded: spaces, and where each of their ports lies in one flat array of values.

use crate::Palette;
use std::collections::BTreeMap;

/// A cell space to be drawn. Its first coordinate runs down, its second across, and any others choose a plane.
#[derive(Clone, Debug)]
pub struct Space {
    pub(crate) name: String,
    pub(crate) shape: Vec<usize>,
    pub(crate) ports: Vec<String>,
    palette: Option<Palette>,
    /// Those that replace it, by port.
    port_palettes: BTreeMap<String, Palette>,
}

impl Space {
    /// A space with one nameless port. The last coordinate runs fastest in a cell's index.
    pub fn new(name: impl Into<String>, shape: &[usize]) -> Space {
        let ports = vec![String::new()];
        Space { name: name.into(), shape: shape.to_vec(), ports, palette: None, port_palettes: BTreeMap::new() }
    }

    /// Names the values that each cell publishes. The empty name stands for the default port.
    #[must_use]
    pub fn ports(self, names: impl IntoIterator<Item = impl Into<String>>) -> Space {
        Space { ports: names.into_iter().map(Into::into).collect(), ..self }
    }

    /// Sets the colours. Without a palette they are chosen from the values that occur.
    #[must_use]
    pub fn palette(self, palette: impl Into<Option<Palette>>) -> Space {
        Space { palette: palette.into(), ..self }
    }

    /// Gives one port colours of its own.
    #[must_use]
    pub fn port_palette(mut self, port: impl Into<String>, palette: Palette) -> Space {
        self.port_palettes.insert(port.into(), palette);
        self
    }

    pub(crate) fn palette_of(&self, port: usize) -> Option<&Palette> {
        self.port_palettes.get(&self.ports[port]).or(self.palette.as_ref())
    }
}

/// One port of one space.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Layer {
    pub space: usize,
    pub port: usize,
    /// Where cell 0 lies among all values.
    pub start: usize,
    pub rows: usize,
    pub columns: usize,
    pub planes: usize,
}

impl Layer {
    /// `None` if the number of cells overflows.
    pub fn new(space: usize, port: usize, start: usize, shape: &[usize]) -> Option<Layer> {
        let product = |sizes: &[usize]| sizes.iter().try_fold(1usize, |product, &size| product.checked_mul(size));
        product(shape)?;
        let (rows, columns, planes) = match *shape {
            [] => (1, 1, 1),
            [columns] => (1, columns, 1),
            [rows, columns, ref others @ ..] => (rows, columns, product(others)?),
        };
        Some(Layer { space, port, start, rows, columns, planes })
    }

    pub fn cells(&self) -> usize {
        self.rows * self.columns * self.planes
    }

    pub fn index(&self, row: usize, column: usize, plane: usize) -> usize {
        self.start + (row * self.columns + column) * self.planes + plane
    }
}

/// One plane of one layer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Panel {
    pub layer: usize,
    pub plane: usize,
}
