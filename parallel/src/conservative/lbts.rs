//! Lower bound on time stamp (LBTS): every partition hears every report, and solves the round itself.
//!
//! 1. A partition runs its window.
//! 2. It sends its mail, and contributes its report to a round of the node's all-gather.
//! 3. When the round is complete it works out its own grant, and goes back to 1.
//!
//! A round is complete only when the mail that was sent before its reports has arrived, so no window opens ahead of
//! its mail. The name is that of the first protocol in Jafer's thesis ("Parallel Simulation Techniques for
//! Large-Scale Discrete-Event Models", chapter 4), where every partition sends a null message to every other.

use super::grants::{Grants, Report};
use super::window::Window;
use crate::{PartitionId, Poll, Protocol, Setup, Turn};
use imminent_formalism::Stamp;
use imminent_formalism::kernel::Envelope;
use serde::{Deserialize, Serialize};

/// What LBTS's partitions tell each other.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Control {
    /// Only mail.
    Mail,
    /// A partition's contribution to a round.
    Report(Report),
}

impl Control {
    fn as_report(&self) -> &Report {
        match self {
            Control::Report(report) => report,
            Control::Mail => unreachable!("only reports are contributed to rounds"),
        }
    }
}

/// The `lbts` protocol. A round of n partitions takes the latency of log₄ n packets, rounded up.
pub struct Lbts {
    window: Window,
    grants: Grants,
}

impl Protocol for Lbts {
    type Settings = ();
    type Control = Control;

    fn new((): &(), setup: Setup) -> Lbts {
        let is_alone = setup.topology.partitions() == 1;
        let window = if is_alone { Window::without_rounds(setup) } else { Window::new(setup) };
        Lbts { window, grants: Grants::default() }
    }

    fn handle(&mut self, _: PartitionId, mail: Vec<Envelope>, _: Control, turn: &mut Turn<'_, Self>) {
        turn.accept(mail);
    }

    fn poll(&mut self, turn: &mut Turn<'_, Self>) -> Poll {
        if self.window.run(turn) == Poll::Busy {
            return Poll::Busy;
        }
        if let Some(report) = self.window.report(turn) {
            turn.send_all_mail(Control::Mail);
            turn.contribute_null(Control::Report(report));
        }
        let Some(round) = turn.take_round() else { return Poll::Blocked };
        let Setup { topology, partition, .. } = self.window.setup();
        self.grants.solve(topology, round.iter().map(Control::as_report));
        let grant = self.grants.of(topology, *partition);
        self.window.grant(grant, turn);
        Poll::Busy
    }

    fn settled(&self) -> Stamp {
        self.window.settled()
    }
}
