//! PHOLD, with the draws in the order that other simulators' versions use, so that event counts agree.

use super::{Hop, Law, WORK, all_to_all, events_key, lps_key};
use crate::builtin::{Builtin, FINE_TICKS, Key, Spec, SpecError, ticks};
use imminent_formalism::{Model, Rng, Time};
use serde::{Deserialize, Serialize};

pub(in crate::builtin) const PHOLD: Builtin = Builtin {
    name: "phold",
    help: "PHOLD: events hop at random times among processes linked all to all",
    keys: &[
        lps_key("1024"),
        events_key("16"),
        Key::probability("remote", "0.1", "the chance that an event moves to a random process"),
        Key::number("lookahead", "1", 0.0..=1e6, "the least delay of an event, and the delay of the links"),
        WORK,
    ],
    ticks_per_unit: FINE_TICKS,
    until: Some(500),
    build,
};

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct Classic {
    lookahead: Time,
    remote: f64,
    lps: u32,
    work: u32,
}

impl Law for Classic {
    fn lookahead(&self) -> Time {
        self.lookahead
    }

    fn work(&self, _now: Time) -> u32 {
        self.work
    }

    fn hop(&self, _now: Time, rng: &mut Rng) -> Option<Hop> {
        Hop::anywhere(self.remote, self.lps, rng)
    }

    fn rest(&self, _now: Time, rng: &mut Rng) -> Time {
        ticks(rng.fast_exponential(1.0))
    }
}

fn build(spec: &Spec) -> Result<Model, SpecError> {
    let (lookahead, remote) = (ticks(spec.settings().number("lookahead")), spec.settings().number("remote"));
    all_to_all(
        spec,
        Classic { lookahead, remote, lps: spec.settings().count("lps"), work: spec.settings().count("work") },
    )
}
