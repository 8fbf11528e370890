//! The trace of a run as CSV, written while the run goes on.

use imminent_formalism::kernel::{Monitor, RowFormat};
use imminent_formalism::{Event, EventKind, Interest, Model};
use imminent_text::csv;
use std::fmt::Write as _;
use std::io::{self, Write};
use std::sync::{Arc, OnceLock};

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
    fields: Fields,
    /// What went wrong in [`Monitor::observe`], which cannot return it.
    failure: Option<io::Error>,
}

/// What makes an event's row. Its clones share their tables.
#[derive(Clone, Debug)]
struct Fields {
    /// The paths of the first model's atomics that have been seen, by position.
    paths: Arc<[OnceLock<Box<str>>]>,
    /// The `model` fields of the root's output ports.
    ports: Arc<[String]>,
    value: String,
}

impl Fields {
    fn write(&mut self, model: &Model, event: &Event, table: &mut csv::Writer<impl Write>) -> io::Result<()> {
        let (subject, kind): (&str, _) = match (event.kind, self.paths.get(event.source.index())) {
            (EventKind::Output(port), _) => (self.ports.get(port.index()).map_or("", String::as_str), "output"),
            (EventKind::Transition(kind), Some(path)) => {
                (path.get_or_init(|| model.path(event.source).into()), kind.name())
            }
            // Keeping the paths of atomics that come and go would fill memory.
            (EventKind::Transition(kind), None) => (&model.path(event.source), kind.name()),
            _ => return Ok(()),
        };
        table.whole_number(event.stamp.time().ticks()).whole_number(event.stamp.microstep()).name(subject).name(kind);
        let whole = event.value.get::<u64>().copied().or_else(|| event.value.get::<u32>().map(|&whole| whole.into()));
        if let Some(whole) = whole {
            return table.whole_number(whole).end_row();
        }
        self.value.clear();
        write!(self.value, "{:?}", event.value).map_err(io::Error::other)?;
        table.value(&self.value).end_row()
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
    pub fn new(model: &Model, out: W) -> io::Result<Self> {
        let mut table = csv::Writer::new(out);
        table.header(["time", "microstep", "model", "event", "value"])?;
        let ports = model.ports().outputs().iter().map(|port| format!("{}:{}", model.name(), port.name())).collect();
        let paths = (0..model.position_limit()).map(|_| OnceLock::new()).collect();
        let fields = Fields { paths, ports, value: String::new() };
        Ok(TraceWriter { model: model.clone(), table, fields, failure: None })
    }

    /// Writes the rows of these events. Kinds that a trace does not show are skipped.
    pub fn write(&mut self, events: &[Event]) -> io::Result<()> {
        self.write_of(&self.model.clone(), events)
    }

    /// Like [`write`](Self::write), for a model whose structure has changed into `model`.
    pub fn write_of(&mut self, model: &Model, events: &[Event]) -> io::Result<()> {
        events.iter().try_for_each(|event| self.fields.write(model, event, &mut self.table))
    }

    /// Formats rows of `model` on another thread, for [`write_rows`](Self::write_rows).
    pub fn row_format(&self, model: &Model) -> RowFormat {
        let model = model.clone();
        let mut fields = self.fields.clone();
        let mut table = csv::Writer::new(Vec::new());
        Box::new(move |event, text| {
            fields.write(&model, event, &mut table).expect("a value's `Debug` returned an error");
            text.append(table.get_mut());
        })
    }

    /// Writes rows that [`row_format`](Self::row_format) has made.
    pub fn write_rows(&mut self, rows: &[u8]) -> io::Result<()> {
        self.table.get_mut().write_all(rows)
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
