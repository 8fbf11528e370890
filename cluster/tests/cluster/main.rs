//! The tests that need no MPI.

mod wire;
