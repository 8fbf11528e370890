//! Parallel DEVS and Cell-DEVS simulation.
