//! Generated spaces give the same publications, sends and failures compiled as in a plain evaluator.

mod plain;
mod planes;
mod tree;

use crate::harness::load;
use imminent_cell::{Layout, MILLISECOND, Observation};
use imminent_formalism::kernel::{Simulator, Snapshot, Stretch};
use imminent_formalism::{Rng, RunError, Stamp, Time};
use imminent_reference::Reference;
use plain::{Ending, MICROSTEPS, PlainSpace, UNTIL};
use tree::Model;

/// What the real loader and cells do, in the form that the plain evaluator logs.
fn compiled(model: &Model) -> (Vec<String>, Ending, Vec<Rng>) {
    let loaded = load(&model.to_string(), &[]);
    let rest = Snapshot::start_objects(&loaded.model, 0, &|_| true).unwrap();
    let streams = rest.population.records.iter().map(|record| record.rng).collect();
    let until = Stamp::at(Time::new(UNTIL * MILLISECOND.ticks()));
    let run = Stretch { interest: Layout::interest(), microstep_limit: MICROSTEPS, ..Stretch::new(Stamp::ZERO, until) };
    let mut events = Vec::new();
    let step = |stamp: Stamp| (stamp.time().ticks() / MILLISECOND.ticks(), stamp.microstep());
    let ending = match Reference::new(&loaded.model, rest).run(run, &mut events) {
        Ok(_) => Ending::Finished,
        Err(RunError::Model(error)) if error.stamp.microstep() == MICROSTEPS => Ending::Stuck,
        Err(RunError::Model(error)) => Ending::Failed(step(error.stamp), error.atomic.index()),
        Err(error) => panic!("{error}"),
    };
    let log = events.iter().filter_map(|event| {
        let (step, cell) = (step(event.stamp), event.source.index());
        Some(match loaded.layout.decode(event)? {
            Observation::Cell { port, value, .. } => format!("{step:?} {cell} ~{port} {value}"),
            Observation::Output { value, .. } => format!("{step:?} {cell} sent {value}"),
            _ => unreachable!(),
        })
    });
    (log.collect(), ending, streams)
}

#[test]
fn compiled_rules_agree_with_a_plain_evaluator() {
    let cases = std::env::var("IMMINENT_RULE_CASES").map_or(1_500, |cases| cases.parse().unwrap());
    let (mut finished, mut failed, mut seen) = (0, 0, [("sent", 0), ("[", 0), ("?", 0), ("~1", 0)]);
    for seed in 0..cases {
        let model = Model::generate(&mut Rng::new(seed));
        let (log, ending, streams) = compiled(&model);
        let (plain_log, plain_ending) = PlainSpace::new(&model, streams).run();
        let difference = log.iter().zip(&plain_log).find(|(a, b)| a != b);
        assert_eq!((difference, &ending, log.len()), (None, &plain_ending, plain_log.len()), "seed {seed}:\n{model}");
        finished += u64::from(ending == Ending::Finished);
        failed += u64::from(matches!(ending, Ending::Failed(..)));
        for (sign, count) in &mut seen {
            *count += u64::from(log.iter().any(|line| !line.starts_with("(0, 0)") && line.contains(*sign)));
        }
    }
    assert!(finished > cases / 3 && failed > cases / 20, "{finished} finished, {failed} failed");
    assert!(seen.iter().all(|(_, count)| *count > cases / 30), "{seen:?}");
}
