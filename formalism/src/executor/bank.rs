//! The general executor's storage: atomics of one type in one array, behind an interface that does not name it.

use super::{Fault, LoneStep, OutputSweep, TransitionSweep, prefetch};
use crate::kernel::{Behaviour, Outgoing, RawBag, catch_panic, model_code};
use crate::{Atomic, AtomicId, Bag, Context, Outputs, Payload, Time, Transition};
use std::any::Any;

/// What the engine needs to know after a transition.
#[derive(Clone, Copy, Debug)]
pub struct Outcome {
    /// The new time advance.
    pub advance: Time,
    /// The lookahead before an external transition, else 0.
    pub lookahead_before: Time,
    /// The lookahead after an external transition, else 0.
    pub lookahead_after: Time,
}

/// How a state was saved.
#[derive(Debug)]
pub enum Saved {
    /// As a clone of this many bytes.
    Copy(usize),
    /// As the atomic's own [increment](Atomic::save_increment).
    Increment(Payload),
}

/// The DEVS functions of the atomics in a [`Bank`], or in a slice of one. They may panic as the model does.
pub trait Slice: Send {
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

    /// Whether the type declares that it [changes the structure](Atomic::CHANGES_STRUCTURE).
    fn changes_structure(&self) -> bool;
}

/// Atomics of one type, each in a numbered slot, and numbered copies of earlier states.
pub trait Bank: Slice + Any {
    /// The number of slots.
    fn slots(&self) -> u32;

    /// Runs [`Atomic::start`], and returns the first time advance.
    fn start(&mut self, slot: u32, cx: &mut Context<'_>) -> Time;

    /// The atomic itself.
    fn state(&self, slot: u32) -> &dyn Behaviour;

    /// The atomic itself, to be restored from a checkpoint.
    fn state_mut(&mut self, slot: u32) -> &mut dyn Behaviour;

    /// Runs the output functions of a leading part of `waiting`, and returns its length.
    fn outputs(&mut self, waiting: &[u32], sweep: &mut OutputSweep<'_>) -> usize {
        sweep.run(self, waiting)
    }

    /// Runs the transitions of a leading part of `waiting`, and returns its length.
    fn transitions(&mut self, waiting: &[u32], sweep: &mut TransitionSweep<'_>) -> usize {
        sweep.run(self, waiting)
    }

    /// Runs an atomic's output function and, if it has nothing to send, its internal transition. Returns the
    /// new time advance if it got that far.
    fn step_alone(&mut self, step: LoneStep<'_>) -> Option<Time> {
        step.run(self)
    }

    /// Starts to bring an atomic into the cache.
    fn prefetch(&self, _slot: u32) {}

    /// Asks for an atomic's time advance, only so that what it reads on the heap comes into the cache.
    fn touch(&self, _slot: u32) {}

    /// Clones the atomic into `copy`, which is an existing copy or the number of copies, and returns its size.
    fn save(&mut self, slot: u32, copy: u32) -> usize;

    /// Saves what a transition with `bag` will overwrite: as an increment if the atomic offers one, else in `copy`.
    fn save_for(&mut self, slot: u32, bag: RawBag<'_>, copy: u32) -> Saved;

    /// Exchanges the atomic and a copy.
    fn swap_with_copy(&mut self, slot: u32, copy: u32);

    /// Takes back the atomic's latest transition.
    fn restore_increment(&mut self, slot: u32, increment: &Payload);

    /// A bank of the same type with no atomics.
    fn empty(&self) -> Box<dyn Bank>;

    /// Adds an atomic, which must be of the bank's type, after the last.
    fn push(&mut self, atomic: Box<dyn Behaviour>);

    /// Moves the last atomic to the end of `other`, a bank of the same type, or drops it.
    fn pop_into(&mut self, other: Option<&mut dyn Bank>);

    /// Reverses the order of the slots.
    fn reverse(&mut self);

    /// Lends disjoint slices to threads. Slice `i` ends before slot `ends[i]`, and slots keep their numbers.
    fn slices<'a>(&'a mut self, ends: &[u32]) -> Vec<Box<dyn Slice + 'a>>;
}

/// The bank of the type `A`.
pub(crate) struct Store<A> {
    pub(crate) atomics: Vec<A>,
    copies: Vec<A>,
}

impl<A> Default for Store<A> {
    fn default() -> Self {
        Store { atomics: Vec::new(), copies: Vec::new() }
    }
}

/// The slots of a [`Store`] from `first` on.
struct StoreSlice<'a, A> {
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

impl<A: Atomic> Slots for StoreSlice<'_, A> {
    type Atomic = A;

    #[inline]
    fn at(&mut self, slot: u32) -> &mut A {
        &mut self.atomics[(slot - self.first) as usize]
    }
}

