//! The built-in rule `sir`: an epidemic among the susceptible, the infected and the recovered.
//!
//! It has the equations and the names of fields that Cadmium's example scenarios expect.

use crate::Rule;
use crate::graph::View;
use serde::{Deserialize, Serialize};

/// The people of one cell. The three shares add up to 1.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Population {
    /// How many they are.
    pub p: u32,
    /// The susceptible share.
    pub s: f64,
    /// The infected share.
    pub i: f64,
    /// The recovered share.
    pub r: f64,
}

/// How the disease behaves in one cell.
#[derive(Clone, Copy, Debug, Deserialize)]
pub struct Rates {
    /// The share of the infected that recover in a step.
    pub rec: f64,
    /// Susceptibility: the share of the exposed that fall ill.
    pub susc: f64,
    /// Virulence: how many are exposed for each infected contact.
    pub vir: f64,
}

const DELAY: f64 = 1.0;

/// The rule. A neighbour's vicinity is the share of its people that the cell meets.
pub fn rule() -> Rule<Population, Rates, f64> {
    Rule::new(step).least_delay(DELAY)
}

fn step(cell: &mut View<Population, Rates, f64>) -> (Population, f64) {
    let &Population { p, s, i, r } = cell.state();
    let rates = cell.config();
    let contacts: f64 = cell.neighbours().map(|other| other.state.i * f64::from(other.state.p) * other.vicinity).sum();
    let infected = s * rates.susc * f64::min(1.0, rates.vir * contacts / f64::from(p));
    let recovered = i * rates.rec;

    let r = to_thousandths(r + recovered);
    let i = to_thousandths(i + infected - recovered);
    (Population { p, s: 1.0 - i - r, i, r }, DELAY)
}

fn to_thousandths(share: f64) -> f64 {
    (share * 1000.0).round() / 1000.0
}
