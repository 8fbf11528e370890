//! The built-in models, named as `name:key=value,...`. `docs/models.md` describes each.
//!
//! ```
//! use imminent_models::builtin::Spec;
//!
//! let spec: Spec = "phold:lps=64,remote=0.5".parse()?;
//! assert_eq!(spec.build()?.atomic_count(), 64);
//! assert_eq!(spec.to_string(), "phold:lps=64,events=16,remote=0.5,lookahead=1,work=0");
//! # Ok::<(), imminent_models::builtin::SpecError>(())
//! ```

mod devstone;
mod interconnect;
mod phold;
mod queue;
mod reactions;
mod spec;

use imminent_formalism::{Model, Time};
pub use imminent_text::keys::Key;
pub use spec::{Spec, SpecError};

/// An entry of the catalogue.
#[derive(Debug)]
pub struct Builtin {
    name: &'static str,
    help: &'static str,
    keys: &'static [Key],
    ticks_per_unit: u64,
    /// In units; `None` for a model that ends by itself.
    until: Option<u64>,
    build: fn(&Spec) -> Result<Model, SpecError>,
}

static CATALOGUE: [Builtin; 8] = [
    devstone::DEVSTONE,
    phold::classic::PHOLD,
    phold::priority::PHOLD_PRIORITY,
    phold::tree::PHOLD_TREE,
    phold::shifting::SHIFTING,
    queue::QUEUE,
    interconnect::INTERCONNECT,
    reactions::REACTIONS,
];

impl Builtin {
    /// Every built-in model.
    pub fn all() -> &'static [Builtin] {
        &CATALOGUE
    }

    /// The model of this name, in any letter case.
    pub fn find(name: &str) -> Option<&'static Builtin> {
        Builtin::all().iter().find(|builtin| builtin.name.eq_ignore_ascii_case(name))
    }

    /// What comes before the `:`.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// One line about the model.
    pub fn help(&self) -> &'static str {
        self.help
    }

    /// What can be set.
    pub fn keys(&self) -> &'static [Key] {
        self.keys
    }

    /// The ticks in one unit of the model's time.
    pub fn ticks_per_unit(&self) -> u64 {
        self.ticks_per_unit
    }

    /// Where a run ends unless told otherwise, in ticks; infinity for a model that ends by itself.
    pub fn default_until(&self) -> Time {
        self.until.map_or(Time::INFINITY, |units| Time::new(units * self.ticks_per_unit))
    }
}

/// The ticks in a unit of the models whose time is continuous.
const FINE_TICKS: u64 = 1_000_000_000;

/// The nearest tick to a span in units of [`FINE_TICKS`].
#[inline]
fn ticks(units: f64) -> Time {
    Time::new((units * FINE_TICKS as f64 + 0.5) as u64)
}

/// Stands for a model's own computation. Each round needs the one before, and callers keep the result
/// in their state, so no compiler can shorten it.
#[inline]
fn spend(value: u64, rounds: u32) -> u64 {
    (0..rounds).fold(value, |value, _| (value ^ (value >> 31)).wrapping_mul(0x9E37_79B9_7F4A_7C15).wrapping_add(1))
}
