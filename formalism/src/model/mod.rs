//! A checked model, from which any number of simulations can start.

mod build;
pub(crate) mod change;
pub(crate) mod change_edit;
mod compact;
pub(crate) mod coupled;
mod departed;
mod index;
mod journal;
pub(crate) mod link_ends;
mod links;
mod paths;
mod roster;
pub(crate) mod rule;
pub mod structure;
#[cfg(test)]
mod tests;

use crate::executor::Bank;
use crate::{Atomic, Cause, Codecs, Half, ModelError, PortId, Ports, Stamp, StructureError, Time};
use coupled::{Child, Coupled, DraftEnd, DraftLink, InputPort, OutputPort, Owner};
use departed::Departed;
use index::{LinkIndex, NameIndex};
use serde::{Deserialize, Serialize};
use std::collections::HashMap;
use std::sync::{Arc, OnceLock};
use structure::{Component, CoupledId, CoupledNode, FamilyId, FamilyNode, Maker, Membership, RuleKind, member_path};

/// An atomic's position: its place in a depth-first walk of the model. It never changes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct AtomicId(u32);

impl AtomicId {
    /// The atomic at this position.
    #[inline]
    pub const fn new(position: u32) -> AtomicId {
        AtomicId(position)
    }

    /// The position.
    #[inline]
    pub const fn get(self) -> u32 {
        self.0
    }

    /// The position, to index a table with.
    #[inline]
    pub const fn index(self) -> usize {
        self.0 as usize
    }
}

/// A model whose structure has been checked. Clones are cheap.
#[derive(Clone)]
pub struct Model {
    tables: Arc<Tables>,
    codecs: Arc<Codecs>,
}

#[derive(Clone, Default)]
struct Tables {
    coupleds: Vec<CoupledNode>,
    families: Vec<FamilyNode>,
    /// A maker of each atomic type, by bank.
    types: Vec<Arc<dyn Maker>>,
    /// The coupled model that each [`Coupled`] became.
    owners: HashMap<Owner, CoupledId>,
    /// What each type of change does.
    handlers: Vec<change::Handler>,
    position_limit: u32,
    atomic_count: u32,
    links_made: u64,
    /// The families and coupled models that are marked as removed.
    removed_count: usize,
    departed: Departed,
    components_by_name: OnceLock<NameIndex>,
    links_by_end: OnceLock<LinkIndex>,
}

impl Model {
    /// The deepest nesting of coupled models.
    pub const DEPTH_LIMIT: usize = 2_000;
    /// The most atomics that a model can have in its life, counting those that were removed.
    pub const ATOMIC_LIMIT: usize = 1 << 30;
    /// The most paths of links between ports. A link between two families counts once.
    pub const PATH_LIMIT: usize = 1 << 26;

    /// Checks `root` and all that it holds.
    pub fn new(root: Coupled) -> Result<Model, StructureError> {
        let mut tables = Tables::default();
        tables.add_tree(None, root)?;
        Ok(Model { tables: Arc::new(tables), codecs: Arc::default() })
    }

    /// A model that is one atomic, with that atomic's ports.
    pub fn of_atomic<A: Atomic>(name: impl Into<String>, atomic: A) -> Result<Model, StructureError> {
        let mut root = Coupled::new(name);
        root.ports = atomic.ports();
        let child = root.add_single(None, atomic);
        let sides = [(&root.ports.inputs, true), (&root.ports.outputs, false)];
        for (ports, inward) in sides {
            for (index, port) in ports.iter().enumerate() {
                let inner = child.end(PortId::new(index));
                let outer = DraftEnd { component: None, ..inner };
                let (from, to) = if inward { (outer, inner) } else { (inner, outer) };
                let message_type = port.message_type();
                root.links.push(DraftLink { from, to, message_type, delay: Time::ZERO, rule: RuleKind::All });
            }
        }
        Model::new(root)
    }

    /// Says how the model's states and messages are serialized, for checkpoints and MPI.
    #[must_use]
    pub fn with_codecs(self, codecs: Codecs) -> Model {
        Model { codecs: Arc::new(codecs), ..self }
    }

