//! The conformance suite for Parallel DEVS kernels and protocols.
