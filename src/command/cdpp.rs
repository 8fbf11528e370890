//! `imminent cdpp`: CD++'s own flags and output files.

use super::files::{Claims, Name, Writer, is_standard};
use super::options::Partitioning;
use super::outputs::Warnings;
use super::source::{Reading, Source};
use super::{Failure, registry, report, run};
use imminent_cell::cdpp_output::{ClassicLog, LogFiles, NumberFormat, OutFile};
use imminent_cell::{Layout, Loader, Quantum, parse_time};
use imminent_formalism::{Event, Interest, Model, Time};
use imminent_runtime::{Error, Observer, Run, Stop};
use std::io;
use std::path::{Path, PathBuf};

const NOTES: &str = "\
A value may be attached to its flag or follow it. CD++'s -p, -v and -g are ignored, and its -L, -D, -f and -s
are not supported.

Examples:
  imminent cdpp -mfire.ma -t00:10:00:000 -lfire.log
  imminent cdpp --classic -mfire.ma -t00:10:00:000 -lfire.log";

#[derive(clap::Args)]
#[command(after_help = NOTES, args_override_self = true, allow_negative_numbers = true)]
pub struct Args {
    /// Give the numbers and files of classic CD++ (simu, CD++Builder), whose log the web viewers play
    #[arg(long)]
    classic: bool,
    /// The model
    #[arg(short, value_name = "FILE", default_value = "model.ma")]
    model: PathBuf,
    /// Read external events
    #[arg(short, value_name = "FILE")]
    events: Option<PathBuf>,
    /// Stop after this time, as hh:mm:ss:ms [default: when nothing is scheduled]
    #[arg(short, value_name = "TIME", value_parser = parse_time)]
    time: Option<Time>,
    /// Write the values that leave top; - is standard output
    #[arg(short, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Write a log's index, and beside it what the cells of each space publish; with --classic, one file
    #[arg(short, value_name = "FILE")]
    log: Option<PathBuf>,
    /// The width and decimals of numbers
    #[arg(short, value_name = "W-P", default_value = "12-5")]
    width: NumberFormat,
    /// Publish only changes that cross a multiple of this quantum
    #[arg(short, value_name = "Q", value_parser = amount)]
    quantum: Option<f64>,
    /// Grow a cell's quantum by this ratio when a change crosses it, and else shrink it
    #[arg(short = 'y', value_name = "R", value_parser = amount, requires = "quantum", conflicts_with = "shrinking")]
    growing: Option<f64>,
    /// As -y, the other way round
    #[arg(short = 'Y', value_name = "R", value_parser = amount, requires = "quantum")]
    shrinking: Option<f64>,
    /// The tolerance of comparisons [default: 1e-8]
    #[arg(short = 'd', value_name = "X", value_parser = amount)]
    tolerance: Option<f64>,
    /// Fail when two true rules disagree
    #[arg(short)]
    rule_check: bool,
    /// Do not expand macros or strip comments
    #[arg(short)]
    bare: bool,
    /// Deal atomics to threads as this partition file deals them to machines
    #[arg(short = 'P', value_name = "FILE")]
    partition: Option<PathBuf>,
    #[command(flatten)]
    unsupported: Unsupported,
}

/// CD++'s other flags, which deserve a better answer than "unexpected argument".
#[derive(clap::Args)]
struct Unsupported {
    #[arg(short = 'L', hide = true, num_args = 0..=1, default_missing_value = "")]
    kinds: Option<String>,
    #[arg(short = 'D', hide = true, num_args = 0..=1, default_missing_value = "")]
    report: Option<String>,
    #[arg(short, hide = true, num_args = 0..=1, default_missing_value = "")]
    parsing: Option<String>,
    #[arg(short = 'v', hide = true, num_args = 0..=1, default_missing_value = "")]
    evaluation: Option<String>,
    #[arg(short, hide = true, num_args = 0..=1, default_missing_value = "")]
    flat: Option<String>,
    #[arg(short = 'g', hide = true, num_args = 0..=1, default_missing_value = "")]
    debugging: Option<String>,
    #[arg(short, hide = true)]
    show_time: bool,
}

