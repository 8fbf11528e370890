//! The kernels by name.

use serde::{Deserialize, Serialize};
use std::fmt;
use std::str::FromStr;

/// A way to run a model. All give the same results; they differ in speed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Kernel {
    /// The textbook simulator. Slow, and by definition right.
    Reference,
    /// One thread.
    Sequential,
    /// One step at a time, with the atomics of a costly step split over a thread pool.
    Pool,
    /// Conservative: every partition tells every other how far it may go.
    Lbts,
    /// Conservative: partitions talk only to their neighbours.
    Cmb,
    /// Conservative: one partition works out how far each may go.
    Glm,
    /// Optimistic: partitions run ahead, and roll back when a message proves them wrong.
    TimeWarp,
    /// Starts sequentially, measures, tries what looks promising and keeps the fastest.
    #[default]
    Auto,
}

/// Text that names no [`Kernel`].
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("there is no kernel `{0}`; the kernels are {names}", names = Kernel::names())]
pub struct UnknownKernel(String);

impl Kernel {
    /// Every kernel.
    pub const ALL: &'static [Kernel] = {
        use Kernel::*;
        &[Reference, Sequential, Pool, Lbts, Cmb, Glm, TimeWarp, Auto]
    };

    /// The name on the command line.
    pub fn name(self) -> &'static str {
        match self {
            Kernel::Reference => "reference",
            Kernel::Sequential => "sequential",
            Kernel::Pool => "pool",
            Kernel::Lbts => "lbts",
            Kernel::Cmb => "cmb",
            Kernel::Glm => "glm",
            Kernel::TimeWarp => "timewarp",
            Kernel::Auto => "auto",
        }
    }

    /// Whether it deals the atomics into partitions.
    pub fn is_partitioned(self) -> bool {
        matches!(self, Kernel::Lbts | Kernel::Cmb | Kernel::Glm | Kernel::TimeWarp)
    }

    fn names() -> String {
        Kernel::ALL.iter().map(|kernel| kernel.name()).collect::<Vec<_>>().join(", ")
    }
}

impl fmt::Display for Kernel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Kernel {
    type Err = UnknownKernel;

    fn from_str(name: &str) -> Result<Kernel, UnknownKernel> {
        Kernel::ALL.iter().copied().find(|kernel| kernel.name() == name).ok_or_else(|| UnknownKernel(name.to_owned()))
    }
}
