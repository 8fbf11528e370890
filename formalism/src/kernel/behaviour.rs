//! One atomic as an object: the form in which the reference keeps it, and in which executors exchange it.

use super::{Outgoing, RawBag};
use crate::{Atomic, AtomicId, Bag, Context, Figures, Outputs, Payload, Rng, Stamp, Time, Value};
use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;

/// The functions of an [`Atomic`] without its type. Each calls the model's own and decides nothing.
#[allow(missing_docs)]
pub trait Behaviour: Value + Send {
    fn start(&mut self, cx: &mut Context<'_>);
    fn time_advance(&self) -> Time;
    fn output(&self, sender: AtomicId, outgoing: &mut Outgoing);
    fn internal(&mut self, cx: &mut Context<'_>);
    fn external(&mut self, elapsed: Time, bag: RawBag<'_>, cx: &mut Context<'_>);
    fn confluent(&mut self, bag: RawBag<'_>, cx: &mut Context<'_>);
    fn lookahead(&self) -> Time;
    fn report(&self) -> Payload;
    fn figures(&self, figures: &mut Figures);
    fn changes_structure(&self) -> bool;
    fn boxed_clone(&self) -> Box<dyn Behaviour>;
}

impl<A: Atomic> Behaviour for A {
    fn start(&mut self, cx: &mut Context<'_>) {
        Atomic::start(self, cx);
    }

    fn time_advance(&self) -> Time {
        Atomic::time_advance(self)
    }

    fn output(&self, sender: AtomicId, outgoing: &mut Outgoing) {
        Atomic::output(self, &mut Outputs::new(outgoing, sender));
    }

    fn internal(&mut self, cx: &mut Context<'_>) {
        Atomic::internal(self, cx);
    }

    fn external(&mut self, elapsed: Time, bag: RawBag<'_>, cx: &mut Context<'_>) {
        Atomic::external(self, elapsed, Bag::new(bag), cx);
    }

    fn confluent(&mut self, bag: RawBag<'_>, cx: &mut Context<'_>) {
        Atomic::confluent(self, Bag::new(bag), cx);
    }

    fn lookahead(&self) -> Time {
        Atomic::lookahead(self)
    }

    fn report(&self) -> Payload {
        Atomic::report(self)
    }

    fn figures(&self, figures: &mut Figures) {
        Atomic::figures(self, figures);
    }

    fn changes_structure(&self) -> bool {
        A::CHANGES_STRUCTURE
    }

    fn boxed_clone(&self) -> Box<dyn Behaviour> {
        Box::new(self.clone())
    }
}

/// An atomic with all that its future depends on, apart from the mail on its way to it.
#[derive(Debug)]
pub struct BoxedAtomic {
    /// Its state and functions.
    pub behaviour: Box<dyn Behaviour>,
    /// Its last transition, or its start.
    pub last: Stamp,
    /// When it is next imminent.
    pub next: Stamp,
    /// Its random numbers.
    pub rng: Rng,
}

/// Some atomics between two steps, to be read whatever holds them.
pub trait AtomicStates: std::any::Any {
    /// Their positions, ascending.
    fn positions(&self) -> Box<dyn Iterator<Item = AtomicId> + '_>;

    /// The state of an atomic, if it is here. A holder with no object for it makes one, and keeps that until
    /// its next step.
    fn state(&self, atomic: AtomicId) -> Option<&dyn Behaviour>;

    /// A copy of an atomic, if it is here.
    fn export(&self, atomic: AtomicId) -> Option<BoxedAtomic>;

    /// The latest transition or start among them.
    fn last_step(&self) -> Stamp;

    /// The latest transition or start of an atomic, if it is here and that is cheap to tell.
    fn last_step_of(&self, _atomic: AtomicId) -> Option<Stamp> {
        None
    }

    /// Whether any of them may have [figures](Atomic::figures). If not, nobody asks them one by one.
    fn has_figures(&self) -> bool {
        true
    }
}

/// Every atomic of several groups, in order of position, with the group that holds it.
pub fn in_order_of_position(groups: Vec<&dyn AtomicStates>) -> impl Iterator<Item = (AtomicId, &dyn AtomicStates)> {
    let mut remaining: Vec<_> = groups.iter().map(|group| group.positions()).collect();
    let mut firsts = BinaryHeap::new();
    for (group, positions) in remaining.iter_mut().enumerate() {
        firsts.extend(positions.next().map(|atomic| Reverse((atomic, group))));
    }
    std::iter::from_fn(move || {
        let mut first = firsts.peek_mut()?;
        let Reverse((atomic, group)) = *first;
        match remaining[group].next() {
            Some(next) => *first = Reverse((next, group)),
            None => drop(PeekMut::pop(first)),
        }
        Some((atomic, groups[group]))
    })
}
