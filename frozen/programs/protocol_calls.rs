use imminent_conformance::{Gate, Subject};
use imminent_parallel::{PartitionId, Phase, Poll, Protocol, Setup, Turn};
use imminent_reference::Stamp;
use imminent_reference::kernel::Envelope;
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

fn gate() {
    let subject = Subject::protocol::<Lockstep>("lockstep", ()).expecting(&["null_messages"]);
    Gate::new().cases(100_000).seed(7).jobs(8).assert(&subject);
    Gate::new().cases(100).assert(&subject.partitions(64).encoded());
}

/// The calls that the manual's page on protocols names.
fn main() -> Result<(), Box<dyn std::error::Error>> {
    use imminent_conformance::{Case, Schedule, Simulated, Traffic};
    use imminent_parallel::{Allocation, NodeSettings, Plan, Threaded};
    use imminent_reference::kernel::{Rest, Run, Simulator};
    use imminent_reference::{Reference, Time};
    use std::sync::Arc;

    // A hundred thousand cases take too long here, so these two are only compiled.
    let _: [fn(); 2] = [gate, || drop(imminent_conformance::assert_conforms::<Lockstep>(()))];

    let subject = Subject::protocol::<Lockstep>("lockstep", ());
    let case = Case::from_bytes(b"frozen");
    subject.check(&case)?;
    Gate::new().cases(5).assert(&subject.simulated().partitions(5).encoded());
    assert!(Traffic::of::<Lockstep>((), 3, |from| vec![(from + 1) % 3])?.null_messages > 0);

    let model = "queue:width=3,depth=2".parse::<imminent_models::builtin::Spec>()?.build()?;
    let run = Run::new(Stamp::ZERO, Stamp::at(Time::new(20_000_000_000)));
    let mut reference = Reference::new(&model, Rest::start(&model, 0)?);
    reference.run(run, &mut Vec::new())?;
    assert!(reference.counts().total() > 0);

    let plan = Plan::new(&model)?;
    let allocation = Arc::new(Allocation::from_fn(&model, 2, |atomic| atomic.index() % 2)?);
    let settings = NodeSettings::default();
    let rest = Rest::start(&model, 0)?;
    let mut threaded = Threaded::<Lockstep>::new(plan.clone(), allocation.clone(), rest, (), settings)?;
    threaded.run(run, &mut Vec::new())?;
    assert_eq!(threaded.counts(), reference.counts());

    let rest = Rest::start(&model, 0)?;
    let mut simulated = Simulated::<Lockstep>::new(plan, allocation, rest, (), settings, Schedule::default())?;
    simulated.run(run, &mut Vec::new())?;
    assert_eq!(Box::new(simulated).into_rest().counts, reference.counts());
    Ok(())
}
