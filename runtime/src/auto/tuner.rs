//! The decisions of `auto`, as a state machine with no clock: samples go in, and orders come out.
//!
//! It holds an incumbent, at first `sequential`. A round tries candidates one at a time, in stages of
//! growing length, and drops each at the first stage that shows it slower. Time lost to trials and switches
//! is charged to an account, and no trial starts that the account cannot cover. A new round opens when the
//! model's behaviour changes, and otherwise ever more rarely.

use super::candidates::{Candidate, Cut, is_long_shot, promising};
use crate::host::Choice;
use std::collections::VecDeque;

/// A run shorter than this, in seconds, is left alone.
const WARM_UP: f64 = 0.03;
/// The length of a sample of the incumbent.
const CRUISE: f64 = 0.04;
/// Each stage of a trial: its length, and the share of the incumbent's speed needed to pass it. The first
/// runs on cold caches.
const STAGES: [(f64, f64); 3] = [(0.002, 0.4), (0.006, 0.85), (0.024, 1.05)];
/// The share of a run that trials may lose.
const ALLOWANCE: f64 = 0.05;
/// The same for the first trial where a step takes `WIDE_STEP` seconds. That trial is all but sure to win, and
/// a model so large could never afford it otherwise.
const FIRST_ALLOWANCE: f64 = 0.25;
const WIDE_STEP: f64 = 5e-3;
/// The same where no kernel is likely to win.
const LONG_SHOT_ALLOWANCE: f64 = 0.01;
/// An incumbent this far ahead of `sequential` is not compared with it again while the model stays as it is.
const CLEAR_LEAD: f64 = 1.3;
/// A guess at the cost of a switch for each atomic, until one has been measured.
const SWITCH_PER_ATOMIC: f64 = 100e-9;
/// Behaviour has changed when speed or the size of a step has moved by these factors, for several samples.
const SPEED_CHANGE: f64 = 1.4;
const WIDTH_CHANGE: f64 = 3.0;
const SAMPLES_OF_CHANGE: u32 = 2;
/// The busiest partition's load over the mean, from which another allocation is worth a trial.
const UNBALANCED: f64 = 1.3;

/// What the kernel in use did in some time.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Sample {
    pub(super) seconds: f64,
    pub(super) transitions: f64,
    /// Counted by each partition.
    pub(super) steps: f64,
    pub(super) ticks: f64,
    /// The simulated time to the end of the run, if it has one.
    pub(super) ticks_left: Option<f64>,
    /// The busiest partition's load over the mean.
    pub(super) imbalance: f64,
}

impl Sample {
    fn speed(&self) -> f64 {
        self.transitions.max(1.0) / self.seconds
    }

