//! The library and the command on the ranks of a real Open MPI job, on one machine. `.ci/mpi` runs them.

mod command;
mod failures;
#[path = "../kills/mod.rs"]
mod kills;
mod launch;
mod results;
mod talker;
