//! All the fast kernels on real threads: things that the generated suite cannot see or force.

mod allocations;
mod driver;
mod harness;
mod threads;
mod workloads;
