//! The interface through which the engine reaches atomics. The reference simulator uses none of it.
//!
//! An [`Executor`] holds some atomics of one partition, in whatever layout suits them. It schedules them, and
//! carries the messages that they send each other. Every other message goes to the engine as mail.
//!
//! All ordinary families of a partition lie in one general executor, which keeps an array for each type. A family
//! can also bring executors of its own, as a cell space does: each is a [`Share`] of its members.
//!
//! For each step the engine makes these calls, in [the formalism's terms](crate#terms):
//!
//! 1. [`output`](Executor::output), on the executors that are due. No state changes, so it can be repeated.
//! 2. It delivers their mail, and waits for that of other partitions.
//! 3. [`transition`](Executor::transition), on the executors that are due or have mail.

mod bank;
mod blocks;
mod change;
mod effects;
mod faults;
mod members;
mod phase;
mod population;
mod prefetch;
mod share;
mod snapshot;
mod sweep;
mod timeline;

pub(crate) use bank::Store;
pub use bank::{Bank, Outcome, Saved, Slice};
pub use blocks::{BlockFormat, BlockReader};
pub use change::{Change, Turnover};
pub use effects::{CountLog, Effects, Failure};
pub use faults::Fault;
pub use members::Members;
pub use phase::Phase;
pub use population::{Population, Record};
pub use prefetch::prefetch;
pub use share::{Listeners, Share, ShareMaker, Site, Surroundings};
pub use snapshot::Snapshot;
pub use sweep::{Gather, Inbox, LoneStep, OutputSweep, TransitionSweep};
pub use timeline::Timeline;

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

    /// Runs whole steps while nothing else in the partition is due, which is faster than half by half. It may
    /// stop sooner than `batch` allows, or run nothing. It must stop after the output half of a step that has mail
    /// for the same step or [unrouted](Effects::unrouted) messages, and [close](Effects::close_step) each step that it finishes.
    fn run_alone(&mut self, _batch: &mut Batch, _effects: &mut Effects) -> Result<(), Failure> {
        Ok(())
    }

    /// Whether it can make a transition at a stamp before its latest step, for an atomic that has been idle since.
    fn allows_late_steps(&self) -> bool {
        false
    }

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

/// How far an executor may [run alone](Executor::run_alone), and how far it got.
#[derive(Clone, Copy, Debug)]
pub struct Batch {
    /// No step may be at or after this. Mail that the executor makes lowers it to that mail's arrival.
    pub bound: Stamp,
    /// No step may be at this microstep or a later one.
    pub microstep_limit: u32,
    /// About how many transitions to run.
    pub transitions: u64,
    /// Whether to stop after any output half that makes mail, even for a later step.
    pub stops_at_mail: bool,
    /// The most states that it may save. It stops before a transition half that would save more.
    pub saves: u64,
    /// It stops once its [history](Executor::history_bytes) has this many bytes.
    pub history_bytes: usize,
    /// The latest half step that it began, which is the one that failed if any did.
    pub latest: Option<Phase>,
    /// The atomics that are known to take part in the step that it left open, if it left one.
    pub open_width: u64,
}

/// How soon an executor's atomics could send to another partition: not before the lesser of `output`, and `input`
/// plus `lookahead`. It may err on the early side.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Promise {
    /// The earliest step of an atomic that has a link to another partition.
    pub output: Stamp,
    /// The earliest of its own steps that could pass a message on to such an atomic.
    pub input: Stamp,
    /// The least time between an input to such an atomic and an output that it causes.
    pub lookahead: Time,
}

impl Promise {
    /// The promise of atomics that can never cause a message to another partition.
    pub const SILENT: Promise = Promise { output: Stamp::NEVER, input: Stamp::NEVER, lookahead: Time::INFINITY };

    /// The weakest promise, which leaves the engine to go by its next step.
    pub const UNKNOWN: Promise = Promise { output: Stamp::ZERO, input: Stamp::ZERO, lookahead: Time::ZERO };

    /// The promise of an executor that knows only when its next step is.
    pub fn at(next_step: Stamp) -> Promise {
        Promise { output: next_step, input: next_step, lookahead: Time::ZERO }
    }
}
