//! What steps leave behind until they are committed: events and counts.

use imminent_reference::{AtomicId, Counts, Event, EventKind, Interest, Payload, Stamp};
use std::collections::VecDeque;

/// Adds to a list that ascends by stamp. Only a late delivery goes anywhere but the end.
#[inline]
pub fn insert_by_stamp<T>(list: &mut VecDeque<(Stamp, T)>, stamp: Stamp, item: T) {
    if list.back().is_none_or(|(last, _)| *last <= stamp) {
        list.push_back((stamp, item));
    } else {
        list.insert(list.partition_point(|(other, _)| *other <= stamp), (stamp, item));
    }
}

/// Events in the order of their stamps.
#[derive(Default)]
pub(super) struct Events {
    pub(super) interest: Interest,
    pub(super) list: Vec<Event>,
}

impl Events {
    #[inline]
    pub(super) fn record(&mut self, stamp: Stamp, source: AtomicId, kind: EventKind, value: impl FnOnce() -> Payload) {
        if self.interest.covers(kind) {
            self.list.push(Event::new(stamp, source, kind, value()));
        }
    }

    pub(super) fn count_before(&self, stamp: Stamp) -> usize {
        self.list.partition_point(|event| event.stamp < stamp)
    }

    /// Moves the events from `first` on, which belong to one late step, to their place.
    pub(super) fn sort_in(&mut self, first: usize) {
        if let Some(stamp) = self.list.get(first).map(|event| event.stamp) {
            let (place, count) =
                (self.list[..first].partition_point(|event| event.stamp <= stamp), self.list.len() - first);
            self.list[place..].rotate_right(count);
        }
    }
}

/// The counts of a partition. An error elsewhere, or a rollback, can take back its latest steps.
#[derive(Default)]
pub(super) struct Ledger {
    pub(super) total: Counts,
    /// `None` where nothing can be taken back.
    steps: Option<VecDeque<(Stamp, Counts)>>,
}

impl Ledger {
    pub(super) const ENTRY_BYTES: usize = size_of::<(Stamp, Counts)>();

    pub(super) fn new(total: Counts, revocable: bool) -> Ledger {
        Ledger { total, steps: revocable.then(VecDeque::new) }
    }

    #[inline]
    pub(super) fn add(&mut self, stamp: Stamp, counts: Counts) {
        self.total += counts;
        if let Some(steps) = &mut self.steps {
            insert_by_stamp(steps, stamp, counts);
        }
    }

    /// Takes back the steps from `stamp` on.
    pub(super) fn revoke_from(&mut self, stamp: Stamp) {
        if let Some(steps) = &mut self.steps {
            let kept = steps.partition_point(|(step, _)| *step < stamp);
            steps.drain(kept..).for_each(|(_, counts)| self.total -= counts);
        }
    }

    /// Makes the steps before `stamp` final.
    pub(super) fn commit_before(&mut self, stamp: Stamp) {
        if let Some(steps) = &mut self.steps {
            steps.drain(..steps.partition_point(|(step, _)| *step < stamp));
        }
    }
}
