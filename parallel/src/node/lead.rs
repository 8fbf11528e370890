//! Keeps a partition from running further ahead of the slowest than memory allows.
//!
//! A partition's *lead* is the bytes of events, counts and mail that it has produced since the last report that the
//! horizon has passed. It asks for the horizon early and runs on, so it stops only if the others really lag.

use crate::Fault;
use imminent_formalism::Stamp;

/// Running further ahead than this gains nothing, and leaves the cache.
const MOST_LEAD_BYTES: usize = 4 << 20;
/// A partition asks for the horizon this many times within its limit, so that its uncommitted counts stay few.
const ASKS_PER_LEAD: usize = 64;

pub(super) struct Lead {
    limit: usize,
    /// What the process has been seen to afford, which may be less.
    allowance: usize,
    /// How much had been produced at the last report that the horizon has passed.
    acknowledged: usize,
    /// The stamp that a report waits for the horizon to reach, and how much had been produced by then.
    unacknowledged: Option<(Stamp, usize)>,
}

impl Lead {
    /// The lead of a partition that has `memory` bytes in all, and has `produced` so many in earlier stretches.
    pub(super) fn new(memory: usize, produced: usize) -> Lead {
        Lead {
            limit: (memory / 4).min(MOST_LEAD_BYTES),
            allowance: usize::MAX,
            acknowledged: produced,
            unacknowledged: None,
        }
    }

    pub(super) fn limit(&self) -> usize {
        self.limit
    }

    pub(super) fn set_allowance(&mut self, bytes: usize) {
        self.allowance = bytes;
    }

    pub(super) fn bytes(&self, produced: usize) -> usize {
        // A rollback may take back what was acknowledged.
        produced.saturating_sub(self.acknowledged)
    }

    pub(super) fn is_too_long(&self, produced: usize) -> bool {
        if Fault::SourceRunsUnbounded.is_planted() {
            return false;
        }
        self.bytes(produced) > self.limit.min(self.allowance)
    }

    pub(super) fn wants_horizon(&self, produced: usize) -> bool {
        self.unacknowledged.is_none() && self.bytes(produced) > (self.limit / ASKS_PER_LEAD).min(self.allowance)
    }

    /// A partition that is paused after a rollback never gets back to the stamp that it awaits, and so neither does
    /// the horizon. It then awaits its `next` step instead, since the mail of later ones is cancelled. Returns
    /// whether it must say so.
    pub(super) fn lower_awaited(&mut self, next: Stamp) -> bool {
        let Some((awaited, _)) = self.unacknowledged.as_mut().filter(|(awaited, _)| next < *awaited) else {
            return false;
        };
        *awaited = next;
        true
    }

    pub(super) fn note_asked(&mut self, awaited: Stamp, produced: usize) {
        self.unacknowledged = Some((awaited, produced));
    }

    pub(super) fn note_horizon(&mut self) {
        (_, self.acknowledged) = self.unacknowledged.take().expect("a horizon answers a report that wants one");
    }
}
