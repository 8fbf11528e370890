//! Changes of structure, as values. A model says what each type of change does, so that a caller or an
//! atomic can ask for one, and a checkpoint can store it and make it again.
//!
//! A change happens between instants, and its meaning is the same on every kernel:
//!
//! - New atomics come after all others, and start at the first instant that has not begun.
//! - A removed atomic's position is not reused, and messages on their way to it are dropped.
//! - Messages that are on their way to others still arrive, even if their sender or link has gone.

use super::change_edit::Edit;
use super::coupled::{Child, Owner};
use super::structure::{Changed, Component};
use super::{AtomicId, Model, Tables};
use crate::kernel::catch;
use crate::{Atomic, Message, ModelError, Payload, StructureError, Time, Value};
use std::any::TypeId;
use std::marker::PhantomData;
use std::sync::{Arc, LazyLock};
use thiserror::Error;

/// Why a change of structure could not be made. None of it has then been made.
#[derive(Clone, Debug, Error, PartialEq, Eq)]
#[non_exhaustive]
pub enum ChangeError {
    /// The result would be put together wrongly.
    #[error(transparent)]
    Structure(#[from] StructureError),
    /// The change names a model, port or link that is not there.
    #[error("there is no {0}")]
    Unknown(String),
    /// A member was to join a family at the index of this one.
    #[error("`{0}` is still there")]
    Occupied(String),
    /// The model was never told what a change of this type does.
    #[error("the model has no `on_change` for the type `{0}`")]
    Unhandled(&'static str),
    /// The function that makes the change declined, for this reason.
    #[error("{0}")]
    Refused(String),
    /// The function that makes the change panicked.
    #[error("panicked: {0}")]
    Panicked(String),
    /// A new atomic failed to start.
    #[error(transparent)]
    Start(#[from] ModelError),
    /// Some steps of the present instant have run, and others have not.
    #[error("the instant {0} is under way")]
    InstantUnderWay(Time),
}

type Apply = dyn Fn(&Payload, &mut Edit) -> Result<(), ChangeError> + Send + Sync;

#[derive(Clone)]
pub(super) struct Handler {
    change_type: TypeId,
    apply: Arc<Apply>,
}

impl Model {
    /// Says what a change of type `C` does, in place of anything said before. The function must depend on
    /// its arguments alone, since it runs again when a checkpoint is resumed.
    #[must_use]
    pub fn on_change<C: Message>(
        mut self,
        apply: impl Fn(&C, &mut Edit) -> Result<(), ChangeError> + Send + Sync + 'static,
    ) -> Model {
        let apply = move |change: &Payload, edit: &mut Edit| change.get().map_or(Ok(()), |change| apply(change, edit));
        Arc::make_mut(&mut self.tables)
            .handlers
            .push(Handler { change_type: TypeId::of::<C>(), apply: Arc::new(apply) });
        self
    }

    /// The atomic or family at a path such as `top.queue`, if there is one and it is of type `A`.
    pub fn find<A: Atomic>(&self, path: &str) -> Option<Child<A>> {
        let found = self.tables.component_at(path)?;
        let Component::Family(family) = found else { return None };
        let (owner, component) = self.tables.handle_of(found)?;
        let child = Child { owner, component, member: None, model: PhantomData };
        (self.family(family).maker.atomic_type() == TypeId::of::<A>()).then_some(child)
    }
}

/// What the runtime needs in order to make, store and repeat changes.
#[doc(hidden)]
impl Model {
    /// The types of change, in the order in which they were declared.
    pub fn change_types(&self) -> impl Iterator<Item = TypeId> {
        self.tables.handlers.iter().map(|handler| handler.change_type)
    }

    /// The model after `change`.
    pub fn changed(&self, change: &Payload, now: Time, requester: Option<AtomicId>) -> Result<Model, ChangeError> {
        let mut after = self.clone();
        after.change(change, now, requester, |_| Ok(()))?;
        Ok(after)
    }

    /// Makes a change in place, at a cost that follows what it touches if no clone of the model exists. Then `start`
    /// starts the new atomics. If either fails, the model is as it was.
    pub fn change(
        &mut self,
        change: &Payload,
        now: Time,
        requester: Option<AtomicId>,
        start: impl FnOnce(&Model) -> Result<(), ModelError>,
    ) -> Result<Changed, ChangeError> {
        let handler = self.tables.handlers.iter().rfind(|handler| handler.change_type == change.value_type());
        let apply = handler.ok_or_else(|| ChangeError::Unhandled(change.value().type_name()))?.apply.clone();
        let mut edit = Edit::new(self.take(), now, requester);
        let made = catch(|| apply(change, &mut edit)).unwrap_or_else(|panic| Err(ChangeError::Panicked(panic)));
        let made = made.and_then(|()| edit.enter_links());
        let (model, journal) = edit.finish();
        *self = model;
        match made.and_then(|()| Ok(start(self)?)) {
            Ok(()) => Ok(journal.changed),
            Err(error) => {
                Arc::make_mut(&mut self.tables).revert(journal);
                Err(error)
            }
        }
    }

    /// Moves the model out for a change, and leaves a placeholder that nothing may read.
    #[must_use]
    pub fn take(&mut self) -> Model {
        std::mem::replace(self, Model::placeholder())
    }

    /// A model that has not even a root.
    pub fn placeholder() -> Model {
        static PLACEHOLDER: LazyLock<Model> =
            LazyLock::new(|| Model { tables: Arc::default(), codecs: Arc::default() });
        PLACEHOLDER.clone()
    }

    /// Shows `visit` each atomic as it is made, before it starts, and keeps none.
    pub fn for_each_fresh<E>(&self, mut visit: impl FnMut(AtomicId, &mut dyn Value) -> Result<(), E>) -> Result<(), E> {
        for (_, family) in self.families() {
            let mut bank = family.maker.empty_bank();
            for (member, id) in family.members() {
                family.maker.make_into(member as usize, &mut *bank);
                visit(id, bank.state_mut(0))?;
                bank.pop_into(None);
            }
        }
        Ok(())
    }
}

impl Tables {
    /// What a handle of `component` holds. The root has none.
    pub(super) fn handle_of(&self, component: Component) -> Option<(Owner, usize)> {
        Some((self.coupleds[self.parent(component)?.index()].owner, self.handle(component)))
    }
}
