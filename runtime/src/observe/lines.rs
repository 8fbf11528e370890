//! The writers that give each event a line: CSV and JSON Lines.

use super::{Observer, RowFormat, kind_and_port, text_of};
use imminent_formalism::{Event, Interest, Model};
use imminent_text::csv;
use std::io::{self, BufWriter, Write};

const INFALLIBLE: &str = "a vector takes every write";

/// Writes the columns `time,microstep,model,event,port,value`, with values as `Debug` shows them.
///
/// Text that a spreadsheet would take for a formula gets a leading `'`.
#[derive(Debug)]
pub struct Csv<W: Write> {
    table: csv::Writer<BufWriter<W>>,
    interest: Interest,
    has_header: bool,
}

impl<W: Write> Csv<W> {
    /// Writes every event to `writer`, which need not be buffered.
    pub fn new(writer: W) -> Csv<W> {
        Csv { table: csv::Writer::new(BufWriter::new(writer)), interest: Interest::ALL, has_header: false }
    }

    /// Writes only these events.
    #[must_use]
    pub fn events(self, interest: Interest) -> Csv<W> {
        Csv { interest, ..self }
    }

    /// Flushes, and gives the writer back.
    pub fn into_inner(self) -> io::Result<W> {
        Ok(self.table.into_inner().into_inner()?)
    }
}

fn write_csv_row(model: &Model, event: &Event, table: &mut csv::Writer<impl Write>) -> io::Result<()> {
    let (kind, port) = kind_and_port(model, event.source, event.kind);
    table.whole_number(event.stamp.time().ticks()).whole_number(event.stamp.microstep());
    table.value(&model.path(event.source)).name(kind).value(port.unwrap_or(""));
    table.value(&text_of(event)).end_row()
}

impl<W: Write> Observer for Csv<W> {
    fn interest(&self) -> Interest {
        self.interest
    }

    fn start(&mut self, _: &Model) -> io::Result<()> {
        if std::mem::replace(&mut self.has_header, true) {
            return Ok(());
        }
        self.table.header(["time", "microstep", "model", "event", "port", "value"])
    }

    fn observe(&mut self, model: &Model, events: &[Event]) -> io::Result<()> {
        events.iter().try_for_each(|event| write_csv_row(model, event, &mut self.table))
    }

    fn row_format(&self, model: &Model) -> Option<RowFormat> {
        let model = model.clone();
        let mut table = csv::Writer::new(Vec::new());
        Some(Box::new(move |event, text| {
            write_csv_row(&model, event, &mut table).expect(INFALLIBLE);
            text.append(table.get_mut());
        }))
    }

    fn observe_formatted(&mut self, _: &Model, _: &[Event], rows: &[u8]) -> io::Result<()> {
        self.table.get_mut().write_all(rows)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.table.flush()
    }
}

/// Writes an object a line, with the keys `time`, `microstep`, `model`, `event`, `port` and `value`.
///
/// A value is a JSON number or boolean where its `Debug` text is one, and else that text as a string.
#[derive(Debug)]
pub struct JsonLines<W: Write> {
    writer: BufWriter<W>,
    interest: Interest,
}

impl<W: Write> JsonLines<W> {
    /// Writes every event to `writer`, which need not be buffered.
    pub fn new(writer: W) -> JsonLines<W> {
        JsonLines { writer: BufWriter::new(writer), interest: Interest::ALL }
    }

    /// Writes only these events.
    #[must_use]
    pub fn events(self, interest: Interest) -> JsonLines<W> {
        JsonLines { interest, ..self }
    }

    /// Flushes, and gives the writer back.
    pub fn into_inner(self) -> io::Result<W> {
        Ok(self.writer.into_inner()?)
    }
}

fn json_value(event: &Event) -> io::Result<String> {
    let text = text_of(event);
    let is_literal = text == "true" || text == "false" || text.parse::<serde_json::Number>().is_ok();
    Ok(if is_literal && event.value.get::<String>().is_none() { text } else { serde_json::to_string(&text)? })
}

fn write_json_row(model: &Model, event: &Event, out: &mut impl Write) -> io::Result<()> {
    let (time, microstep) = (event.stamp.time(), event.stamp.microstep());
    let (kind, port) = kind_and_port(model, event.source, event.kind);
    let path = serde_json::to_string(&model.path(event.source))?;
    let port = serde_json::to_string(&port)?;
    let value = json_value(event)?;
    write!(out, r#"{{"time":{time},"microstep":{microstep},"model":{path},"#)?;
    writeln!(out, r#""event":"{kind}","port":{port},"value":{value}}}"#)
}

impl<W: Write> Observer for JsonLines<W> {
    fn interest(&self) -> Interest {
        self.interest
    }

    fn observe(&mut self, model: &Model, events: &[Event]) -> io::Result<()> {
        events.iter().try_for_each(|event| write_json_row(model, event, &mut self.writer))
    }

    fn row_format(&self, model: &Model) -> Option<RowFormat> {
        let model = model.clone();
        Some(Box::new(move |event, text| write_json_row(&model, event, text).expect(INFALLIBLE)))
    }

    fn observe_formatted(&mut self, _: &Model, _: &[Event], rows: &[u8]) -> io::Result<()> {
        self.writer.write_all(rows)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer.flush()
    }
}