    /// How the model's states and messages are serialized.
    pub fn codecs(&self) -> &Codecs {
        &self.codecs
    }

    /// The name of the root.
    pub fn name(&self) -> &str {
        &self.coupled(CoupledId::ROOT).name
    }

    /// The ports of the root.
    pub fn ports(&self) -> &Ports {
        &self.coupled(CoupledId::ROOT).ports
    }

    /// The number of atomics.
    pub fn atomic_count(&self) -> usize {
        self.tables.atomic_count as usize
    }

    /// The path of an atomic, such as `top.queue` or `top.fire(3,4)`. A model remembers the paths of the first
    /// 16,384 atomics and families that it loses. A later one may be given by its position, as `#20000`.
    pub fn path(&self, atomic: AtomicId) -> String {
        // Kernels compact the tables at different times, so what is merely marked as removed must not count.
        let listed = self.locate(atomic).filter(|&(id, _)| !self.family(id).removed);
        let path = listed.map(|(id, offset)| self.tables.atomic_path(id, offset));
        path.or_else(|| self.tables.departed.path(atomic)).unwrap_or_else(|| format!("#{}", atomic.0))
    }

    /// The position of an atomic; for a whole family, that of member 0.
    pub fn id_of<A>(&self, child: Child<A>) -> Option<AtomicId> {
        self.family(self.tables.family_of(child)?).member(child.member.unwrap_or(0).try_into().ok()?)
    }

    /// The members that a family has now, by index.
    pub fn members<A>(&self, family: Child<A>) -> impl Iterator<Item = Child<A>> {
        let node = self.tables.family_of(family).map(|id| self.family(id));
        let mut founders = node.into_iter().flat_map(FamilyNode::members).map(|(index, _)| index).peekable();
        let mut joiners = node.into_iter().flat_map(FamilyNode::joiners).map(|(index, _)| index).peekable();
        let indices = std::iter::from_fn(move || {
            let founder = founders.next_if(|founder| joiners.peek().is_none_or(|joiner| founder < joiner));
            founder.or_else(|| joiners.next())
        });
        indices.map(move |index| family.member(index as usize))
    }

    /// The port, if it is an input of the root.
    pub fn root_input<T>(&self, port: InputPort<T>) -> Option<PortId> {
        self.root_port(port.0)
    }

    /// The port, if it is an output of the root.
    pub fn root_output<T>(&self, port: OutputPort<T>) -> Option<PortId> {
        self.root_port(port.0)
    }

    fn root_port(&self, end: DraftEnd) -> Option<PortId> {
        (*self.tables.owners.get(&end.owner)? == CoupledId::ROOT).then_some(end.port)
    }
}

/// The structure as kernels read it.
#[doc(hidden)]
impl Model {
    pub fn coupled(&self, id: CoupledId) -> &CoupledNode {
        &self.tables.coupleds[id.0 as usize]
    }

    /// Every coupled model, by [`CoupledId`].
    pub fn coupleds(&self) -> &[CoupledNode] {
        &self.tables.coupleds
    }

    pub fn family(&self, id: FamilyId) -> &FamilyNode {
        &self.tables.families[id.0 as usize]
    }

    /// One more than the greatest [`FamilyId`].
    pub fn family_limit(&self) -> usize {
        self.tables.families.len()
    }

    /// The families that have not been removed, in order of position.
    pub fn families(&self) -> impl Iterator<Item = (FamilyId, &FamilyNode)> {
        (0..).map(FamilyId).zip(&self.tables.families).filter(|(_, family)| !family.removed)
    }

    /// One more than the greatest position ever given out.
    pub fn position_limit(&self) -> usize {
        self.tables.position_limit as usize
    }

    /// The node that holds an atomic, and the atomic's distance from its first.
    pub fn locate(&self, atomic: AtomicId) -> Option<(FamilyId, u32)> {
        self.tables.locate(atomic)
    }

    /// How links know the atomic at `offset` from the first of a node.
    #[inline]
    pub fn membership(&self, node: FamilyId, offset: u32) -> Membership {
        self.family(node).joined.unwrap_or(Membership { family: node, index: offset })
    }

