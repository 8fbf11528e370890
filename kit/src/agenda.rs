//! Many pending events behind the one time advance that DEVS gives an atomic.

use imminent_formalism::{Context, Time};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::fmt;

/// Names one event of an [`Agenda`], so that it can be cancelled. The default names none.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Timer {
    due: Time,
    /// Counts an agenda's timers from 1, which orders those of one time.
    serial: u64,
}

impl Timer {
    /// The time for which it was set.
    pub fn due(self) -> Time {
        self.due
    }
}

impl fmt::Debug for Timer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "#{} at ", self.serial)?;
        // The formatter's flags tell a time whether to show itself in a log's units.
        fmt::Debug::fmt(&self.due, f)
    }
}

/// An atomic's pending events, in order of time and then of scheduling.
///
/// | The atomic's | calls |
/// | --- | --- |
/// | `time_advance` | [`time_advance`](Self::time_advance) |
/// | `output` | [`due`](Self::due), to see the events that are about to happen |
/// | `internal` | [`take_due`](Self::take_due) |
/// | `external` | [`catch_up`](Self::catch_up), unless it always schedules or cancels |
///
/// A time advance counts from the last transition, so the agenda must hear of each. Every method that takes the
/// context tells it. If a transition tells it nothing and an event is late for that, the run fails and says so.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Agenda<E> {
    now: Time,
    scheduled: u64,
    events: BTreeMap<Timer, E>,
}

impl<E> Default for Agenda<E> {
    fn default() -> Self {
        Agenda::new()
    }
}

impl<E> Agenda<E> {
    /// An agenda with no events.
    pub const fn new() -> Self {
        Agenda { now: Time::ZERO, scheduled: 0, events: BTreeMap::new() }
    }

    /// Schedules `event` for `delay` from now. With no delay it is due in the next microstep.
    pub fn after(&mut self, delay: impl Into<Time>, event: E, cx: &mut Context<'_>) -> Timer {
        self.at(cx.now() + delay.into(), event, cx)
    }

    /// Schedules `event` for `time`. A time in the past fails the run.
    pub fn at(&mut self, time: impl Into<Time>, event: E, cx: &mut Context<'_>) -> Timer {
        self.catch_up(cx);
        let time = time.into();
        if time < self.now {
            cx.fail(format_args!("a timer was set for time {time}, which is past"));
        }
        self.scheduled += 1;
        let timer = Timer { due: time.max(self.now), serial: self.scheduled };
        self.events.insert(timer, event);
        timer
    }

    /// Takes an event back, unless it has happened or was cancelled before.
    pub fn cancel(&mut self, timer: Timer, cx: &mut Context<'_>) -> Option<E> {
        self.catch_up(cx);
        self.events.remove(&timer)
    }

    /// Takes out the events whose time has come: those that [`due`](Self::due) showed to the output function.
    pub fn take_due(&mut self, cx: &mut Context<'_>) -> Vec<E> {
        self.catch_up(cx);
        let mut due = Vec::new();
        while let Some(first) = self.events.first_entry()
            && first.key().due <= self.now
        {
            due.push(first.remove());
        }
        due
    }

    /// Tells the agenda of a transition that leaves its events as they are.
    pub fn catch_up(&mut self, cx: &mut Context<'_>) {
        self.now = cx.now();
        let first = self.next_time();
        if first < self.now {
            cx.fail(format_args!(
                "a timer for time {first} was missed: an atomic with an agenda must return its `time_advance`, \
                 call `take_due` in `internal`, and call `catch_up` in `external`"
            ));
        }
    }

    /// The time from the last transition to the first event, or infinity.
    pub fn time_advance(&self) -> Time {
        self.next_time().saturating_sub(self.now)
    }

    /// The events of the earliest time.
    pub fn due(&self) -> impl Iterator<Item = &E> {
        let first = self.next_time();
        self.iter().take_while(move |(timer, _)| timer.due == first).map(|(_, event)| event)
    }

    /// The event of a timer that is still pending.
    pub fn get(&self, timer: Timer) -> Option<&E> {
        self.events.get(&timer)
    }

    /// Every pending event, in the order in which they will happen.
    pub fn iter(&self) -> impl Iterator<Item = (Timer, &E)> {
        self.events.iter().map(|(timer, event)| (*timer, event))
    }

    /// The number of pending events.
    pub fn len(&self) -> usize {
        self.events.len()
    }

    /// Whether no event is pending.
    pub fn is_empty(&self) -> bool {
        self.events.is_empty()
    }

    /// The agenda's share of [`Atomic::heap_bytes`](imminent_formalism::Atomic::heap_bytes).
    pub fn heap_bytes(&self) -> usize {
        tree_bytes(&self.events)
    }

    fn next_time(&self) -> Time {
        self.events.first_key_value().map_or(Time::INFINITY, |(timer, _)| timer.due)
    }
}

/// About what a tree takes on the heap. Its nodes have room for 11 entries, and are at least half full.
pub(crate) fn tree_bytes<K, V>(tree: &BTreeMap<K, V>) -> usize {
    (2 * tree.len()).next_multiple_of(11) * size_of::<(K, V)>()
}
