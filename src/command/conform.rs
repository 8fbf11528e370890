//! `imminent conform`: the generated-model suite, on our kernels or on another simulator.

use super::files::{Claims, Destination};
use super::progress::Progress;
use super::report::{self, BAD, GOOD};
use super::units::{counted, grouped, parse_duration, show_rate};
use super::{Failure, interrupt};
use imminent_conformance::{self as conformance, Case, Counterexample, Gate, Report, Subject};
use std::io::Write;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::time::Duration;

const EXAMPLES: &str = "\
Examples:
  imminent conform --cases 100000
  imminent conform --kernel timewarp --seed 7 --coverage --save-failure case.json
  imminent conform --kernel timewarp --replay case.json
  imminent conform --command 'python3 my_simulator.py {}' --save-failure model.json";

const KERNEL_CASES: u64 = 2_000;
const COMMAND_CASES: u64 = 200;
const COMMAND_TIMEOUT: Duration = Duration::from_secs(10);

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// How many cases to generate for each kernel [default: 2000, or 200 with --command]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    cases: Option<u64>,
    /// The seed from which all cases follow
    #[arg(long, value_name = "S", default_value_t = 1)]
    seed: u64,
    /// The number of the first case
    #[arg(long, value_name = "N", default_value_t = 0)]
    first: u64,
    /// What to test: reference, sequential, pool, lbts, cmb, glm, timewarp, simulation (or auto: switching,
    /// stepping, checkpoints and changes of structure) or equivalents [default: all]
    #[arg(long, value_name = "K", value_delimiter = ',', value_parser = parse_subject)]
    kernel: Vec<Subject>,
    /// Test another simulator: a shell command that prints the trace of the table model at {}
    #[arg(long, value_name = "'PROGRAM {}'", conflicts_with_all = ["kernel", "driver", "partitions"])]
    command: Option<String>,
    /// Write the shrunk failure here: a table model with --command, and otherwise a whole case
    #[arg(long, value_name = "FILE")]
    save_failure: Option<PathBuf>,
    /// Run this saved failure or table model instead of generated cases
    #[arg(long, value_name = "FILE", conflicts_with_all = ["cases", "seed", "first", "driver", "partitions"])]
    replay: Option<PathBuf>,
    /// How long one case may take [default: 60s, or 10s with --command]
    #[arg(long, value_name = "SPAN", value_parser = parse_duration)]
    timeout: Option<Duration>,
    /// How many cases to run at a time [default: the available cores, or 1 with --command]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
    /// What carries the protocols' packets [default: a mixture]
    #[arg(long)]
    driver: Option<Driver>,
    /// Spread every case over this many partitions [default: 1 to 6]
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
    interrupt::install();
    for subject in args.subjects() {
        let outcome = match &saved {
            Some(case) => args.gate().replay(&subject, case),
            None => campaign(args, &subject),
        };
        match outcome {
            Ok(passed) => args.say(summary(&passed, args.coverage))?,
            Err(conformance::Failure::Diverged(found)) => return Err(args.explain(&found, destination)),
            Err(conformance::Failure::Stopped(_)) => return Err(Failure::Interrupted),
            Err(conformance::Failure::Unusable(why)) => return Err(Failure::input(why)),
            Err(other) => return Err(Failure::run(other)),
        }
    }
    Ok(())
}

fn read_case(path: &Path) -> Result<Case, Failure> {
    let bytes =
        std::fs::read(path).map_err(|why| Failure::input(format_args!("cannot read {}: {why}", path.display())))?;
    Case::from_json(&bytes).map_err(|why| Failure::input(format_args!("{}: {why}", path.display())))
}

fn campaign(args: &Args, subject: &Subject) -> Result<Report, conformance::Failure> {
    let (progress, cases) = (Progress::new(subject.name()), args.cases());
    args.gate().run_with_progress(subject, |done| {
        let message = format!("{} of {}", grouped(done), counted(cases, "case"));
        progress.iter().for_each(|progress| progress.show(Some(done as f64 / cases as f64), message.clone()));
        if interrupt::requested() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    })
}

fn summary(passed: &Report, with_coverage: bool) -> String {
    let (cases, rate) = (counted(passed.cases, "case"), show_rate(passed.cases, passed.elapsed));
    let mut text = format!("{:<12} {GOOD}ok{GOOD:#}  {cases}, {rate}", passed.subject);
    let count = |name| passed.coverage.get(name);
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
    fn cases(&self) -> u64 {
        self.cases.unwrap_or(if self.command.is_some() { COMMAND_CASES } else { KERNEL_CASES })
    }

    fn gate(&self) -> Gate {
        // Another program may not expect to run twice at once.
        let cores = std::thread::available_parallelism().ok().filter(|_| self.command.is_none()).map_or(1, usize::from);
        let gate = Gate::new().cases(self.cases()).seed(self.seed).first(self.first);
        let gate = gate.jobs(self.threads.map_or(cores, usize::from));
        match self.timeout {
            // A command is ended at its own time-out, which must come first.
            _ if self.command.is_some() => gate.timeout(Duration::MAX),
            Some(timeout) => gate.timeout(timeout),
            None => gate,
        }
    }

    fn subjects(&self) -> Vec<Subject> {
        if let Some(command) = &self.command {
            return vec![Subject::command(command, self.timeout.unwrap_or(COMMAND_TIMEOUT))];
        }
        let adapt = |subject: Subject| {
            let subject = self.partitions.into_iter().fold(subject, |subject, count| subject.partitions(count.into()));
            match self.driver {
                None => subject,
                Some(Driver::Simulated) => subject.simulated(),
                Some(Driver::Encoded) => subject.encoded(),
                Some(Driver::Threads) => subject.threaded(),
            }
        };
        (if self.kernel.is_empty() { Subject::all() } else { self.kernel.clone() }).into_iter().map(adapt).collect()
    }

    /// Prints a result, unless standard output is kept for the failure.
    fn say(&self, text: String) -> Result<(), Failure> {
        if self.save_failure.as_deref().is_some_and(super::files::is_standard) { Ok(()) } else { report::print(text) }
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
            let driver = self.driver.as_ref().and_then(clap::ValueEnum::to_possible_value);
            words.extend(driver.map(|driver| format!("--driver {}", driver.get_name())));
            words.extend(self.partitions.map(|count| format!("--partitions {count}")));
        }
        words.join(" ")
    }
}
