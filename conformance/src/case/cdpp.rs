//! A CD++ model of one or more cell spaces, which goes through the loader as a user's file does.
//!
//! A cell is named by its index, modulo the size of its space, so that a space can shrink under its links.

use super::tiling::{Tiling, tuning};
use super::{Built, MOST_ATOMICS};
use imminent_cell::{Files, Loader, MILLISECOND, Quantum};
use imminent_formalism::{Rng, Time};
use serde::{Deserialize, Serialize};
use std::collections::BTreeSet;
use std::fmt::Display;

/// The output on which rules `send`.
pub(crate) const SEND_PORT: &str = "alarm";
/// The input that has a `portInTransition`. Some other inputs come before it in the alphabet, and some after.
pub(crate) const HANDLED_PORT: &str = "knock";

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Cdpp {
    pub(crate) spaces: Vec<CellSpace>,
    pub(crate) links: Vec<CellLink>,
    /// The lines of the event file, for the root's input `in`.
    pub(crate) events: Vec<String>,
    /// The size and the ratio of growth, in hundredths. A negative ratio makes a shrinking quantum.
    pub(crate) quantum: Option<(u32, i32)>,
    /// In hundredths.
    pub(crate) tolerance: Option<u32>,
    pub(crate) check_rules: bool,
    pub(crate) classic: bool,
    pub(crate) tiling: Option<Tiling>,
    /// In milliseconds.
    pub(crate) until: u32,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct CellSpace {
    pub(crate) shape: Vec<usize>,
    pub(crate) wrapped: bool,
    pub(crate) inertial: bool,
    pub(crate) default_delay: u32,
    /// With the zero offset among them.
    pub(crate) neighbours: Vec<Vec<i32>>,
    /// The number of named ports: `p1`, `p2` and so on.
    pub(crate) ports: usize,
    /// The initial values of the variables `v0`, `v1` and so on.
    pub(crate) variables: Vec<String>,
    pub(crate) initial: Initial,
    pub(crate) rules: Vec<String>,
    pub(crate) zones: Vec<Zone>,
    /// The rules of the cells that are linked by [`SEND_PORT`].
    pub(crate) sender_rules: Vec<String>,
    /// The rules for inputs on [`HANDLED_PORT`]. If none is true, the cell's `rules` are tried.
    pub(crate) handler_rules: Vec<String>,
}

/// Most cells have the first of `values`. The seed gives `percent` of them any, and other variables too.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Initial {
    pub(crate) values: Vec<String>,
    pub(crate) percent: u32,
    pub(crate) seed: u32,
}

