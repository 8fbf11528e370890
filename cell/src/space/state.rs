//! Copying, showing and saving a cell. Each touches only what is the cell's own.

use super::Delay;
use super::cell::{Cell, Extras, time_of};
use crate::value::Tuples;
use imminent_formalism::{Persist, Time};
use serde::{Deserialize, Serialize};
use std::fmt::{self, Debug};
use std::sync::Arc;

impl Clone for Extras {
    fn clone(&self) -> Extras {
        let mut copy = Extras::default();
        copy.clone_from(self);
        copy
    }

    fn clone_from(&mut self, source: &Extras) {
        let Extras { wiring, tuples, inputs, outbox, handling } = source;
        (self.wiring, self.handling) = (*wiring, *handling);
        self.tuples.copy_from(tuples);
        self.inputs.clone_from(inputs);
        self.outbox.clone_from(outbox);
    }
}

impl Clone for Cell {
    fn clone(&self) -> Cell {
        // Time Warp swaps a copy back in, and it should not have to grow then.
        let mut slots = Vec::with_capacity(self.slots.capacity());
        slots.extend_from_slice(&self.slots);
        Cell { space: self.space.clone(), slots, extras: self.extras.clone(), ..*self }
    }

    /// Time Warp saves every state with this, so it neither allocates nor writes to the shared count.
    #[inline]
    fn clone_from(&mut self, source: &Cell) {
        let Cell { space, slots, extras, remaining, index, section, fresh, warned } = source;
        if !Arc::ptr_eq(&self.space, space) {
            self.space = space.clone();
        }
        self.slots.clone_from(slots);
        if self.extras.is_some() || extras.is_some() {
            self.extras.clone_from(extras);
        }
        (self.remaining, self.index, self.section) = (*remaining, *index, *section);
        (self.fresh, self.warned) = (*fresh, *warned);
    }
}

impl Debug for Cell {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let space = &*self.space;
        let values = |slots: &[f64]| slots.iter().map(|&value| self.unpack(value)).collect::<Vec<_>>();
        let mut cell = f.debug_struct("Cell");
        cell.field("view", &values(&self.slots[..space.variables_start()]));
        if !space.variables.is_empty() {
            cell.field("variables", &values(&self.slots[space.variables_start()..space.variables_end()]));
        }
        if space.quantum.is_some() {
            cell.field("quantum", &self.slots[space.variables_end()]);
        }
        if space.delay == Delay::Inertial {
            cell.field("next", &values(&self.slots[space.waiting_start()..]));
        } else {
            let queue = self.queue().iter().map(|entry| (time_of(entry), entry[1] as u16, self.unpack(entry[2])));
            cell.field("queue", &queue.collect::<Vec<_>>());
        }
        let inputs = self.extras.as_ref().map_or(&[][..], |extras| &extras.inputs);
        for (name, list) in [("inputs", inputs), ("outbox", self.outbox())] {
            if !list.is_empty() {
                cell.field(name, &list.iter().map(|&(port, value)| (port, self.unpack(value))).collect::<Vec<_>>());
            }
        }
        for (name, _) in [("fresh", self.fresh), ("warned", self.warned)].iter().filter(|(_, set)| *set) {
            cell.field(name, &true);
        }
        cell.field("remaining", &self.remaining).finish()
    }
}

/// A cell in a checkpoint. A new layout is a new variant, so that old files still open.
#[derive(Serialize, Deserialize)]
pub(crate) enum Saved {
    V1 {
        slots: Vec<f64>,
        remaining: Time,
        fresh: bool,
        warned: bool,
        tuples: Tuples,
        inputs: Vec<(u16, f64)>,
        outbox: Vec<(u16, f64)>,
    },
}

impl Persist for Cell {
    type Saved = Saved;

    fn save(&self) -> Saved {
        let Extras { tuples, inputs, outbox, .. } = self.extras.as_deref().cloned().unwrap_or_default();
        let Cell { remaining, fresh, warned, .. } = *self;
        Saved::V1 { slots: self.slots.clone(), remaining, fresh, warned, tuples, inputs, outbox }
    }

    fn restore(&mut self, saved: Saved) -> Result<(), String> {
        let Saved::V1 { slots, remaining, fresh, warned, tuples, inputs, outbox } = saved;
        let space = &*self.space;
        let waiting_fits = slots.get(space.waiting_start()..).is_some_and(|waiting| match waiting.as_chunks() {
            _ if space.delay == Delay::Inertial => waiting.len() == space.ports.len(),
            (queue, rest) => rest.is_empty() && queue.iter().all(|&[_, port, _]| port < space.ports.len() as f64),
        });
        let within =
            |list: &[(u16, f64)], names: &[String]| list.iter().all(|entry| usize::from(entry.0) < names.len());
        let tuples_fit = tuples.is_empty() || space.tuple_program.is_some();
        if !(waiting_fits && tuples_fit && within(&inputs, &space.inputs) && within(&outbox, &space.outputs)) {
            return Err(format!("the saved cell does not fit the space `{}`", space.name));
        }
        self.slots.clear();
        self.slots.extend(slots);
        (self.remaining, self.fresh, self.warned) = (remaining, fresh, warned);
        if self.extras.is_some() || !(tuples.is_empty() && inputs.is_empty() && outbox.is_empty()) {
            let extras = self.extras();
            (extras.tuples, extras.inputs, extras.outbox) = (tuples, inputs, outbox);
        }
        Ok(())
    }
}
