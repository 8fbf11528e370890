//! The smaller forms of a graph of cells.

use super::Edits;
use crate::case::graph::Graph;
use imminent_cadmium::graph::Delay;

pub(super) fn smaller(graph: &Graph) -> Vec<Graph> {
    let mut edits = Edits::of(graph);
    for gone in (0..graph.nodes.len()).filter(|_| graph.nodes.len() > 1) {
        edits.add(|graph| remove_node(graph, gone));
    }
    edits.lower(1, |graph| &mut graph.until);
    edits.lower(0, |graph| &mut graph.least_delay);
    edits.drop_each(0, |graph| &mut graph.inputs);
    for number in 0..graph.nodes.len() {
        edits.drop_each(0, |graph| &mut graph.nodes[number].reads);
        edits.drop_each(0, |graph| &mut graph.nodes[number].waits);
        edits.add(|graph| graph.nodes[number].delay = Delay::Inertial);
        edits.add(|graph| graph.nodes[number].is_random = false);
        edits.add(|graph| graph.nodes[number].is_shown = false);
    }
    edits.edited
}

fn remove_node(graph: &mut Graph, gone: usize) {
    let renumber = |number: &mut usize| *number -= usize::from(*number > gone);
    graph.nodes.remove(gone);
    for node in &mut graph.nodes {
        node.reads.retain(|(neighbour, _)| *neighbour != gone);
        for (neighbour, _) in &mut node.reads {
            renumber(neighbour);
        }
    }
    graph.inputs.retain(|input| input.to != gone && input.from != gone);
    for input in &mut graph.inputs {
        renumber(&mut input.to);
        renumber(&mut input.from);
    }
}
