//! Global virtual time: the phase before which nothing can be rolled back.
//!
//! In a round every partition tells every other the least of its position and of what it has sent since
//! its previous report. The least report is GVT. A partition reports only after it has heard the whole
//! previous round; as channels keep their order, all older mail has then reached it and is part of its
//! position. So the reports double as the markers of a Chandy-Lamport snapshot, and nobody stops.

use imminent_formalism::Stamp;
use imminent_parallel::{Fault, PartitionId, Phase};
use serde::{Deserialize, Serialize};
use std::collections::VecDeque;

/// One partition's part in a round.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Report {
    least: Phase,
    /// Whether the sender cannot go on until GVT rises.
    is_waiting: bool,
    /// Its rollbacks so far in this run.
    rollbacks: u64,
}

pub(crate) struct Gvt {
    own: PartitionId,
    value: Phase,
    /// The unread reports of each partition. One may be a round ahead.
    reports: Vec<VecDeque<Report>>,
    /// How many partitions have reported in this round.
    heard: usize,
    /// The earliest phase that a message sent since the last report can affect.
    in_transit: Phase,
    last_reported: Option<Phase>,
    someone_waits: bool,
    /// Every partition's rollbacks, as of the last round.
    pub(crate) rollbacks: Vec<u64>,
}

impl Gvt {
    pub(crate) fn new(own: PartitionId, partitions: usize, from: Stamp) -> Gvt {
        Gvt {
            own,
            value: Phase::output(from),
            reports: vec![VecDeque::new(); partitions],
            heard: 0,
            in_transit: Phase::NEVER,
            last_reported: None,
            someone_waits: false,
            rollbacks: vec![0; partitions],
        }
    }

    #[inline]
    pub(crate) fn value(&self) -> Phase {
        self.value
    }

    pub(crate) fn note_sent(&mut self, affects: Phase) {
        if !Fault::GvtMissesTransit.is_planted() {
            self.in_transit = self.in_transit.min(affects);
        }
    }

    pub(crate) fn hear(&mut self, from: PartitionId, report: Report) {
        let queue = &mut self.reports[from.index()];
        self.heard += usize::from(queue.is_empty());
        queue.push_back(report);
    }

    /// Whether to report now: to join a round, or to start one that is `wanted` or that somebody waits for.
    /// No round starts without news, so they cease when nothing moves.
    #[inline]
    pub(crate) fn is_due(&self, position: Phase, wanted: bool) -> bool {
        let has_reported = !self.reports[self.own.index()].is_empty();
        let has_news = || self.last_reported != Some(position) || self.in_transit != Phase::NEVER;
        if has_reported {
            return Fault::GvtRoundsOverlap.is_planted() && has_news();
        }
        self.heard > 0 || ((wanted || self.someone_waits) && has_news())
    }

    /// This partition's report. All its mail must have been sent.
    pub(crate) fn report(&mut self, position: Phase, is_waiting: bool, rollbacks: u64) -> Report {
        let least = position.min(std::mem::replace(&mut self.in_transit, Phase::NEVER));
        self.last_reported = Some(least);
        let report = Report { least, is_waiting, rollbacks };
        self.hear(self.own, report);
        report
    }

    /// Ends the round if everyone has reported, and returns whether it did.
    #[inline]
    pub(crate) fn conclude(&mut self) -> bool {
        if self.heard < self.reports.len() {
            return false;
        }
        (self.value, self.someone_waits) = (Phase::NEVER, false);
        for (queue, rollbacks) in self.reports.iter_mut().zip(&mut self.rollbacks) {
            let Some(report) = queue.pop_front() else { continue };
            self.heard -= usize::from(queue.is_empty());
            self.value = self.value.min(report.least);
            self.someone_waits |= report.is_waiting;
            *rollbacks = report.rollbacks;
        }
        true
    }
}
