//! Whole kernels on shuttle's threads, under seeded random and PCT schedules, against the reference.
#![cfg(shuttle)]

mod explore;
mod models;

use explore::{Subject, compare, schedules};
use imminent_formalism::kernel::{Envelope, Snapshot, Stretch};
use imminent_formalism::{Model, RunError, Stamp};
use imminent_optimistic::{Settings, Throttle, TimeWarp};
use imminent_parallel::conservative::{Cmb, Glm, Lbts};
use imminent_parallel::{
    Allocation, Counters, Fault, Instrumented, NodeSettings, PartitionId, Plan, Poll, PoolSettings, Protocol,
    Sequential, Setup, Threaded, Turn,
};
use shuttle::rand::{Rng, thread_rng};
use std::sync::Arc;

const SPLIT_ALWAYS: PoolSettings = PoolSettings { threads: 3, inline_threshold: Some(0) };

/// The allocation and the settings are drawn from shuttle, so a schedule's seed repeats them too.
fn threaded<P: Protocol + 'static>(
    model: &Model,
    protocol: P::Settings,
    pool: Option<PoolSettings>,
) -> Box<dyn Instrumented> {
    let mut rng = thread_rng();
    let partitions = rng.gen_range(2..=4);
    let allocation = Allocation::from_fn(model, partitions, |_| rng.gen_range(0..partitions)).unwrap();
    let mut settings = NodeSettings::default();
    (settings.batch, settings.pool) = (rng.gen_range(1..=4), pool);
    if rng.gen_ratio(1, 4) {
        settings.memory_limit = 4096;
    }
    let (plan, rest) = (Plan::new(model).unwrap(), Snapshot::start(model, 0).unwrap());
    Box::new(Threaded::<P>::new(plan, Arc::new(allocation), rest, protocol, settings).unwrap())
}

fn time_warp(model: &Model, pool: Option<PoolSettings>) -> Box<dyn Instrumented> {
    let mut settings = Settings::default();
    settings.late_delivery = thread_rng().r#gen();
    if thread_rng().r#gen() {
        settings.throttle = Throttle::None;
    }
    threaded::<TimeWarp>(model, settings, pool)
}

fn pool(model: &Model) -> Box<dyn Instrumented> {
    Box::new(
        Sequential::new(Plan::new(model).unwrap(), Snapshot::start(model, 0).unwrap(), Some(SPLIT_ALWAYS)).unwrap(),
    )
}

fn assert_happened(counters: Counters, names: &[&str]) {
    for name in names {
        let (_, count) = counters.iter().find(|(counter, _)| counter == name).unwrap();
        println!("{count} {name}");
        assert!(count > 0, "no {name} in any schedule");
    }
}

fn conservative(subject: Subject) {
    assert_happened(compare(subject), &["remote_messages", "null_messages", "window_rounds", "memory_stalls"]);
}

#[test]
fn lbts_matches_the_reference() {
    conservative(|model| threaded::<Lbts>(model, (), None));
}

#[test]
fn cmb_matches_the_reference() {
    conservative(|model| threaded::<Cmb>(model, (), None));
}

#[test]
fn glm_matches_the_reference() {
    conservative(|model| threaded::<Glm>(model, (), None));
}

#[test]
fn time_warp_matches_the_reference() {
    let counters = compare(|model| time_warp(model, None));
    assert_happened(counters, &["rollbacks", "equal_stamp_stragglers", "anti_messages", "cascades"]);
    assert_happened(counters, &["late_deliveries", "held_errors", "gvt_rounds", "fossil_collections"]);
}

#[test]
fn the_pool_matches_the_reference() {
    assert_happened(compare(pool), &["split_steps"]);
}

#[test]
fn time_warp_with_a_pool_in_each_partition_matches_the_reference() {
    assert_happened(compare(|model| time_warp(model, Some(SPLIT_ALWAYS))), &["split_steps", "rollbacks"]);
}

/// Its last partition settles everything without running it, while the others wait for packets.
struct Liar(bool);

impl Protocol for Liar {
    type Settings = ();
    type Control = ();

    fn new((): &(), setup: Setup) -> Liar {
        Liar(setup.partition.index() + 1 == setup.topology.partitions())
    }

    fn handle(&mut self, _: PartitionId, _: Vec<Envelope>, (): (), _: &mut Turn<'_, Self>) {}

    fn poll(&mut self, _: &mut Turn<'_, Self>) -> Poll {
        Poll::Blocked
    }

    fn settled(&self) -> Stamp {
        if self.0 { Stamp::NEVER } else { Stamp::ZERO }
    }
}

#[test]
fn a_broken_rule_ends_every_thread() {
    let model = models::cases().remove(0).model;
    schedules(0, 100, move || {
        let allocation = Arc::new(Allocation::from_fn(&model, 3, |_| 2).unwrap());
        let (plan, rest) = (Plan::new(&model).unwrap(), Snapshot::start(&model, 0).unwrap());
        let mut kernel: Box<dyn Instrumented> =
            Box::new(Threaded::<Liar>::new(plan, allocation, rest, (), NodeSettings::default()).unwrap());
        let result = kernel.run(Stretch::new(Stamp::ZERO, Stamp::NEVER), &mut Vec::new());
        assert!(matches!(&result, Err(RunError::Kernel(why)) if why.starts_with("partition 2 settled")), "{result:?}");
    });
}

// shuttle's threads all run on the test's own, so a fault planted here holds for each of them.

#[test]
#[should_panic(expected = "deadlock")]
fn catches_close_does_not_wake() {
    Fault::plant(Some(Fault::CloseDoesNotWake));
    a_broken_rule_ends_every_thread();
}

#[test]
#[should_panic(expected = "differs from the reference")]
fn catches_rollbacks_that_keep_their_events() {
    Fault::plant(Some(Fault::EventsSurviveRollback));
    compare(|model| time_warp(model, None));
}

#[test]
#[should_panic(expected = "differs from the reference")]
fn catches_a_pool_that_reports_the_last_error() {
    Fault::plant(Some(Fault::PoolReportsLastError));
    compare(pool);
}
