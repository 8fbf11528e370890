//! Steps that can be taken back: what any optimistic protocol builds on.

use imminent_formalism::Stamp;
use imminent_parallel::engine::{Limits, Timeline};
use imminent_parallel::{Engine, Fault, PartitionId, Phase, Protocol, Setup, Turn};

/// One partition's uncommitted steps.
///
/// A protocol that runs all its steps through a history may [roll back](Self::roll_back) to any of them, until it
/// [commits](Self::commit) them. The engine saves each atomic before each transition that is not yet committed, and
/// keeps the mail that those transitions consume. A protocol may commit steps before they have run, if it knows that
/// no message can precede them, and nothing is then saved for them.
///
/// The protocol must commit everything, with [`Stamp::NEVER`], when the stretch ends: in [`Protocol::finish`], or in
/// [`Protocol::suspend`] if it has one.
#[derive(Debug)]
pub struct History {
    /// No step before this will be undone. It is at least GVT, and with lookahead may lie beyond what has run.
    committed: Stamp,
    byte_limit: usize,
    /// The most states that may be saved and not committed.
    window: u64,
    /// How many states each batch saved, by the last step of the batch, and their sum. A rollback into a batch
    /// forgets all of its states, so the limit may be passed by that many.
    batches: Timeline<u64>,
    saved: u64,
}

impl History {
    /// An empty history for a stretch, which keeps to the partition's memory limit.
    pub fn new(setup: &Setup) -> History {
        let mut byte_limit = setup.memory_limit;
        if Fault::HistoryUnbounded.is_planted() {
            byte_limit = usize::MAX;
        }
        if Fault::NeverSpeculates.is_planted() {
            byte_limit = 0;
        }
        History { committed: setup.from, byte_limit, window: u64::MAX, batches: Timeline::default(), saved: 0 }
    }

    /// Sets the *window*: about how many states may be saved and not yet committed.
    pub fn set_window(&mut self, states: u64) {
        self.window = states;
    }

    /// The bytes of saved states and consumed mail.
    pub fn bytes(&self, engine: &Engine) -> usize {
        engine.history_bytes()
    }

    /// Whether the next half step fits within the window and the memory limit. One before the stamp of the last
    /// [commit](Self::commit) always does, and so does the output half at that stamp.
    pub fn has_room(&self, engine: &mut Engine) -> bool {
        engine.keep_undoable_from(self.committed);
        engine.has_room(self.window.saturating_sub(self.saved), self.byte_limit)
    }

    /// Runs the next half step if [`Turn::may_advance`] allows, whether there [is room](Self::has_room) or not.
    pub fn advance<P: Protocol>(&mut self, turn: &mut Turn<'_, P>) {
        if turn.may_advance() {
            self.recording(turn, |turn| turn.engine.advance());
        }
    }

    /// Like [`Turn::advance_before`], and stops when there is no more [room](Self::has_room).
    pub fn advance_before<P: Protocol>(&mut self, turn: &mut Turn<'_, P>, bound: Stamp, transitions: u64) {
        self.advance_within(turn, Limits { stops_at_mail: true, ..Limits::new(bound, transitions) });
    }

    pub(crate) fn advance_within<P: Protocol>(&mut self, turn: &mut Turn<'_, P>, limits: Limits) {
        let limits = Limits { saves: self.window.saturating_sub(self.saved), history_bytes: self.byte_limit, ..limits };
        self.recording(turn, |turn| turn.advance_within(limits));
    }

    /// Runs steps with `run`, and notes the states that they saved.
    pub(crate) fn recording<P: Protocol, T>(
        &mut self,
        turn: &mut Turn<'_, P>,
        run: impl FnOnce(&mut Turn<'_, P>) -> T,
    ) -> T {
        turn.engine.keep_undoable_from(self.committed);
        let before = turn.engine.counters().saved_states;
        let result = run(turn);
        let saved = turn.engine.counters().saved_states - before;
        if let Some(latest) = turn.engine.latest().filter(|_| saved > 0) {
            self.batches.insert(latest, saved);
            self.saved += saved;
        }
        result
    }

    /// Undoes the transition half at `stamp` and all later steps, if any of that has run, with their events, their
    /// errors and their mail that has not left. Returns the partitions that may have been sent such mail.
    ///
    /// The output half at `stamp` stands, since no input at `stamp` can change it. If it were cancelled, two
    /// partitions that talk to each other at one stamp would roll each other back without end.
    pub fn roll_back(&mut self, stamp: Stamp, engine: &mut Engine) -> Vec<PartitionId> {
        if !engine.has_passed(stamp) {
            return Vec::new();
        }
        engine.counters().rollbacks += 1;
        engine.keep_undoable_from(self.committed);
        let need_anti_messages = engine.undo(stamp);
        self.saved -= self.batches.take_from(stamp).sum::<u64>();
        if Fault::StragglerUndoesOutput.is_planted() {
            return need_anti_messages;
        }
        // The messages within a step are not saved, so its output half is replayed. Others have its mail already.
        if engine.next() == Phase::output(stamp) {
            engine.advance_muted();
        }
        need_anti_messages
    }

    /// Declares that no step before `stamp` will be undone, and frees what was kept for them.
    pub fn commit(&mut self, stamp: Stamp, engine: &mut Engine) {
        self.committed = self.committed.max(stamp);
        let mut fossils_before = self.committed;
        if Fault::FossilsPassSavedState.is_planted() {
            fossils_before = fossils_before.next_microstep();
        }
        engine.keep_undoable_from(self.committed);
        engine.free_history_before(fossils_before);
        self.batches.take_before(self.committed, |saved| self.saved -= saved);
    }
}
