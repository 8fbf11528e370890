//! How often the general executor took each of its ways. Results cannot show that, so the gate reads these.

#[derive(Default)]
pub(super) struct FastPathCounts {
    /// Steps of one imminent atomic.
    pub(super) lone_steps: u64,
    /// Steps of one message.
    pub(super) lone_deliveries: u64,
    /// Transition halves that ran in the loops compiled for their types.
    pub(super) sweeps: u64,
    /// Transition halves that were watched or saved, and so ran atomic by atomic.
    pub(super) watched_steps: u64,
    pub(super) split_steps: u64,
    /// Broadcasts that came from another executor as one envelope.
    pub(super) broadcasts: u64,
    /// Promises that were worked out from the atomics.
    pub(super) promise_walks: u64,
    /// Promises for which that was too dear.
    pub(super) promises_skipped: u64,
    /// Changes of structure that were followed in place.
    pub(super) changes_in_place: u64,
    /// Batches of atomics that were fetched ahead of their steps.
    pub(super) fetches_ahead: u64,
    /// The transitions of all other steps.
    pub(super) transitions: u64,
}

impl FastPathCounts {
    pub(super) fn report(&self, count: &mut dyn FnMut(&'static str, u64)) {
        count("lone_steps", self.lone_steps);
        count("lone_deliveries", self.lone_deliveries);
        count("fetches_ahead", self.fetches_ahead);
        count("sweeps", self.sweeps);
        count("watched_steps", self.watched_steps);
        count("broadcasts", self.broadcasts);
        count("changes_in_place", self.changes_in_place);
        count("promise_walks", self.promise_walks);
        count("promises_skipped", self.promises_skipped);
    }

    /// A measure of the work so far, for which a walk over the atomics can be afforded.
    pub(super) fn work(&self) -> u64 {
        self.lone_steps + self.lone_deliveries + self.transitions
    }
}
