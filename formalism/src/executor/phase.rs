//! The halves of steps, in the order in which a run passes through them.

use crate::{Half, Stamp};
use serde::{Deserialize, Serialize};

/// Half a step. Phases are ordered as a run passes through them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Phase {
    /// The step.
    pub stamp: Stamp,
    /// The half.
    pub half: Half,
}

impl Phase {
    /// Later than every half step.
    pub const NEVER: Phase = Phase::output(Stamp::NEVER);

    /// The first half of a step.
    #[inline]
    pub const fn output(stamp: Stamp) -> Phase {
        Phase { stamp, half: Half::Output }
    }

    /// The second half of a step.
    #[inline]
    pub const fn transition(stamp: Stamp) -> Phase {
        Phase { stamp, half: Half::Transition }
    }

    /// The earliest step whose output half is not before this phase.
    #[inline]
    pub fn next_output(self) -> Stamp {
        if self.half == Half::Output { self.stamp } else { self.stamp.next_microstep() }
    }
}
