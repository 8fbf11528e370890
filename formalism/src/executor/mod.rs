//! The interface through which the engine reaches atomics. The reference simulator uses none of it.
//!
//! An [`Executor`] holds some atomics of one partition, in whatever layout suits them. It schedules them, and
//! carries the messages that they send each other. Every other message is *mail*, which the engine carries.
//!
//! All ordinary families of a partition lie in one general executor, which keeps an array for each type. A family
//! can also bring executors of its own, as a cell space does: each is a [`Share`] of its members.
//!
//! For each step the engine makes these calls:
//!
//! 1. [`output`](Executor::output), on the executors that are imminent. No state changes, so it can be repeated.
//! 2. It delivers their mail, and waits for that of other partitions.
//! 3. [`transition`](Executor::transition), on the executors that are imminent or have mail.

mod effects;
mod members;
mod share;

pub use effects::{Effects, Failure};
pub use members::Members;
pub use share::{Listeners, Share, ShareMaker, Site, Surroundings};

use crate::kernel::{AtomicStates, Envelope};
use crate::{AtomicId, Stamp, Time};

/// Some atomics of one partition, with their schedule. A panic that escapes from it is a failure of the kernel.
pub trait Executor: AtomicStates + Send {
    /// The stamp of its next step, if no mail comes before. The engine asks only between steps.
    fn next_step(&mut self) -> Stamp;

    /// The first atomic that is imminent at `now`, which is its next step. A zero-time loop is blamed on it.
    fn first_imminent(&mut self, now: Stamp) -> Option<AtomicId>;

    /// Runs the output half of its next step, which is at `now`. Of several failures it returns that of the
    /// first atomic, and `effects` then holds at least the messages of all atomics before that one.
    fn output(&mut self, now: Stamp, effects: &mut Effects) -> Result<(), Failure>;

    /// Runs the transition half of a step. It takes all of `mail`, which arrives at `now` and is in no order.
    /// Of several failures it returns that of the first atomic.
    fn transition(&mut self, now: Stamp, mail: &mut Vec<Envelope>, effects: &mut Effects) -> Result<(), Failure>;

    /// What it can promise about its messages to other partitions, between two steps or two halves.
    fn promise(&mut self) -> Promise;

    /// Forgets the open step, if there is one, and takes back every transition from `stamp` on, even one that
    /// failed. `stamp` is never before [`Effects::undoable_from`].
    fn undo(&mut self, stamp: Stamp);

    /// Frees what it kept in order to undo the steps before `stamp`.
    fn commit(&mut self, stamp: Stamp);

    /// The bytes that it keeps in order to undo steps.
    fn history_bytes(&self) -> usize;

    /// How often it has taken each of its fast paths, so that the gate can require that they were tried.
    fn count_paths(&self, _count: &mut dyn FnMut(&'static str, u64)) {}
}

/// How soon an executor's atomics could send to another partition. It may err on the early side.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Promise {
    /// The earliest step of an atomic that has a link to another partition.
    pub output: Stamp,
    /// The earliest step that could pass a message on to such an atomic.
    pub input: Stamp,
    /// The least time between an input to such an atomic and an output that it causes.
    pub lookahead: Time,
}

impl Promise {
    /// The promise of an executor that knows only when its next step is.
    pub fn at(next_step: Stamp) -> Promise {
        Promise { output: next_step, input: next_step, lookahead: Time::ZERO }
    }
}
