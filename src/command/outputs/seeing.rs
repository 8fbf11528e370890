//! Seeing what each atomic did: `--trace` in its formats, `--log`, and the timeline of `--html`.

use super::timeline::TimelinePage;
use super::{Claimed, Output};
use crate::command::Failure;
use crate::command::files::{Claims, Writer};
use crate::command::source::Source;
use imminent_formalism::{Event, Interest, Model};
use imminent_models::table::TraceWriter;
use imminent_runtime::Observer;
use imminent_runtime::observe::{Filter, JsonLines, Log, RowFormat, Vcd};
use std::collections::BTreeSet;
use std::io;
use std::path::{Path, PathBuf};

#[derive(clap::Args)]
pub struct SeeingOptions {
    /// Write every transition and output, as CSV, or as JSON Lines or VCD if FILE ends in .jsonl or .vcd
    #[arg(long, value_name = "FILE", group = "single")]
    trace: Option<PathBuf>,
    /// Write the trace in this format, whatever its file is called
    #[arg(long, value_name = "NAME", requires = "trace", ignore_case = true)]
    trace_format: Option<TraceFormat>,
    /// Write each transition for people to read: its messages, the new state and the next time
    #[arg(long, value_name = "FILE", group = "single")]
    log: Option<PathBuf>,
    /// Keep the trace, log and timeline to the atomics at or below this path; may be repeated
    #[arg(long, value_name = "PATH")]
    only: Vec<String>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum TraceFormat {
    Csv,
    Jsonl,
    Vcd,
}

impl TraceFormat {
    fn name(self) -> &'static str {
        match self {
            TraceFormat::Csv => "csv",
            TraceFormat::Jsonl => "jsonl",
            TraceFormat::Vcd => "vcd",
        }
    }

    fn of(path: &Path) -> TraceFormat {
        match path.extension().and_then(|extension| extension.to_str()).map(str::to_lowercase).as_deref() {
            Some("jsonl" | "ndjson") => TraceFormat::Jsonl,
            Some("vcd") => TraceFormat::Vcd,
            _ => TraceFormat::Csv,
        }
    }
}

impl SeeingOptions {
    /// Claims the trace, the log and the `timeline`.
    pub(super) fn claim<'a>(
        &'a self,
        source: &'a Source,
        timeline: Option<&Path>,
        outputs: &mut Claimed<'a>,
        claims: &mut Claims,
    ) -> Result<(), Failure> {
        if !self.only.is_empty() && self.trace.is_none() && self.log.is_none() && timeline.is_none() {
            return Err(Failure::input("--only needs --trace, --log, or --html for a model without cells"));
        }
        if let Some(path) = &self.trace {
            let format = self.trace_format.unwrap_or_else(|| TraceFormat::of(path));
            self.claim_trace(source, path, format, outputs, claims)?;
            outputs.shape("--trace", format!("--trace-format {}{}", format.name(), self.selection()));
        }
        if let Some(path) = &self.log {
            self.stream(outputs, claims, "--log", path, |out| Ok(Log::new(out).times(source.time_writer())))?;
            outputs.shape("--log", format!("--log{}", self.selection()));
        }
        outputs.product(claims, |claims| {
            Ok(claims.open("--html", timeline)?.map(|file| TimelinePage::new(source, &self.only, file)))
        })?;
        Ok(())
    }

    /// Each `--only` after a space, in an order that does not depend on the command line's.
    fn selection(&self) -> String {
        self.only.iter().collect::<BTreeSet<_>>().into_iter().map(|path| format!(" --only {path}")).collect()
    }

    fn claim_trace<'a>(
        &'a self,
        source: &'a Source,
        path: &Path,
        format: TraceFormat,
        outputs: &mut Claimed<'a>,
        claims: &mut Claims,
    ) -> Result<(), Failure> {
        match format {
            TraceFormat::Csv => {
                self.stream(outputs, claims, "--trace", path, |out| TraceWriter::new(&source.model, out).map(Trace))
            }
            TraceFormat::Jsonl => self.stream(outputs, claims, "--trace", path, |out| {
                Ok(JsonLines::new(out).events(TraceWriter::interest()))
            }),
            // A dump declares its signals first, so it makes the selection itself.
            TraceFormat::Vcd => outputs.stream(claims, "--trace", path, |out| {
                let dump = Vcd::new(out).timescale(timescale(source));
                Ok(if self.only.is_empty() { dump } else { dump.only(&self.only) })
            }),
        }
    }

    /// Adds a stream that sees only the atomics that were asked for.
    fn stream<'a, O: Output + 'a>(
        &'a self,
        outputs: &mut Claimed<'a>,
        claims: &mut Claims,
        option: &'static str,
        path: &Path,
        make: impl FnOnce(Writer) -> io::Result<O> + 'a,
    ) -> Result<(), Failure> {
        if self.only.is_empty() {
            outputs.stream(claims, option, path, make)
        } else {
            outputs.stream(claims, option, path, |out| Ok(Filter::new(&self.only, make(out)?)))
        }
    }
}

/// What a tick is in a dump. A unit that is no known span counts as a second, and a tick that is no power of ten of a
/// second, which the format cannot state, as a nanosecond.
fn timescale(source: &Source) -> String {
    const SCALES: [&str; 6] = ["fs", "ps", "ns", "us", "ms", "s"];
    const SECOND: u128 = 1_000_000_000_000_000;
    let femtoseconds = match source.name_of_unit() {
        "ns" => SECOND / 1_000_000_000,
        "us" | "µs" => SECOND / 1_000_000,
        "ms" => SECOND / 1_000,
        "min" => 60 * SECOND,
        "h" => 3_600 * SECOND,
        "d" => 86_400 * SECOND,
        _ => SECOND,
    };
    let is_tick = |power: &u32| 10u128.pow(*power) * u128::from(source.unit.ticks()) == femtoseconds;
    let power = (0..18).find(is_tick).unwrap_or(6);
    format!("{} {}", 10u32.pow(power % 3), SCALES[power as usize / 3])
}

/// The trace as CSV.
struct Trace(TraceWriter<Writer>);

impl Observer for Trace {
    fn interest(&self) -> Interest {
        TraceWriter::interest()
    }

    fn observe(&mut self, model: &Model, events: &[Event]) -> io::Result<()> {
        self.0.write_of(model, events)
    }

    fn row_format(&self, model: &Model) -> Option<RowFormat> {
        Some(self.0.row_format(model))
    }

    fn observe_formatted(&mut self, _: &Model, _: &[Event], rows: &[u8]) -> io::Result<()> {
        self.0.write_rows(rows)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}

impl Output for Trace {
    fn is_formatted_by_partitions(&self) -> bool {
        true
    }
}

impl Output for JsonLines<Writer> {
    fn is_formatted_by_partitions(&self) -> bool {
        true
    }
}

impl Output for Log<Writer> {}
impl Output for Vcd<Writer> {}
impl<O: Output> Output for Filter<O> {}
