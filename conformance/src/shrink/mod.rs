//! Shrinks a failing case: its model, allocation, settings and schedule together.
//!
//! Any change to a model changes its hashes, and with them the whole run, so a smaller case often passes
//! by luck. Once no smaller case fails as it stands, each is therefore tried under other schedules, seeds
//! and allocations too.

mod cells;
mod cuts;
mod graph;
mod models;
mod table;

use crate::case::script::Action;
use crate::case::{Case, Driver, Placement, Specimen, Tuning, When};
use crate::generate::Dice;
use crate::network::{Schedule, Weather};
use cuts::{Cut, cuts};
use imminent_formalism::Interest;
use proptest::strategy::{NewTree, Strategy, ValueTree};
use proptest::test_runner::TestRunner;
use std::ops::Range;

/// How many variations of each smaller case are tried, in successive passes.
pub(crate) const EFFORTS: &[usize] = &[1, 4, 16, 64];

/// A proptest strategy for [`Case`]s, which shrinks them as the gate does.
///
/// Shrinking takes thousands of short runs, so raise proptest's `max_shrink_iters`.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Cases;

impl Strategy for Cases {
    type Tree = Shrinker;
    type Value = Case;

    fn new_tree(&self, runner: &mut TestRunner) -> NewTree<Self> {
        let seed = proptest::num::u64::ANY.new_tree(runner)?.current();
        Ok(Shrinker::new(Case::generate(seed, 0), EFFORTS))
    }
}

/// The value tree of [`Cases`].
#[derive(Clone, Debug)]
pub struct Shrinker {
    /// The smallest case that is known to fail.
    best: Case,
    trying: Option<Case>,
    smaller: Vec<Candidate>,
    /// The place in `smaller`. It survives a success, so that hopeless edits are not retried at once.
    place: usize,
    /// The attempts since the last success.
    misses: usize,
    /// Those of this pass and the later ones.
    efforts: &'static [usize],
    attempts: u64,
}

#[derive(Clone, Debug)]
enum Candidate {
    Whole(Box<Case>),
    /// Made from the best case when its turn comes.
    Cut(Cut),
}

impl Shrinker {
    pub(crate) fn new(case: Case, efforts: &'static [usize]) -> Shrinker {
        Shrinker { best: case, trying: None, smaller: Vec::new(), place: 0, misses: 0, efforts, attempts: 0 }
    }

    fn try_next(&mut self) -> bool {
        self.trying = None;
        while let [effort, later @ ..] = self.efforts {
            if self.misses >= self.smaller.len() * effort {
                (self.efforts, self.misses) = (later, 0);
                continue;
            }
            let mut case = match &self.smaller[self.place % self.smaller.len()] {
                Candidate::Whole(case) => Case::clone(case),
                // A long description is too slow to run under many variations.
                Candidate::Cut(_) if self.misses >= self.smaller.len() => return false,
                Candidate::Cut(cut) => cut.applied_to(&self.best),
            };
            // Only a smaller model is varied, or the search could go round in circles.
            let (is_repeat, is_smaller_model) = (self.misses >= self.smaller.len(), case.model != self.best.model);
            if is_repeat {
                self.attempts += 1;
                vary(&mut case, &mut Dice::seeded(0, self.attempts));
            }
            if (is_smaller_model || !is_repeat) && case != self.best && case.model.build(None).is_ok() {
                self.trying = Some(case);
                return true;
            }
            (self.place, self.misses) = (self.place + 1, self.misses + 1);
        }
        false
    }
}

impl ValueTree for Shrinker {
    type Value = Case;

    fn current(&self) -> Case {
        self.trying.as_ref().unwrap_or(&self.best).clone()
    }

    fn simplify(&mut self) -> bool {
        self.best = self.current();
        self.smaller = cuts(&self.best.model).into_iter().map(Candidate::Cut).collect();
        if self.smaller.is_empty() {
            self.smaller = smaller(&self.best).into_iter().map(|case| Candidate::Whole(Box::new(case))).collect();
        }
        self.misses = 0;
        self.try_next()
    }

    fn complicate(&mut self) -> bool {
        (self.place, self.misses) = (self.place + 1, self.misses + 1);
        self.try_next()
    }
}

/// Changes what makes a case no larger, but may make it fail again.
fn vary(case: &mut Case, dice: &mut Dice) {
    case.schedule = Schedule::new(dice.seed().into(), dice.pick(Weather::ALL));
    if dice.percent(50) {
        case.placement = Placement::Owners((0..case.atomics()).map(|_| dice.below(case.partitions)).collect());
    }
    if dice.percent(50) {
        case.seed = dice.seed().into();
        match &mut case.model {
            Specimen::Table(model) => table::reseed(&mut model.root, dice),
            Specimen::Grids(model) => {
                for layer in &mut model.layers {
                    layer.percent = dice.within(0..=100);
                    layer.rule.values = dice.within(1..=50);
                }
            }
            _ => {}
        }
    }
}

/// Collects edited copies of a value. An edit that changes nothing is left out.
struct Edits<'a, T> {
    original: &'a T,
    edited: Vec<T>,
}

impl<'a, T: Clone + PartialEq> Edits<'a, T> {
    fn of(original: &'a T) -> Self {
        Edits { original, edited: Vec::new() }
    }

