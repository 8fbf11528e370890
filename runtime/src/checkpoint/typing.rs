//! The schemas of all that a model's checkpoints hold, by the place where each type is used.
//!
//! Files hold these types: no field here may change, move or go.

use super::CheckpointError;
use imminent_formalism::structure::{Component, End, FamilyNode};
use imminent_formalism::{CodecError, Model, PortInfo, Schema};
use serde::{Deserialize, Serialize};
use std::any::{Any, TypeId};
use std::collections::HashMap;

/// An index in [`Typing::schemas`], or `None` for a type with no codec.
type SchemaIndex = Option<u32>;

#[derive(Default, Serialize, Deserialize)]
pub(super) struct Typing {
    schemas: Vec<Schema>,
    /// For each family in order: its state, and the messages on each of its inputs.
    families: Vec<(SchemaIndex, Vec<SchemaIndex>)>,
    inputs: Vec<SchemaIndex>,
    changes: Vec<SchemaIndex>,
}

fn state_type(family: &FamilyNode) -> Option<TypeId> {
    (family.count > 0).then(|| (&*family.make(0) as &dyn Any).type_id())
}

impl Typing {
    pub(super) fn of(model: &Model) -> Typing {
        let mut typing = Typing::default();
        let mut known = HashMap::new();
        let mut index = |type_id: TypeId| {
            *known.entry(type_id).or_insert_with(|| {
                typing.schemas.push(model.codecs().schema(type_id)?);
                Some(typing.schemas.len() as u32 - 1)
            })
        };
        for (_, family) in model.families() {
            let state = state_type(family).and_then(&mut index);
            let inputs = family.ports.inputs().iter().map(|port| index(port.message_type()));
            typing.families.push((state, inputs.collect()));
        }
        typing.inputs = model.ports().inputs().iter().map(|port| index(port.message_type())).collect();
        typing.changes = model.change_types().map(index).collect();
        typing
    }

    /// The first type that has changed since this was saved. `present` is that of `model`, whose structure has not.
    pub(super) fn difference(&self, present: &Typing, model: &Model) -> Option<String> {
        let mut compared = HashMap::new();
        let mut differs = |old: &SchemaIndex, new: &SchemaIndex| {
            let (old, new) = (old.as_ref()?, new.as_ref()?);
            let compare = || self.schemas.get(*old as usize)?.difference(&present.schemas[*new as usize]);
            compared.entry((*old, *new)).or_insert_with(compare).clone()
        };
        for ((id, family), (old, new)) in model.families().zip(self.families.iter().zip(&present.families)) {
            let path = || model.component_path(Component::Family(id));
            if let Some(how) = differs(&old.0, &new.0) {
                return Some(format!("the type of the state of {} has changed: {how}", path()));
            }
            for (port, (old, new)) in family.ports.inputs().iter().zip(old.1.iter().zip(&new.1)) {
                if let Some(how) = differs(old, new) {
                    return Some(format!("the type of the messages to {}.{} has changed: {how}", path(), port.name()));
                }
            }
        }
        for (port, (old, new)) in model.ports().inputs().iter().zip(self.inputs.iter().zip(&present.inputs)) {
            if let Some(how) = differs(old, new) {
                return Some(format!("the type of the input {}.{} has changed: {how}", model.name(), port.name()));
            }
        }
        self.changes.iter().zip(&present.changes).zip(1..).find_map(|((old, new), number)| {
            differs(old, new).map(|how| format!("the type of `on_change` number {number} has changed: {how}"))
        })
    }
}

/// Fails if a message or a change that some later checkpoint may have to hold has no codec.
/// A state with none fails when its entry is made.
pub(super) fn require_codecs(model: &Model) -> Result<(), CheckpointError> {
    let lacks = |type_id| !model.codecs().can_decode(type_id);
    let missing =
        |place, name: &str| Err(CheckpointError::Codec { place, cause: CodecError::Missing(name.to_owned()) });
    for link in model.coupleds().iter().flat_map(|coupled| &coupled.links).filter(|link| link.can_delay()) {
        if let Some((receiver, port)) = input_at(model, link.to).filter(|(_, port)| lacks(port.message_type())) {
            let place = format!("the link with a delay to {}.{}", model.component_path(receiver), port.name());
            return missing(place, port.type_name());
        }
    }
    if let Some(port) = model.ports().inputs().iter().find(|port| lacks(port.message_type())) {
        return missing(format!("the input {}.{}", model.name(), port.name()), port.type_name());
    }
    match model.change_types().position(lacks) {
        Some(index) => missing("changes of structure".to_owned(), &format!("of `on_change` number {}", index + 1)),
        None => Ok(()),
    }
}

fn input_at(model: &Model, end: End) -> Option<(Component, &PortInfo)> {
    let ports = match end.component? {
        Component::Family(id) => &*model.family(id).ports,
        Component::Coupled(id) => &model.coupled(id).ports,
    };
    Some((end.component?, ports.inputs().get(end.port.index())?))
}
