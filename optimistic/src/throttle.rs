//! How far a partition may run ahead of what is safe. No throttle holds back a step that cannot be undone.
//!
//! The limit is a *window*: a number of saved states, and not a span of time.
//!
//! The local and the global rollback frequency model (LRFM, GRFM) are from S. Jafer and G. Wainer, "An
//! Environment for Advanced Parallel Simulation of Cellular Models".

use imminent_parallel::{Counters, PartitionId};
use serde::{Deserialize, Serialize};

/// The bounds and start of the adaptive window.
const NARROWEST: u64 = 8;
const WIDEST: u64 = 1 << 14;
const FIRST: u64 = 256;

/// A limit on optimism. Periods are counted in GVT rounds, since a protocol has no clock.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Throttle {
    /// Allows a number of uncommitted transitions, which halves when too many are undone and grows
    /// when it holds back work that would have stood.
    #[default]
    Adaptive,
    /// Only the memory limit holds a partition back.
    None,
    /// Local rollback frequency: a partition with more than `limit` rollbacks in a period sits out the next.
    Lrfm {
        /// The GVT rounds in a period.
        period: u32,
        /// The most rollbacks that go unpunished.
        limit: u64,
    },
    /// Global rollback frequency: the partition with the most rollbacks in a period sits out the next.
    Grfm {
        /// The GVT rounds in a period.
        period: u32,
    },
}

impl Throttle {
    /// The period of `lrfm` and `grfm`, unless the user gives one.
    pub const DEFAULT_PERIOD: u32 = 8;
    /// The limit of `lrfm`, unless the user gives one.
    pub const DEFAULT_LIMIT: u64 = 4;
}

/// A throttle's state in one partition.
pub(crate) struct ThrottleState {
    throttle: Throttle,
    own: PartitionId,
    /// The most states that may be saved and not committed.
    window: u64,
    /// The GVT rounds of this period so far.
    rounds: u32,
    /// The counters, and everyone's rollbacks, at the start of the period.
    counters: Counters,
    rollbacks: Vec<u64>,
}

impl ThrottleState {
    pub(crate) fn new(throttle: Throttle, own: PartitionId, partitions: usize) -> ThrottleState {
        let window = if throttle == Throttle::Adaptive { FIRST } else { u64::MAX };
        ThrottleState {
            throttle,
            own,
            window,
            rounds: 0,
            counters: Counters::default(),
            rollbacks: vec![0; partitions],
        }
    }

    /// The most states that may be saved and not committed.
    #[inline]
    pub(crate) fn window(&self) -> u64 {
        self.window
    }

    /// Takes stock after a GVT round, given every partition's rollbacks so far.
    pub(crate) fn after_round(&mut self, counters: &Counters, rollbacks: &[u64]) {
        let in_period = |partition: usize| rollbacks[partition] - self.rollbacks[partition];
        self.rounds = self.rounds.saturating_add(1);
        let sits_out = match self.throttle {
            Throttle::None => return,
            Throttle::Adaptive => return self.adapt(counters),
            Throttle::Lrfm { period, .. } | Throttle::Grfm { period } if self.rounds < period => return,
            Throttle::Lrfm { limit, .. } => in_period(self.own.index()) > limit,
            Throttle::Grfm { .. } => {
                let worst = (0..rollbacks.len()).max_by_key(|&partition| in_period(partition));
                worst == Some(self.own.index()) && in_period(self.own.index()) > 0
            }
        };
        // A partition that has sat out a period always gets the next.
        self.window = if sits_out && self.window != 0 { 0 } else { u64::MAX };
        self.rounds = 0;
        self.rollbacks.copy_from_slice(rollbacks);
    }

    fn adapt(&mut self, now: &Counters) {
        let run = now.transitions - self.counters.transitions;
        let undone = now.undone - self.counters.undone;
        // One rollback can undo a whole window, so it takes several windows' worth of work to judge.
        if run < 4 * self.window.max(FIRST) {
            return;
        }
        // It narrows when a quarter of the work is lost, and widens when an eighth at most is and it stopped work.
        if undone * 4 > run {
            self.window = (self.window / 2).max(NARROWEST);
        } else if undone * 8 <= run && now.throttle_stalls > self.counters.throttle_stalls {
            self.window = (self.window + self.window / 2).min(WIDEST);
        }
        self.counters = *now;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn windows(throttle: Throttle, rounds: &[[u64; 2]]) -> Vec<u64> {
        let mut state = ThrottleState::new(throttle, PartitionId::FIRST, 2);
        let after = |rollbacks: &[u64; 2]| {
            state.after_round(&Counters::default(), rollbacks);
            state.window()
        };
        rounds.iter().map(after).collect()
    }

    const FREE: u64 = u64::MAX;

    #[test]
    fn lrfm_suspends_for_one_period_above_its_limit() {
        let rounds = [[1, 9], [2, 9], [4, 9], [5, 9], [9, 9], [9, 9]];
        assert_eq!(windows(Throttle::Lrfm { period: 2, limit: 2 }, &rounds), [FREE, FREE, FREE, 0, 0, FREE]);
    }

    #[test]
    fn grfm_suspends_only_the_worst_partition() {
        let rounds = [[0, 0], [1, 2], [3, 3], [3, 3]];
        assert_eq!(windows(Throttle::Grfm { period: 1 }, &rounds), [FREE, FREE, 0, FREE]);
        assert_eq!(windows(Throttle::None, &rounds), [FREE; 4]);
    }

    #[test]
    fn the_adaptive_window_follows_the_share_of_undone_work() {
        let mut counters = Counters::default();
        let mut state = ThrottleState::new(Throttle::Adaptive, PartitionId::FIRST, 1);
        let mut after = |run, undone, stalls| {
            counters.transitions += run;
            counters.undone += undone;
            counters.throttle_stalls += stalls;
            state.after_round(&counters, &[0]);
            state.window()
        };
        assert_eq!(after(1000, 1000, 0), FIRST, "too little work to judge by");
        assert_eq!(after(24, 0, 0), 128);
        assert_eq!(after(2000, 0, 0), 128, "the window held nothing back");
        assert_eq!(after(2000, 500, 1), 128);
        assert_eq!(after(2000, 250, 1), 192);
        assert_eq!((0..9).map(|_| after(2000, 501, 0)).last(), Some(NARROWEST));
        assert_eq!((0..30).map(|_| after(1 << 20, 0, 1)).last(), Some(WIDEST));
    }
}
