//! A trace as the rows of a table model's CSV, whose order within a microstep does not matter.

use super::Divergence;
use imminent_formalism::{Event, Model};
use imminent_models::table::TraceWriter;

const HEADER: &str = "time,microstep,model,event,value";

/// Each row with its time and microstep.
pub(crate) struct Rows(Vec<((u64, u32), String)>);

/// The start of someone else's text, which may be anything.
fn excerpt(line: &str) -> String {
    format!("{:?}", line.chars().take(100).collect::<String>())
}

impl Rows {
    pub(crate) fn of(model: &Model, events: &[Event]) -> Result<Rows, Divergence> {
        let mut writer = TraceWriter::new(model, Vec::new()).map_err(Divergence::new)?;
        writer.write(events).map_err(Divergence::new)?;
        Rows::parse(&String::from_utf8_lossy(&writer.finish().map_err(Divergence::new)?))
    }

    pub(crate) fn parse(text: &str) -> Result<Rows, Divergence> {
        let mut lines = (1..).zip(text.trim_start_matches('\u{feff}').lines()).filter(|(_, line)| !line.is_empty());
        match lines.next() {
            Some((_, HEADER)) => {}
            first => {
                let got = first.map_or("no output".to_owned(), |(_, line)| excerpt(line));
                return Err(Divergence::between("the trace lacks its header", excerpt(HEADER), got));
            }
        }
        let mut rows: Vec<((u64, u32), String)> = Vec::new();
        for (number, line) in lines {
            let bad = |why| Divergence::new(format!("line {number} of the trace {why}: {}", excerpt(line)));
            let mut fields = line.split(',');
            let stamp = fields.next().and_then(|time| time.parse().ok().zip(fields.next()?.parse().ok()));
            let stamp = stamp.ok_or_else(|| bad("does not start with a time and a microstep"))?;
            if rows.last().is_some_and(|(previous, _)| stamp < *previous) {
                return Err(bad("is earlier than the one before"));
            }
            rows.push((stamp, line.to_owned()));
        }
        Ok(Rows(rows))
    }

    /// Rewrites each row, or drops it.
    pub(crate) fn edited(self, edit: impl Fn(String) -> Option<String>) -> Rows {
        Rows(self.0.into_iter().filter_map(|(stamp, row)| Some((stamp, edit(row)?))).collect())
    }

    /// Names the earliest row that `got` lacks, and the earliest that it has too many.
    pub(crate) fn compare(mut self, what: &str, mut got: Rows) -> Result<(), Divergence> {
        self.0.sort();
        got.0.sort();
        let Some(place) = (0..self.0.len().max(got.0.len())).find(|&place| self.0.get(place) != got.0.get(place))
        else {
            return Ok(());
        };
        let (time, microstep) = self.0.get(place).into_iter().chain(got.0.get(place)).min().map_or((0, 0), |it| it.0);
        let surplus = |own: &Rows, other: &Rows| {
            let in_step = |row: &&((u64, u32), String)| row.0 == (time, microstep);
            let others: Vec<_> = other.0[place..].iter().take_while(in_step).collect();
            // Both are sorted, so one pass pairs the equal rows.
            let mut others = others.into_iter().peekable();
            let unmatched = own.0[place..].iter().take_while(in_step).find(|row| {
                while others.next_if(|other| other < row).is_some() {}
                others.next_if_eq(row).is_none()
            });
            unmatched.map(|(_, row)| row.clone())
        };
        let rows = [surplus(&self, &got), surplus(&got, &self)];
        let [expected, got] = rows.each_ref().map(|row| row.as_deref().map_or("no further row".to_owned(), excerpt));
        let [memory, _] = rows.map(|row| Some(row?.rsplit_once(',')?.1.to_owned()));
        let what = format!("{what} at time {time}, microstep {microstep}");
        Err(Divergence::between(&what, expected, got).with_clues(memory, None))
    }
}
