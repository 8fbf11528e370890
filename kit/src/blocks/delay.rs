//! A station with a server for everyone.

use crate::{Agenda, Span};
use imminent_formalism::{Atomic, Bag, Context, Message, Outputs, Payload, Time, ports};
use serde::{Deserialize, Serialize};

/// Holds each item from `IN` for a span of its own, and then sends it on `OUT`, so one may overtake another. A
/// trace shows how many it holds.
///
/// A fixed delay is cheaper on [the link](imminent_formalism::LinkOptions::delay).
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Delay<T> {
    span: Span,
    agenda: Agenda<T>,
}
ports!(impl<T: Message> Delay<T> { in IN: T, out OUT: T });

impl<T> Delay<T> {
    /// A delay that holds nothing yet.
    pub fn new(span: impl Into<Span>) -> Self {
        Delay { span: span.into(), agenda: Agenda::new() }
    }

    /// The number of items that it holds.
    pub fn held(&self) -> usize {
        self.agenda.len()
    }
}

impl<T: Message> Atomic for Delay<T> {
    fn time_advance(&self) -> Time {
        self.agenda.time_advance()
    }

    fn output(&self, out: &mut Outputs<'_, Self>) {
        for item in self.agenda.due() {
            out.send(Self::OUT, item.clone());
        }
    }

    fn internal(&mut self, cx: &mut Context<'_>) {
        self.agenda.take_due(cx);
    }

    fn external(&mut self, _: Time, bag: Bag<'_, Self>, cx: &mut Context<'_>) {
        for item in bag.on(Self::IN) {
            self.agenda.after(self.span.draw(cx.rng()), item.clone(), cx);
        }
    }

    fn lookahead(&self) -> Time {
        self.span.least()
    }

    fn report(&self) -> Payload {
        Payload::new(self.held())
    }

    fn heap_bytes(&self) -> usize {
        self.agenda.heap_bytes()
    }
}
