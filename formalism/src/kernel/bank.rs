//! Atomics of one type in one array, behind an interface that does not name the type.

use super::{Outgoing, OutputSweep, RawBag, TransitionSweep};
use crate::{Atomic, AtomicId, Bag, Context, Figures, Outputs, Payload, Time, Transition, Value};
use std::any::Any;

/// What a kernel needs to know after a transition.
#[derive(Clone, Copy, Debug)]
pub struct Outcome {
    /// The new time advance.
    pub advance: Time,
    /// The lookahead before an external transition, else 0.
    pub lookahead_before: Time,
    /// The lookahead after an external transition, else 0.
    pub lookahead_after: Time,
}

/// The DEVS functions of the atomics in a [`Bank`], or in part of one. They may panic as the model does.
pub trait Members: Send {
    /// Runs the output function.
    fn output(&mut self, slot: u32, sender: AtomicId, outgoing: &mut Outgoing);

    /// Runs one transition.
    fn transition(
        &mut self,
        slot: u32,
        kind: Transition,
        elapsed: Time,
        bag: RawBag<'_>,
        cx: &mut Context<'_>,
    ) -> Outcome;

    /// The atomic's report.
    fn report(&mut self, slot: u32) -> Payload;
}

/// Atomics of one type, each in a numbered slot, and numbered copies of earlier states.
pub trait Bank: Members + Any {
    /// The number of slots.
    fn slots(&self) -> u32;
    /// Runs [`Atomic::start`], and returns the first time advance.
    fn start(&mut self, slot: u32, cx: &mut Context<'_>) -> Time;
    /// The atomic's present lookahead.
    fn lookahead(&self, slot: u32) -> Time;
    /// The atomic itself.
    fn state(&self, slot: u32) -> &dyn Value;
    /// The atomic itself, to be restored from a checkpoint.
    fn state_mut(&mut self, slot: u32) -> &mut dyn Value;
    /// Adds the atomic's figures.
    fn figures(&self, slot: u32, figures: &mut Figures);

    /// Runs the output functions of a leading part of `waiting`, and returns its length.
    fn outputs(&mut self, waiting: &[u32], sweep: &mut OutputSweep<'_>) -> usize {
        sweep.run(self, waiting)
    }
    /// Runs the transitions of a leading part of `waiting`, and returns its length.
    fn transitions(&mut self, waiting: &[u32], sweep: &mut TransitionSweep<'_>) -> usize {
        sweep.run(self, waiting)
    }

    /// Clones the atomic into `copy`, which is in use or the next free number, and returns its size.
    fn save(&mut self, slot: u32, copy: u32) -> usize;
    /// Exchanges the atomic and a copy.
    fn swap_with_copy(&mut self, slot: u32, copy: u32);

    /// A bank of the same type with no atomics.
    fn empty(&self) -> Box<dyn Bank>;
    /// Moves the last atomic to the end of `other`, a bank of the same type, or drops it.
    fn pop_into(&mut self, other: Option<&mut dyn Bank>);
    /// Reverses the order of the slots.
    fn reverse(&mut self);
    /// Lends disjoint parts to threads. Part `i` ends before slot `ends[i]`; slots keep their numbers.
    fn parts<'a>(&'a mut self, ends: &[u32]) -> Vec<Box<dyn Members + 'a>>;
}

/// The one implementation of [`Bank`].
pub(crate) struct Store<A> {
    pub(crate) atomics: Vec<A>,
    copies: Vec<A>,
}

impl<A> Default for Store<A> {
    fn default() -> Self {
        Store { atomics: Vec::new(), copies: Vec::new() }
    }
}

struct Part<'a, A> {
    first: u32,
    atomics: &'a mut [A],
}

trait Slots: Send {
    type Atomic: Atomic;
    fn at(&mut self, slot: u32) -> &mut Self::Atomic;
}

