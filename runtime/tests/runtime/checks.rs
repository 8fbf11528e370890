//! Checking a model, and replicating it.

use crate::mesh::*;
use imminent_formalism::*;
use imminent_runtime::{Cancel, Check, Error, Kernel, Options, Replications, Simulation};
use std::collections::HashSet;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

type Behaviour = Arc<dyn Fn(&mut Context<'_>) -> u64 + Send + Sync>;

/// Fires at times 1 to 3, and keeps what its function returns. Traces show it only if `is_open`.
#[derive(Clone)]
struct Suspect {
    behaviour: Behaviour,
    is_open: bool,
    fired: u32,
    value: u64,
}
ports!(Suspect {});

impl std::fmt::Debug for Suspect {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.value.fmt(f)
    }
}

impl Atomic for Suspect {
    fn time_advance(&self) -> Time {
        if self.fired < 3 { Time::TICK } else { Time::INFINITY }
    }
    fn internal(&mut self, cx: &mut Context<'_>) {
        (self.fired, self.value) = (self.fired + 1, (self.behaviour)(cx));
    }
    fn report(&self) -> Payload {
        Payload::new(if self.is_open { self.value } else { 0 })
    }
    fn figures(&self, figures: &mut Figures) {
        figures.add("value", self.value as f64);
    }
}

fn suspect(is_open: bool, behaviour: impl Fn(&mut Context<'_>) -> u64 + Send + Sync + 'static) -> Model {
    let mut top = Coupled::new("top");
    top.add("honest", Node::new(3));
    top.add("suspect", Suspect { behaviour: Arc::new(behaviour), is_open, fired: 0, value: 0 });
    Model::new(top).unwrap()
}

#[test]
fn a_sound_model_passes_on_every_kernel() {
    within_a_minute(|| {
        let (mesh, mut shown) = (mesh(40), Vec::new());
        let check = Check::new(&mesh.model).options(on(Kernel::Auto)).prepare(|run| run.inject(mesh.input, 500, 1));
        check.determinism().unwrap();
        let report = check.run_with(|row| shown.push(row.kernel)).unwrap();
        assert!(report.is_ok(), "{report}");
        assert_eq!(shown, Kernel::ALL);
        assert!(report.rows.iter().all(|row| row.transitions == report.baseline.transitions && row.transitions > 360));
        assert_eq!(check.against(Kernel::Sequential).run().unwrap().rows.len(), Kernel::ALL.len() - 2);
    });
}

#[test]
fn a_divergence_is_shown_from_both_sides() {
    let cases = [
        (true, 2, "time 2, microstep 0: top.suspect internal: 0", "time 2, microstep 0: top.suspect internal: 1"),
        (false, 3, "top.suspect ends as 0", "top.suspect ends as 1"),
    ];
    for (is_open, time, expected, found) in cases {
        let on_pool = Arc::new(AtomicU32::new(0));
        let flag = on_pool.clone();
        let model = suspect(is_open, move |cx| u64::from(cx.now().ticks() == time && flag.load(Relaxed) == 1));
        let check = Check::new(&model).kernels([Kernel::Sequential, Kernel::Pool]).prepare(|simulation| {
            on_pool.store(u32::from(simulation.statistics().kernel == "pool"), Relaxed);
            Ok(())
        });
        let report = check.run().unwrap();
        let divergence = report.rows[1].divergence.as_ref().unwrap();
        assert_eq!((divergence.expected.as_str(), divergence.found.as_str()), (expected, found));
        assert!(!report.passed() && report.rows[0].divergence.is_none() && report.to_string().contains(found));
    }
}

#[test]
fn a_model_that_fails_alike_passes_and_one_that_fails_otherwise_does_not() {
    within_a_minute(|| {
        let report = Check::new(&suspect(true, |_| panic!("broken"))).run().unwrap();
        assert!(report.passed(), "{report}");
        assert_eq!(report.failure.unwrap().cause, Cause::Panicked("broken".to_owned()));

        let calls = AtomicU32::new(0);
        let report = Check::new(&suspect(true, move |_| panic!("call {}", calls.fetch_add(1, Relaxed)))).run().unwrap();
        assert!(report.rows.iter().all(|row| row.divergence.as_ref().unwrap().found.contains("panicked: call")));
    });
}

#[test]
#[should_panic(expected = "top.suspect at time 1, microstep 0: panicked")]
fn the_assertion_fails_when_the_model_itself_fails() {
    let model = suspect(true, |_| panic!("broken"));
    let check = Check::new(&model).kernels([Kernel::Sequential]);
    if !check.run().unwrap().is_ok() {
        check.assert_ok();
    }
}

#[test]
fn the_determinism_check_names_the_atomic_at_fault() {
    let (shared, start, made) = (AtomicU32::new(0), std::time::Instant::now(), AtomicU32::new(0));
    let mut unequal_starts = Coupled::new("top");
    unequal_starts.add_family("suspect", 1, move |_| Node::new(made.fetch_add(1, Relaxed)));
    let models = [
        suspect(false, move |_| shared.fetch_add(1, Relaxed).into()),
        suspect(false, move |_| start.elapsed().as_nanos() as u64),
        suspect(false, |_| HashSet::<u64>::from_iter(0..50).iter().fold(0, |hash, key| hash.wrapping_mul(31) ^ key)),
        Model::new(unequal_starts).unwrap(),
    ];
    for model in models {
        let error = Check::new(&model).determinism().unwrap_err().to_string();
        assert!(error.starts_with("top.suspect") && error.contains("not deterministic"), "{error}");
    }
    Check::new(&suspect(false, |cx| cx.rng().bits())).determinism().unwrap();
}

#[test]
fn replications_are_the_runs_of_consecutive_seeds_on_any_threads() {
    let model = suspect(false, |cx| cx.rng().below(1000));
    let value = |seed| {
        let mut simulation = Simulation::new(&model, Options::new().seed(seed)).unwrap();
        simulation.run_until(3).unwrap();
        simulation.figures().unwrap().get("value").unwrap()
    };
    let replicate = |options: Options| {
        let replications = Replications::new(&model, 30).until(3).options(options.seed(5));
        replications.measure(|simulation, figures| figures.add("seed", simulation.seed() as f64)).run().unwrap()
    };
    let estimates = replicate(Options::new().threads(1));
    assert_eq!(estimates.get("value").unwrap().mean, (5..35).map(value).sum::<f64>() / 30.0);
    assert_eq!(estimates.get("seed").unwrap().mean, 19.5);
    assert_eq!([replicate(Options::new().threads(4)), replicate(on(Kernel::Glm))], [estimates.clone(), estimates]);
}

#[test]
fn replications_report_the_first_seed_that_fails() {
    let model = suspect(false, |cx| if cx.rng().chance(0.05) { panic!("unlucky") } else { 0 });
    let fails = |&seed: &u64| Simulation::new(&model, Options::new().seed(seed)).unwrap().run_until(9).is_err();
    let error = Replications::new(&model, 200).options(Options::new().threads(4)).run().unwrap_err();
    assert!(matches!(error, Error::Replication { seed, .. } if Some(seed) == (0..200).find(fails)));

    let (model, cancel) = (mesh(9).model, Cancel::new());
    cancel.cancel();
    assert!(matches!(Replications::new(&model, 9).cancel(&cancel).run(), Err(Error::Cancelled)));
    assert!(matches!(Check::new(&model).cancel(&cancel).run(), Err(Error::Cancelled)));
    assert!(matches!(Replications::new(&model, 0).run(), Err(Error::Options(_))));
}
