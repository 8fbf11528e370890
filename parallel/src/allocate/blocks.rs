//! Groups the members of large families into boxes, so that a graph of the model stays small.
//!
//! Members that lie close in a grid belong together anyway, and those linked all to all are all alike.
//! A family with a rule of its own could have any shape, so its members stay apart.

use super::Load;
use imminent_formalism::structure::{Component, FamilyId, FamilyNode, RuleKind};
use imminent_formalism::{AtomicId, Model};
use std::ops::Range;

/// About how many blocks a model is cut into, at least and for each partition.
const BLOCKS: usize = 4096;
const BLOCKS_PER_PARTITION: usize = 64;
/// How much finer the cut is when a few blocks hold most of the load.
const REFINEMENT: usize = 16;

/// One family's blocks, numbered like the cells of a smaller grid.
#[derive(Clone, Default)]
pub(super) struct Tiling {
    pub(super) blocks: Range<u32>,
    pub(super) axes: Vec<Axis>,
}

#[derive(Clone, Copy)]
pub(super) struct Axis {
    /// Members along the axis.
    pub(super) size: u32,
    /// Members along it in one block.
    pub(super) side: u32,
}

impl Axis {
    pub(super) fn blocks(self) -> u32 {
        self.size.div_ceil(self.side)
    }
}

impl Tiling {
    fn new(family: &FamilyNode, first: u32, grain: usize) -> Tiling {
        let mut axes: Vec<Axis> = family.shape.iter().map(|&size| Axis { size, side: 1 }).collect();
        let mut volume = 1;
        while let Some(axis) = axes.iter_mut().filter(|axis| axis.side < axis.size).min_by_key(|axis| axis.side) {
            volume *= 2;
            if volume > grain {
                break;
            }
            axis.side *= 2;
        }
        let count = if family.count == 0 { 0 } else { axes.iter().map(|axis| axis.blocks()).product() };
        Tiling { blocks: first..first + count, axes }
    }

    pub(super) fn block_of(&self, mut member: u32) -> u32 {
        let (mut block, mut stride) = (self.blocks.start, 1);
        for axis in self.axes.iter().rev() {
            block += member % axis.size / axis.side * stride;
            (member, stride) = (member / axis.size, stride * axis.blocks());
        }
        block
    }
}

/// What a block holds.
#[derive(Clone, Copy)]
pub(super) struct Block {
    pub(super) first: AtomicId,
    pub(super) members: u32,
    pub(super) load: u64,
}

/// A model's atomics in blocks.
pub(super) struct Blocks<'a> {
    model: &'a Model,
    /// By family.
    tilings: Vec<Tiling>,
    pub(super) list: Vec<Block>,
}

impl<'a> Blocks<'a> {
    pub(super) fn new(model: &'a Model, partitions: u32, load: &Load) -> Blocks<'a> {
        let wanted = BLOCKS.max(BLOCKS_PER_PARTITION.saturating_mul(partitions as usize));
        let blocks = Blocks::with_grain(model, model.atomic_count() / wanted, load);
        let share = blocks.list.iter().map(|block| block.load).sum::<u64>() / u64::from(partitions);
        if blocks.list.iter().any(|block| block.members > 1 && block.load > share / REFINEMENT as u64) {
            return Blocks::with_grain(model, model.atomic_count() / wanted / REFINEMENT, load);
        }
        blocks
    }

    fn with_grain(model: &'a Model, grain: usize, load: &Load) -> Blocks<'a> {
        let mut grains = vec![grain; model.family_limit()];
        let links = model.coupleds().iter().flat_map(|coupled| &coupled.links);
        for end in links
            .filter(|link| matches!(link.rule, RuleKind::Each(_) | RuleKind::Edges(_)))
            .flat_map(|link| [link.from, link.to])
        {
            if let Some(Component::Family(family)) = end.component {
                grains[family.0 as usize] = 1;
            }
        }
        let (mut tilings, mut list) = (vec![Tiling::default(); model.family_limit()], Vec::new());
        for (FamilyId(index), family) in model.families() {
            let tiling = Tiling::new(family, list.len() as u32, grains[index as usize]);
            list.resize(tiling.blocks.end as usize, Block { first: family.first, members: 0, load: 0 });
            for atomic in family.ids().rev() {
                let block = &mut list[tiling.block_of(atomic.get() - family.first.get()) as usize];
                *block = Block { first: atomic, members: block.members + 1, load: block.load + load.of(atomic) };
            }
            tilings[index as usize] = tiling;
        }
        Blocks { model, tilings, list }
    }

    pub(super) fn len(&self) -> usize {
        self.list.len()
    }

    pub(super) fn tiling(&self, family: FamilyId) -> &Tiling {
        &self.tilings[family.0 as usize]
    }

    /// The block of a family's member, if it is there. One that joined has a block of its own.
    pub(super) fn of_member(&self, family: FamilyId, member: u32) -> Option<u32> {
        let (node, offset) = self.model.locate(self.model.family(family).member(member)?)?;
        Some(self.tiling(node).block_of(offset))
    }

    /// The index and block of each of a family's members.
    pub(super) fn of_members(&self, family: FamilyId) -> impl Iterator<Item = (u32, u32)> {
        self.model.enrolled(family).filter_map(move |(member, _)| Some((member, self.of_member(family, member)?)))
    }

    /// The blocks that hold a family's members.
    pub(super) fn of_family(&self, family: FamilyId) -> impl Iterator<Item = u32> {
        let joiners = self.model.family(family).joiners().filter_map(move |(member, _)| self.of_member(family, member));
        self.tiling(family).blocks.clone().chain(joiners)
    }

    /// Every atomic, with its block.
    pub(super) fn members(&self) -> impl Iterator<Item = (AtomicId, u32)> {
        self.model.families().flat_map(|(id, family)| {
            let tiling = self.tiling(id);
            family.ids().map(|atomic| (atomic, tiling.block_of(atomic.get() - family.first.get())))
        })
    }
}
