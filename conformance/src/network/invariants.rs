//! What must hold after every move, whatever the protocol.

use imminent_formalism::{RunError, Stamp};
use imminent_parallel::{Node, Packet, PartitionId, Protocol};
use std::collections::HashSet;

fn breach<T>(text: String) -> Result<T, RunError> {
    Err(RunError::Kernel(text))
}

/// What one partition has declared final.
pub(super) struct Ledger {
    id: PartitionId,
    settled: Stamp,
    /// Its events before this have been reported.
    reported: Stamp,
}

impl Ledger {
    pub(super) fn new(id: PartitionId, from: Stamp) -> Ledger {
        Ledger { id, settled: from, reported: from }
    }

    /// Checks a node after its move, and returns whether it has settled further.
    pub(super) fn check_node<P: Protocol>(&mut self, node: &Node<'_, P>) -> Result<bool, RunError> {
        let (id, settled, next) = (self.id, node.settled(), node.engine().next().stamp);
        if settled < self.settled {
            return breach(format!("{id} had settled up to {:?}, and fell back to {settled:?}", self.settled));
        } else if next < settled {
            return breach(format!("{id} has settled up to {settled:?}, but has a step to run at {next:?}"));
        }
        Ok(std::mem::replace(&mut self.settled, settled) < settled)
    }

    /// Checks that a packet's events are final, and that none belongs with those already reported.
    pub(super) fn check_events<P: Protocol>(
        &mut self,
        packet: &Packet<P::Control>,
        node: &Node<'_, P>,
    ) -> Result<(), RunError> {
        let (id, open) = (self.id, self.reported..node.settled());
        if let Some(event) = packet.events.iter().find(|event| !open.contains(&event.stamp)) {
            return breach(format!("{id} reported an event at {:?}, outside the newly final {open:?}", event.stamp));
        } else if !packet.events.is_empty() {
            self.reported = open.end;
        }
        Ok(())
    }
}

/// Checks that the receiver of a packet has not settled past its mail.
pub(super) fn check_transit<P: Protocol>(packet: &Packet<P::Control>, to: &Node<'_, P>) -> Result<(), RunError> {
    let (id, settled) = (to.id(), to.settled());
    match packet.mail.iter().find(|mail| mail.arrival < settled) {
        Some(mail) => {
            breach(format!("{id} has settled up to {settled:?}, past mail in transit for {:?}", mail.arrival))
        }
        None => Ok(()),
    }
}

/// Tells a livelock from slow progress. Settled stamps that creep, and work that is undone again and
/// again, are not progress: only a new earliest step is, or a step further than its partition has ever
/// been. The earliest step may have to wait for as long as another partition's window lasts.
pub(super) struct Progress {
    seen: HashSet<Stamp>,
    /// By partition: the latest step that it was ever seen to have begun.
    furthest: Vec<Option<Stamp>>,
    /// The moves between two looks. It allows for several rounds of all to all.
    period: usize,
    idle_moves: usize,
}

/// After this many periods with no progress the schedule turns fair, and after twice as many it gives up.
const PATIENCE: usize = 8;

impl Progress {
    pub(super) fn new(nodes: usize) -> Progress {
        Progress { seen: HashSet::new(), furthest: vec![None; nodes], period: 200 + 16 * nodes * nodes, idle_moves: 0 }
    }

    pub(super) fn is_stalled(&self) -> bool {
        self.idle_moves > PATIENCE * self.period
    }

    /// Counts a move, and returns whether there is still hope.
    pub(super) fn note_move(
        &mut self,
        earliest_work: impl FnOnce() -> Stamp,
        latest_steps: impl Iterator<Item = Option<Stamp>>,
    ) -> bool {
        self.idle_moves += 1;
        if self.idle_moves.is_multiple_of(self.period) {
            let mut has_progressed = self.seen.insert(earliest_work());
            for (furthest, latest) in self.furthest.iter_mut().zip(latest_steps) {
                has_progressed |= latest > *furthest;
                *furthest = latest.max(*furthest);
            }
            if has_progressed {
                self.idle_moves = 0;
            }
        }
        self.idle_moves <= 2 * PATIENCE * self.period
    }
}
