//! The memory limit: a kernel holds no more than the limit, and what one batch can add.
//!
//! Every case has the kernel's own accounts checked. Where the model is weighed, the suite also counts for itself,
//! which catches a protocol that keeps no accounts.

use super::{Divergence, Trial};
use crate::Coverage;
use crate::case::parcel::Parcel;
use crate::case::{Case, Specimen};
use imminent_formalism::{Interest, Time};
use imminent_models::table::{Body, Component};
use imminent_parallel::{Plan, Statistics};

/// More than an event, an envelope or a saved state takes, besides what the model puts on the heap.
const ITEM_BYTES: usize = 256;
/// More than the view and the queue of a generated cell take, and more messages than it sends in a step.
const CELL_BYTES: usize = 4 << 10;
const CELL_MESSAGES: usize = 16;
/// A kernel may hold the states and messages of this many steps besides a batch: its present ones, those that it
/// is about to free, and spares.
const SPARE_STEPS: usize = 8;

/// Bounds on the bytes of one state or message, and on the messages of one atomic in one step.
fn extent(model: &Specimen) -> (usize, usize) {
    match model {
        Specimen::Table(table) => (ITEM_BYTES, most_emissions(&table.root)),
        Specimen::Probes(probes) => {
            let parcel = probes.parcel_tail.map_or(0, |words| size_of::<Parcel>() + words as usize * size_of::<u64>());
            let emissions = probes.families.iter().map(|family| family.habits.emit.iter());
            let messages = emissions.map(|all| all.map(|emission| 1 + emission.copies as usize).sum()).max();
            let item = if probes.has_cells() { CELL_BYTES } else { ITEM_BYTES };
            (item + parcel + probes.state_bytes as usize, messages.unwrap_or(0))
        }
        _ => (CELL_BYTES, CELL_MESSAGES),
    }
}

fn most_emissions(component: &Component) -> usize {
    let most = match &component.body {
        Body::Atomic(behaviour) => behaviour.phases.iter().map(|phase| phase.emit.len()).max(),
        Body::Coupled { components, .. } => components.iter().map(most_emissions).max(),
    };
    most.unwrap_or(0)
}

/// An upper bound on the bytes of the transitions, messages and deliveries of one step.
fn step_bytes(plan: &Plan, model: &Specimen) -> usize {
    let (item_bytes, messages) = extent(model);
    let messages = messages.max(3);
    let mut deliveries = 0;
    for (id, family) in plan.model().families() {
        for (route, member) in plan.routes_from(id).flat_map(|route| (0..family.count).map(move |it| (route, it))) {
            deliveries += 1;
            plan.for_each_receiver(route, member, None, |_, _| deliveries += 1);
        }
    }
    (plan.model().atomic_count() * (1 + messages) + deliveries * messages).saturating_mul(item_bytes)
}

/// A step takes all the inputs of its time, and keeps them while it can be undone.
fn input_bytes(trial: &Trial) -> usize {
    let mut times: Vec<Time> = trial.built.inputs.iter().map(|input| input.time).collect();
    times.sort_unstable();
    times.chunk_by(Time::eq).map(<[Time]>::len).max().unwrap_or(0) * ITEM_BYTES
}

fn has_parcels(model: &Specimen) -> bool {
    matches!(model, Specimen::Probes(probes) if probes.parcel_tail.is_some())
}

/// Runs a kernel, and checks the most that it held if the model is weighed.
pub(super) fn measured(
    trial: &Trial,
    run: impl FnOnce() -> Result<Coverage, Divergence>,
) -> Result<Coverage, Divergence> {
    let (Some(census), Case { model, tuning, .. }) = (&trial.built.census, trial.case) else { return run() };
    // The suite's own log of messages would hold copies that are no kernel's doing.
    if trial.case.interest.overlaps(Interest::SENT | Interest::OUTPUTS | Interest::RECEIVED) && has_parcels(model) {
        return run();
    }
    let (coverage, peak) = census.measure(run);
    let steps = (tuning.batch as usize).saturating_add(1 + SPARE_STEPS);
    let excess = model.atomics().saturating_mul(extent(model).0).saturating_mul(steps);
    if peak.saturating_sub(tuning.memory_limit) > excess {
        return Err(Divergence::new(format!(
            "it held {peak} bytes of states and messages at once: the limit is {}, and a batch adds at most {excess}",
            tuning.memory_limit
        )));
    }
    let mut coverage = coverage?;
    coverage.add("weighed_cases", true);
    Ok(coverage)
}

/// Checks the accounts that each partition keeps.
pub(super) fn check(plan: &Plan, trial: &Trial, statistics: &Statistics) -> Result<(), Divergence> {
    let (case, tuning) = (trial.case, &trial.case.tuning);
    let share = tuning.memory_limit / statistics.partitions.len().max(1);
    for (index, partition) in statistics.partitions.iter().enumerate() {
        // The step that fills the history may overshoot, and so may a late delivery.
        let peaks = [
            ("history", partition.peak_history_bytes, 2),
            ("events and mail ahead of the others", partition.peak_lead_bytes, tuning.batch as usize + 1),
        ];
        for (what, peak, steps) in peaks.into_iter().filter(|&(_, peak, _)| peak > share) {
            let excess = step_bytes(plan, &case.model).saturating_mul(steps).saturating_add(input_bytes(trial));
            if peak - share > excess {
                return Err(Divergence::new(format!(
                    "partition {index} held {peak} bytes of {what}: its share is {share}, and a batch adds at most {excess}"
                )));
            }
        }
    }
    Ok(())
}
