//! The Parallel DEVS formalism: what a model is, and nothing of how it is simulated.
//!
//! Modellers implement [`Atomic`], compose a [`Coupled`] and validate it into a [`Model`]. Simulators build on
//! the modules [`structure`] and [`kernel`], and the fast ones also on [`executor`].
//!
//! # Terms
//!
//! | Term | Meaning in all simulators |
//! | --- | --- |
//! | Stamp | Superdense time: a time, and a *microstep* that counts the time advances of 0 at that time |
//! | Step | All that happens at one stamp: an output *half*, and then a transition half. Between them it is *open* |
//! | Instant | All steps of one time |
//! | Family | Atomics of one type that were added together, each a *member* with an index |
//! | Position | An atomic's place in the whole model, an [`AtomicId`]. It breaks every tie |
//! | Mail | Messages in [envelopes](kernel::Envelope): those that wait for a later step, or go to another executor |
//! | Event | A record in the trace, and not an entry of a queue. The [`Interest`] says which are recorded |
//! | Remark | A warning or a request of an atomic. Its functions write them into *notes* |
//! | Stretch | One call of a kernel's `run`, from one stamp to another |
//! | The gate | The conformance suite, which every kernel must pass |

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
pub use payload::{HeapSize, Message, Payload, Value};
pub use port::{In, Interface, Out, PortId, PortInfo, Ports};
pub use rng::Rng;
#[doc(hidden)]
pub use time::debug_with_times;
pub use time::{Stamp, Time, TimeError};
