//! Who talks to whom: a directed graph whose size follows the model's text, not its pairs of atomics.
//!
//! Its vertices are blocks of atomics, and junctions of no load: the ports of coupled models, and the
//! middle of each all-to-all link. Vertices are numbered in the order of the atomics' positions.

use super::blocks::{Axis, Blocks, Tiling};
use super::digraph::{Digraph, Walk};
use super::graph::Graph;
use imminent_formalism::structure::{Component, CoupledId, End, Link, RuleKind};
use imminent_formalism::{Model, PortId, Time};
use std::collections::{BTreeMap, HashMap};

/// What it costs to cut one link. A delay is lookahead, and without a cycle nobody waits in turn.
fn cost(delayed: bool, cyclic: bool) -> u64 {
    match (delayed, cyclic) {
        (true, false) => 1,
        (true, true) => 2,
        (false, false) => 16,
        (false, true) => 128,
    }
}

/// `count` links between two vertices.
#[derive(Clone, Copy)]
struct Edge {
    from: u32,
    to: u32,
    count: u32,
    delayed: bool,
}

pub(super) struct Topology {
    loads: Vec<u64>,
    edges: Vec<Edge>,
    /// By block.
    vertices: Vec<u32>,
}

impl Topology {
    pub(super) fn new(model: &Model, blocks: &Blocks) -> Topology {
        let places = blocks.list.iter().map(|block| (block.first.get(), Rank::Atomics)).collect();
        let mut survey = Survey { blocks, spans: spans(model), places, ports: HashMap::new(), edges: Vec::new() };
        for (coupled, node) in (0..).map(CoupledId).zip(model.coupleds()) {
            node.links.iter().for_each(|link| survey.add_link(coupled, link));
        }
        let Survey { places, mut edges, .. } = survey;

        let mut order: Vec<u32> = (0..places.len() as u32).collect();
        order.sort_by_key(|&vertex| places[vertex as usize]);
        let mut vertices = vec![0; order.len()];
        (0..).zip(&order).for_each(|(new, &old)| vertices[old as usize] = new);
        for edge in &mut edges {
            (edge.from, edge.to) = (vertices[edge.from as usize], vertices[edge.to as usize]);
        }
        vertices.truncate(blocks.len());
        let loads = order.iter().map(|&old| blocks.list.get(old as usize).map_or(0, |block| block.load)).collect();
        let mut topology = Topology { loads, edges, vertices };
        topology.drop_dead_ends();
        topology
    }

    pub(super) fn len(&self) -> usize {
        self.loads.len()
    }

    pub(super) fn vertex_of(&self, block: u32) -> usize {
        self.vertices[block as usize] as usize
    }

    fn forward(&self) -> Digraph {
        Digraph::new(self.len(), self.edges.iter().map(|edge| (edge.from, edge.to)))
    }

    fn backward(&self) -> Digraph {
        Digraph::new(self.len(), self.edges.iter().map(|edge| (edge.to, edge.from)))
    }

    /// Atomics that share only a port which leads nowhere, or comes from outside, are not linked.
    fn drop_dead_ends(&mut self) {
        let (fed, feeding) =
            (self.forward().reached_from(&self.vertices), self.backward().reached_from(&self.vertices));
        self.edges.retain(|edge| fed[edge.from as usize] && feeding[edge.to as usize]);
    }

    /// Every vertex, along the links from the first atomic, then from the first not yet reached, and so on.
    pub(super) fn walk(&self, walk: Walk) -> Vec<u32> {
        self.forward().walk(walk)
    }

    /// The graph to be cut.
    pub(super) fn undirected(&self) -> Graph {
        let component = self.forward().components(&self.backward());
        let edges = self.edges.iter().flat_map(|&Edge { from, to, count, delayed }| {
            let weight = u64::from(count) * cost(delayed, component[from as usize] == component[to as usize]);
            [(from, to, weight), (to, from, weight)]
        });
        Graph::new(self.loads.clone(), edges)
    }
}

/// The first and last position in each coupled model.
fn spans(model: &Model) -> Vec<[u32; 2]> {
    let mut spans = vec![[u32::MAX, 0]; model.coupleds().len()];
    let widen = |span: &mut [u32; 2], [first, last]: [u32; 2]| *span = [span[0].min(first), span[1].max(last)];
    for (_, family) in model.families().filter(|(_, family)| family.count > 0) {
        widen(&mut spans[family.parent.0 as usize], [family.first.get(), family.first.get() + family.count - 1]);
    }
    for (index, coupled) in model.coupleds().iter().enumerate().rev() {
        if let (Some(parent), span) = (coupled.parent, spans[index]) {
            widen(&mut spans[parent.0 as usize], span);
        }
    }
    spans
}

/// The order of vertices that stand at one position.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Rank {
    Input,
    Atomics,
    Output,
}

/// Collects the edges. Until they are sorted, vertices are the blocks and then the junctions.
struct Survey<'a> {
    blocks: &'a Blocks<'a>,
    spans: Vec<[u32; 2]>,
    places: Vec<(u32, Rank)>,
    ports: HashMap<(CoupledId, Rank, PortId), u32>,
    edges: Vec<Edge>,
}

