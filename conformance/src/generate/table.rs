//! Table models with many ties, zero advances, cycles, odd nesting and repeated paths.

use super::Dice;
use imminent_models::table::{Behaviour, Body, Component, Confluence, End, Link, Phase, TableInput, TableModel};

/// The time advances of one model come from one of these, so that its atomics tie often.
pub(super) const PALETTES: &[&[Option<u32>]] = &[
    &[Some(1), Some(0), Some(2), None],
    &[Some(0), Some(0), Some(1), None],
    &[Some(1), Some(1), Some(2)],
    &[None, None, Some(0), Some(3)],
    &[Some(2), Some(3), Some(5), Some(7), None],
    &[Some(13), Some(29), Some(41), Some(97), Some(0), None],
];

/// An end that leaves a model with these advances a few steps, or now and then many.
pub(super) fn until(dice: &mut Dice, advances: &[Option<u32>]) -> u32 {
    let longest = advances.iter().flatten().copied().max().unwrap_or(0);
    let most = (3 * longest).max(16) * if dice.percent(2) { 12 } else { 1 };
    dice.within(1..=most)
}

const DEEPEST: u32 = 6;

/// What one model's parts have in common.
struct Style {
    advances: &'static [Option<u32>],
    delay_chance: usize,
    nesting_chance: usize,
    /// Whether links only lead to later components, so that the model is a pipeline.
    acyclic: bool,
}

pub(super) fn table(dice: &mut Dice, atomics: u32) -> TableModel {
    let style = Style {
        advances: dice.pick(PALETTES),
        delay_chance: dice.pick(&[0, 25, 25, 100]),
        nesting_chance: dice.pick(&[0, 20, 50]),
        acyclic: dice.percent(20),
    };
    let name = "top".to_owned();
    let root =
        if atomics == 1 && dice.percent(50) { style.atomic(dice, name) } else { style.coupled(dice, name, atomics, 0) };
    let until = until(dice, style.advances);
    let inputs = dice.list(0..=4, |dice| {
        let between = dice.within(0..=until);
        let time = dice.pick(&[between, between, between, 0, until]);
        TableInput { time, port: dice.within(0..=root.inputs - 1), value: dice.within(0..=9) }
    });
    TableModel { until, inputs, root }
}

impl Style {
    fn atomic(&self, dice: &mut Dice, name: String) -> Component {
        let (inputs, outputs, last) = (dice.within(1..=2), dice.within(1..=2), dice.within(0..=2));
        let phases = dice.list(last + 1..=last + 1, |dice| Phase {
            advance: dice.pick(self.advances),
            emit: dice.maybe(85, |dice| dice.list(1..=2, |dice| dice.within(0..=outputs - 1))).unwrap_or_default(),
            after_internal: dice.list(1..=2, |dice| dice.within(0..=last)),
            after_input: dice.list(1..=2, |dice| dice.maybe(70, |dice| dice.within(0..=last))),
        });
        let confluent = dice.pick(&[Confluence::InternalFirst, Confluence::ExternalFirst]);
        let behaviour = Behaviour { seed: dice.within(0..=255), confluent, burst: dice.within(0..=3), phases };
        Component { name, inputs, outputs, body: Body::Atomic(behaviour) }
    }

    fn coupled(&self, dice: &mut Dice, name: String, mut atomics: u32, depth: u32) -> Component {
        let mut components = Vec::new();
        while atomics > 0 {
            let index = components.len();
            if depth < DEEPEST && index < 24 && dice.percent(self.nesting_chance) {
                let inside = dice.within(0..=atomics);
                components.push(self.coupled(dice, format!("c{index}"), inside, depth + 1));
                atomics -= inside;
            } else {
                components.push(self.atomic(dice, format!("a{index}")));
                atomics -= 1;
            }
        }
        let (inputs, outputs) = (dice.within(1..=2), dice.within(1..=2));
        let links = self.links(dice, &components, inputs, outputs);
        Component { name, inputs, outputs, body: Body::Coupled { components, links } }
    }

    fn links(&self, dice: &mut Dice, components: &[Component], inputs: u32, outputs: u32) -> Vec<Link> {
        let output_among = |dice: &mut Dice, senders: &[Component]| {
            let sender = &senders[dice.below(senders.len())];
            End::of(&sender.name, dice.within(0..=sender.outputs - 1))
        };
        let mut links: Vec<Link> = Vec::new();
        let mut add = |link: Link| {
            if !links.iter().any(|other| (&other.from, &other.to) == (&link.from, &link.to)) {
                links.push(link);
            }
        };
        for (index, receiver) in components.iter().enumerate() {
            let senders = if self.acyclic { &components[..index] } else { components };
            for _ in 0..dice.within(1..=3) {
                let to = End::of(&receiver.name, dice.within(0..=receiver.inputs - 1));
                if senders.is_empty() || dice.percent(25) {
                    add(Link { from: End::own(dice.within(0..=inputs - 1)), to, delay: 0 });
                } else {
                    let delay = dice.maybe(self.delay_chance, |dice| dice.within(1..=3)).unwrap_or(0);
                    add(Link { from: output_among(dice, senders), to, delay });
                }
            }
        }
        for _ in 0..components.len().min(dice.within(1..=3) as usize) {
            add(Link { from: output_among(dice, components), to: End::own(dice.within(0..=outputs - 1)), delay: 0 });
        }
        links
    }
}
