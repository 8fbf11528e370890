//! Where items end.

use super::{Job, Meter, Property, persist_state};
use crate::{Quantiles, Shared};
use imminent_formalism::{Atomic, Bag, Context, Figures, Message, Payload, Time, ports};
use serde::{Deserialize, Serialize};

/// Counts the items from `IN`, and can measure how long they took. A trace shows the count.
#[derive(Clone, Debug)]
pub struct Sink<T: 'static> {
    born: Option<Property<T, Time>>,
    state: State,
}
ports!(impl<T: Message> Sink<T> { in IN: T });
persist_state!(Sink, State);

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct State {
    meter: Option<Meter>,
    count: u64,
    times: Quantiles,
}

impl Sink<Job> {
    /// A sink that measures the time since each [`Job`] left its source.
    pub fn jobs() -> Self {
        Sink::timing(|job: &Job| job.born)
    }
}

impl<T: Message> Default for Sink<T> {
    fn default() -> Self {
        Sink::new()
    }
}

impl<T: Message> Sink<T> {
    /// A sink that only counts.
    pub fn new() -> Self {
        Sink { born: None, state: State::default() }
    }

    /// A sink that measures the time since each item was `born`.
    pub fn timing(born: impl Fn(&T) -> Time + Send + Sync + 'static) -> Self {
        Sink { born: Some(Shared::opaque(Box::new(born))), ..Sink::new() }
    }

    /// Reports the `count`, and if it measures times, their mean `time`, `time p95` and `time max`. For several
    /// sinks of one name, `time p95` is the mean of their 95th percentiles.
    #[must_use]
    pub fn meter(mut self, meter: Meter) -> Self {
        self.state.meter = Some(meter);
        self
    }

    /// The number of items that came, after the meter's warm-up.
    pub fn count(&self) -> u64 {
        self.state.count
    }

    /// The times that they took, in the meter's unit, or in ticks if there is none.
    pub fn times(&self) -> &Quantiles {
        &self.state.times
    }
}

impl<T: Message> Atomic for Sink<T> {
    fn time_advance(&self) -> Time {
        Time::INFINITY
    }

    fn external(&mut self, _: Time, bag: Bag<'_, Self>, cx: &mut Context<'_>) {
        let now = cx.now();
        let state = &mut self.state;
        if state.meter.as_ref().is_some_and(|meter| now < meter.warm_up) {
            return;
        }
        state.count += bag.len() as u64;
        if let Some(born) = &self.born {
            let unit = state.meter.as_ref().map_or(Time::TICK, |meter| meter.unit);
            for item in bag.on(Self::IN) {
                state.times.record(now, (now - born(item)) / unit);
            }
        }
    }

    fn lookahead(&self) -> Time {
        Time::INFINITY
    }

    fn report(&self) -> Payload {
        Payload::new(self.count())
    }

    fn figures(&self, figures: &mut Figures) {
        let State { meter: Some(meter), count, times } = &self.state else { return };
        figures.add(&meter.figure("count"), *count as f64);
        if self.born.is_some() {
            times.tally().report(&meter.figure("time"), figures);
            figures.mean(&meter.figure("time p95"), times.quantile(0.95));
            figures.max(&meter.figure("time max"), times.tally().max());
        }
    }

    fn heap_bytes(&self) -> usize {
        self.state.times.heap_bytes()
    }
}
