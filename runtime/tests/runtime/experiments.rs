//! Replications beyond their means: undefined figures, conditions, precision, pairs, branches and sweeps.

use crate::mesh::*;
use imminent_formalism::*;
use imminent_runtime::{Error, Kernel, Options, Replications, Run, Simulation, Sweep};
use serde::{Deserialize, Serialize};
use std::io::Cursor;

/// Every `pause` it adds `bonus` and a random number below `luck` to its sum, and sends the sum before.
#[derive(Clone, Debug, Serialize, Deserialize)]
struct Walk {
    pause: Time,
    luck: u64,
    bonus: u64,
    sum: u64,
}
ports!(Walk { out SUM: u64 });

impl Atomic for Walk {
    fn time_advance(&self) -> Time {
        self.pause
    }
    fn output(&self, out: &mut Outputs<'_, Self>) {
        out.send(Self::SUM, self.sum);
    }
    fn internal(&mut self, cx: &mut Context<'_>) {
        self.sum += self.bonus + cx.rng().below(self.luck);
    }
    fn figures(&self, figures: &mut Figures) {
        figures.add("sum", self.sum as f64);
    }
}

fn walk(luck: u64, bonus: u64) -> (Model, Child<Walk>) {
    let mut top = Coupled::new("top");
    let walk = top.add("walk", Walk { pause: Time::new(10), luck, bonus, sum: 0 });
    let sums = top.add_output("sums");
    top.link(walk.output(Walk::SUM), sums);
    (Model::new(top).unwrap().with_codecs(Codecs::new().with::<Walk>()), walk)
}

#[test]
fn an_undefined_figure_is_averaged_over_the_runs_that_have_it() {
    let replications = Replications::new(&walk(9, 0).0, 10).until(15).measure(|simulation, figures| {
        let has_customers = simulation.seed() % 5 != 0;
        figures.add("nan", if has_customers { 10.0 } else { f64::NAN });
        figures.max("never", f64::NAN);
        if has_customers {
            figures.mean("mean", 10.0);
            figures.add("total", 10.0);
        }
    });
    let estimates = replications.run().unwrap();
    let summary = |name| estimates.get(name).map(|estimate| (estimate.mean, estimate.runs));
    assert_eq!(["nan", "mean", "total"].map(summary), [(10.0, 8), (10.0, 8), (8.0, 10)].map(Some));
    assert_eq!(estimates.values("mean").take(2).collect::<Vec<_>>(), [None, Some(10.0)]);
    let text = estimates.to_string();
    assert!(text.contains("mean   10 ± 0  (defined in 8 of the runs)") && text.contains("never  undefined"), "{text}");
    assert!(matches!(estimates.warnings(), [only] if only.contains("`total`") && only.contains("2 of 10")));
}

#[test]
fn a_seed_that_changes_nothing_is_warned_of() {
    let warnings =
        |luck, count| Replications::new(&walk(luck, 1).0, count).until(99).run().unwrap().warnings().concat();
    assert!(warnings(1, 5).starts_with("the seed changed no figure"));
    assert_eq!([warnings(9, 5), warnings(1, 1)], ["", ""]);
}

#[test]
fn each_run_ends_on_its_condition_and_outputs_become_figures() {
    let (model, walk) = walk(1, 3);
    let replications = Replications::new(&model, 2)
        .stop_when(1, |states| states.get(walk).unwrap().sum > 10)
        .measure(|_, figures| figures.add("end", figures.now().as_f64()))
        .measure_outputs(|sum| sum.get::<u64>().map(|&sum| sum as f64));
    let estimates = replications.run().unwrap();
    let means: Vec<_> = estimates.iter().map(|(name, estimate)| (name, estimate.mean)).collect();
    assert_eq!(means, [("end", 41.0), ("sum", 12.0), ("sums count", 4.0), ("sums last", 9.0), ("sums mean", 4.5)]);
}

#[test]
fn runs_are_added_until_the_precision_is_reached_whatever_the_threads() {
    let model = walk(100, 0).0;
    let replications = |most| Replications::new(&model, most).until(15);
    let [one, three] = [1, 3].map(|threads| {
        replications(1_000).precision("sum", 0.15).options(Options::new().threads(threads)).run().unwrap()
    });
    let is_precise =
        |count| replications(count).run().unwrap().get("sum").is_some_and(|e| e.half_width <= 0.15 * e.mean);
    assert_eq!(Some(one.replications), [10, 15, 22, 33, 49, 73, 109].into_iter().find(|&count| is_precise(count)));
    assert!(one == three && one.replications > 10 && one.warnings().is_empty());
    assert!(replications(12).precision("sum", 0.01).run().unwrap().warnings()[0].starts_with("12 runs were too few"));
    assert!(matches!(replications(12).precision("sun", 0.1).run(), Err(Error::Options(_))));
}

