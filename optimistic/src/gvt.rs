//! Global virtual time (GVT): the half step before which nothing can be rolled back.
//!
//! It is found in rounds, while every partition goes on working. The method is the consistent cut of F. Mattern
//! ("Efficient Algorithms for Distributed Snapshots and Global Virtual Time Approximation", 1993), on channels that
//! keep their order.
//!
//! 1. A partition sends all its mail, and reports the least of its next half step and of whatever the messages and
//!    anti-messages that it has sent since its previous report can affect.
//! 2. The round is complete for a partition once it has all reports, and has handled every packet that was sent to
//!    it before them.
//! 3. The least report is GVT. Only then may the partition report again.
//!
//! It is right because a rollback is always caused by a packet. Take any packet:
//!
//! - If it was sent before its sender's previous report, it has been handled, by steps 2 and 3. Its receiver's next
//!   half step, and so its receiver's report, covers it.
//! - If it was sent between the two reports, its sender's report covers it.
//! - If it was sent later, it was caused by a step or a packet that is itself no earlier than the least report.
//!
//! GVT is a half step because partitions may talk within one step: all their outputs must be final before any of
//! their transitions is.

use imminent_formalism::Stamp;
use imminent_parallel::{Fault, Phase};
use serde::{Deserialize, Serialize};

/// One partition's part in a round.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Report {
    least: Phase,
    /// Whether the sender cannot go on until GVT rises.
    is_waiting: bool,
    /// Its rollbacks so far.
    rollbacks: u64,
}

/// One partition's knowledge of GVT.
pub(crate) struct Gvt {
    value: Phase,
    /// Whether it has reported in a round that is not yet complete.
    is_in_round: bool,
    /// The earliest half step that a packet sent since the last report can affect.
    in_transit: Phase,
    /// A report that packets in transit have lowered differs from the next half step. So the partition has news, and
    /// reports once more, and GVT can rise.
    last_reported: Option<Phase>,
    /// Whether any partition said in the last round that it waits for GVT to rise.
    someone_waits: bool,
    /// Every partition's rollbacks, as of the last round. It is empty until the first has ended.
    rollbacks: Vec<u64>,
}

impl Gvt {
    pub(crate) fn new(from: Stamp) -> Gvt {
        Gvt {
            value: Phase::output(from),
            is_in_round: false,
            in_transit: Phase::NEVER,
            last_reported: None,
            someone_waits: false,
            rollbacks: Vec::new(),
        }
    }

    #[inline]
    pub(crate) fn value(&self) -> Phase {
        self.value
    }

    pub(crate) fn rollbacks(&self) -> &[u64] {
        &self.rollbacks
    }

    pub(crate) fn has_completed_round(&self) -> bool {
        !self.rollbacks.is_empty()
    }

    pub(crate) fn note_sent(&mut self, affects: Phase) {
        if Fault::GvtMissesTransit.is_planted() {
            return;
        }
        self.in_transit = self.in_transit.min(affects);
    }

    /// Whether to report now: to join a round that is open, or to start one that this partition wants or that
    /// another waits for. No round starts without news, so rounds cease when nothing moves.
    #[inline]
    pub(crate) fn should_report(&self, next: Phase, is_round_open: bool, wants_round: bool) -> bool {
        let has_news = self.last_reported != Some(next) || self.in_transit != Phase::NEVER;
        if Fault::GvtRoundsOverlap.is_planted() && has_news {
            return true;
        }
        let starts_round = has_news && (wants_round || self.someone_waits);
        !self.is_in_round && (is_round_open || starts_round)
    }

    /// This partition's report. All its mail must have been sent.
    pub(crate) fn report(&mut self, next: Phase, is_waiting: bool, rollbacks: u64) -> Report {
        let least = next.min(self.in_transit);
        self.in_transit = Phase::NEVER;
        self.last_reported = Some(least);
        self.is_in_round = true;
        Report { least, is_waiting, rollbacks }
    }

    /// Takes the reports of a complete round, in the order of the partitions.
    pub(crate) fn conclude(&mut self, reports: impl Iterator<Item = Report>) {
        self.is_in_round = false;
        self.value = Phase::NEVER;
        self.someone_waits = false;
        self.rollbacks.clear();
        for report in reports {
            self.value = self.value.min(report.least);
            self.someone_waits |= report.is_waiting;
            self.rollbacks.push(report.rollbacks);
        }
    }
}
