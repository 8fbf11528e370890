//! Fetches the atomics of the next steps into the cache, many at a time.
//!
//! A lone step reads a node of the calendar, a record, a state and the state's heap, and each tells where the next
//! is. In a large model those are four cache misses in a row. Doing each of the four for many steps at once lets the
//! misses overlap. No result depends on it.

use super::General;
use super::schedule::Due;
use imminent_formalism::executor::prefetch;
use imminent_formalism::kernel::catch_panic;

/// About how many steps are fetched at once. Their memory must stay in the nearest cache until they run.
const STEPS: usize = 32;

impl General {
    #[inline(never)]
    pub(super) fn fetch_ahead(&mut self) {
        let General { schedule, population, router, step, .. } = self;
        let coming = &mut step.coming;
        schedule.foresee(STEPS, coming);
        self.paths.fetches_ahead += u64::from(!coming.is_empty());
        for &item in coming.iter() {
            match Due::of(item) {
                Due::Atomic(local) => prefetch(&population.records[local as usize]),
                Due::Mail(id) => schedule.mail().prefetch(id),
            }
        }
        // From here on the list holds local indices.
        coming.retain_mut(|item| {
            let Due::Mail(id) = Due::of(*item) else { return true };
            let Some(envelope) = schedule.mail().get(id) else { return false };
            *item = router.expect_local(envelope.to);
            prefetch(&population.records[*item as usize]);
            true
        });
        for &local in coming.iter() {
            prefetch(&population.ids[local as usize]);
        }
        let records = || coming.iter().map(|&local| &population.records[local as usize]);
        for record in records() {
            population.banks[record.bank as usize].prefetch(record.slot);
        }
        // The reference does not ask at this point, so a panic here is no error.
        _ = catch_panic(|| records().for_each(|record| population.banks[record.bank as usize].touch(record.slot)));
    }
}
