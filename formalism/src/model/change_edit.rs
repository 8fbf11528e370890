//! The operations of which a change of structure is made.

use super::change::ChangeError::{self, Unknown};
use super::coupled::{Child, Coupled, Draft, DraftEnd, DraftLink, InputPort, LinkOptions, Nested, OutputPort};
use super::coupled::{Owner, Sink, Source};
use super::link_ends::{LinkEnd, LinkStart};
use super::structure::{Component, CoupledId, Link, RuleKind};
use super::{AtomicId, Model, Tables};
use crate::{Atomic, Message, PortId, PortInfo, Ports, Time};
use std::any::{TypeId, type_name};
use std::marker::PhantomData;
use std::sync::Arc;

/// A model in the middle of a change: see [`Model::on_change`].
///
/// Models are named by their paths, such as `top.servers`. Handles from the time when the model was
/// built still hold, so the function that makes the change may capture them.
pub struct Edit {
    model: Model,
    now: Time,
    requester: Option<AtomicId>,
    /// Links that are not yet checked, since they may still get a delay or a rule.
    drafts: Vec<DraftLink>,
}

impl Edit {
    pub(super) fn new(model: Model, now: Time, requester: Option<AtomicId>) -> Edit {
        Edit { model, now, requester, drafts: Vec::new() }
    }

    /// The time at which new atomics start: the first instant that has not begun.
    pub fn now(&self) -> Time {
        self.now
    }

    /// The path of the atomic that asked for the change, unless the caller did.
    pub fn requester(&self) -> Option<String> {
        self.requester.map(|atomic| self.model.path(atomic))
    }

    /// The atomic or family of type `A` at `path`.
    pub fn find<A: Atomic>(&self, path: &str) -> Result<Child<A>, ChangeError> {
        self.model.find(path).ok_or_else(|| Unknown(format!("`{path}` of type {}", type_name::<A>())))
    }

    /// The nested coupled model at `path`.
    pub fn find_coupled(&self, path: &str) -> Result<Nested, ChangeError> {
        let handle = self.model.tables.handle_of(Component::Coupled(self.coupled_at(path)?.0));
        let (owner, component) = handle.ok_or_else(|| Unknown(format!("model around `{path}`")))?;
        Ok(Nested { owner, component })
    }

    /// The input `name` of the coupled model at `path`.
    pub fn input<T: Message>(&self, path: &str, name: &str) -> Result<InputPort<T>, ChangeError> {
        self.port(path, name, Ports::inputs).map(|end| InputPort(end, PhantomData))
    }

    /// The output `name` of the coupled model at `path`.
    pub fn output<T: Message>(&self, path: &str, name: &str) -> Result<OutputPort<T>, ChangeError> {
        self.port(path, name, Ports::outputs).map(|end| OutputPort(end, PhantomData))
    }

    /// Adds an atomic to the coupled model at `parent`.
    pub fn add<A: Atomic>(
        &mut self,
        parent: &str,
        name: impl Into<String>,
        atomic: A,
    ) -> Result<Child<A>, ChangeError> {
        self.add_drafted(parent, |holder| holder.add(name, atomic))
    }

    /// Adds a family to the coupled model at `parent`.
    pub fn add_family<A: Atomic>(
        &mut self,
        parent: &str,
        name: impl Into<String>,
        count: usize,
        make: impl Fn(usize) -> A + Send + Sync + 'static,
    ) -> Result<Child<A>, ChangeError> {
        self.add_drafted(parent, |holder| holder.add_family(name, count, make))
    }

    /// Nests a coupled model in the one at `parent`.
    pub fn add_coupled(&mut self, parent: &str, coupled: Coupled) -> Result<Nested, ChangeError> {
        let (owner, component) = self.enter(parent, Draft::Coupled(Box::new(coupled)))?;
        Ok(Nested { owner, component })
    }

    /// Removes the atomic, whole family or coupled model at `path`, with its links.
    pub fn remove(&mut self, path: &str) -> Result<(), ChangeError> {
        self.enter_links()?;
        let tables = self.tables();
        let found = tables.component_at(path).and_then(|component| Some((tables.parent(component)?, component)));
        let (parent, component) = found.ok_or_else(|| Unknown(format!("component `{path}`")))?;
        tables.remove(parent, component);
        Ok(())
    }

