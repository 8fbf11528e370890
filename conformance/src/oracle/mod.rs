//! The oracle: a kernel, however its run is cut into pieces, must equal one run of the reference.

mod compare;
mod memory;
mod pieces;
mod rows;

pub(crate) use compare::{FinalState, compare_events, same, text_of};
pub(crate) use pieces::run_in_pieces;
pub(crate) use rows::Rows;

use crate::Coverage;
use crate::case::witness::Journal;
use crate::case::{Built, Case, Scale, Specimen, When};
use imminent_formalism::kernel::{Simulator, Snapshot, Stretch};
use imminent_formalism::{Cause, Counts, Event, EventKind, Interest, Model, ModelError, RunError, Stamp};
use imminent_parallel::{Plan, Sequential, Thresholds};
use imminent_reference::Reference;
use thiserror::Error;

/// The first way in which a kernel differed from the reference, broke a rule or got stuck.
#[derive(Clone, Debug, Error, PartialEq, Eq)]
#[error("{text}")]
pub struct Divergence {
    text: String,
    /// The moves that led to it, if every schedule was being tried.
    pub(crate) script: Option<Vec<usize>>,
    /// Whether the subject could not be run at all, so that the case is not to blame.
    pub(crate) is_unusable: bool,
    /// The expected and the actual state or report that differ, as a [`Journal`] knows them.
    pub(crate) clues: [Option<Box<str>>; 2],
}

impl Divergence {
    pub(crate) fn new(text: impl ToString) -> Divergence {
        Divergence { text: text.to_string(), script: None, is_unusable: false, clues: [None, None] }
    }

    pub(crate) fn with_clues(self, expected: Option<String>, got: Option<String>) -> Divergence {
        Divergence { clues: [expected.map(Into::into), got.map(Into::into)], ..self }
    }

    /// Says what was going on at the time.
    pub(crate) fn during(self, context: impl std::fmt::Display) -> Divergence {
        Divergence { text: format!("{context}: {}", self.text), ..self }
    }

    pub(crate) fn without(self, words: &str) -> Divergence {
        Divergence { text: self.text.replace(words, ""), ..self }
    }

    /// Adds the transitions that led to the clues.
    pub(crate) fn explained_by(self, journal: &Journal) -> Divergence {
        let [expected, got] = &self.clues;
        Divergence { text: format!("{}{}", self.text, journal.explain(expected.as_deref(), got.as_deref())), ..self }
    }

    pub(crate) fn unusable(text: impl ToString) -> Divergence {
        Divergence { is_unusable: true, ..Divergence::new(text) }
    }

    pub(crate) fn between(what: &str, expected: impl std::fmt::Display, got: impl std::fmt::Display) -> Divergence {
        Divergence::new(format!("{what}\n  expected: {expected}\n       got: {got}"))
    }
}

impl From<RunError> for Divergence {
    fn from(error: RunError) -> Divergence {
        Divergence::new(error)
    }
}

/// A case with what the reference made of it.
pub(crate) struct Trial<'a> {
    pub(crate) case: &'a Case,
    pub(crate) built: Built,
    /// Those of [`Interest::ALL`], and any others that the case asks for.
    pub(crate) events: Vec<Event>,
    pub(crate) steps: Vec<Stamp>,
    pub(crate) ending: Result<Ending, ModelError>,
}

pub(crate) struct Ending {
    next: Stamp,
    pub(crate) snapshot: FinalState,
}

/// What stands in for the reference on a model that is too large for it. Every atomic is an object, as there.
fn plain_sequential(model: &Model, seed: u64) -> Result<Sequential, RunError> {
    let mut thresholds = Thresholds::default();
    thresholds.uses_shares = false;
    Sequential::with_thresholds(Plan::new(model)?, Snapshot::start_objects(model, seed, &|_| true)?, None, thresholds)
}

