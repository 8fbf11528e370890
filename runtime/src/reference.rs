//! The reference simulator as one of a simulation's kernels.

use imminent_formalism::kernel::{AtomicStates, Input, Monitor, Simulator, Snapshot, Stretch};
use imminent_formalism::{Counts, RunError, Stamp};
use imminent_parallel::{Instrumented, Statistics};
use imminent_reference::Reference;

/// The reference with empty statistics. It is a wrapper since neither side of the comparison knows the other.
pub struct ReferenceKernel(pub Reference);

impl Simulator for ReferenceKernel {
    fn inject(&mut self, input: &Input) {
        self.0.inject(input);
    }

    fn run(&mut self, stretch: Stretch, monitor: &mut dyn Monitor) -> Result<Stamp, RunError> {
        self.0.run(stretch, monitor)
    }

    fn next_stamp(&mut self) -> Stamp {
        self.0.next_stamp()
    }

    fn counts(&self) -> Counts {
        self.0.counts()
    }

    fn populations(&self) -> Vec<&dyn AtomicStates> {
        self.0.populations()
    }

    fn into_snapshot(self: Box<Self>) -> Snapshot {
        Box::new(self.0).into_snapshot()
    }
}

impl Instrumented for ReferenceKernel {
    fn statistics(&self) -> Statistics {
        Statistics::default()
    }
}
