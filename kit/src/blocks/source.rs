//! Where items come from.

use super::persist_state;
use crate::{Shared, Span};
use imminent_formalism::{Atomic, Context, Message, Outputs, Payload, Rng, Time, ports};
use serde::{Deserialize, Serialize};

/// The plainest item, and what a [`Source`] knows of any item that it makes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Job {
    /// How many items its source sent before it.
    pub number: u64,
    /// When it left the source.
    pub born: Time,
}

type Make<T> = Shared<Box<dyn Fn(Job, &mut Rng) -> T + Send + Sync>>;

/// Sends an item on `OUT` after each gap. A trace shows how many it has sent.
#[derive(Clone, Debug)]
pub struct Source<T: 'static> {
    make: Make<T>,
    state: State<T>,
}
ports!(impl<T: Message> Source<T> { out OUT: T });
persist_state!(Source, State<T>);

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct State<T> {
    gap: Span,
    first: Option<Time>,
    limit: u64,
    sent: u64,
    /// The next item and the gap before it. It is made ahead, since the output function cannot draw.
    next: Option<(Time, T)>,
}

impl Source<Job> {
    /// A source of [`Job`]s.
    pub fn jobs(gap: impl Into<Span>) -> Self {
        Source::new(gap, |job, _| job)
    }
}

impl<T: Message> Source<T> {
    /// A source of the items that `make` returns.
    pub fn new(gap: impl Into<Span>, make: impl Fn(Job, &mut Rng) -> T + Send + Sync + 'static) -> Self {
        let state = State { gap: gap.into(), first: None, limit: u64::MAX, sent: 0, next: None };
        Source { make: Shared::opaque(Box::new(make)), state }
    }

    /// Sends the first item `delay` after the start, instead of one gap after it.
    #[must_use]
    pub fn first_after(mut self, delay: impl Into<Time>) -> Self {
        self.state.first = Some(delay.into());
        self
    }

    /// Stops after this many items.
    #[must_use]
    pub fn limit(mut self, items: u64) -> Self {
        self.state.limit = items;
        self
    }

    /// How many items it has sent.
    pub fn sent(&self) -> u64 {
        self.state.sent
    }

    fn prepare_next(&mut self, cx: &mut Context<'_>) {
        let state = &mut self.state;
        state.next = None;
        if state.sent < state.limit {
            let gap = state.first.take().unwrap_or_else(|| state.gap.draw(cx.rng()));
            let job = Job { number: state.sent, born: cx.now() + gap };
            state.next = Some((gap, (self.make)(job, cx.rng())));
        }
    }
}

impl<T: Message> Atomic for Source<T> {
    fn start(&mut self, cx: &mut Context<'_>) {
        self.prepare_next(cx);
    }

    fn time_advance(&self) -> Time {
        self.state.next.as_ref().map_or(Time::INFINITY, |(gap, _)| *gap)
    }

    fn output(&self, out: &mut Outputs<'_, Self>) {
        if let Some((_, item)) = &self.state.next {
            out.send(Self::OUT, item.clone());
        }
    }

    fn internal(&mut self, cx: &mut Context<'_>) {
        self.state.sent += 1;
        self.prepare_next(cx);
    }

    fn report(&self) -> Payload {
        Payload::new(self.sent())
    }
}
