//! The Parallel DEVS formalism and the reference simulator of Imminent.