    fn width(&self) -> f64 {
        self.transitions.max(1.0) / self.steps.max(1.0)
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Order {
    Continue,
    /// Look at the cut, and call [`Tuner::after_survey`].
    Survey,
    /// Stay with the kernel in use, for this reason.
    Keep(String),
    /// Change, for this reason, and call [`Tuner::after_switch`].
    Switch(Candidate, String),
}

struct Trial {
    candidate: Candidate,
    stage: usize,
}

pub(super) struct Tuner {
    threads: usize,
    may_reallocate: bool,
    cut: Option<Cut>,
    /// What is known of the cut without a survey, which for a large model costs about as much as a switch.
    presumed_cut: Cut,
    incumbent: Candidate,
    /// The incumbent's latest sample, its smoothed speed, and its sample when the last round opened or it won.
    latest: Sample,
    speed: f64,
    typical: Sample,
    odd_samples: u32,
    /// The cost of a transition when `sequential` last ran.
    transition_seconds: f64,
    queue: VecDeque<(Candidate, String)>,
    trial: Option<Trial>,
    /// Whether this round has tried other allocations and thread counts.
    has_varied: bool,
    /// This round's fastest partitioned candidate: its speed and imbalance.
    best_partitioned: Option<(Candidate, f64, f64)>,
    balancings: u32,
    has_tried: bool,
    /// How many samples in a row had wide steps. One says little: all cells of a space act at its start.
    wide_samples: u32,
    elapsed: f64,
    next_round: f64,
    lost: f64,
    switch_seconds: f64,
}

fn differs(a: f64, b: f64, factor: f64) -> bool {
    a > b * factor || b > a * factor
}

impl Tuner {
    pub(super) fn new(threads: usize, may_reallocate: bool, atomics: usize) -> Tuner {
        Tuner {
            threads,
            may_reallocate,
            cut: None,
            presumed_cut: Cut::default(),
            incumbent: Candidate::SEQUENTIAL,
            latest: Sample::default(),
            speed: 0.0,
            typical: Sample::default(),
            odd_samples: 0,
            transition_seconds: 0.0,
            queue: VecDeque::new(),
            trial: None,
            has_varied: true,
            best_partitioned: None,
            balancings: 0,
            has_tried: false,
            wide_samples: 0,
            elapsed: 0.0,
            next_round: WARM_UP,
            lost: 0.0,
            switch_seconds: atomics as f64 * SWITCH_PER_ATOMIC,
        }
    }

    pub(super) fn presuming(self, presumed_cut: Cut) -> Tuner {
        Tuner { presumed_cut, ..self }
    }

    pub(super) fn threads(&self) -> usize {
        self.threads
    }

    pub(super) fn incumbent(&self) -> Candidate {
        self.incumbent
    }

    /// How long the next sample should take.
    pub(super) fn sample_seconds(&self) -> f64 {
        self.trial.as_ref().map_or(CRUISE, |trial| STAGES[trial.stage].0)
    }

    pub(super) fn after_sample(&mut self, sample: Sample) -> Order {
        self.elapsed += sample.seconds;
        self.latest.ticks_left = sample.ticks_left;
        let running = self.trial.as_ref().map_or(self.incumbent, |trial| trial.candidate);
        if running == Candidate::SEQUENTIAL {
            self.transition_seconds = 1.0 / sample.speed();
        } else if running.choice.kernel.is_partitioned()
            && self.best_partitioned.is_none_or(|(best, speed, _)| best == running || sample.speed() > speed)
        {
            self.best_partitioned = Some((running, sample.speed(), sample.imbalance));
        }
        match self.trial.take() {
            Some(trial) => self.judge(trial, sample),
            None => self.cruise(sample),
        }
    }

    pub(super) fn after_survey(&mut self, cut: Cut, seconds: f64) -> Order {
        self.cut = Some(cut);
        self.charge(seconds);
        self.open_round("");
        self.next_trial().unwrap_or(Order::Continue)
    }

    pub(super) fn after_switch(&mut self, seconds: f64) {
        self.switch_seconds = f64::midpoint(self.switch_seconds, seconds);
        self.charge(seconds);
    }

    fn charge(&mut self, seconds: f64) {
        self.elapsed += seconds;
        self.lost += seconds;
    }

    fn cruise(&mut self, sample: Sample) -> Order {
        let is_odd = differs(sample.speed(), self.typical.speed(), SPEED_CHANGE)
            || differs(sample.width(), self.typical.width(), WIDTH_CHANGE);
        self.odd_samples = if is_odd { self.odd_samples + 1 } else { 0 };
        // One slow sample may be another process's doing, and would let a slower kernel win.
        let is_dip = self.odd_samples < SAMPLES_OF_CHANGE && sample.speed() < self.speed;
        self.speed = if is_dip { f64::midpoint(self.speed, sample.speed()) } else { sample.speed() };
        let is_wide = sample.width() * self.transition_seconds >= WIDE_STEP;
        (self.latest, self.wide_samples) = (sample, if is_wide { self.wide_samples + 1 } else { 0 });
        if self.cut.is_none() {
            return if self.elapsed >= WARM_UP && self.can_afford_trial() { Order::Survey } else { Order::Continue };
        }
        if self.odd_samples >= SAMPLES_OF_CHANGE {
            self.open_round("the model's behaviour has changed, and ");
        } else if self.elapsed >= self.next_round && self.queue.is_empty() {
            self.open_round("it is time to look again, and ");
        }
        self.next_trial().unwrap_or(Order::Continue)
    }

    fn open_round(&mut self, occasion: &str) {
        let mut candidates =
            promising(&self.latest, self.transition_seconds, self.cut.unwrap_or_default(), self.threads);
        let lead = self.speed * self.transition_seconds;
        if lead < CLEAR_LEAD || self.odd_samples >= SAMPLES_OF_CHANGE {
            let sequential = (Candidate::SEQUENTIAL, "one thread needs no synchronization".to_owned());
            candidates.insert(if lead < 1.0 { 0 } else { candidates.len() }, sequential);
        }
        self.queue = candidates.into_iter().filter(|(candidate, _)| *candidate != self.incumbent).collect();
        self.queue.iter_mut().take(1).for_each(|(_, why)| why.insert_str(0, occasion));
        // Noise can spoil a short trial, and then a whole core lies idle until the next round.
        let pause = if self.incumbent == Candidate::SEQUENTIAL { 2.0 } else { 4.0 };
        (self.typical, self.odd_samples, self.next_round) = (self.latest, 0, pause * self.elapsed);
        self.has_varied = !self.may_reallocate;
        self.best_partitioned = self.incumbent.choice.kernel.is_partitioned().then_some((
            self.incumbent,
            self.speed,
            self.latest.imbalance,
        ));
    }

    /// Ends a round with other allocations for its best partitioned kernel.
    fn vary(&mut self) {
        self.has_varied = true;
        let Some((best, _, imbalance)) = self.best_partitioned else { return };
        if imbalance >= UNBALANCED {
            self.balancings += 1;
            let why = format!("one partition had {imbalance:.1} times its share, so allocate by activity");
            self.queue.push_back((Candidate { balancing: self.balancings, ..best }, why));
        }
        if best.choice.threads >= 4 {
            let fewer = Candidate::of(Choice { threads: best.choice.threads / 2, ..best.choice });
            self.queue.push_back((fewer, "fewer partitions cut fewer links".to_owned()));
        }
    }

    fn seconds_left(&self) -> Option<f64> {
        self.latest.ticks_left.map(|ticks| ticks * self.latest.seconds / self.latest.ticks.max(1.0))
    }

    /// Whether a trial that fails, with both its switches, fits the account, and one that wins could pay.
    fn can_afford_trial(&self) -> bool {
        let cost = 2.0 * self.switch_seconds + STAGES[0].0;
        // A model may fall idle long before its end time, so that is trusted only so far.
        let left = self.seconds_left().map_or(self.elapsed, |left| left.min(8.0 * self.elapsed));
        let is_sure = !self.has_tried && self.wide_samples >= SAMPLES_OF_CHANGE;
        let is_long_shot = self.incumbent == Candidate::SEQUENTIAL
            && is_long_shot(&self.latest, self.transition_seconds, self.presumed_cut);
        let (allowance, payback) = match (is_sure, is_long_shot) {
            (true, _) => (FIRST_ALLOWANCE, 3.0),
            (false, true) => (LONG_SHOT_ALLOWANCE, 8.0),
            (false, false) => (ALLOWANCE, 8.0),
        };
        self.lost + cost <= allowance * (self.elapsed + left) && left >= payback * cost
    }

    fn next_trial(&mut self) -> Option<Order> {
        if self.queue.is_empty() && !self.has_varied {
            self.vary();
        }
        self.queue.retain(|(candidate, _)| *candidate != self.incumbent);
        let (candidate, why) = self.can_afford_trial().then(|| self.queue.pop_front())??;
        (self.trial, self.has_tried) = (Some(Trial { candidate, stage: 0 }), true);
        Some(Order::Switch(candidate, format!("a trial, since {why}")))
    }

    fn judge(&mut self, Trial { candidate, stage }: Trial, sample: Sample) -> Order {
        let (gain, rival) = (sample.speed() / self.speed, self.incumbent.choice.kernel);
        self.lost += sample.seconds * (1.0 - gain).max(0.0);
        // A large model's first sample is mostly the rest of its switch, beside which a second costs little.
        let is_cold = stage == 0 && self.switch_seconds > CRUISE;
        if gain < STAGES[stage].1 && !is_cold {
            let verdict = format!("{} ran at {gain:.2} times the speed of {rival}", candidate.choice.kernel);
            return match self.next_trial() {
                Some(Order::Switch(next, why)) => Order::Switch(next, format!("{verdict}; {why}")),
                _ => Order::Switch(self.incumbent, format!("the fastest so far: {verdict}")),
            };
        }
        if stage + 1 < STAGES.len() {
            self.trial = Some(Trial { candidate, stage: stage + 1 });
            return Order::Continue;
        }
        (self.incumbent, self.speed, self.odd_samples) = (candidate, sample.speed(), 0);
        (self.latest, self.typical) = (sample, sample);
        Order::Keep(format!("it ran at {gain:.2} times the speed of {rival}"))
    }
}
