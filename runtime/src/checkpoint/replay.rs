//! The model that a checkpoint's changes of structure lead to, with its living atomics ready to be restored.
//!
//! Atomics and link rules are made by the model's own code, which no file can hold, so each change edits the tables
//! again. Nothing else of the past is repeated: no route is worked out, and no atomic that has gone is started.

use crate::Error;
use imminent_formalism::executor::Change;
use imminent_formalism::kernel::Snapshot;
use imminent_formalism::{AtomicId, Model, Time};

pub(super) fn replay(
    initial: &Model,
    changes: &[Change],
    seed: u64,
    keep: &dyn Fn(AtomicId) -> bool,
) -> Result<(Model, Snapshot), Error> {
    let mut model = initial.clone();
    // The first position that was given out at each time.
    let mut cohorts = vec![(0, Time::ZERO)];
    for instant in changes.chunk_by(|a, b| a.time == b.time) {
        if model.is_mostly_removed() {
            model.compact();
        }
        cohorts.push((model.position_limit(), instant[0].time));
        for &Change { time, requester, ref value } in instant {
            if let Err(cause) = model.change(value, time, requester, |_| Ok(())) {
                return Err(Error::Change { time, requester: requester.map(|atomic| model.path(atomic)), cause });
            }
        }
    }
    model.compact();

    let mut rest = Snapshot { seed, ..Snapshot::default() };
    for (id, family) in model.families() {
        let cohort = cohorts.partition_point(|&(first, _)| first <= family.first.index()) - 1;
        rest.start_family(&model, id, cohorts[cohort].1, keep)?;
    }
    Ok((model, rest))
}
