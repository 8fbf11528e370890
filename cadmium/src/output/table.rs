//! What the cells of a scenario publish, as a table with every digit.

use super::{Layout, unserializable};
use crate::UNIT;
use crate::graph::CellId;
use imminent_formalism::{Event, Interest, Model, Time};
use imminent_runtime::Observer;
use imminent_text::csv;
use std::io::{self, BufWriter, Write};

const HEADER: [&str; 4] = ["time", "cell", "field", "value"];

/// Writes `time,cell,field,value`, with a row for each field of each publication.
///
/// Unlike [`Log`](super::Log), it rounds neither times nor numbers.
#[derive(Debug)]
pub struct FieldsCsv<W: Write> {
    layout: Layout,
    table: csv::Writer<BufWriter<W>>,
    has_header: bool,
}

impl<W: Write> FieldsCsv<W> {
    /// A table for the scenario of `layout`.
    pub fn new(layout: &Layout, out: W) -> FieldsCsv<W> {
        FieldsCsv { layout: layout.clone(), table: csv::Writer::new(BufWriter::new(out)), has_header: false }
    }

    /// Flushes, and gives the writer back.
    pub fn finish(mut self) -> io::Result<W> {
        self.flush()?;
        Ok(self.table.into_inner().into_inner()?)
    }
}

/// A time as an exact decimal number of units.
fn decimal(time: Time) -> String {
    let text = format!("{}.{:09}", time.ticks() / UNIT.ticks(), time.ticks() % UNIT.ticks());
    text.trim_end_matches('0').trim_end_matches('.').to_owned()
}

impl<W: Write> Observer for FieldsCsv<W> {
    fn interest(&self) -> Interest {
        Interest::SENT
    }

    fn start(&mut self, _: &Model) -> io::Result<()> {
        if std::mem::replace(&mut self.has_header, true) { Ok(()) } else { self.table.header(HEADER) }
    }

    fn observe(&mut self, _: &Model, events: &[Event]) -> io::Result<()> {
        for event in events {
            let Some(state) = self.layout.publication(event) else { continue };
            let time = decimal(event.stamp.time());
            let cell = self.layout.network().name(CellId::new(event.source.index()));
            let mut written = Ok(());
            let walked = self.layout.states().walk(state, &mut |name, field| {
                if written.is_ok() {
                    written = self.table.number(&time).name(&cell).name(name).value(&field.to_string()).end_row();
                }
            });
            written.and(walked.map_err(unserializable))?;
        }
        Ok(())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.table.flush()
    }
}
