//! The tuner in made-up worlds, where each kernel's speed is given and the noise is seeded.

use super::candidates::{Candidate, Cut, promising};
use super::tuner::{Order, Sample, Tuner};
use crate::Kernel::{self, Cmb, Glm, Lbts, Pool, Sequential, TimeWarp};
use imminent_formalism::Rng;

/// Sequential transitions a second. A tick holds one transition.
const BASE: f64 = 1e7;

struct World<F> {
    /// A candidate's speed over the sequential kernel's, when this share of the work is done.
    gain: F,
    /// The seconds that the sequential kernel needs.
    length: f64,
    switch_seconds: f64,
    threads: usize,
    has_end_time: bool,
    imbalance: f64,
    /// The transitions in a step.
    width: f64,
    /// The same in the first sample.
    first_width: Option<f64>,
    /// What the first sample after a switch loses.
    cold_seconds: f64,
    presumed_cut: Cut,
}

#[derive(Default)]
struct Flight {
    seconds: f64,
    /// Each switch, and the time spent in the kernel after it.
    visits: Vec<(Candidate, f64)>,
}

fn world<F: Fn(Candidate, f64) -> f64>(length: f64, gain: F) -> World<F> {
    World {
        gain,
        length,
        switch_seconds: 1e-3,
        threads: 4,
        has_end_time: true,
        imbalance: 1.0,
        width: 1.0,
        first_width: None,
        cold_seconds: 0.0,
        presumed_cut: Cut::default(),
    }
}

fn only(winner: Kernel, gain: f64, others: f64) -> impl Fn(Candidate, f64) -> f64 {
    move |candidate, _| match candidate.choice.kernel {
        Sequential => 1.0,
        kernel if kernel == winner => gain,
        _ => others,
    }
}

impl<F: Fn(Candidate, f64) -> f64> World<F> {
    fn fly(&self, seed: u64) -> Flight {
        let mut tuner =
            Tuner::new(self.threads, true, (self.switch_seconds / 100e-9) as usize).presuming(self.presumed_cut);
        let mut flight = Flight { visits: vec![(Candidate::SEQUENTIAL, 0.0)], ..Flight::default() };
        let (total, mut left, mut rng) = (self.length * BASE, self.length * BASE, Rng::new(seed));
        loop {
            let (running, spent) = flight.visits.last_mut().unwrap();
            let speed = BASE * (self.gain)(*running, 1.0 - left / total) * rng.uniform(0.93, 1.07);
            let seconds = tuner.sample_seconds().min(left / speed);
            let work = seconds * speed;
            let width = self.first_width.filter(|_| left == total).unwrap_or(self.width);
            let seconds = seconds + if *spent == 0.0 && left < total { self.cold_seconds } else { 0.0 };
            (left, *spent, flight.seconds) = (left - work, *spent + seconds, flight.seconds + seconds);
            if left < 1.0 {
                return flight;
            }
            let (ticks_left, imbalance) = (self.has_end_time.then_some(left), self.imbalance);
            let sample = Sample { seconds, transitions: work, steps: work / width, ticks: work, ticks_left, imbalance };
            let mut order = tuner.after_sample(sample);
            if order == Order::Survey {
                flight.seconds += self.switch_seconds;
                order = tuner.after_survey(Cut { cycle_delay: Some(0.0) }, self.switch_seconds);
            }
            if let Order::Switch(candidate, _) = order {
                flight.seconds += self.switch_seconds;
                flight.visits.push((candidate, 0.0));
                tuner.after_switch(self.switch_seconds);
            }
        }
    }

    fn worst_seconds(&self) -> f64 {
        (0..50).map(|seed| self.fly(seed).seconds).fold(0.0, f64::max)
    }

    fn favourite(&self) -> Candidate {
        self.fly(0).visits.into_iter().max_by(|a, b| a.1.total_cmp(&b.1)).unwrap().0
    }
}

#[test]
fn a_very_short_run_is_left_alone() {
    assert_eq!(world(0.04, only(TimeWarp, 4.0, 4.0)).fly(0).visits.len(), 1);
}

#[test]
fn a_huge_model_gets_one_costly_trial_only_if_its_steps_are_wide() {
    let huge = |width| World { switch_seconds: 0.1, width, ..world(2.5, only(Lbts, 1.9, 0.5)) };
    assert_eq!(huge(1e6).favourite().choice.kernel, Lbts);
    assert_eq!(huge(1e6).fly(0).visits.len(), 2);
    assert_eq!(huge(1.0).fly(0).visits.len(), 1);
}

