//! The trace of a run as CSV, written while the run goes on.

use imminent_formalism::kernel::Monitor;
use imminent_formalism::{Event, EventKind, Interest, Model};
use std::fmt::Write as _;
use std::io::{self, Write};

/// Writes `time,microstep,model,event,value` rows: one for each transition, with the atomic's report,
/// and one for each message that leaves the root. It serves any model; values are their `Debug` text.
///
/// It writes a row at a time, so give it a buffered writer.
#[derive(Debug)]
pub struct TraceWriter<W> {
    model: Model,
    out: W,
    /// The path fields of the atomics seen so far, by position.
    paths: Vec<Option<Box<str>>>,
    /// The fields of the root's output ports.
    ports: Vec<Box<str>>,
    value: String,
    /// What went wrong in [`Monitor::observe`], which cannot return it.
    failure: Option<io::Error>,
}

/// The text as one CSV field.
fn field(text: &str) -> std::borrow::Cow<'_, str> {
    if text.contains([',', '"', '\n', '\r']) {
        format!("\"{}\"", text.replace('"', "\"\"")).into()
    } else {
        text.into()
    }
}

impl TraceWriter<()> {
    /// The events that a trace needs.
    pub fn interest() -> Interest {
        Interest::TRANSITIONS | Interest::OUTPUTS
    }
}

impl<W: Write> TraceWriter<W> {
    /// Writes the header.
    pub fn new(model: &Model, mut out: W) -> io::Result<Self> {
        out.write_all(b"time,microstep,model,event,value\n")?;
        let ports = model.ports().outputs().iter();
        let ports = ports.map(|port| field(&format!("{}:{}", model.name(), port.name())).into()).collect();
        Ok(TraceWriter { model: model.clone(), out, paths: Vec::new(), ports, value: String::new(), failure: None })
    }

    /// Writes the rows of these events. Kinds that a trace does not show are skipped.
    pub fn write(&mut self, events: &[Event]) -> io::Result<()> {
        for event in events {
            let (model, name) = match event.kind {
                EventKind::Output(port) => (self.ports.get(port.index()).map_or("", |port| port), "output"),
                EventKind::Transition(transition) => {
                    let position = event.source.index();
                    self.paths.resize(self.paths.len().max(position + 1), None);
                    let path = self.paths[position].get_or_insert_with(|| field(&self.model.path(event.source)).into());
                    (&**path, transition.name())
                }
                _ => continue,
            };
            self.value.clear();
            write!(self.value, "{:?}", event.value).map_err(io::Error::other)?;
            let (time, microstep) = (event.stamp.time(), event.stamp.microstep());
            writeln!(self.out, "{time},{microstep},{model},{name},{}", field(&self.value))?;
        }
        Ok(())
    }

    /// Flushes the rows written so far.
    pub fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }

    /// Flushes the writer and hands it back, unless writing failed while this was a [`Monitor`].
    pub fn finish(mut self) -> io::Result<W> {
        self.failure.map_or_else(|| self.out.flush(), Err).map(|()| self.out)
    }
}

/// A failure to write halts the run, and [`finish`](TraceWriter::finish) returns it.
impl<W: Write> Monitor for TraceWriter<W> {
    fn observe(&mut self, events: &[Event]) {
        if self.failure.is_none() {
            self.failure = self.write(events).err();
        }
    }

    fn wants_halt(&mut self) -> bool {
        self.failure.is_some()
    }
}
