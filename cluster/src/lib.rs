//! The MPI driver of Imminent.

pub mod wire;
