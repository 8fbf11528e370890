//! Global lookahead management: every partition reports to a manager, which grants each its window.
//!
//! Mail goes straight to its receiver, and may be slower than the grant. So a grant says how many
//! batches to wait for.

use super::bounds::{Bounds, Grant, Report};
use super::window::Window;
use crate::{Fault, PartitionId, Poll, Protocol, Setup, Turn};
use imminent_formalism::Stamp;
use imminent_formalism::kernel::Envelope;
use serde::{Deserialize, Serialize};

const MANAGER: PartitionId = PartitionId::FIRST;

/// What GLM's partitions and manager tell each other.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Control {
    /// A batch of mail. A sender is at most one round ahead, so the round's parity tells them apart.
    Mail { odd_round: bool },
    /// To the manager.
    Report(Report),
    /// From the manager: valid once this many batches of the round have arrived.
    Grant { grant: Grant, batches: usize },
}

/// The `glm` protocol. A round takes two messages' latency, and 2n null messages.
pub struct Glm {
    window: Window,
    odd_round: bool,
    /// The batches received, by the parity of their round.
    batches: [usize; 2],
    grant: Option<(Grant, usize)>,
    /// The manager's reports of this round.
    reports: Vec<Report>,
    bounds: Bounds,
}

impl Glm {
    fn manage(&mut self, report: Report, turn: &mut Turn<'_, Self>) {
        let topology = &self.window.setup.topology;
        self.reports.push(report);
        if self.reports.len() == topology.partitions() {
            let mut batches = vec![0; topology.partitions()];
            self.reports.iter().flat_map(|report| &report.sent).for_each(|(to, _)| batches[to.index()] += 1);
            self.bounds.solve(topology, &self.reports, PartitionId::all(topology.partitions()), |to, grant| {
                turn.send_null(to, Control::Grant { grant, batches: batches[to.index()] });
            });
            self.reports.clear();
        }
    }
}

impl Protocol for Glm {
    type Settings = ();
    type Control = Control;

    fn new((): &(), setup: Setup) -> Glm {
        let bounds = Bounds::new(if setup.partition == MANAGER { setup.topology.partitions() } else { 0 });
        Glm { window: Window::new(setup), odd_round: false, batches: [0; 2], grant: None, reports: Vec::new(), bounds }
    }

    fn handle(&mut self, _: PartitionId, mail: Vec<Envelope>, control: Control, turn: &mut Turn<'_, Self>) {
        mail.into_iter().for_each(|envelope| _ = turn.engine.accept(envelope));
        match control {
            Control::Mail { odd_round } => self.batches[usize::from(odd_round)] += 1,
            Control::Report(report) => self.manage(report, turn),
            Control::Grant { grant, batches } => self.grant = Some((grant, batches)),
        }
    }

    fn poll(&mut self, turn: &mut Turn<'_, Self>) -> Poll {
        let received = &mut self.batches[usize::from(self.odd_round)];
        let is_complete =
            |(_, batches): &mut (Grant, usize)| batches == received || Fault::GrantBeforeMail.is_planted();
        if let Some((grant, _)) = self.grant.take_if(is_complete) {
            (*received, self.odd_round) = (0, !self.odd_round);
            self.window.grant(grant, turn);
        }
        if self.window.run(turn) == Poll::Busy {
            return Poll::Busy;
        }
        if let Some(report) = self.window.report(turn) {
            report.sent.iter().for_each(|&(to, _)| turn.send(to, Control::Mail { odd_round: self.odd_round }));
            turn.send_null(MANAGER, Control::Report(report));
        }
        Poll::Blocked
    }

    fn settled(&self) -> Stamp {
        self.window.settled()
    }
}
