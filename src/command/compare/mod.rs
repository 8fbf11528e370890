//! `imminent compare`: the kernels' time, memory and protocol figures side by side.
//!
//! Each kernel runs in a process of its own, so that its peak memory is its own.

mod forecast;

use crate::command::files::{Claims, Destination, is_standard};
use crate::command::options::{MODEL_HELP, Scenario, Tuning, kernel_name, thread_count};
use crate::command::report;
use crate::command::stats::Summary;
use crate::command::units::{grouped, percent, show_number, show_seconds, show_size};
use crate::command::{Failure, interrupt, run, stats, table};
use forecast::{Forecasts, parse_latency};
use imminent_formalism::Counts;
use imminent_runtime::{Kernel, Run};
use serde_json::Value;
use std::fmt::Display;
use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

const EXAMPLES: &str = "\
Examples:
  imminent compare phold:work=500 --until 100
  imminent compare wildfire:size=300 --kernel sequential,glm,timewarp --allocate rows
  imminent compare phold:lps=65536 --until 20 --forecast 4,16,64";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    #[arg(help = MODEL_HELP)]
    model: PathBuf,
    /// Compare these kernels; speed-ups are over the first [default: all but the reference]
    #[arg(short, long, value_name = "NAME,...", value_delimiter = ',', ignore_case = true, value_parser = kernel_name(|_| true))]
    kernel: Vec<Kernel>,
    /// Do not measure, but forecast the speed-up on these numbers of cores, from a simulated network
    #[arg(long, value_name = "N,...", value_delimiter = ',', value_parser = thread_count(), conflicts_with = "threads")]
    forecast: Vec<usize>,
    /// The time that a packet takes in the forecast
    #[arg(long, value_name = "MICROSECONDS", default_value = "0.5", value_parser = parse_latency, requires = "forecast")]
    latency: Duration,
    /// Write every kernel's figures as JSON, under its name
    #[arg(long, value_name = "FILE")]
    stats: Option<PathBuf>,
    #[command(flatten)]
    scenario: Scenario,
    #[command(flatten)]
    tuning: Tuning,
}

/// Set in each child, to the kernel that it measures.
const CHILD: &str = "IMMINENT_COMPARE_CHILD";

pub fn main(args: &Args) -> Result<(), Failure> {
    if let Some(kernel) = std::env::var(CHILD).ok().and_then(|name| name.parse().ok()) {
        interrupt::end_with_parent();
        return report::print(measure(args, kernel)?);
    }
    let source = args.scenario.load(&args.model)?;
    source.warn();
    // Bad settings are refused once, here.
    let options = args.tuning.options(&args.scenario, &source)?;
    let mut claims = Claims::of(&source, &args.tuning.layout);
    let file = claims.open("--stats", args.stats.as_deref())?;
    let heading = source.heading();
    if !args.forecast.is_empty() {
        let kernels = forecast::kernels(&args.kernel)?;
        let forecasts = Forecasts::make(&source, &options, &kernels, &args.forecast, args.latency)?;
        return present(args, file, &forecasts.json(), format_args!("{heading}\n\n{forecasts}"));
    }
    drop(source);

    let all: Vec<Kernel> = Kernel::all().into_iter().filter(|&kernel| kernel != Kernel::Reference).collect();
    let kernels = if args.kernel.is_empty() { &all } else { &args.kernel };
    let runs = kernels.iter().map(|&kernel| Ok((kernel, in_child(kernel)?))).collect::<Result<Vec<_>, Failure>>()?;
    let json = runs.iter().map(|(kernel, figures)| (kernel.name(), figures.clone())).collect();
    present(args, file, &json, format_args!("{heading}\n\n{}", table::with_header(&rows(&runs))))
}

/// Writes `json` to the file of `--stats`, and prints `text` unless that file is standard output.
fn present(args: &Args, file: Option<Destination>, json: &Value, text: impl Display) -> Result<(), Failure> {
    if let Some(file) = file {
        stats::write(file, json)?;
    }
    if args.stats.as_deref().is_some_and(is_standard) {
        return Ok(());
    }
    report::print(text)
}

