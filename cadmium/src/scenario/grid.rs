//! A scenario that is a grid. Each entry is a class of cells, and `default` has those that no other lists.

use super::Reader;
use super::entry::{DEFAULT, Entry};
use super::json::{self, Fault, Object, Read, Within};
use super::neighbourhood::Neighbourhood;
use crate::graph::{CellId, Lattice, Names, Network, Position};
use crate::limits;
use serde_json::Value;
use std::collections::HashMap;
use std::rc::Rc;

/// An entry, with what it says about a grid.
struct GridEntry {
    entry: Entry,
    neighbourhood: Rc<Neighbourhood>,
    cell_count: usize,
}

/// A grid whose entries are being read. The first is `default`.
struct Grid {
    lattice: Lattice,
    entries: Vec<GridEntry>,
    /// For each cell, the index of its entry.
    owners: Vec<u32>,
    strays: HashMap<Position, CellId>,
}

impl Reader {
    pub(super) fn grid(&mut self, scenario: &Object, cells: &Object) -> Read<Network> {
        let lattice = self.lattice(scenario).within("scenario")?;
        let grid = self.grid_entries(lattice, cells).within("cells")?;
        self.link_grid(grid).within("cells")
    }

    fn lattice(&mut self, scenario: &Object) -> Read<Lattice> {
        let shape = json::required(scenario, "shape", |shape| json::list(shape, size))?;
        if !(1..=limits::DIMENSIONS).contains(&shape.len()) {
            return Err(Fault::new(format_args!("a grid needs from 1 to {} sizes", limits::DIMENSIONS)).within("shape"));
        }
        self.check_cell_count(shape.iter().copied().fold(1, usize::saturating_mul)).within("shape")?;

        let origin = json::optional(scenario, "origin", |origin| json::position(origin, shape.len()))?;
        let origin = origin.unwrap_or_else(|| shape.iter().map(|_| 0).collect());
        if origin.iter().zip(&shape).any(|(first, &size)| first.checked_add(size as i32 - 1).is_none()) {
            return Err(Fault::new("the grid reaches beyond the coordinates of 32 bits").within("origin"));
        }
        let wrapped = json::optional(scenario, "wrapped", json::boolean)?.unwrap_or(false);
        if wrapped && origin.iter().any(|&first| first != 0) {
            let warning = Fault::new("Cadmium would differ: it forgets the origin of a wrapped grid");
            let help =
                "there cells lose neighbours or get wrong ones, and here they do not; with an origin of 0 both agree";
            self.warn(warning.help(help).within("origin").within("scenario"));
        }
        Ok(Lattice { shape, origin, wrapped, strays: Vec::new() })
    }

    fn grid_entries(&mut self, lattice: Lattice, cells: &Object) -> Read<Grid> {
        let (entry, default) = self.default_entry(cells)?;
        let neighbourhood = Rc::new(self.neighbourhood(&entry.name, &default, &lattice).within(DEFAULT)?);
        let entries = vec![GridEntry { entry, neighbourhood, cell_count: lattice.volume() }];
        let mut grid = Grid { owners: vec![0; lattice.volume()], lattice, entries, strays: HashMap::new() };
        for (name, patch) in json::sorted(cells) {
            match patch {
                _ if name == DEFAULT => {}
                Value::Object(patch) => self.grid_entry(&mut grid, name, &default, patch).within(name)?,
                // Such an entry has no `cell_map`, so Cadmium passes over it. People keep comments there.
                _ => self.warn(Fault::new("this is ignored, since it is not an object").within(name).within("cells")),
            }
        }
        Ok(grid)
    }

    fn grid_entry(&mut self, grid: &mut Grid, name: &str, default: &Object, patch: &Object) -> Read<()> {
        let (entry, keys) = self.patched_entry(name, default, patch)?;
        let neighbourhood = match patch.contains_key("neighborhood") {
            true => Rc::new(self.neighbourhood(&entry.name, &keys, &grid.lattice)?),
            false => grid.entries[0].neighbourhood.clone(),
        };
        grid.entries.push(GridEntry { entry, neighbourhood, cell_count: 0 });

        let dimensions = grid.lattice.shape.len();
        let listed = json::optional(&keys, "cell_map", |map| json::list(map, |cell| json::position(cell, dimensions)))?;
        for (index, position) in listed.unwrap_or_default().into_iter().enumerate() {
            if grid.lattice.cell_at(&position).is_none() {
                let warning = Fault::new(format_args!("the cell {position} is outside the grid"));
                let warning = warning.help("as in Cadmium it is made, but has only its `absolute` neighbours");
                self.warn(warning.within(index).within("cell_map").within(name).within("cells"));
            }
            grid.claim(position).within(index).within("cell_map")?;
        }
        self.check_cell_count(grid.owners.len()).within("cell_map")
    }

    fn link_grid(&mut self, Grid { lattice, entries, owners, .. }: Grid) -> Read<Network> {
        // For each entry, its class among those that have cells, and its neighbourhood.
        let mut classes = Vec::new();
        for GridEntry { entry, neighbourhood, cell_count } in entries {
            let neighbours = cell_count.saturating_mul(neighbourhood.len());
            self.reserve_neighbours(neighbours).within("neighborhood").within(&*entry.name)?;
            classes.push((self.entries.len(), neighbourhood));
            let list = if cell_count > 0 { &mut self.entries } else { &mut self.idle_entries };
            list.push(entry);
        }
        let mut network = Network::new(Names::Grid(lattice.clone()));
        let mut links = Vec::new();
        for (cell, owner) in owners.into_iter().enumerate() {
            let (class, neighbourhood) = &classes[owner as usize];
            neighbourhood.add_links(&lattice, CellId::new(cell), &mut links);
            network.push(*class, &mut links);
        }
        Ok(network)
    }
}

impl Grid {
    /// Gives the cell at `position` to the latest entry.
    fn claim(&mut self, position: Position) -> Read<()> {
        let latest = self.entries.len() - 1;
        match self.lattice.cell_at(&position).or_else(|| self.strays.get(&position).copied()) {
            Some(cell) if self.owners[cell.index()] == 0 => {
                self.owners[cell.index()] = latest as u32;
                self.entries[0].cell_count -= 1;
            }
            Some(cell) => {
                let owner = &self.entries[self.owners[cell.index()] as usize].entry.name;
                return Err(Fault::new(format_args!("the cell {position} is listed twice, first by `{owner}`")));
            }
            None => {
                self.strays.insert(position.clone(), CellId::new(self.owners.len()));
                self.lattice.strays.push(position);
                self.owners.push(latest as u32);
            }
        }
        self.entries[latest].cell_count += 1;
        Ok(())
    }
}

fn size(value: &Value) -> Read<usize> {
    let size = value.as_u64().filter(|&size| size > 0).map(|size| usize::try_from(size).unwrap_or(usize::MAX));
    size.ok_or_else(|| Fault::expected("a whole number, 1 or more", value))
}
