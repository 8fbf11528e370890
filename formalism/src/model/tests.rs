//! The tables under random changes. Every kernel reads the same tables, so comparing kernels cannot check them.

use super::index::LinkIndex;
use super::structure::{Component, End};
use crate::*;

#[derive(Clone, Debug)]
struct Node;
ports!(Node { in IN: (), out OUT: () });

impl Atomic for Node {
    fn time_advance(&self) -> Time {
        Time::INFINITY
    }
}

/// The edits that a seed stands for. Those that do not fit are skipped.
#[derive(Clone, Debug)]
struct Shuffle {
    seed: u64,
    is_refused: bool,
}

const PARENTS: [&str; 3] = ["top", "top", "top.n0"];

fn team(name: String) -> Coupled {
    let mut team = Coupled::new(name);
    let (input, members) = (team.add_input("in"), team.add_family("n1", 2, |_| Node));
    team.link(input, members.input(Node::IN));
    team
}

fn edit_at_random(rng: &mut Rng, edit: &mut Edit) -> Result<(), ChangeError> {
    let (parent, name) = (PARENTS[rng.below(3) as usize], format!("n{}", rng.below(4)));
    let other = format!("{parent}.n{}", rng.below(4));
    let (path, kind) = (format!("{parent}.{name}"), rng.below(12));
    let mut find = |path: &str| {
        let (child, member) = (edit.find::<Node>(path)?, rng.below(5) as usize);
        Ok::<_, ChangeError>(if member < 3 { child.member(member) } else { child })
    };
    let (one, other) = (find(&path), find(&other));
    match kind {
        0 => edit.add(parent, name, Node).map(drop),
        1 | 2 => edit.add_family(parent, name, rng.below(4) as usize, |_| Node).map(drop),
        3 => edit.add_coupled(parent, team(name)).map(drop),
        4 => edit.remove(&path),
        5 | 6 => edit.join(one?, |_| Node).map(drop),
        7 => edit.leave(one?),
        8 => edit.unlink(one?.output(Node::OUT), other?.input(Node::IN)),
        _ => {
            edit.link(one?.output(Node::OUT), other?.input(Node::IN));
            Ok(())
        }
    }
}

/// All that a kernel or a user can read of a model, without its ids.
fn describe(model: &Model) -> Vec<String> {
    let mut lines = vec![format!("{} of {}", model.atomic_count(), model.position_limit())];
    lines.extend((0..model.position_limit() as u32).map(|position| model.path(AtomicId::new(position))));
    for (id, family) in model.families() {
        let path = model.component_path(Component::Family(id));
        let (members, joiners): (Vec<_>, Vec<_>) = (family.members().collect(), family.joiners().collect());
        let found = model.find::<Node>(&path).map(|child| model.members(child).count());
        let limit = family.index_limit();
        lines.push(format!("{path} {members:?} {joiners:?} {found:?} {limit} {:?} {:?}", family.ports, family.stream));
    }
    let end = |end: End| (end.component.map(|component| model.component_path(component)), end.member);
    let links = model.coupleds().iter().flat_map(|coupled| &coupled.links);
    lines.extend(links.map(|link| format!("{:?} {:?}", end(link.from), end(link.to))));
    lines
}

#[test]
fn a_refused_change_leaves_no_trace_and_compacting_changes_nothing() {
    let empty = Model::new(Coupled::new("top")).unwrap().on_change(|shuffle: &Shuffle, edit| {
        let mut rng = Rng::new(shuffle.seed);
        for _ in 0..6 {
            edit_at_random(&mut rng, edit).ok();
        }
        if shuffle.is_refused { Err(ChangeError::Refused("no".to_owned())) } else { Ok(()) }
    });
    let change = |model: &mut Model, seed, is_refused| {
        model.change(&Payload::new(Shuffle { seed, is_refused }), Time::ZERO, None, |_| Ok(())).is_ok()
    };
    let (mut most_links, mut most_joiners) = (0, 0);
    for round in 0..20 {
        let (mut plain, mut troubled) = (empty.clone(), empty.clone());
        for seed in 100 * round..100 * round + 50 {
            assert!(!change(&mut troubled, !seed, true));
            assert_eq!(change(&mut troubled, seed, false), change(&mut plain, seed, false));
            assert_eq!(*troubled.tables.link_index(), LinkIndex::new(&troubled.tables));
            if seed % 5 == 0 {
                troubled.compact();
                assert_eq!(troubled.family_limit(), troubled.families().count());
            }
            assert_eq!(describe(&troubled), describe(&plain), "after the change {seed}");
            assert_eq!(plain.atomic_count(), plain.families().flat_map(|(_, family)| family.ids()).count());
            most_links = most_links.max(plain.coupleds()[0].links.len());
            most_joiners = most_joiners.max(plain.families().filter(|(_, family)| family.joined.is_some()).count());
        }
    }
    assert!(most_links > 4 && most_joiners > 4, "{most_links} links and {most_joiners} joiners");
}

/// Each level has this many parallel links inward, or outward.
fn funnel(levels: usize, links: usize, is_inward: bool) -> Result<Model, StructureError> {
    let mut inner = Coupled::new("level");
    let (mut entrance, mut exit) = (inner.add_input::<()>("in"), inner.add_output::<()>("out"));
    let node = inner.add("node", Node);
    inner.link(node.output(Node::OUT), exit);
    for _ in 0..levels {
        let mut outer = Coupled::new("level");
        let (input, output, nested) = (outer.add_input("in"), outer.add_output("out"), outer.add_coupled(inner));
        for _ in 0..links {
            if is_inward {
                outer.link(input, nested.input(entrance));
            } else {
                outer.link(nested.output(exit), output);
            }
        }
        inner = outer;
        entrance = input;
        exit = output;
    }
    Model::new(inner)
}

#[test]
fn paths_that_multiply_at_each_level_are_refused() {
    for is_inward in [true, false] {
        // 406 + 406² + 406³ is just within the limit.
        funnel(3, 406, is_inward).unwrap();
        for (levels, links) in [(3, 407), (1_000, 2)] {
            let refusal = funnel(levels, links, is_inward).unwrap_err();
            assert_eq!(refusal.to_string(), "level: more than 67108864 paths between ports");
        }
    }
}
