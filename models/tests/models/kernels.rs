//! The built-in models on the fast kernels, at sizes beyond the reference.

use crate::builtins::{SMALL, figure, states};
use crate::table_cases::case;
use imminent_models::builtin::Spec;
use imminent_models::table::TableModel;
use imminent_optimistic::TimeWarp;
use imminent_parallel::conservative::{Cmb, Glm, Lbts};
use imminent_parallel::{Allocator, NodeSettings, Plan, PoolSettings, Protocol, Sequential, Threaded};
use imminent_reference::kernel::{Rest, Run, Simulator};
use imminent_reference::{Model, Reference, Stamp, Time};
use std::sync::{Arc, mpsc};
use std::time::Duration;

type Start = fn(&Model) -> Box<dyn Simulator>;

const KERNELS: [(&str, Start); 6] = [
    ("sequential", |model| one_engine(model, None)),
    ("pool", |model| one_engine(model, Some(PoolSettings { threads: 2, inline_threshold: None }))),
    ("lbts", threaded::<Lbts>),
    ("cmb", threaded::<Cmb>),
    ("glm", threaded::<Glm>),
    ("timewarp", threaded::<TimeWarp>),
];

fn one_engine(model: &Model, pool: Option<PoolSettings>) -> Box<dyn Simulator> {
    Box::new(Sequential::new(Plan::new(model).unwrap(), Rest::start(model, 0).unwrap(), pool).unwrap())
}

fn threaded<P: Protocol<Settings: Default> + 'static>(model: &Model) -> Box<dyn Simulator> {
    let (plan, rest) = (Plan::new(model).unwrap(), Rest::start(model, 0).unwrap());
    let allocation = Arc::new(Allocator::Auto.allocate(model, 2).unwrap());
    Box::new(Threaded::<P>::new(plan, allocation, rest, Default::default(), NodeSettings::default()).unwrap())
}

fn model_and_end(text: &str, until: u64) -> (Model, Stamp) {
    let spec: Spec = text.parse().unwrap();
    (spec.build().unwrap(), Stamp::at(Time::new(until * spec.builtin().ticks_per_unit())))
}

fn run(text: &str, until: u64, start: Start) -> Rest {
    let ((model, until), (sender, receiver)) = (model_and_end(text, until), mpsc::channel());
    std::thread::spawn(move || {
        let mut simulator = start(&model);
        sender.send(simulator.run(Run::new(Stamp::ZERO, until), &mut Vec::new()).map(|_| simulator.into_rest())).ok()
    });
    receiver.recv_timeout(Duration::from_secs(120)).expect("the kernel hung or panicked").unwrap()
}

#[test]
fn phold_gives_the_count_of_other_simulators_on_every_kernel() {
    for (kernel, start) in KERNELS {
        assert_eq!(figure(&run("phold", 500, start), "events"), 4_089_514, "{kernel}");
    }
}

#[test]
fn devstone_counts_match_the_formulas_on_every_kernel() {
    // Width 20 and depth 10 give W = 19, D = 9, T = 190 and S = 693.
    let counts = [("li", 19 * 9), ("hi", 190 * 9), ("ho", 190 * 9), ("homod", 693 * (190 + 19) + 19 * 19 * 9)];
    for ((kernel, start), (kind, count)) in KERNELS.into_iter().flat_map(|kernel| counts.map(|count| (kernel, count))) {
        let rest = run(&format!("devstone:type={kind},width=20,depth=10,shots=2"), 2, start);
        assert_eq!([figure(&rest, "internal"), figure(&rest, "external")], [2 * (count + 1); 2], "{kind} on {kernel}");
    }
}

#[test]
fn every_model_ends_in_the_state_that_the_reference_gives() {
    let reference: Start = |model| Box::new(Reference::new(model, Rest::start(model, 0).unwrap()));
    for (text, until) in SMALL.into_iter().chain([("queue:width=3,depth=2,lookahead=true", 30)]) {
        let expected = states(&run(text, until, reference).population);
        for (kernel, start) in KERNELS {
            assert!(states(&run(text, until, start).population) == expected, "{text} on {kernel}");
        }
    }
}

/// A buffer may still outgrow its size now and then, which one allocation in a thousand transitions allows for.
#[test]
fn no_model_allocates_for_each_event() {
    let table = TableModel::read(case("large-009.json")).unwrap().build().unwrap();
    let builtins = [
        ("devstone:width=20,depth=5,shots=99", 30),
        ("phold:lps=64", 60),
        ("phold-priority:lps=64", 60),
        ("phold-tree:depth=3", 60),
        ("shifting:lps=8", 40),
        ("queue:width=5", 1000),
        ("interconnect", 10),
        ("reactions:work=0", 30),
    ];
    let models = builtins.map(|(text, until)| model_and_end(text, until));
    for (model, warm) in models.into_iter().chain([(table, Stamp::at(Time::new(1000)))]) {
        let mut simulator = one_engine(&model, None);
        simulator.run(Run::new(Stamp::ZERO, warm), &mut Vec::new()).unwrap();
        let (before, rest) = (simulator.counts().total(), Run::new(warm, Stamp::at(warm.time() + warm.time())));
        let allocations = allocation_counter::measure(|| drop(simulator.run(rest, &mut Vec::new()))).count_total;
        let transitions = simulator.counts().total() - before;
        assert!(transitions > 10_000 && allocations * 1000 < transitions, "{model:?}: {allocations} in {transitions}");
    }
}
