//! The reference simulator, which defines what a model means. Every other kernel must give exactly its results.
#![forbid(unsafe_code)]

mod simulator;

pub use simulator::Reference;

// The model types were first released from this crate.
#[doc(hidden)]
pub use imminent_formalism::*;

#[doc(hidden)]
pub mod kernel {
    pub use imminent_formalism::kernel::{
        Bank, DEFAULT_MICROSTEP_LIMIT, Delivery, Envelope, Input, Monitor, Notes, Origin, Outgoing, Population, RawBag,
        Record, Sent, Simulator, Snapshot as Rest, Stretch as Run, catch,
    };
}
