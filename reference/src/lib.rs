//! The reference simulator, which defines what a model means. Every other kernel must give exactly its results.
//!
//! It is the specification, and is never optimised. It keeps one object for each atomic, calls only that object's
//! own functions, and follows the model's links as they were written. It shares no decision with the engine. Its
//! terms are [those of the formalism](imminent_formalism#terms).
//!
//! | File | Defines |
//! | --- | --- |
//! | `atomic.rs` | How one atomic starts, sends and changes state, and how it can fail |
//! | `links.rs` | Where a message goes |
//! | `step.rs` | One step of the whole model |
//! | `events.rs` | The order in which a step's events are shown |
//! | `run.rs` | Inputs, the run loop, and why a run stops |
//! | `change.rs` | What a change of structure does to a running simulation |
//! | `kernel.rs` | No semantics: it adapts the reference to the `Simulator` trait |
#![forbid(unsafe_code)]

mod atomic;
mod change;
mod events;
#[doc(hidden)]
pub mod kernel;
mod links;
mod run;
mod step;

pub use change::Refusal;
pub use run::{Abort, Condition, Goal, Stop};

// The model types were first released from this crate.
#[doc(hidden)]
pub use imminent_formalism::*;

use imminent_formalism::kernel::{BoxedAtomic, Envelope, Input};
use std::collections::BTreeMap;

/// A simulation on the reference kernel. It is slow, and by definition right.
pub struct Reference {
    model: Model,
    seed: u64,
    atomics: Atomics,
    /// The messages on their way to atomics, by the step in which they arrive.
    mail: BTreeMap<Stamp, Vec<Envelope>>,
    /// The inputs to the root. They are kept because a change of structure sends them along the new links.
    inputs: Vec<Input>,
    /// What atomics have said as they started, to be shown in the step of their start.
    remarks: Vec<Event>,
    /// The changes of structure that atomics have asked for in the present instant.
    requests: Vec<Event>,
    /// Every step before this has run, and none from it on.
    frontier: Stamp,
    counts: Counts,
}

/// Every atomic, by position.
struct Atomics(BTreeMap<AtomicId, BoxedAtomic>);

impl Reference {
    /// Starts `model` at time 0.
    pub fn start(model: &Model, seed: u64) -> Result<Reference, ModelError> {
        let mut reference = Reference::empty(model, seed);
        reference.adopt(model.clone(), Time::ZERO)?;
        Ok(reference)
    }

    fn empty(model: &Model, seed: u64) -> Reference {
        Reference {
            model: model.clone(),
            seed,
            atomics: Atomics(BTreeMap::new()),
            mail: BTreeMap::new(),
            inputs: Vec::new(),
            remarks: Vec::new(),
            requests: Vec::new(),
            frontier: Stamp::ZERO,
            counts: Counts::default(),
        }
    }

    /// The model, with every change of structure so far.
    pub fn model(&self) -> &Model {
        &self.model
    }

    /// The stamp before which every step has run.
    pub fn frontier(&self) -> Stamp {
        self.frontier
    }
}
