//! Distributions that are given by data.

use crate::Shared;
use imminent_formalism::Rng;
use imminent_runtime::Error;
use serde::{Deserialize, Serialize};

/// Draws one of a list of values. The list is [`Shared`], so a long one costs nothing to clone, trace or save.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(bound(serialize = "", deserialize = "T: Send + Sync"))]
pub struct Empirical<T: 'static> {
    /// Each value, with the sum of the weights up to and including its own. No weight is 0.
    table: Shared<Vec<(T, f64)>>,
}

impl<T: Serialize + Send + Sync> Empirical<T> {
    /// Each of the observed `values` is equally likely. There must be one.
    pub fn new(values: impl IntoIterator<Item = T>) -> Result<Self, Error> {
        Empirical::weighted(values.into_iter().map(|value| (value, 1.0)))
    }

    /// Each value is drawn in proportion to its weight. No weight may be negative, and one must be positive.
    pub fn weighted(values: impl IntoIterator<Item = (T, f64)>) -> Result<Self, Error> {
        let mut table = Vec::new();
        let mut total = 0.0;
        for (index, (value, weight)) in values.into_iter().enumerate() {
            total += weight;
            if weight < 0.0 || !total.is_finite() {
                return Err(Error::Input(format!("value {index} of an empirical distribution has weight {weight}")));
            }
            if weight > 0.0 {
                table.push((value, total));
            }
        }
        if table.is_empty() {
            return Err(Error::Input("an empirical distribution needs a value with a positive weight".to_owned()));
        }
        Ok(Empirical { table: Shared::new(table) })
    }
}

impl<T> Empirical<T> {
    /// One of the values.
    pub fn draw(&self, rng: &mut Rng) -> &T {
        let last = self.table.len() - 1;
        let point = rng.unit() * self.table[last].1;
        let index = self.table[..last].partition_point(|(_, total)| *total <= point);
        &self.table[index].0
    }

    /// The values that can be drawn.
    pub fn values(&self) -> impl Iterator<Item = &T> {
        self.table.iter().map(|(value, _)| value)
    }
}
