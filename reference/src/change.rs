//! What a change of structure does to a running simulation. The model itself says what its new structure is.
//!
//! - A change happens between instants, and is made whole or not at all.
//! - New atomics start at the first instant that has not begun.
//! - A removed atomic is dropped, with the messages on their way to it.
//! - Messages on their way to others still arrive, even if their sender or their link has gone.
//! - Inputs that have not arrived take the new links.

use crate::Reference;
use crate::atomic::{self, Failure};
use imminent_formalism::{AtomicId, ChangeError, Event, Half, Model, ModelError, Payload, Stamp, Time};
use std::collections::BTreeSet;

/// A change that could not be made.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Refusal {
    /// When.
    pub time: Time,
    /// The path of the atomic that asked, unless the caller did.
    pub requester: Option<String>,
    /// Why.
    pub cause: Box<ChangeError>,
}

impl Reference {
    /// Makes a change for the caller, or for the atomic `requester`.
    pub fn change(&mut self, change: &Payload, requester: Option<AtomicId>) -> Result<(), Refusal> {
        let time = self.frontier.time();
        let path = requester.map(|atomic| self.model.path(atomic));
        let refuse = |cause| Refusal { time, requester: path.clone(), cause: Box::new(cause) };
        if self.frontier.microstep() > 0 {
            return Err(refuse(ChangeError::InstantUnderWay(time)));
        }
        let changed = self.model.changed(change, time, requester).map_err(refuse)?;
        self.adopt(changed, time).map_err(|error| refuse(ChangeError::Start(error)))
    }

    /// Makes the changes that atomics asked for in the instant that has just ended, in the order of their events.
    pub(crate) fn grant_requests(&mut self) -> Result<(), Refusal> {
        for request in std::mem::take(&mut self.requests) {
            self.change(&request.value, Some(request.source))?;
        }
        Ok(())
    }

    /// Goes on with `model` from `now`. If one of its new atomics fails to start, nothing changes.
    pub(crate) fn adopt(&mut self, model: Model, now: Time) -> Result<(), ModelError> {
        let mut living = BTreeSet::new();
        let mut newborn = Vec::new();
        let mut remarks = Vec::new();
        for (_, family) in model.families() {
            for (member, id) in family.members() {
                living.insert(id);
                if self.atomics.0.contains_key(&id) {
                    continue;
                }
                let error = |Failure(cause, site)| model.error(Stamp::at(now), Half::Output, id, cause).at(site);
                let (atomic, own_events) = atomic::start(family, member, self.seed, now).map_err(error)?;
                newborn.push((id, atomic));
                remarks.extend(own_events.into_iter().map(|(kind, value)| Event::new(Stamp::at(now), id, kind, value)));
            }
        }

        self.model = model;
        self.atomics.0.extend(newborn);
        self.atomics.0.retain(|id, _| living.contains(id));
        self.remarks.extend(remarks);
        self.remarks.retain(|remark| living.contains(&remark.source));
        // Inputs to the root are dropped here, and sent along the new links below.
        for mail in self.mail.values_mut() {
            mail.retain(|envelope| living.contains(&envelope.to) && !envelope.is_root_input());
        }
        self.mail.retain(|_, mail| !mail.is_empty());
        for input in std::mem::take(&mut self.inputs) {
            if input.time >= now {
                self.schedule(&input);
            }
        }
        Ok(())
    }
}
