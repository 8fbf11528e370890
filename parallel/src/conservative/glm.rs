//! Global lookahead management (GLM): every partition reports to a manager, which grants each its window.
//!
//! 1. A partition runs its window.
//! 2. It sends each batch of mail straight to its receiver, and its report to the manager.
//! 3. The manager, once it has every report, solves the round. It sends each partition its grant, and the number of
//!    batches that the reports name for it.
//! 4. A partition that has its grant and that many batches goes back to 1.
//!
//! The count is needed because a grant may overtake mail. A batch of the next round may overtake both, but none of
//! a later round can, since that would need this partition's next report. So the parity of a round tells its batches
//! apart. The manager is from Jafer and Wainer ("Global Lookahead Management (GLM) Protocol for Conservative DEVS
//! Simulation", 2010).

use super::grants::{Grant, Grants, Report};
use super::window::Window;
use crate::{Fault, PartitionId, Poll, Protocol, Setup, Turn};
use imminent_formalism::Stamp;
use imminent_formalism::kernel::Envelope;
use serde::{Deserialize, Serialize};

const MANAGER: PartitionId = PartitionId::FIRST;

/// What GLM's partitions and manager tell each other.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Control {
    /// A batch of mail.
    Mail { odd_round: bool },
    /// To the manager.
    Report(Report),
    /// From the manager. It is valid once this many batches of the round have arrived.
    Grant { grant: Grant, batches: usize },
}

/// The `glm` protocol. A round takes two packets' latency, and 2n null messages.
pub struct Glm {
    window: Window,
    odd_round: bool,
    /// The batches received, by the parity of their round.
    batches: [usize; 2],
    /// A grant that waits for its number of batches.
    grant: Option<(Grant, usize)>,
    /// The reports of this round, on the manager.
    reports: Vec<Report>,
    grants: Grants,
}

impl Glm {
    fn manage(&mut self, report: Report, turn: &mut Turn<'_, Self>) {
        let topology = &self.window.setup().topology;
        self.reports.push(report);
        if self.reports.len() < topology.partitions() {
            return;
        }
        let mut batches = vec![0; topology.partitions()];
        for (to, _) in self.reports.iter().flat_map(|report| &report.sent) {
            batches[to.index()] += 1;
        }
        self.grants.solve(topology, self.reports.iter());
        for (to, batches) in PartitionId::all(topology.partitions()).zip(batches) {
            turn.send_null(to, Control::Grant { grant: self.grants.of(topology, to), batches });
        }
        self.reports.clear();
    }

    /// The grant of this round, once it and all its mail have arrived.
    fn take_valid_grant(&mut self) -> Option<Grant> {
        let (grant, mut expected) = self.grant?;
        let received = &mut self.batches[usize::from(self.odd_round)];
        if Fault::GrantBeforeMail.is_planted() {
            expected = *received;
        }
        if *received < expected {
            return None;
        }
        *received = 0;
        self.odd_round = !self.odd_round;
        self.grant = None;
        Some(grant)
    }
}

impl Protocol for Glm {
    type Settings = ();
    type Control = Control;

    fn new((): &(), setup: Setup) -> Glm {
        Glm {
            window: Window::new(setup),
            odd_round: false,
            batches: [0; 2],
            grant: None,
            reports: Vec::new(),
            grants: Grants::default(),
        }
    }

    fn handle(&mut self, _: PartitionId, mail: Vec<Envelope>, control: Control, turn: &mut Turn<'_, Self>) {
        turn.accept(mail);
        match control {
            Control::Mail { odd_round } => self.batches[usize::from(odd_round)] += 1,
            Control::Report(report) => self.manage(report, turn),
            Control::Grant { grant, batches } => self.grant = Some((grant, batches)),
        }
    }

    fn poll(&mut self, turn: &mut Turn<'_, Self>) -> Poll {
        if let Some(grant) = self.take_valid_grant() {
            self.window.grant(grant, turn);
        }
        if self.window.run(turn) == Poll::Busy {
            return Poll::Busy;
        }
        if let Some(report) = self.window.report(turn) {
            turn.send_all_mail(Control::Mail { odd_round: self.odd_round });
            turn.send_null(MANAGER, Control::Report(report));
        }
        Poll::Blocked
    }

    fn settled(&self) -> Stamp {
        self.window.settled()
    }
}
