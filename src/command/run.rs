//! `imminent run`: one model on one kernel.

use super::checkpoints::{Attempt, CheckpointOptions};
use super::experiment::{self, ExperimentOptions};
use super::files::Claims;
use super::options::{MODEL_HELP, Scenario, Tuning, kernel_name};
use super::outputs::OutputOptions;
use super::progress::{self, Progress};
use super::source::Source;
use super::stats::{self, Summary};
use super::{Failure, interrupt, mpi};
use clap::ArgGroup;
use imminent_runtime::{Cancel, Error, Kernel, Options, Run, Simulation, Stop};
use std::path::PathBuf;
use std::time::Instant;

const EXAMPLES: &str = "\
Examples:
  imminent run wildfire:size=200,fires=3 --gif fire.gif
  imminent run life.ma --until 00:00:05:000 --cells life.csv
  imminent run phold --kernel timewarp --threads 4 --stats -
  imminent run big.ma --cells big.csv --continue big.ckpt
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
    pub experiment: ExperimentOptions,
    #[command(flatten)]
    pub tuning: Tuning,
}

pub fn main(args: &mut Args) -> Result<(), Failure> {
    if args.quiet {
        progress::disable();
    }
    // A scheduler may ask for a checkpoint while the model is still loading.
    interrupt::install_for_saves();
    if args.mpi {
        return mpi::run(args);
    }
    mpi::warn_of_launcher();
    if args.experiment.are_given() {
        return experiment::main(args);
    }
    let source = args.scenario.load(&args.model)?;
    source.warn();
    let options = args.tuning.options(&args.scenario, &source)?.kernel(args.kernel);
    perform(args, &source, options)
}

/// Runs a model that has loaded, and writes all that `args` asks for.
pub fn perform(args: &Args, source: &Source, options: Options) -> Result<(), Failure> {
    // A rank holds only a part of the cells, which it checks as it starts.
    if let Some(layout) = source.layout.as_ref().filter(|_| !args.mpi) {
        layout.check_memory(args.kernel == Kernel::Reference, args.outputs.bytes_per_cell()).map_err(Failure::input)?;
    }
    let origin = args.checkpoints.origin();
    let mut claims = Claims::of(source, &args.tuning.layout);
    claims.protect(origin);
    let claimed = args.outputs.claim(source, args.mpi, &mut claims)?;
    let stats_file = claims.open("--stats", args.outputs.stats.as_deref())?;
    let saver = args.checkpoints.saver(source, &mut claims)?;
    let (mut simulation, start) = args.checkpoints.start(source, &args.scenario, options)?;

    interrupt::install();
    let mut outputs = claimed.open(&start, &mut simulation, &claims)?;
    if origin.is_some() {
        outputs.catch_up(&simulation, origin.filter(|_| args.mpi))?;
    }
    let mut attempt = Attempt { source, outputs, saver, is_quiet: args.quiet };
    attempt.prepare(&start, &mut simulation)?;

    let before = simulation.counts();
    let clock = Instant::now();
    let ended = attempt.run(&mut simulation);
    let summary = Summary::new(source, &simulation, &ended, before, clock.elapsed());
    let ended = match ended {
        Err(error @ Error::Kernel(_)) if !attempt.outputs.has_begun() => return Err(source.failure(error)),
        ended => ended,
    };

    let (mut outcomes, saver) = attempt.finish(&mut simulation, ended);
    outcomes.extend(stats_file.map(|file| stats::write(file, &summary.json())));
    // The process is about to end, and freeing a million atomics one by one would only delay that.
    std::mem::forget(simulation);
    Failure::gravest(outcomes)?;
    if !args.quiet {
        summary.print(if args.mpi { "rank" } else { "thread" });
        args.outputs.pictures.announce(source);
        if let Some(saver) = saver {
            saver.announce(!summary.is_cancelled());
        }
    }
    if summary.is_cancelled() { Err(Failure::Interrupted) } else { Ok(()) }
}

/// Runs to the end of `source`, with a progress bar, unless a signal comes first.
pub fn drive(simulation: &mut Simulation, source: &Source, run: Run<'_>) -> Result<Stop, Error> {
    let cancel = Cancel::new();
    let run = with_progress(run.cancel(&cancel), "Running", simulation, source);
    interrupt::during(move || cancel.cancel(), || simulation.run(run))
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
