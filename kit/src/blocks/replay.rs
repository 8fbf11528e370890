//! Recorded events as a source of items.

use crate::Shared;
use imminent_formalism::{Atomic, Context, Message, Outputs, Payload, Time, ports};
use serde::{Deserialize, Serialize};

/// Sends each of a list of items on `OUT` at its time. A trace shows how far down the list it is.
///
/// The list is [`Shared`]. A replay that is added during a run skips the events before its start.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(bound(serialize = "", deserialize = "T: Send + Sync"))]
pub struct Replay<T: 'static> {
    events: Shared<Vec<(Time, T)>>,
    /// The index of the first event that is still to come.
    next: usize,
    now: Time,
}
ports!(impl<T: Message> Replay<T> { out OUT: T });

impl<T: Message + Sync + Serialize> Replay<T> {
    /// Replays `events` in order of time. Those of one time are sent together, in the order given.
    pub fn new(events: impl IntoIterator<Item = (Time, T)>) -> Self {
        let mut events: Vec<_> = events.into_iter().collect();
        events.sort_by_key(|(time, _)| *time);
        Replay { events: Shared::new(events), next: 0, now: Time::ZERO }
    }
}

impl<T> Replay<T> {
    /// The events that are still to come.
    pub fn pending(&self) -> &[(Time, T)] {
        &self.events[self.next..]
    }

    fn next_time(&self) -> Time {
        self.pending().first().map_or(Time::INFINITY, |(time, _)| *time)
    }

    fn due(&self) -> impl Iterator<Item = &T> {
        let first = self.next_time();
        self.pending().iter().take_while(move |(time, _)| *time == first).map(|(_, item)| item)
    }
}

impl<T: Message + Sync> Atomic for Replay<T> {
    fn start(&mut self, cx: &mut Context<'_>) {
        self.now = cx.now();
        self.next = self.events.partition_point(|(time, _)| *time < self.now);
    }

    fn time_advance(&self) -> Time {
        self.next_time() - self.now
    }

    fn output(&self, out: &mut Outputs<'_, Self>) {
        for item in self.due() {
            out.send(Self::OUT, item.clone());
        }
    }

    fn internal(&mut self, cx: &mut Context<'_>) {
        self.now = cx.now();
        self.next += self.due().count();
    }

    fn report(&self) -> Payload {
        Payload::new(self.next)
    }
}
