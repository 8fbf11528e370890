//! CSV in which a model's text stays text.
//!
//! A field is quoted where CSV needs it. One that a spreadsheet would run as a formula gets a leading `'`.
//! Lines end in `\n`.
//!
//! ```
//! let mut table = imminent_text::csv::Writer::new(Vec::new());
//! table.number(7).name("=top.grid(1,2)").value("-1.5").end_row()?;
//! assert_eq!(table.into_inner(), b"7,\"'=top.grid(1,2)\",-1.5\n");
//! # Ok::<(), std::io::Error>(())
//! ```

use std::fmt::Display;
use std::io::{self, Write};

/// What starts a formula in a spreadsheet.
const FORMULA_STARTS: &[u8] = b"=+-@\t\r";

/// Writes a table. Each row reaches `W` whole, in one write, so give it a buffer.
#[derive(Debug)]
pub struct Writer<W> {
    out: W,
    /// Knows the separator, and which fields need quotes.
    dialect: csv_core::Writer,
    row: Vec<u8>,
    is_row_begun: bool,
}

impl<W: Write> Writer<W> {
    /// A table with commas.
    pub fn new(out: W) -> Writer<W> {
        Writer::separated_by(b',', out)
    }

    /// A table with another ASCII separator, such as `b';'`.
    pub fn separated_by(separator: u8, out: W) -> Writer<W> {
        let dialect = csv_core::WriterBuilder::new().delimiter(separator).build();
        Writer { out, dialect, row: Vec::new(), is_row_begun: false }
    }

    /// Writes a whole row of names.
    pub fn header(&mut self, names: impl IntoIterator<Item = impl AsRef<str>>) -> io::Result<()> {
        for name in names {
            self.name(name.as_ref());
        }
        self.end_row()
    }

    /// Adds a field that is text, whatever it looks like.
    pub fn name(&mut self, text: &str) -> &mut Self {
        let is_formula = text.bytes().next().is_some_and(|first| FORMULA_STARTS.contains(&first));
        if is_formula { self.quoted(&format!("'{text}")) } else { self.quoted(text) }
    }

    /// Adds a field that is text, unless it is a number such as `-1`.
    pub fn value(&mut self, text: &str) -> &mut Self {
        let is_signed_number = text.starts_with(['+', '-']) && text.parse::<f64>().is_ok();
        if is_signed_number { self.quoted(text) } else { self.name(text) }
    }

    /// Adds a field that never needs quotes, such as a number or a time.
    pub fn number(&mut self, number: impl Display) -> &mut Self {
        self.separate();
        write!(self.row, "{number}").expect("a vector takes every write");
        self
    }

    /// Like [`number`](Self::number), and several times as fast.
    #[inline]
    pub fn whole_number(&mut self, number: impl Into<u64>) -> &mut Self {
        self.separate();
        self.row.extend_from_slice(itoa::Buffer::new().format(number.into()).as_bytes());
        self
    }

    /// Writes the row.
    pub fn end_row(&mut self) -> io::Result<()> {
        self.row.push(b'\n');
        let written = self.out.write_all(&self.row);
        self.row.clear();
        self.is_row_begun = false;
        written
    }

    /// Flushes the rows that have ended.
    pub fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }

    /// The writer, as for rows that were formatted elsewhere.
    pub fn get_mut(&mut self) -> &mut W {
        &mut self.out
    }

    /// Gives the writer back, without flushing it.
    pub fn into_inner(self) -> W {
        self.out
    }

    fn separate(&mut self) {
        if self.is_row_begun {
            self.row.push(self.dialect.get_delimiter());
        }
        self.is_row_begun = true;
    }

    fn quoted(&mut self, text: &str) -> &mut Self {
        self.separate();
        if !self.dialect.should_quote(text.as_bytes()) {
            self.row.extend_from_slice(text.as_bytes());
            return self;
        }
        self.row.push(b'"');
        // At worst every byte is a quote, which is doubled.
        let start = self.row.len();
        self.row.resize(start + 2 * text.len(), 0);
        let (_, _, length) = csv_core::quote(text.as_bytes(), &mut self.row[start..], b'"', b'\\', true);
        self.row.truncate(start + length);
        self.row.push(b'"');
        self
    }
}

/// What [`Writer::name`] adds to a table with commas, for a writer that repeats one name in many rows.
pub fn name(text: &str) -> String {
    let mut table = Writer::new(io::sink());
    table.name(text);
    String::from_utf8(table.row).expect("quoting adds only ASCII")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn fields_are_quoted_and_formulas_are_guarded() {
        let cases =
            [("a b", "a b"), ("", ""), ("a\"b", "\"a\"\"b\""), ("a\nb", "\"a\nb\""), ("@a", "'@a"), ("-1", "'-1")];
        for (text, field) in cases {
            assert_eq!(name(text), field);
        }
    }

    #[test]
    fn only_the_separator_in_use_needs_quotes_and_numbers_stay_numbers() {
        let mut table = Writer::separated_by(b';', Vec::new());
        table.name("").name("a,b").name("a;b").value("-1e3").value("-1+2").end_row().unwrap();
        table.header(["next"]).unwrap();
        assert_eq!(table.into_inner(), b";a,b;\"a;b\";-1e3;'-1+2\nnext\n");
    }
}
