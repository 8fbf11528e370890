//! CD++'s own output files, for the scripts and viewers that read them: `.out`, and the `Y` lines of `.log`.

use crate::time::{MILLI, Milliseconds};
use crate::{Clock, Diagnostic, Layout, Observation, Value};
use imminent_formalism::{Event, Time};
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
            Value::Tuple(tuple) => format!("[{}]", tuple.iter().map(six_digits).collect::<Vec<_>>().join(", ")),
        }
    }
}

/// As C's `%g`.
fn six_digits(number: &f64) -> String {
    let scientific = format!("{number:.5e}");
    let parts = scientific.split_once('e').and_then(|(digits, power)| Some((digits, power.parse::<i32>().ok()?)));
    let trimmed = |text: &str| {
        if text.contains('.') { text.trim_end_matches('0').trim_end_matches('.') } else { text }.to_owned()
    };
    match parts {
        None => "?".to_owned(),
        Some((_, power @ -4..6)) => trimmed(&format!("{number:.*}", (5 - power) as usize)),
        Some((digits, power)) => format!("{}e{power:+03}", trimmed(digits)),
    }
}

/// `hh:mm:ss:mmm`, and always a fifth field for the fraction of a millisecond.
fn five_fields(time: Time) -> String {
    let fraction = Time::new(time.ticks() % MILLI);
    format!("{}:{}", Clock(time - fraction), Milliseconds(fraction))
}

/// Writes a `.out` file: a line for each value that leaves `top`.
#[derive(Debug)]
pub struct OutFile<W: Write> {
    layout: Layout,
    format: NumberFormat,
    out: BufWriter<W>,
}

impl<W: Write> OutFile<W> {
    /// A file for the model of `layout`.
    pub fn new(layout: &Layout, format: NumberFormat, out: W) -> OutFile<W> {
        OutFile { layout: layout.clone(), format, out: BufWriter::new(out) }
    }

    /// Takes the next events of the run, which must include its outputs.
    pub fn write(&mut self, events: &[Event]) -> io::Result<()> {
        for event in events {
            if let Some(Observation::Output { port, value }) = self.layout.decode(event) {
                writeln!(self.out, "{} {port} {}", five_fields(event.stamp.time()), self.format.show(&value))?;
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
            let (info, SpaceLog { number, path, out }) = (&self.layout.spaces()[space], &mut self.spaces[space]);
            let at: Vec<String> = info.coordinates(cell).iter().map(usize::to_string).collect();
            let (name, port, value) = (info.name(), &info.ports()[port], self.format.show(&value));
            let sender = format_args!("{name}({})({:02})", at.join(","), *number + 1 + cell);
            let (time, joint) = (&self.clock.1, if port.is_empty() { "" } else { "_" });
            writeln!(out, "0 / L / Y / {time} / {sender} / out{joint}{port} / {value} / {name}({number:02})")
                .map_err(naming(path))?;
        }
        Ok(())
    }

    /// Flushes every file.
    pub fn finish(mut self) -> io::Result<()> {
        self.spaces.iter_mut().try_for_each(|log| log.out.flush().map_err(naming(&log.path)))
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
