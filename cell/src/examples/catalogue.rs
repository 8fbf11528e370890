//! The examples, their keys and their stop times.

use super::{Example, Key, scenario, ship};
use crate::MILLISECOND;
use imminent_formalism::Time;

macro_rules! text_of {
    ($name:literal) => {
        include_str!(concat!("../../examples-ma/", $name))
    };
}

/// The most cells along a side, if the model's text spells out every cell.
const SIDE: u32 = 4096;
/// The same for a space that starts nearly uniform: a billion cells.
const SPARSE_SIDE: u32 = 1 << 15;

const fn sparse_size(default: &'static str) -> Key {
    Key::count("size", default, 2..=SPARSE_SIDE, "cells along each side")
}

const fn size(default: &'static str, least: u32) -> Key {
    Key::count("size", default, least..=SIDE, "cells along each side")
}

const FIRES: Key = Key::count("fires", "4", 1..=100_000, "points of ignition");
const SEED: Key = Key::count("seed", "1", 0..=u32::MAX, "chooses the initial values");

fn milliseconds(count: usize) -> Time {
    Time::new(count as u64 * MILLISECOND.ticks())
}

const MINUTE: usize = 60_000;

pub(super) static EXAMPLES: [Example; 7] = [
    Example {
        name: "wildfire",
        help: "a forest fire in a south-west wind, with a fixed rate of spread in each direction",
        keys: &[sparse_size("64"), FIRES],
        model: text_of!("wildfire.ma"),
        macros: Some(|_| text_of!("wildfire.inc").to_owned()),
        palette: text_of!("wildfire.pal"),
        scenario: scenario::wildfire,
        // No crossing of a cell takes longer, so all has burnt by then.
        until: |spec| milliseconds(spec.get("size") * 22 * MINUTE),
    },
    Example {
        name: "rothermel",
        help: "a forest fire whose rates the rule function fsr computes from fuel, wind and moisture",
        keys: &[
            sparse_size("60"),
            FIRES,
            Key::count("fuel", "9", 1..=13, "the standard fuel model"),
            Key::count("wind", "440", 0..=4400, "the wind at the flames, in feet a minute"),
            Key::count("bearing", "225", 0..=360, "where the wind comes from, in degrees"),
            Key::count("dead_moisture", "1", 0..=100, "the water in dead fuel, as a percentage of its dry weight"),
            Key::count("live_moisture", "100", 0..=500, "the same for live fuel"),
        ],
        model: text_of!("rothermel.ma"),
        macros: Some(|spec| scenario::rothermel_macros(text_of!("rothermel.inc"), spec)),
        palette: text_of!("rothermel.pal"),
        scenario: scenario::rothermel,
        until: |spec| milliseconds(spec.get("size") * 80 * MINUTE),
    },
    Example {
        name: "watershed",
        help: "rain that runs off a valley with zones of grass and stone",
        keys: &[Key::count("size", "50", 8..=2048, "cells along each side")],
        model: text_of!("watershed.ma"),
        macros: Some(|_| text_of!("watershed.inc").to_owned()),
        palette: text_of!("watershed.pal"),
        scenario: scenario::watershed,
        until: |_| milliseconds(30 * MINUTE),
    },
    Example {
        name: "toggle",
        help: "every cell flips each millisecond: much talk and little work",
        keys: &[sparse_size("100")],
        model: text_of!("toggle.ma"),
        macros: None,
        palette: text_of!("toggle.pal"),
        scenario: scenario::toggle,
        until: |_| milliseconds(100),
    },
    Example {
        name: "ship",
        help: "passengers who leave a ship by the nearest exit",
        keys: &[
            Key::count("size", "72", 24..=SIDE, "cells along the deck, which is a third as wide"),
            Key::count("crowd", "30", 0..=100, "the percentage of the floor that people fill"),
            SEED,
        ],
        model: text_of!("ship.ma"),
        macros: Some(|_| text_of!("ship.inc").to_owned()),
        palette: text_of!("ship.pal"),
        scenario: ship::scenario,
        until: |spec| milliseconds(spec.get("size") * MINUTE),
    },
    Example {
        name: "synapsin",
        help: "synapsins that wander, bind to vesicles and let go, in a nerve terminal",
        keys: &[size("40", 5), SEED],
        model: text_of!("synapsin.ma"),
        macros: Some(|_| text_of!("synapsin.inc").to_owned()),
        palette: text_of!("synapsin.pal"),
        scenario: scenario::synapsin,
        until: |_| milliseconds(20_000),
    },
    Example {
        name: "life",
        help: "Conway's Game of Life on a torus",
        keys: &[size("64", 3), SEED],
        model: text_of!("life.ma"),
        macros: None,
        palette: text_of!("life.pal"),
        scenario: scenario::life,
        until: |_| milliseconds(20_000),
    },
];
