//! The waiting line of a queue or a server.

use super::Meter;
use crate::agenda::tree_bytes;
use crate::{Level, Tally};
use imminent_formalism::{Figures, Time};
use serde::{Deserialize, Serialize};
use std::cmp::Reverse;
use std::collections::BTreeMap;

/// Orders a line: the highest priority first, and then the earliest to join.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) struct Place {
    priority: Reverse<i64>,
    serial: u64,
}

impl Place {
    pub(super) fn priority(self) -> i64 {
        self.priority.0
    }
}

/// Items that wait, and the figures of their waiting.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Line<W> {
    pub(super) capacity: Option<usize>,
    pub(super) meter: Option<Meter>,
    waiting: BTreeMap<Place, W>,
    joined: u64,
    length: Level,
    waits: Tally,
    rejected: u64,
    pub(super) abandoned: u64,
}

impl<W> Line<W> {
    pub(super) fn new() -> Self {
        Line {
            capacity: None,
            meter: None,
            waiting: BTreeMap::new(),
            joined: 0,
            length: Level::default(),
            waits: Tally::new(),
            rejected: 0,
            abandoned: 0,
        }
    }

    pub(super) fn start(&mut self, now: Time) {
        if let Some(meter) = &self.meter {
            self.length = self.length.after(meter.first_time(now));
            self.waits = self.waits.after(meter.warm_up);
        }
    }

    pub(super) fn len(&self) -> usize {
        self.waiting.len()
    }

    /// Where the next item to join will stand, if it has this priority.
    pub(super) fn next_place(&self, priority: i64) -> Place {
        Place { priority: Reverse(priority), serial: self.joined }
    }

    pub(super) fn join(&mut self, priority: i64, item: W) {
        self.waiting.insert(self.next_place(priority), item);
        self.joined += 1;
    }

    /// Takes out an item that will wait no longer.
    pub(super) fn abandon(&mut self, place: Place, now: Time) {
        self.waiting.remove(&place);
        if self.meter.as_ref().is_some_and(|meter| now >= meter.warm_up) {
            self.abandoned += 1;
        }
    }

    /// Puts an item back where it stood.
    pub(super) fn rejoin(&mut self, place: Place, item: W) {
        self.waiting.insert(place, item);
    }

    pub(super) fn first_place(&self) -> Option<Place> {
        self.waiting.keys().next().copied()
    }

    pub(super) fn take_first(&mut self) -> Option<(Place, W)> {
        self.waiting.pop_first()
    }

    /// Ends a transition. The items at the back for which there is no room are returned, in their order.
    pub(super) fn settle(&mut self, now: Time) -> Vec<W> {
        let excess = self.capacity.map_or(0, |capacity| self.len().saturating_sub(capacity));
        let mut rejected: Vec<W> = (0..excess).filter_map(|_| self.waiting.pop_last()).map(|(_, item)| item).collect();
        rejected.reverse();
        if let Some(meter) = &self.meter {
            self.length.set(now, self.waiting.len() as f64);
            if now >= meter.warm_up {
                self.rejected += excess as u64;
            }
        }
        rejected
    }

    /// Notes that an item leaves the block at `now`, having waited for `wait` in all.
    pub(super) fn record_departure(&mut self, now: Time, wait: Time) {
        if let Some(meter) = &self.meter {
            self.waits.record(now, wait / meter.unit);
        }
    }

    pub(super) fn figures(&self, figures: &mut Figures) {
        let Some(meter) = &self.meter else { return };
        figures.add(&meter.figure("count"), self.waits.count() as f64);
        self.length.report(&meter.figure("length"), figures);
        self.waits.report(&meter.figure("wait"), figures);
        if self.capacity.is_some() {
            figures.add(&meter.figure("rejected"), self.rejected as f64);
        }
    }

    pub(super) fn heap_bytes(&self) -> usize {
        tree_bytes(&self.waiting)
    }
}
