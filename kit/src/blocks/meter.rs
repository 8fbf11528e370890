//! How a block names and measures its figures.

use imminent_formalism::Time;
use serde::{Deserialize, Serialize};

/// Has a block report figures. Blocks whose meters have one name are reported together.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Meter {
    name: String,
    pub(super) unit: Time,
    pub(super) warm_up: Time,
}

impl Meter {
    /// Figures whose names start with `name`, and whose times are multiples of `unit`.
    pub fn new(name: impl Into<String>, unit: Time) -> Meter {
        Meter { name: name.into(), unit, warm_up: Time::ZERO }
    }

    /// Leaves out what happens before `warm_up`.
    #[must_use]
    pub fn after(self, warm_up: Time) -> Meter {
        Meter { warm_up, ..self }
    }

    /// The full name of one of the block's figures.
    pub(super) fn figure(&self, what: &str) -> String {
        format!("{} {what}", self.name)
    }

    /// The start of measurement for a block that starts at `start`.
    pub(super) fn first_time(&self, start: Time) -> Time {
        self.warm_up.max(start)
    }
}
