//! What a kernel did to get its results. Unlike the results, these vary from run to run.

use imminent_formalism::Time;
use imminent_formalism::kernel::Simulator;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::ops::AddAssign;
use std::time::Duration;

macro_rules! counters {
    ($($(#[doc = $doc:literal])+ $name:ident,)*) => {
        /// Things that add up over partitions and runs. They include work that was later undone.
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
        #[non_exhaustive]
        pub struct Counters {
            $($(#[doc = $doc])+ pub $name: u64,)*
        }

        impl Counters {
            /// Every counter with its name.
            pub fn iter(&self) -> impl Iterator<Item = (&'static str, u64)> + use<> {
                [$((stringify!($name), self.$name)),*].into_iter()
            }
        }

        impl AddAssign for Counters {
            fn add_assign(&mut self, other: Counters) {
                $(self.$name += other.$name;)*
            }
        }
    };
}

counters! {
    /// Steps begun.
    steps,
    /// Output functions run.
    outputs,
    /// Transitions run.
    transitions,
    /// Half steps that were split over a thread pool.
    split_steps,
    /// Messages delivered within a partition.
    local_messages,
    /// Messages sent to another partition.
    remote_messages,
    /// Messages of a conservative protocol that carry a bound on time.
    null_messages,
    /// Rounds of a conservative protocol. Each partition counts each round that it takes part in.
    window_rounds,
    /// Times that a partition waited for the others because of the memory limit.
    memory_stalls,
    /// Messages that arrived for a step that had already run.
    stragglers,
    /// Stragglers for the very step that had run last.
    equal_stamp_stragglers,
    /// Stragglers that were handled in place, because nothing since depended on their receiver.
    late_deliveries,
    /// Rollbacks.
    rollbacks,
    /// Rollbacks caused by an anti-message.
    cascades,
    /// Transitions undone by rollbacks.
    undone,
    /// Messages cancelled in another partition.
    anti_messages,
    /// Errors of speculative states, dropped by a rollback.
    held_errors,
    /// States saved.
    saved_states,
    /// GVT rounds. Each partition counts each round.
    gvt_rounds,
    /// Times that committed history was freed.
    fossil_collections,
    /// Times that a throttle stopped a partition.
    throttle_stalls,
}

/// What one partition did.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct PartitionStatistics {
    /// The atomics that it owns.
    pub atomics: usize,
    /// Its counters.
    pub counters: Counters,
    /// The counters that its protocol keeps of its own, by name.
    pub protocol_counters: BTreeMap<String, u64>,
    /// How often its executors took each of their fast paths, by name. The gate requires that all are taken.
    pub paths: BTreeMap<String, u64>,
    /// The messages that it sent to each partition.
    pub sent_to: Vec<u64>,
    /// How long it waited for others.
    pub blocked: Duration,
    /// The most bytes of history and uncommitted mail that Time Warp held.
    pub peak_history_bytes: usize,
    /// The most bytes of events, counts and mail that it had produced ahead of the slowest partition.
    pub peak_lead_bytes: usize,
    /// The least delay of a link that leaves it, if one does.
    pub declared_lookahead: Option<Time>,
    /// The least time between the sending and the arrival of a message that left it, if one did.
    pub observed_lookahead: Option<Time>,
}

/// What a kernel has done since it took up the simulation.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Statistics {
    /// One entry for each partition. The reference has none.
    pub partitions: Vec<PartitionStatistics>,
}

impl Statistics {
    /// The counters of all partitions, added up.
    pub fn total(&self) -> Counters {
        let mut total = Counters::default();
        self.partitions.iter().for_each(|partition| total += partition.counters);
        total
    }
}

impl FromIterator<PartitionStatistics> for Statistics {
    fn from_iter<I: IntoIterator<Item = PartitionStatistics>>(partitions: I) -> Statistics {
        Statistics { partitions: partitions.into_iter().collect() }
    }
}

/// A simulator that keeps statistics.
pub trait Instrumented: Simulator {
    /// What it has done so far.
    fn statistics(&self) -> Statistics;

    /// The kernel itself, if it can now follow a change of structure without handing the simulation back.
    #[doc(hidden)]
    fn changeable(&mut self) -> Option<&mut crate::Sequential> {
        None
    }

    /// Whether such changes have left enough behind that it should be made anew.
    #[doc(hidden)]
    fn is_worn(&self) -> bool {
        false
    }
}