/// The figures of a run in this process.
fn measure(args: &Args, kernel: Kernel) -> Result<Value, Failure> {
    let source = args.scenario.load(&args.model)?;
    let mut simulation = source.start(args.tuning.options(&args.scenario, &source)?.kernel(kernel))?;
    let start = Instant::now();
    let ended = simulation.run(run::with_progress(Run::new(), kernel.name(), &simulation, &source));
    let stop = ended.map_err(|error| source.failure(error))?;
    Ok(Summary::new(&source, &simulation, &Ok(stop), Counts::default(), start.elapsed()).json())
}

fn in_child(kernel: Kernel) -> Result<Value, Failure> {
    let failed = |why: &dyn Display| Failure::run(format_args!("cannot measure {}: {why}", kernel.name()));
    let mut child = Command::new(std::env::current_exe().map_err(|error| failed(&error))?);
    child.args(std::env::args_os().skip(1)).env(CHILD, kernel.name()).stderr(Stdio::inherit());
    let mut child = child.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().map_err(|error| failed(&error))?;
    // The child lives only as long as this end of the pipe.
    let _lifeline = child.stdin.take();
    let output = child.wait_with_output().map_err(|error| failed(&error))?;
    match output.status.code() {
        Some(0) => serde_json::from_slice(&output.stdout).map_err(|error| failed(&error)),
        Some(status @ (1 | 2)) => Err(Failure::Reported(status as u8)),
        _ => Err(failed(&output.status)),
    }
}

/// A row for each figure, and a column for each kernel.
fn rows(runs: &[(Kernel, Value)]) -> Vec<Vec<String>> {
    let mut rows =
        vec![std::iter::once("kernel").chain(runs.iter().map(|(kernel, _)| kernel.name())).map(String::from).collect()];
    let mut row = |label: &str, cell: &dyn Fn(&Value) -> Option<String>| {
        let cells = runs.iter().map(|(_, figures)| cell(figures).unwrap_or_else(|| "-".to_owned()));
        rows.push(std::iter::once(label.to_owned()).chain(cells).collect());
    };
    let count = |key| move |figures: &Value| figures[key].as_u64().map(grouped);
    let seconds = |key| move |figures: &Value| figures[key].as_f64().map(show_seconds);
    let size = |key| move |figures: &Value| figures[key].as_u64().map(show_size);
    let share = |key| move |figures: &Value| figures[key].as_f64().map(percent);
    let plain = |key| move |figures: &Value| figures[key].as_f64().map(|number| show_number(number, 3));
    let baseline = runs.first().and_then(|(_, figures)| figures["run_seconds"].as_f64());

    row("threads", &count("threads"));
    row("setup time", &seconds("setup_seconds"));
    row("run time", &seconds("run_seconds"));
    row("speed-up", &|figures| Some(format!("{:.2}x", baseline? / figures["run_seconds"].as_f64()?.max(1e-9))));
    row("peak memory", &size("peak_memory_bytes"));
    row("transitions", &count("transitions"));
    row("level of activity", &share("activity_level"));
    row("level of coupling", &share("coupling_level"));
    row("local messages", &count("local_messages"));
    row("remote messages", &count("remote_messages"));
    row("null messages", &count("null_messages"));
    row("null message ratio", &plain("null_message_ratio"));
    row("blocked time", &seconds("blocked_seconds"));
    row("rollbacks", &count("rollbacks"));
    row("anti-messages", &count("anti_messages"));
    row("efficiency", &share("efficiency"));
    row("GVT rounds", &count("gvt_rounds"));
    row("declared lookahead", &plain("declared_lookahead"));
    row("observed lookahead", &plain("observed_lookahead"));
    row("busiest partition", &|figures| busiest_share(figures).map(percent));
    row("switches", &count("switches"));
    rows
}

/// The greatest share of the transitions that one partition ran.
fn busiest_share(figures: &Value) -> Option<f64> {
    let loads =
        || figures["partitions"].as_array().into_iter().flatten().filter_map(|part| part["transitions"].as_f64());
    loads().reduce(f64::max).filter(|&most| most > 0.0).map(|most| most / loads().sum::<f64>())
}
