//! What steps leave behind until they are committed: events and counts.

use super::Timeline;
use imminent_formalism::{AtomicId, Counts, Event, EventKind, Interest, Payload, Stamp, Transition};

/// Events in the order of their stamps.
#[derive(Default)]
pub(super) struct Events {
    pub(super) interest: Interest,
    pub(super) list: Vec<Event>,
}

impl Events {
    #[inline(always)]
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

/// The transitions of one step, by kind.
#[derive(Clone, Copy, Default)]
pub(super) struct Tally(pub(super) [u32; 3]);

impl Tally {
    #[inline(always)]
    pub(super) fn of(transition: Transition) -> Tally {
        Tally(std::array::from_fn(|kind| (kind == transition as usize).into()))
    }

    #[inline]
    pub(super) fn record(&mut self, transition: Transition) {
        self.0[transition as usize] += 1;
    }

    pub(super) fn add(&mut self, other: Tally) {
        self.0.iter_mut().zip(other.0).for_each(|(sum, count)| *sum += count);
    }

    #[inline]
    pub(super) fn total(self) -> u64 {
        self.counts().total()
    }

    #[inline]
    fn counts(self) -> Counts {
        let of = |transition: Transition| self.0[transition as usize].into();
        Counts {
            internal: of(Transition::Internal),
            external: of(Transition::External),
            confluent: of(Transition::Confluent),
        }
    }
}

/// The counts of a partition. An error elsewhere, or a rollback, can take back its latest steps.
#[derive(Default)]
pub(super) struct Ledger {
    pub(super) total: Counts,
    /// `None` where nothing can be taken back.
    steps: Option<Timeline<Tally>>,
}

impl Ledger {
    pub(super) const ENTRY_BYTES: usize = size_of::<(Stamp, Tally)>();

    pub(super) fn new(total: Counts, revocable: bool) -> Ledger {
        Ledger { total, steps: revocable.then(Timeline::default) }
    }

    #[inline]
    pub(super) fn add(&mut self, stamp: Stamp, tally: Tally) {
        self.total += tally.counts();
        if let Some(steps) = &mut self.steps {
            steps.insert(stamp, tally);
        }
    }

    /// Takes back the steps from `stamp` on.
    pub(super) fn revoke_from(&mut self, stamp: Stamp) {
        if let Some(steps) = &mut self.steps {
            steps.take_from(stamp).for_each(|tally| self.total -= tally.counts());
        }
    }

    /// Makes the steps before `stamp` final.
    pub(super) fn commit_before(&mut self, stamp: Stamp) {
        if let Some(steps) = &mut self.steps {
            steps.take_before(stamp, drop);
        }
    }
}
