//! A round without a manager: reports are passed from peer to peer until everyone has them all.

use super::bounds::{Bounds, Report};
use super::window::Window;
use crate::{PartitionId, Protocol, Turn};
use std::collections::VecDeque;

pub(super) struct Exchange {
    receivers: Vec<PartitionId>,
    /// Ascending, each with its null messages that have not been read. A peer may be some hops ahead.
    senders: Vec<(PartitionId, VecDeque<Vec<Report>>)>,
    /// How many senders have a null message waiting.
    heard: usize,
    /// The hops after which every report has reached everyone.
    hops: usize,
    hop: usize,
    reports: Vec<Report>,
    is_known: Vec<bool>,
    bounds: Bounds,
}

impl Exchange {
    pub(super) fn new(
        partitions: usize,
        receivers: Vec<PartitionId>,
        senders: Vec<PartitionId>,
        hops: usize,
    ) -> Exchange {
        Exchange {
            receivers,
            senders: senders.into_iter().map(|sender| (sender, VecDeque::new())).collect(),
            heard: 0,
            hops,
            hop: 0,
            reports: Vec::new(),
            is_known: vec![false; partitions],
            bounds: Bounds::new(partitions),
        }
    }

    pub(super) fn hear(&mut self, from: PartitionId, reports: Vec<Report>) {
        if let Ok(index) = self.senders.binary_search_by_key(&from, |(sender, _)| *sender) {
            let queue = &mut self.senders[index].1;
            self.heard += usize::from(queue.is_empty());
            queue.push_back(reports);
        }
    }

    /// Starts a round if the window is used up. The mail leaves with the first null messages.
    pub(super) fn start<P: Protocol>(&mut self, window: &mut Window, turn: &mut Turn<'_, P>, null: Null<P>) {
        if let Some(report) = window.report(turn) {
            self.is_known[report.partition.index()] = true;
            self.reports.push(report);
            self.pass_on(0, turn, null);
        }
    }

    /// Goes through the hops that have been heard in full. Returns whether that ended the round.
    pub(super) fn proceed<P: Protocol>(&mut self, window: &mut Window, turn: &mut Turn<'_, P>, null: Null<P>) -> bool {
        while window.is_waiting && self.heard == self.senders.len() {
            let known = self.reports.len();
            for (_, queue) in &mut self.senders {
                let reports = queue.pop_front().into_iter().flatten();
                self.reports
                    .extend(reports.filter(|r| !std::mem::replace(&mut self.is_known[r.partition.index()], true)));
                self.heard -= usize::from(queue.is_empty());
            }
            self.hop += 1;
            if self.hop == self.hops {
                self.conclude(window, turn);
                return true;
            }
            self.pass_on(known, turn, null);
        }
        false
    }

    fn pass_on<P: Protocol>(&self, first_new: usize, turn: &mut Turn<'_, P>, null: Null<P>) {
        self.receivers.iter().for_each(|&to| turn.send_null(to, null(self.reports[first_new..].to_vec())));
    }

    fn conclude<P: Protocol>(&mut self, window: &mut Window, turn: &mut Turn<'_, P>) {
        let (own, mut granted) = (std::iter::once(window.setup.partition), None);
        self.bounds.solve(&window.setup.topology, &self.reports, own, |_, grant| granted = Some(grant));
        granted.into_iter().for_each(|grant| window.grant(grant, turn));
        self.reports.drain(..).for_each(|report| self.is_known[report.partition.index()] = false);
        self.hop = 0;
    }
}

/// Wraps reports as a protocol's null message.
type Null<P> = fn(Vec<Report>) -> <P as Protocol>::Control;
