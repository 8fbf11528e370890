//! The links of a cell space, which give single cells their ports.

use super::shell::{End, Side, Sides, pairs, split_end};
use crate::diagnostic::Result;
use crate::limits;
use crate::space::{Cell, SectionId, Wiring, index_of};
use crate::text::Section;
use crate::text::literal::{self, show_position};
use imminent_formalism::Child;
use std::collections::{BTreeMap, BTreeSet};

/// `port` or `port@space(a,b)`.
#[derive(Clone, Copy)]
struct Port<'a> {
    written: &'a str,
    name: &'a str,
    cell: Option<usize>,
}

pub(super) struct CellLinks<'a> {
    links: Vec<[Port<'a>; 2]>,
    /// Each `portInTransition`: a cell's port, and the name of its rules.
    handlers: Vec<(Port<'a>, &'a str)>,
    /// The names of the cells' ports, in alphabetical order.
    pub(super) inputs: Vec<String>,
    pub(super) outputs: Vec<String>,
}

/// With `any_name`, the name before the cell's position is decoration, as it is in `neighbors`.
fn port<'a>(section: &Section<'a>, dims: &[usize], written: &'a str, any_name: bool) -> Result<Port<'a>> {
    let (name, component) = split_end(section, written);
    let Some(component) = component else { return Ok(Port { written, name, cell: None }) };
    let (space, position) = literal::split_name(component);
    if position.is_empty() || !(any_name || space == section.name) {
        let message = format!("`{component}` is not a cell of `{}`", section.name);
        return Err(section.error(component, message).suggest(space, [section.name]));
    }
    let cell = index_of(dims, &section.read(position, |text| literal::position(text, dims.len()))?);
    let outside = || format!("`{component}` is outside the space, whose size is {}", show_position(dims));
    Ok(Port { written, name, cell: Some(cell.ok_or_else(|| section.error(component, outside()))?) })
}

fn names<'a>(section: &Section<'a>, ports: impl Iterator<Item = Port<'a>>) -> Result<Vec<String>> {
    let names: BTreeSet<&str> = ports.filter(|port| port.cell.is_some()).map(|port| port.name).collect();
    if names.len() > limits::NAMES {
        return Err(section.error(section.name, format_args!("the cells pass the limit of {} ports", limits::NAMES)));
    }
    Ok(names.into_iter().map(str::to_owned).collect())
}

fn place_in(names: &[String], name: &str) -> usize {
    names.partition_point(|known| known.as_str() < name)
}

impl<'a> CellLinks<'a> {
    pub(super) fn read(section: &Section<'a>, dims: &[usize]) -> Result<CellLinks<'a>> {
        let end = |written| port(section, dims, written, false);
        let links = pairs(section, "link", "source destination")?.into_iter().map(|[a, b]| Ok([end(a)?, end(b)?]));
        let links: Vec<_> = links.collect::<Result<_>>()?;
        let mut handlers = Vec::new();
        for [written, rules] in pairs(section, "portInTransition", "port@cell section")? {
            let not_a_cell = || section.error(written, format_args!("expected `port@{}(a,b)`", section.name));
            handlers.push((
                Some(port(section, dims, written, true)?).filter(|port| port.cell.is_some()).ok_or_else(not_a_cell)?,
                rules,
            ));
        }
        let inputs = names(section, links.iter().map(|link| link[1]).chain(handlers.iter().map(|pair| pair.0)))?;
        let outputs = names(section, links.iter().map(|link| link[0]))?;
        Ok(CellLinks { links, handlers, inputs, outputs })
    }

    /// The linked inputs of cells that have no `portInTransition`.
    fn unhandled(&self) -> impl Iterator<Item = Port<'a>> {
        let handled: BTreeSet<_> = self.handlers.iter().map(|(port, _)| (port.name, port.cell)).collect();
        let inputs = self.links.iter().map(|link| link[1]).filter(|port| port.cell.is_some());
        inputs.filter(move |port| !handled.contains(&(port.name, port.cell)))
    }

    pub(super) fn first_unhandled(&self) -> Option<&'a str> {
        self.unhandled().next().map(|port| port.written)
    }

    /// Gives the inputs that have no `portInTransition` the section that `rules` makes, if there are any.
    pub(super) fn handle_others(&self, wiring: &mut Vec<(u32, Wiring)>, rules: impl FnOnce() -> SectionId) {
        let inputs: BTreeSet<_> = self.unhandled().filter_map(|port| Some((port.cell?, port.name))).collect();
        if inputs.is_empty() {
            return;
        }
        let section = rules();
        let mut cells: BTreeMap<u32, Wiring> = wiring.drain(..).collect();
        for (cell, name) in inputs {
            cells.entry(cell as u32).or_default().handlers.push((place_in(&self.inputs, name) as u16, section));
        }
        wiring.extend(cells);
    }

    /// The cells that have links, in order. `ports` are the neighbour ports.
    pub(super) fn wiring(
        &self,
        ports: &[String],
        mut rules: impl FnMut(&'a str) -> Result<SectionId>,
    ) -> Result<Vec<(u32, Wiring)>> {
        let mut cells = BTreeMap::<u32, Wiring>::new();
        let outputs = self.links.iter().filter_map(|[from, _]| Some((from.cell?, from.name)));
        for (cell, name) in outputs.collect::<BTreeSet<_>>() {
            let (wiring, output) = (cells.entry(cell as u32).or_default(), place_in(&self.outputs, name) as u16);
            let echoed = if name == "out" { Some("") } else { name.strip_prefix("out_").filter(|p| !p.is_empty()) };
            match echoed.and_then(|echoed| ports.iter().position(|port| port == echoed)) {
                Some(port) => wiring.echoes.push((port as u16, output)),
                None => wiring.sends.push(output),
            }
        }
        for &(Port { name, cell, .. }, section) in &self.handlers {
            let handler = (place_in(&self.inputs, name) as u16, rules(section)?);
            cell.into_iter().for_each(|cell| cells.entry(cell as u32).or_default().handlers.push(handler));
        }
        Ok(cells.into_iter().collect())
    }

    /// Each link's place in the text, and its two sides.
    pub(super) fn sides(&self, cells: Child<Cell>) -> impl Iterator<Item = (&'a str, Sides<'a>)> {
        fn side<'a, P>(port: Port<'a>, of_cell: impl Fn(usize) -> P) -> Side<'a, P> {
            port.cell.map_or(Side::Own(port.name), |cell| Side::Inner(End { port: of_cell(cell), paths: 1 }))
        }
        self.links.iter().map(move |&[from, to]| {
            let source = |cell| cells.member(cell).output(Cell::output_port(place_in(&self.outputs, from.name)));
            let sink = |cell| cells.member(cell).input(Cell::input_port(place_in(&self.inputs, to.name)));
            (from.written, (side(from, source), side(to, sink)))
        })
    }
}
