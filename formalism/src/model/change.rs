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
use super::structure::{Component, CoupledId, FamilyId};
use super::{AtomicId, Model, Tables};
use crate::kernel::{Population, Snapshot, catch};
use crate::{Atomic, Message, ModelError, Payload, StructureError, Time, Value};
use std::any::TypeId;
use std::marker::PhantomData;
use std::sync::Arc;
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
        let handler = self.tables.handlers.iter().rfind(|handler| handler.change_type == change.value_type());
        let handler = handler.ok_or_else(|| ChangeError::Unhandled(change.value().type_name()))?;
        let mut edit = Edit::new(self.clone(), now, requester);
        catch(|| (handler.apply)(change, &mut edit)).map_err(ChangeError::Panicked)??;
        edit.finish()
    }

    /// Shows `visit` each atomic as it is made, before it starts, and keeps none.
    pub fn for_each_fresh<E>(&self, mut visit: impl FnMut(AtomicId, &mut dyn Value) -> Result<(), E>) -> Result<(), E> {
        for (_, family) in self.families() {
            let mut bank = family.maker.empty_bank();
            for (member, id) in family.ids().enumerate() {
                family.maker.make_into(member, &mut *bank);
                visit(id, bank.state_mut(0))?;
                bank.pop_into(None);
            }
        }
        Ok(())
    }
}

impl Snapshot {
    /// Brings a simulation of `before` in line with `after`, at time `now`. On failure it is as it was.
    pub fn follow_change(&mut self, before: &Model, after: &Model, seed: u64, now: Time) -> Result<(), ModelError> {
        let mut added = Population::default();
        for (family, _) in after.families().filter(|(family, _)| family.0 as usize >= before.family_limit()) {
            added.add_family(after, family, seed, now, &|_| true)?;
        }
        let stays = |atomic| after.locate(atomic).is_some_and(|(family, _)| !after.family(family).removed);
        let sources = vec![std::mem::take(&mut self.population), added];
        self.population = Population::regroup(sources, 1, |atomic| stays(atomic).then_some(0)).remove(0);
        self.mail.retain(|envelope| stays(envelope.to));
        Ok(())
    }
}

impl Tables {
    pub(super) fn component_at(&self, path: &str) -> Option<Component> {
        let (mut names, root) = (path.split('.'), Component::Coupled(CoupledId::ROOT));
        names.next().filter(|&name| self.name(root) == Some(name))?;
        names.try_fold(root, |at, name| {
            let Component::Coupled(id) = at else { return None };
            self.coupleds[id.0 as usize].components.iter().copied().find(|&child| self.name(child) == Some(name))
        })
    }

    pub(super) fn owner_of(&self, coupled: CoupledId) -> Option<Owner> {
        self.handles.iter().find(|(_, (id, _))| *id == coupled).map(|(&owner, _)| owner)
    }

    /// What a handle of `component` holds.
    pub(super) fn handle_of(&self, component: Component) -> Option<(Owner, usize)> {
        let owner = self.owner_of(self.parent(component)?)?;
        Some((owner, self.handles[&owner].1.iter().position(|&other| other == component)?))
    }

    /// Takes out a component, all that it holds, and the links that end at it.
    pub(super) fn remove(&mut self, parent: CoupledId, component: Component) {
        let holder = &mut self.coupleds[parent.0 as usize];
        holder.components.retain(|&other| other != component);
        holder.links.retain(|link| link.from.component != Some(component) && link.to.component != Some(component));
        let mut doomed = vec![component];
        while let Some(component) = doomed.pop() {
            match component {
                Component::Family(FamilyId(id)) => self.families[id as usize].removed = true,
                Component::Coupled(CoupledId(id)) => {
                    self.coupleds[id as usize].links.clear();
                    doomed.append(&mut self.coupleds[id as usize].components);
                }
            }
        }
    }
}
