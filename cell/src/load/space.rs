//! The section of a cell space.

use super::Builder;
use super::cell_links::CellLinks;
use super::classic::LATER_VERSIONS_DIFFER;
use super::shell::Shell;
use super::zones::RuleSections;
use crate::diagnostic::{Result, nearest};
use crate::grid::GridMaker;
use crate::rules::{Program, Scope, compile};
use crate::space::{Cell, Delay, Grid, PlaneRules, Space};
use crate::text::literal::{self, show_position};
use crate::text::{Section, Span};
use crate::time::MILLI;
use crate::{SpaceInfo, limits};
use imminent_formalism::{Rule, Time};
use std::collections::HashSet;
use std::sync::Arc;

const KEYS: &[&str] = &[
    "type",
    "dim",
    "height",
    "width",
    "delay",
    "border",
    "defaultDelayTime",
    "neighbors",
    "initialValue",
    "initialRow",
    "initialRowValue",
    "initialCellsValue",
    "initialMapValue",
    "localTransition",
    "zone",
    "in",
    "out",
    "link",
    "portInTransition",
    "neighborPorts",
    "stateVariables",
    "stateValues",
    "initialVariablesValue",
];

impl<'a> Builder<'a> {
    pub(super) fn space(&mut self, section: &'a Section<'a>) -> Result<Shell> {
        self.warn_of_misspelt_keys(section, KEYS);
        let mut rules = RuleSections::default();
        let grid = self.grid(section)?;
        let links = CellLinks::read(section, &grid.dims)?;
        let space = Arc::new(self.describe(section, grid, &links, &mut rules)?);

        let mut shell = Shell::new(section)?;
        let (shared, grid) = (space.clone(), &space.grid);
        let planes = GridMaker::<PlaneRules>::new(space.clone(), self.loader.tuning);
        let make = move |index| Cell::new(&shared, index);
        let cells = shell.coupled.add_grid_with_executor("cell", &grid.dims, make, planes);
        if let [_, others @ ..] = grid.offsets.as_slice()
            && !others.is_empty()
        {
            let link = shell.coupled.link(cells.output(Cell::PUBLISH), cells.input(Cell::HEAR));
            link.rule(Rule::grid(others, grid.wrapped));
        }
        self.spaces.push(SpaceInfo::new(&space, self.position));
        self.position += grid.cell_count();
        for (place, sides) in links.sides(cells) {
            self.link(&mut shell, section, place, sides)?;
        }
        Ok(shell)
    }

    fn describe(
        &mut self,
        section: &'a Section<'a>,
        grid: Grid,
        links: &CellLinks<'a>,
        rules: &mut RuleSections<'a>,
    ) -> Result<Space> {
        let delay = if self.choice(section, "delay", "inertial")? { Delay::Inertial } else { Delay::Transport };
        let mut seen = HashSet::new();
        let named = section.words("neighborPorts").iter().filter(|name| seen.insert(**name));
        let ports: Vec<String> = [&""].into_iter().chain(named).map(|name| name.to_string()).collect();
        let variables: Vec<String> = section.words("stateVariables").iter().map(|name| name.to_string()).collect();
        self.reserve(section, &grid, ports.len(), variables.len())?;

        let initial = self.initial(section, &grid.dims, variables.len())?;
        let zones = self.zones(section, &grid.dims, rules)?;
        let mut wiring = links.wiring(&ports, |name| self.handler(rules, section, name))?;
        let default_delay = self.default_delay(section, links, delay)?;
        let mut functions = self.loader.functions.clone();
        let mut quantum = self.loader.quantum;
        let has_tuples = quantum.is_some() && (rules.make_tuples() || !initial.tuples.is_empty());
        if let Some(size) = self.classic_quantum(delay, has_tuples) {
            links.handle_others(&mut wiring, || rules.add_adoption(self.text.span_of(section.name), default_delay));
            rules.quantize_results(size, &mut functions);
            quantum = None;
        }
        let scope = Scope {
            dims: &grid.dims,
            offsets: grid.offsets.iter().map(Vec::as_slice).zip(0..).collect(),
            ports: &ports,
            variables: &variables,
            inputs: &links.inputs,
            outputs: &links.outputs,
            functions: &functions,
            tolerance: self.loader.tolerance,
            check_rules: self.loader.check_rules,
        };
        let program = self.compile(&scope, rules, false)?;
        let tuples = program.makes_tuples() || !initial.tuples.is_empty() || !links.inputs.is_empty();
        let tuple_program = tuples.then(|| self.compile(&scope, rules, true)).transpose()?;
        Ok(Space {
            name: section.name.to_owned(),
            text: self.text.clone(),
            tolerance: self.loader.tolerance,
            quantum,
            check_rules: self.loader.check_rules,
            inputs: links.inputs.clone(),
            outputs: links.outputs.clone(),
            sections: std::mem::take(&mut rules.sections),
            grid,
            delay,
            default_delay,
            ports,
            variables,
            wiring,
            zones,
            program,
            tuple_program,
            initial,
        })
    }

    fn compile(&self, scope: &Scope<'_>, rules: &RuleSections<'a>, tuples: bool) -> Result<Program> {
        let sections: Vec<_> = rules.rules.iter().map(Vec::as_slice).collect();
        let too_large = |rule: Span| self.text.error(rule, "the rules pass the limit of 65536 values at one time");
        compile(scope, &sections, tuples).map_err(too_large)
    }

