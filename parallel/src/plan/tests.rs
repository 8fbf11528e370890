//! What a plan looks like. Results cannot show it, since the general way gives the same ones.

use super::Plan;
use super::fanout::Class;
use crate::passive::Node;
use imminent_formalism::{AtomicId, Coupled, Model, PortId, Rule};

/// The hops and spans of each atomic's compiled fan-out, and its class.
fn fanouts(top: Coupled) -> Vec<(usize, usize, Class)> {
    let model = Model::new(top).unwrap();
    let plan = Plan::new(&model).unwrap();
    let compiled = |position| {
        let class = plan.class_of(AtomicId::new(position));
        let fanout = plan.fanout(class, PortId::new(0)).expect("it is compiled");
        (fanout.hops.len(), fanout.spans.len(), class)
    };
    (0..model.atomic_count() as u32).map(compiled).collect()
}

#[test]
fn the_interior_of_a_grid_shares_one_class() {
    let mut top = Coupled::new("top");
    let line = top.add_family("line", 5, |_| Node);
    top.link(line.output(Node::OUT), line.input(Node::IN)).rule(Rule::grid([[-1], [1]], false));
    let fanouts = fanouts(top);
    assert_eq!(fanouts[1..4], [(2, 0, fanouts[1].2); 3]);
    assert!(fanouts[0].0 == 1 && fanouts[4].0 == 1 && fanouts[0] != fanouts[4]);
}

#[test]
fn a_family_that_sends_to_one_atomic_shares_one_class() {
    let mut top = Coupled::new("top");
    let (sink, many) = (top.add("sink", Node), top.add_family("many", 4, |_| Node));
    top.link(many.output(Node::OUT), sink.input(Node::IN));
    let fanouts = fanouts(top);
    assert_eq!(fanouts[1..], [(0, 1, fanouts[1].2); 4]);
}
