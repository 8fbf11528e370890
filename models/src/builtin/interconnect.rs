//! Interconnect: every atomic broadcasts to all, itself included, with no delay.

use super::{Builtin, FINE_TICKS, Key, Spec, SpecError, spend};
use imminent_formalism::{Atomic, Bag, Codecs, Context, Coupled, Figures, Model, Outputs, Payload, Time, ports};
use serde::{Deserialize, Serialize};

pub(super) const INTERCONNECT: Builtin = Builtin {
    name: "interconnect",
    help: "Interconnect: every atomic broadcasts to all, the worst case for any partition",
    keys: &[
        Key::count("models", "64", 1..=1 << 24, "atomics"),
        Key::flag("random", "true", "whether broadcasts are from 0.5 to 1.5 apart at random, not exactly 1"),
        Key::count("work", "0", 0..=u32::MAX, "rounds of computation in each internal and external function"),
    ],
    ticks_per_unit: FINE_TICKS,
    until: Some(2_000),
    build,
};

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Node {
    remaining: Time,
    sent: u64,
    received: u64,
    digest: u64,
    work: u32,
    random: bool,
}

ports!(Node { in IN: u64, out OUT: u64 });

impl Node {
    fn schedule(&mut self, cx: &mut Context<'_>) {
        self.remaining = Time::new(if self.random { FINE_TICKS / 2 + cx.rng().below(FINE_TICKS) } else { FINE_TICKS });
    }
}

impl Atomic for Node {
    fn start(&mut self, cx: &mut Context<'_>) {
        self.schedule(cx);
    }

    fn time_advance(&self) -> Time {
        self.remaining
    }

    fn output(&self, out: &mut Outputs<'_, Self>) {
        out.send(Self::OUT, self.sent);
    }

    fn internal(&mut self, cx: &mut Context<'_>) {
        self.sent += 1;
        self.digest = spend(self.digest, self.work);
        self.schedule(cx);
    }

    fn external(&mut self, elapsed: Time, bag: Bag<'_, Self>, _cx: &mut Context<'_>) {
        self.remaining -= elapsed;
        self.received += bag.len() as u64;
        self.digest =
            spend(bag.on(Self::IN).fold(self.digest, |digest, value| digest.rotate_left(5) ^ value), self.work);
    }

    fn report(&self) -> Payload {
        Payload::new(self.digest)
    }

    fn figures(&self, figures: &mut Figures) {
        figures.add("events", self.sent as f64);
        figures.add("received", self.received as f64);
    }
}

fn build(spec: &Spec) -> Result<Model, SpecError> {
    let (work, random) = (spec.settings().count("work"), spec.settings().flag("random"));
    let node = Node { remaining: Time::INFINITY, sent: 0, received: 0, digest: 0, work, random };
    let mut top = Coupled::new("interconnect");
    let nodes = top.add_family("node", spec.settings().count("models") as usize, move |_| node.clone());
    top.link(nodes.output(Node::OUT), nodes.input(Node::IN));
    Ok(Model::new(top)?.with_codecs(Codecs::new().with::<Node>()))
}
