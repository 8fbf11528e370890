//! A synchronization protocol of your own, and the gate that it must pass. `docs/protocols.md` explains both.
//!
//! `cargo test --example protocol` runs the gate, and so does `cargo run --example protocol`.

use imminent_conformance::{Gate, Subject};
use imminent_formalism::Stamp;
use imminent_formalism::kernel::Envelope;
use imminent_parallel::{PartitionId, Phase, Poll, Protocol, Setup, Turn};
use std::collections::VecDeque;

/// In each round the partitions agree on the earliest half step anywhere, and whoever has it runs it.
struct Lockstep {
    /// Each partition's reports that have not been read. One may be a round ahead.
    reports: Vec<VecDeque<Phase>>,
    has_reported: bool,
    settled: Stamp,
}

impl Protocol for Lockstep {
    type Settings = ();
    /// The earliest half step that the sender has.
    type Control = Phase;

    fn new((): &(), setup: Setup) -> Lockstep {
        let reports = vec![VecDeque::new(); setup.topology.partitions()];
        Lockstep { reports, has_reported: false, settled: setup.from }
    }

    fn handle(&mut self, from: PartitionId, mail: Vec<Envelope>, report: Phase, turn: &mut Turn<'_, Self>) {
        for envelope in mail {
            turn.engine.accept(envelope);
        }
        self.reports[from.index()].push_back(report);
    }

    fn poll(&mut self, turn: &mut Turn<'_, Self>) -> Poll {
        if !self.has_reported {
            // Mail leaves with the report, while its sender's transition half still holds everyone back.
            let report = turn.engine.next();
            PartitionId::all(self.reports.len()).for_each(|to| turn.send_null(to, report));
            self.has_reported = true;
        }
        if self.reports.iter().any(VecDeque::is_empty) {
            return Poll::Blocked;
        }
        let earliest = self.reports.iter_mut().filter_map(VecDeque::pop_front).fold(Phase::NEVER, Phase::min);
        (self.settled, self.has_reported) = (earliest.stamp, false);
        if turn.may_advance() && turn.engine.next() == earliest {
            turn.engine.advance();
        }
        Poll::Busy
    }

    fn settled(&self) -> Stamp {
        self.settled
    }
}

fn main() -> Result<(), String> {
    let lockstep = Subject::protocol::<Lockstep>("lockstep", ()).expecting(&["null_messages"]);
    let report = Gate::new().cases(1_000).run(&lockstep).map_err(|failure| failure.to_string())?;
    println!("lockstep passed {} cases, with {} null messages", report.cases, report.coverage.get("null_messages"));
    Ok(())
}

#[test]
fn lockstep_conforms() {
    imminent_conformance::assert_conforms::<Lockstep>(());
}
