//! Graphs of cells. A cell's delays differ widely, so that new states overtake and replace those that wait.

use super::Dice;
use crate::case::graph::{Forgery, Graph, Node};
use imminent_cadmium::graph::Delay;

/// The waits that the cells of one graph choose from.
const WAITS: &[&[Option<u32>]] = &[
    &[Some(1)],
    &[Some(1), Some(2), Some(3), Some(5)],
    &[Some(0), Some(1), Some(1), Some(4)],
    &[Some(1), Some(1), Some(7), None],
];

pub(super) fn graph(dice: &mut Dice) -> Graph {
    let most = dice.pick(&[3, 6, 6, 12, 30]);
    let count = dice.within(1..=most) as usize;
    let waits = dice.pick(WAITS);
    let nodes: Vec<Node> = (0..count).map(|number| node(dice, number, count, waits)).collect();
    let until = dice.within(2..=16);
    let mut inputs = dice.maybe(35, |dice| dice.list(1..=3, |dice| forgery(dice, &nodes, until))).unwrap_or_default();
    inputs.sort_by_key(|input| input.time);
    Graph { nodes, least_delay: dice.pick(&[0, 0, 1, 2]), inputs, until }
}

fn node(dice: &mut Dice, number: usize, count: usize, waits: &[Option<u32>]) -> Node {
    // Near neighbours make cells that are wired alike, and far ones cross partitions.
    let neighbour = |dice: &mut Dice| match dice.below(4) {
        0 => number,
        1 => (number + 1) % count,
        _ => dice.below(count),
    };
    Node {
        level: dice.below(4) as u8,
        delay: dice.pick(&[Delay::Inertial, Delay::Transport, Delay::Hybrid]),
        reads: dice.list(0..=4, |dice| (neighbour(dice), dice.within(1..=3) as u8)),
        waits: dice.list(1..=4, |dice| dice.pick(waits)),
        is_random: dice.percent(25),
        is_shown: dice.percent(20),
    }
}

fn forgery(dice: &mut Dice, nodes: &[Node], until: u32) -> Forgery {
    let to = dice.below(nodes.len());
    let reads = &nodes[to].reads;
    let from = if reads.is_empty() || dice.percent(3) { dice.below(nodes.len()) } else { dice.pick(reads).0 };
    Forgery { time: dice.within(0..=until), to, from, level: dice.below(4) as u8 }
}
