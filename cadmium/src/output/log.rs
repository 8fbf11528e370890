//! Cadmium's CSV log.

use super::{Layout, unserializable};
use crate::graph::CellId;
use crate::time::in_units;
use imminent_cell::SixDigits;
use imminent_formalism::{AtomicId, Event, EventKind, Interest, Model, Stamp, Time, Value};
use imminent_runtime::Observer;
use imminent_text::csv;
use std::io::{self, BufWriter, Write};

const HEADER: [&str; 5] = ["time", "model_id", "model_name", "port_name", "data"];

/// Writes a run as Cadmium's CSV log, separated by `;`.
///
/// The log starts and ends with the state of every cell. Between those, a cell that makes a transition has a
/// row for its publication, if it has one, and then a row for its state. Cells count from 1.
#[derive(Debug)]
pub struct Log<W: Write> {
    layout: Layout,
    rows: Rows<W>,
    /// Each cell's current state, as the log shows it. It is `None` while that is its initial state.
    states: Vec<Option<String>>,
    publication: String,
    has_header: bool,
}

#[derive(Debug)]
struct Rows<W: Write> {
    table: csv::Writer<BufWriter<W>>,
    names: Vec<String>,
    /// The time of the latest step, and its text.
    time: Time,
    clock: String,
}

impl<W: Write> Rows<W> {
    fn advance_to(&mut self, time: Time) {
        if time > self.time {
            self.time = time;
            self.clock = SixDigits(in_units(time)).to_string();
        }
    }

    fn write(&mut self, cell: usize, port: &str, data: &str) -> io::Result<()> {
        self.table.number(&self.clock).number(cell + 1).value(&self.names[cell]).name(port).value(data).end_row()
    }
}

impl<W: Write> Log<W> {
    /// A log for the scenario of `layout`.
    pub fn new(layout: &Layout, out: W) -> Log<W> {
        let network = layout.network();
        let names = network.cells().map(|cell| network.name(cell)).collect();
        let table = csv::Writer::separated_by(b';', BufWriter::new(out));
        let rows = Rows { table, names, time: Time::ZERO, clock: "0".to_owned() };
        let states = vec![None; layout.cell_count()];
        Log { layout: layout.clone(), rows, states, publication: String::new(), has_header: false }
    }

    /// Takes the state of an atomic in a run that has been resumed. Give each, before any event, for the
    /// sake of the last rows.
    pub fn assume(&mut self, atomic: AtomicId, state: &dyn Value) -> io::Result<()> {
        let Some(held) = self.layout.states().held(state) else { return Ok(()) };
        self.rows.advance_to(held.last_transition);
        show(&self.layout, held.state, self.states[atomic.index()].get_or_insert_default())
    }

    /// Writes the last states, and gives the writer back.
    pub fn finish(mut self) -> io::Result<W> {
        self.write_all_states()?;
        self.rows.table.flush()?;
        Ok(self.rows.table.into_inner().into_inner()?)
    }

    fn write_all_states(&mut self) -> io::Result<()> {
        let mut initial = String::new();
        for (cell, state) in self.states.iter().enumerate() {
            if state.is_none() {
                let class = self.layout.network().class(CellId::new(cell));
                show(&self.layout, self.layout.states().initial(class), &mut initial)?;
            }
            self.rows.write(cell, "", state.as_ref().unwrap_or(&initial))?;
        }
        Ok(())
    }
}

fn show(layout: &Layout, state: &dyn Value, text: &mut String) -> io::Result<()> {
    text.clear();
    layout.states().show(state, text).map_err(unserializable)
}

impl<W: Write> Observer for Log<W> {
    fn interest(&self) -> Interest {
        Interest::SENT | Interest::TRANSITIONS
    }

    fn start(&mut self, _: &Model) -> io::Result<()> {
        if std::mem::replace(&mut self.has_header, true) { Ok(()) } else { self.rows.table.header(HEADER) }
    }

    fn observe(&mut self, _: &Model, events: &[Event]) -> io::Result<()> {
        // The first states go with the first step, so that a resumed run does not repeat them.
        if events.first().is_some_and(|event| event.stamp == Stamp::ZERO) {
            self.write_all_states()?;
        }
        for event in events {
            let cell = event.source.index();
            self.rows.advance_to(event.stamp.time());
            if let Some(state) = self.layout.publication(event) {
                show(&self.layout, state, &mut self.publication)?;
                self.rows.write(cell, "outputNeighborhood", &self.publication)?;
            } else if let EventKind::Transition(_) = event.kind {
                let state = self.states[cell].get_or_insert_default();
                show(&self.layout, event.value.value(), state)?;
                self.rows.write(cell, "", state)?;
            }
        }
        Ok(())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.rows.table.flush()
    }
}
