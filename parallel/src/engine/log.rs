//! What steps leave behind until it is taken out: events and counts.

use crate::{Counters, Fault};
use imminent_formalism::executor::{CountLog, Effects, Turnover};
use imminent_formalism::kernel::Stretch;
use imminent_formalism::{Counts, Event, Stamp};
use std::mem::take;

/// Puts events in the order in which observers see them. Those that tie keep their order.
pub(crate) fn sort_events(events: &mut [Event]) {
    if Fault::EventsSortByKind.is_planted() {
        events.sort_by_key(|event| (event.stamp, event.kind, event.source));
        return;
    }
    events.sort_by_key(|event| (event.stamp, event.source, event.kind));
}

pub(super) struct Log {
    /// Executors write here. Its events ascend by stamp.
    pub(super) effects: Effects,
    /// What atomics said as they started, all at one stamp. The step at that stamp records it.
    remarks: Vec<Event>,
    /// The bytes of the counts so far, and of the events that have been taken out.
    produced_bytes: usize,
}

impl Log {
    /// The counts are revocable if the engine is one of several.
    pub(super) fn new(counts: Counts, remarks: Vec<Event>, is_revocable: bool) -> Log {
        assert!(remarks.is_sorted_by(|a, b| a.stamp == b.stamp), "atomics start only at the first open instant");
        let mut effects = Effects::default();
        effects.count_log = CountLog::new(counts, is_revocable);
        Log { effects, remarks, produced_bytes: 0 }
    }

    pub(super) fn prepare(&mut self, stretch: Stretch) {
        self.effects.interest = stretch.interest;
        self.effects.undoable_from = Stamp::NEVER;
    }

    /// The step that records the remarks, if there are any.
    #[inline]
    pub(super) fn remarks_due(&self) -> Option<Stamp> {
        self.remarks.first().map(|remark| remark.stamp)
    }

    /// Records the remarks, and keeps them in case their step is undone.
    #[cold]
    pub(super) fn record_remarks(&mut self) {
        for Event { stamp, source, kind, value, .. } in &self.remarks {
            self.effects.record(*stamp, *source, *kind, || value.clone());
        }
    }

    /// Follows a change of structure at `now`. The remarks of earlier instants have been recorded.
    pub(super) fn follow_change(&mut self, turnover: &mut Turnover, now: Stamp) {
        if self.remarks_due().is_some_and(|due| due < now) {
            self.remarks.clear();
        }
        turnover.update_remarks(&mut self.remarks);
    }

    pub(super) fn into_remarks(mut self, is_pending: impl Fn(Stamp) -> bool) -> Vec<Event> {
        self.remarks.retain(|remark| is_pending(remark.stamp));
        self.remarks
    }

    /// Moves what the executors have counted to `counters`.
    #[inline]
    pub(super) fn flush_counters(&mut self, counters: &mut Counters) {
        let effects = &mut self.effects;
        self.produced_bytes += effects.steps as usize * CountLog::STEP_BYTES;
        counters.steps += take(&mut effects.steps);
        counters.outputs += take(&mut effects.outputs);
        counters.transitions += take(&mut effects.transitions);
        counters.local_messages += take(&mut effects.carried);
        counters.saved_states += take(&mut effects.saved);
    }

    #[inline]
    pub(super) fn event_count(&self) -> usize {
        self.effects.events.len()
    }

    #[inline]
    pub(super) fn produced_bytes(&self) -> usize {
        self.produced_bytes + self.event_count() * size_of::<Event>() + self.effects.event_value_bytes
    }

    fn events_before(&self, stamp: Stamp) -> usize {
        self.effects.events.partition_point(|event| event.stamp < stamp)
    }

    pub(super) fn drain_events(&mut self, stamp: Stamp) -> impl Iterator<Item = Event> {
        let count = self.events_before(stamp);
        self.produced_bytes += count * size_of::<Event>();
        self.effects.events.drain(..count)
    }

    /// Moves the events from `first` on, which belong to one step that was run late, to their place.
    pub(super) fn sort_in_late_events(&mut self, first: usize) {
        let events = &mut self.effects.events;
        let Some(late) = events.get(first) else { return };
        let place = events[..first].partition_point(|event| event.stamp <= late.stamp);
        let count = events.len() - first;
        events[place..].rotate_right(count);
    }

    /// Takes back the steps from `stamp` on, and returns how many transitions they had.
    pub(super) fn undo(&mut self, stamp: Stamp) -> u64 {
        let mut standing_events = self.events_before(stamp);
        if Fault::EventsSurviveRollback.is_planted() {
            standing_events = self.event_count();
        }
        let effects = &mut self.effects;
        for undone in effects.events.drain(standing_events..) {
            effects.event_value_bytes -= undone.value.owned_bytes();
        }
        effects.counts = Counts::default();
        let before = effects.count_log.total().total();
        effects.count_log.revoke_from(stamp);
        before - effects.count_log.total().total()
    }
}
