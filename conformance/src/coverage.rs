//! What really happened in a campaign, so that a test of rollbacks cannot pass without one.

use imminent_parallel::Statistics;
use std::borrow::Cow;
use std::collections::BTreeMap;
use std::ops::AddAssign;

/// How often each kind of thing happened, by name. It has the kernels' own
/// [counters](imminent_parallel::Counters), the fast paths that they took, and the suite's own,
/// such as `confluent` and `halts`.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Coverage(BTreeMap<Cow<'static, str>, u64>);

impl Coverage {
    /// How often `name` happened.
    pub fn get(&self, name: &str) -> u64 {
        self.0.get(name).copied().unwrap_or(0)
    }

    /// All that happened at least once, by name.
    pub fn iter(&self) -> impl Iterator<Item = (&str, u64)> {
        self.0.iter().map(|(name, &count)| (&**name, count))
    }

    pub(crate) fn add(&mut self, name: impl Into<Cow<'static, str>>, count: impl Into<u64>) {
        if let count @ 1.. = count.into() {
            *self.0.entry(name.into()).or_default() += count;
        }
    }

    pub(crate) fn add_statistics(&mut self, statistics: &Statistics) {
        statistics.total().iter().for_each(|(name, count)| self.add(name, count));
        for partition in &statistics.partitions {
            for (name, &count) in partition.paths.iter().chain(&partition.protocol_counters) {
                self.add(name.clone(), count);
            }
        }
    }
}

impl AddAssign<&Coverage> for Coverage {
    fn add_assign(&mut self, other: &Coverage) {
        other.0.iter().for_each(|(name, &count)| self.add(name.clone(), count));
    }
}
