//! Mail and anti-messages from other partitions, and the rollbacks that they cause.
//!
//! A *straggler* is a message for a step that has already run. Rolling the whole partition back for it undoes much
//! innocent work, so *late delivery* is tried first:
//!
//! 1. The receiver must have made no transition at or after the straggler's arrival, and no step may be open.
//! 2. The receiver's transition is run now, out of order, and is saved like any other.
//! 3. If the receiver's next event is then after the latest step that the partition has begun, all is well.
//! 4. Otherwise the partition rolls back to the arrival after all, which undoes the late transition too.
//!
//! It is right because atomics affect each other only by their outputs. Between the arrival and the present the
//! receiver had no input and no output, by 1, and with the straggler it still has none, by 3. So every step that
//! has run since would have been the same.

use crate::History;
use imminent_formalism::Stamp;
use imminent_formalism::kernel::Envelope;
use imminent_parallel::engine::{MailId, Timeline};
use imminent_parallel::{Fault, PartitionId, Protocol, Turn};

/// The mail that its senders may still cancel.
///
/// The engine reuses the id of a message whose step is committed. No such id is ever cancelled: an anti-message
/// concerns mail that was sent after GVT, which arrives no sooner than the first step that can be undone.
pub(crate) struct Inbound {
    /// By sending partition, then by the stamp of sending.
    received: Vec<Timeline<MailId>>,
    delivers_late: bool,
}

impl Inbound {
    pub(crate) fn new(partitions: usize, delivers_late: bool) -> Inbound {
        Inbound { received: vec![Timeline::default(); partitions], delivers_late }
    }

    /// Takes a message. For a straggler that cannot be delivered late, it calls `roll_back` with the arrival.
    #[inline]
    pub(crate) fn receive<P: Protocol>(
        &mut self,
        from: PartitionId,
        envelope: Envelope,
        history: &mut History,
        turn: &mut Turn<'_, P>,
        roll_back: impl FnOnce(Stamp, &mut History, &mut Turn<'_, P>),
    ) {
        let sent = envelope.sent().expect("inputs to the root do not travel between partitions");
        let arrival = envelope.arrival;
        let is_for_latest_step = turn.engine.latest() == Some(arrival);
        let mut is_straggler = turn.engine.has_passed(arrival);
        if Fault::EqualStampIsNoStraggler.is_planted() && is_for_latest_step {
            is_straggler = false;
        }
        let counters = turn.engine.counters();
        counters.stragglers += u64::from(is_straggler);
        counters.equal_stamp_stragglers += u64::from(is_straggler && is_for_latest_step);

        let id = if !is_straggler {
            turn.engine.accept(envelope)
        } else if self.delivers_late && turn.engine.can_step_late(&envelope) {
            let id = history.recording(turn, |turn| turn.engine.step_late(envelope));
            let mut is_still_in_order = turn.engine.is_in_order();
            if Fault::LateDeliveryUnchecked.is_planted() {
                is_still_in_order = true;
            }
            if is_still_in_order {
                turn.engine.counters().late_deliveries += 1
            } else {
                roll_back(arrival, history, turn)
            }
            id
        } else {
            roll_back(arrival, history, turn);
            turn.engine.accept(envelope)
        };
        self.received[from.index()].insert(sent, id);
    }

    /// Forgets the mail that `from` sent from `stamp` on, and returns it.
    pub(crate) fn take_sent_from(&mut self, from: PartitionId, stamp: Stamp) -> Vec<MailId> {
        self.received[from.index()].take_from(stamp).collect()
    }

    /// Forgets the mail that was sent before `stamp`, which nobody can cancel any more.
    pub(crate) fn commit(&mut self, stamp: Stamp) {
        for received in &mut self.received {
            received.take_before(stamp, drop);
        }
    }
}
