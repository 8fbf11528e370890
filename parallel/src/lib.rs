//! The partition engine and the sequential, pool and conservative kernels of Imminent.
