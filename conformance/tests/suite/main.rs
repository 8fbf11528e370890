//! The seeded share of the conformance suite. `quick` alone takes a few seconds, and suits mutation testing.

mod campaigns;
#[cfg(unix)]
mod command;
#[cfg(debug_assertions)]
mod faults;
mod gate;
mod large;
mod laws;
mod quick;
mod snapshots;

use imminent_conformance::{Models, Subject};

const PROTOCOLS: [&str; 4] = ["lbts", "cmb", "glm", "timewarp"];

/// With small models only. The large ones have tests of their own.
fn subject(name: &str) -> Subject {
    Subject::named(name).unwrap().models(Models::Small)
}