    /// Links two ports within one coupled model, as [`Coupled::link`] does. A bad link fails the change.
    pub fn link<T: Message>(&mut self, from: impl LinkStart<T>, to: impl LinkEnd<T>) -> LinkOptions<'_> {
        let index = self.drafts.len();
        self.drafts.push(draft(from.into(), to.into()));
        LinkOptions(&mut self.drafts[index])
    }

    /// Removes every link between two ports.
    pub fn unlink<T: Message>(&mut self, from: impl LinkStart<T>, to: impl LinkEnd<T>) -> Result<(), ChangeError> {
        self.enter_links()?;
        let (holder, doomed) = self.resolve(draft(from.into(), to.into()))?;
        let links = &mut self.tables().coupleds[holder.0 as usize].links;
        match links.extract_if(.., |link| (link.from, link.to) == (doomed.from, doomed.to)).count() {
            0 => Err(Unknown(format!("such link in `{}`", self.model.component_path(Component::Coupled(holder))))),
            _ => Ok(()),
        }
    }

    pub(super) fn finish(mut self) -> Result<Model, ChangeError> {
        self.enter_links().map(|()| self.model)
    }

    fn tables(&mut self) -> &mut Tables {
        Arc::make_mut(&mut self.model.tables)
    }

    fn coupled_at(&self, path: &str) -> Result<(CoupledId, Owner), ChangeError> {
        let found = match self.model.tables.component_at(path) {
            Some(Component::Coupled(id)) => self.model.tables.owner_of(id).map(|owner| (id, owner)),
            _ => None,
        };
        found.ok_or_else(|| Unknown(format!("coupled model `{path}`")))
    }

    fn port(&self, path: &str, name: &str, side: fn(&Ports) -> &[PortInfo]) -> Result<DraftEnd, ChangeError> {
        let (id, owner) = self.coupled_at(path)?;
        let index = side(&self.model.coupled(id).ports).iter().position(|port| port.name() == name);
        let port = PortId::new(index.ok_or_else(|| Unknown(format!("such port `{name}` of `{path}`")))?);
        Ok(DraftEnd { owner, component: None, member: None, port, port_owner: Some(owner) })
    }

    fn add_drafted<A>(
        &mut self,
        parent: &str,
        add: impl FnOnce(&mut Coupled) -> Child<A>,
    ) -> Result<Child<A>, ChangeError> {
        let mut holder = Coupled::new("");
        let child = add(&mut holder);
        let (owner, component) = self.enter(parent, holder.components.remove(child.component))?;
        Ok(Child { owner, component, ..child })
    }

    /// Works on a copy, so that a function that ignores an error goes on with sound tables.
    fn enter(&mut self, parent: &str, draft: Draft) -> Result<(Owner, usize), ChangeError> {
        let ((id, owner), mut tables) = (self.coupled_at(parent)?, Tables::clone(&self.model.tables));
        let component = match draft {
            Draft::Coupled(nested) => Component::Coupled(tables.add_tree(Some(id), *nested)?),
            Draft::Family { name, shape, maker } => {
                Component::Family(tables.add_family(id, tables.stream_of(Some(id)), name, &shape, maker)?)
            }
        };
        tables.coupleds[id.0 as usize].components.push(component);
        tables.check_sibling_names(id)?;
        let (_, handles) = tables.handles.entry(owner).or_insert((id, Vec::new()));
        handles.push(component);
        let index = handles.len() - 1;
        self.model.tables = Arc::new(tables);
        Ok((owner, index))
    }

    fn resolve(&self, draft: DraftLink) -> Result<(CoupledId, Link), ChangeError> {
        let tables = &self.model.tables;
        let is_present = |end: &DraftEnd| {
            tables.handles.get(&end.owner).is_some_and(|(holder, handles)| {
                let siblings = &tables.coupleds[holder.0 as usize].components;
                end.component.is_none_or(|index| handles.get(index).is_some_and(|found| siblings.contains(found)))
            })
        };
        if !is_present(&draft.from) || !is_present(&draft.to) {
            return Err(Unknown("component at one end of a link: it was removed, or is another model's".to_owned()));
        }
        let holder = tables.handles[&draft.from.owner].0;
        Ok((holder, tables.resolve_link(holder, draft)?))
    }

    fn enter_links(&mut self) -> Result<(), ChangeError> {
        for draft in std::mem::take(&mut self.drafts) {
            let (holder, link) = self.resolve(draft)?;
            self.tables().coupleds[holder.0 as usize].links.push(link);
        }
        Ok(())
    }
}

fn draft<T: Message>(from: Source<T>, to: Sink<T>) -> DraftLink {
    DraftLink { from: from.0, to: to.0, message_type: TypeId::of::<T>(), delay: Time::ZERO, rule: RuleKind::All }
}
