//! PHOLD in which some events follow their cause at once, which leaves a lookahead of one tick.

use super::{Hop, Law, WORK, all_to_all, events_key, lps_key};
use crate::builtin::{Builtin, FINE_TICKS, Key, Spec, SpecError, ticks};
use imminent_formalism::{Model, Rng, Time};
use serde::{Deserialize, Serialize};

pub(in crate::builtin) const PHOLD_PRIORITY: Builtin = Builtin {
    name: "phold-priority",
    help: "PHOLD with high-priority events, which come one tick after their cause",
    keys: &[
        lps_key("1024"),
        events_key("16"),
        Key::probability("remote", "0.1", "the chance that an event moves to a random process"),
        Key::probability("priority", "0.1", "the chance that an event has high priority"),
        WORK,
    ],
    ticks_per_unit: FINE_TICKS,
    until: Some(500),
    build,
};

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct Priority {
    remote: f64,
    priority: f64,
    lps: u32,
    work: u32,
}

impl Law for Priority {
    fn lookahead(&self) -> Time {
        Time::TICK
    }

    fn work(&self, _now: Time) -> u32 {
        self.work
    }

    fn hop(&self, _now: Time, rng: &mut Rng) -> Option<Hop> {
        Hop::anywhere(self.remote, self.lps, rng)
    }

    fn rest(&self, _now: Time, rng: &mut Rng) -> Time {
        if rng.chance(self.priority) { Time::ZERO } else { ticks(1.0 + rng.fast_exponential(1.0)) }
    }
}

fn build(spec: &Spec) -> Result<Model, SpecError> {
    let (remote, priority) = (spec.settings().number("remote"), spec.settings().number("priority"));
    all_to_all(
        spec,
        Priority { remote, priority, lps: spec.settings().count("lps"), work: spec.settings().count("work") },
    )
}