/// The box between two cells.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Zone {
    pub(crate) corners: [usize; 2],
    pub(crate) rules: Vec<String>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct CellLink {
    pub(crate) from: Terminal,
    pub(crate) to: Terminal,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Terminal {
    Root,
    /// A `Generator` as a source, and a `Queue` before the root's output as a destination.
    Atomic,
    Cell {
        space: usize,
        cell: usize,
        port: String,
    },
}

/// A position or an offset as the language writes it.
pub(crate) fn in_parentheses(numbers: impl IntoIterator<Item = impl Display>) -> String {
    format!("({})", numbers.into_iter().map(|number| number.to_string()).collect::<Vec<_>>().join(","))
}

fn rule_section(name: &str, rules: &[String]) -> String {
    format!("[{name}]\n{}", rules.iter().map(|rule| format!("rule : {rule}\n")).collect::<String>())
}

const ATOMICS: &str = "\
[source]
distribution : constant
value : 0.002
[buffer]
preparation : 0:0:0:1
";

impl Cdpp {
    pub(crate) fn atomics(&self) -> usize {
        let built_in = if self.has_atomics() { 2 } else { 0 };
        self.spaces.iter().map(CellSpace::cells).fold(built_in, usize::saturating_add)
    }

    fn has_atomics(&self) -> bool {
        self.links.iter().any(|link| link.from == Terminal::Atomic || link.to == Terminal::Atomic)
    }

    pub(crate) fn build(&self) -> Result<Built, String> {
        if self.spaces.iter().any(|space| space.cells() == 0 || space.initial.values.is_empty()) {
            return Err("a space needs a cell and an initial value".to_owned());
        }
        let mut files = vec![("model.ma".to_owned(), self.text()), ("model.ev".to_owned(), self.events.join("\n"))];
        for (number, space) in self.spaces.iter().enumerate() {
            let [values, variables] = space.data_files();
            files.extend([(format!("s{number}.val"), values), (format!("s{number}.var"), variables)]);
        }
        let loaded = self.loader().files(Files::memory(files)).load("model.ma").map_err(|error| error.to_string())?;
        let until = Time::new(u64::from(self.until) * MILLISECOND.ticks());
        Ok(Built { layout: Some(loaded.layout), ..Built::new(loaded.model, loaded.inputs, until) })
    }

    fn loader(&self) -> Loader {
        let mut loader = Loader::new().max_cells(MOST_ATOMICS).events("model.ev").check_rules(self.check_rules);
        loader = loader.classic(self.classic).tuning(tuning(self.tiling));
        loader = loader.function("blend", 2, |x| if x[0].is_nan() { x[1] } else { x[0] + 2.0 * x[1] });
        loader = loader.function("fragile", 1, |x| panic!("fragile at {}", x[0]));
        if let Some(tolerance) = self.tolerance {
            loader = loader.tolerance(f64::from(tolerance) / 100.0);
        }
        let Some((size, growth)) = self.quantum else { return loader };
        let size = f64::from(size) / 100.0;
        let ratio = f64::from(growth).abs() / 100.0;
        loader.quantum(if growth < 0 { Quantum::shrinking(size, ratio) } else { Quantum::growing(size, ratio) })
    }

    fn text(&self) -> String {
        let mut text = "[top]\nin : in\nout : out\n".to_owned();
        for number in 0..self.spaces.len() {
            text += &format!("components : s{number}\n");
        }
        if self.has_atomics() {
            text += "components : source@Generator buffer@Queue\nlink : out@buffer done@buffer out@buffer out\n";
        }
        for (number, link) in self.links.iter().enumerate().filter(|(_, link)| !link.is_within_a_space()) {
            let from = match link.from {
                Terminal::Root => "in".to_owned(),
                Terminal::Atomic => "out@source".to_owned(),
                Terminal::Cell { space, .. } => format!("o{number}@s{space}"),
            };
            let to = match link.to {
                Terminal::Root => "out".to_owned(),
                Terminal::Atomic => "in@buffer".to_owned(),
                Terminal::Cell { space, .. } => format!("i{number}@s{space}"),
            };
            text += &format!("link : {from} {to}\n");
        }
        for (number, space) in self.spaces.iter().enumerate() {
            text += &space.keys(number);
            text += &self.links_in(number);
            text += &space.rule_sections(number);
        }
        text + ATOMICS
    }

    /// The keys that link the cells of one space, and that give the linked cells their rules.
    fn links_in(&self, own: usize) -> String {
        let local = |terminal: &Terminal| match terminal {
            Terminal::Cell { space, cell, port } if *space == own => {
                Some((port.clone(), in_parentheses(self.spaces[own].position(*cell))))
            }
            _ => None,
        };
        let mut text = String::new();
        let mut senders = BTreeSet::new();
        let mut handlers = BTreeSet::new();
        for (number, link) in self.links.iter().enumerate() {
            let (from, to) = (local(&link.from), local(&link.to));
            let end = |(port, cell): &(String, String)| format!("{port}@s{own}{cell}");
            text += &match (&from, &to) {
                (Some(from), Some(to)) => format!("link : {} {}\n", end(from), end(to)),
                (Some(from), None) => format!("out : o{number}\nlink : {} o{number}\n", end(from)),
                (None, Some(to)) => format!("in : i{number}\nlink : i{number} {}\n", end(to)),
                (None, None) => continue,
            };
            senders.extend(from.filter(|(port, _)| port == SEND_PORT).map(|(_, cell)| cell));
            handlers.extend(to.filter(|(port, _)| port == HANDLED_PORT).map(|(_, cell)| cell));
        }
        for cell in senders {
            text += &format!("zone : sender{own} {{ {cell} }}\n");
        }
        // A handler's rules may send, which only a linked port allows.
        for cell in handlers {
            text += &format!("portInTransition : {HANDLED_PORT}@s{own}{cell} handler{own}\n");
            text += &format!("link : {SEND_PORT}@s{own}{cell} replies\n");
        }
        text + "out : replies\n"
    }
}

impl CellLink {
    fn is_within_a_space(&self) -> bool {
        matches!((&self.from, &self.to), (Terminal::Cell { space: a, .. }, Terminal::Cell { space: b, .. }) if a == b)
    }
}

/// The coordinates of the cell with this index, which wraps around. The last runs fastest.
pub(crate) fn position(shape: &[usize], mut index: usize) -> Vec<usize> {
    let mut position = vec![0; shape.len()];
    for (coordinate, size) in position.iter_mut().zip(shape).rev() {
        *coordinate = index % size;
        index /= size;
    }
    position
}

impl CellSpace {
    pub(crate) fn cells(&self) -> usize {
        self.shape.iter().copied().fold(1, usize::saturating_mul)
    }

    fn position(&self, cell: usize) -> Vec<usize> {
        position(&self.shape, cell)
    }

    fn keys(&self, number: usize) -> String {
        let neighbours: Vec<String> = self.neighbours.iter().map(in_parentheses).collect();
        let mut text = format!(
            "[s{number}]\ntype : cell\ndim : {}\ndelay : {}\nborder : {}\ndefaultDelayTime : {}\nneighbors : {}\n\
             initialValue : {}\ninitialCellsValue : s{number}.val\nlocalTransition : rules{number}\n",
            in_parentheses(&self.shape),
            if self.inertial { "inertial" } else { "transport" },
            if self.wrapped { "wrapped" } else { "nowrapped" },
            self.default_delay,
            neighbours.join(" "),
            self.initial.values[0],
        );
        for port in 1..=self.ports.min(MOST_ATOMICS) {
            text += &format!("neighborPorts : p{port}\n");
        }
        for (variable, value) in self.variables.iter().enumerate() {
            text += &format!("stateVariables : v{variable}\nstateValues : {value}\n");
        }
        if !self.variables.is_empty() {
            text += &format!("initialVariablesValue : s{number}.var\n");
        }
        for (index, zone) in self.zones.iter().enumerate() {
            let [a, b] = zone.corners.map(|corner| self.position(corner));
            let least = in_parentheses(a.iter().zip(&b).map(|(a, b)| a.min(b)));
            let most = in_parentheses(a.iter().zip(&b).map(|(a, b)| a.max(b)));
            text += &format!("zone : zone{number}x{index} {{ {least}..{most} }}\n");
        }
        text
    }

    fn rule_sections(&self, number: usize) -> String {
        let mut text = rule_section(&format!("rules{number}"), &self.rules);
        for (index, zone) in self.zones.iter().enumerate() {
            text += &rule_section(&format!("zone{number}x{index}"), &zone.rules);
        }
        text += &rule_section(&format!("sender{number}"), &self.sender_rules);
        text += &rule_section(&format!("handler{number}"), &self.handler_rules);
        text + &format!("else : rules{number}\n")
    }

    /// The files of initial values and of initial variables.
    fn data_files(&self) -> [String; 2] {
        let Initial { values, percent, seed } = &self.initial;
        let mut rng = Rng::new(u64::from(*seed));
        let mut files = [String::new(), String::new()];
        for cell in 0..self.cells().min(MOST_ATOMICS) {
            if rng.below(100) >= u64::from(*percent) {
                continue;
            }
            let position = in_parentheses(self.position(cell));
            files[0] += &format!("{position} = {}\n", values[rng.below(values.len() as u64) as usize]);
            if !self.variables.is_empty() && rng.below(4) == 0 {
                let row: String = self.variables.iter().map(|_| format!(" {}", rng.below(4))).collect();
                files[1] += &format!("{position} ={row}\n");
            }
        }
        files
    }
}