impl Survey<'_> {
    fn add_link(&mut self, holder: CoupledId, link: &Link) {
        let (delayed, blocks) = (link.delay > Time::ZERO, self.blocks);
        let mut add = |from, to, count| self.edges.extend((from != to).then_some(Edge { from, to, count, delayed }));
        match (&link.rule, link.from.component, link.to.component) {
            (RuleKind::Each(targets), Some(Component::Family(from)), Some(Component::Family(to))) => {
                for (member, sender) in blocks.of_members(from) {
                    targets(member as usize, &mut |target| {
                        if let Some(receiver) = target.try_into().ok().and_then(|target| blocks.of_member(to, target)) {
                            add(sender, receiver, 1);
                        }
                    });
                }
            }
            (RuleKind::Edges(edges), Some(Component::Family(from)), Some(Component::Family(to))) => {
                self.edges.extend(edges.iter().filter_map(|edge| {
                    let (from, to) = (blocks.of_member(from, edge.from)?, blocks.of_member(to, edge.to)?);
                    (from != to).then_some(Edge { from, to, count: 1, delayed: delayed || edge.delay > Time::ZERO })
                }));
            }
            (RuleKind::Grid { offsets, wrapped }, Some(Component::Family(from)), Some(Component::Family(to))) => {
                for offset in offsets.iter() {
                    grid_edges(blocks.tiling(from), blocks.tiling(to), offset, *wrapped, &mut add);
                }
            }
            _ => self.add_all_to_all(holder, link),
        }
    }

    fn add_all_to_all(&mut self, holder: CoupledId, link: &Link) {
        let delayed = link.delay > Time::ZERO;
        let senders = self.vertices_at(holder, link.from, [Rank::Input, Rank::Output]);
        let receivers = self.vertices_at(holder, link.to, [Rank::Output, Rank::Input]);
        let middle = match (&senders[..], &receivers[..]) {
            ([], _) | (_, []) => return,
            (&[(only, 1)], _) | (_, &[(only, 1)]) => only,
            (&[(first, _), ..], _) => self.add_junction(self.places[first as usize].0, Rank::Output),
        };
        let inward = senders.into_iter().map(|(from, count)| Edge { from, to: middle, count, delayed });
        let outward = receivers.into_iter().map(|(to, count)| Edge { from: middle, to, count, delayed });
        self.edges.extend(inward.chain(outward).filter(|edge| edge.from != edge.to));
    }

    /// The vertices at the end of a link, each with the number of atomics or ports that take part.
    fn vertices_at(&mut self, holder: CoupledId, end: End, [own, nested]: [Rank; 2]) -> Vec<(u32, u32)> {
        match (end.component, end.member) {
            (None, _) => vec![(self.port(holder, own, end.port), 1)],
            (Some(Component::Coupled(coupled)), _) => vec![(self.port(coupled, nested, end.port), 1)],
            (Some(Component::Family(family)), Some(member)) => {
                self.blocks.of_member(family, member).map(|block| (block, 1)).into_iter().collect()
            }
            (Some(Component::Family(family)), None) => {
                self.blocks.of_family(family).map(|block| (block, self.blocks.list[block as usize].members)).collect()
            }
        }
    }

    fn port(&mut self, coupled: CoupledId, side: Rank, port: PortId) -> u32 {
        if let Some(&vertex) = self.ports.get(&(coupled, side, port)) {
            return vertex;
        }
        let vertex = self.add_junction(self.spans[coupled.0 as usize][usize::from(side == Rank::Output)], side);
        self.ports.insert((coupled, side, port), vertex);
        vertex
    }

    fn add_junction(&mut self, position: u32, rank: Rank) -> u32 {
        self.places.push((position, rank));
        self.places.len() as u32 - 1
    }
}

/// Counts the links of one grid offset between each two blocks, axis by axis and never cell by cell.
fn grid_edges(from: &Tiling, to: &Tiling, offset: &[i32], wrapped: bool, add: &mut impl FnMut(u32, u32, u32)) {
    if from.blocks.is_empty() {
        return;
    }
    let mut pairs = vec![(0, 0, 1)];
    for ((&senders, &receivers), &offset) in from.axes.iter().zip(&to.axes).zip(offset) {
        let crossings = crossings(senders, receivers, offset, wrapped);
        let extended = pairs.iter().flat_map(|&(sender, receiver, count)| {
            crossings.iter().map(move |(&(from, to), lines)| {
                (sender * senders.blocks() + from, receiver * receivers.blocks() + to, count * lines)
            })
        });
        pairs = extended.collect();
    }
    for (sender, receiver, count) in pairs {
        add(from.blocks.start + sender, to.blocks.start + receiver, count);
    }
}

/// Along one axis, how many coordinates of each sending block are heard in each receiving block.
fn crossings(senders: Axis, receivers: Axis, offset: i32, wrapped: bool) -> BTreeMap<(u32, u32), u32> {
    let (mut crossings, size) = (BTreeMap::new(), i64::from(senders.size));
    for receiver in 0..senders.size {
        let sender = i64::from(receiver) + i64::from(offset);
        if wrapped || (0..size).contains(&sender) {
            *crossings
                .entry((sender.rem_euclid(size) as u32 / senders.side, receiver / receivers.side))
                .or_default() += 1;
        }
    }
    crossings
}
