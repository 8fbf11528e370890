//! Changes of structure in place.
//!
//! They leave removed atomics behind, and routes that must be looked up. Making the kernel anew ends both, at a cost
//! that follows the whole model. So that is asked for only once the wear has cost about as much, which adds a
//! constant to each change and keeps memory within a constant factor of the living model's.

use super::Sequential;
use crate::{Engine, Thresholds};
use imminent_formalism::executor::Change;
use imminent_formalism::kernel::Input;
use imminent_formalism::{ChangeError, Model, Stamp, Time};
use std::collections::BTreeMap;

/// Wear is counted in look-ups of routes. Building one part of a model anew costs about this many.
const PART: usize = 16;
/// A change is charged this much, and as much for each atomic that it adds or removes.
const EDIT: usize = 4;

pub(super) struct Wear {
    from_changes: usize,
    /// The atomics and links that the kernel was made with, and some slack.
    parts: usize,
}

impl Wear {
    pub(super) fn new(engine: &Engine, thresholds: &Thresholds) -> Wear {
        let model = engine.plan().model();
        let links: usize = model.coupleds().iter().map(|coupled| coupled.links.len()).sum();
        Wear { from_changes: 0, parts: (model.atomic_count() + links).saturating_add(thresholds.rebuild_slack) }
    }

    pub(super) fn is_worth_a_rebuild(&self, engine: &Engine) -> bool {
        let wear = || (self.from_changes + engine.plan().look_ups()) / PART;
        self.from_changes > 0 && wear() >= self.parts.saturating_add(engine.mail_count() / 4)
    }
}

/// Inputs take the links that there are when they arrive. Once the structure has changed, each is therefore kept
/// here until the stretch in which it arrives, and no later change has to route it again.
pub(super) struct WaitingInputs {
    /// The inputs before this are with the engine.
    posted_until: Stamp,
    /// The others, by time and order.
    waiting: BTreeMap<(Time, u64), Input>,
}

impl Default for WaitingInputs {
    fn default() -> WaitingInputs {
        WaitingInputs { posted_until: Stamp::NEVER, waiting: BTreeMap::new() }
    }
}

impl WaitingInputs {
    pub(super) fn add(&mut self, input: &Input, engine: &mut Engine) {
        if Stamp::at(input.time) < self.posted_until {
            engine.inject(input);
        } else if input.time.is_finite() {
            self.waiting.insert((input.time, input.order), input.clone());
        }
    }

    pub(super) fn post_before(&mut self, until: Stamp, engine: &mut Engine) {
        self.posted_until = self.posted_until.max(until);
        while let Some(first) = self.waiting.first_entry().filter(|first| Stamp::at(first.get().time) < until) {
            engine.inject(&first.remove());
        }
    }

    /// The engine's next step, or an earlier one that a waiting input will make.
    pub(super) fn next_step(&self, engine: &Engine) -> Stamp {
        let next = engine.next().stamp;
        let mut earlier = self.waiting.values().take_while(|input| Stamp::at(input.time) < next);
        earlier.find(|input| engine.would_deliver(input)).map_or(next, |input| Stamp::at(input.time))
    }
}

impl Sequential {
    /// The model, with every change so far. The next change copies it, unless all its clones have been dropped.
    pub fn model(&self) -> &Model {
        self.engine.plan().model()
    }

    /// Makes a change between two instants, whole or not at all. `inputs` must hold all that have not arrived.
    pub fn change(&mut self, change: &Change, inputs: &[Input]) -> Result<(), ChangeError> {
        let now = Stamp::at(change.time);
        if self.inputs.posted_until > now {
            self.engine.withdraw_inputs();
            self.inputs = WaitingInputs { posted_until: now, waiting: BTreeMap::new() };
            for input in inputs.iter().filter(|input| input.time >= change.time) {
                self.inputs.add(input, &mut self.engine);
            }
        }
        // An input that reached nobody in its time has made no step, and the new links must not give it one.
        while let Some(spent) = self.inputs.waiting.first_entry().filter(|first| first.get().time < change.time) {
            spent.remove();
        }
        self.wear.from_changes += EDIT * (1 + self.engine.change(change)?);
        Ok(())
    }
}
