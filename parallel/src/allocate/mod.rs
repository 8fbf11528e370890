//! Ways to deal a model's atomics into partitions. No result depends on the choice; speed does.

mod bisect;
mod blocks;
mod digraph;
mod graph;
mod load;
mod refine;
#[cfg(test)]
mod tests;
mod topology;

use crate::Allocation;
use blocks::Blocks;
use digraph::Walk;
use imminent_formalism::structure::FamilyNode;
use imminent_formalism::{AtomicId, Model, RunError};
use load::Load;
use serde::{Deserialize, Serialize};
use std::fmt;
use std::str::FromStr;
use thiserror::Error;
use topology::Topology;

/// A rule that gives each atomic a partition. Partitions may stay empty.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Allocator {
    /// [`Graph`](Self::Graph) where that is quick and halves the cut, else [`Block`](Self::Block).
    #[default]
    Auto,
    /// Runs of equal load, in order of position.
    Block,
    /// One atomic to each partition in turn, whatever its load.
    RoundRobin,
    /// Runs of equal load along a depth-first walk of the links, which keeps subtrees together.
    DepthFirst,
    /// Runs of equal load along a breadth-first walk of the links, which keeps levels together.
    BreadthFirst,
    /// Each grid in bands of whole rows (its first coordinate), and other atomics in blocks.
    Rows,
    /// Each grid in bands of whole columns (its second coordinate), and other atomics in blocks.
    Columns,
    /// Balances load and cuts as few links as it can: delayed ones first, zero-delay ones on cycles last.
    Graph,
    /// Each grid in four bands of rows for each partition, dealt in turn, so that a moving front keeps all of them busy.
    Interleaved,
}

/// Text that names no [`Allocator`].
#[derive(Clone, Debug, Error, PartialEq, Eq)]
#[error("there is no allocator `{0}`; the allocators are {names}", names = Allocator::names())]
pub struct UnknownAllocator(String);

/// The most vertices on which [`Allocator::Auto`] tries the graph allocator.
const AUTO_LIMIT: usize = 20_000;
/// The bands of a grid that [`Allocator::Interleaved`] gives each partition.
const INTERLEAVED_BANDS: u32 = 4;

impl Allocator {
    /// Every allocator.
    pub const ALL: &'static [Allocator] = {
        use Allocator::*;
        &[Auto, Block, RoundRobin, DepthFirst, BreadthFirst, Rows, Columns, Graph, Interleaved]
    };

    /// The name on the command line.
    pub fn name(self) -> &'static str {
        match self {
            Allocator::Auto => "auto",
            Allocator::Block => "block",
            Allocator::RoundRobin => "round-robin",
            Allocator::DepthFirst => "depth-first",
            Allocator::BreadthFirst => "breadth-first",
            Allocator::Rows => "rows",
            Allocator::Columns => "columns",
            Allocator::Graph => "graph",
            Allocator::Interleaved => "interleaved",
        }
    }

    fn names() -> String {
        Allocator::ALL.iter().map(|allocator| allocator.name()).collect::<Vec<_>>().join(", ")
    }

    /// Deals the atomics, as if all were equally busy, into 1 to [`Allocation::LIMIT`] partitions.
    pub fn allocate(self, model: &Model, partitions: usize) -> Result<Allocation, RunError> {
        self.allocate_by_activity(model, partitions, &[])
    }

    /// Like [`allocate`](Self::allocate), but balances `activity`: a measure by position, such as transitions
    /// so far, in which a missing entry is 0. Idle atomics still count for a little, since they may wake.
    pub fn allocate_by_activity(
        self,
        model: &Model,
        partitions: usize,
        activity: &[u64],
    ) -> Result<Allocation, RunError> {
        let is_plain = self == Allocator::Block || (self == Allocator::Auto && is_one_large_space(model, partitions));
        if is_plain && activity.is_empty() && (1..=Allocation::LIMIT).contains(&partitions) {
            return Ok(Allocation::in_blocks(model, partitions as u32));
        }
        // `from_fn` refuses a number that is out of range.
        let owners = self.owners(model, partitions.clamp(1, Allocation::LIMIT) as u32, &Load::new(model, activity));
        Allocation::from_fn(model, partitions, |atomic| owners[atomic.index()] as usize)
    }

    /// A partition for each position.
    fn owners(self, model: &Model, partitions: u32, load: &Load) -> Vec<u32> {
        let mut dealer = Dealer { model, partitions, load, owners: vec![0; model.position_limit()] };
        match self {
            _ if partitions == 1 => {}
            Allocator::Auto => dealer.auto(),
            Allocator::Block => dealer.blocks(),
            Allocator::RoundRobin => dealer.give(atomics(model).zip((0..partitions).cycle())),
            Allocator::DepthFirst => dealer.walk(Walk::DepthFirst),
            Allocator::BreadthFirst => dealer.walk(Walk::BreadthFirst),
            Allocator::Rows => dealer.bands(0, 1),
            Allocator::Columns => dealer.bands(1, 1),
            Allocator::Interleaved => dealer.bands(0, INTERLEAVED_BANDS),
            Allocator::Graph => dealer.graph(),
        }
        dealer.owners
    }
}

