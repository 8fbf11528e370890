//! A round of CMB: reports spread along the links of a cycle until every partition on it has them all.
//!
//! 1. A partition sends its own report to each of its receivers on the cycle. Its mail leaves with that packet.
//! 2. Once it has a packet from each of its senders on the cycle, it has made one *hop*. It passes on the reports
//!    that were new to it, even if there are none.
//! 3. The round ends after as many hops as the two furthest partitions on the cycle are apart.
//!
//! After k hops a partition has the reports of all that are within k links of it, so at the end it has them all. It
//! has all its mail after the first hop.

use super::cmb::{Cmb, Control};
use super::grants::Report;
use crate::{PartitionId, Topology, Turn};
use imminent_formalism::Time;
use std::collections::VecDeque;

pub(super) struct Flood {
    receivers: Vec<PartitionId>,
    /// In ascending order.
    senders: Vec<PartitionId>,
    /// For each sender, its packets that have not been read. It may be some hops ahead.
    unread: Vec<VecDeque<Vec<Report>>>,
    /// How many senders have an unread packet.
    senders_heard: usize,
    hops_in_a_round: usize,
    hops_made: usize,
    reports: Vec<Report>,
    /// By partition: whether its report is among `reports`.
    is_known: Vec<bool>,
}

impl Flood {
    pub(super) fn new(topology: &Topology, own: PartitionId) -> Flood {
        let on_cycle = |links: &[(PartitionId, Time)]| -> Vec<PartitionId> {
            links.iter().map(|&(peer, _)| peer).filter(|&peer| topology.on_one_cycle(own, peer)).collect()
        };
        let senders = on_cycle(topology.inbound(own));
        Flood {
            receivers: on_cycle(topology.outbound(own)),
            unread: vec![VecDeque::new(); senders.len()],
            senders,
            senders_heard: 0,
            hops_in_a_round: topology.cycle_diameter(own),
            hops_made: 0,
            reports: Vec::new(),
            is_known: vec![false; topology.partitions()],
        }
    }

    /// Whether the partition lies on a cycle with any other.
    pub(super) fn has_peers(&self) -> bool {
        !self.senders.is_empty()
    }

    pub(super) fn hear(&mut self, from: PartitionId, reports: Vec<Report>) {
        let sender = self.senders.binary_search(&from).expect("reports come along the links of a cycle");
        if self.unread[sender].is_empty() {
            self.senders_heard += 1;
        }
        self.unread[sender].push_back(reports);
    }

    /// Starts a round with this partition's own report.
    pub(super) fn start(&mut self, report: Report, turn: &mut Turn<'_, Cmb>) {
        self.hops_made = 0;
        self.reports.clear();
        self.is_known.fill(false);
        self.learn(report);
        self.pass_on(0, turn);
    }

    /// Makes the hops that have been heard in full. Returns all the reports if that ends the round.
    pub(super) fn proceed(&mut self, turn: &mut Turn<'_, Cmb>) -> Option<&[Report]> {
        while self.senders_heard == self.senders.len() {
            let first_new = self.reports.len();
            for sender in 0..self.senders.len() {
                for report in self.read(sender) {
                    self.learn(report);
                }
            }
            self.hops_made += 1;
            if self.hops_made == self.hops_in_a_round {
                return Some(&self.reports);
            }
            self.pass_on(first_new, turn);
        }
        None
    }

    fn read(&mut self, sender: usize) -> Vec<Report> {
        let reports = self.unread[sender].pop_front().expect("every sender has been heard");
        if self.unread[sender].is_empty() {
            self.senders_heard -= 1;
        }
        reports
    }

    fn learn(&mut self, report: Report) {
        if !self.is_known[report.partition.index()] {
            self.is_known[report.partition.index()] = true;
            self.reports.push(report);
        }
    }

    fn pass_on(&self, first_new: usize, turn: &mut Turn<'_, Cmb>) {
        for &to in &self.receivers {
            turn.send_null(to, Control::Reports(self.reports[first_new..].to_vec()));
        }
    }
}
