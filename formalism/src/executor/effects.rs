//! What a half step leaves for the engine.

use super::Timeline;
use crate::kernel::{Envelope, Panic, PanicSite, Sent};
use crate::{AtomicId, Cause, Counts, Event, EventKind, Interest, Payload, Stamp};

/// What the engine asks of a half step, and what an executor hands back. Executors only append.
///
/// Its counters steer the engine as well as feed the statistics, so an executor must keep them all.
#[derive(Debug)]
#[non_exhaustive]
pub struct Effects {
    /// The events to record.
    pub interest: Interest,
    /// Transitions from this stamp on may be undone, so the executor must keep what they overwrite.
    pub undoable_from: Stamp,
    /// The events. Within a step, only those of the same atomic and kind must keep their order.
    pub events: Vec<Event>,
    /// Messages for the engine to send along every link that the executor does not carry, each with the number
    /// of messages that its sender had already sent in this step. The engine records the outputs of the root.
    pub unrouted: Vec<(Sent, u32)>,
    /// Messages that the executor has addressed itself, to atomics of other executors.
    pub mail: Vec<Envelope>,
    /// The transitions of the open step.
    pub counts: Counts,
    /// The transitions of the steps that have been closed.
    pub count_log: CountLog,
    /// The steps that have been closed. The memory limit counts them.
    pub steps: u64,
    /// Their transitions, even if they were later undone. A batch ends by them.
    pub transitions: u64,
    /// The output functions that ran. With `carried`, they are the engine's estimate of an open step's size.
    pub outputs: u64,
    /// The messages that the executor carried itself.
    pub carried: u64,
    /// The states that it saved. Time Warp's throttle counts them.
    pub saved: u64,
    /// What the values of all events so far own on the heap. The memory limit counts it.
    pub event_value_bytes: usize,
}

impl Default for Effects {
    fn default() -> Effects {
        Effects {
            interest: Interest::NONE,
            undoable_from: Stamp::NEVER,
            events: Vec::new(),
            unrouted: Vec::new(),
            mail: Vec::new(),
            counts: Counts::default(),
            count_log: CountLog::default(),
            steps: 0,
            transitions: 0,
            outputs: 0,
            carried: 0,
            saved: 0,
            event_value_bytes: 0,
        }
    }
}

impl Effects {
    /// Records an event, if its kind is asked for.
    #[inline(always)]
    pub fn record(&mut self, stamp: Stamp, source: AtomicId, kind: EventKind, value: impl FnOnce() -> Payload) {
        if self.interest.covers(kind) {
            self.push_event(Event::new(stamp, source, kind, value()));
        }
    }

    /// Records an event that is known to be asked for.
    #[inline]
    pub fn push_event(&mut self, event: Event) {
        self.event_value_bytes += event.value.owned_bytes();
        self.events.push(event);
    }

    /// Ends the step at `now`, and moves its counts to the log.
    #[inline(always)]
    pub fn close_step(&mut self, now: Stamp) {
        let counts = std::mem::take(&mut self.counts);
        self.close_step_with(now, counts);
    }

    /// Ends a step whose only transitions are `counts`.
    #[inline(always)]
    pub fn close_step_with(&mut self, now: Stamp, counts: Counts) {
        self.steps += 1;
        self.transitions += counts.total();
        self.count_log.add(now, counts);
    }
}

/// The counts of one partition. An error elsewhere, or a rollback, can take back its latest steps.
#[derive(Debug, Default)]
pub struct CountLog {
    total: Counts,
    /// The internal, external and confluent transitions of each step, or `None` if none can be taken back.
    steps: Option<Timeline<[u32; 3]>>,
    /// The latest step with a transition that has left `steps` for good.
    last_committed: Stamp,
}

impl CountLog {
    /// The bytes that a step takes while it can be taken back.
    pub const STEP_BYTES: usize = size_of::<(Stamp, [u32; 3])>();

    /// A log that goes on from `total`.
    pub fn new(total: Counts, is_revocable: bool) -> CountLog {
        CountLog { total, steps: is_revocable.then(Timeline::default), last_committed: Stamp::ZERO }
    }

    /// All transitions that stand.
    pub fn total(&self) -> Counts {
        self.total
    }

    #[inline(always)]
    fn add(&mut self, stamp: Stamp, counts: Counts) {
        self.total += counts;
        if let Some(steps) = &mut self.steps {
            // A step has at most one transition for each atomic, so its counts fit.
            steps.insert(stamp, [counts.internal as u32, counts.external as u32, counts.confluent as u32]);
        }
    }

    /// Takes back the steps from `stamp` on.
    pub fn revoke_from(&mut self, stamp: Stamp) {
        let steps = self.steps.as_mut().expect("only a partition's counts are taken back");
        for [internal, external, confluent] in steps.take_from(stamp) {
            self.total -= Counts { internal: internal.into(), external: external.into(), confluent: confluent.into() };
        }
    }

    /// The latest step before `stamp` that had a transition and stands. Only a revocable log knows.
    pub fn last_step_before(&self, stamp: Stamp) -> Option<Stamp> {
        let latest = self.steps.as_ref()?.before(stamp).iter().rfind(|(_, counts)| *counts != [0; 3]);
        Some(latest.map_or(self.last_committed, |&(step, _)| step))
    }

    /// Makes the steps before `stamp` final.
    pub fn commit_before(&mut self, stamp: Stamp) {
        self.last_committed = self.last_step_before(stamp).unwrap_or_default();
        if let Some(steps) = &mut self.steps {
            steps.take_before(stamp, drop);
        }
    }
}

/// Why a half step, or a start, could not be completed.
#[derive(Clone, Debug)]
pub enum Failure {
    /// An atomic failed, as it does on every kernel.
    Model {
        /// The atomic.
        atomic: AtomicId,
        /// What it did.
        cause: Cause,
        /// Where it panicked, if it did.
        site: Option<Box<PanicSite>>,
    },
    /// The kernel's own code failed. No atomic is to blame, and no rollback takes it back.
    Kernel(String),
}

impl Failure {
    /// An atomic's failure other than a panic.
    pub fn of(atomic: AtomicId, cause: Cause) -> Failure {
        Failure::Model { atomic, cause, site: None }
    }

    /// A panic in an atomic's own code.
    pub fn of_panic(atomic: AtomicId, panic: Panic) -> Failure {
        Failure::Model { atomic, cause: Cause::Panicked(panic.message), site: panic.site }
    }
}