    /// Whether `key` is `word`. Any other word means the other choice, so a near miss gets a warning.
    fn choice(&mut self, section: &Section<'a>, key: &str, word: &str) -> Result<bool> {
        let given = section.required(key)?;
        let is_negated = given.starts_with(['n', 'u']);
        if given != word && !is_negated && (nearest(given, [word]).is_some() || word.starts_with(given)) {
            self.warnings.add(|| section.error(given, format_args!("`{given}` is read as not `{word}`")));
        }
        Ok(given == word)
    }

    fn grid(&mut self, section: &Section<'a>) -> Result<Grid> {
        let dims = self.dims(section)?;
        let (mut offsets, mut seen) = (Vec::new(), HashSet::new());
        for item in section.items("neighbors") {
            let offset = section.read(self.parenthesis(section, item), |text| literal::position(text, dims.len()))?;
            if offsets.len() == limits::CELL_VALUES {
                return Err(too_many_values(section));
            }
            offsets.extend(seen.insert(offset.clone()).then_some(offset));
        }
        let first = section.required("neighbors")?;
        let Some(zero) = offsets.iter().position(|offset| offset.iter().all(|&by| by == 0)) else {
            let zero = show_position(&vec![0; dims.len()]);
            return Err(section.error(first, format_args!("`neighbors` must hold the cell itself, `{zero}`")));
        };
        offsets[..=zero].rotate_right(1);
        let grid = Grid::new(dims, self.choice(section, "border", "wrapped")?, offsets);
        if let Some([a, b]) = grid.aliases().map(|pair| pair.map(show_position)) {
            let message = format!("{LATER_VERSIONS_DIFFER}: the offsets {a} and {b} wrap onto the same cell");
            let why = "they send values to only the first of such offsets; here all receive them, and each counts";
            self.warnings.add_always(section.error(first, message).note(why));
        }
        Ok(grid)
    }

    /// The first parenthesis in `item`, if it has one. What surrounds that, such as a comma, means nothing.
    fn parenthesis(&mut self, section: &Section<'a>, item: &'a str) -> &'a str {
        let from_open = literal::split_name(item).1;
        let Some((inside, rest)) = from_open.find(')').map(|close| from_open.split_at(close + 1)) else { return item };
        if rest.contains('(') {
            self.warnings.add(|| section.error(rest, "this is ignored, since no space comes before it"));
        }
        inside
    }

    fn dims(&mut self, section: &Section<'a>) -> Result<Vec<usize>> {
        let (place, dims) = match section.items("dim").first() {
            Some(&dim) if dim.starts_with('(') => (dim, section.read(self.parenthesis(section, dim), sizes)?),
            Some(&dim) => (dim, section.read(dim, sizes)?),
            None if section.first("height").or(section.first("width")).is_none() => return Err(section.missing("dim")),
            None => {
                let size = |key| section.read(section.required(key)?, literal::count);
                (section.required("height")?, vec![size("height")?, size("width")?])
            }
        };
        let cells = dims.iter().fold(1, |cells: usize, &size| cells.saturating_mul(size));
        if !(2..=limits::DIMENSIONS).contains(&dims.len()) || cells == 0 {
            let limit = limits::DIMENSIONS;
            Err(section.error(place, format_args!("a space needs from 2 to {limit} sizes, each 1 or more")))
        } else if cells > self.left.cells {
            Err(section.error(place, format_args!("the model passes the limit of {} cells", self.loader.max_cells)))
        } else {
            Ok(dims)
        }
    }

    /// Counts the space against the limits, before anything is allocated for it.
    fn reserve(&mut self, section: &Section<'a>, grid: &Grid, ports: usize, variables: usize) -> Result<()> {
        let each = ports.saturating_mul(grid.offsets.len() + 1).saturating_add(variables);
        if each > limits::CELL_VALUES {
            return Err(too_many_values(section));
        }
        self.left.cells -= grid.cell_count();
        self.left.values = self.left.values.checked_sub(each.saturating_mul(grid.cell_count())).ok_or_else(|| {
            let limit = self.loader.max_cells.saturating_mul(limits::VALUES_PER_CELL);
            section.error(section.name, format_args!("the cells pass the limit of {limit} values in all"))
        })?;
        Ok(())
    }

    /// Most models never use it, so a bad value is an error only in those that do.
    fn default_delay(&mut self, section: &Section<'a>, links: &CellLinks<'a>, delay: Delay) -> Result<Time> {
        let read = section.read(section.required("defaultDelayTime")?, |word| match literal::count(word)? {
            milliseconds if milliseconds < 1 << 31 => Ok(Time::new(milliseconds as u64 * MILLI)),
            _ => Err(format!("the delay `{word}` is more than 2147483647 ms")),
        });
        let Some(input) = links.first_unhandled() else {
            return Ok(read.map_err(|unused| self.warnings.add(|| unused)).unwrap_or(Time::ZERO));
        };
        if delay == Delay::Inertial {
            let message = format!("{LATER_VERSIONS_DIFFER}: this input of an inertial cell has no `portInTransition`");
            let why = "they drop the value that arrives; here the cell takes it, after `defaultDelayTime`";
            self.warnings.add_always(section.error(input, message).note(why));
        }
        read
    }
}

fn sizes(text: &str) -> literal::Read<Vec<usize>> {
    let inside = text.strip_prefix('(').and_then(|text| text.strip_suffix(')'));
    let inside = inside.ok_or_else(|| format!("expected sizes in parentheses, such as `(20,30)`, found `{text}`"))?;
    inside.split(',').map(|size| literal::count(size.trim())).collect()
}

fn too_many_values(section: &Section<'_>) -> crate::Diagnostic {
    section.error(section.name, format_args!("each cell passes the limit of {} values", limits::CELL_VALUES))
}