    fn add(&mut self, edit: impl FnOnce(&mut T)) {
        let mut copy = self.original.clone();
        edit(&mut copy);
        if copy != *self.original {
            self.edited.push(copy);
        }
    }

    /// Drops each item of a list in turn, as long as `least` remain.
    fn drop_each<I>(&mut self, least: usize, list: impl Fn(&mut T) -> &mut Vec<I>) {
        let length = list(&mut self.original.clone()).len();
        (0..length).filter(|_| length > least).for_each(|index| self.add(|it| drop(list(it).remove(index))));
    }

    /// Replaces a part with each of its own smaller forms.
    fn replace<P>(&mut self, smaller: Vec<P>, part: impl Fn(&mut T) -> &mut P) {
        smaller.into_iter().for_each(|form| self.add(|it| *part(it) = form));
    }

    fn lower(&mut self, least: u32, number: impl Fn(&mut T) -> &mut u32) {
        let now = *number(&mut self.original.clone());
        let mut lower = vec![least, now / 2, now - now / 8, now.saturating_sub(1)];
        lower.retain(|value| (least..now).contains(value));
        lower.dedup();
        self.replace(lower, number);
    }
}

fn smaller(case: &Case) -> Vec<Case> {
    let mut edits = Edits::of(case);
    edits.add(|case| case.driver = Driver::Simulated);
    edits.drop_each(0, |case| &mut case.pauses);
    edits.drop_each(0, |case| &mut case.script);
    for (model, removed) in models::smaller(&case.model) {
        edits.add(|case| {
            // The other atomics stay in their partitions.
            if let Placement::Owners(owners) = &mut case.placement {
                let all = owners.iter().copied().cycle().take(edits.original.atomics()).enumerate();
                *owners = all.filter(|(position, _)| !removed.contains(position)).map(|(_, owner)| owner).collect();
            }
            renumber_script(case, &removed);
            case.model = model;
        });
    }
    smaller_layout(&mut edits);
    smaller_settings(&mut edits);
    edits.edited
}

/// Keeps a script's changes aimed at the same families, when the one at these positions is cut from the model.
fn renumber_script(case: &mut Case, removed: &Range<usize>) {
    let Specimen::Probes(model) = &case.model else { return };
    let mut end = 0;
    let cut = model.families.iter().position(|family| {
        end += family.size();
        !removed.is_empty() && end == removed.end
    });
    let Some(cut) = cut else { return };
    for action in &mut case.script {
        if let Action::Change(alteration) = action {
            alteration.renumber(&(cut..cut + 1));
        }
    }
}

fn smaller_layout(edits: &mut Edits<Case>) {
    let case = edits.original;
    let Ok(built) = case.model.build(None) else { return };
    let owners_at = |turn| {
        let allocation = case.allocation(&built.model, turn).ok()?;
        let positions = (0..case.atomics() as u32).map(imminent_formalism::AtomicId::new);
        Some((allocation.partitions(), positions.map(|atomic| allocation.owner(atomic).index()).collect::<Vec<_>>()))
    };
    let Some((_, owners)) = owners_at(0) else { return };
    edits.add(|case| case.placement = Placement::Owners(owners.clone()));
    // The fault may need the allocation that comes after a hand-over.
    if let Some((partitions, later)) = owners_at(1).filter(|_| case.pauses.iter().any(|pause| pause.hands_over)) {
        edits.add(|case| {
            (case.partitions, case.placement) = (partitions, Placement::Owners(later));
            case.pauses.iter_mut().for_each(|pause| pause.hands_over = false);
        });
    }
    for gone in (0..case.partitions).rev().filter(|_| case.partitions > 1) {
        let shifted = owners.iter().map(|&owner| if owner >= gone { owner.saturating_sub(1) } else { owner });
        edits.add(|case| {
            (case.partitions, case.placement) = (case.partitions - 1, Placement::Owners(shifted.collect()))
        });
    }
}

fn smaller_settings(edits: &mut Edits<Case>) {
    let plain = Tuning::PLAIN;
    edits.add(|case| case.tuning.batch = plain.batch);
    edits.add(|case| case.tuning.memory_limit = plain.memory_limit);
    edits.add(|case| case.tuning.pool_threads = plain.pool_threads);
    edits.add(|case| case.tuning.inline_threshold = plain.inline_threshold);
    edits.add(|case| case.tuning.throttle = plain.throttle);
    edits.add(|case| case.tuning.round_scale = plain.round_scale);
    edits.add(|case| case.tuning.late_delivery = plain.late_delivery);
    edits.add(|case| case.tuning.thresholds = plain.thresholds);
    edits.add(|case| case.interest = Interest::ALL);
    edits.add(|case| case.late_inputs = false);
    edits.add(|case| case.seed = 0);
    for index in 0..edits.original.pauses.len() {
        edits.add(|case| case.pauses[index].hands_over = false);
        edits.add(|case| {
            let (When::Instant(count) | When::Step(count) | When::After(count) | When::Halt(count)) =
                &mut case.pauses[index].when;
            *count = count.saturating_sub(1);
        });
    }
    edits.add(|case| case.schedule = Schedule::default());
    edits.add(|case| case.schedule.script.truncate(case.schedule.script.len() / 2));
    edits.add(|case| _ = case.schedule.script.pop());
    for moves in [4, 8, 16, 32, 64, 128, 256, 1024] {
        edits.add(|case| case.schedule.random_moves = case.schedule.random_moves.min(moves));
    }
}
