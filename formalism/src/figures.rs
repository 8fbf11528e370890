//! The named results of a run.

use crate::Time;
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use std::collections::BTreeMap;
use std::fmt;

/// Named results of a run. Each is the sum, mean, maximum or minimum of what the atomics give to it.
///
/// NaN stands for "undefined", as the mean wait of no customers is. A mean, maximum or minimum skips a NaN, and
/// is NaN itself while it has been given nothing else.
///
/// # Panics
/// One name cannot be of two kinds, such as a sum and a mean. In an atomic, that is an error with its path.
#[derive(Clone, Default)]
pub struct Figures {
    now: Time,
    figures: BTreeMap<String, Figure>,
}

/// One figure, in the form in which those of two atomics can be combined.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub enum Figure {
    Sum(f64),
    Mean { total: f64, weight: f64 },
    Max(f64),
    Min(f64),
}

impl Figure {
    /// What a user sees of it.
    pub fn value(self) -> f64 {
        match self {
            Figure::Sum(value) | Figure::Max(value) | Figure::Min(value) => value,
            Figure::Mean { total, weight } => total / weight,
        }
    }

    fn kind(self) -> &'static str {
        match self {
            Figure::Sum(_) => "sum",
            Figure::Mean { .. } => "mean",
            Figure::Max(_) => "maximum",
            Figure::Min(_) => "minimum",
        }
    }

    /// The two as one, unless their kinds differ.
    fn combined(self, other: Figure) -> Option<Figure> {
        match (self, other) {
            (Figure::Sum(first), Figure::Sum(second)) => Some(Figure::Sum(first + second)),
            (Figure::Max(first), Figure::Max(second)) => Some(Figure::Max(first.max(second))),
            (Figure::Min(first), Figure::Min(second)) => Some(Figure::Min(first.min(second))),
            (Figure::Mean { total, weight }, Figure::Mean { total: other_total, weight: other_weight }) => {
                Some(Figure::Mean { total: total + other_total, weight: weight + other_weight })
            }
            _ => None,
        }
    }
}

impl Figures {
    /// No figures yet, for a simulation that stands at `now`.
    pub fn at(now: Time) -> Figures {
        Figures { now, figures: BTreeMap::new() }
    }

    /// The time that the simulation has reached, which may be long after an atomic's last transition.
    pub fn now(&self) -> Time {
        self.now
    }

    /// Adds `value` to the figure `name`, which starts at 0.
    #[track_caller]
    pub fn add(&mut self, name: &str, value: f64) {
        self.give(name, Figure::Sum(value));
    }

    /// Makes the figure `name` the mean of the values given to it.
    #[track_caller]
    pub fn mean(&mut self, name: &str, value: f64) {
        self.weighted_mean(name, value, 1.0);
    }

    /// Like [`mean`](Self::mean), for a value that stands for `weight` observations.
    #[track_caller]
    pub fn weighted_mean(&mut self, name: &str, value: f64, weight: f64) {
        let share = if value.is_nan() || weight == 0.0 {
            Figure::Mean { total: 0.0, weight: 0.0 }
        } else {
            Figure::Mean { total: value * weight, weight }
        };
        self.give(name, share);
    }

    /// Makes the figure `name` the greatest of the values given to it.
    #[track_caller]
    pub fn max(&mut self, name: &str, value: f64) {
        self.give(name, Figure::Max(value));
    }

    /// Makes the figure `name` the least of the values given to it.
    #[track_caller]
    pub fn min(&mut self, name: &str, value: f64) {
        self.give(name, Figure::Min(value));
    }

    /// The figure `name`, if any atomic gave to it.
    pub fn get(&self, name: &str) -> Option<f64> {
        self.figures.get(name).map(|figure| figure.value())
    }

    /// The figures, by name.
    pub fn iter(&self) -> impl Iterator<Item = (&str, f64)> {
        self.parts().map(|(name, figure)| (name, figure.value()))
    }

    /// The figures with their kinds, by name.
    #[doc(hidden)]
    pub fn parts(&self) -> impl Iterator<Item = (&str, Figure)> {
        self.figures.iter().map(|(name, figure)| (name.as_str(), *figure))
    }

    /// Combines `share` into the figure `name`, or says that their kinds differ.
    #[doc(hidden)]
    pub fn combine(&mut self, name: &str, share: Figure) -> Result<(), String> {
        let Some(figure) = self.figures.get_mut(name) else {
            self.figures.insert(name.to_owned(), share);
            return Ok(());
        };
        let clash = || format!("the figure `{name}` cannot be both a {} and a {}", figure.kind(), share.kind());
        *figure = figure.combined(share).ok_or_else(clash)?;
        Ok(())
    }

    #[track_caller]
    fn give(&mut self, name: &str, share: Figure) {
        if let Err(clash) = self.combine(name, share) {
            panic!("{clash}");
        }
    }

    fn values(&self) -> Values {
        Values(self.iter().map(|(name, value)| (name.to_owned(), value)).collect())
    }
}

/// Figures are compared, printed and serialized as their names and values alone.
#[derive(Serialize, Deserialize)]
#[serde(rename = "Figures")]
struct Values(BTreeMap<String, f64>);

impl PartialEq for Figures {
    fn eq(&self, other: &Figures) -> bool {
        self.iter().eq(other.iter())
    }
}

/// A line for each figure.
impl fmt::Display for Figures {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.iter().try_for_each(|(name, value)| writeln!(f, "{name}: {value}"))
    }
}

impl fmt::Debug for Figures {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Figures").field(&self.values().0).finish()
    }
}

impl Serialize for Figures {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.values().serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Figures {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Figures, D::Error> {
        let Values(values) = Values::deserialize(deserializer)?;
        let figures = values.into_iter().map(|(name, value)| (name, Figure::Sum(value))).collect();
        Ok(Figures { now: Time::ZERO, figures })
    }
}
