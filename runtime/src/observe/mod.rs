//! Watching a run: the [`Observer`] trait, and observers that write files or collect outputs.
//!
//! The writers stream, so memory does not grow with the length of a run. A run flushes them before it
//! returns, and fails if a write did.

pub(crate) mod account;
pub(crate) mod filter;
mod lines;
mod log;
mod vcd;

pub use filter::Filter;
pub use imminent_formalism::kernel::RowFormat;
pub use lines::{Csv, JsonLines};
pub use log::Log;
pub use vcd::Vcd;

use imminent_formalism::{AtomicId, Event, EventKind, Interest, Message, Model, OutputPort, Time};
use std::io;

/// Sees a run's committed events, by stamp and then by position, on the thread that started the run.
pub trait Observer {
    /// The events to be shown. What nobody asks for is not recorded.
    fn interest(&self) -> Interest;

    /// Called at the start of each run.
    fn start(&mut self, _model: &Model) -> io::Result<()> {
        Ok(())
    }

    /// Takes the events of one or more whole steps. An error ends the run.
    fn observe(&mut self, model: &Model, events: &[Event]) -> io::Result<()>;

    /// A function that appends an event's row, so that each partition of a parallel kernel can format its own.
    ///
    /// It is asked anew for each partition, many times in a run. Of several observers, only the first that has one is
    /// served so. The others, and all on other kernels, are given their events by [`observe`](Self::observe).
    fn row_format(&self, _model: &Model) -> Option<RowFormat> {
        None
    }

    /// Takes the place of [`observe`](Self::observe), with the rows that [`row_format`](Self::row_format) made of the
    /// events.
    fn observe_formatted(&mut self, model: &Model, events: &[Event], _rows: &[u8]) -> io::Result<()> {
        self.observe(model, events)
    }

    /// Called at the end of each run, even a failed one, and before the caller's actions within it.
    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Keeps every event.
impl Observer for Vec<Event> {
    fn interest(&self) -> Interest {
        Interest::ALL
    }

    fn observe(&mut self, _: &Model, events: &[Event]) -> io::Result<()> {
        self.extend_from_slice(events);
        Ok(())
    }
}

/// An observer that passes each event of `interest` to a function.
pub fn from_fn(interest: Interest, observe: impl FnMut(&Model, &Event) -> io::Result<()>) -> impl Observer {
    struct FromFn<F>(Interest, F);

    impl<F: FnMut(&Model, &Event) -> io::Result<()>> Observer for FromFn<F> {
        fn interest(&self) -> Interest {
            self.0
        }

        fn observe(&mut self, model: &Model, events: &[Event]) -> io::Result<()> {
            events.iter().try_for_each(|event| self.1(model, event))
        }
    }

    FromFn(interest, observe)
}

/// Keeps what leaves one output of the root model, until it is taken.
#[derive(Debug)]
pub struct Collect<T> {
    port: OutputPort<T>,
    values: Vec<(Time, T)>,
}

impl<T: Message> Collect<T> {
    /// A collector for `port`.
    pub fn new(port: OutputPort<T>) -> Collect<T> {
        Collect { port, values: Vec::new() }
    }

    /// Takes out the values so far, each with its time.
    pub fn take(&mut self) -> Vec<(Time, T)> {
        std::mem::take(&mut self.values)
    }
}

impl<T: Message> Observer for Collect<T> {
    fn interest(&self) -> Interest {
        Interest::OUTPUTS
    }

    fn start(&mut self, model: &Model) -> io::Result<()> {
        let foreign = || invalid(format!("the port to collect is not an output of `{}`", model.name()));
        model.root_output(self.port).map(drop).ok_or_else(foreign)
    }

    fn observe(&mut self, _: &Model, events: &[Event]) -> io::Result<()> {
        let own = events.iter().filter(|event| event.kind == EventKind::Output(self.port.id()));
        self.values.extend(own.filter_map(|event| Some((event.stamp.time(), event.value.get::<T>()?.clone()))));
        Ok(())
    }
}

fn invalid(reason: String) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidInput, reason)
}

/// An event's kind as a word, and the name of its port if it has one.
pub(crate) fn kind_and_port(model: &Model, source: AtomicId, kind: EventKind) -> (&'static str, Option<&str>) {
    let own = || model.locate(source).map(|(family, _)| &model.family(family).ports);
    let (word, port) = match kind {
        EventKind::Sent(port) => ("sent", own().and_then(|ports| ports.outputs().get(port.index()))),
        EventKind::Received(port) => ("received", own().and_then(|ports| ports.inputs().get(port.index()))),
        EventKind::ReceivedFrom(port) => ("sender", own().and_then(|ports| ports.inputs().get(port.index()))),
        EventKind::Scheduled => ("scheduled", None),
        EventKind::Output(port) => ("output", model.ports().outputs().get(port.index())),
        EventKind::Warning => ("warning", None),
        EventKind::Request => ("request", None),
        EventKind::Transition(transition) => (transition.name(), None),
        _ => ("other", None),
    };
    (word, port.map(|port| port.name()))
}

/// A string as it is, and any other value as `Debug` shows it.
fn text_of(event: &Event) -> String {
    event.value.get::<String>().cloned().unwrap_or_else(|| format!("{:?}", event.value))
}