impl<A: Atomic> Slots for Store<A> {
    type Atomic = A;
    #[inline]
    fn at(&mut self, slot: u32) -> &mut A {
        &mut self.atomics[slot as usize]
    }
}

impl<A: Atomic> Slots for Part<'_, A> {
    type Atomic = A;
    #[inline]
    fn at(&mut self, slot: u32) -> &mut A {
        &mut self.atomics[(slot - self.first) as usize]
    }
}

impl<S: Slots> Members for S {
    #[inline(always)]
    fn output(&mut self, slot: u32, sender: AtomicId, outgoing: &mut Outgoing) {
        self.at(slot).output(&mut Outputs::new(outgoing, sender));
    }

    #[inline(always)]
    fn transition(
        &mut self,
        slot: u32,
        kind: Transition,
        elapsed: Time,
        bag: RawBag<'_>,
        cx: &mut Context<'_>,
    ) -> Outcome {
        let atomic = self.at(slot);
        let (mut lookahead_before, mut lookahead_after) = (Time::ZERO, Time::ZERO);
        match kind {
            Transition::Internal => atomic.internal(cx),
            Transition::Confluent => atomic.confluent(Bag::new(bag), cx),
            Transition::External => {
                lookahead_before = atomic.lookahead();
                atomic.external(elapsed, Bag::new(bag), cx);
                lookahead_after = atomic.lookahead();
            }
        }
        Outcome { advance: atomic.time_advance(), lookahead_before, lookahead_after }
    }

    fn report(&mut self, slot: u32) -> Payload {
        self.at(slot).report()
    }
}

impl<A: Atomic> Bank for Store<A> {
    fn slots(&self) -> u32 {
        self.atomics.len() as u32
    }

    fn start(&mut self, slot: u32, cx: &mut Context<'_>) -> Time {
        let atomic = self.at(slot);
        atomic.start(cx);
        atomic.time_advance()
    }

    fn lookahead(&self, slot: u32) -> Time {
        self.atomics[slot as usize].lookahead()
    }

    fn state(&self, slot: u32) -> &dyn Value {
        &self.atomics[slot as usize]
    }

    fn state_mut(&mut self, slot: u32) -> &mut dyn Value {
        self.at(slot)
    }

    fn figures(&self, slot: u32, figures: &mut Figures) {
        self.atomics[slot as usize].figures(figures);
    }

    fn save(&mut self, slot: u32, copy: u32) -> usize {
        let atomic = &self.atomics[slot as usize];
        match self.copies.get_mut(copy as usize) {
            // Overwriting lets a model with its own `clone_from` keep its buffers.
            Some(old) => old.clone_from(atomic),
            None => self.copies.push(atomic.clone()),
        }
        size_of::<A>() + atomic.heap_bytes()
    }

    fn swap_with_copy(&mut self, slot: u32, copy: u32) {
        std::mem::swap(&mut self.atomics[slot as usize], &mut self.copies[copy as usize]);
    }

    fn empty(&self) -> Box<dyn Bank> {
        Box::new(Store::<A>::default())
    }

    fn pop_into(&mut self, other: Option<&mut dyn Bank>) {
        let atomic = self.atomics.pop();
        if let Some(other) = other.and_then(|other| (other as &mut dyn Any).downcast_mut::<Self>()) {
            other.atomics.extend(atomic);
        }
    }

    fn reverse(&mut self) {
        self.atomics.reverse();
    }

    fn parts<'a>(&'a mut self, ends: &[u32]) -> Vec<Box<dyn Members + 'a>> {
        let (mut first, mut rest) = (0, self.atomics.as_mut_slice());
        let mut parts: Vec<Box<dyn Members + 'a>> = Vec::with_capacity(ends.len());
        for &end in ends {
            let (atomics, tail) = rest.split_at_mut((end - first) as usize);
            parts.push(Box::new(Part { first, atomics }));
            (first, rest) = (end, tail);
        }
        parts
    }
}