#[test]
fn a_run_of_a_second_lands_within_15_percent_of_the_best_kernel() {
    for (winner, gain) in [(Sequential, 1.0), (TimeWarp, 1.3), (Lbts, 1.8), (Cmb, 2.0), (TimeWarp, 3.5)] {
        for (others, has_end_time) in [(0.05, true), (0.9, true), (0.5, false)] {
            let seconds = World { has_end_time, ..world(gain, only(winner, gain, others)) }.worst_seconds();
            assert!(seconds < 1.15, "{winner} at {gain} and the others at {others}: {seconds}");
        }
    }
}

#[test]
fn a_bad_trial_is_dropped_within_milliseconds_and_tried_ever_more_rarely() {
    let trials = |length| {
        let mut visits = world(length, only(Sequential, 1.0, 0.1)).fly(0).visits;
        visits.retain(|visit| visit.0 != Candidate::SEQUENTIAL);
        assert!(visits.iter().all(|trial| trial.1 <= 0.002));
        visits.len()
    };
    // A round has four candidates here, and comes each time that the run's length has doubled.
    assert_eq!([trials(125.0), trials(1000.0)], [11 * 4, 14 * 4]);
}

#[test]
fn a_costly_switch_is_made_only_in_a_run_that_can_pay_for_it() {
    let costly = |length, gain| World { switch_seconds: 0.3, ..world(length, only(TimeWarp, gain, 0.5)) };
    assert_eq!(costly(3.0, 2.0).fly(0).visits.len(), 1);
    assert!(costly(60.0, 2.0).worst_seconds() < 1.15 * 30.0);
    assert!(costly(30.0, 0.5).worst_seconds() < 1.08 * 30.0);
}

#[test]
fn a_thin_front_of_cheap_cells_gets_trials_only_in_a_long_run() {
    let front = |length| World { switch_seconds: 0.02, width: 16.0, ..world(length, only(Sequential, 1.0, 0.3)) };
    let of_cells = |length| World { presumed_cut: Cut { cycle_delay: Some(0.0) }, ..front(length) };
    assert!(front(2.0).fly(0).visits.len() > 1);
    assert_eq!(of_cells(2.0).fly(0).visits.len(), 1);
    assert!(of_cells(20.0).fly(0).visits.len() > 1);
}

#[test]
fn a_large_model_is_judged_neither_by_its_start_nor_by_its_first_sample_on_a_new_kernel() {
    let large = |length, gain| World { switch_seconds: 0.1, ..world(length, only(TimeWarp, gain, 0.5)) };
    assert_eq!(World { first_width: Some(1e6), ..large(1.0, 0.5) }.fly(0).visits.len(), 1);
    assert!(World { cold_seconds: 0.05, ..large(30.0, 2.0) }.worst_seconds() < 1.15 * 15.0);
}

#[test]
fn it_follows_a_model_whose_best_kernel_changes() {
    let (early, late, lost) = (only(TimeWarp, 2.0, 0.5), only(Lbts, 2.0, 0.5), only(Sequential, 1.0, 0.3));
    let shifting =
        world(20.0, |candidate, done| if done < 0.5 { early(candidate, done) } else { late(candidate, done) });
    assert!(shifting.worst_seconds() < 1.05 * 10.0);
    let fading = world(20.0, |candidate, done| if done < 0.5 { early(candidate, done) } else { lost(candidate, done) });
    assert!(fading.worst_seconds() < 1.05 * 15.0);
}

#[test]
fn it_finds_a_better_allocation_or_thread_count() {
    let plain = only(TimeWarp, 1.2, 0.5);
    let by_activity =
        world(5.0, |candidate, done| plain(candidate, done) * if candidate.balancing > 0 { 2.0 } else { 1.0 });
    assert!(World { imbalance: 2.0, ..by_activity }.favourite().balancing > 0);
    let halved =
        world(5.0, |candidate, done| plain(candidate, done) * if candidate.choice.threads == 2 { 2.0 } else { 1.0 });
    assert_eq!(halved.favourite().choice.threads, 2);
}

#[test]
fn the_first_trial_suits_the_model() {
    let first = |transition, width: f64, cycle_delay, threads| {
        let sample = Sample { transitions: 1e4, steps: 1e4 / width, ticks: 1e4, ..Sample::default() };
        promising(&sample, transition, Cut { cycle_delay }, threads)[0].0.choice.kernel
    };
    assert_eq!(first(50e-9, 1.0, None, 2), Cmb, "a pipeline");
    assert_eq!(first(50e-9, 1.0, Some(0.0), 2), TimeWarp, "no lookahead");
    assert_eq!(first(50e-9, 1.0, Some(1000.0), 2), Lbts, "long delays");
    assert_eq!(first(50e-9, 1000.0, Some(0.0), 16), Glm, "wide steps");
    assert_eq!(first(50e-6, 8.0, Some(0.0), 2), Pool, "costly transitions");
}
