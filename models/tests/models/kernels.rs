//! The built-in models on the fast kernels, at sizes beyond the reference.

use crate::builtins::SMALL;
use crate::table_cases::case;
use imminent_formalism::{Model, Time};
use imminent_models::builtin::Spec;
use imminent_models::table::TableModel;
use imminent_runtime::{Kernel, Options, Simulation};
use std::sync::mpsc;
use std::time::Duration;

fn fast_kernels() -> impl Iterator<Item = Kernel> {
    Kernel::ALL.iter().copied().filter(|&kernel| kernel != Kernel::Reference)
}

fn model_and_end(text: &str, until: u64) -> (Model, Time) {
    let spec: Spec = text.parse().unwrap();
    (spec.build().unwrap(), Time::new(until * spec.builtin().ticks_per_unit()))
}

fn run(text: &str, until: u64, kernel: Kernel) -> Simulation {
    let ((model, until), (sender, receiver)) = (model_and_end(text, until), mpsc::channel());
    let mut simulation = Simulation::new(&model, Options::new().kernel(kernel).threads(2)).unwrap();
    std::thread::spawn(move || sender.send(simulation.run_until(until).map(|_| simulation)).ok());
    receiver.recv_timeout(Duration::from_secs(120)).expect("the kernel hung or panicked").unwrap()
}

fn figure(simulation: &Simulation, name: &str) -> u64 {
    simulation.figures().unwrap().get(name).unwrap() as u64
}

fn states(simulation: &Simulation) -> Vec<String> {
    simulation.states().iter().map(|state| format!("{state:?}")).collect()
}

#[test]
fn phold_gives_the_count_of_other_simulators_on_every_kernel() {
    for kernel in fast_kernels() {
        assert_eq!(figure(&run("phold", 500, kernel), "events"), 4_089_514, "{kernel}");
    }
}

#[test]
fn devstone_counts_match_the_formulas_on_every_kernel() {
    // Width 20 and depth 10 give W = 19, D = 9, T = 190 and S = 693.
    let counts = [("li", 19 * 9), ("hi", 190 * 9), ("ho", 190 * 9), ("homod", 693 * (190 + 19) + 19 * 19 * 9)];
    for (kernel, (kind, count)) in fast_kernels().flat_map(|kernel| counts.map(|count| (kernel, count))) {
        let ran = run(&format!("devstone:type={kind},width=20,depth=10,shots=2"), 2, kernel);
        assert_eq!([figure(&ran, "internal"), figure(&ran, "external")], [2 * (count + 1); 2], "{kind} on {kernel}");
    }
}

#[test]
fn every_model_ends_in_the_state_that_the_reference_gives() {
    for (text, until) in SMALL.into_iter().chain([("queue:width=3,depth=2,lookahead=true", 30)]) {
        let expected = states(&run(text, until, Kernel::Reference));
        for kernel in fast_kernels() {
            assert!(states(&run(text, until, kernel)) == expected, "{text} on {kernel}");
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
    for (model, warm) in models.into_iter().chain([(table, Time::new(1000))]) {
        let mut simulation = Simulation::new(&model, Kernel::Sequential).unwrap();
        simulation.run_until(warm).unwrap();
        let before = simulation.counts().total();
        let allocations = allocation_counter::measure(|| drop(simulation.run_until(warm + warm))).count_total;
        let transitions = simulation.counts().total() - before;
        assert!(transitions > 10_000 && allocations * 1000 < transitions, "{model:?}: {allocations} in {transitions}");
    }
}
