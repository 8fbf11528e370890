//! `imminent run --mpi`: every rank loads the model, and rank 0 then runs the command as one process does.

use super::{Failure, report, run};

/// The variables in which Open MPI, MPICH and `srun` give a process its rank and the number of ranks.
const LAUNCHERS: [[&str; 2]; 3] = [
    ["OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"],
    ["PMI_RANK", "PMI_SIZE"],
    ["SLURM_PROCID", "SLURM_STEP_NUM_TASKS"],
];

/// Warns, on the first rank, if a launcher has started several copies of a run that has no `--mpi`.
pub fn warn_of_launcher() {
    let number = |variable: &str| std::env::var(variable).ok()?.parse::<u32>().ok();
    let place = LAUNCHERS.iter().find_map(|[rank, ranks]| Some((number(rank)?, number(ranks)?)));
    if let Some((0, ranks @ 2..)) = place {
        report::warn(format_args!("without --mpi, each of the {ranks} processes of this job runs the whole model"));
    }
}

/// Says how to get a build that has MPI.
#[cfg(not(feature = "mpi"))]
pub fn run(_: &mut run::Args) -> Result<(), Failure> {
    Err(Failure::input(
        "this build has no MPI: install an MPI library and libclang (on Debian: libopenmpi-dev openmpi-bin \
         libclang-dev), then build with `--features mpi`",
    ))
}

/// Runs the model on the ranks of an MPI job.
///
/// Only rank 0 prints or fails. `mpirun` kills a job as soon as any rank fails, which could cut it short.
#[cfg(feature = "mpi")]
pub fn run(args: &mut run::Args) -> Result<(), Failure> {
    use super::interrupt;
    use imminent_runtime::Error;

    let mut cluster = imminent_cluster::Cluster::join().map_err(Failure::run)?;
    let (is_first, ranks) = (cluster.rank() == 0, cluster.ranks());
    let threads = args.tuning.layout.threads.replace(ranks);
    let (source, options) = match load(args) {
        Ok(loaded) => loaded,
        Err(failure) if is_first => return Err(failure),
        Err(failure) => {
            cluster.give_up(failure.message().unwrap_or_default());
            return Ok(());
        }
    };
    if is_first {
        source.warn();
        if threads.is_some_and(|threads| threads != ranks) {
            report::warn("--threads is ignored: each rank is one partition, and --pool-threads gives it more threads");
        }
    } else {
        // A signal to the whole job leaves it to rank 0 to stop and save.
        interrupt::install();
    }
    let checkpoint = args.checkpoints.origin();
    match cluster.lead(&source.model, options, checkpoint, |options| run::perform(args, &source, options)) {
        Ok(outcome) => outcome.unwrap_or(Ok(())),
        Err(error @ Error::Checkpoint { .. }) => Err(args.checkpoints.refusal_of(&source, error)),
        Err(Error::Input(reason) | Error::Options(reason)) => Err(Failure::input(reason)),
        Err(error) => Err(source.failure(error)),
    }
}

#[cfg(feature = "mpi")]
fn load(args: &run::Args) -> Result<(super::source::Source, imminent_runtime::Options), Failure> {
    if args.checkpoints.origin().is_some_and(super::files::is_dash) {
        return Err(args.checkpoints.refusal("with --mpi every rank reads the checkpoint, so it must be a file"));
    }
    let source = args.scenario.load(&args.model)?;
    let options = args.tuning.options(&args.scenario, &source)?.kernel(args.kernel);
    Ok((source, options))
}
