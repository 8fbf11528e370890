//! What an optimistic protocol needs of an engine: to take steps back, and to run one out of order.
//!
//! These are the bare means. `imminent_optimistic::History` is the documented way to use them.

use super::{Engine, MailId};
use crate::{Fault, PartitionId};
use imminent_formalism::executor::Phase;
use imminent_formalism::kernel::{Envelope, catch};
use imminent_formalism::{Half, Stamp};

#[doc(hidden)]
impl Engine {
    /// From now on the steps from `stamp` on can be undone, and no earlier one. After the first call in a stretch,
    /// it may only rise. It may lie beyond what has run, and is never before what the protocol has settled.
    #[inline]
    pub fn keep_undoable_from(&mut self, stamp: Stamp) {
        let before = self.log.effects.undoable_from;
        debug_assert!(before == Stamp::NEVER || before <= stamp, "a step that saved nothing cannot become undoable");
        self.log.effects.undoable_from = stamp;
    }

    /// Frees what was kept in order to undo the steps before `stamp`.
    pub fn free_history_before(&mut self, stamp: Stamp) {
        let before = self.history_bytes();
        self.statistics.peak_history_bytes = self.statistics.peak_history_bytes.max(before);
        self.executors.commit(stamp);
        self.mailroom.commit(stamp);
        self.statistics.counters.fossil_collections += u64::from(self.history_bytes() < before);
    }

    /// The bytes that it keeps in order to undo steps.
    #[inline]
    pub fn history_bytes(&self) -> usize {
        self.executors.history_bytes() + self.mailroom.history_bytes()
    }

    /// Takes back every step from `stamp` on. The output half at `stamp` still counts as begun, since its mail for
    /// other partitions stands: the caller must replay it with [`advance_muted`](Self::advance_muted).
    ///
    /// Returns the partitions that may have been sent mail of later steps. Each needs an anti-message.
    pub fn undo(&mut self, stamp: Stamp) -> Vec<PartitionId> {
        if stamp < self.progress.settled.max(self.log.effects.undoable_from) {
            self.fail_kernel(format!("{} rolled back to {stamp}, which was committed", self.placement.partition));
        }
        if self.kernel_failure().is_some() {
            return Vec::new();
        }
        let statistics = &mut self.statistics;
        statistics.peak_history_bytes =
            statistics.peak_history_bytes.max(self.executors.history_bytes() + self.mailroom.history_bytes());
        statistics.counters.undone += self.log.undo(stamp);
        self.mailroom.undo(stamp);
        if let Err(panic) = catch(|| self.executors.undo(stamp)) {
            self.fail_kernel(format!("a rollback panicked: {panic}"));
        }
        self.progress.latest = Some(Phase::output(stamp));
        let discarded_error = self.progress.model_error.take();
        self.statistics.counters.held_errors += u64::from(discarded_error.is_some());
        self.find_next();
        if Fault::ErrorSurvivesRollback.is_planted()
            && let Some(error) = discarded_error
        {
            self.progress.stop_at(error);
        }
        self.outboxes.recall_after(stamp)
    }

    /// Like [`advance`](Self::advance), and throws away the mail that it makes for other partitions, who already
    /// have it from before the rollback.
    pub fn advance_muted(&mut self) {
        self.outboxes.is_muted = true;
        self.advance();
        self.outboxes.is_muted = false;
    }

    /// Whether a message for a step that has passed could be delivered out of order: no step is open, and the
    /// receiver has made no transition at or after its arrival.
    pub fn can_step_late(&self, envelope: &Envelope) -> bool {
        let executor = self.executors.get(self.executors.holder_of(envelope.to));
        self.is_in_order()
            && envelope.arrival >= self.progress.settled.max(self.log.effects.undoable_from)
            && envelope.offset != Envelope::BROADCAST
            && executor.allows_late_steps()
            && executor.last_step_of(envelope.to).is_some_and(|last| last < envelope.arrival)
    }

    /// Runs the step of one message now, out of order. It [must be possible](Self::can_step_late).
    ///
    /// If what the receiver then schedules or sends lies in the past too, the engine is no longer
    /// [in order](Self::is_in_order), and the caller must roll back after all.
    pub fn step_late(&mut self, envelope: Envelope) -> MailId {
        debug_assert!(self.can_step_late(&envelope));
        let first_event = self.log.event_count();
        // Posting it turns the next step back to its arrival.
        let id = self.post(envelope);
        self.advance(); // The output half, in which nobody is imminent.
        self.advance(); // The transition half.
        self.log.sort_in_late_events(first_event);
        id
    }

    /// Whether nothing has failed, no step is open, and the next step comes after all that have begun.
    pub fn is_in_order(&self) -> bool {
        !self.progress.has_failed() && Some(self.next().stamp) > self.latest()
    }
}

/// What a protocol needs in order to cancel mail that it has [accepted](Engine::accept).
impl Engine {
    /// When a message arrives, unless it was cancelled.
    pub fn arrival_of(&self, id: MailId) -> Option<Stamp> {
        self.mailroom.arrival_of(id)
    }

    /// Withdraws messages whose transition half has not run.
    pub fn cancel(&mut self, ids: impl IntoIterator<Item = MailId>) {
        self.mailroom.cancel(ids);
        if !self.progress.has_failed() && self.next().half == Half::Output {
            self.find_next();
        }
    }
}
