//! A small random model in which any mistake changes every later state, and helpers to run it.

use imminent_formalism::*;
use imminent_runtime::{Kernel, Options, Run, Simulation, Stop};
use serde::{Deserialize, Serialize};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

pub const NODES: usize = 9;

/// Fires `budget` times, and folds all that it hears into `hash`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Node {
    pub hash: u64,
    pub budget: u32,
    pub left: Time,
}
ports!(Node { in IN: u64, out OUT: u64 });

impl Node {
    pub fn new(budget: u32) -> Node {
        Node { hash: 1, budget, left: Time::new(2) }
    }
}

impl Atomic for Node {
    fn time_advance(&self) -> Time {
        if self.budget == 0 { Time::INFINITY } else { self.left }
    }
    fn output(&self, out: &mut Outputs<'_, Self>) {
        out.send(Self::OUT, self.hash);
    }
    fn internal(&mut self, cx: &mut Context<'_>) {
        self.budget -= 1;
        self.left = Time::new((cx.rng().bits() ^ self.hash) % 7);
    }
    fn external(&mut self, elapsed: Time, bag: Bag<'_, Self>, _: &mut Context<'_>) {
        self.hash = bag.on(Self::IN).fold(self.hash + elapsed.ticks(), |hash, value| (hash * 31 + value) % 1_000_003);
        self.left = self.left.checked_sub(elapsed).unwrap_or_default();
    }
    fn figures(&self, figures: &mut Figures) {
        figures.add("hash", 1.0 / (self.hash + 1) as f64);
    }
}

pub struct Mesh {
    pub model: Model,
    pub nodes: Child<Node>,
    pub input: InputPort<u64>,
    pub output: OutputPort<u64>,
}

pub fn mesh(budget: u32) -> Mesh {
    let mut top = Coupled::new("top");
    let (input, output) = (top.add_input("in"), top.add_output("out"));
    let nodes = top.add_family("node", NODES, move |_| Node::new(budget));
    let (from, to) = (nodes.output(Node::OUT), nodes.input(Node::IN));
    top.link(from, to).rule(Rule::each(|node| [(node + 1) % NODES]));
    top.link(from, to).rule(Rule::each(|node| [(node + 4) % NODES])).delay(5);
    top.link(input, nodes.member(3).input(Node::IN));
    top.link(nodes.member(8).output(Node::OUT), output);
    Mesh { model: Model::new(top).unwrap().with_codecs(Codecs::new().with::<Node>()), nodes, input, output }
}

impl Mesh {
    /// A simulation with some inputs, two of them for one instant.
    pub fn start(&self, options: impl Into<Options>) -> Simulation {
        let mut simulation = Simulation::new(&self.model, options).unwrap();
        for (time, value) in [(40, 1), (7, 2), (40, 3), (0, 4)] {
            simulation.inject(self.input, time, value).unwrap();
        }
        simulation
    }
}

pub fn on(kernel: Kernel) -> Options {
    Options::new().kernel(kernel).threads(3).seed(7).inline_threshold(1)
}

pub fn every_kernel() -> impl Iterator<Item = Options> {
    Kernel::ALL.iter().copied().map(on)
}

pub fn lines(events: &[Event]) -> Vec<String> {
    events.iter().map(|event| format!("{event:?}")).collect()
}

pub fn traced(simulation: &mut Simulation, run: Run<'_>) -> (Stop, Vec<String>) {
    let mut events = Vec::new();
    (simulation.run(run.observe(&mut events)).unwrap(), lines(&events))
}

/// All that a caller can see of a simulation between runs.
pub fn ending(simulation: &Simulation) -> String {
    let states: Vec<_> = simulation.states().iter().collect();
    format!("{:?} {:?} {states:?} {:?}", simulation.frontier(), simulation.counts(), simulation.figures().unwrap())
}

/// Runs a test that would otherwise hang if it failed.
pub fn within_a_minute(test: impl FnOnce() + Send + 'static) {
    let (done, wait) = mpsc::channel::<()>();
    let thread = std::thread::spawn(move || {
        let _done = done;
        test();
    });
    assert_ne!(wait.recv_timeout(Duration::from_secs(60)), Err(RecvTimeoutError::Timeout), "the test hangs");
    thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
}
