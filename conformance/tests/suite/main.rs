//! The seeded share of the conformance suite. `quick` alone takes a few seconds, and suits mutation testing.

mod campaigns;
#[cfg(unix)]
mod command;
#[cfg(debug_assertions)]
mod faults;
mod gate;
mod laws;
mod quick;
mod snapshots;

use imminent_conformance::Subject;

const PROTOCOLS: [&str; 4] = ["lbts", "cmb", "glm", "timewarp"];

fn subject(name: &str) -> Subject {
    Subject::named(name).unwrap()
}
