//! A synchronization protocol of your own, and the gate that it must pass. `docs/protocols.md` explains both.
//!
//! `cargo test --example protocol` runs the gate, and `cargo run --example protocol` checks the protocol on PHOLD.

use imminent::models::builtin::Spec;
use imminent::protocol::{self, Envelope, PartitionId, Phase, Poll, Protocol, Setup, Turn};
use imminent::{Check, Stamp};

/// In each round the partitions agree on the earliest half step anywhere, and whoever has it runs it.
pub struct Lockstep {
    has_contributed: bool,
    settled: Stamp,
}

impl Protocol for Lockstep {
    type Settings = ();
    /// The earliest half step that the sender has.
    type Control = Phase;

    fn new((): &(), setup: Setup) -> Lockstep {
        Lockstep { has_contributed: false, settled: setup.from }
    }

    fn handle(&mut self, _: PartitionId, mail: Vec<Envelope>, _: Phase, turn: &mut Turn<'_, Self>) {
        turn.accept(mail);
    }

    fn poll(&mut self, turn: &mut Turn<'_, Self>) -> Poll {
        if !self.has_contributed {
            // Mail leaves before the round, in which its sender's transition half still holds everyone back.
            let next = turn.engine.next();
            turn.send_all_mail(next);
            turn.contribute_null(next);
            self.has_contributed = true;
        }
        let Some(round) = turn.take_round() else { return Poll::Blocked };
        self.has_contributed = false;
        let earliest = round.into_iter().fold(Phase::NEVER, Phase::min);
        self.settled = earliest.stamp;
        if turn.may_advance() && turn.engine.next() == earliest {
            turn.engine.advance();
        }
        Poll::Busy
    }

    fn settled(&self) -> Stamp {
        self.settled
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let lockstep = protocol::register::<Lockstep>("lockstep", ())?;
    let phold = "phold:lps=16".parse::<Spec>()?.build()?;
    let report = Check::new(&phold).until(10_000_000_000).kernels([lockstep]).run()?;
    println!("{report}");
    assert!(report.passed());
    Ok(())
}

#[test]
fn lockstep_conforms() {
    imminent::conformance::assert_conforms::<Lockstep>(());
}
