//! `imminent run --mpi`: every rank loads the model, and rank 0 then runs the command as one process does.

use super::{Failure, run};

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
    use super::{interrupt, report};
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
    let checkpoint = args.checkpoints.resume.as_deref();
    match cluster.lead(&source.model, options, checkpoint, |options| run::perform(args, &source, options)) {
        Ok(outcome) => outcome.unwrap_or(Ok(())),
        Err(error @ Error::Checkpoint { .. }) => Err(Failure::input(format_args!("--resume: {error}"))),
        Err(Error::Input(reason) | Error::Options(reason)) => Err(Failure::input(reason)),
        Err(error) => Err(source.failure(error)),
    }
}

#[cfg(feature = "mpi")]
fn load(args: &run::Args) -> Result<(super::source::Source, imminent_runtime::Options), Failure> {
    if args.checkpoints.resume.as_deref().is_some_and(super::files::is_standard) {
        return Err(Failure::input("--resume: with --mpi every rank reads the checkpoint, so it must be a file"));
    }
    let source = args.scenario.load(&args.model)?;
    let options = args.tuning.options(&args.scenario, &source)?.kernel(args.kernel);
    Ok((source, options))
}
