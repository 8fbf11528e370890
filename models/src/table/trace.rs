//! The trace of a run as CSV, written while the run goes on.

use imminent_formalism::kernel::Monitor;
use imminent_formalism::{Event, EventKind, Interest, Model};
use imminent_text::csv;
use std::fmt::Write as _;
use std::io::{self, Write};

/// Writes `time,microstep,model,event,value` rows: one for each transition, with the atomic's report,
/// and one for each message that leaves the root. It serves any model; values are their `Debug` text.
///
/// Text that a spreadsheet would take for a formula gets a leading `'`.
///
/// It writes a row at a time, so give it a buffered writer.
#[derive(Debug)]
pub struct TraceWriter<W> {
    model: Model,
    table: csv::Writer<W>,
    /// The paths of the first model's atomics that have been seen, by position.
    paths: Vec<Option<Box<str>>>,
    /// The `model` fields of the root's output ports.
    ports: Vec<String>,
    value: String,
    /// What went wrong in [`Monitor::observe`], which cannot return it.
    failure: Option<io::Error>,
}

impl TraceWriter<()> {
    /// The events that a trace needs.
    pub fn interest() -> Interest {
        Interest::TRANSITIONS | Interest::OUTPUTS
    }
}

impl<W: Write> TraceWriter<W> {
    /// Writes the header.
    pub fn new(model: &Model, out: W) -> io::Result<Self> {
        let mut table = csv::Writer::new(out);
        table.header(["time", "microstep", "model", "event", "value"])?;
        let ports = model.ports().outputs().iter().map(|port| format!("{}:{}", model.name(), port.name())).collect();
        Ok(TraceWriter { model: model.clone(), table, paths: Vec::new(), ports, value: String::new(), failure: None })
    }

    /// Writes the rows of these events. Kinds that a trace does not show are skipped.
    pub fn write(&mut self, events: &[Event]) -> io::Result<()> {
        self.write_of(&self.model.clone(), events)
    }

    /// Like [`write`](Self::write), for a model whose structure has changed into `model`.
    pub fn write_of(&mut self, model: &Model, events: &[Event]) -> io::Result<()> {
        let first_born = self.model.position_limit();
        for event in events {
            let position = event.source.index();
            let (subject, kind): (&str, _) = match event.kind {
                EventKind::Output(port) => (self.ports.get(port.index()).map_or("", String::as_str), "output"),
                // Keeping the paths of atomics that come and go would fill memory.
                EventKind::Transition(kind) if position >= first_born => (&model.path(event.source), kind.name()),
                EventKind::Transition(kind) => {
                    self.paths.resize(self.paths.len().max(position + 1), None);
                    (self.paths[position].get_or_insert_with(|| model.path(event.source).into()), kind.name())
                }
                _ => continue,
            };
            self.value.clear();
            write!(self.value, "{:?}", event.value).map_err(io::Error::other)?;
            self.table.number(event.stamp.time()).number(event.stamp.microstep());
            self.table.name(subject).name(kind).value(&self.value).end_row()?;
        }
        Ok(())
    }

    /// Flushes the rows written so far.
    pub fn flush(&mut self) -> io::Result<()> {
        self.table.flush()
    }

    /// Flushes the writer and hands it back, unless writing failed while this was a [`Monitor`].
    pub fn finish(mut self) -> io::Result<W> {
        if let Some(failure) = self.failure {
            return Err(failure);
        }
        self.table.flush()?;
        Ok(self.table.into_inner())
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