impl Unsupported {
    /// These only ask for traces that no result depends on, so a script that has them can go on.
    fn warn(&self) {
        let flags = [
            (&self.parsing, "-p", "no trace of parsing is written"),
            (&self.evaluation, "-v", "no trace of evaluation is written, but `imminent run --trace` shows transitions"),
            (&self.debugging, "-g", "nothing is written for debugging"),
        ];
        for (_, flag, effect) in flags.into_iter().filter(|(given, ..)| given.is_some()) {
            report::warn(format_args!("CD++'s {flag} is ignored: {effect}"));
        }
    }

    fn refuse(&self) -> Result<(), Failure> {
        let flags = [
            (self.kinds.is_some(), "-L", "the kinds of message to log; a log holds the Y lines of cells"),
            (self.report.is_some(), "-D", "the partition report; `imminent graph` draws an allocation"),
            (self.flat.is_some(), "-f", "the trace of flat models"),
            (self.show_time, "-s", "the final time; `imminent run` prints it"),
        ];
        flags.iter().find(|(given, ..)| *given).map_or(Ok(()), |(_, flag, meaning)| {
            Err(Failure::input(format_args!("CD++'s {flag} is not supported ({meaning})")))
        })
    }
}

fn amount(text: &str) -> Result<f64, &'static str> {
    let number = text.parse().ok().filter(|number: &f64| number.is_finite() && *number >= 0.0);
    number.ok_or("expected a number of 0 or more, with a decimal point")
}

impl Args {
    fn load(&self) -> Result<Source, Failure> {
        let quantum = self.quantum.map(|size| match (self.growing, self.shrinking) {
            (Some(ratio), _) => Quantum::growing(size, ratio),
            (_, Some(ratio)) => Quantum::shrinking(size, ratio),
            (None, None) => Quantum::fixed(size),
        });
        let loader = registry::get().loader.clone().check_rules(self.rule_check).preprocess(!self.bare);
        let loader =
            self.tolerance.into_iter().fold(quantum.into_iter().fold(loader, Loader::quantum), Loader::tolerance);
        let reading = Reading { events: self.events.as_deref(), classic: self.classic, ..Reading::default() };
        let mut source = Source::cdpp(&self.model, reading, loader)?;
        // CD++ includes its stop time.
        source.until = self.time.map_or(Time::INFINITY, |time| time.saturating_add(Time::TICK));
        Ok(source)
    }

    /// The log or its index, unless none is wanted. Scripts say that with `/dev/null`.
    fn log_index(&self) -> Result<Option<&Path>, Failure> {
        match self.log.as_deref().filter(|path| *path != Path::new("/dev/null")) {
            Some(path) if !self.classic && (is_standard(path) || path.parent() == Some(Path::new("/dev"))) => {
                Err(Failure::input(format_args!("-l: a log is several files, so it cannot go to {}", Name(path))))
            }
            index => Ok(index),
        }
    }
}

enum Log {
    Indexed(LogFiles),
    Classic(ClassicLog<Writer>, PathBuf),
}

impl Log {
    /// Claims every file of the log before it empties any.
    fn open(args: &Args, path: &Path, layout: &Layout, claims: &mut Claims) -> Result<Log, Failure> {
        let file = claims.claim("-l", path)?;
        if args.classic {
            return Ok(Log::Classic(ClassicLog::new(layout, args.width, file.begin()?), path.to_owned()));
        }
        drop(file);
        for path in LogFiles::paths(layout, path) {
            claims.claim("-l", &path)?;
        }
        LogFiles::create(layout, args.width, path).map(Log::Indexed).map_err(Failure::run)
    }

