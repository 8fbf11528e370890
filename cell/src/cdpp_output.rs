//! CD++'s own output files, for the scripts and viewers that read them: `.out`, and the `Y` lines of `.log`.

use crate::text::literal::show_position;
use crate::time::{MILLI, Milliseconds};
use crate::{Clock, Diagnostic, Layout, Observation, SixDigits, SpaceInfo, Value};
use imminent_formalism::{Event, Stamp, Time};
use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::str::FromStr;

/// The width and the decimals of printed numbers, written `12-5` as for CD++'s `-w`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct NumberFormat {
    width: u8,
    decimals: u8,
}

impl Default for NumberFormat {
    fn default() -> NumberFormat {
        NumberFormat { width: 12, decimals: 5 }
    }
}

impl FromStr for NumberFormat {
    type Err = Diagnostic;

    fn from_str(text: &str) -> Result<NumberFormat, Diagnostic> {
        let parts = text.split_once('-').and_then(|(width, decimals)| width.parse().ok().zip(decimals.parse().ok()));
        let refusal = || Diagnostic::new(format_args!("`{text}` is not a width and decimals up to 255, such as 12-5"));
        parts.map(|(width, decimals)| NumberFormat { width, decimals }).ok_or_else(refusal)
    }
}

impl NumberFormat {
    fn show(self, value: &Value) -> String {
        let (width, decimals) = (usize::from(self.width), usize::from(self.decimals));
        match value {
            Value::Number(number) if number.is_nan() => format!("{:>width$}", "?"),
            Value::Number(number) => format!("{number:>width$.decimals$}"),
            Value::Tuple(tuple) => show_tuple(tuple),
        }
    }
}

fn show_tuple(elements: &[f64]) -> String {
    format!("[{}]", elements.iter().map(six_digits).collect::<Vec<_>>().join(", "))
}

/// As C's `%g`, but for `?`.
fn six_digits(number: &f64) -> String {
    if number.is_nan() { "?".to_owned() } else { SixDigits(*number).to_string() }
}

/// `hh:mm:ss:mmm`, which is all that classic CD++ has of a time.
fn four_fields(time: Time) -> Clock {
    Clock(Time::new(time.ticks() - time.ticks() % MILLI))
}

/// Whether the event passes on a cell's initial value, which classic CD++ leaves out of its files.
fn is_initial_value(layout: &Layout, event: &Event) -> bool {
    event.stamp == Stamp::ZERO && layout.locate(event.source).is_some()
}

/// `space(a,b)(number) / port / value`: what the logs of all versions say of a publication.
fn publication(space: &SpaceInfo, number: usize, cell: usize, port: usize, value: &str) -> String {
    let at = show_position(&space.coordinates(cell));
    let port = &space.ports()[port];
    let joint = if port.is_empty() { "" } else { "_" };
    format!("{}{at}({:02}) / out{joint}{port} / {value}", space.name(), number + 1 + cell)
}

/// `hh:mm:ss:mmm`, and always a fifth field for the fraction of a millisecond.
fn five_fields(time: Time) -> String {
    format!("{}:{}", four_fields(time), Milliseconds(Time::new(time.ticks() % MILLI)))
}

/// Writes a `.out` file: a line for each value that leaves `top`.
#[derive(Debug)]
pub struct OutFile<W: Write> {
    layout: Layout,
    /// Classic CD++ has none.
    format: Option<NumberFormat>,
    out: BufWriter<W>,
}

impl<W: Write> OutFile<W> {
    /// A file for the model of `layout`.
    pub fn new(layout: &Layout, format: NumberFormat, out: W) -> OutFile<W> {
        OutFile { layout: layout.clone(), format: Some(format), out: BufWriter::new(out) }
    }

    /// The same as classic CD++ writes it: with four fields of time, numbers as `%g`, and no initial values.
    pub fn classic(layout: &Layout, out: W) -> OutFile<W> {
        OutFile { layout: layout.clone(), format: None, out: BufWriter::new(out) }
    }

    /// Takes the next events of the run, which must include its outputs.
    pub fn write(&mut self, events: &[Event]) -> io::Result<()> {
        for event in events {
            let Some(Observation::Output { port, value }) = self.layout.decode(event) else { continue };
            let time = event.stamp.time();
            match (self.format, &value) {
                (Some(format), _) => writeln!(self.out, "{} {port} {}", five_fields(time), format.show(&value))?,
                (None, _) if is_initial_value(&self.layout, event) => {}
                (None, Value::Number(number)) => {
                    writeln!(self.out, "{} {port} {}", four_fields(time), six_digits(number))?
                }
                (None, Value::Tuple(tuple)) => {
                    writeln!(self.out, "{} {port} {}", four_fields(time), show_tuple(tuple))?
                }
            }
        }
        Ok(())
    }

    /// Flushes, and gives the writer back.
    pub fn finish(mut self) -> io::Result<W> {
        self.out.flush()?;
        Ok(self.out.into_inner()?)
    }
}

/// Writes a log: an index, and for each cell space a file with a `Y` line for each publication.
///
/// Models are numbered from 1, each space before its cells, and a space's file is named by the index's
/// name and that number. Errors name the file.
#[derive(Debug)]
pub struct LogFiles {
    layout: Layout,
    format: NumberFormat,
    spaces: Vec<SpaceLog>,
    /// The time of the last line, and its text.
    clock: (Time, String),
}

#[derive(Debug)]
struct SpaceLog {
    number: usize,
    path: PathBuf,
    out: BufWriter<File>,
}

