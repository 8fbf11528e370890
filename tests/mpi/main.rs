//! The library and the command on the ranks of a real Open MPI job, on one machine. `.ci/mpi` runs them.

mod command;
mod failures;
mod launch;
mod results;
mod talker;
