//! What kernels share: atomics without their types, the simulation at rest, and the [`Simulator`] trait.
//!
//! There is no routing or scheduling here. The reference and the fast kernels each have their own, or
//! comparing them would show nothing.

mod bank;
mod behaviour;
mod guard;
mod snapshot;
mod sweep;

pub use crate::context::Notes;
pub use crate::messages::{Delivery, Outgoing, RawBag, Sent};
pub(crate) use bank::Store;
pub use bank::{Bank, Members, Outcome};
pub use behaviour::{AtomicStates, Behaviour, BoxedAtomic};
pub use guard::{Panic, PanicSite, catch, catch_panic};
pub use snapshot::{Envelope, Input, Origin, Population, Record, Snapshot};
pub use sweep::{Gather, Inbox, OutputSweep, TransitionSweep};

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

    /// Runs a stretch, and returns where it ended: `run.until`, unless the monitor halted it.
    fn run(&mut self, run: Stretch, monitor: &mut dyn Monitor) -> Result<Stamp, RunError>;

    /// The stamp of the next step, or [`Stamp::NEVER`].
    fn next_stamp(&mut self) -> Stamp;

    /// The transitions committed since time 0; after an error, those before its stamp.
    fn counts(&self) -> Counts;

    /// The atomics, in one population for each partition.
    fn populations(&self) -> Vec<&Population>;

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
        self.populations().into_iter().find_map(|population| Some(population.state(population.find(atomic)?)))
    }
}
