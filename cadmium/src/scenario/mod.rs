//! Reading a scenario file of Cadmium v2.
//!
//! Reading has two stages. The first needs no rule: it applies each entry of `cells` as a patch on
//! `default`, and finds every cell's neighbours. The second, in [`typed`], reads the states, parameters and
//! vicinities as a rule's own types.

mod asymmetric;
mod document;
mod entry;
mod grid;
mod json;
mod neighbourhood;
mod ports;
mod typed;
mod viewer;

pub use viewer::Colours;

use crate::graph::{CellId, Delay, Network};
use crate::limits;
use document::Document;
use entry::Entry;
use imminent_cell::{Diagnostic, Files};
use json::{Fault, Read, Step, Within};
use ports::Ports;
use serde_json::{Map, Value};
use std::fmt::{self, Debug};
use std::path::Path;
use std::sync::Arc;

/// A grid or graph of cells, with their initial states, parameters and neighbours, but no behaviour.
pub struct Scenario {
    document: Document,
    /// The entries that have cells. A cell's class in the network is an index into them.
    entries: Vec<Entry>,
    /// The others, whose states must still be valid.
    idle_entries: Vec<Entry>,
    vicinities: Vec<Vicinity>,
    network: Arc<Network>,
    ports: Ports,
    colours: Vec<Colours>,
    warnings: Vec<Diagnostic>,
}

/// A vicinity as the file has it.
struct Vicinity {
    value: Option<Value>,
    /// The entry in whose `neighborhood` it stands, and where in that.
    entry: Arc<str>,
    place: Step,
}

/// What the first stage collects, and what it may still use before it passes a limit.
struct Reader {
    max_cells: usize,
    neighbours_left: usize,
    offsets_left: usize,
    entries: Vec<Entry>,
    idle_entries: Vec<Entry>,
    vicinities: Vec<Vicinity>,
    warnings: Vec<Fault>,
    unlisted_warnings: usize,
}

impl Scenario {
    /// Reads a file, in any encoding that [`Files`] knows.
    pub fn read(path: impl AsRef<Path>) -> Result<Scenario, Diagnostic> {
        let path = path.as_ref();
        Scenario::parse(&path.display().to_string(), Files::disk().read_text(path)?)
    }

    /// Reads the text of a scenario. Messages call it `name`.
    pub fn parse(name: &str, text: impl Into<String>) -> Result<Scenario, Diagnostic> {
        Scenario::parse_within(name, text, limits::CELLS)
    }

    /// As [`parse`](Self::parse), with a limit of fewer than 2^24 cells. The limits on neighbours follow it.
    pub fn parse_within(name: &str, text: impl Into<String>, max_cells: usize) -> Result<Scenario, Diagnostic> {
        let document = Document::new(name, text.into())?;
        let root = document.parse()?;
        let mut reader = Reader::new(max_cells.min(limits::CELLS));
        let network = reader.network(&root).map_err(|fault| document.explain(fault))?;
        let ports = Ports::of(&reader.entries, &network).map_err(|fault| document.explain(fault))?;
        let colours = reader.viewer(root.get("viewer"));

        let mut warnings: Vec<_> = reader.warnings.into_iter().map(|fault| document.explain(fault)).collect();
        if reader.unlisted_warnings > 0 {
            warnings.push(Diagnostic::new(format_args!("{} more warnings are not shown", reader.unlisted_warnings)));
        }
        let Reader { entries, idle_entries, vicinities, .. } = reader;
        let network = Arc::new(network);
        Ok(Scenario { document, entries, idle_entries, vicinities, network, ports, colours, warnings })
    }

    /// What messages call the file.
    pub fn name(&self) -> &str {
        self.document.name()
    }

    /// A hash of the text that is the same in every release, for the signature of checkpoints.
    pub fn hash(&self) -> u64 {
        xxhash_rust::xxh64::xxh64(self.document.text().as_bytes(), 0)
    }

    /// What the file's owner should know, such as where Cadmium would give other results.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }

