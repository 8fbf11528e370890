//! Tallies, levels, quantiles and the kinds of figure, against values worked out by hand.

use imminent_formalism::{Atomic, Context, Coupled, Figures, Model, Rng, Time, ports};
use imminent_kit::{Level, Quantiles, Tally};
use imminent_runtime::{Kernel, Options, Simulation};

fn tally_of(values: &[f64]) -> Tally {
    let mut tally = Tally::new();
    for &value in values {
        tally.record(Time::ZERO, value);
    }
    tally
}

#[test]
fn a_tally_leaves_out_its_warm_up_and_keeps_its_digits() {
    let mut tally = Tally::new().after(Time::new(10));
    tally.record(Time::new(9), 5.0);
    assert!([tally.mean(), tally.deviation(), tally.min(), tally.max()].iter().all(|value| value.is_nan()));
    for value in [1.0, 3.0, 5.0] {
        tally.record(Time::new(10), 1e12 + value);
    }
    assert_eq!((tally.count(), tally.mean(), tally.deviation()), (3, 1e12 + 3.0, 2.0));
    assert_eq!((tally.min(), tally.max()), (1e12 + 1.0, 1e12 + 5.0));
}

#[test]
fn merged_tallies_are_the_tally_of_all_values() {
    let mut merged = Tally::new();
    for part in [&[][..], &[1.0, 3.0], &[], &[6.0, 10.0]] {
        merged.merge(&tally_of(part));
    }
    assert_eq!((merged.count(), merged.mean(), merged.min(), merged.max()), (4, 5.0, 1.0, 10.0));
    assert!((merged.deviation() - (46.0f64 / 3.0).sqrt()).abs() < 1e-12);
}

#[test]
fn a_level_weighs_each_value_by_its_time_after_the_warm_up() {
    let mut level = Level::new(9.0).after(Time::new(10));
    level.set(Time::new(5), 2.0);
    assert!(level.mean(Time::new(10)).is_nan() && level.max(Time::new(10)).is_nan());
    level.set(Time::new(20), 100.0);
    level.add(Time::new(20), -96.0);
    assert_eq!((level.mean(Time::new(20)), level.max(Time::new(20))), (2.0, 2.0));
    assert_eq!((level.mean(Time::new(50)), level.max(Time::new(50)), level.area(Time::new(50))), (3.5, 4.0, 140.0));
}

#[test]
fn quantiles_are_within_their_bound_and_merge_exactly() {
    let mut rng = Rng::new(1);
    let mut values: Vec<f64> = (0..5_000).map(|_| rng.lognormal(0.0, 4.0) - 0.5).collect();
    let mut whole = Quantiles::new();
    let mut halves = [Quantiles::new(), Quantiles::new()];
    for (index, &value) in values.iter().enumerate() {
        whole.record(Time::ZERO, value);
        halves[index % 2].record(Time::ZERO, value);
    }
    let [mut merged, other] = halves;
    merged.merge(&other);
    values.sort_by(f64::total_cmp);
    for percent in 1..=100 {
        let share = percent as f64 / 100.0;
        let exact = values[percent * 50 - 1];
        assert!((whole.quantile(share) / exact - 1.0).abs() < 0.008, "{percent}%");
        assert_eq!(merged.quantile(share), whole.quantile(share));
    }
}

#[test]
fn small_whole_numbers_have_exact_quantiles() {
    let mut quantiles = Quantiles::new().after(Time::TICK);
    quantiles.record(Time::ZERO, 1e6);
    assert!(quantiles.quantile(0.5).is_nan());
    for value in [127.0, 0.0, 3.0, 101.0] {
        quantiles.record(Time::TICK, value);
    }
    assert_eq!([0.0, 0.5, 0.51, 1.0].map(|share| quantiles.quantile(share)), [0.0, 3.0, 101.0, 127.0]);
    assert!(quantiles.quantile(95.0).is_nan());
}

#[test]
fn figures_combine_by_their_kind_and_skip_what_is_undefined() {
    let mut figures = Figures::default();
    for value in [f64::NAN, 1.0, 5.0] {
        figures.mean("mean", value);
        figures.max("max", value);
        figures.min("min", value);
    }
    for values in [&[][..], &[1.0], &[3.0, 5.0, 7.0]] {
        tally_of(values).report("pooled", &mut figures);
    }
    assert_eq!(format!("{figures:?}"), r#"Figures({"max": 5.0, "mean": 3.0, "min": 1.0, "pooled": 4.0})"#);
    Tally::new().report("none", &mut figures);
    assert!(figures.get("none").unwrap().is_nan());
}

/// Busy from time 10 until long after the end.
#[derive(Clone, Debug, Default)]
struct Machine {
    busy: Level,
    adds_up: bool,
}
ports!(Machine {});

impl Atomic for Machine {
    fn time_advance(&self) -> Time {
        Time::new(if self.busy.value() == 0.0 { 10 } else { 500 })
    }
    fn internal(&mut self, cx: &mut Context<'_>) {
        self.busy.set(cx.now(), 1.0);
    }
    fn figures(&self, figures: &mut Figures) {
        if self.adds_up { figures.add("busy", 1.0) } else { self.busy.report("busy", figures) }
    }
}

#[test]
fn figures_know_the_time_on_every_kernel() {
    let mut top = Coupled::new("top");
    top.add_family("machine", 4, |_| Machine::default());
    let model = Model::new(top).unwrap();
    for &kernel in Kernel::ALL {
        let mut simulation = Simulation::new(&model, Options::from(kernel).threads(2)).unwrap();
        simulation.run_until(100).unwrap();
        assert_eq!(simulation.figures().unwrap().get("busy"), Some(0.9), "{kernel}");
    }
}

#[test]
fn a_figure_of_two_kinds_is_an_error_that_names_the_atomic() {
    let mut top = Coupled::new("top");
    top.add_family("machine", 2, |index| Machine { adds_up: index == 1, ..Machine::default() });
    let simulation = Simulation::new(&Model::new(top).unwrap(), Kernel::Sequential).unwrap();
    let error = simulation.figures().unwrap_err().to_string();
    assert!(error.starts_with("top.machine(1)") && error.contains("`busy` cannot be both a mean and a sum"), "{error}");
}
