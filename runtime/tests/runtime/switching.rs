//! Switching, allocation and statistics.

use crate::mesh::*;
use imminent_formalism::*;
use imminent_runtime::{Allocator, Error, Kernel, Run, Simulation, Throttle};

#[test]
fn a_policy_that_switches_at_random_changes_no_result() {
    within_a_minute(|| {
        let (mesh, mut rng) = (mesh(60), Rng::new(1));
        let mut reference = mesh.start(on(Kernel::Reference));
        let expected = (traced(&mut reference, Run::new()), ending(&reference));
        for period in [1, 3, 11] {
            let policy = |simulation: &mut Simulation| {
                let mut pick = |count: usize| rng.below(count as u64) as usize;
                // The seed is left out on purpose: a switch must not change it.
                let options = imminent_runtime::Options::from(Kernel::ALL[pick(Kernel::ALL.len())])
                    .threads(1 + pick(4))
                    .pool_threads(1 + pick(2))
                    .allocator(Allocator::ALL[pick(Allocator::ALL.len())])
                    .throttle([Throttle::None, Throttle::Adaptive][pick(2)])
                    .balance_activity(pick(2) == 0);
                simulation.switch(options)
            };
            let mut simulation = mesh.start(on(Kernel::TimeWarp));
            assert_eq!((traced(&mut simulation, Run::new().every(period, policy)), ending(&simulation)), expected);
            assert!(simulation.statistics().switches >= 100 / period);
            assert_eq!(simulation.seed(), 7);
        }
    });
}

#[test]
fn a_refused_switch_loses_nothing() {
    let (mut simulation, mut unbroken) = (mesh(20).start(on(Kernel::Pool)), mesh(20).start(on(Kernel::Sequential)));
    simulation.run_until(10).unwrap();
    let error = simulation.switch(on(Kernel::Cmb).allocate_with(|_, atomic| atomic.index())).unwrap_err();
    assert!(matches!(&error, Error::Options(reason) if reason.contains("top.node(3)")), "{error}");
    simulation.run_until(50).unwrap();
    unbroken.run_until(50).unwrap();
    assert_eq!((ending(&simulation), simulation.statistics().kernel.as_str()), (ending(&unbroken), "pool"));
}

fn sizes(simulation: &Simulation) -> Vec<usize> {
    simulation.statistics().partitions.iter().map(|partition| partition.atomics).collect()
}

#[test]
fn atomics_are_allocated_by_hand_or_by_measured_activity() {
    let mut top = Coupled::new("top");
    top.add_family("node", 20, |node| Node::new(if node < 4 { 500 } else { 0 }));
    let options = on(Kernel::Glm).threads(2).allocator(Allocator::Block).balance_activity(true);
    let mut simulation = Simulation::new(&Model::new(top).unwrap(), options.clone()).unwrap();
    assert_eq!(sizes(&simulation), [10, 10]);
    simulation.run(Run::new()).unwrap();
    simulation.switch(options.clone()).unwrap();
    assert!(sizes(&simulation)[0] < 4, "{:?}", sizes(&simulation));
    simulation.switch(options.allocate_with(|model, atomic| usize::from(model.path(atomic) == "top.node(7)"))).unwrap();
    assert_eq!(sizes(&simulation), [19, 1]);
}

#[test]
fn statistics_add_up_over_switches() {
    within_a_minute(|| {
        let mut simulation = mesh(1000).start(on(Kernel::Lbts));
        simulation.run_until(50).unwrap();
        let first = simulation.statistics();
        assert!(first.null_messages > 0 && first.remote_messages > 0 && first.gvt_rounds == 0);
        assert_eq!((first.efficiency, first.declared_lookahead), (Some(1.0), Some(Time::ZERO)));
        assert_eq!(first.partitions.iter().map(|one| one.transitions).sum::<u64>(), simulation.counts().total());
        assert_eq!(first.partitions.iter().flat_map(|one| &one.sent_to).sum::<u64>(), first.remote_messages);

        simulation.write_checkpoint(Vec::new()).unwrap();
        simulation.switch(on(Kernel::TimeWarp)).unwrap();
        simulation.run_until(100).unwrap();
        let both = simulation.statistics();
        assert_eq!((both.null_messages, both.switches, both.kernel.as_str()), (first.null_messages, 1, "timewarp"));
        assert!(both.gvt_rounds > 0 && both.saved_states > 0 && both.remote_messages > first.remote_messages);
        assert_eq!(both.decisions[0].to_string(), "at time 50, timewarp on 3 threads: the caller asked for it");
    });
}

#[test]
fn the_levels_of_activity_and_coupling_are_as_worked_by_hand() {
    let mut top = Coupled::new("top");
    let (source, sinks) = (top.add("source", Node::new(5)), top.add_family("sink", 3, |_| Node::new(0)));
    top.link(source.output(Node::OUT), sinks.input(Node::IN));
    let mut simulation = Simulation::new(&Model::new(top).unwrap(), Kernel::Sequential).unwrap();
    simulation.run(Run::new()).unwrap();
    let statistics = simulation.statistics();
    assert_eq!((statistics.steps, statistics.local_messages), (5, 15));
    assert_eq!((statistics.activity_level, statistics.coupling_level), (Some(0.25), Some(0.75)));
}

#[test]
fn auto_tries_other_kernels_and_gives_the_same_results() {
    within_a_minute(|| {
        let mesh = mesh(u32::MAX);
        let mut simulation = mesh.start(on(Kernel::Auto));
        while simulation.statistics().switches < 2 {
            simulation.run_until(simulation.now() + Time::new(100_000)).unwrap();
        }
        let mut sequential = mesh.start(on(Kernel::Sequential));
        sequential.run_until(simulation.now()).unwrap();
        assert_eq!(ending(&simulation), ending(&sequential));
        assert!(simulation.statistics().decisions[0].reason.starts_with("a trial, since "));
    });
}

/// Takes a millisecond for each of its microsteps, all at time 0.
#[derive(Clone, Debug)]
struct Sleeper(u32);
ports!(Sleeper {});

impl Atomic for Sleeper {
    fn time_advance(&self) -> Time {
        if self.0 > 0 { Time::ZERO } else { Time::INFINITY }
    }
    fn internal(&mut self, _: &mut Context<'_>) {
        std::thread::sleep(std::time::Duration::from_millis(1));
        self.0 -= 1;
    }
}

#[test]
fn auto_switches_within_a_long_instant() {
    within_a_minute(|| {
        let switches = |microsteps: u32| {
            let mut top = Coupled::new("top");
            top.add_family("sleeper", 3, move |_| Sleeper(microsteps));
            let mut simulation = Simulation::new(&Model::new(top).unwrap(), on(Kernel::Auto)).unwrap();
            simulation.run(Run::new()).unwrap();
            assert_eq!((simulation.counts().internal, simulation.now()), (3 * u64::from(microsteps), Time::TICK));
            simulation.statistics().switches
        };
        // On a busy machine the first trial may have to wait until the run can afford it.
        assert!([100, 500, 2500].into_iter().any(|microsteps| switches(microsteps) > 0));
    });
}