    /// Every cell, in the order of their numbers: a graph's by name, and a grid's by coordinates.
    pub fn cells(&self) -> impl ExactSizeIterator<Item = ResolvedCell<'_>> {
        self.network.cells().map(|cell| self.resolve(cell))
    }

    fn resolve(&self, cell: CellId) -> ResolvedCell<'_> {
        let Entry { name: entry, model, delay, state, config, .. } = &self.entries[self.network.class(cell)];
        let links = self.network.links(cell).iter();
        let neighbours = links.map(|link| (link.source, self.vicinities[link.vicinity as usize].value.as_ref()));
        ResolvedCell {
            name: self.network.name(cell),
            entry,
            model,
            delay: *delay,
            state: state.as_ref(),
            config,
            neighbours: neighbours.collect(),
        }
    }

    pub(crate) fn network(&self) -> &Arc<Network> {
        &self.network
    }

    pub(crate) fn ports(&self) -> &Ports {
        &self.ports
    }

    pub(crate) fn colours(&self) -> &[Colours] {
        &self.colours
    }
}

impl Debug for Scenario {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Scenario({}, {} cells)", self.name(), self.network.cell_count())
    }
}

/// One cell of a [`Scenario`], once its entry has been merged with `default`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ResolvedCell<'a> {
    /// Its key, or `(x,y)` on a grid.
    pub name: String,
    /// The key of `cells` that describes it.
    pub entry: &'a str,
    /// Its `model`.
    pub model: &'a str,
    /// Its kind of delay.
    pub delay: Delay,
    /// Its initial state, if the file gives one.
    pub state: Option<&'a Value>,
    /// Its parameters, or null.
    pub config: &'a Value,
    /// The cells that it reads, each with its vicinity if the file gives one.
    pub neighbours: Vec<(CellId, Option<&'a Value>)>,
}

impl Reader {
    fn new(max_cells: usize) -> Reader {
        Reader {
            max_cells,
            neighbours_left: max_cells * limits::NEIGHBOURS_PER_CELL,
            offsets_left: max_cells,
            entries: Vec::new(),
            idle_entries: Vec::new(),
            vicinities: Vec::new(),
            warnings: Vec::new(),
            unlisted_warnings: 0,
        }
    }

    fn network(&mut self, root: &Value) -> Read<Network> {
        let root = json::object(root)?;
        refuse_version_1(root)?;
        let cells = json::required(root, "cells", json::object)?;
        self.check_inheritance(cells).within("cells")?;
        match root.get("scenario").and_then(Value::as_object).filter(|scenario| scenario.contains_key("shape")) {
            Some(scenario) => self.grid(scenario, cells),
            None => self.asymmetric(cells).within("cells"),
        }
    }

    fn warn(&mut self, warning: Fault) {
        if self.warnings.len() < limits::WARNINGS {
            self.warnings.push(warning);
        } else {
            self.unlisted_warnings += 1;
        }
    }

    /// Notes a vicinity, and returns its index.
    fn add_vicinity(&mut self, value: Option<&Value>, entry: &Arc<str>, place: impl Into<Step>) -> u32 {
        let value = value.filter(|value| !value.is_null()).cloned();
        self.vicinities.push(Vicinity { value, entry: entry.clone(), place: place.into() });
        self.vicinities.len() as u32 - 1
    }

    fn check_cell_count(&self, count: usize) -> Read<()> {
        if count > self.max_cells {
            return Err(Fault::new(format_args!("the scenario passes the limit of {} cells", self.max_cells)));
        }
        Ok(())
    }

    fn reserve_neighbours(&mut self, count: usize) -> Read<()> {
        let limit = self.max_cells * limits::NEIGHBOURS_PER_CELL;
        let too_many = || Fault::new(format_args!("the cells pass the limit of {limit} neighbours in all"));
        self.neighbours_left = self.neighbours_left.checked_sub(count).ok_or_else(too_many)?;
        Ok(())
    }
}

fn refuse_version_1(root: &Map<String, Value>) -> Read<()> {
    let (key, difference) = if root.get("cells").is_some_and(Value::is_array) {
        ("cells", "`cells` is an object, with `default` and patches on it")
    } else if root.contains_key("shape") {
        ("shape", "`shape` belongs in `scenario`")
    } else if root.contains_key("cell_map") {
        ("cell_map", "each entry of `cells` has its own `cell_map`")
    } else {
        return Ok(());
    };
    let fault = Fault::new("this is a scenario for Cadmium v1, and only those for Cadmium v2 are read");
    Err(fault.help(format_args!("in v2, {difference}")).within(key))
}
