//! `imminent run --mpi`.

use super::{Failure, run};

/// Runs the model on the ranks of an MPI job.
pub fn run(_: &run::Args) -> Result<(), Failure> {
    Err(Failure::input("this build has no MPI: install an MPI library, then build with `--features mpi`"))
}
