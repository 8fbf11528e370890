//! Finds the first difference between two traces or two states, and puts it into words.

use super::Divergence;
use imminent_formalism::kernel::{BoxedAtomic, Envelope, Snapshot};
use imminent_formalism::{AtomicId, Event, EventKind, Interest, Model, Payload, Rng, Stamp};
use std::fmt::Debug;

pub(crate) fn same<T: Debug + PartialEq>(what: impl FnOnce() -> String, expected: T, got: T) -> Result<(), Divergence> {
    if expected == got {
        return Ok(());
    }
    Err(Divergence::between(&what(), format_args!("{expected:?}"), format_args!("{got:?}")))
}

fn same_value(a: &Payload, b: &Payload) -> bool {
    fn both<T: PartialEq + 'static>(a: &Payload, b: &Payload) -> Option<bool> {
        Some(a.get::<T>()? == b.get::<T>()?)
    }
    both::<u64>(a, b).or_else(|| both::<u32>(a, b)).unwrap_or_else(|| text_of(a) == text_of(b))
}

fn describe(model: &Model, event: Option<&Event>) -> String {
    let Some(Event { stamp, source, kind, value, .. }) = event else { return "no further event".to_owned() };
    let action = match kind {
        EventKind::Sent(port) => format!("sends {value:?} on port {}", port.index()),
        EventKind::Output(port) => format!("sends {value:?} out of the root's port {}", port.index()),
        EventKind::Transition(transition) => format!("{} transition to {value:?}", transition.name()),
        other => format!("{other:?} {value:?}"),
    };
    format!("{stamp}: {} {action}", model.path(*source))
}

/// The report of a transition, unless the other side's event comes first and so is the one to explain.
fn clue(event: Option<&Event>, other: Option<&Event>) -> Option<String> {
    let event = event.filter(|event| matches!(event.kind, EventKind::Transition(_)))?;
    let is_first = other.is_none_or(|other| (event.stamp, event.source) <= (other.stamp, other.source));
    is_first.then(|| format!("{:?}", event.value))
}

/// Compares `got` with those of `all` that `interest` asks for.
pub(crate) fn compare_events(
    model: &Model,
    interest: Interest,
    all: &[Event],
    got: &[Event],
) -> Result<(), Divergence> {
    let has_value = |kind| !matches!(kind, EventKind::Transition(_)) || interest.includes(Interest::TRANSITIONS);
    let mut expected = all.iter().filter(|event| interest.covers(event.kind));
    for index in 0.. {
        match (expected.next(), got.get(index)) {
            (None, None) => break,
            (Some(a), Some(b))
                if (a.stamp, a.source, a.kind) == (b.stamp, b.source, b.kind)
                    && (!has_value(a.kind) || same_value(&a.value, &b.value)) => {}
            (a, b) => {
                let what = format!("the traces differ at event {}", index + 1);
                let divergence = Divergence::between(&what, describe(model, a), describe(model, b));
                return Err(divergence.with_clues(clue(a, b), clue(b, a)));
            }
        }
    }
    Ok(())
}

#[derive(Debug, PartialEq)]
struct AtomicAtRest {
    state: String,
    last: Stamp,
    next: Stamp,
    rng: Rng,
}

/// All of a simulation at rest that the future depends on.
pub(crate) struct FinalState {
    ids: Vec<AtomicId>,
    atomics: Vec<AtomicAtRest>,
    mail: Vec<String>,
}

impl FinalState {
    pub(crate) fn of(rest: &Snapshot) -> FinalState {
        let at_rest = |(id, BoxedAtomic { behaviour, last, next, rng })| {
            (id, AtomicAtRest { state: text_of(&behaviour), last, next, rng })
        };
        let (ids, atomics) = rest.export().map(at_rest).unzip();
        let mut mail: Vec<&Envelope> = rest.mail.iter().collect();
        mail.sort_by_key(|mail| (mail.arrival, mail.to, mail.port, mail.origin, mail.offset));
        let mail = mail.into_iter().map(|mail| text_of(mail)).collect();
        FinalState { ids, atomics, mail }
    }

    /// The states alone, as text.
    pub(crate) fn states(&self) -> Vec<&str> {
        self.atomics.iter().map(|atomic| atomic.state.as_str()).collect()
    }

    /// Each atomic's random numbers.
    pub(crate) fn streams(&self) -> impl Iterator<Item = (AtomicId, Rng)> {
        self.ids.iter().zip(&self.atomics).map(|(id, atomic)| (*id, atomic.rng))
    }

    pub(crate) fn compare(&self, model: &Model, got: &FinalState) -> Result<(), Divergence> {
        same(|| "the kernel hands back other atomics".to_owned(), &self.ids, &got.ids)?;
        for ((id, expected), got) in self.ids.iter().zip(&self.atomics).zip(&got.atomics) {
            same(|| format!("the final state of {} differs", model.path(*id)), expected, got)
                .map_err(|differs| differs.with_clues(Some(expected.state.clone()), Some(got.state.clone())))?;
        }
        (0..self.mail.len().max(got.mail.len())).try_for_each(|index| {
            same(|| "the mail that waits at the end differs".to_owned(), self.mail.get(index), got.mail.get(index))
        })
    }
}

/// A value's `Debug` text. Campaigns make millions, so it starts with room for a usual state.
pub(crate) fn text_of(value: &dyn std::fmt::Debug) -> String {
    use std::fmt::Write;
    let mut text = String::with_capacity(256);
    write!(text, "{value:?}").expect("a string takes any text");
    text
}
