//! The MPI driver of Imminent.
