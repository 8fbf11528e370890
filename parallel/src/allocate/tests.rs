//! Cuts are counted here from plain lists of pairs, not from the allocators' own graph.

use super::{Allocator, Load};
use crate::passive::Node;
use imminent_formalism::{Child, Coupled, InputPort, Model, Rng, Rule};

type Pairs = Vec<(usize, usize)>;

const NAIVE: [Allocator; 2] = [Allocator::Block, Allocator::RoundRobin];
const CROSS: [[i32; 2]; 4] = [[-1, 0], [1, 0], [0, -1], [0, 1]];

fn owners(allocator: Allocator, model: &Model, partitions: u32) -> Vec<u32> {
    allocator.owners(model, partitions, &Load::new(model, &[]))
}

fn cut(owners: &[u32], pairs: &[(usize, usize)]) -> usize {
    pairs.iter().filter(|&&(from, to)| owners[from] != owners[to]).count()
}

/// The load of the fullest partition, as a multiple of an even share.
fn imbalance(owners: &[u32], partitions: u32, load: impl Fn(usize) -> u64) -> f64 {
    let mut loads = vec![0; partitions as usize];
    owners.iter().enumerate().for_each(|(atomic, &owner)| loads[owner as usize] += load(atomic));
    (loads.iter().max().unwrap() * u64::from(partitions)) as f64 / loads.iter().sum::<u64>() as f64
}

/// Single atomics, with links that have no delay and links that have one.
fn linked(count: usize, instant: &[(usize, usize)], delayed: &[(usize, usize)]) -> Model {
    let mut top = Coupled::new("top");
    let nodes: Vec<Child<Node>> = (0..count).map(|index| top.add(index.to_string(), Node)).collect();
    for (pairs, delay) in [(instant, 0), (delayed, 1)] {
        for &(from, to) in pairs {
            top.link(nodes[from].output(Node::OUT), nodes[to].input(Node::IN)).delay(delay);
        }
    }
    Model::new(top).unwrap()
}

fn family(shape: &[usize], rule: Option<Rule>) -> Model {
    let mut top = Coupled::new("top");
    let nodes = top.add_grid("node", shape, |_| Node);
    let link = top.link(nodes.output(Node::OUT), nodes.input(Node::IN));
    rule.map(|rule| link.rule(rule));
    Model::new(top).unwrap()
}

fn grid(rows: usize, columns: usize) -> (Model, Pairs) {
    let right = (0..rows * columns).filter(|cell| (cell + 1) % columns != 0).map(|cell| (cell, cell + 1));
    let down = (columns..rows * columns).map(|cell| (cell - columns, cell));
    (family(&[rows, columns], Some(Rule::grid(CROSS, false))), right.chain(down).collect())
}

/// A binary tree of coupled models, in which each atomic feeds its two children through their ports.
fn tree(depth: u32) -> (Model, Pairs) {
    fn grow(name: &str, depth: u32, position: usize, pairs: &mut Pairs) -> (Coupled, InputPort<()>) {
        let mut coupled = Coupled::new(name);
        let (node, input) = (coupled.add("node", Node), coupled.add_input("in"));
        coupled.link(input, node.input(Node::IN));
        for (name, child) in [("left", position + 1), ("right", position + (1 << depth) / 2)] {
            if depth > 1 {
                pairs.push((position, child));
                let (subtree, entry) = grow(name, depth - 1, child, pairs);
                let subtree = coupled.add_coupled(subtree);
                coupled.link(node.output(Node::OUT), subtree.input(entry));
            }
        }
        (coupled, input)
    }
    let mut pairs = Vec::new();
    (Model::new(grow("top", depth, 0, &mut pairs).0).unwrap(), pairs)
}

fn shuffled(count: usize, seed: u64) -> Vec<usize> {
    let (mut order, mut rng): (Vec<usize>, _) = ((0..count).collect(), Rng::new(seed));
    order.sort_by_cached_key(|_| rng.bits());
    order
}

