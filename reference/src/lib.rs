//! The Parallel DEVS formalism, and the reference simulator that defines what a model means.
//!
//! Modellers implement [`Atomic`], compose a [`Coupled`] and validate it into a [`Model`].
//! [`Reference`] is the textbook abstract simulator; every other kernel must give exactly its results.
//! The [`kernel`] and [`structure`] modules are what kernels, and only kernels, build on.
#![forbid(unsafe_code)]

mod atomic;
mod codec;
mod context;
mod error;
mod event;
pub mod kernel;
mod messages;
mod model;
mod port;
mod rng;
mod simulator;
mod time;

pub use atomic::{Atomic, Figures};
pub use codec::{CodecError, Codecs, Persist};
pub use context::Context;
pub use error::{Cause, Half, ModelError, RunError, StructureError, StructureFault};
pub use event::{Counts, Event, EventKind, Interest, Transition};
pub use imminent_payload::{Message, Payload, Value};
pub use messages::{Bag, Outputs};
pub use model::change::ChangeError;
pub use model::change_edit::Edit;
pub use model::coupled::{Child, Coupled, InputPort, LinkOptions, Nested, OutputPort, Sink, Source};
pub use model::rule::Rule;
pub use model::{AtomicId, Model, structure};
pub use port::{In, Interface, Out, PortId, PortInfo, Ports};
pub use rng::Rng;
pub use simulator::Reference;
pub use time::{Stamp, Time};
