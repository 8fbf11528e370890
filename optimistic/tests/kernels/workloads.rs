//! The benchmark models give their known counts on every fast kernel.

use crate::harness::*;
use imminent_formalism::{Figures, Time};
use imminent_models::builtin::Spec;
use imminent_parallel::Instrumented;

fn run(kind: Kind, spec: &str, until: u64) -> (Figures, Box<dyn Instrumented>) {
    let mut kernel = kernel(kind, &spec.parse::<Spec>().unwrap().build().unwrap(), 2);
    kernel.run(between(0, until), &mut Vec::new()).unwrap();
    let mut figures = Figures::default();
    for population in kernel.populations() {
        population.positions().for_each(|atomic| population.state(atomic).unwrap().figures(&mut figures));
    }
    (figures, kernel)
}

fn fast_kernels() -> impl Iterator<Item = Kind> {
    partitioned().into_iter().chain([Kind::Sequential, Kind::Pool(None)])
}

#[test]
fn phold_has_the_events_of_other_simulators() {
    without_hanging(|| {
        for kind in fast_kernels() {
            let (figures, kernel) = run(kind, "phold", 20_000_000_000);
            assert_eq!(figures.get("events"), Some(157_545.0), "{kind:?}");
            let first = &kernel.statistics().partitions[0];
            let lookahead = partitioned().contains(&kind).then_some(Time::new(1_000_000_000));
            assert_eq!((first.declared_lookahead, first.observed_lookahead), (lookahead, lookahead), "{kind:?}");
        }
    });
}

#[test]
fn devstone_has_the_transitions_of_its_formulas() {
    without_hanging(|| {
        let (w, d) = (9.0, 5.0);
        let (t, s) = ((w + 1.0) * w / 2.0, d + w * d * (d - 1.0) / 2.0);
        let expected = [("li", w * d), ("hi", t * d), ("ho", t * d), ("homod", s * (t + w) + w * w * d)];
        for kind in fast_kernels() {
            for (shape, count) in expected {
                let (figures, _) = run(kind, &format!("devstone:type={shape},width=10,depth=6,shots=2"), u64::MAX);
                let count = Some(2.0 * (count + 1.0));
                assert_eq!((figures.get("internal"), figures.get("external")), (count, count), "{shape} on {kind:?}");
            }
        }
    });
}

#[test]
fn gvt_rounds_are_rare_where_memory_is_plenty() {
    without_hanging(|| {
        let model = "phold:lps=64".parse::<Spec>().unwrap().build().unwrap();
        let mut settings = imminent_optimistic::Settings::default();
        settings.throttle = imminent_optimistic::Throttle::None;
        let mut kernel = kernel(Kind::TimeWarp(settings), &model, 1);
        kernel.run(between(0, 100_000_000_000), &mut Vec::new()).unwrap();
        let counters = kernel.statistics().total();
        assert!((1000..2000).contains(&(counters.transitions / counters.gvt_rounds)), "{counters:?}");
    });
}
