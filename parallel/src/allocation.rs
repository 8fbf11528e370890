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

/// An owner for every atomic of a model. Partitions may be empty. Results never depend on it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Allocation {
    /// By position.
    owners: Vec<PartitionId>,
    /// The same, as the position at which each run of one owner ends.
    run_ends: Vec<u32>,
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
        let mut owners = vec![PartitionId::FIRST; model.position_limit()];
        let mut sizes = vec![0; partitions];
        for id in model.families().flat_map(|(_, family)| family.ids()) {
            let partition = owner(id);
            let size = sizes.get_mut(partition).ok_or_else(|| {
                RunError::Kernel(format!("{} is allocated to partition {partition} of {partitions}", model.path(id)))
            })?;
            owners[id.index()] = PartitionId::new(partition);
            *size += 1;
        }
        let ends = owners.chunk_by(|a, b| a == b).scan(0, |end, run| {
            *end += run.len() as u32;
            Some(*end)
        });
        Ok(Allocation { run_ends: ends.collect(), owners, sizes })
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
        self.owners[atomic.index()]
    }

    /// Splits some positions into runs that each have one owner.
    pub(crate) fn runs(&self, positions: Range<u32>) -> impl Iterator<Item = (Range<u32>, PartitionId)> {
        let mut start = positions.start;
        self.run_ends[self.run_ends.partition_point(|&end| end <= start)..].iter().map_while(move |&end| {
            let run = start..end.min(positions.end);
            start = run.end;
            (!run.is_empty()).then(|| (run.clone(), self.owners[run.start as usize]))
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
