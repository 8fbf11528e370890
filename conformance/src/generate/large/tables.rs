//! The large kinds of table models. They stay within seconds for a plain simulator in a scripting language.

use super::{Dice, Draft};
use crate::case::Specimen;
use imminent_models::table::{Behaviour, Body, Component, Confluence, End, Link, Phase, TableInput, TableModel};

fn phase(advance: Option<u32>, emit: Vec<u32>) -> Phase {
    Phase { advance, emit, after_internal: vec![0], after_input: vec![None, Some(0)] }
}

/// An atomic with one port on each side.
fn atomic(dice: &mut Dice, number: usize, phases: Vec<Phase>) -> Component {
    let confluent = dice.pick(&[Confluence::InternalFirst, Confluence::ExternalFirst]);
    let behaviour = Behaviour { seed: dice.within(0..=u32::MAX), confluent, burst: 1, phases };
    Component { name: format!("a{number}"), inputs: 1, outputs: 1, body: Body::Atomic(behaviour) }
}

/// Atomics that each send once in one of these periods.
fn clocks(dice: &mut Dice, count: u32, periods: &[u32]) -> Vec<Component> {
    let clock = |number| {
        let period = dice.pick(periods);
        atomic(dice, number, vec![phase(Some(period), vec![0])])
    };
    (0..count as usize).map(clock).collect()
}

fn behaviour(component: &mut Component) -> &mut Behaviour {
    let Body::Atomic(behaviour) = &mut component.body else { unreachable!("only atomics are given habits") };
    behaviour
}

fn end(number: u32) -> End {
    End::of(format!("a{number}").as_str(), 0)
}

fn link(from: u32, to: u32, delay: u32) -> Link {
    Link { from: end(from), to: end(to), delay }
}

fn ring(dice: &mut Dice, length: u32, delays: &[u32]) -> Vec<Link> {
    (0..length).map(|from| link(from, (from + 1) % length, dice.pick(delays))).collect()
}

/// A coupled model whose input leads to its first component, and whose output comes from its last.
fn coupled(name: &str, components: Vec<Component>, mut links: Vec<Link>) -> Component {
    links.push(Link { from: End::own(0), to: End::of(&components[0].name, 0), delay: 0 });
    links.push(Link { from: End::of(&components[components.len() - 1].name, 0), to: End::own(0), delay: 0 });
    Component { name: name.to_owned(), inputs: 1, outputs: 1, body: Body::Coupled { components, links } }
}

fn input(dice: &mut Dice, time: u32) -> TableInput {
    TableInput { time, port: 0, value: dice.within(0..=u32::MAX) }
}

fn draft(dice: &mut Dice, root: Component, until: u32, steps: u32) -> Draft {
    let inputs = vec![input(dice, until / 2), input(dice, 0)];
    Draft::new(Specimen::Table(TableModel { until, inputs, root }), steps)
}

/// Hundreds of atomics send to one, which sends to all.
pub(super) fn wide_bags(dice: &mut Dice) -> Draft {
    let count = dice.within(1_030..=1_100);
    let delays = [dice.within(0..=1), dice.within(0..=1)];
    let links = (1..count).flat_map(|other| [link(other, 0, delays[0]), link(0, other, delays[1])]).collect();
    let root = coupled("top", clocks(dice, count, &[1]), links);
    draft(dice, root, 4, 4)
}

/// One bag with more messages than 16 bits can count.
pub(super) fn huge_bag(dice: &mut Dice) -> Draft {
    let mut components = clocks(dice, 21, &[2]);
    for sender in &mut components[1..20] {
        behaviour(sender).phases[0].emit = vec![0; 3_500];
    }
    let delay = dice.within(0..=1);
    let root = coupled("top", components, (1..20).map(|from| link(from, 0, delay)).collect());
    draft(dice, root, 4, 2)
}

/// Thousands of atomics, all of them busy, in coupled models of some hundreds.
pub(super) fn many_atomics(dice: &mut Dice) -> Draft {
    let count = dice.pick(&[5, 17]);
    let groups = (0..count).map(|number| {
        let size = dice.within(257..=270);
        coupled(&format!("a{number}"), clocks(dice, size, &[1, 2]), ring(dice, size, &[0, 0, 1]))
    });
    let groups = groups.collect();
    let root = coupled("top", groups, ring(dice, count, &[0, 1]));
    draft(dice, root, 3, 3)
}

