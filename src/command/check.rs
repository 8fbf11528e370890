//! `imminent check`: every kernel against the reference.

use super::Failure;
use super::options::{MODEL_HELP, Scenario, Tuning, kernel_name};
use super::progress::Progress;
use super::report::{self, BAD, BOLD, GOOD};
use super::source::{Source, inject};
use super::units::{grouped, show_seconds};
use imminent_runtime::{Check, Divergence, Kernel, Report, Row, Simulation};
use std::path::PathBuf;

const EXAMPLES: &str = "\
Examples:
  imminent check
  imminent check life.ma --until 00:00:02:000 --threads 7 --allocate round-robin
  imminent check phold --against sequential --kernel glm,timewarp";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    #[arg(help = MODEL_HELP, default_value = "wildfire")]
    model: PathBuf,
    /// Take this kernel as right; sequential serves models that are too large for the reference
    #[arg(long, value_name = "NAME", default_value = "reference", ignore_case = true)]
    #[arg(value_parser = kernel_name(|kernel| matches!(kernel, Kernel::Reference | Kernel::Sequential)))]
    against: Kernel,
    /// Check only these kernels
    #[arg(short, long, value_name = "NAME,...", value_delimiter = ',', ignore_case = true, value_parser = kernel_name(|_| true))]
    kernel: Vec<Kernel>,
    #[command(flatten)]
    scenario: Scenario,
    #[command(flatten)]
    tuning: Tuning,
}

pub fn main(args: &Args) -> Result<(), Failure> {
    let source = args.scenario.load(&args.model)?;
    source.warn();
    let mut check = Check::new(&source.model).until(source.until).against(args.against);
    if !args.kernel.is_empty() {
        check = check.kernels(args.kernel.iter().copied());
    }
    let check = check.options(args.tuning.options(&args.scenario, &source)?);
    let header = columns(["kernel", "verdict", "transitions", "time", "speed-up", "threads"].map(String::from));
    report::print(format_args!("{}\n\n{BOLD}{header}{BOLD:#}\n", source.heading()))?;
    let mut printed = Ok(());
    let result = run(check, &source, |line| printed = printed.clone().and_then(|()| report::print(line)))?;
    let explained = report::print(divergences(&result));
    // A divergence counts even if nobody reads the table.
    Failure::gravest([printed.and(explained), verdict(result, &source)])
}

/// Runs the check, and hands `print` each row as soon as it is known.
fn run(check: Check<'_>, source: &Source, mut print: impl FnMut(String)) -> Result<Report, Failure> {
    let progress = Progress::new("Checking");
    let endless = if source.until.is_finite() { "" } else { ", until nothing is left to do (there is no --until)" };
    let check = check.prepare(|simulation: &mut Simulation| {
        progress.iter().for_each(|bar| bar.spin(format!("{}{endless}", simulation.statistics().kernel)));
        inject(simulation, &source.inputs)
    });
    let mut is_baseline = true;
    check.run_with(|row| print(line(row, std::mem::take(&mut is_baseline)))).map_err(|error| source.failure(error))
}

fn columns([kernel, verdict, transitions, time, speed_up, threads]: [String; 6]) -> String {
    format!("{kernel:10}  {verdict:8}  {transitions:>13}  {time:>9}  {speed_up:>9}  {threads:>7}")
}

fn line(row: &Row, is_baseline: bool) -> String {
    let verdict = match row.divergence {
        _ if is_baseline => "baseline".to_owned(),
        Some(_) => format!("{BAD}DIFFERS {BAD:#}"),
        None => format!("{GOOD}same    {GOOD:#}"),
    };
    let (time, speed_up) = (show_seconds(row.seconds), format!("{:.2}x", row.speed_up));
    columns([row.kernel.to_string(), verdict, grouped(row.transitions), time, speed_up, row.threads.to_string()]) + "\n"
}

fn difference(baseline: Kernel, kernel: Kernel, expected: &str, found: &str) -> String {
    report::printable(format_args!(
        "\n{kernel} first differs here:\n  {baseline:10}  {expected}\n  {kernel:10}  {found}\n"
    ))
}

fn divergences(result: &Report) -> String {
    if result.passed() {
        let baseline = result.baseline.kernel;
        return format!("\nEvery kernel gives the same events, counts and ending as {baseline}.\n");
    }
    let explain = |row: &Row| {
        let Divergence { expected, found, .. } = row.divergence.as_ref()?;
        Some(difference(result.baseline.kernel, row.kernel, expected, found))
    };
    result.rows.iter().filter_map(explain).collect()
}

fn verdict(result: Report, source: &Source) -> Result<(), Failure> {
    let differing = result.rows.iter().filter(|row| row.divergence.is_some()).map(|row| row.kernel.name());
    match (differing.collect::<Vec<_>>().join(", "), result.failure) {
        (names, _) if !names.is_empty() => {
            Err(Failure::run(format_args!("not the same as {}: {names}", result.baseline.kernel)))
        }
        (_, failure) => failure.map_or(Ok(()), |error| Err(source.failure(error.into()))),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use imminent_formalism::Time;

    #[test]
    fn a_divergence_is_shown_from_both_sides_and_fails_the_check() {
        let source = Source::load("tests/command/table.json".as_ref(), Default::default()).unwrap();
        // No kernel is wrong, so one is given an input that the others do not get.
        let check = Check::new(&source.model).until(source.until).kernels([Kernel::Pool, Kernel::Glm]);
        let check = check.prepare(|simulation| match simulation.statistics().chosen_kernel {
            Kernel::Glm => simulation.inject_any(source.inputs[0].port, Time::new(6), source.inputs[0].value.clone()),
            _ => Ok(()),
        });
        let result = check.run().unwrap();
        assert!(line(&result.rows[0], false).contains("same") && line(&result.rows[1], false).contains("DIFFERS"));
        let text = divergences(&result);
        let sides = [
            "glm first differs here:\n  reference   time 7, microstep 0: top.b",
            "\n  glm         time 6, microstep 0: top.a",
        ];
        assert!(sides.iter().all(|side| text.contains(side)), "{text}");
        assert!(
            matches!(verdict(result, &source), Err(Failure::Run(text)) if text == "not the same as reference: glm")
        );
    }
}
