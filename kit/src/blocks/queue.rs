//! A buffer that hands items out on demand.

use super::line::Line;
use super::{Meter, Property, persist_state};
use crate::Shared;
use imminent_formalism::{Atomic, Bag, Context, Figures, Message, Outputs, Payload, Time, ports};
use serde::{Deserialize, Serialize};

/// Holds the items from `IN`, and sends one on `OUT` for each request on `NEXT`. A request that finds it empty is
/// kept for the next item. A trace shows its length.
///
/// It goes in front of an atomic that takes items when it is ready. A [`Server`](crate::Server) has its own line.
#[derive(Clone, Debug)]
pub struct Queue<T: 'static> {
    priority: Option<Property<T, i64>>,
    state: State<T>,
}
ports!(impl<T: Message> Queue<T> { in IN: T, in NEXT: (), out OUT: T, out REJECTED: T });
persist_state!(Queue, State<T>);

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct State<T> {
    /// Each item, with the time at which it came.
    line: Line<(Time, T)>,
    requests: u64,
    released: Vec<T>,
    rejected: Vec<T>,
}

impl<T: Message> Queue<T> {
    /// An empty queue with no bound, first in and first out. It starts with `requests` requests: 1 for a consumer
    /// that starts idle and asks when it is done.
    pub fn new(requests: u64) -> Self {
        let state = State { line: Line::new(), requests, released: Vec::new(), rejected: Vec::new() };
        Queue { priority: None, state }
    }

    /// Holds at most this many items. The last in line leave on `REJECTED`.
    #[must_use]
    pub fn capacity(mut self, items: usize) -> Self {
        self.state.line.capacity = Some(items);
        self
    }

    /// Lets the items of higher `priority` go first.
    #[must_use]
    pub fn priority(self, priority: impl Fn(&T) -> i64 + Send + Sync + 'static) -> Self {
        Queue { priority: Some(Shared::opaque(Box::new(priority))), ..self }
    }

    /// Reports the `count` and mean `wait` of the items sent, the mean `length`, and with a capacity the number
    /// `rejected`.
    #[must_use]
    pub fn meter(mut self, meter: Meter) -> Self {
        self.state.line.meter = Some(meter);
        self
    }

    /// The number of items that wait.
    pub fn waiting(&self) -> usize {
        self.state.line.len()
    }
}

impl<T: Message> Atomic for Queue<T> {
    fn start(&mut self, cx: &mut Context<'_>) {
        self.state.line.start(cx.now());
    }

    fn time_advance(&self) -> Time {
        if self.state.released.is_empty() && self.state.rejected.is_empty() { Time::INFINITY } else { Time::ZERO }
    }

    fn output(&self, out: &mut Outputs<'_, Self>) {
        for item in &self.state.released {
            out.send(Self::OUT, item.clone());
        }
        for item in &self.state.rejected {
            out.send(Self::REJECTED, item.clone());
        }
    }

    fn internal(&mut self, _: &mut Context<'_>) {
        self.state.released.clear();
        self.state.rejected.clear();
    }

    fn external(&mut self, _: Time, bag: Bag<'_, Self>, cx: &mut Context<'_>) {
        let now = cx.now();
        let state = &mut self.state;
        for item in bag.on(Self::IN) {
            let priority = self.priority.as_ref().map_or(0, |priority| priority(item));
            state.line.join(priority, (now, item.clone()));
        }
        state.requests = state.requests.saturating_add(bag.on(Self::NEXT).count() as u64);
        while state.requests > 0
            && let Some((_, (arrival, item))) = state.line.take_first()
        {
            state.requests -= 1;
            state.line.record_departure(now, now - arrival);
            state.released.push(item);
        }
        state.rejected.extend(state.line.settle(now).into_iter().map(|(_, item)| item));
    }

    fn report(&self) -> Payload {
        Payload::new(self.waiting())
    }

    fn figures(&self, figures: &mut Figures) {
        self.state.line.figures(figures);
    }

    fn heap_bytes(&self) -> usize {
        self.state.line.heap_bytes() + (self.state.released.len() + self.state.rejected.len()) * size_of::<T>()
    }
}
