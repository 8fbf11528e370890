//! The table of cell values.

use super::{Layout, Observation};
use crate::Value;
use crate::time::Milliseconds;
use imminent_formalism::{Event, EventKind, Time};
use imminent_text::csv;
use std::fmt::{self, Write as _};
use std::io::{self, Write};
use std::ops::Range;

/// Writes `time_ms,space,cell,value` rows while a run goes on.
///
/// There is a row for every cell and port at the end of time 0, then one whenever a published value
/// differs at the end of a later instant. Each value that leaves `top` is a row of the space `top`.
/// Rows sort by time, space, coordinates and port; those of `top` by port, then by value as text.
#[derive(Debug)]
pub struct CellsCsv<W> {
    layout: Layout,
    out: W,
    /// Rows that are not yet written.
    text: String,
    now: Time,
    spaces: Vec<Table>,
    /// The indices of `spaces` by name, with `None` for `top`.
    order: Vec<Option<usize>>,
    /// The port and value of each output of this instant.
    outputs: Vec<(String, String)>,
}

/// One space. An entry is a cell's index times the number of ports, plus a port's rank by name.
#[derive(Debug)]
struct Table {
    label: String,
    dims: Vec<usize>,
    /// The rank of each port, and the names by rank.
    ranks: Vec<usize>,
    ports: Vec<String>,
    shown: Vec<Option<Value>>,
    /// The publications of this instant, by entry.
    published: Vec<(usize, Value)>,
}

/// Appends a whole number. Rows are mostly such, and `write!` would take longer than the simulation.
#[inline]
fn push_number(text: &mut String, number: usize) {
    text.push_str(itoa::Buffer::new().format(number));
}

#[inline]
fn write_value(text: &mut String, value: &Value) -> fmt::Result {
    match *value {
        Value::Tuple(ref tuple) => tuple.write(";", text),
        Value::Number(number) if f64::from(number as u32) == number => {
            push_number(text, number as usize);
            Ok(())
        }
        Value::Number(_) => write!(text, "{value}"),
    }
}

/// What the rows of one instant have in common while their cells differ only in the last coordinate.
#[derive(Default)]
struct Line {
    cells: Range<usize>,
    /// The time, the space and the other coordinates.
    text: String,
    /// Where in it those coordinates start.
    name_start: usize,
}

impl Table {
    /// The line that holds `cell`.
    fn begin_line(&self, line: &mut Line, time: &str, cell: usize) {
        let (&width, slower) = self.dims.split_last().expect("a space has dimensions");
        line.cells = cell - cell % width..cell - cell % width + width;
        line.text.clear();
        line.text.extend([time, ",", &self.label, ","]);
        line.name_start = line.text.len();
        let mut stride = self.shown.len() / self.ports.len();
        for size in slower {
            stride /= size;
            push_number(&mut line.text, cell / stride % size);
            line.text.push(':');
        }
    }

    #[inline]
    fn write_row(&self, text: &mut String, line: &mut Line, time: &str, entry: usize, value: &Value) -> fmt::Result {
        let (cell, port) = match &self.ports[..] {
            [only] => (entry, only),
            ports => (entry / ports.len(), &ports[entry % ports.len()]),
        };
        if !line.cells.contains(&cell) {
            self.begin_line(line, time, cell);
        }
        let name_start = text.len() + line.name_start;
        text.push_str(&line.text);
        push_number(text, cell - line.cells.start);
        if !port.is_empty() {
            text.extend(["~", port]);
            // The name starts with a digit, so only a port's own characters can call for quotes.
            if port.contains([',', '"']) {
                let name = text.split_off(name_start);
                *text += &csv::name(&name);
            }
        }
        text.push(',');
        write_value(text, value)?;
        text.write_char('\n')
    }
}

impl<W: Write> CellsCsv<W> {
    /// How much text is gathered for each write, so that `out` needs no buffer.
    const BATCH: usize = 1 << 16;

