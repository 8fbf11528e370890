//! Which cells there are, and which reads which. Nothing here depends on the types of a rule.

use super::{CellId, Lattice, Position};

/// A neighbour, as the cell that reads it knows it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Link {
    pub(crate) source: CellId,
    /// An index into the graph's vicinities. The cells of a grid share a few.
    pub(crate) vicinity: u32,
}

/// What the cells are called.
#[derive(Clone, Debug)]
pub(crate) enum Names {
    Listed(Vec<String>),
    Grid(Lattice),
}

#[derive(Debug)]
pub(crate) struct Network {
    pub(crate) names: Names,
    /// For each cell, an index into the graph's classes.
    classes: Vec<u32>,
    /// Where each cell's links start, and then where the last one's end.
    starts: Vec<usize>,
    links: Vec<Link>,
}

impl Network {
    /// A network to which each of the named cells is still to be added, in order.
    pub(crate) fn new(names: Names) -> Network {
        Network { names, classes: Vec::new(), starts: vec![0], links: Vec::new() }
    }

    /// Adds the next cell, and empties `links`. Of several links from one source, the last counts.
    pub(crate) fn push(&mut self, class: usize, links: &mut Vec<Link>) {
        links.sort_by_key(|link| link.source);
        let by_source = links.chunk_by(|a, b| a.source == b.source);
        self.links.extend(by_source.filter_map(<[Link]>::last));
        links.clear();
        self.starts.push(self.links.len());
        self.classes.push(class as u32);
    }

    pub(crate) fn cell_count(&self) -> usize {
        self.classes.len()
    }

    pub(crate) fn cells(&self) -> impl ExactSizeIterator<Item = CellId> + use<> {
        (0..self.cell_count()).map(CellId::new)
    }

    #[inline]
    pub(crate) fn class(&self, cell: CellId) -> usize {
        self.classes[cell.index()] as usize
    }

    /// The neighbours of a cell, in ascending order.
    #[inline]
    pub(crate) fn links(&self, cell: CellId) -> &[Link] {
        &self.links[self.starts[cell.index()]..self.starts[cell.index() + 1]]
    }

    pub(crate) fn lattice(&self) -> Option<&Lattice> {
        match &self.names {
            Names::Listed(_) => None,
            Names::Grid(lattice) => Some(lattice),
        }
    }

    pub(crate) fn name(&self, cell: CellId) -> String {
        match &self.names {
            Names::Listed(names) => names[cell.index()].clone(),
            Names::Grid(lattice) => lattice.position(cell).to_string(),
        }
    }

    pub(crate) fn position(&self, cell: CellId) -> Position {
        self.lattice().map(|lattice| lattice.position(cell)).unwrap_or_default()
    }

    /// The shape of the family of cells. A grid keeps its own, which allocators can use.
    pub(crate) fn shape(&self) -> Vec<usize> {
        let grid = self.lattice().filter(|lattice| lattice.strays.is_empty());
        grid.map_or_else(|| vec![self.cell_count()], |lattice| lattice.shape.clone())
    }

    /// The same links, listed by their sources.
    pub(crate) fn readers(&self) -> Readers {
        let mut starts = vec![0; self.cell_count() + 1];
        for link in &self.links {
            starts[link.source.index() + 1] += 1;
        }
        for cell in 0..self.cell_count() {
            starts[cell + 1] += starts[cell];
        }
        let mut free = starts.clone();
        let mut readers = vec![CellId::new(0); self.links.len()];
        for reader in self.cells() {
            for link in self.links(reader) {
                let place = &mut free[link.source.index()];
                readers[*place] = reader;
                *place += 1;
            }
        }
        Readers { starts, readers }
    }
}

/// The cells that read each cell.
pub(crate) struct Readers {
    starts: Vec<usize>,
    readers: Vec<CellId>,
}

impl Readers {
    pub(crate) fn of(&self, cell: usize) -> &[CellId] {
        &self.readers[self.starts[cell]..self.starts[cell + 1]]
    }
}
