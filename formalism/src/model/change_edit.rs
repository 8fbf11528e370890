//! The operations of which a change of structure is made.

use super::change::ChangeError::{self, Occupied, Unknown};
use super::coupled::{Child, Coupled, Draft, DraftEnd, DraftLink, InputPort, LinkOptions, Nested, OutputPort};
use super::coupled::{Owner, Sink, Source, maker_of_one};
use super::journal::Journal;
use super::link_ends::{LinkEnd, LinkStart};
use super::structure::{Component, CoupledId, FamilyId, Link, Membership, RuleKind, Terminal};
use super::{AtomicId, Model, Tables};
use crate::StructureFault::UnknownMember;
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
    journal: Journal,
}

impl Edit {
    pub(super) fn new(model: Model, now: Time, requester: Option<AtomicId>) -> Edit {
        Edit { model, now, requester, drafts: Vec::new(), journal: Journal::default() }
    }

    /// The time at which new atomics start: the first instant that has not begun.
    pub fn now(&self) -> Time {
        self.now
    }

    /// The path of the atomic that asked for the change, unless the caller did.
    pub fn requester(&self) -> Option<String> {
        // An earlier request of this instant may have removed it. The tables are not compacted between the two.
        let (node, offset) = self.model.locate(self.requester?)?;
        Some(self.model.tables.atomic_path(node, offset))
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

    /// Removes the atomic, whole family or coupled model at `path`, with its links. For one member of a family,
    /// see [`leave`](Self::leave).
    pub fn remove(&mut self, path: &str) -> Result<(), ChangeError> {
        self.enter_links()?;
        let (tables, journal) = self.tables();
        let found = tables.component_at(path).and_then(|component| Some((tables.parent(component)?, component)));
        let (parent, component) = found.ok_or_else(|| Unknown(format!("component `{path}`")))?;
        tables.remove(parent, component, journal);
        Ok(())
    }

    /// Adds a member to a family, and returns it. It takes part in every link of the whole family.
    ///
    /// Given [one member](Child::member), it takes that index, which must be vacant. Given the whole family, it
    /// takes the index after the greatest that any member has had. `make` is told the index. Only a family of one
    /// dimension grows past its first size.
    pub fn join<A: Atomic>(
        &mut self,
        family: Child<A>,
        make: impl FnOnce(usize) -> A,
    ) -> Result<Child<A>, ChangeError> {
        let id = self.family_of(family)?;
        let (tables, journal) = self.tables();
        let node = &tables.families[id.index()];
        let index = family.member.unwrap_or(node.index_limit() as usize);
        let member = Membership { family: id, index: index.try_into().unwrap_or(u32::MAX) };
        if let Some(present) = node.member(member.index) {
            return Err(Occupied(self.model.path(present)));
        }
        if node.shape.len() > 1 && member.index >= node.count {
            let fault = UnknownMember { member: index, count: node.count as usize };
            return Err(tables.fault(Component::Family(id), fault).into());
        }
        tables.join(member, maker_of_one(make(index)), journal)?;
        Ok(family.member(index))
    }

    /// Removes [one member](Child::member) of a family, with the links that name it. The others keep their indices.
    pub fn leave<A>(&mut self, member: Child<A>) -> Result<(), ChangeError> {
        self.enter_links()?;
        let family = self.family_of(member)?;
        let path = || self.model.component_path(Component::Family(family));
        let index = member.member.ok_or_else(|| Unknown(format!("member named to leave `{}`", path())))?;
        let atomic = self.model.id_of(member).ok_or_else(|| Unknown(format!("member {index} of `{}`", path())))?;
        let (tables, journal) = self.tables();
        tables.leave(Membership { family, index: index as u32 }, atomic, journal);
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
        let (tables, journal) = self.tables();
        let (from, to) = (Terminal::of(holder, doomed.from), Terminal::of(holder, doomed.to));
        let places: Vec<usize> = tables.link_index().places_between(from, to).collect();
        if places.is_empty() {
            return Err(Unknown(format!("such link in `{}`", tables.path(Component::Coupled(holder)))));
        }
        tables.unlink(holder, places, journal);
        Ok(())
    }

    pub(super) fn finish(self) -> (Model, Journal) {
        (self.model, self.journal)
    }

    fn tables(&mut self) -> (&mut Tables, &mut Journal) {
        (Arc::make_mut(&mut self.model.tables), &mut self.journal)
    }

    fn coupled_at(&self, path: &str) -> Result<(CoupledId, Owner), ChangeError> {
        match self.model.tables.component_at(path) {
            Some(Component::Coupled(id)) => Ok((id, self.model.coupled(id).owner)),
            _ => Err(Unknown(format!("coupled model `{path}`"))),
        }
    }

    /// The family that members can join and leave.
    fn family_of<A>(&self, child: Child<A>) -> Result<FamilyId, ChangeError> {
        let gone = || Unknown("such family: it was removed, or is another model's".to_owned());
        let id = self.model.tables.family_of(child).ok_or_else(gone)?;
        let path = || self.model.component_path(Component::Family(id));
        match self.model.family(id) {
            node if node.shape.is_empty() => Err(Unknown(format!("family `{}`: it is a single atomic", path()))),
            node if node.share_maker().is_some() => {
                Err(ChangeError::Refused(format!("`{}` is a cell space, and keeps its cells", path())))
            }
            _ => Ok(id),
        }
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

    fn enter(&mut self, parent: &str, draft: Draft) -> Result<(Owner, usize), ChangeError> {
        let (parent, owner) = self.coupled_at(parent)?;
        let (tables, journal) = self.tables();
        let component = tables.enter(parent, draft, journal)?;
        Ok((owner, tables.handle(component)))
    }

    fn resolve(&mut self, draft: DraftLink) -> Result<(CoupledId, Link), ChangeError> {
        let (tables, _) = self.tables();
        let holder_of = |end: DraftEnd| {
            let holder = *tables.owners.get(&end.owner)?;
            let is_present = end.component.is_none_or(|handle| tables.component_by_handle(holder, handle).is_some());
            (is_present && !tables.coupleds[holder.index()].removed).then_some(holder)
        };
        let (Some(holder), Some(_)) = (holder_of(draft.from), holder_of(draft.to)) else {
            return Err(Unknown("component at one end of a link: it was removed, or is another model's".to_owned()));
        };
        Ok((holder, tables.resolve_link(holder, draft)?))
    }

    pub(super) fn enter_links(&mut self) -> Result<(), ChangeError> {
        for draft in std::mem::take(&mut self.drafts) {
            let (holder, link) = self.resolve(draft)?;
            let (tables, journal) = self.tables();
            tables.link(holder, link, journal);
        }
        Ok(())
    }
}

fn draft<T: Message>(from: Source<T>, to: Sink<T>) -> DraftLink {
    DraftLink { from: from.0, to: to.0, message_type: TypeId::of::<T>(), delay: Time::ZERO, rule: RuleKind::All }
}