    fn write(&mut self, events: &[Event]) -> Result<(), Failure> {
        match self {
            Log::Indexed(files) => files.write(events).map_err(Failure::run),
            Log::Classic(log, path) => log.write(events).map_err(|error| Failure::writing(Name(path), &error)),
        }
    }

    fn finish(self) -> Result<(), Failure> {
        match self {
            Log::Indexed(files) => files.finish().map_err(Failure::run),
            Log::Classic(log, path) => log.finish().map(drop).map_err(|error| Failure::writing(Name(&path), &error)),
        }
    }
}

/// The files that a run writes.
struct Reports {
    out: Option<(OutFile<Writer>, PathBuf)>,
    log: Option<Log>,
    /// The write that ended the run.
    failure: Option<Failure>,
}

impl Reports {
    /// No file is emptied until all are known to be writable.
    fn open(args: &Args, layout: &Layout, mut claims: Claims) -> Result<Reports, Failure> {
        let out = claims.open("-o", args.output.as_deref())?;
        let log = args.log_index()?.map(|path| Log::open(args, path, layout, &mut claims)).transpose()?;
        let mut reports = Reports { out: None, log, failure: None };
        if let Some(file) = out {
            let path = file.path().to_owned();
            let writer = file.begin()?;
            let out =
                if args.classic { OutFile::classic(layout, writer) } else { OutFile::new(layout, args.width, writer) };
            reports.out = Some((out, path));
        }
        Ok(reports)
    }

    fn write(&mut self, events: &[Event]) -> Result<(), Failure> {
        if let Some((out, path)) = &mut self.out {
            out.write(events).map_err(|error| Failure::writing(Name(path), &error))?;
        }
        self.log.iter_mut().try_for_each(|log| log.write(events))
    }

    fn finish(self) -> Result<(), Failure> {
        let out =
            self.out.map(|(out, path)| out.finish().map(drop).map_err(|error| Failure::writing(Name(&path), &error)));
        let log = self.log.map(Log::finish);
        // A file that has failed would only fail again.
        self.failure.map_or_else(|| Failure::gravest(out.into_iter().chain(log)), Err)
    }
}

impl Observer for Reports {
    fn interest(&self) -> Interest {
        match (&self.log, &self.out) {
            (Some(_), _) => Layout::interest(),
            (None, Some(_)) => Interest::OUTPUTS,
            (None, None) => Interest::NONE,
        }
    }

    fn observe(&mut self, _: &Model, events: &[Event]) -> io::Result<()> {
        self.write(events).map_err(|failure| {
            self.failure.get_or_insert(failure);
            io::ErrorKind::Other.into()
        })
    }
}

pub fn main(args: &Args) -> Result<(), Failure> {
    args.unsupported.refuse()?;
    args.unsupported.warn();
    let source = args.load()?;
    source.warn();
    let partitioning = Partitioning::of(args.partition.as_deref());
    let mut simulation = source.start(partitioning.options(&source)?)?;
    let layout = source.layout.as_ref().expect("a CD++ model has a layout");
    let mut reports = Reports::open(args, layout, Claims::of(&source, &partitioning))?;
    let mut warnings = Warnings::new(&source);

    let ended = match run::drive(&mut simulation, &source, Run::new().observe(&mut reports).observe(&mut warnings)) {
        Ok(Stop::Cancelled) => Err(Failure::Interrupted),
        // The reports have the same error, with the file's name.
        Ok(_) | Err(Error::Observer(_)) => Ok(()),
        Err(error) => Err(source.failure(error)),
    };
    warnings.finish();
    let written = reports.finish().map_err(|failure| match failure {
        Failure::ClosedPipe if matches!(args.log_index(), Ok(Some(_))) => {
            Failure::run("the pipe of -o was closed, so the run stopped and the log is incomplete")
        }
        other => other,
    });
    Failure::gravest([written, ended])
}
