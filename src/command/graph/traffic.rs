//! Counts the messages between boxes, by running each box as a partition of its own on one thread.

use super::boxes::Boxes;
use crate::command::interrupt;
use crate::command::source::Source;
use imminent_formalism::kernel::{Monitor, Snapshot, Stretch};
use imminent_formalism::{Event, RunError, Stamp, Time};
use imminent_parallel::conservative::Glm;
use imminent_parallel::{NodeSettings, PartitionId, Partitions, Plan, Status};
use std::sync::Arc;

/// What went on in a run.
pub struct Traffic {
    /// Where it ended.
    pub end: Time,
    /// The transitions of each box.
    pub transitions: Vec<u64>,
    /// The messages that stayed in each box.
    pub within: Vec<u64>,
    /// Every pair of boxes that a link joins.
    pub links: Vec<Link>,
}

pub struct Link {
    pub from: usize,
    pub to: usize,
    /// The least delay.
    pub delay: Time,
    pub messages: u64,
}

struct UntilInterrupted;

impl Monitor for UntilInterrupted {
    fn observe(&mut self, _: &[Event]) {}

    fn wants_halt(&mut self) -> bool {
        interrupt::requested()
    }
}

/// Runs the model, and tells `watch` now and then how far it has come.
pub fn measure(
    source: &Source,
    plan: Arc<Plan>,
    boxes: &Boxes,
    seed: u64,
    run: Stretch,
    watch: impl Fn(Time),
) -> Result<Traffic, RunError> {
    let (model, count) = (&source.model, boxes.groups.len());
    let allocation = Arc::new(boxes.allocation(model)?);
    let mut partitions = Partitions::new(plan, allocation, Snapshot::start(model, seed)?, NodeSettings::default())?;
    source.inputs.iter().for_each(|input| partitions.inject(input));
    let end = drive(&mut partitions, run, watch)?.time();
    let statistics = partitions.statistics().partitions;
    let links = PartitionId::all(count).flat_map(|from| {
        let sent = &statistics[from.index()].sent_to;
        partitions.topology().outbound(from).iter().map(move |&(to, delay)| Link {
            from: from.index(),
            to: to.index(),
            delay,
            messages: sent.get(to.index()).copied().unwrap_or(0),
        })
    });
    Ok(Traffic {
        end,
        transitions: statistics.iter().map(|partition| partition.counters.transitions).collect(),
        within: statistics.iter().map(|partition| partition.counters.local_messages).collect(),
        links: links.collect(),
    })
}

/// A conservative protocol undoes nothing, so its counters hold committed messages only.
fn drive(partitions: &mut Partitions, run: Stretch, watch: impl Fn(Time)) -> Result<Stamp, RunError> {
    const TURNS_BETWEEN_LOOKS: usize = 256;
    let mut nodes = partitions.start::<Glm>(&Default::default(), run);
    let (mut statuses, mut packets) = (vec![Status::Busy; nodes.len()], Vec::new());
    let mut turns = 0;
    while statuses.contains(&Status::Busy) {
        for index in 0..nodes.len() {
            if statuses[index] != Status::Busy {
                continue;
            }
            statuses[index] = nodes[index].poll(&mut UntilInterrupted)?;
            packets.extend(nodes[index].drain_outbox());
            for (to, packet) in packets.drain(..) {
                nodes[to.index()].receive(PartitionId::new(index), packet);
                statuses[to.index()] = Status::Busy;
            }
        }
        turns += 1;
        if turns % TURNS_BETWEEN_LOOKS == 0 {
            watch(nodes[0].settled().time());
        }
    }
    match statuses.swap_remove(0) {
        Status::Finished(result) => Ok(result?),
        _ => Err(RunError::Kernel("every partition waits for another".into())),
    }
}
