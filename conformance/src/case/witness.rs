//! What atomics saw, so that a report can show bags, elapsed times and states in place of two hashes.
//!
//! A failing case is run once more with a [`Journal`], in which both the reference and the subject note every
//! transition. States are hashes of their history, so each names the transition that made it, and that names the
//! state before. Following both chains back leads to the transition at which they parted.

use imminent_formalism::{Atomic, Bag, Context, Interface, Outputs, Payload, Persist, Ports, Time, Transition};
use std::collections::HashMap;
use std::fmt;
use std::sync::{Arc, Mutex, PoisonError};

/// A wider bag is shown from its first difference on.
const MOST_SHOWN: usize = 12;

/// One transition as its atomic saw it.
#[derive(Clone, Debug)]
pub(crate) struct Testimony {
    pub(crate) kind: Transition,
    pub(crate) now: Time,
    pub(crate) elapsed: Time,
    pub(crate) bag: Vec<String>,
    pub(crate) before: String,
    pub(crate) after: String,
}

/// Each transition, by the text of the state that it made and by that of its report.
#[derive(Clone, Default)]
pub(crate) struct Journal(Arc<Mutex<HashMap<String, Arc<Testimony>>>>);

impl Journal {
    pub(crate) fn note(&self, report: &Payload, testimony: Testimony) {
        let testimony = Arc::new(testimony);
        let mut entries = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        for key in [format!("{report:?}"), testimony.after.clone()] {
            entries.entry(key).or_insert_with(|| testimony.clone());
        }
    }

    /// The transitions that led to a state or report, oldest first.
    fn history(&self, outcome: Option<&str>) -> Vec<Arc<Testimony>> {
        let entries = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let last = outcome.and_then(|outcome| entries.get(outcome));
        let chain = std::iter::successors(last, |testimony| entries.get(&testimony.before));
        let mut history: Vec<_> = chain.take(entries.len()).cloned().collect();
        history.reverse();
        history
    }

    /// Describes the first transitions that differ on the ways to two states or reports of one atomic.
    pub(crate) fn explain(&self, expected: Option<&str>, got: Option<&str>) -> String {
        let (expected, got) = (self.history(expected), self.history(got));
        let shared = expected.iter().zip(&got).take_while(|(a, b)| a.after == b.after).count();
        let (expected, got) = match expected.is_empty() || got.is_empty() {
            true => (expected.last(), got.last()),
            false => (expected.get(shared), got.get(shared)),
        };
        let alike = expected.zip(got).map_or(0, |(a, b)| a.bag.iter().zip(&b.bag).take_while(|(a, b)| a == b).count());
        let sides = [("expected", expected), ("actual", got)];
        sides.iter().filter_map(|(side, testimony)| Some(testimony.as_ref()?.describe(side, alike))).collect()
    }
}

impl Testimony {
    /// `alike` is the number of messages with which both sides' bags begin.
    fn describe(&self, side: &str, alike: usize) -> String {
        let Testimony { kind, now, elapsed, bag, before, after } = self;
        let first = alike.min(bag.len().saturating_sub(MOST_SHOWN));
        let shown = &bag[first..bag.len().min(first + MOST_SHOWN)];
        let mut messages = format!("[{}]", shown.join(", "));
        if shown.len() < bag.len() {
            messages = format!("{} messages, from number {} on {messages}", bag.len(), first + 1);
        }
        format!(
            "\n  the {side} transition: {} at time {now}\n    elapsed: {elapsed}\n        bag: {messages}\
             \n     before: {before}\n      after: {after}",
            kind.name()
        )
    }
}

/// An atomic that notes its transitions in a journal, and is otherwise the same.
#[derive(Clone)]
pub(crate) struct Witness<A> {
    pub(crate) atomic: A,
    pub(crate) journal: Journal,
}

impl<A: Atomic> Witness<A> {
    fn transition(&mut self, kind: Transition, elapsed: Time, bag: Option<Bag<'_, Self>>, cx: &mut Context<'_>) {
        let before = format!("{:?}", self.atomic);
        match (kind, bag) {
            (Transition::External, Some(bag)) => self.atomic.external(elapsed, bag.cast(), cx),
            (_, Some(bag)) => self.atomic.confluent(bag.cast(), cx),
            (_, None) => self.atomic.internal(cx),
        }
        let messages = bag.into_iter().flat_map(Bag::iter);
        let bag = messages.map(|(port, message)| format!("{message:?} on port {}", port.index())).collect();
        let after = format!("{:?}", self.atomic);
        self.journal.note(&self.atomic.report(), Testimony { kind, now: cx.now(), elapsed, bag, before, after });
    }
}

impl<A: Atomic> Interface for Witness<A> {
    fn ports(&self) -> Ports {
        self.atomic.ports()
    }
}

impl<A: Atomic> Atomic for Witness<A> {
    fn time_advance(&self) -> Time {
        self.atomic.time_advance()
    }

    fn output(&self, out: &mut Outputs<'_, Self>) {
        self.atomic.output(&mut out.cast());
    }

    fn internal(&mut self, cx: &mut Context<'_>) {
        self.transition(Transition::Internal, self.time_advance(), None, cx);
    }

    fn external(&mut self, elapsed: Time, bag: Bag<'_, Self>, cx: &mut Context<'_>) {
        self.transition(Transition::External, elapsed, Some(bag), cx);
    }

    fn confluent(&mut self, bag: Bag<'_, Self>, cx: &mut Context<'_>) {
        self.transition(Transition::Confluent, self.time_advance(), Some(bag), cx);
    }

    fn report(&self) -> Payload {
        self.atomic.report()
    }
}

impl<A: Atomic + Persist> Persist for Witness<A> {
    type Saved = A::Saved;

    fn save(&self) -> A::Saved {
        self.atomic.save()
    }

    fn restore(&mut self, saved: A::Saved) -> Result<(), String> {
        self.atomic.restore(saved)
    }
}

impl<A: fmt::Debug> fmt::Debug for Witness<A> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.atomic.fmt(f)
    }
}