impl<'a> Trial<'a> {
    /// Runs the reference. An error means that the case itself is not legitimate.
    pub(crate) fn new(case: &'a Case) -> Result<Trial<'a>, String> {
        Trial::witnessed(case, None)
    }

    /// The same, and the atomics note their transitions in `journal`, whoever runs them.
    pub(crate) fn witnessed(case: &'a Case, journal: Option<&Journal>) -> Result<Trial<'a>, String> {
        let built = case.model.build(journal)?;
        let mut reference: Box<dyn Simulator> = match case.scale {
            Scale::Small | Scale::Large => {
                Box::new(Reference::start(&built.model, case.seed).map_err(|error| error.to_string())?)
            }
            Scale::BeyondReference => {
                Box::new(plain_sequential(&built.model, case.seed).map_err(|error| error.to_string())?)
            }
        };
        let mut events = Vec::new();
        built.inputs.iter().for_each(|input| reference.inject(input));
        let (from, until) = (Stamp::ZERO, Stamp::at(built.until));
        let interest = Interest::ALL | case.interest;
        let run = Stretch { interest, microstep_limit: case.microstep_limit, ..Stretch::new(from, until) };
        let ending = match reference.run(run, &mut events) {
            Ok(_) => Ok(Ending { next: reference.next_stamp(), snapshot: FinalState::of(&reference.into_snapshot()) }),
            Err(RunError::Model(error)) => Err(error),
            Err(other) => return Err(other.to_string()),
        };
        // The states of a step that failed are in no event, so a run with an error sets no tripwires.
        if let (Some(trail), Ok(_)) = (&built.trail, &ending) {
            let reports = events.iter().filter(|event| matches!(event.kind, EventKind::Transition(_)));
            trail.get_or_init(|| reports.filter_map(|event| event.value.get::<u64>().copied()).collect());
        }
        let mut steps: Vec<Stamp> = events.iter().map(|event| event.stamp).collect();
        steps.dedup();
        Ok(Trial { case, built, events, steps, ending })
    }

    pub(crate) fn until(&self) -> Stamp {
        Stamp::at(self.built.until)
    }

    /// Whether the model falls idle or fails before its end time, so that a run needs none.
    pub(crate) fn ends_by_itself(&self) -> bool {
        self.ending.as_ref().ok().is_none_or(|ending| ending.next == Stamp::NEVER)
    }

    /// A step may also consist of what atomics said as they started.
    pub(crate) fn has_transition_at(&self, step: Stamp) -> bool {
        let own = &self.events_before(step.next_microstep())[self.events_before(step).len()..];
        own.iter().any(|event| matches!(event.kind, EventKind::Transition(_)))
    }

    /// Where a stretch that starts at `now` is to end.
    pub(crate) fn stop_for(&self, when: When, now: Stamp) -> Stamp {
        let step = |ahead: usize| self.steps[self.steps.partition_point(|&step| step < now)..].get(ahead).copied();
        let stop = match when {
            When::Instant(ahead) => step(ahead).map(|step| Stamp::at(step.time())),
            When::Step(ahead) => step(ahead),
            When::After(ahead) => step(ahead).map(|step| step.next_instant().min(self.until())),
            When::Halt(_) => None,
        };
        stop.unwrap_or(self.until()).max(now)
    }

    pub(crate) fn events_before(&self, stamp: Stamp) -> &[Event] {
        &self.events[..self.events.partition_point(|event| event.stamp < stamp)]
    }

    pub(crate) fn counts_before(&self, stamp: Stamp) -> Counts {
        let mut counts = Counts::default();
        for event in self.events_before(stamp) {
            if let EventKind::Transition(transition) = event.kind {
                counts.record(transition);
            }
        }
        counts
    }

    /// The first step from `stamp` on, whether it succeeds, fails or lies past the end.
    pub(crate) fn next_from(&self, stamp: Stamp) -> Stamp {
        let last = self.ending.as_ref().map_or_else(|error| error.stamp, |ending| ending.next);
        self.steps.iter().copied().find(|&step| step >= stamp).unwrap_or(last)
    }

    /// Compares what a run has shown by the time that it ends at `reached`, or with an error.
    pub(crate) fn check_stretch(
        &self,
        result: Result<Stamp, &ModelError>,
        events: &[Event],
        counts: Counts,
    ) -> Result<(), Divergence> {
        let reached = result.unwrap_or_else(|error| error.stamp);
        compare_events(&self.built.model, self.case.interest, self.events_before(reached), events)?;
        let expected = self.ending.as_ref().err().filter(|error| result.is_err() || error.stamp < reached);
        if expected != result.err() {
            let show = |error: Option<&ModelError>| error.map_or("no error".to_owned(), ToString::to_string);
            return Err(Divergence::between("the run ends differently", show(expected), show(result.err())));
        }
        same(|| format!("the counts differ before {reached}"), self.counts_before(reached), counts)
    }

    /// What the model did, whichever kernel runs it.
    pub(crate) fn coverage(&self) -> Coverage {
        let mut coverage = Coverage::default();
        coverage.add("confluent", self.counts_before(Stamp::NEVER).confluent);
        let ending = match self.ending.as_ref().map_err(|error| &error.cause) {
            Ok(Ending { next: Stamp::NEVER, .. }) => "ended_idle",
            Ok(_) => "ended_at_until",
            Err(Cause::Panicked(_)) => "ended_by_panic",
            Err(Cause::Overflow) => "ended_by_overflow",
            Err(Cause::BrokenPromise { .. } | Cause::LoweredLookahead { .. }) => "ended_by_broken_promise",
            Err(Cause::ZeroTimeLoop(_)) => "ended_by_zero_time_loop",
            Err(_) => "ended_by_failure",
        };
        coverage.add(ending, true);
        coverage.add("watched_bags", self.events.iter().any(|event| matches!(event.kind, EventKind::Received(_))));
        coverage.add("watched_schedules", self.events.iter().any(|event| event.kind == EventKind::Scheduled));
        coverage.add("cells_among_probes", matches!(&self.case.model, Specimen::Probes(it) if it.has_cells()));
        coverage.add("large_cases", self.case.is_large());
        if self.case.model.has_cells() {
            let kind = match self.case.model {
                Specimen::Grids(_) => "typed_cell_steps",
                Specimen::Graph(_) => "graph_cell_steps",
                _ => "cdpp_cell_steps",
            };
            coverage.add(kind, self.steps.len() as u64);
            coverage.add("cell_cases", true);
            coverage.add("cell_cases_with_errors", self.ending.is_err());
        }
        coverage
    }
}
