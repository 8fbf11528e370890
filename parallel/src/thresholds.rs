//! The sizes at which the engine changes from one way of working to another.

use serde::{Deserialize, Serialize};

/// No value changes a result. The gate draws them small, so that small models take the ways of large ones.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Thresholds {
    /// Whether families that have executors of their own use them.
    pub uses_shares: bool,
    /// A step's atomics run in chunks of this many, so that all that is done for one finds it in the cache.
    pub chunk: usize,
    /// The hops that a family's compiled fan-outs may hold, besides a few for each of its routes.
    pub hop_allowance: usize,
    /// The most consecutive messages that one entry of a bag stands for.
    pub longest_run: u16,
    /// The calendar is purged when its stale entries outnumber the possible live ones by this many.
    pub purge_slack: usize,
    /// A directory is a table if that has at most this many entries for each atomic, and else a sorted list.
    pub table_spread: usize,
    /// A step's atomics are sorted through a bitmap if at least one in this many takes part.
    pub bitmap_sparsity: usize,
    /// What each question earns towards a walk over the atomics' promises. Each transition earns 1.
    pub promise_credit: usize,
    /// `sequential` shows its events, and asks whether to halt, after about this many transitions.
    pub sequential_batch: u64,
    /// After changes of structure in place, a kernel is made anew no sooner than if its model had this many more parts.
    pub rebuild_slack: usize,
    /// An executor with this many atomics fetches them into the cache ahead of their steps.
    pub fetch_ahead_from: usize,
    /// A thread with a core of its own looks for packets this often, and then yields as often, before it sleeps.
    pub looks_before_sleep: u32,
}

impl Default for Thresholds {
    fn default() -> Thresholds {
        Thresholds {
            uses_shares: true,
            chunk: 128,
            hop_allowance: 1 << 16,
            longest_run: u16::MAX,
            purge_slack: 64,
            table_spread: 16,
            bitmap_sparsity: 512,
            promise_credit: 128,
            sequential_batch: 256,
            rebuild_slack: 64,
            fetch_ahead_from: 2048,
            looks_before_sleep: 4000,
        }
    }
}
