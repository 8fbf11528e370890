//! Tables whose entries are measured once a round, and show the median.

use crate::runner::Runner;
use anyhow::Result;
use std::fmt;

/// One round's result for an entry.
pub struct Reading {
    /// What rounds are ranked by.
    pub value: f64,
    /// One or more Markdown cells.
    pub text: String,
}

type Measure = dyn Fn(&mut Runner) -> Result<Reading>;

pub struct Entry {
    measure: Box<Measure>,
    readings: Result<Vec<Reading>>,
}

impl Entry {
    pub fn new(measure: impl Fn(&mut Runner) -> Result<Reading> + 'static) -> Entry {
        Entry { measure: Box::new(measure), readings: Ok(Vec::new()) }
    }

    fn measure(&mut self, runner: &mut Runner) {
        let Ok(readings) = &mut self.readings else { return };
        match (self.measure)(runner) {
            Ok(reading) => readings.insert(readings.partition_point(|other| other.value < reading.value), reading),
            Err(error) => {
                eprintln!("  FAILED: {error:#}");
                self.readings = Err(error);
            }
        }
    }
}

impl fmt::Display for Entry {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.readings {
            Ok(readings) => f.write_str(readings.get(readings.len() / 2).map_or("", |median| &median.text)),
            Err(error) => write!(f, "FAILED: {}", format!("{error:#}").replace(['\n', '|'], " ")),
        }
    }
}

pub struct Row {
    /// The Markdown cells before the entries.
    pub labels: String,
    pub entries: Vec<Entry>,
}

pub struct Table {
    pub title: &'static str,
    /// The Markdown cells of the header.
    pub header: String,
    pub rows: Vec<Row>,
}

impl Table {
    /// The rows that match any of `wanted`, or all if it is empty; `None` if there are none.
    pub fn filtered(mut self, wanted: &[String]) -> Option<Table> {
        self.rows.retain(|row| {
            let text = format!("{} | {}", self.title, row.labels).to_lowercase();
            wanted.is_empty() || wanted.iter().any(|wanted| text.contains(&wanted.to_lowercase()))
        });
        (!self.rows.is_empty()).then_some(self)
    }

    pub fn measure(&mut self, runner: &mut Runner) {
        self.rows.iter_mut().flat_map(|row| &mut row.entries).for_each(|entry| entry.measure(runner));
    }

    pub fn has_failed(&self) -> bool {
        self.rows.iter().flat_map(|row| &row.entries).any(|entry| entry.readings.is_err())
    }
}

impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "### {}\n\n| {} |\n|{}", self.title, self.header, " --- |".repeat(self.header.split('|').count()))?;
        self.rows.iter().try_for_each(|row| {
            write!(f, "\n| {} |", row.labels)?;
            row.entries.iter().try_for_each(|entry| write!(f, " {entry} |"))
        })
    }
}