fn space_numbers(layout: &Layout) -> impl Iterator<Item = usize> {
    layout.spaces().iter().scan(1, |next, space| Some(std::mem::replace(next, *next + 1 + space.cell_count())))
}

fn naming(path: &Path) -> impl Fn(io::Error) -> io::Error {
    move |error| io::Error::new(error.kind(), format!("cannot write `{}`: {error}", path.display()))
}

impl LogFiles {
    /// The files that [`create`](Self::create) would write besides the index, one for each space.
    pub fn paths(layout: &Layout, index: impl AsRef<Path>) -> Vec<PathBuf> {
        let path = |number: usize| {
            let mut path = index.as_ref().to_owned();
            path.as_mut_os_string().push(format!("{number:02}"));
            path
        };
        space_numbers(layout).map(path).collect()
    }

    /// Writes the index, and starts the file of each space beside it.
    pub fn create(layout: &Layout, format: NumberFormat, index: impl AsRef<Path>) -> io::Result<LogFiles> {
        let index = index.as_ref();
        let mut listing = File::create(index).map_err(naming(index))?;
        let (mut text, mut spaces) = ("[logfiles]\n".to_owned(), Vec::new());
        let files = space_numbers(layout).zip(LogFiles::paths(layout, index));
        for (space, (number, path)) in layout.spaces().iter().zip(files) {
            text += &format!("{} : {}\n", space.name(), path.display());
            let out = BufWriter::new(File::create(&path).map_err(naming(&path))?);
            spaces.push(SpaceLog { number, path, out });
        }
        listing.write_all(text.as_bytes()).map_err(naming(index))?;
        Ok(LogFiles { layout: layout.clone(), format, spaces, clock: (Time::ZERO, five_fields(Time::ZERO)) })
    }

    /// Takes the next events of the run, which must include those of [`Layout::interest`].
    pub fn write(&mut self, events: &[Event]) -> io::Result<()> {
        for event in events {
            let Some(Observation::Cell { space, cell, port, value }) = self.layout.decode(event) else { continue };
            if event.stamp.time() != self.clock.0 {
                self.clock = (event.stamp.time(), five_fields(event.stamp.time()));
            }
            let info = &self.layout.spaces()[space];
            let SpaceLog { number, path, out } = &mut self.spaces[space];
            let message = publication(info, *number, cell, port, &self.format.show(&value));
            writeln!(out, "0 / L / Y / {} / {message} / {}({number:02})", self.clock.1, info.name())
                .map_err(naming(path))?;
        }
        Ok(())
    }

    /// Flushes every file.
    pub fn finish(mut self) -> io::Result<()> {
        self.spaces.iter_mut().try_for_each(|log| log.out.flush().map_err(naming(&log.path)))
    }
}

/// Writes the log of classic CD++: one file, with a `Y` line for each publication but the initial ones.
///
/// The root is model 0 and `top` is 1. Then come the atomics and spaces in order, each space before its cells.
#[derive(Debug)]
pub struct ClassicLog<W: Write> {
    layout: Layout,
    format: NumberFormat,
    out: BufWriter<W>,
}

impl<W: Write> ClassicLog<W> {
    /// A log for the model of `layout`.
    pub fn new(layout: &Layout, format: NumberFormat, out: W) -> ClassicLog<W> {
        ClassicLog { layout: layout.clone(), format, out: BufWriter::new(out) }
    }

    /// Takes the next events of the run, which must include those of [`Layout::interest`].
    pub fn write(&mut self, events: &[Event]) -> io::Result<()> {
        const FIRST_COMPONENT: usize = 2;
        for event in events.iter().filter(|event| !is_initial_value(&self.layout, event)) {
            let Some(Observation::Cell { space, cell, port, value }) = self.layout.decode(event) else { continue };
            let info = &self.layout.spaces()[space];
            let number = FIRST_COMPONENT + space + info.atomics().start as usize;
            let message = publication(info, number, cell, port, &self.format.show(&value));
            let time = four_fields(event.stamp.time());
            writeln!(self.out, "Mensaje Y / {time} / {message} para {}({number:02})", info.name())?;
        }
        Ok(())
    }

    /// Flushes, and gives the writer back.
    pub fn finish(mut self) -> io::Result<W> {
        self.out.flush()?;
        Ok(self.out.into_inner()?)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tuples_have_six_significant_digits() {
        let tuple = vec![0.0, 2.5, -100000.0, 999999.5, 1234567.0, 0.000123456789, 1e-5, 1e300, f64::NAN];
        let shown = NumberFormat::default().show(&Value::Tuple(tuple.into()));
        assert_eq!(shown, "[0, 2.5, -100000, 1e+06, 1.23457e+06, 0.000123457, 1e-05, 1e+300, ?]");
    }

    #[test]
    fn numbers_and_times_are_laid_out_as_in_cdpp() {
        let format: NumberFormat = "7-2".parse().unwrap();
        let shown = [Value::from(-1.256), Value::UNDEFINED].map(|value| format.show(&value));
        assert_eq!(shown, ["  -1.26", "      ?"]);
        assert_eq!(five_fields(Time::new(3_600_100_500_000)), "01:00:00:100:0.5");
        assert_eq!(five_fields(Time::ZERO), "00:00:00:000:0");
        assert!(["12", "12-", "-5", "a-b", "999-1"].iter().all(|text| text.parse::<NumberFormat>().is_err()));
    }
}
