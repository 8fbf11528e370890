//! Small programs with which modellers once went wrong, each with the call that the manual now gives for it.

use imminent_formalism::*;
use imminent_kit::{Level, Shared};
use imminent_runtime::observe::Csv;
use imminent_runtime::{Check, Kernel, Replications, Run, Simulation};
use serde::{Deserialize, Serialize};
use std::collections::BTreeSet;
use std::io::Cursor;

#[test]
fn a_warmed_up_walk_has_a_future_for_each_seed() {
    #[derive(Clone, Debug, Serialize, Deserialize)]
    struct Walk(u64);
    ports!(Walk {});
    impl Atomic for Walk {
        fn time_advance(&self) -> Time {
            Time::TICK
        }
        fn internal(&mut self, cx: &mut Context<'_>) {
            self.0 += cx.rng().below(1_000);
        }
    }

    let mut top = Coupled::new("top");
    let walk = top.add("walk", Walk(0));
    let model = Model::new(top).unwrap().with_codecs(Codecs::new().with::<Walk>());
    let (mut warm, mut saved) = (Simulation::new(&model, Kernel::Sequential).unwrap(), Vec::new());
    warm.run_until(100).unwrap();
    warm.write_checkpoint(&mut saved).unwrap();
    let future = |seed| {
        let mut future = Simulation::read_checkpoint(&model, Kernel::Sequential, Cursor::new(&saved)).unwrap();
        future.reseed(seed).unwrap();
        future.run_until(200).unwrap();
        future.state(walk).unwrap().0
    };
    assert_eq!(BTreeSet::from([1, 2, 3, 1].map(future)).len(), 3);
}

#[test]
fn a_drawn_delay_that_is_no_time_names_its_atomic() {
    #[derive(Clone, Debug)]
    struct Job(f64, Time);
    ports!(Job {});
    impl Atomic for Job {
        fn start(&mut self, cx: &mut Context<'_>) {
            self.1 = Time::from_f64(cx.rng().exponential(self.0));
        }
        fn time_advance(&self) -> Time {
            self.1
        }
    }

    let start = |mean| Simulation::new(&Model::of_atomic("job", Job(mean, Time::ZERO)).unwrap(), Kernel::Sequential);
    assert!(start(20.0).is_ok());
    for mean in [f64::NAN, -20.0, 1e30] {
        let error = start(mean).unwrap_err().to_string();
        assert!(error.starts_with("job"), "{error}");
    }
}

#[test]
fn a_checkpoint_of_an_older_state_is_refused_for_that() {
    #[derive(Clone, Debug, Serialize, Deserialize)]
    struct Part<T>(T);
    ports!(
        impl<T: Message> Part<T> {}
    );
    impl<T: Message> Atomic for Part<T> {
        fn time_advance(&self) -> Time {
            Time::INFINITY
        }
    }

    let old = Model::of_atomic("top", Part(0u64)).unwrap().with_codecs(Codecs::new().with::<Part<u64>>());
    let new =
        Model::of_atomic("top", Part((0u64, 0u64))).unwrap().with_codecs(Codecs::new().with::<Part<(u64, u64)>>());
    let mut saved = Vec::new();
    Simulation::new(&old, Kernel::Sequential).unwrap().write_checkpoint(&mut saved).unwrap();
    let error = Simulation::read_checkpoint(&new, Kernel::Sequential, Cursor::new(saved)).unwrap_err().to_string();
    assert!(error.contains("the type of the state of top has changed: it was u64, and is now a tuple of 2"), "{error}");
}

#[test]
fn a_shared_table_is_not_printed_by_a_trace_or_a_check() {
    #[derive(Clone, Debug)]
    struct Router(Shared<Vec<u32>>, u32);
    ports!(Router {});
    impl Atomic for Router {
        fn time_advance(&self) -> Time {
            Time::TICK
        }
        fn internal(&mut self, cx: &mut Context<'_>) {
            self.1 += self.0[cx.rng().below(self.0.len() as u64) as usize];
        }
    }

    let trace_bytes = |size| {
        let (table, mut top) = (Shared::new(vec![1; size]), Coupled::new("top"));
        top.add_family("router", 8, move |_| Router(table.clone(), 0));
        let (model, mut csv) = (Model::new(top).unwrap(), Csv::new(Vec::new()));
        Check::new(&model).until(11).assert_ok();
        Simulation::new(&model, Kernel::TimeWarp).unwrap().run(Run::new().until(11).observe(&mut csv)).unwrap();
        csv.into_inner().unwrap().len()
    };
    assert_eq!(trace_bytes(1), trace_bytes(100_000));
}

#[test]
fn runs_without_a_customer_do_not_lower_the_mean_wait() {
    #[derive(Clone, Debug)]
    struct Shop(u32);
    ports!(Shop {});
    impl Atomic for Shop {
        fn start(&mut self, cx: &mut Context<'_>) {
            self.0 = cx.rng().below(5) as u32;
        }
        fn time_advance(&self) -> Time {
            Time::INFINITY
        }
        fn figures(&self, figures: &mut Figures) {
            let mean = f64::from(10 * self.0) / f64::from(self.0);
            figures.add("always added", mean);
            if self.0 > 0 {
                figures.mean("a mean, if any", mean);
                figures.add("a sum, if any", mean);
            }
        }
    }

    let estimates = Replications::new(&Model::of_atomic("shop", Shop(0)).unwrap(), 100).run().unwrap();
    for figure in ["always added", "a mean, if any"] {
        let wait = estimates.get(figure).unwrap();
        assert!(wait.mean == 10.0 && (70..90).contains(&wait.runs), "{estimates}");
    }
    assert!(estimates.warnings().iter().any(|warning| warning.contains("a sum, if any")), "{estimates}");
}

#[test]
fn a_machine_that_is_busy_at_the_end_counts_that_time() {
    #[derive(Clone, Debug, Default)]
    struct Machine(Level);
    ports!(Machine {});
    impl Atomic for Machine {
        fn time_advance(&self) -> Time {
            Time::new(if self.0.value() > 0.0 { 500 } else { 10 })
        }
        fn internal(&mut self, cx: &mut Context<'_>) {
            self.0.set(cx.now(), 1.0 - self.0.value());
        }
        fn figures(&self, figures: &mut Figures) {
            figures.add("busy", self.0.area(figures.now()));
        }
    }

    let model = Model::of_atomic("machine", Machine::default()).unwrap();
    assert_eq!(Replications::new(&model, 2).until(100).run().unwrap().get("busy").unwrap().mean, 90.0);
}
