//! The order in which a step's events are shown.

use imminent_formalism::{AtomicId, Event, EventKind, Payload, Stamp};

/// The events of one step, as they happened.
pub(crate) struct StepEvents {
    now: Stamp,
    events: Vec<Event>,
}

impl StepEvents {
    pub(crate) fn new(now: Stamp) -> StepEvents {
        StepEvents { now, events: Vec::new() }
    }

    pub(crate) fn add(&mut self, source: AtomicId, kind: EventKind, value: Payload) {
        self.events.push(Event::new(self.now, source, kind, value));
    }

    /// By the atomic's position, then by kind and port. Events that tie stay in the order in which they happened.
    pub(crate) fn in_order(mut self) -> Vec<Event> {
        self.events.sort_by_key(|event| {
            let kind_and_port = match event.kind {
                EventKind::Sent(port) => (1, port.index()),
                EventKind::Output(port) => (2, port.index()),
                EventKind::Received(port) => (3, port.index()),
                EventKind::ReceivedFrom(port) => (4, port.index()),
                EventKind::Warning => (5, 0),
                EventKind::Request => (6, 0),
                EventKind::Transition(_) => (7, 0),
                EventKind::Scheduled => (8, 0),
                other => unreachable!("the reference makes no {other:?} event"),
            };
            (event.source, kind_and_port)
        });
        self.events
    }
}
