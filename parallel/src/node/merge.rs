//! Merges the partitions' events into the one order that observers see.
//!
//! Each partition sorts and formats its own events, so that what is left for one thread to do is small: it takes
//! the least event of any partition, and copies its row. Two partitions never tie, since an event's place is decided
//! by its stamp and its atomic.

use crate::PartitionId;
use imminent_formalism::kernel::{Monitor, RowFormat};
use imminent_formalism::{AtomicId, Event, Stamp};
use serde::{Deserialize, Serialize};
use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

/// The text of some events, as an observer will write it.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Rows {
    text: Vec<u8>,
    /// Where each event's row ends.
    ends: Vec<usize>,
}

impl Rows {
    pub(super) fn of(events: &[Event], format: &mut RowFormat) -> Rows {
        let mut rows = Rows { text: Vec::new(), ends: Vec::with_capacity(events.len()) };
        for event in events {
            format(event, &mut rows.text);
            rows.ends.push(rows.text.len());
        }
        rows
    }

    fn row(&self, index: usize) -> &[u8] {
        let start = if index == 0 { 0 } else { self.ends[index - 1] };
        &self.text[start..self.ends[index]]
    }
}

/// Some of one partition's events, in order.
pub(super) struct Batch {
    from: PartitionId,
    events: std::vec::IntoIter<Event>,
    rows: Option<Box<Rows>>,
    /// How many of the events have been merged.
    merged: usize,
}

impl Batch {
    pub(super) fn new(from: PartitionId, events: Vec<Event>, rows: Option<Box<Rows>>) -> Batch {
        Batch { from, events: events.into_iter(), rows, merged: 0 }
    }
}

/// What the collector gives the merger when the horizon has risen.
pub(crate) struct Release {
    /// The batches that have come since the last release. None is empty.
    pub(super) batches: Vec<Batch>,
    /// No event before this is still to come.
    pub(super) horizon: Stamp,
}

/// The place of an event in the observers' order, as far as it is needed between partitions.
type Rank = (Stamp, AtomicId);

#[derive(Default)]
pub(crate) struct Merger {
    /// By partition: the batches that have events left.
    queues: Vec<VecDeque<Batch>>,
    /// The first event of each queue that has one.
    heads: BinaryHeap<Reverse<(Rank, PartitionId)>>,
    events: Vec<Event>,
    text: Vec<u8>,
    has_rows: bool,
}

impl Merger {
    /// Shows the monitor the events before the horizon, and keeps the rest.
    pub(crate) fn show(&mut self, release: Release, monitor: &mut dyn Monitor) {
        for batch in release.batches {
            self.enqueue(batch);
        }
        while let Some(&Reverse(((stamp, _), from))) = self.heads.peek()
            && stamp < release.horizon
        {
            self.heads.pop();
            let end_of_release = (release.horizon, AtomicId::new(0));
            let rival = self.heads.peek().map_or(end_of_release, |&Reverse((rank, _))| rank.min(end_of_release));
            self.take_before(rival, from);
        }
        if self.events.is_empty() {
            return;
        }
        if self.has_rows {
            monitor.observe_formatted(&self.events, &self.text);
        } else {
            monitor.observe(&self.events);
        }
        self.events.clear();
        self.text.clear();
    }

    fn enqueue(&mut self, batch: Batch) {
        let from = batch.from;
        if self.queues.len() <= from.index() {
            self.queues.resize_with(from.index() + 1, VecDeque::new);
        }
        self.has_rows = batch.rows.is_some();
        let queue = &mut self.queues[from.index()];
        if queue.is_empty() {
            self.heads.push(Reverse((rank(&batch.events.as_slice()[0]), from)));
        }
        queue.push_back(batch);
    }

    /// Moves a partition's events up to `rival` to the output, and enters its next event among the heads.
    fn take_before(&mut self, rival: Rank, from: PartitionId) {
        let queue = &mut self.queues[from.index()];
        while let Some(batch) = queue.front_mut() {
            let Some(head) = batch.events.as_slice().first().map(rank) else {
                queue.pop_front();
                continue;
            };
            if head >= rival {
                self.heads.push(Reverse((head, from)));
                return;
            }
            self.events.extend(batch.events.next());
            if let Some(rows) = &batch.rows {
                self.text.extend_from_slice(rows.row(batch.merged));
            }
            batch.merged += 1;
        }
    }
}

fn rank(event: &Event) -> Rank {
    (event.stamp, event.source)
}