fn atomics(model: &Model) -> impl Iterator<Item = AtomicId> {
    model.families().flat_map(|(_, family)| family.ids())
}

/// Whether nearly all atomics are the cells of one space, whose bands would be long and so have a small cut.
fn is_one_large_space(model: &Model, partitions: usize) -> bool {
    const FEWEST_ROWS: usize = 16;
    model.families().any(|(_, family)| {
        let has_long_bands = family.shape.first().is_some_and(|&rows| rows as usize / FEWEST_ROWS >= partitions);
        family.share_maker().is_some() && has_long_bands && family.count as usize >= model.atomic_count() / 10 * 9
    })
}

struct Dealer<'a> {
    model: &'a Model,
    partitions: u32,
    load: &'a Load<'a>,
    owners: Vec<u32>,
}

impl Dealer<'_> {
    fn give(&mut self, pairs: impl Iterator<Item = (AtomicId, u32)>) {
        pairs.for_each(|(atomic, partition)| self.owners[atomic.index()] = partition);
    }

    fn runs(&mut self, order: impl Iterator<Item = AtomicId>) {
        let (order, load): (Vec<_>, _) = (order.collect(), self.load);
        self.give(order.iter().copied().zip(load::runs(order.iter().map(|&atomic| load.of(atomic)), self.partitions)));
    }

    fn blocks(&mut self) {
        if !self.load.is_even() {
            return self.runs(atomics(self.model));
        }
        let blocks = Allocation::in_blocks(self.model, self.partitions);
        self.give(atomics(self.model).map(|atomic| (atomic, blocks.owner(atomic).index() as u32)));
    }

    fn walk(&mut self, walk: Walk) {
        let blocks = Blocks::new(self.model, self.partitions, self.load);
        let topology = Topology::new(self.model, &blocks);
        let mut turn = vec![0; topology.len()];
        (0..).zip(topology.walk(walk)).for_each(|(index, vertex)| turn[vertex as usize] = index);
        let mut order: Vec<(u32, AtomicId)> =
            blocks.members().map(|(atomic, block)| (turn[topology.vertex_of(block)], atomic)).collect();
        order.sort_unstable();
        self.runs(order.into_iter().map(|(_, atomic)| atomic));
    }

    fn bands(&mut self, axis: usize, each: u32) {
        let is_grid = |family: &&FamilyNode| family.shape.len() >= 2 && family.count > 0;
        let (grids, others): (Vec<_>, Vec<_>) = self.model.families().map(|(_, family)| family).partition(is_grid);
        self.runs(others.into_iter().flat_map(FamilyNode::ids));
        for grid in grids {
            let (size, stride) = (grid.shape[axis], grid.shape[axis + 1..].iter().product::<u32>());
            let line = |atomic: AtomicId| ((atomic.get() - grid.first.get()) / stride % size) as usize;
            let mut loads = vec![0; size as usize];
            grid.ids().for_each(|atomic| loads[line(atomic)] += self.load.of(atomic));
            let bands = load::runs(loads.iter().copied(), each * self.partitions);
            let bands: Vec<u32> = bands.map(|band| band % self.partitions).collect();
            self.give(grid.ids().map(|atomic| (atomic, bands[line(atomic)])));
        }
    }

    fn give_blocks(&mut self, blocks: &Blocks, topology: &Topology, parts: &[u32]) {
        self.give(blocks.members().map(|(atomic, block)| (atomic, parts[topology.vertex_of(block)])));
    }

    fn graph(&mut self) {
        let blocks = Blocks::new(self.model, self.partitions, self.load);
        let topology = Topology::new(self.model, &blocks);
        self.give_blocks(&blocks, &topology, &bisect::partition(&topology.undirected(), self.partitions));
    }

    /// Runs of positions lie together in memory, which is worth a somewhat larger cut.
    fn auto(&mut self) {
        self.blocks();

        let blocks = Blocks::new(self.model, self.partitions, self.load);
        if blocks.len() <= AUTO_LIMIT {
            let topology = Topology::new(self.model, &blocks);
            let graph = topology.undirected();
            let runs: Vec<u32> = load::runs(graph.loads.iter().copied(), self.partitions).collect();
            let parts = bisect::partition(&graph, self.partitions);
            if 2 * graph.cut(&parts) < graph.cut(&runs) {
                self.give_blocks(&blocks, &topology, &parts);
            }
        }
    }
}

impl fmt::Display for Allocator {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Allocator {
    type Err = UnknownAllocator;

    fn from_str(name: &str) -> Result<Allocator, UnknownAllocator> {
        let found = Allocator::ALL.iter().find(|allocator| allocator.name() == name);
        found.copied().ok_or_else(|| UnknownAllocator(name.to_owned()))
    }
}
