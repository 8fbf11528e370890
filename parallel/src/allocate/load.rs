//! How much each atomic weighs.

use imminent_formalism::{AtomicId, Model};

/// Measured activity outweighs mere presence by this much, over the whole model.
const ACTIVITY_SHARE: f64 = 15.0;

/// A positive weight for each atomic.
pub(super) struct Load<'a> {
    activity: &'a [u64],
    scale: f64,
}

impl<'a> Load<'a> {
    pub(super) fn new(model: &Model, activity: &'a [u64]) -> Load<'a> {
        let measured = super::atomics(model).map_while(|atomic| activity.get(atomic.index()));
        let total: f64 = measured.map(|&activity| activity as f64).sum();
        Load { activity, scale: ACTIVITY_SHARE * model.atomic_count() as f64 / total.max(1.0) }
    }

    pub(super) fn is_even(&self) -> bool {
        self.activity.is_empty()
    }

    pub(super) fn of(&self, atomic: AtomicId) -> u64 {
        1 + self.activity.get(atomic.index()).map_or(0, |&activity| (activity as f64 * self.scale) as u64)
    }
}

/// Cuts a sequence into runs of about equal load, and gives each item the run in which its middle lies.
pub(super) fn runs(loads: impl Iterator<Item = u64> + Clone, count: u32) -> impl Iterator<Item = u32> {
    let runs_per_load = f64::from(count) / loads.clone().sum::<u64>().max(1) as f64;
    loads.scan(0, move |before, load| {
        let middle = *before as f64 + load as f64 / 2.0;
        *before += load;
        Some(((middle * runs_per_load) as u32).min(count - 1))
    })
}
