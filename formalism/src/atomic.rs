//! The atomic model of Parallel DEVS.

use crate::{Bag, Context, Figures, Interface, Message, Outputs, Payload, Time};

/// An atomic model: a plain Rust value whose fields are its state.
///
/// Kernels may run any function more than once, on any thread, and from a clone of an earlier state.
/// So the functions must depend on nothing but the state and their arguments, and change nothing else.
/// Final states are compared by their `Debug` text.
pub trait Atomic: Interface + Message {
    /// Whether the model may call [`Context::request`]. Runs then pause after every instant.
    const CHANGES_STRUCTURE: bool = false;

    /// The time from the last transition to the next internal one; [`Time::INFINITY`] if passive.
    fn time_advance(&self) -> Time;

    /// Sends messages, just before an internal or confluent transition.
    fn output(&self, _out: &mut Outputs<'_, Self>) {}

    /// The transition when the time advance has run out.
    fn internal(&mut self, _cx: &mut Context<'_>) {}

    /// The transition when input comes first, `elapsed` after the last transition.
    fn external(&mut self, _elapsed: Time, _bag: Bag<'_, Self>, _cx: &mut Context<'_>) {}

    /// The transition when input comes just as the time advance runs out.
    fn confluent(&mut self, bag: Bag<'_, Self>, cx: &mut Context<'_>) {
        self.internal(cx);
        self.external(Time::ZERO, bag, cx);
    }

    /// Runs once, before the first time advance is read: the place for a random initial state.
    fn start(&mut self, _cx: &mut Context<'_>) {}

    /// A promise that lets conservative kernels run further: after an external transition at `t`, the
    /// next event is no earlier than the lesser of the one before and `t` plus this. An external
    /// transition may not lower it. Every kernel checks the promise.
    fn lookahead(&self) -> Time {
        Time::ZERO
    }

    /// What a trace shows after each transition. By default it is the whole state.
    fn report(&self) -> Payload {
        Payload::new(self.clone())
    }

    /// Adds this atomic's share to the model's figures, such as the jobs that it served. [`Figures::now`] is the
    /// time at which they are taken.
    fn figures(&self, _figures: &mut Figures) {}

    /// About how many bytes a clone owns on the heap. Time Warp counts them against its memory limit.
    fn heap_bytes(&self) -> usize {
        0
    }

    /// Spares Time Warp a clone of a large state. It is called just before a transition, with that transition's
    /// bag, which is empty for an internal one. It returns whatever
    /// [`restore_increment`](Self::restore_increment) needs to bring the present state back, or `None` for a clone.
    fn save_increment(&self, _bag: Bag<'_, Self>) -> Option<Payload> {
        None
    }

    /// Takes back the latest transition, even one that panicked half way, given what was saved before it.
    /// `Check::determinism` compares the result with a clone.
    fn restore_increment(&mut self, _increment: &Payload) {}
}
