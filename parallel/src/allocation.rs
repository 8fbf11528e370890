//! Which partition owns each atomic.

use imminent_formalism::executor::Members;
use imminent_formalism::structure::FamilyId;
use imminent_formalism::{AtomicId, Model, RunError};
use serde::{Deserialize, Serialize};
use std::fmt;
use std::ops::Range;

/// The number of a partition, from 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct PartitionId(u32);

impl PartitionId {
    /// The partition that merges events and ends the run.
    pub const FIRST: PartitionId = PartitionId(0);

    /// The partition with this number.
    #[inline]
    pub const fn new(index: usize) -> PartitionId {
        PartitionId(index as u32)
    }

    /// The number.
    #[inline]
    pub const fn index(self) -> usize {
        self.0 as usize
    }

    /// The first `count` partitions.
    pub fn all(count: usize) -> impl ExactSizeIterator<Item = PartitionId> + Clone {
        (0..count).map(PartitionId::new)
    }
}

impl fmt::Display for PartitionId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "partition {}", self.0)
    }
}

/// A search among so many runs is as quick as a table, which would take four bytes an atomic in every process.
const FEW_RUNS: usize = 8;

/// An owner for every atomic of a model. Partitions may be empty. Results never depend on it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Allocation {
    /// Each run of positions that have one owner, with the position at which it ends.
    runs: Vec<(u32, PartitionId)>,
    /// The same by position, or nothing if the runs are few enough to search.
    owners: Vec<PartitionId>,
    sizes: Vec<usize>,
}

impl Allocation {
    /// The most partitions.
    pub const LIMIT: usize = 4096;

    /// Asks `owner` for the partition of each atomic, in order of position.
    pub fn from_fn(
        model: &Model,
        partitions: usize,
        mut owner: impl FnMut(AtomicId) -> usize,
    ) -> Result<Allocation, RunError> {
        if !(1..=Self::LIMIT).contains(&partitions) {
            return Err(RunError::Kernel(format!("{partitions} partitions: there must be 1 to {}", Self::LIMIT)));
        }
        let mut runs = Vec::new();
        let mut sizes = vec![0; partitions];
        for id in model.families().flat_map(|(_, family)| family.ids()) {
            let partition = owner(id);
            let size = sizes.get_mut(partition).ok_or_else(|| {
                RunError::Kernel(format!("{} is allocated to partition {partition} of {partitions}", model.path(id)))
            })?;
            *size += 1;
            extend(&mut runs, id.get() + 1, PartitionId::new(partition));
        }
        Ok(Allocation::of_runs(model, runs, sizes))
    }

    /// Gives each partition a run of positions with an equal number of atomics. An atomic goes to the run in which its
    /// middle lies.
    pub(crate) fn in_blocks(model: &Model, partitions: u32) -> Allocation {
        let (count, parts) = (model.atomic_count() as u64, u64::from(partitions));
        let atomics_before = |partition: usize| (2 * partition as u64 * count + parts - 1) / (2 * parts);
        let mut runs = Vec::new();
        let mut sizes = vec![0; partitions as usize];
        let (mut dealt, mut partition) = (0, 0);
        for mut positions in model.families().flat_map(|(_, family)| family.runs()) {
            while !positions.is_empty() {
                while atomics_before(partition + 1) <= dealt {
                    partition += 1;
                }
                let length = positions.len().min((atomics_before(partition + 1) - dealt) as usize);
                positions.start += length as u32;
                dealt += length as u64;
                sizes[partition] += length;
                extend(&mut runs, positions.start, PartitionId::new(partition));
            }
        }
        Allocation::of_runs(model, runs, sizes)
    }

    fn of_runs(model: &Model, mut runs: Vec<(u32, PartitionId)>, sizes: Vec<usize>) -> Allocation {
        let last_owner = runs.last().map_or(PartitionId::FIRST, |&(_, owner)| owner);
        extend(&mut runs, model.position_limit() as u32, last_owner);
        let mut owners = Vec::new();
        if runs.len() > FEW_RUNS {
            runs.iter().for_each(|&(end, owner)| owners.resize(end as usize, owner));
        }
        Allocation { runs, owners, sizes }
    }

    /// The number of partitions.
    pub fn partitions(&self) -> usize {
        self.sizes.len()
    }

    /// The number of atomics in each partition.
    pub fn sizes(&self) -> &[usize] {
        &self.sizes
    }

    /// The owner of an atomic of the model.
    #[inline]
    pub fn owner(&self, atomic: AtomicId) -> PartitionId {
        match self.owners.get(atomic.index()) {
            Some(&owner) => owner,
            None => self.runs[self.runs.iter().filter(|&&(end, _)| end <= atomic.get()).count()].1,
        }
    }

    /// Splits some positions into runs that each have one owner.
    pub(crate) fn runs(&self, positions: Range<u32>) -> impl Iterator<Item = (Range<u32>, PartitionId)> {
        let mut start = positions.start;
        self.runs[self.runs.partition_point(|&(end, _)| end <= start)..].iter().map_while(move |&(end, owner)| {
            let run = start..end.min(positions.end);
            start = run.end;
            (!run.is_empty()).then_some((run, owner))
        })
    }

    /// The members of a family that each partition owns.
    pub fn members_by_partition(&self, model: &Model, family: FamilyId) -> Vec<Members> {
        let mut groups = vec![Members::default(); self.partitions()];
        let node = model.family(family);
        let first_index = model.membership(family, 0).index;
        let index = |position: u32| position - node.first.get() + first_index;
        for (run, owner) in node.runs().flat_map(|positions| self.runs(positions)) {
            groups[owner.index()].push(index(run.start)..index(run.end));
        }
        groups
    }
}

/// Gives `owner` the positions up to `end`. Those of removed atomics go with the next living one.
#[inline]
fn extend(runs: &mut Vec<(u32, PartitionId)>, end: u32, owner: PartitionId) {
    match runs.last_mut() {
        Some(last) if last.1 == owner => last.0 = end,
        _ => runs.push((end, owner)),
    }
}