    /// The index and position of each member that links to `family` reach, founders first.
    pub fn enrolled(&self, family: FamilyId) -> impl Iterator<Item = (u32, AtomicId)> {
        self.family(family).members().chain(self.family(family).joiners())
    }

    pub fn component_path(&self, component: Component) -> String {
        self.tables.path(component)
    }

    /// Whether any atomic may ask for a change of structure.
    pub fn changes_structure(&self) -> bool {
        self.tables.types.iter().any(|maker| maker.changes_structure())
    }

    pub fn error(&self, stamp: Stamp, half: Half, atomic: AtomicId, cause: Cause) -> ModelError {
        ModelError { stamp, half, atomic, path: self.path(atomic), cause, site: None }
    }

    pub(crate) fn bank_count(&self) -> usize {
        self.tables.types.len()
    }

    pub(crate) fn empty_bank(&self, bank: usize) -> Box<dyn Bank> {
        self.tables.types[bank].empty_bank()
    }
}

impl std::fmt::Debug for Model {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Model({}, {} atomics)", self.name(), self.atomic_count())
    }
}

impl Tables {
    fn locate(&self, atomic: AtomicId) -> Option<(FamilyId, u32)> {
        let index = self.families.partition_point(|family| family.first.0 + family.count <= atomic.0);
        Some((FamilyId(index as u32), atomic.0.checked_sub(self.families.get(index)?.first.0)?))
    }

    fn node_of(&self, atomic: AtomicId) -> FamilyId {
        self.locate(atomic).expect("a roster lists only atomics of the model").0
    }

    fn is_removed(&self, component: Component) -> bool {
        match component {
            Component::Family(id) => self.families[id.index()].removed,
            Component::Coupled(id) => self.coupleds[id.index()].removed,
        }
    }

    fn handle(&self, component: Component) -> usize {
        match component {
            Component::Family(id) => self.families[id.index()].handle,
            Component::Coupled(id) => self.coupleds[id.index()].handle,
        }
    }

    /// The component of `parent` that a handle names, unless it has been removed.
    fn component_by_handle(&self, parent: CoupledId, handle: usize) -> Option<Component> {
        let components = &self.coupleds[parent.index()].components;
        // A component stays at the place of its handle until one before it is compacted away.
        let place = match components.get(handle) {
            Some(&unmoved) if self.handle(unmoved) == handle => handle,
            _ => components.binary_search_by_key(&handle, |&component| self.handle(component)).ok()?,
        };
        Some(components[place]).filter(|&component| !self.is_removed(component))
    }

    fn family_of<A>(&self, child: Child<A>) -> Option<FamilyId> {
        match self.component_by_handle(*self.owners.get(&child.owner)?, child.component)? {
            Component::Family(id) => Some(id),
            Component::Coupled(_) => None,
        }
    }

    fn name(&self, component: Component) -> Option<&str> {
        match component {
            Component::Family(id) => self.families[id.0 as usize].name.as_deref(),
            Component::Coupled(id) => Some(&self.coupleds[id.0 as usize].name),
        }
    }

    fn parent(&self, component: Component) -> Option<CoupledId> {
        match component {
            Component::Family(id) => Some(self.families[id.0 as usize].parent),
            Component::Coupled(id) => self.coupleds[id.0 as usize].parent,
        }
    }

    fn path(&self, component: Component) -> String {
        if let Component::Family(id) = component
            && let Some(Membership { family, index }) = self.families[id.index()].joined
        {
            return member_path(self.path(Component::Family(family)), &self.families[family.index()].shape, index);
        }
        let upward = std::iter::successors(Some(component), |&at| self.parent(at).map(Component::Coupled));
        let mut names: Vec<&str> = upward.filter_map(|at| self.name(at)).collect();
        names.reverse();
        names.join(".")
    }

    fn atomic_path(&self, node: FamilyId, offset: u32) -> String {
        member_path(self.path(Component::Family(node)), &self.families[node.index()].shape, offset)
    }

    fn fault(&self, component: Component, fault: crate::StructureFault) -> StructureError {
        StructureError { path: self.path(component), fault }
    }
}