#[test]
fn pairing_takes_out_the_luck_that_two_models_share() {
    let replicate = |bonus, count, seed| {
        Replications::new(&walk(1_000, bonus).0, count).until(35).options(Options::new().seed(seed)).run().unwrap()
    };
    let better = replicate(2, 8, 0);
    let difference = better.minus(&replicate(0, 6, 0)).unwrap().get("sum").unwrap();
    assert_eq!((difference.mean, difference.half_width, difference.runs), (6.0, 0.0, 6));
    assert!(better.get("sum").unwrap().half_width > 100.0);
    assert!(better.minus(&replicate(0, 8, 1)).is_err());
}

#[test]
fn branches_share_their_past_and_each_seed_gives_a_future_of_its_own() {
    let (model, walk) = walk(1 << 40, 0);
    let mut warm = Simulation::new(&model, Kernel::Sequential).unwrap();
    let mut saved = Vec::new();
    warm.run_until(15).unwrap();
    warm.write_checkpoint(&mut saved).unwrap();
    let past = warm.state(walk).unwrap().sum;
    let future = |options: Options, seed| {
        let mut branch = Simulation::read_checkpoint(&model, options, Cursor::new(&saved)).unwrap();
        branch.reseed(seed).unwrap();
        assert_eq!((branch.state(walk).unwrap().sum, branch.seed()), (past, seed));
        branch.run_until(25).unwrap();
        branch.state(walk).unwrap().sum
    };
    let futures = [0, 1, 2].map(|seed| future(Options::new(), seed));
    assert!(futures[0] != futures[1] && futures[1] != futures[2] && futures[0] != 2 * past);
    assert!(every_kernel().all(|options| future(options, 1) == futures[1]));

    let branches = || Replications::new(&model, 3).branch_from(&saved);
    let estimates = branches().until(25).run().unwrap();
    assert!(estimates.values("sum").eq(futures.map(|sum| Some(sum as f64))));
    assert!(branches().until(15).run().is_err());
}

#[test]
fn an_edit_keeps_or_moves_the_next_event_alike_on_every_kernel() {
    let (model, walk) = walk(1, 1);
    for options in every_kernel() {
        let mut simulation = Simulation::new(&model, options).unwrap();
        simulation.run_until(15).unwrap();
        let mut next_after = |edit: fn(&mut Walk)| {
            simulation.edit(walk, edit)?;
            Ok::<_, Error>(simulation.next_step()?.map(|stamp| stamp.time().ticks()))
        };
        assert_eq!(next_after(|walk| walk.bonus = 100).unwrap(), Some(20));
        assert_eq!(next_after(|walk| walk.pause = Time::INFINITY).unwrap(), None);
        assert_eq!(next_after(|walk| walk.pause = Time::new(7)).unwrap(), Some(17));
        assert!(next_after(|walk| walk.pause = Time::new(u64::MAX - 1)).is_err());
        assert_eq!(next_after(|_| {}).unwrap(), Some(17));
        assert_eq!(next_after(|walk| walk.pause = Time::new(2)).unwrap(), Some(15));
        simulation.run(Run::new().until(18)).unwrap();
        assert_eq!(simulation.state(walk).unwrap().sum, 201);
        assert!(simulation.edit(walk.member(1), |_| {}).is_err());
    }
}

#[test]
fn a_sweep_covers_the_grid_and_writes_paired_rows() {
    let sweep = Sweep::new().key("bonus", [1, 3]).key("=end", [15, 25]);
    let results =
        sweep.run(|point| Replications::new(&walk(1, point.get("bonus")?).0, 2).until(point.get::<u64>("=end")?).run());
    let mut table = Vec::new();
    results.unwrap().write_csv(&mut table).unwrap();
    let expected = "bonus,'=end,figure,runs,mean,deviation,half_width,difference,difference_half_width\n\
                    1,15,sum,2,1,0,0,,\n1,25,sum,2,2,0,0,1,0\n3,15,sum,2,3,0,0,2,0\n3,25,sum,2,6,0,0,5,0\n";
    assert_eq!(String::from_utf8(table).unwrap(), expected);

    let error = sweep.run(|point| Replications::new(&walk(1, 1).0, point.get("runs")?).run()).unwrap_err();
    assert_eq!(error.to_string(), "at bonus=1,=end=15: bad option: the sweep has no key `runs`");
    for bad in [sweep.clone().key("bonus", [1]), sweep.clone().key("none", [0; 0]), sweep.key("many", 0..30_000)] {
        assert!(matches!(bad.points(), Err(Error::Options(_))));
    }
}
