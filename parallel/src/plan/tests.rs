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

#[test]
fn paths_that_multiply_at_each_level_are_refused() {
    let mut inner = Coupled::new("level");
    let mut entrance = inner.add_input::<()>("in");
    for _ in 0..3 {
        let mut outer = Coupled::new("level");
        let (port, nested) = (outer.add_input("in"), outer.add_coupled(inner));
        (0..407).for_each(|_| _ = outer.link(port, nested.input(entrance)));
        (inner, entrance) = (outer, port);
    }
    let refusal = Plan::new(&Model::new(inner).unwrap()).map(drop).unwrap_err();
    assert!(refusal.to_string().ends_with("level: more than 67108864 paths between ports"), "{refusal}");
}
