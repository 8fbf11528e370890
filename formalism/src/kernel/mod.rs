//! What every kernel has in common: the [`Simulator`] trait, and the data that passes through it.
//!
//! Nothing here decides what happens in a step. The reference and the engine each do that on their own, or
//! comparing them would show nothing.

mod behaviour;
mod guard;
mod mail;

pub use crate::context::Notes;
pub use crate::executor::{Population, Snapshot};
pub use crate::messages::{Astray, Delivery, Outgoing, RawBag, Sent};
pub use behaviour::{AtomicStates, Behaviour, BoxedAtomic, in_order_of_position};
pub use guard::{Panic, PanicSite, catch, catch_panic, model_code};
pub use mail::{Envelope, Input, Origin};

use crate::{AtomicId, Counts, Event, Interest, RunError, Stamp, Value};

/// The most microsteps at one time, unless a run says otherwise.
pub const DEFAULT_MICROSTEP_LIMIT: u32 = 100_000;

/// One stretch of a simulation.
#[derive(Clone, Copy, Debug)]
pub struct Stretch {
    /// Where the previous stretch ended. Nothing is scheduled before it.
    pub from: Stamp,
    /// Every step before this runs, and none at or after it.
    pub until: Stamp,
    /// The events to record.
    pub interest: Interest,
    /// The most microsteps at one time.
    pub microstep_limit: u32,
}

impl Stretch {
    /// The stretch between two stamps, with no events and the default limit.
    pub fn new(from: Stamp, until: Stamp) -> Stretch {
        Stretch { from, until, interest: Interest::NONE, microstep_limit: DEFAULT_MICROSTEP_LIMIT }
    }
}

/// Appends the row that an observer would write for one event, if it writes any.
pub type RowFormat = Box<dyn FnMut(&Event, &mut Vec<u8>) + Send>;

/// Whoever watches a run. Kernels call it only on the thread that started the run.
pub trait Monitor {
    /// Takes committed events, in order. A step's events are never split between calls.
    fn observe(&mut self, events: &[Event]);

    /// How the events will be written, so that each thread of a kernel can format its own. It is asked once for each.
    fn row_format(&mut self) -> Option<RowFormat> {
        None
    }

    /// Like [`observe`](Self::observe), with the rows that [`row_format`](Self::row_format) gave for the events.
    fn observe_formatted(&mut self, events: &[Event], _rows: &[u8]) {
        self.observe(events);
    }

    /// Asked every few steps. Once it is true, the run ends at the first instant that no partition has begun.
    fn wants_halt(&mut self) -> bool {
        false
    }
}

impl Monitor for Vec<Event> {
    fn observe(&mut self, events: &[Event]) {
        self.extend_from_slice(events);
    }
}

/// A kernel that has taken up a simulation. It can run any number of stretches before handing it back.
///
/// After an error only [`counts`](Simulator::counts) may be used.
pub trait Simulator: Send {
    /// Schedules an input to the root. Its instant must not have begun.
    fn inject(&mut self, input: &Input);

    /// Runs a stretch, and returns where it ended: `stretch.until`, unless the monitor halted it.
    fn run(&mut self, stretch: Stretch, monitor: &mut dyn Monitor) -> Result<Stamp, RunError>;

    /// The stamp of the next step, or [`Stamp::NEVER`].
    fn next_stamp(&mut self) -> Stamp;

    /// The latest step with a transition, provided that this kernel has run one. The default visits every atomic.
    fn last_step(&self) -> Stamp {
        self.populations().into_iter().map(AtomicStates::last_step).max().unwrap_or(Stamp::ZERO)
    }

    /// The transitions committed since time 0; after an error, those before its stamp.
    fn counts(&self) -> Counts;

    /// The atomics, in as many groups as the kernel keeps them in.
    fn populations(&self) -> Vec<&dyn AtomicStates>;

    /// Hands the simulation back. Inputs that are still pending are left out: the caller keeps them and
    /// injects them anew, since the structure may change before they arrive.
    fn into_snapshot(self: Box<Self>) -> Snapshot;

    /// The earlier name of [`into_snapshot`](Self::into_snapshot).
    #[deprecated = "use `into_snapshot`"]
    fn into_rest(self: Box<Self>) -> Snapshot {
        self.into_snapshot()
    }

    /// The state of one atomic.
    fn state(&self, atomic: AtomicId) -> Option<&dyn Value> {
        self.populations().into_iter().find_map(|population| Some(population.state(atomic)? as &dyn Value))
    }
}
