//! What the user of a `Simulation` does with it.

use super::alteration::Alteration;
use imminent_runtime::Kernel;
use serde::{Deserialize, Serialize};

/// No run goes past the model's end, and a last one runs to it.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Action {
    /// Runs up to the instant of the step that lies this far ahead.
    Run(usize),
    /// The same, but the run is cancelled by its first event, and then continued.
    Cancel(usize),
    /// The same, while a policy switches between two kernels at a period.
    Alternate {
        ahead: usize,
        kernels: [Kernel; 2],
    },
    /// Runs for this many units of time, whether or not anything happens in them.
    Wait(u32),
    Steps(u64),
    /// Runs until the states have a hash that `one_in` divides, at one of about `looks` evenly spaced times.
    StopWhen {
        looks: u64,
        one_in: u64,
    },
    Switch(Kernel),
    /// Writes a checkpoint, and goes on from it under this kernel.
    Resume(Kernel),
    Change(Alteration),
}
