//! What a half step leaves for the engine.

use crate::kernel::{Envelope, Panic, PanicSite, Sent};
use crate::{AtomicId, Cause, Counts, Event, EventKind, Interest, Payload, Stamp};

/// What the engine asks of a half step, and what an executor hands back. Executors only append.
#[derive(Debug)]
#[non_exhaustive]
pub struct Effects {
    /// The events to record.
    pub interest: Interest,
    /// Transitions from this stamp on may be undone, so the executor must keep what they overwrite.
    pub undoable_from: Stamp,
    /// The events. Those of one step may be in any order, but for one atomic's of one kind.
    pub events: Vec<Event>,
    /// Messages for the engine to send along every link that the executor does not carry, each with the number
    /// of messages that its sender had already sent in this step. The engine records the outputs of the root.
    pub unrouted: Vec<(Sent, u32)>,
    /// Messages that the executor has addressed itself, to atomics of other executors.
    pub mail: Vec<Envelope>,
    /// The transitions of the step.
    pub counts: Counts,
    /// The output functions that ran, for the statistics.
    pub outputs: u64,
    /// The messages that the executor carried itself, for the statistics.
    pub carried: u64,
    /// The states that it saved, for the statistics and for Time Warp's throttle.
    pub saved: u64,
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
            outputs: 0,
            carried: 0,
            saved: 0,
        }
    }
}

impl Effects {
    /// Records an event, if its kind is asked for.
    #[inline(always)]
    pub fn record(&mut self, stamp: Stamp, source: AtomicId, kind: EventKind, value: impl FnOnce() -> Payload) {
        if self.interest.covers(kind) {
            self.events.push(Event::new(stamp, source, kind, value()));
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
