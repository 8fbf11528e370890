//! The MPI driver of Imminent: the protocols of the threaded kernels, unchanged, with one partition on
//! each rank. It is behind the feature `mpi`; the [`wire`] encoding builds without it.

#[cfg(feature = "mpi")]
mod driver;
pub mod wire;

#[cfg(feature = "mpi")]
pub use driver::Cluster;