    /// A table for the model of `layout`.
    pub fn new(layout: &Layout, out: W) -> CellsCsv<W> {
        let spaces = layout.spaces().iter().map(|space| {
            let mut ports = space.ports().to_vec();
            ports.sort();
            Table {
                label: csv::name(space.name()),
                dims: space.dims().to_vec(),
                ranks: space.ports().iter().map(|port| ports.partition_point(|other| other < port)).collect(),
                shown: vec![None; space.cell_count() * ports.len()],
                published: Vec::new(),
                ports,
            }
        });
        let mut order: Vec<_> = (0..layout.spaces().len()).map(Some).chain([None]).collect();
        order.sort_by_key(|space| space.map_or("top", |space| layout.spaces()[space].name()));
        let (text, spaces) = ("time_ms,space,cell,value\n".to_owned(), spaces.collect());
        CellsCsv { layout: layout.clone(), out, text, now: Time::ZERO, spaces, order, outputs: Vec::new() }
    }

    /// Notes, without a row, what a cell showed before a run was resumed. Indices are as in
    /// [`Observation::Cell`], and those that the model lacks are ignored.
    pub fn assume(&mut self, space: usize, cell: usize, port: usize, value: Value) {
        let shown = self
            .spaces
            .get_mut(space)
            .and_then(|table| table.shown.chunks_mut(table.ranks.len()).nth(cell)?.get_mut(*table.ranks.get(port)?));
        if let Some(shown) = shown {
            *shown = Some(value);
        }
    }

    /// Takes the next events of the run, which must include those of [`Layout::interest_in_bulk`], or
    /// those of [`Layout::interest`].
    pub fn write(&mut self, events: &[Event]) -> io::Result<()> {
        for event in events {
            if event.stamp.time() != self.now {
                self.end_instant()?;
                self.now = event.stamp.time();
            }
            self.layout.visit_publications(event, |space, cell, port, value| {
                let table = &mut self.spaces[space];
                table.published.push((cell * table.ranks.len() + table.ranks[port], value));
                // A long run of zero delays must not fill memory.
                if table.published.len() > 2 * table.shown.len() + 1_024 {
                    keep_last(&mut table.published);
                }
            });
            if let EventKind::Output(_) = event.kind
                && let Some(Observation::Output { port, value }) = self.layout.decode(event)
            {
                let mut text = String::new();
                write_value(&mut text, &value).map_err(io::Error::other)?;
                self.outputs.push((port.to_owned(), text));
            }
        }
        Ok(())
    }

    /// Writes out every row so far. Call it only between instants: it takes the latest one as ended.
    pub fn flush(&mut self) -> io::Result<()> {
        self.end_instant()?;
        self.out.write_all(self.text.as_bytes())?;
        self.text.clear();
        self.out.flush()
    }

    /// Writes the last instant, flushes, and gives the writer back.
    pub fn finish(mut self) -> io::Result<W> {
        self.flush().map(|()| self.out)
    }

    fn end_instant(&mut self) -> io::Result<()> {
        let time = Milliseconds(self.now).to_string();
        for &space in &self.order {
            let Some(table) = space.map(|space| &mut self.spaces[space]) else {
                self.outputs.sort();
                for (port, value) in self.outputs.drain(..) {
                    self.text.extend([&time, ",top,", &csv::name(&port), ",", &value, "\n"]);
                }
                continue;
            };
            let mut published = std::mem::take(&mut table.published);
            keep_last(&mut published);
            let mut line = Line::default();
            for (entry, value) in published.drain(..) {
                if table.shown[entry].as_ref() != Some(&value) {
                    table.write_row(&mut self.text, &mut line, &time, entry, &value).map_err(io::Error::other)?;
                    table.shown[entry] = Some(value);
                    Self::spill(&mut self.text, &mut self.out)?;
                }
            }
            table.published = published;
        }
        Self::spill(&mut self.text, &mut self.out)
    }

    fn spill(text: &mut String, out: &mut W) -> io::Result<()> {
        if text.len() >= Self::BATCH {
            out.write_all(text.as_bytes())?;
            text.clear();
        }
        Ok(())
    }
}

/// Sorts by entry, and keeps the last value of each.
fn keep_last(published: &mut Vec<(usize, Value)>) {
    published.sort_by_key(|(entry, _)| *entry);
    published.dedup_by(|later, kept| {
        if later.0 == kept.0 {
            std::mem::swap(later, kept);
        }
        later.0 == kept.0
    });
}