/// More atomics than 16 bits can count. Those at both ends of the list talk to each other, and the rest sleep.
pub(super) fn huge_model(dice: &mut Dice) -> Draft {
    const TALKERS: u32 = 40;
    let count = dice.within(65_600..=66_000);
    let is_talker = |number: u32| number < TALKERS || number >= count - TALKERS;
    let component = |number: u32| {
        let advance = is_talker(number).then(|| dice.within(1..=2));
        atomic(dice, number as usize, vec![phase(advance, vec![0])])
    };
    let components = (0..count).map(component).collect();
    let pairs = (0..TALKERS).flat_map(|low| [(low, count - 1 - low), (count - 1 - low, (low + 1) % TALKERS)]);
    let root = coupled("top", components, pairs.map(|(from, to)| link(from, to, dice.within(0..=1))).collect());
    draft(dice, root, 4, 4)
}

/// Times, advances and delays up to the last that the format allows.
pub(super) fn long_delays(dice: &mut Dice) -> Draft {
    let periods = [70_000_000, 300_000_000, 1 << 31, (1 << 31) + 1, 3_000_000_000, u32::MAX];
    let mut components = clocks(dice, 12, &periods);
    behaviour(&mut components[0]).phases[0].advance = Some(20_000_003);
    behaviour(&mut components[6]).phases[0] = Phase { after_input: vec![None], ..phase(Some(periods[4]), vec![0]) };
    let mut links = ring(dice, 12, &[0, 257, 65_537, 16_777_217]);
    let delays = [256, 70_000, 20_000_000, (1 << 31) + 5, u32::MAX];
    links.extend((2..).zip(delays).map(|(to, delay)| link(0, to, delay)));
    draft(dice, coupled("top", components, links), u32::MAX, 1_000)
}

/// Hundreds of ports on each atomic, and of phases.
pub(super) fn many_ports(dice: &mut Dice) -> Draft {
    let ports = dice.within(260..=300);
    let mut components = clocks(dice, 3, &[1]);
    for component in &mut components {
        component.inputs = ports;
        component.outputs = ports;
        behaviour(component).phases = dice.list(ports..=ports, |dice| Phase {
            advance: Some(dice.within(1..=2)),
            emit: vec![ports - 1, dice.within(0..=ports - 1), dice.within(256..=ports - 1)],
            after_internal: vec![dice.within(0..=ports - 1), dice.within(256..=ports - 1)],
            after_input: vec![None, Some(dice.within(0..=ports - 1))],
        });
    }
    let mut links = Vec::new();
    for (from, port) in (0..3).flat_map(|from| (0..ports).map(move |port| (from, port))) {
        let to = End { port: if dice.percent(50) { port } else { ports - 1 - port }, ..end((from + 1) % 3) };
        links.push(Link { from: End { port, ..end(from) }, to, delay: dice.within(0..=1) });
    }
    draft(dice, coupled("top", components, links), 40, 40)
}

/// Instants of more than a thousand microsteps.
pub(super) fn long_instant(dice: &mut Dice) -> Draft {
    let mut components = clocks(dice, 3, &[0]);
    for component in &mut components {
        behaviour(component).burst = dice.within(1_030..=1_200);
    }
    let root = coupled("top", components, ring(dice, 3, &[0, 0, 1]));
    draft(dice, root, 2, 2_000)
}

/// Coupled models within each other, through all of which messages pass on their way in and out.
pub(super) fn deep_nesting(dice: &mut Dice) -> Draft {
    let mut inner = coupled("a1", clocks(dice, 2, &[1, 2]), ring(dice, 2, &[0, 1]));
    for _ in 0..dice.within(33..=40) {
        let mut components = clocks(dice, 1, &[1, 2, 3]);
        components.push(inner);
        let mut links = ring(dice, 2, &[0, 0, 1]);
        links.push(Link { from: End::own(0), to: end(1), delay: 0 });
        inner = coupled("a1", components, links);
    }
    draft(dice, Component { name: "top".to_owned(), ..inner }, 6, 6)
}

/// Thousands of inputs, more than a thousand of them at one time.
pub(super) fn many_inputs(dice: &mut Dice) -> Draft {
    let root = coupled("top", clocks(dice, 3, &[7, 20]), ring(dice, 3, &[0, 3]));
    let inputs = dice.list(4_200..=5_000, |dice| {
        let time = dice.maybe(70, |dice| dice.within(0..=400)).unwrap_or(300);
        input(dice, time)
    });
    Draft::new(Specimen::Table(TableModel { until: 400, inputs, root }), 400)
}

/// More steps than 16 bits can count, with hundreds of messages on their way at a time.
pub(super) fn long_run(dice: &mut Dice) -> Draft {
    let mut components = clocks(dice, 2, &[90]);
    behaviour(&mut components[0]).phases[0].advance = Some(1);
    let links = vec![link(0, 1, dice.within(1_030..=1_100)), link(1, 0, 0)];
    draft(dice, coupled("top", components, links), 67_000, 67_000)
}