/// Calls the function for one kind of transition.
#[inline(always)]
fn dispatch<A: Atomic>(
    atomic: &mut A,
    mut kind: Transition,
    elapsed: Time,
    bag: Bag<'_, A>,
    cx: &mut Context<'_>,
) -> Outcome {
    if Fault::ConfluenceIsExternal.is_planted() && kind == Transition::Confluent {
        kind = Transition::External;
    }
    let mut lookahead_before = Time::ZERO;
    let mut lookahead_after = Time::ZERO;
    match kind {
        Transition::Internal => Atomic::internal(atomic, cx),
        Transition::Confluent => Atomic::confluent(atomic, bag, cx),
        Transition::External => {
            lookahead_before = Atomic::lookahead(atomic);
            Atomic::external(atomic, elapsed, bag, cx);
            lookahead_after = Atomic::lookahead(atomic);
        }
    }
    Outcome { advance: Atomic::time_advance(atomic), lookahead_before, lookahead_after }
}

impl<S: Slots> Slice for S {
    #[inline(always)]
    fn output(&mut self, slot: u32, sender: AtomicId, outgoing: &mut Outgoing) {
        let atomic = self.at(slot);
        model_code(|| Atomic::output(atomic, &mut Outputs::new(outgoing, sender)));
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
        model_code(
            #[inline(always)]
            || dispatch(atomic, kind, elapsed, Bag::new(bag), cx),
        )
    }

    fn report(&mut self, slot: u32) -> Payload {
        let atomic = self.at(slot);
        model_code(|| Atomic::report(atomic))
    }

    fn changes_structure(&self) -> bool {
        S::Atomic::CHANGES_STRUCTURE
    }
}

impl<A: Atomic> Bank for Store<A> {
    fn slots(&self) -> u32 {
        self.atomics.len() as u32
    }

    fn start(&mut self, slot: u32, cx: &mut Context<'_>) -> Time {
        let atomic = self.at(slot);
        model_code(|| {
            Atomic::start(atomic, cx);
            Atomic::time_advance(atomic)
        })
    }

    fn state(&self, slot: u32) -> &dyn Behaviour {
        &self.atomics[slot as usize]
    }

    fn state_mut(&mut self, slot: u32) -> &mut dyn Behaviour {
        self.at(slot)
    }

    fn prefetch(&self, slot: u32) {
        prefetch(&self.atomics[slot as usize]);
    }

    fn touch(&self, slot: u32) {
        std::hint::black_box(Atomic::time_advance(&self.atomics[slot as usize]));
    }

    fn save(&mut self, slot: u32, copy: u32) -> usize {
        let atomic = &self.atomics[slot as usize];
        model_code(|| {
            match self.copies.get_mut(copy as usize) {
                // Overwriting lets a model with its own `clone_from` keep its buffers.
                Some(old) => old.clone_from(atomic),
                None => self.copies.push(atomic.clone()),
            }
            size_of::<A>() + atomic.heap_bytes()
        })
    }

    fn save_for(&mut self, slot: u32, bag: RawBag<'_>, copy: u32) -> Saved {
        // The reference never asks for an increment, so a panic here is no error. The transition decides that.
        match catch_panic(|| self.at(slot).save_increment(Bag::new(bag))) {
            Ok(Some(increment)) => Saved::Increment(increment),
            Ok(None) | Err(_) => Saved::Copy(self.save(slot, copy)),
        }
    }

    fn swap_with_copy(&mut self, slot: u32, copy: u32) {
        std::mem::swap(&mut self.atomics[slot as usize], &mut self.copies[copy as usize]);
    }

    fn restore_increment(&mut self, slot: u32, increment: &Payload) {
        self.at(slot).restore_increment(increment);
    }

    fn empty(&self) -> Box<dyn Bank> {
        Box::new(Store::<A>::default())
    }

    fn push(&mut self, atomic: Box<dyn Behaviour>) {
        let atomic: Box<dyn Any> = atomic;
        self.atomics.push(*atomic.downcast().expect("a family's members are all of its bank's type"));
    }

    fn pop_into(&mut self, other: Option<&mut dyn Bank>) {
        let atomic = self.atomics.pop().expect("a bank has an atomic for each record");
        if let Some(other) = other {
            let other: &mut Self = (other as &mut dyn Any).downcast_mut().expect("banks of one number have one type");
            other.atomics.push(atomic);
        }
    }

    fn reverse(&mut self) {
        self.atomics.reverse();
    }

    fn slices<'a>(&'a mut self, ends: &[u32]) -> Vec<Box<dyn Slice + 'a>> {
        let mut slices: Vec<Box<dyn Slice + 'a>> = Vec::with_capacity(ends.len());
        let mut first = 0;
        let mut remaining = self.atomics.as_mut_slice();
        for &end in ends {
            let (atomics, later) = remaining.split_at_mut((end - first) as usize);
            slices.push(Box::new(StoreSlice { first, atomics }));
            first = end;
            remaining = later;
        }
        slices
    }
}
