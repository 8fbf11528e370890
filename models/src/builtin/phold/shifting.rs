//! A model whose best kernel changes half way.
//!
//! There is no lookahead. At first events are free, frequent and all remote, so any synchronization costs
//! more than it gains. Then they become costly and mostly local, which is where Time Warp pays.

use super::{Hop, Law, all_to_all, events_key, lps_key};
use crate::builtin::{Builtin, FINE_TICKS, Key, Spec, SpecError, ticks};
use imminent_formalism::{Model, Rng, Time};
use serde::{Deserialize, Serialize};

pub(in crate::builtin) const SHIFTING: Builtin = Builtin {
    name: "shifting",
    help: "PHOLD that suits the sequential kernel at first, and Time Warp from half way",
    keys: &[
        lps_key("256"),
        events_key("4"),
        Key::number("at", "250", 0.0..=1e6, "the time of the change"),
        Key::probability("remote", "0.01", "the chance that an event moves, after the change"),
        Key::count("work", "2000", 0..=u32::MAX, "rounds of computation for each event after the change"),
    ],
    ticks_per_unit: FINE_TICKS,
    until: Some(500),
    build,
};

/// Early events are cheap, so it takes this many more of them to make the halves about equally long.
const EARLY_RATE: f64 = 20.0;

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct Shifting {
    at: Time,
    remote: f64,
    lps: u32,
    work: u32,
}

impl Law for Shifting {
    fn lookahead(&self) -> Time {
        Time::ZERO
    }

    fn work(&self, now: Time) -> u32 {
        if now < self.at { 0 } else { self.work }
    }

    fn hop(&self, now: Time, rng: &mut Rng) -> Option<Hop> {
        Hop::anywhere(if now < self.at { 1.0 } else { self.remote }, self.lps, rng)
    }

    fn rest(&self, now: Time, rng: &mut Rng) -> Time {
        ticks(rng.fast_exponential(1.0) * if now < self.at { 1.0 / EARLY_RATE } else { 1.0 })
    }
}

fn build(spec: &Spec) -> Result<Model, SpecError> {
    let (at, remote) = (ticks(spec.settings().number("at")), spec.settings().number("remote"));
    all_to_all(spec, Shifting { at, remote, lps: spec.settings().count("lps"), work: spec.settings().count("work") })
}
