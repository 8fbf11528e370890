//! Reading the events of a [`Replay`] from a CSV file.

use super::Replay;
use csv::{ReaderBuilder, StringRecord, Trim};
use imminent_formalism::{Message, Time};
use imminent_runtime::Error;
use serde::Serialize;
use serde::de::DeserializeOwned;
use std::path::Path;

const SIZE_LIMIT: usize = 256 << 20;

impl<T: Message + Sync + Serialize + DeserializeOwned> Replay<T> {
    /// Reads a CSV file of at most 256 MiB, with an event in each row.
    ///
    /// The column `time` holds a number of `unit`s, and the other columns make the item: a struct's fields by their
    /// names, a tuple's in order, one number or text, or nothing for `()`. Without a header the time comes first.
    /// The separator is a comma, semicolon or tab.
    pub fn read(path: impl AsRef<Path>, unit: Time) -> Result<Self, Error> {
        let path = path.as_ref();
        let name = path.display();
        let bytes = imminent_text::read_at_most(path, SIZE_LIMIT)
            .map_err(|error| Error::Input(format!("cannot read `{name}`: {error}")))?;
        let events = parse(&bytes, unit)
            .map_err(|Fault { line, cause }| Error::Input(format!("{name}, line {line}: {cause}")))?;
        Ok(Replay::new(events))
    }
}

struct Fault {
    line: usize,
    cause: String,
}

fn parse<T: DeserializeOwned>(bytes: &[u8], unit: Time) -> Result<Vec<(Time, T)>, Fault> {
    let text = imminent_text::decode(bytes)
        .map_err(|fault| Fault { line: line_after(&fault.before), cause: fault.to_string() })?;
    let mut reader = ReaderBuilder::new();
    reader.has_headers(false).flexible(true).trim(Trim::All).delimiter(separator(&text));
    let mut columns = None;
    let mut events = Vec::new();
    for row in reader.from_reader(text.as_bytes()).records() {
        let row = row.expect("decoded text in memory can be read, with rows of any length");
        if row.iter().all(str::is_empty) {
            continue;
        }
        let is_first = columns.is_none();
        let columns = columns.get_or_insert_with(|| Columns::of(&row));
        if !(is_first && columns.item_names.is_some()) {
            events.push(columns.event(&row, unit).map_err(|cause| Fault { line: line_of(&row, &text), cause })?);
        }
    }
    if columns.is_none() { Err(Fault { line: 1, cause: "the file is empty".to_owned() }) } else { Ok(events) }
}

/// The separator that sets off a time, or its name, in the first line. An item's text may hold the others.
fn separator(text: &str) -> u8 {
    let first_line = text.trim_start().split(['\n', '\r']).next().unwrap_or_default();
    let sets_off_a_time = |separator: &u8| {
        let fields = first_line.split(char::from(*separator));
        let fields: Vec<&str> = fields.map(|field| field.trim().trim_matches('"')).collect();
        // A decimal comma counts here, so that it is refused as one and not taken for a separator.
        let starts_with_number = fields[0].replace(',', ".").parse::<f64>().is_ok();
        fields.len() > 1 && (starts_with_number || fields.into_iter().any(is_time_column))
    };
    [b'\t', b';'].into_iter().find(sets_off_a_time).unwrap_or(b',')
}

fn is_time_column(name: &str) -> bool {
    name.eq_ignore_ascii_case("time")
}

/// The number of the line on which the text after `before` starts.
fn line_after(before: &str) -> usize {
    1 + before.replace("\r\n", "\n").matches(['\n', '\r']).count()
}

/// A row's position is that of the line ends before it.
fn line_of(row: &StringRecord, text: &str) -> usize {
    let start = row.position().map_or(0, |position| position.byte() as usize);
    let rest = text[start..].trim_start_matches(['\n', '\r']);
    line_after(&text[..text.len() - rest.len()])
}

/// What the first row says about all rows.
struct Columns {
    count: usize,
    time: usize,
    /// The names of the other columns, if the first row is a header.
    item_names: Option<StringRecord>,
}

impl Columns {
    fn of(first_row: &StringRecord) -> Columns {
        let starts_with_number = first_row[0].parse::<f64>().is_ok();
        let time = first_row.iter().position(is_time_column).filter(|_| !starts_with_number);
        Columns {
            count: first_row.len(),
            time: time.unwrap_or(0),
            item_names: time.map(|time| without(first_row, time)),
        }
    }

    fn event<T: DeserializeOwned>(&self, row: &StringRecord, unit: Time) -> Result<(Time, T), String> {
        if row.len() != self.count {
            return Err(format!("the row has {} fields, and the first has {}", row.len(), self.count));
        }
        let time = parse_time(&row[self.time], unit).ok_or_else(|| {
            let advice = if self.item_names.is_none() { ", or a header with a column `time`" } else { "" };
            format!("`{}` is not a time: write a number such as 12.5, from 0 to the last tick{advice}", &row[self.time])
        })?;
        let fields = without(row, self.time);
        let item = fields.deserialize(self.item_names.as_ref()).map_err(|error| explain(&error, &fields))?;
        Ok((time, item))
    }
}

fn without(row: &StringRecord, column: usize) -> StringRecord {
    row.iter().enumerate().filter(|&(index, _)| index != column).map(|(_, field)| field).collect()
}

/// A whole number does not pass through a float, which would lose the last ticks of a late time.
fn parse_time(text: &str, unit: Time) -> Option<Time> {
    let time = match text.parse::<u64>() {
        Ok(units) => unit.checked_mul(units)?,
        Err(_) => Time::try_from(text.parse::<f64>().ok()? * unit.as_f64()).ok()?,
    };
    time.is_finite().then_some(time)
}

fn explain(error: &csv::Error, fields: &StringRecord) -> String {
    let csv::ErrorKind::Deserialize { err: error, .. } = error.kind() else { return error.to_string() };
    match error.field().and_then(|index| fields.get(index as usize)) {
        Some(field) => format!("`{field}`: {}", error.kind()),
        None => error.kind().to_string(),
    }
}