#[test]
fn names_parse_and_a_wrong_one_lists_them() {
    assert!(Allocator::ALL.iter().all(|allocator| allocator.to_string().parse() == Ok(*allocator)));
    let names = "auto, block, round-robin, depth-first, breadth-first, rows, columns, graph, interleaved";
    let error = "metis".parse::<Allocator>().unwrap_err().to_string();
    assert_eq!(error, format!("there is no allocator `metis`; the allocators are {names}"));
}

#[test]
fn every_atomic_of_any_model_gets_a_partition_and_always_the_same() {
    let mut models = vec![linked(0, &[], &[]), linked(1, &[(0, 0)], &[]), linked(70, &[], &[]), tree(4).0];
    models.extend([family(&[0], None), family(&[3, 0], Some(Rule::grid(CROSS, true))), family(&[9], None)]);
    models.extend([family(&[1, 5], Some(Rule::grid(CROSS, true))), family(&[7], Some(Rule::each(|i| [i * i])))]);
    models.extend([family(&[3, 4, 2], Some(Rule::grid([[9, 0, -1]], true))), Model::of_atomic("one", Node).unwrap()]);
    for (model, &allocator) in models.iter().flat_map(|model| Allocator::ALL.iter().map(move |each| (model, each))) {
        for (partitions, activity) in [(1, &[][..]), (2, &[0, 0]), (3, &[u64::MAX, 0, u64::MAX]), (7, &[]), (999, &[1])]
        {
            let dealt = || allocator.owners(model, partitions, &Load::new(model, activity));
            assert_eq!((dealt().len(), dealt()), (model.atomic_count(), dealt()));
            assert!(dealt().iter().all(|&owner| owner < partitions), "{allocator} on {model:?}");
        }
    }
}

#[test]
fn the_simple_allocators_deal_as_their_names_say() {
    let model = grid(2, 4).0;
    assert_eq!(owners(Allocator::Block, &model, 4), [0, 0, 1, 1, 2, 2, 3, 3]);
    assert_eq!(owners(Allocator::RoundRobin, &model, 3), [0, 1, 2, 0, 1, 2, 0, 1]);
    assert_eq!(owners(Allocator::Rows, &model, 2), [0, 0, 0, 0, 1, 1, 1, 1]);
    assert_eq!(owners(Allocator::Columns, &model, 2), [0, 0, 1, 1, 0, 0, 1, 1]);
    assert_eq!(owners(Allocator::Columns, &family(&[2, 2, 2], None), 2), [0, 0, 1, 1, 0, 0, 1, 1]);
    assert_eq!(owners(Allocator::Interleaved, &grid(8, 1).0, 2), [0, 1, 0, 1, 0, 1, 0, 1]);
    assert_eq!(owners(Allocator::DepthFirst, &tree(3).0, 7), [0, 1, 2, 3, 4, 5, 6]);
    assert_eq!(owners(Allocator::BreadthFirst, &tree(3).0, 7), [0, 1, 3, 4, 2, 5, 6]);
    assert_eq!(owners(Allocator::DepthFirst, &linked(4, &[(0, 2), (2, 3), (0, 1), (1, 3)], &[]), 4), [0, 1, 3, 2]);
}

#[test]
fn on_a_tree_graph_and_depth_first_cut_far_less_than_breadth_first() {
    let (model, pairs) = tree(10);
    let cut_by = |allocator| cut(&owners(allocator, &model, 4), &pairs);
    assert!(cut_by(Allocator::Graph) <= 4 && cut_by(Allocator::DepthFirst) <= 12);
    assert!(cut_by(Allocator::BreadthFirst) > 500);
}

#[test]
fn graph_finds_a_pipeline_that_is_written_in_any_order() {
    let pairs: Pairs = shuffled(3000, 1).windows(2).map(|pair| (pair[0], pair[1])).collect();
    let model = linked(3000, &pairs, &[]);
    for partitions in [2, 3, 7] {
        for allocator in [Allocator::Graph, Allocator::Auto] {
            let dealt = owners(allocator, &model, partitions);
            assert!(cut(&dealt, &pairs) <= partitions as usize && imbalance(&dealt, partitions, |_| 1) < 1.07);
        }
        assert!(NAIVE.iter().all(|&naive| cut(&owners(naive, &model, partitions), &pairs) > 1000));
    }
}

