//! A trace for people to read.

use super::Observer;
use super::account::Account;
use imminent_formalism::{Event, Interest, Model, Time};
use std::fmt;
use std::io::{self, BufWriter, Write};

/// Writes each transition with what was sent and received, the new state and the next time.
///
/// ```text
/// 4.5 min  shop.till  external
///     received  customer = 7, from shop.door at 4 min
///     state     Till { customers: 1, left: 1 min }
///     next      at 5.5 min, in 1 min
/// ```
///
/// The layout is for people, and may change. Programs should read [`Csv`](super::Csv) or
/// [`JsonLines`](super::JsonLines).
pub struct Log<W: Write> {
    writer: BufWriter<W>,
    show: Box<dyn Fn(Time) -> String + Send>,
}

impl<W: Write> Log<W> {
    /// Writes to `writer`, which need not be buffered, with times in ticks.
    pub fn new(writer: W) -> Log<W> {
        Log { writer: BufWriter::new(writer), show: Box::new(|time| time.to_string()) }
    }

    /// Writes every finite [`Time`] as `show` does, even those within states and messages.
    #[must_use]
    pub fn times(self, show: impl Fn(Time) -> String + Send + 'static) -> Log<W> {
        Log { show: Box::new(show), ..self }
    }

    /// Flushes, and gives the writer back.
    pub fn into_inner(self) -> io::Result<W> {
        Ok(self.writer.into_inner()?)
    }
}

/// The text with its control characters escaped, so that it stays on one line and cannot steer a terminal.
fn one_line(text: &str) -> String {
    let mut line = String::with_capacity(text.len());
    for character in text.chars() {
        if character.is_control() {
            line.extend(character.escape_debug());
        } else {
            line.push(character);
        }
    }
    line
}

impl<W: Write> Observer for Log<W> {
    fn interest(&self) -> Interest {
        Interest::ALL | Interest::RECEIVED | Interest::SCHEDULE
    }

    fn observe(&mut self, model: &Model, events: &[Event]) -> io::Result<()> {
        let Log { writer, show } = self;
        for account in Account::all(model, events, &**show) {
            write!(writer, "{}", show(account.stamp.time()))?;
            if account.stamp.microstep() > 0 {
                write!(writer, ", microstep {}", account.stamp.microstep())?;
            }
            writeln!(writer, "  {}  {}", one_line(&model.path(account.atomic)), account.kind())?;
            let next = account.next_in_words(&**show).map(|next| ("next", next));
            let state = account.state.map(|state| ("state", state));
            for (label, text) in account.remarks.into_iter().chain(state).chain(next) {
                writeln!(writer, "    {label:<9} {}", one_line(&text))?;
            }
        }
        Ok(())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer.flush()
    }
}

impl<W: Write> fmt::Debug for Log<W> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Log").finish_non_exhaustive()
    }
}
