//! A scenario that is any directed graph, which Cadmium calls asymmetric. Each entry is one cell.

use super::Reader;
use super::entry::DEFAULT;
use super::json::{self, Fault, Object, Read, Within};
use crate::graph::{CellId, Link, Names, Network};
use serde_json::Value;
use std::sync::Arc;

impl Reader {
    pub(super) fn asymmetric(&mut self, cells: &Object) -> Read<Network> {
        let (default_entry, default) = self.default_entry(cells)?;
        self.idle_entries.push(default_entry);
        json::optional(&default, "neighborhood", neighbourhood).within(DEFAULT)?;

        let mut patches = json::sorted(cells);
        patches.retain(|(name, _)| *name != DEFAULT);
        self.check_cell_count(patches.len())?;
        if patches.is_empty() {
            let fault = Fault::new("there are no cells");
            return Err(fault.help("a graph needs entries besides `default`, and a grid needs `scenario.shape`"));
        }
        let names: Vec<&str> = patches.iter().map(|(name, _)| *name).collect();
        let mut network = Network::new(Names::Listed(names.iter().map(|&name| name.to_owned()).collect()));
        for (name, patch) in patches {
            let mut links = self.graph_cell(name, &default, patch, &names).within(name)?;
            network.push(self.entries.len() - 1, &mut links);
        }
        Ok(network)
    }

    /// Adds the entry of one cell, and returns its links. The `names` of all cells are in ascending order.
    fn graph_cell(&mut self, name: &str, default: &Object, patch: &Value, names: &[&str]) -> Read<Vec<Link>> {
        let (entry, keys) = self.patched_entry(name, default, json::object(patch)?)?;
        let neighbours = json::required(&keys, "neighborhood", neighbourhood).map_err(|fault| match fault.help {
            None if fault.path.is_empty() => fault.help("for a cell that reads nobody, write `\"neighborhood\": {}`"),
            _ => fault,
        })?;
        let links = self.graph_links(&entry.name, neighbours, names).within("neighborhood")?;
        self.entries.push(entry);
        Ok(links)
    }

    fn graph_links(&mut self, entry: &Arc<str>, neighbours: &Object, names: &[&str]) -> Read<Vec<Link>> {
        self.reserve_neighbours(neighbours.len())?;
        let mut links = Vec::with_capacity(neighbours.len());
        for (name, vicinity) in neighbours {
            let name = name.as_str();
            let source = names.binary_search(&name).map_err(|_| {
                Fault::new(format_args!("there is no cell `{name}`")).suggest(name, names.iter().copied()).within(name)
            })?;
            links.push(Link { source: CellId::new(source), vicinity: self.add_vicinity(Some(vicinity), entry, name) });
        }
        Ok(links)
    }
}

fn neighbourhood(value: &Value) -> Read<&Object> {
    value.as_object().ok_or_else(|| {
        let fault = Fault::expected("an object of names and vicinities", value);
        if value.is_array() { fault.help("an array is for a grid, which needs `scenario.shape`") } else { fault }
    })
}