#[test]
fn graph_finds_clusters_under_a_rule() {
    let within = |member: usize| [4, 40, 148].map(|step| (member + step) % 800);
    let model = family(&[800], Some(Rule::each(within)));
    let pairs: Pairs = (0..800).flat_map(|from| within(from).map(|to| (from, to))).collect();
    let dealt = owners(Allocator::Graph, &model, 4);
    assert_eq!((cut(&dealt, &pairs), imbalance(&dealt, 4, |_| 1)), (0, 1.0));
    assert!(cut(&owners(Allocator::Block, &model, 4), &pairs) > 500);
}

#[test]
fn graph_cuts_several_delayed_links_before_one_without_delay() {
    let instant: Pairs = (0..6).map(|node| (node, node + 2)).collect();
    let delayed = [(0, 1), (3, 2), (4, 5), (7, 6)];
    assert_eq!(cut(&owners(Allocator::Graph, &linked(8, &instant, &delayed), 2), &instant), 0);
    assert!(cut(&owners(Allocator::Graph, &linked(8, &[&instant[..], &delayed].concat(), &[]), 2), &instant) > 0);
}

#[test]
fn graph_cuts_several_one_way_links_before_a_cycle() {
    let cycles: Pairs = (0..12).map(|node| (node, (node + 2) % 12)).collect();
    let one_way: Pairs = (0..6).map(|pair| (2 * pair, 2 * pair + 1)).collect();
    assert_eq!(cut(&owners(Allocator::Graph, &linked(12, &[&cycles[..], &one_way].concat(), &[]), 2), &cycles), 0);
}

#[test]
fn ports_that_lead_nowhere_tie_no_atomics_together() {
    let mut top = Coupled::new("top");
    let (input, output) = (top.add_input("in"), top.add_output("out"));
    let nodes = top.add_family("node", 4, |_| Node);
    top.link(nodes.output(Node::OUT), nodes.input(Node::IN)).rule(Rule::each(|member| [member + 2])).delay(1);
    for member in [0, 1] {
        top.link(input, nodes.member(member).input(Node::IN));
        top.link(nodes.member(member + 2).output(Node::OUT), output);
    }
    assert_eq!(cut(&owners(Allocator::Graph, &Model::new(top).unwrap(), 2), &[(0, 2), (1, 3)]), 0);
}

#[test]
fn graph_cuts_a_grid_across_its_short_side_and_into_tiles() {
    let (wide, pairs) = grid(10, 200);
    assert_eq!(
        [Allocator::Graph, Allocator::Auto, Allocator::Rows].map(|by| cut(&owners(by, &wide, 2), &pairs)),
        [10, 10, 200]
    );
    let (square, pairs) = grid(1000, 1000);
    let tiles = owners(Allocator::Graph, &square, 16);
    assert!(cut(&tiles, &pairs) < 7500 && imbalance(&tiles, 16, |_| 1) < 1.09);
    assert_eq!(cut(&owners(Allocator::Rows, &square, 16), &pairs), 15_000);
}

#[test]
fn a_million_atomics_linked_all_to_all_are_balanced_without_listing_pairs() {
    let model = family(&[1_000_000], None);
    assert!(imbalance(&owners(Allocator::Graph, &model, 3), 3, |_| 1) < 1.05);
    assert!(owners(Allocator::Auto, &model, 3) == owners(Allocator::Block, &model, 3));
}

#[test]
fn activity_is_balanced_where_it_is_given() {
    let model = grid(300, 300).0;
    let activity: Vec<u64> = (0..90_000).map(|cell| if cell / 300 < 24 && cell % 300 < 24 { 50 } else { 0 }).collect();
    for &allocator in Allocator::ALL.iter().filter(|&&allocator| allocator != Allocator::RoundRobin) {
        let dealt = allocator.owners(&model, 2, &Load::new(&model, &activity));
        assert!(imbalance(&dealt, 2, |cell| activity[cell]) < 1.1, "{allocator}");
    }
    assert_eq!(imbalance(&owners(Allocator::Block, &model, 2), 2, |cell| activity[cell]), 2.0);
}
