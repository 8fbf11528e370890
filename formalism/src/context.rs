//! What a transition may use besides its state.

use crate::{EventKind, Message, Payload, Rng, Time};
use std::fmt::Display;

/// What transitions had to say. A kernel empties it after each.
#[derive(Debug, Default)]
pub struct Notes {
    /// Warnings and requests, in order.
    pub remarks: Vec<(EventKind, Payload)>,
    /// The first call of [`Context::fail`].
    pub failure: Option<String>,
}

impl Notes {
    /// Whether there is nothing to take out.
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.remarks.is_empty() & self.failure.is_none()
    }

    /// Takes out the remarks, with a warning if there is a request from an atomic that has not declared any.
    pub fn take_remarks(&mut self, declares_requests: bool) -> impl Iterator<Item = (EventKind, Payload)> {
        if !declares_requests && self.remarks.iter().any(|(kind, _)| *kind == EventKind::Request) {
            let warning = "it requests a change of structure, but its type does not set `CHANGES_STRUCTURE`";
            self.remarks.push((EventKind::Warning, Payload::new(warning.to_owned())));
        }
        self.remarks.drain(..)
    }
}

/// The clock, the atomic's own random numbers, and ways to speak up.
#[derive(Debug)]
pub struct Context<'a> {
    now: Time,
    rng: &'a mut Rng,
    notes: &'a mut Notes,
}

impl<'a> Context<'a> {
    #[doc(hidden)]
    #[inline]
    pub fn new(now: Time, rng: &'a mut Rng, notes: &'a mut Notes) -> Self {
        Context { now, rng, notes }
    }

    /// The simulated time.
    #[inline]
    pub fn now(&self) -> Time {
        self.now
    }

    /// This atomic's generator, seeded from the run's seed and the atomic's path.
    #[inline]
    pub fn rng(&mut self) -> &mut Rng {
        self.rng
    }

    /// Records a warning, which observers see once the step is committed. A warning or request from
    /// [`start`](crate::Atomic::start) belongs to microstep 0 of the time at which the atomic starts.
    pub fn warn(&mut self, warning: impl Display) {
        self.notes.remarks.push((EventKind::Warning, Payload::new(warning.to_string())));
    }

    /// Ends the run with an error once this transition returns. The first call counts.
    pub fn fail(&mut self, error: impl Display) {
        self.notes.failure.get_or_insert_with(|| error.to_string());
    }

    /// Asks for a change of structure at the end of this instant.
    pub fn request(&mut self, change: impl Message) {
        self.notes.remarks.push((EventKind::Request, Payload::new(change)));
    }
}
