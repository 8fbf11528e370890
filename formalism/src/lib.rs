//! The Parallel DEVS formalism: what a model is, and nothing of how it is simulated.
//!
//! Modellers implement [`Atomic`], compose a [`Coupled`] and validate it into a [`Model`]. Simulators build on
//! the modules [`structure`] and [`kernel`], and the fast ones also on [`executor`].

mod atomic;
mod codec;
mod context;
mod error;
mod event;
pub mod executor;
mod figures;
pub mod kernel;
mod messages;
mod model;
mod payload;
mod port;
mod rng;
mod time;

pub use atomic::Atomic;
#[doc(hidden)]
pub use codec::Schema;
pub use codec::{CodecError, Codecs, Persist};
pub use context::Context;
pub use error::{Cause, Half, ModelError, RunError, StructureError, StructureFault};
pub use event::{Counts, Event, EventKind, Interest, Transition};
pub use figures::{Figure, Figures};
pub use messages::{Bag, Outputs};
pub use model::change::ChangeError;
pub use model::change_edit::Edit;
pub use model::coupled::{Child, Coupled, InputPort, LinkOptions, Nested, OutputPort, Sink, Source};
pub use model::link_ends::{LinkEnd, LinkStart};
pub use model::rule::Rule;
pub use model::{AtomicId, Model, structure};
pub use payload::{Message, Payload, Value};
pub use port::{In, Interface, Out, PortId, PortInfo, Ports};
pub use rng::Rng;
pub use time::{Stamp, Time, TimeError};
