//! The last part of each model file: its size and initial values, as the keys ask.

use super::Spec;
use imminent_formalism::Rng;
use std::collections::BTreeMap;

/// A plane with a digit in each cell. Rows of zeros are left to `initialValue`.
pub(super) fn plane(rows: usize, columns: usize, mut digit: impl FnMut(usize, usize) -> u8) -> String {
    let mut text = format!("dim : ({rows},{columns})\n");
    for row in 0..rows {
        let digits: String = (0..columns).map(|column| char::from(b'0' + digit(row, column))).collect();
        if digits.bytes().any(|digit| digit != b'0') {
            text += &initial_row(row, &digits);
        }
    }
    text
}

fn initial_row(row: usize, digits: &str) -> String {
    format!("initialRowValue : {row:2} {digits}\n")
}

/// A square of zeros with a 1 at each row and column of `points`. It never visits the other rows.
fn ones(side: usize, points: impl Iterator<Item = (usize, usize)>) -> String {
    let mut rows = BTreeMap::new();
    for (row, column) in points {
        rows.entry(row).or_insert_with(|| "0".repeat(side)).replace_range(column..=column, "1");
    }
    let rows = rows.iter().map(|(&row, digits)| initial_row(row, digits));
    std::iter::once(format!("dim : ({side},{side})\n")).chain(rows).collect()
}

fn square(spec: &Spec, digit: impl FnMut(usize, usize) -> u8) -> String {
    plane(spec.get("size"), spec.get("size"), digit)
}

pub(super) fn seeded(spec: &Spec) -> Rng {
    Rng::new(spec.get("seed") as u64)
}

/// The first fire starts upwind. Steps of the inverse powers of the plastic number spread the others evenly.
pub(super) fn wildfire(spec: &Spec) -> String {
    let place = |start: f64, step: f64, fire| ((start + step * fire as f64).fract() * spec.get("size") as f64) as usize;
    let point = |fire| (place(0.86, 0.754_877_666_246_693, fire), place(0.12, 0.569_840_290_998_053, fire));
    ones(spec.get("size"), (0..spec.get("fires")).map(point))
}

pub(super) fn rothermel(spec: &Spec) -> String {
    let [fuel, wind, bearing] = ["fuel", "wind", "bearing"].map(|key| spec.get(key));
    format!("stateValues : {fuel} {wind} {bearing}\n{}", wildfire(spec))
}

/// The moistures are a macro and not variables, so that a cell saves what it did before there were such keys.
pub(super) fn rothermel_macros(text: &str, spec: &Spec) -> String {
    const START: &str = "#BeginMacro(moisture)";
    let [dead, live] = ["dead_moisture", "live_moisture"].map(|key| spec.get(key));
    format!("{}{START}\n{dead}, {live}\n#EndMacro\n", text.split(START).next().unwrap_or(text))
}

/// The zones keep off row 0 and column 0, where later versions of CD++ would ignore them.
pub(super) fn watershed(spec: &Spec) -> String {
    let size = spec.get("size");
    let (last, quarter) = (size - 2, size / 4);
    format!(
        "dim : ({size},{size},2)\nstateValues : {size}\n\
         zone : grass {{ (1,1,1)..({last},{quarter},1) }}\n\
         zone : stones {{ (1,{},1)..({last},{last},1) }}\n",
        size - 1 - quarter
    )
}

pub(super) fn toggle(spec: &Spec) -> String {
    ones(spec.get("size"), std::iter::empty())
}

pub(super) fn synapsin(spec: &Spec) -> String {
    let mut rng = seeded(spec);
    square(spec, |_, _| match rng.below(100) {
        0..6 => 1,
        6..18 => 3,
        _ => 0,
    })
}

pub(super) fn life(spec: &Spec) -> String {
    let mut rng = seeded(spec);
    square(spec, |_, _| rng.chance(0.35).into())
}
