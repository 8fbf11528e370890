//! Cells on a graph, with weighted neighbours and all three kinds of delay.

use super::Built;
use imminent_cadmium::graph::{self, Cell, CellId, Delay, Publication, View};
use imminent_formalism::kernel::Input;
use imminent_formalism::{Coupled, Model, Payload, Time};
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Graph {
    pub(crate) nodes: Vec<Node>,
    /// The promised lookahead, which is added to every delay.
    pub(crate) least_delay: u32,
    pub(crate) inputs: Vec<Forgery>,
    pub(crate) until: u32,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Node {
    pub(crate) level: u8,
    pub(crate) delay: Delay,
    /// The cells that it reads, each with a weight. Numbers wrap around the graph.
    pub(crate) reads: Vec<(usize, u8)>,
    /// The delay of each new level, and `None` for never. The list repeats.
    pub(crate) waits: Vec<Option<u32>>,
    pub(crate) is_random: bool,
    /// Whether its publications leave the root.
    pub(crate) is_shown: bool,
}

/// An input that a cell takes for a neighbour's publication. If it names no neighbour, the run fails.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Forgery {
    pub(crate) time: u32,
    pub(crate) to: usize,
    pub(crate) from: usize,
    pub(crate) level: u8,
}

const LEVELS: u8 = 4;

#[derive(Clone, Debug, Serialize, Deserialize)]
struct State {
    level: u8,
    /// A hash of all that the rule has seen, so that a wrong view shows even where the level comes out right.
    history: u64,
}

/// Only a new level is published, so that cells can fall quiet.
impl PartialEq for State {
    fn eq(&self, other: &State) -> bool {
        self.level == other.level
    }
}

fn step(cell: &mut View<State, Node, u8>, least_delay: u32) -> (State, Time) {
    let node = cell.config();
    let mut sum = if node.is_random { cell.rng().below(2) } else { 0 };
    let mut history = cell.state().history ^ cell.now().ticks();
    for neighbour in cell.neighbours() {
        sum += u64::from(neighbour.state.level) * u64::from(*neighbour.vicinity);
        history = history.wrapping_mul(0x9E37_79B9_7F4A_7C15).rotate_left(23) ^ neighbour.state.history ^ sum;
    }
    let level = ((sum + u64::from(cell.state().level / 2)) % u64::from(LEVELS)) as u8;
    let wait = node.waits.iter().cycle().nth(level.into()).copied().unwrap_or(Some(1));
    let delay = wait.map_or(Time::INFINITY, |wait| Time::new(u64::from(least_delay) + u64::from(wait)));
    (State { level, history }, delay)
}

impl Graph {
    pub(crate) fn build(&self) -> Result<Built, String> {
        if self.nodes.is_empty() {
            return Err("a graph needs a cell".to_owned());
        }
        let cell = |number: usize| CellId::new(number % self.nodes.len());
        let state = |level| State { level, history: 0 };
        let least_delay = self.least_delay;
        let mut graph =
            graph::Graph::new("cell", move |cell| step(cell, least_delay)).lookahead(u64::from(least_delay));
        for (number, node) in self.nodes.iter().enumerate() {
            graph.add(number.to_string(), state(node.level), node.clone(), node.delay);
        }
        for (number, node) in self.nodes.iter().enumerate() {
            for &(neighbour, weight) in &node.reads {
                graph.reads(cell(number), cell(neighbour), weight);
            }
        }

        let mut top = Coupled::new("top");
        let cells = graph.add_to(&mut top);
        let shown = top.add_output("shown");
        for number in (0..self.nodes.len()).filter(|&number| self.nodes[number].is_shown) {
            top.link(cells.member(number).output(Cell::OUT), shown);
        }
        let mut inputs = Vec::new();
        for (order, forgery) in (0..).zip(&self.inputs) {
            let port = top.add_input(format!("in{order}"));
            top.link(port, cells.member(cell(forgery.to).index()).input(Cell::IN));
            let value = Payload::new(Publication { cell: cell(forgery.from), state: state(forgery.level) });
            inputs.push(Input { time: Time::new(forgery.time.into()), port: port.id(), value, order });
        }
        let model = Model::new(top).map_err(|error| error.to_string())?.with_codecs(Cell::<State>::codecs());
        Ok(Built::new(model, inputs, Time::new(self.until.into())))
    }
}
