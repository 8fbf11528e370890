//! What a run shows of itself: events and counts.

use crate::{AtomicId, Payload, PortId, Stamp};
use serde::{Deserialize, Serialize};
use std::ops::{AddAssign, BitOr, SubAssign};

/// The three transitions of Parallel DEVS.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Transition {
    /// Imminent, with no input.
    Internal,
    /// Input, while not imminent.
    External,
    /// Imminent, with input.
    Confluent,
}

impl Transition {
    /// The name in traces.
    pub fn name(self) -> &'static str {
        match self {
            Transition::Internal => "internal",
            Transition::External => "external",
            Transition::Confluent => "confluent",
        }
    }
}

/// What happened. One atomic's events of one step come in this order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub enum EventKind {
    /// The atomic sent the value on this port of its own.
    Sent(PortId),
    /// The atomic's message left the root model on this port of the root.
    Output(PortId),
    /// The atomic's bag held the value on this port of its own.
    Received(PortId),
    /// Who sent the message of the matching [`Received`](EventKind::Received) event, and when. The value is an
    /// `Option<(AtomicId, Stamp)>`, which is `None` for an input to the root.
    ReceivedFrom(PortId),
    /// The atomic warned; the value is a `String`.
    Warning,
    /// The atomic asked for a change of structure.
    Request,
    /// The atomic made a transition; the value is its [`report`](crate::Atomic::report).
    Transition(Transition),
    /// After that transition the atomic is next imminent at the value, which is a [`Stamp`].
    Scheduled,
}

/// One thing that an atomic did.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Event {
    /// When.
    pub stamp: Stamp,
    /// Who.
    pub source: AtomicId,
    /// What.
    pub kind: EventKind,
    /// The message, report or text.
    pub value: Payload,
}

impl Event {
    /// An event with these fields.
    #[inline]
    pub fn new(stamp: Stamp, source: AtomicId, kind: EventKind, value: Payload) -> Event {
        Event { stamp, source, kind, value }
    }
}

/// Which events to record, joined with `|`. What nobody asks for costs nothing.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Interest(u16);

impl Interest {
    /// No events.
    pub const NONE: Interest = Interest(0);
    /// [`EventKind::Sent`].
    pub const SENT: Interest = Interest(1);
    /// [`EventKind::Output`].
    pub const OUTPUTS: Interest = Interest(2);
    /// [`EventKind::Warning`].
    pub const WARNINGS: Interest = Interest(4);
    /// [`EventKind::Request`].
    pub const REQUESTS: Interest = Interest(8);
    /// [`EventKind::Transition`], whose value may then be `()`.
    pub const ACTIVITY: Interest = Interest(16);
    /// [`EventKind::Transition`] with the atomic's report.
    pub const TRANSITIONS: Interest = Interest(16 | 32);
    /// All of the above: what a trace can hold.
    pub const ALL: Interest = Interest(63);
    /// [`EventKind::Received`] and [`EventKind::ReceivedFrom`]. Cell spaces run much more slowly with it.
    pub const RECEIVED: Interest = Interest(64);
    /// [`EventKind::Scheduled`]. Cell spaces run much more slowly with it.
    pub const SCHEDULE: Interest = Interest(128);
    /// [`EventKind::Sent`], for an observer that also understands one event for the messages of many cells of a
    /// step. That is much faster. Which events are merged differs between kernels, and none is if [`SENT`](Self::SENT)
    /// is asked for too.
    pub const SENT_IN_BULK: Interest = Interest(256);
    /// Either of the two.
    #[doc(hidden)]
    pub const ANY_SENT: Interest = Interest(1 | 256);

    /// Whether all of `other` is asked for.
    #[inline]
    pub fn includes(self, other: Interest) -> bool {
        self.0 & other.0 == other.0
    }

    /// Whether any of `other` is asked for.
    #[inline]
    pub fn overlaps(self, other: Interest) -> bool {
        self.0 & other.0 != 0
    }

    /// Whether events of this kind are asked for.
    #[inline]
    pub fn covers(self, kind: EventKind) -> bool {
        self.overlaps(match kind {
            EventKind::Sent(_) => Interest::ANY_SENT,
            EventKind::Output(_) => Interest::OUTPUTS,
            EventKind::Received(_) | EventKind::ReceivedFrom(_) => Interest::RECEIVED,
            EventKind::Scheduled => Interest::SCHEDULE,
            EventKind::Warning => Interest::WARNINGS,
            EventKind::Request => Interest::REQUESTS,
            EventKind::Transition(_) => Interest::ACTIVITY,
        })
    }
}

impl BitOr for Interest {
    type Output = Interest;
    #[inline]
    fn bitor(self, other: Interest) -> Interest {
        Interest(self.0 | other.0)
    }
}

/// How many transitions of each kind were committed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Counts {
    /// Internal transitions.
    pub internal: u64,
    /// External transitions.
    pub external: u64,
    /// Confluent transitions.
    pub confluent: u64,
}

impl Counts {
    /// Transitions of all kinds.
    #[inline]
    pub fn total(self) -> u64 {
        self.internal + self.external + self.confluent
    }

    /// Counts one transition.
    #[inline]
    pub fn record(&mut self, transition: Transition) {
        match transition {
            Transition::Internal => self.internal += 1,
            Transition::External => self.external += 1,
            Transition::Confluent => self.confluent += 1,
        }
    }
}

impl AddAssign for Counts {
    #[inline]
    fn add_assign(&mut self, other: Counts) {
        self.internal += other.internal;
        self.external += other.external;
        self.confluent += other.confluent;
    }
}

impl SubAssign for Counts {
    #[inline]
    fn sub_assign(&mut self, other: Counts) {
        self.internal -= other.internal;
        self.external -= other.external;
        self.confluent -= other.confluent;
    }
}
