//! Every subject on a thousand cases, every saved failure, and the protocols' message patterns.

use crate::subject;
use imminent_conformance::{Case, Gate, Subject, Traffic};
use imminent_optimistic::{Settings, TimeWarp};
use imminent_parallel::conservative::{Cmb, Glm, Lbts};
use std::time::Duration;

fn gate() -> Gate {
    Gate::new().cases(1_000).timeout(Duration::from_secs(20)).shrink_time(Duration::from_secs(3))
}

macro_rules! campaigns {
    ($($name:ident),*) => {$(
        #[test]
        fn $name() {
            gate().assert(&subject(stringify!($name)));
        }
    )*};
}

campaigns!(reference, sequential, pool, lbts, cmb, glm, timewarp, simulation, equivalents);

#[test]
fn regressions() {
    let files: Vec<_> = std::fs::read_dir("regressions").unwrap().map(|entry| entry.unwrap().path()).collect();
    assert!(!files.is_empty());
    for file in files {
        let case = Case::from_json(&std::fs::read(&file).unwrap()).unwrap_or_else(|it| panic!("{file:?}: {it}"));
        for subject in Subject::all() {
            gate().replay(&subject, &case).unwrap_or_else(|failure| panic!("{file:?}: {failure}"));
        }
    }
}

fn ring(count: usize) -> impl Fn(usize) -> Vec<usize> {
    move |from| vec![(from + 1) % count]
}

fn pairs(traffic: &Traffic) -> Vec<(usize, usize)> {
    traffic.packets.keys().map(|(from, to)| (from.index(), to.index())).collect()
}

#[test]
fn lbts_sends_null_messages_that_grow_as_n_log_n() {
    for (n, packets) in [(2, 2), (3, 6), (5, 20), (16, 96), (64, 576)] {
        let traffic = Traffic::of::<Lbts>((), n, ring(n)).unwrap();
        assert!(traffic.rounds > 1);
        // Each of so many pairs has one packet a round. The end of a run may cut a round of several hops short.
        let slack = u64::from(n > 4);
        assert_eq!(traffic.packets.len() as u64, packets);
        assert!(traffic.packets.values().all(|count| count.abs_diff(traffic.rounds) <= slack), "{traffic:?}");
        assert!(traffic.null_messages.abs_diff(traffic.rounds * packets) <= slack * packets);
    }
}

#[test]
fn glm_sends_two_null_messages_for_each_partition() {
    for n in [2, 3, 5, 16] {
        let traffic = Traffic::of::<Glm>((), n, ring(n)).unwrap();
        assert!(traffic.rounds > 1);
        assert_eq!(traffic.null_messages, traffic.rounds * 2 * n as u64);
        assert!(pairs(&traffic).iter().all(|&(from, to)| from == 0 || to == 0));
    }
}

#[test]
fn cmb_speaks_only_to_neighbours() {
    let traffic = Traffic::of::<Cmb>((), 5, ring(5)).unwrap();
    assert_eq!(pairs(&traffic), [(0, 1), (1, 2), (2, 3), (3, 4), (4, 0)]);
    let traffic =
        Traffic::of::<Cmb>((), 6, |from| [vec![1], vec![0, 2], vec![3], vec![2], vec![], vec![]][from].clone());
    assert_eq!(pairs(&traffic.unwrap()), [(0, 1), (1, 0), (1, 2), (2, 3), (3, 2)]);
}

#[test]
fn cmb_needs_no_round_on_a_pipeline() {
    let traffic = Traffic::of::<Cmb>((), 4, |from| vec![from + 1]).unwrap();
    assert_eq!((pairs(&traffic), traffic.rounds), (vec![(0, 1), (1, 2), (2, 3)], 0));
}

#[test]
fn time_warp_sends_no_null_messages() {
    let traffic = Traffic::of::<TimeWarp>(Settings::default(), 4, ring(4)).unwrap();
    assert_eq!((traffic.null_messages, traffic.packets_per_round()), (0, 12));
}

#[test]
fn a_stretch_is_supervised_with_four_packets_for_each_other_partition() {
    use imminent_conformance::{Schedule, Simulated};
    use imminent_formalism::kernel::{Simulator, Snapshot, Stretch};
    use imminent_formalism::{Coupled, Model, Stamp};
    use imminent_parallel::{Allocation, NodeSettings, Plan};

    // With no links CMB sends nothing of its own. What is left is each partition's report, and the ending.
    let model = Model::new(Coupled::new("top")).unwrap();
    let allocation = Allocation::from_fn(&model, 64, |_| 0).unwrap().into();
    let (plan, snapshot) = (Plan::new(&model).unwrap(), Snapshot::start(&model, 0).unwrap());
    let kernel = Simulated::<Cmb>::new(plan, allocation, snapshot, (), NodeSettings::default(), Schedule::default());
    let (sender, packets) = std::sync::mpsc::channel();
    let mut kernel = kernel.unwrap().relayed(move |_, _, packet| Ok(sender.send(()).map(|()| packet).unwrap()));
    kernel.run(Stretch::new(Stamp::ZERO, Stamp::NEVER), &mut Vec::new()).unwrap();
    assert_eq!(packets.try_iter().count(), 4 * 63);
}
