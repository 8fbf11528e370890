//! `imminent run`: one model on one kernel.

use super::checkpoints::CheckpointOptions;
use super::files::Claims;
use super::options::{MODEL_HELP, Scenario, Tuning, kernel_name};
use super::outputs::OutputOptions;
use super::progress::{self, Progress};
use super::source::Source;
use super::stats::{self, Summary};
use super::{Failure, interrupt, mpi, replicate};
use clap::ArgGroup;
use imminent_runtime::{Cancel, Error, Kernel, Options, Run, Simulation, Stop};
use std::path::PathBuf;
use std::time::Instant;

const EXAMPLES: &str = "\
Examples:
  imminent run wildfire:size=200,fires=3 --gif fire.gif
  imminent run life.ma --until 00:00:05:000 --cells life.csv
  imminent run phold --kernel timewarp --threads 4 --stats -
  imminent run big.ma --save big.ckpt --checkpoint-every 10m
  imminent run big.ma --resume big.ckpt --png end.png";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
#[command(groups = [ArgGroup::new("picture").multiple(true), ArgGroup::new("single").multiple(true)])]
pub struct Args {
    #[arg(help = MODEL_HELP)]
    pub model: PathBuf,
    /// Use this kernel; all give the same results
    #[arg(short, long, value_name = "NAME", default_value = "auto", ignore_case = true, value_parser = kernel_name(|_| true))]
    pub kernel: Kernel,
    /// Run N seeds, and estimate the mean of each of the model's figures
    #[arg(long, value_name = "N", conflicts_with = "single", value_parser = clap::value_parser!(u32).range(1..))]
    pub replications: Option<u32>,
    /// Run on the ranks of an MPI job, under mpirun
    #[arg(long, group = "single")]
    pub mpi: bool,
    /// Show no summary and no progress bar
    #[arg(short, long)]
    pub quiet: bool,
    #[command(flatten)]
    pub scenario: Scenario,
    #[command(flatten)]
    pub outputs: OutputOptions,
    #[command(flatten)]
    pub checkpoints: CheckpointOptions,
    #[command(flatten)]
    pub tuning: Tuning,
}

pub fn main(args: &mut Args) -> Result<(), Failure> {
    if args.quiet {
        progress::disable();
    }
    if args.mpi {
        return mpi::run(args);
    }
    let source = args.scenario.load(&args.model)?;
    source.warn();
    let options = args.tuning.options(&args.scenario, &source)?.kernel(args.kernel);
    match args.replications {
        Some(count) => replicate::main(args, &source, options, count.into()),
        None => perform(args, &source, options),
    }
}

/// Runs a model that has loaded, and writes all that `args` asks for.
pub fn perform(args: &Args, source: &Source, options: Options) -> Result<(), Failure> {
    let mut claims = Claims::of(source, &args.tuning.layout);
    claims.protect(&args.checkpoints.resume);
    let claimed = args.outputs.claim(source, &mut claims)?;
    let stats_file = claims.open("--stats", args.outputs.stats.as_deref())?;
    let saver = args.checkpoints.saver(source, &mut claims)?;
    let mut simulation = args.checkpoints.start(source, &args.scenario, options)?;

    interrupt::install();
    let mut outputs = claimed.begin(source)?;
    if let Some(checkpoint) = &args.checkpoints.resume {
        outputs.catch_up(&simulation, args.mpi.then_some(checkpoint))?;
    }
    let (before, start) = (simulation.counts(), Instant::now());
    let run = saver.iter().fold(Run::new().observe(&mut outputs), |run, saver| saver.periodically(run));
    let ended = drive(&mut simulation, source, run);
    let summary = Summary::new(source, &simulation, &ended, before, start.elapsed());

    let mut outcomes = vec![saver.iter().filter(|_| ended.is_ok()).try_for_each(|saver| saver.save(&mut simulation))];
    outcomes.extend(outputs.finish());
    outcomes.extend(stats_file.map(|file| stats::write(file, &summary.json())));
    outcomes.push(match ended {
        // The outputs have the same error, with the file's name.
        Ok(_) | Err(Error::Observer(_)) => Ok(()),
        Err(error) => Err(source.failure(error)),
    });
    // The process is about to end, and freeing a million atomics one by one would only delay that.
    std::mem::forget(simulation);
    Failure::gravest(outcomes)?;
    if !args.quiet {
        summary.print(if args.mpi { "rank" } else { "thread" });
        saver.iter().for_each(|saver| saver.announce());
    }
    if summary.is_cancelled() { Err(Failure::Interrupted) } else { Ok(()) }
}

/// Runs to the end of `source`, with a progress bar, unless Ctrl-C comes first.
pub fn drive(simulation: &mut Simulation, source: &Source, run: Run<'_>) -> Result<Stop, Error> {
    let cancel = Cancel::new();
    interrupt::on_request({
        let cancel = cancel.clone();
        move || cancel.cancel()
    });
    simulation.run(with_progress(run.cancel(&cancel), "Running", simulation, source))
}

/// Makes a run end where `source` does, and show how far it has come.
pub fn with_progress<'a>(run: Run<'a>, label: &str, simulation: &Simulation, source: &Source) -> Run<'a> {
    let (unit, span, before) = (source.unit, [simulation.now(), source.until], simulation.counts().total());
    Progress::new(label).into_iter().fold(run.until(source.until), |run, progress| {
        run.every_wall(progress::PERIOD, move |simulation| {
            progress.simulated(unit, span, simulation.now(), Some(simulation.counts().total() - before));
            Ok(())
        })
    })
}
