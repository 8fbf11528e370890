//! What an optimistic protocol needs of an engine: to hear of each change, and to take changes back.

use super::{Engine, MailId, Phase};
use crate::{Fault, PartitionId};
use imminent_formalism::kernel::{Bank, Envelope, Record};
use imminent_formalism::{Half, Stamp};

/// Hears of every change that a half step makes. `()` is the journal that keeps nothing.
pub trait Journal {
    /// Whether consumed mail must stay in the engine until it is [released](Engine::release).
    const CAN_UNDO: bool;

    /// Whether a batch may go on, with a step of this many atomics.
    fn has_room(&self, _atomics: usize) -> bool {
        true
    }
    /// The atomic `local` is about to make a transition.
    fn changing(&mut self, _now: Stamp, _local: u32, _record: &Record, _bank: &mut dyn Bank) {}
    /// A message that waited has joined its bag.
    fn consumed(&mut self, _now: Stamp, _id: MailId, _envelope: &Envelope) {}
    /// A delayed message now waits for an atomic of this partition.
    fn posted(&mut self, _now: Stamp, _id: MailId) {}
    /// A message is on its way to another partition.
    fn sent(&mut self, _now: Stamp, _to: PartitionId, _envelope: &Envelope) {}
}

impl Journal for () {
    const CAN_UNDO: bool = false;
}

#[doc(hidden)]
impl Engine {
    /// The latest step whose output has been sent.
    #[inline]
    pub fn latest(&self) -> Option<Stamp> {
        self.latest.map(|phase| phase.stamp)
    }

    /// The atomics in the open step so far.
    #[inline]
    pub fn step_size(&self) -> usize {
        self.step.active.len() + self.step.arrived.len()
    }

    /// Takes back the transition half at `stamp` and all later steps. `undo` restores states and mail, and
    /// may go further back: the steps in between are then replayed, without events or mail to others.
    /// The output half at `stamp` stands, as no input at `stamp` can change it.
    pub fn roll_back(&mut self, stamp: Stamp, undo: impl FnOnce(&mut Engine)) {
        if stamp < self.settled {
            let partition = self.directory.partition;
            self.breach.get_or_insert_with(|| format!("{partition} rolled back to {stamp}, which was committed"));
        }
        self.abandon_step();
        if self.failure.is_some() && !Fault::ErrorSurvivesRollback.is_planted() {
            self.failure = None;
            self.statistics.counters.held_errors += 1;
        }
        if !Fault::EventsSurviveRollback.is_planted() {
            self.events.list.truncate(self.events.count_before(stamp));
        }
        let before = self.ledger.total.total();
        self.ledger.revoke_from(stamp);
        self.statistics.counters.undone += before - self.ledger.total.total();
        self.outboxes.recall_after(stamp);
        (self.latest, self.replay_until) = (Some(Phase::output(stamp)), stamp);
        undo(self);
        if self.failure.is_none() {
            self.find_next();
        }
    }

    /// Makes the output half at the last rollback's stamp send again. Only a planted fault wants this.
    pub fn forget_latest_output(&mut self) {
        self.latest = None;
    }

    /// Runs the step of a straggler now, out of order, if nothing that ran since can depend on it: its
    /// receiver has been idle since before it, and stays idle until after the present.
    ///
    /// The message comes back if the step was not tried. Otherwise its id comes with whether it held; if
    /// not, the caller must roll back to its stamp.
    pub fn deliver_late(&mut self, envelope: Envelope, journal: &mut impl Journal) -> Result<(MailId, bool), Envelope> {
        let (arrival, latest) = (envelope.arrival, self.latest());
        let is_up_to_date = |engine: &Engine| engine.failure.is_none() && Some(engine.next.stamp) > latest;
        let is_idle = |local: u32| self.atomics.records[local as usize].last < arrival;
        if !is_up_to_date(self) || arrival < self.settled || !self.directory.find(envelope.to).is_ok_and(is_idle) {
            return Err(envelope);
        }
        let (id, first_event) = (self.post(envelope), self.events.list.len());
        self.replay_until = Stamp::ZERO;
        self.advance_with(journal);
        self.advance_with(journal);
        self.events.sort_in(first_event);
        Ok((id, is_up_to_date(self) || Fault::LateDeliveryUnchecked.is_planted()))
    }

    /// Gives an atomic back its record, and the state in `copy`.
    pub fn restore(&mut self, local: u32, mut record: Record, copy: u32) {
        if Fault::RngSurvivesRollback.is_planted() {
            record.rng = self.atomics.records[local as usize].rng;
        }
        self.atomics.banks[record.bank as usize].swap_with_copy(record.slot, copy);
        self.atomics.records[local as usize] = record;
        self.schedule.wake(local, record.next);
    }

    /// Schedules a consumed message again.
    pub fn unconsume(&mut self, id: MailId) {
        self.schedule.repost(id);
    }

    /// Frees a consumed message for good.
    #[inline]
    pub fn release(&mut self, id: MailId) {
        self.schedule.take(id);
    }

    /// When a message arrives, unless it was cancelled.
    pub fn arrival_of(&self, id: MailId) -> Option<Stamp> {
        self.schedule.get(id).map(|envelope| envelope.arrival)
    }

    /// Withdraws messages that have not been consumed.
    pub fn cancel(&mut self, ids: impl IntoIterator<Item = MailId>) {
        ids.into_iter().for_each(|id| self.schedule.cancel(id));
        if self.failure.is_none() && self.next.half == Half::Output {
            self.find_next();
        }
    }

    /// The earliest half step that this engine may yet make others depend on. Replays do not count.
    #[inline]
    pub fn position(&self) -> Phase {
        self.latest().map_or(self.next, |latest| self.next.max(Phase::transition(latest)))
    }

    /// Notes how much history an optimistic protocol holds.
    pub fn note_history(&mut self, bytes: usize) {
        self.statistics.peak_history_bytes = self.statistics.peak_history_bytes.max(bytes);
    }
}
