//! The memory limit: a partition holds no more than its share, and what one batch can add.

use super::Divergence;
use crate::case::Tuning;
use imminent_parallel::{Plan, Statistics};

/// More than an event, a message in an envelope or a saved state of any generated model takes.
const ITEM_BYTES: usize = 256;
/// No generated atomic sends more messages in a step.
const MOST_MESSAGES: usize = 3;

/// An upper bound on the transitions, messages and deliveries of one step.
fn step_size(plan: &Plan) -> usize {
    let mut deliveries = 0;
    for (id, family) in plan.model().families() {
        for (route, member) in plan.routes_from(id).flat_map(|route| (0..family.count).map(move |it| (route, it))) {
            deliveries += 1;
            plan.for_each_receiver(route, member, None, |_, _| deliveries += 1);
        }
    }
    plan.model().atomic_count() * (1 + MOST_MESSAGES) + deliveries * MOST_MESSAGES
}

pub(super) fn check(plan: &Plan, tuning: &Tuning, statistics: &Statistics) -> Result<(), Divergence> {
    let share = tuning.memory_limit / statistics.partitions.len().max(1);
    for (index, partition) in statistics.partitions.iter().enumerate() {
        // History is freed a saving interval at a time, and the step at GVT may always run.
        let peaks = [
            ("history", partition.peak_history_bytes, tuning.save_interval as usize + 1),
            ("events and mail ahead of the others", partition.peak_lead_bytes, tuning.batch as usize + 1),
        ];
        for (what, peak, steps) in peaks.into_iter().filter(|&(_, peak, _)| peak > share) {
            let excess = ITEM_BYTES.saturating_mul(step_size(plan)).saturating_mul(steps);
            if peak - share > excess {
                return Err(Divergence::new(format!(
                    "partition {index} held {peak} bytes of {what}: its share is {share}, and a batch adds at most {excess}"
                )));
            }
        }
    }
    Ok(())
}
