//! PHOLDTree: PHOLD on a tree, where a process reaches only its children, its siblings and its parent.

use super::{EVENT_LIMIT, Hop, Law, Process, WORK, events_key, finish};
use crate::builtin::{Builtin, FINE_TICKS, Key, Spec, SpecError, ticks};
use imminent_formalism::{Coupled, InputPort, Model, Out, OutputPort, Rng, Time};
use serde::{Deserialize, Serialize};

pub(in crate::builtin) const PHOLD_TREE: Builtin = Builtin {
    name: "phold-tree",
    help: "PHOLDTree: PHOLD among parents, children and siblings, where allocation matters",
    keys: &[
        Key::count("depth", "5", 1..=64, "levels of the tree"),
        Key::count("fanout", "4", 1..=1024, "children of each inner process"),
        events_key("16"),
        Key::probability("remote", "0.5", "the chance that an event moves to a neighbour"),
        Key::number("lookahead", "0.1", 0.0..=1e6, "the least delay of an event, and the delay of the links"),
        WORK,
    ],
    ticks_per_unit: FINE_TICKS,
    until: Some(500),
    build,
};

/// A process has an output port for each neighbour: its children, then its parent and siblings.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct Tree {
    lookahead: Time,
    remote: f64,
    neighbours: u32,
    work: u32,
}

impl Law for Tree {
    fn lookahead(&self) -> Time {
        self.lookahead
    }

    fn work(&self, _now: Time) -> u32 {
        self.work
    }

    fn hop(&self, _now: Time, rng: &mut Rng) -> Option<Hop> {
        let moves = rng.chance(self.remote) && self.neighbours > 0;
        moves.then(|| Hop { port: rng.below(self.neighbours.into()) as u16, member: 0 })
    }

    fn rest(&self, _now: Time, rng: &mut Rng) -> Time {
        ticks(rng.fast_exponential(1.0))
    }

    fn outputs(&self) -> usize {
        self.neighbours as usize
    }
}

/// A process and all below it.
struct Subtree {
    coupled: Coupled,
    input: InputPort<Time>,
    /// Exit `i` leads to sibling `i`, except that the subtree's own number leads to the parent.
    exits: Vec<OutputPort<Time>>,
}

struct Grower {
    law: Tree,
    fanout: u32,
    events: u32,
    grown: usize,
}

impl Grower {
    fn grow(&mut self, name: String, depth: u32, exits: u32) -> Subtree {
        let children = if depth > 1 { self.fanout } else { 0 };
        let mut coupled = Coupled::new(name);
        let law = Tree { neighbours: children + exits, ..self.law };
        let process = coupled.add("lp", Process::new(law, self.grown, self.events));
        self.grown += 1;

        let input = coupled.add_input("in");
        coupled.link(input, process.input(Process::IN));
        let exits: Vec<_> = (0..exits).map(|exit| coupled.add_output(format!("exit{exit}"))).collect();
        for (port, &exit) in (children as usize..).zip(&exits) {
            coupled.link(process.output(Out::new(port)), exit);
        }

        let (mut entries, mut child_exits) = (Vec::new(), Vec::new());
        for child in 0..children {
            let subtree = self.grow(format!("c{child}"), depth - 1, children);
            let nested = coupled.add_coupled(subtree.coupled);
            entries.push(nested.input(subtree.input));
            child_exits.push(subtree.exits.into_iter().map(move |exit| nested.output(exit)));
        }
        for (child, exits) in child_exits.into_iter().enumerate() {
            coupled.link(process.output(Out::new(child)), entries[child]).delay(law.lookahead);
            for (sibling, exit) in exits.enumerate() {
                let to = if sibling == child { process.input(Process::IN) } else { entries[sibling] };
                coupled.link(exit, to).delay(law.lookahead);
            }
        }
        Subtree { coupled, input, exits }
    }
}

fn build(spec: &Spec) -> Result<Model, SpecError> {
    let (depth, fanout, events) =
        (spec.settings().count("depth"), spec.settings().count("fanout"), spec.settings().count("events"));
    let processes = (0..depth).fold(0, |below: u64, _| below.saturating_mul(fanout.into()).saturating_add(1));
    spec.limit("links", &[processes, u64::from(fanout) + 1], 1 << 23)?;
    spec.limit("events", &[processes, events.into()], EVENT_LIMIT)?;
    let (lookahead, remote) = (ticks(spec.settings().number("lookahead")), spec.settings().number("remote"));
    let law = Tree { lookahead, remote, neighbours: 0, work: spec.settings().count("work") };
    finish::<Tree>(Grower { law, fanout, events, grown: 0 }.grow("phold-tree".to_owned(), depth, 0).coupled)
}
