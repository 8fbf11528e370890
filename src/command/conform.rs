//! `imminent conform`: the generated-model suite, on our kernels or on another simulator.

use super::files::{Claims, Destination};
use super::progress::Progress;
use super::report::{self, BAD, GOOD};
use super::units::{counted, grouped, parse_duration, show_rate};
use super::{Failure, interrupt};
use imminent_conformance::{self as conformance, Case, Counterexample, Gate, JUnit, Report, Subject};
use std::io::Write;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

const EXAMPLES: &str = "\
Examples:
  imminent conform --cases 100000
  imminent conform --for 10m --junit report.xml
  imminent conform --exhaustive
  imminent conform --kernel timewarp --seed 7 --coverage --save-failure case.json
  imminent conform --kernel timewarp --replay case.json
  imminent conform --command 'python3 my_simulator.py {}' --save-failure model.json";

const KERNEL_CASES: u64 = 2_000;
const COMMAND_CASES: u64 = 200;
const PROTOCOLS: [&str; 4] = ["lbts", "cmb", "glm", "timewarp"];
/// How many models `--exhaustive` draws where there are too many to run all.
const EXHAUSTIVE_SAMPLE: u64 = 20;
const EXHAUSTIVE_TIMEOUT: Duration = Duration::from_secs(3_600);
/// A failing case with more bytes than this would push its own report off the screen.
const LONGEST_SHOWN: usize = 20_000;
const COMMAND_TIMEOUT: Duration = Duration::from_secs(10);

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// How many cases to generate for each kernel [default: 2000, or 200 with --command]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    cases: Option<u64>,
    /// Run cases until this much time has passed, which the kernels share evenly
    #[arg(long = "for", value_name = "SPAN", value_parser = parse_duration)]
    span: Option<Duration>,
    /// Keep to some of the generated models [default: all]
    #[arg(long, value_name = "KIND")]
    models: Option<Models>,
    /// Run the protocols on every model of a small alphabet, under every schedule; on a sample with --partitions 3
    #[arg(long, conflicts_with_all = ["models", "driver", "command"])]
    exhaustive: bool,
    /// The seed from which all cases follow
    #[arg(long, value_name = "S", default_value_t = 1)]
    seed: u64,
    /// The number of the first case
    #[arg(long, value_name = "N", default_value_t = 0)]
    first: u64,
    /// What to test: reference, sequential, pool, lbts, cmb, glm, timewarp, simulation (or auto: its decisions,
    /// switching, stepping, checkpoints and changes of structure) or equivalents [default: all]
    #[arg(long, value_name = "K", value_delimiter = ',', value_parser = parse_subject)]
    kernel: Vec<Subject>,
    /// Test another simulator: a shell command that prints the trace of the table model at {}
    #[arg(long, value_name = "'PROGRAM {}'", conflicts_with_all = ["kernel", "driver", "partitions"])]
    command: Option<String>,
    /// Write the shrunk failure here: a table model with --command, and otherwise a whole case
    #[arg(long, value_name = "FILE")]
    save_failure: Option<PathBuf>,
    /// Write a JUnit XML report, with a test case for each kernel. A failure then does not stop the others
    #[arg(long, value_name = "FILE")]
    junit: Option<PathBuf>,
    /// Run this saved failure or table model instead of generated cases
    #[arg(long, value_name = "FILE", conflicts_with_all = ["cases", "seed", "first", "driver", "partitions"])]
    #[arg(conflicts_with_all = ["span", "models", "exhaustive"])]
    replay: Option<PathBuf>,
    /// How long one case may take; a large one has ten times as long [default: 60s, or 10s with --command]
    #[arg(long, value_name = "SPAN", value_parser = parse_duration)]
    timeout: Option<Duration>,
    /// How many cases to run at a time [default: the available cores, or 1 with --command]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
    /// What carries the protocols' packets [default: a mixture]
    #[arg(long)]
    driver: Option<Driver>,
    /// Spread every case over this many partitions [default: 1 to 12, and up to 68 in large cases]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=256))]
    partitions: Option<u16>,
    /// List how often each kind of thing happened
    #[arg(long)]
    coverage: bool,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Driver {
    /// The simulated network alone
    Simulated,
    /// The simulated network, with every packet encoded as for MPI
    Encoded,
    /// Real threads
    Threads,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Models {
    /// Small ones, and now and then a large one
    All,
    /// Only small ones
    Small,
    /// Only large ones
    Large,
    /// Only cell spaces
    Cells,
}

impl From<Models> for conformance::Models {
    fn from(models: Models) -> conformance::Models {
        match models {
            Models::All => conformance::Models::All,
            Models::Small => conformance::Models::Small,
            Models::Large => conformance::Models::Large,
            Models::Cells => conformance::Models::Cells,
        }
    }
}

fn option(name: &str, value: Option<impl clap::ValueEnum>) -> Option<String> {
    Some(format!("{name} {}", value?.to_possible_value()?.get_name()))
}

fn parse_subject(name: &str) -> Result<Subject, String> {
    Subject::named(if name == "auto" { "simulation" } else { name }).ok_or_else(|| {
        let names: Vec<String> = Subject::all().iter().map(|subject| subject.name().to_owned()).collect();
        format!("choose among {}", names.join(", "))
    })
}

pub fn main(args: &Args) -> Result<(), Failure> {
    let mut claims = Claims::default();
    claims.protect(&args.replay);
    let saved = args.replay.as_deref().map(read_case).transpose()?;
    let destination = claims.open("--save-failure", args.save_failure.as_deref())?;
    let junit = claims.open("--junit", args.junit.as_deref())?;
    interrupt::install();
    let mut report = JUnit::new();
    let result = judge_all(args, saved.as_ref(), destination, &mut report);
    let written = junit.map_or(Ok(()), |junit| junit.write(|out| write!(out, "{report}")));
    if let (Err(_), Err(unwritten)) = (&result, &written) {
        unwritten.report();
    }
    result.and(written)
}

/// Ends at the first failure, unless a report is to have every subject. Only the first is saved.
fn judge_all(
    args: &Args,
    saved: Option<&Case>,
    mut destination: Option<Destination>,
    report: &mut JUnit,
) -> Result<(), Failure> {
    let (subjects, start) = (args.subjects(), Instant::now());
    let mut result: Result<(), Failure> = Ok(());
    for (index, subject) in subjects.iter().enumerate() {
        // What one subject overruns comes off the shares of those that are left.
        let share = args.span.map(|span| span.saturating_sub(start.elapsed()) / (subjects.len() - index) as u32);
        let began = Instant::now();
        let outcome = match saved {
            _ if interrupt::requested() => Err(conformance::Failure::Stopped(0)),
            Some(case) => args.gate().replay(subject, case),
            None => campaign(args, subject, share),
        };
        report.add(subject.name(), &outcome, began.elapsed());
        let failure = match outcome {
            Ok(passed) => {
                args.say(summary(&passed, args.coverage))?;
                continue;
            }
            Err(conformance::Failure::Diverged(found)) => args.explain(&found, destination.take()),
            Err(conformance::Failure::Stopped(_)) if result.is_err() => continue,
            Err(conformance::Failure::Stopped(_)) => Failure::Interrupted,
            Err(conformance::Failure::Unusable(why)) => Failure::input(why),
            Err(other) => Failure::run(other),
        };
        if args.junit.is_none() {
            return Err(failure);
        }
        if let Err(earlier) = std::mem::replace(&mut result, Err(failure)) {
            earlier.report();
        }
    }
    result
}

fn read_case(path: &Path) -> Result<Case, Failure> {
    let bytes =
        std::fs::read(path).map_err(|why| Failure::input(format_args!("cannot read {}: {why}", path.display())))?;
    Case::from_json(&bytes).map_err(|why| Failure::input(format_args!("{}: {why}", path.display())))
}

fn campaign(args: &Args, subject: &Subject, span: Option<Duration>) -> Result<Report, conformance::Failure> {
    let (progress, start) = (Progress::new(subject.name()), Instant::now());
    let gate = span.map_or_else(|| args.gate(), |span| args.gate().duration(span));
    gate.run_with_progress(subject, |done| {
        let by_cases = args.cases().map_or(0.0, |cases| done as f64 / cases as f64);
        let by_time = span.map_or(0.0, |span| start.elapsed().div_duration_f64(span));
        let message = match args.cases() {
            Some(cases) => format!("{} of {}", grouped(done), counted(cases, "case")),
            None => counted(done, "case"),
        };
        if let Some(progress) = &progress {
            progress.show(Some(by_cases.max(by_time).min(1.0)), message);
        }
        if interrupt::requested() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    })
}

fn summary(passed: &Report, with_coverage: bool) -> String {
    let (cases, rate) = (counted(passed.cases, "case"), show_rate(passed.cases, passed.elapsed));
    let mut text = format!("{:<12} {GOOD}ok{GOOD:#}  {cases}, {rate}", passed.subject);
    let count = |name| passed.coverage.get(name);
    if count("large_cases") > 0 {
        text += &format!("; {} large", grouped(count("large_cases")));
    }
    if count("enumerated_cases") > 0 {
        let (tiny, states) = (grouped(count("enumerated_cases")), grouped(count("enumerated_states")));
        let cut = grouped(count("enumerations_cut_short"));
        text += &format!("; {tiny} enumerated ({states} states, {cut} cut short)");
    }
    for (name, count) in passed.coverage.iter().filter(|_| with_coverage) {
        text += &format!("\n  {:>15}  {}", grouped(count), name.replace('_', " "));
    }
    text + "\n"
}

fn shell_word(text: &str) -> String {
    let is_plain = text.chars().all(|it| it.is_ascii_alphanumeric() || "/.-_".contains(it));
    if is_plain { text.to_owned() } else { format!("'{}'", text.replace('\'', r"'\''")) }
}

impl Args {
    /// `None` if only time ends the campaign.
    fn cases(&self) -> Option<u64> {
        self.cases.or(match self.partitions {
            None | Some(2) if self.exhaustive => Some(Subject::EXHAUSTIVE_CASES),
            _ if self.span.is_some() => None,
            _ if self.exhaustive => Some(EXHAUSTIVE_SAMPLE),
            _ if self.command.is_some() => Some(COMMAND_CASES),
            _ => Some(KERNEL_CASES),
        })
    }

    fn gate(&self) -> Gate {
        // Another program may not expect to run twice at once.
        let cores = std::thread::available_parallelism().ok().filter(|_| self.command.is_none()).map_or(1, usize::from);
        let gate = Gate::new().cases(self.cases().unwrap_or(u64::MAX)).seed(self.seed).first(self.first);
        let gate = gate.jobs(self.threads.map_or(cores, usize::from));
        match self.timeout {
            // A command is ended at its own time-out, which must come first.
            _ if self.command.is_some() => gate.timeout(Duration::MAX),
            Some(timeout) => gate.timeout(timeout),
            None if self.exhaustive => gate.timeout(EXHAUSTIVE_TIMEOUT),
            None => gate,
        }
    }

    fn subjects(&self) -> Vec<Subject> {
        let models = self.models.map(conformance::Models::from).unwrap_or_default();
        if let Some(command) = &self.command {
            return vec![Subject::command(command, self.timeout.unwrap_or(COMMAND_TIMEOUT)).models(models)];
        }
        let adapt = |subject: Subject| {
            if self.exhaustive {
                return subject.exhaustive(self.partitions.map_or(2, usize::from));
            }
            let subject = subject.models(models);
            let subject = self.partitions.into_iter().fold(subject, |subject, count| subject.partitions(count.into()));
            match self.driver {
                None => subject,
                Some(Driver::Simulated) => subject.simulated(),
                Some(Driver::Encoded) => subject.encoded(),
                Some(Driver::Threads) => subject.threaded(),
            }
        };
        let mut subjects = self.kernel.clone();
        if subjects.is_empty() {
            subjects = Subject::all();
            subjects.retain(|subject| !self.exhaustive || PROTOCOLS.contains(&subject.name()));
        }
        subjects.into_iter().map(adapt).collect()
    }

    /// Prints a result, unless standard output is kept for the failure or the report.
    fn say(&self, text: String) -> Result<(), Failure> {
        let is_kept = self.save_failure.iter().chain(&self.junit).any(|path| super::files::is_standard(path));
        if is_kept { Ok(()) } else { report::print(text) }
    }

    /// Saves a failure if that was asked for, and says how to see it again.
    fn explain(&self, found: &Counterexample, destination: Option<Destination>) -> Failure {
        let text = match found.case.table().filter(|_| self.command.is_some()) {
            Some(table) => table.to_json(),
            None => found.to_json(),
        };
        let (file, written) = match destination {
            Some(destination) => {
                (Some(destination.path().to_owned()), destination.write(|out| out.write_all(text.as_bytes())))
            }
            None if text.len() > LONGEST_SHOWN => (
                None,
                self.say(format!("{:<12} {BAD}FAILED{BAD:#} on a case that --save-failure can write\n", found.subject)),
            ),
            None => {
                (None, self.say(format!("{:<12} {BAD}FAILED{BAD:#} on\n{}", found.subject, report::printable(text))))
            }
        };
        let file = file.filter(|file| written.is_ok() && !super::files::is_standard(file)).or(self.replay.clone());
        written.err().iter().for_each(|failure| _ = failure.report());
        Failure::run(format_args!("{found}\nreplay: {}", self.replay_command(found, file.as_deref())))
    }

    fn replay_command(&self, found: &Counterexample, file: Option<&Path>) -> String {
        let mut words = vec![match &self.command {
            Some(command) => format!("imminent conform --command {}", shell_word(command)),
            None => format!("imminent conform --kernel {}", found.subject),
        }];
        words.extend(self.timeout.map(|timeout| format!("--timeout {}s", timeout.as_secs_f64())));
        if let Some(file) = file {
            words.push(format!("--replay {}", shell_word(&file.to_string_lossy())));
        } else if let Some((seed, number)) = found.origin {
            words.push(format!("--seed {seed} --first {number} --cases 1"));
            words.extend(option("--driver", self.driver));
            words.extend(option("--models", self.models));
            words.extend(self.exhaustive.then(|| "--exhaustive".to_owned()));
            words.extend(self.partitions.map(|count| format!("--partitions {count}")));
        }
        words.join(" ")
    }
}
