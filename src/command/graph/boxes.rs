//! Which atomics share a box of the drawing.

use imminent_formalism::structure::{Component, CoupledId, FamilyId};
use imminent_formalism::{AtomicId, Model, RunError};
use imminent_parallel::{Allocation, PartitionId, Plan, Topology};
use std::collections::HashMap;

/// What the atomics of one box have in common, besides their partition.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Part {
    Atomic(AtomicId),
    Family(FamilyId),
    /// The atomics that a coupled model holds itself.
    Members(CoupledId),
    /// A coupled model, with all that is nested in it.
    Tree(CoupledId),
}

/// How finely a model is drawn.
#[derive(Clone, Copy)]
enum Detail {
    Atomics,
    Families,
    /// Coupled models down to this depth. At depth 0 a partition is one box.
    Depth(usize),
}

/// Some atomics of one partition.
pub struct Group {
    pub partition: PartitionId,
    pub name: String,
    pub atomics: u64,
}

/// A box for every atomic.
pub struct Boxes {
    pub groups: Vec<Group>,
    /// An index in `groups` for each position.
    index: Vec<usize>,
}

impl Boxes {
    /// The finest drawing with at most `limit` boxes and a few links for each, or else one box for each partition.
    pub fn new(plan: &Plan, allocation: &Allocation, limit: usize) -> Boxes {
        const LINKS_PER_BOX: usize = 3;
        let model = plan.model();
        let at = |detail, limit| Boxes::at(model, allocation, detail, limit);
        let depths = (1..=limit.min(model.coupleds().len())).rev().map(Detail::Depth);
        let mut drawings =
            [Detail::Atomics, Detail::Families].into_iter().chain(depths).filter_map(|detail| at(detail, limit));
        let finest = drawings.find(|boxes| boxes.links(plan).is_ok_and(|links| links <= LINKS_PER_BOX * limit));
        finest.or_else(|| at(Detail::Depth(0), usize::MAX)).expect("there are fewer boxes than addresses")
    }

    /// The boxes as partitions.
    pub fn allocation(&self, model: &Model) -> Result<Allocation, RunError> {
        Allocation::from_fn(model, self.groups.len().max(1), |atomic| self.index[atomic.index()])
    }

    fn links(&self, plan: &Plan) -> Result<usize, RunError> {
        let topology = Topology::new(plan, &self.allocation(plan.model())?);
        Ok(PartitionId::all(self.groups.len()).map(|from| topology.outbound(from).len()).sum())
    }

    fn at(model: &Model, allocation: &Allocation, detail: Detail, limit: usize) -> Option<Boxes> {
        let mut boxes = Boxes { groups: Vec::new(), index: vec![0; model.position_limit()] };
        let mut known = HashMap::new();
        for (id, family) in model.families() {
            let shared = match detail {
                Detail::Atomics => None,
                Detail::Families => Some(Part::Family(id)),
                Detail::Depth(depth) => Some(part_at(model, family.parent, depth)),
            };
            for atomic in family.ids() {
                let (partition, part) = (allocation.owner(atomic), shared.unwrap_or(Part::Atomic(atomic)));
                let index = *known.entry((partition, part)).or_insert_with(|| {
                    boxes.groups.push(Group { partition, name: name(model, part), atomics: 0 });
                    boxes.groups.len() - 1
                });
                if index >= limit {
                    return None;
                }
                boxes.groups[index].atomics += 1;
                boxes.index[atomic.index()] = index;
            }
        }
        Some(boxes)
    }
}

fn part_at(model: &Model, parent: CoupledId, depth: usize) -> Part {
    let ancestors: Vec<CoupledId> = std::iter::successors(Some(parent), |&id| model.coupled(id).parent).collect();
    ancestors.into_iter().rev().nth(depth).map_or(Part::Members(parent), Part::Tree)
}

fn name(model: &Model, part: Part) -> String {
    let path = match part {
        Part::Atomic(atomic) => model.path(atomic),
        Part::Family(family) => model.component_path(Component::Family(family)),
        Part::Members(coupled) | Part::Tree(coupled) => model.component_path(Component::Coupled(coupled)),
    };
    // Every path starts with the root's name, and the middle of a deep one says little.
    match path.split('.').collect::<Vec<_>>().as_slice() {
        [_, first, middle @ .., last] if middle.len() > 2 => format!("{first}.({} levels).{last}", middle.len()),
        [_, rest @ ..] if !rest.is_empty() => rest.join("."),
        _ => path,
    }
}
