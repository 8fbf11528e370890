//! A checked model, from which any number of simulations can start.

mod build;
pub(crate) mod change;
pub(crate) mod change_edit;
pub(crate) mod coupled;
pub(crate) mod link_ends;
mod links;
pub(crate) mod rule;
pub mod structure;

use crate::kernel::Bank;
use crate::{Atomic, Cause, Codecs, Half, ModelError, PortId, Ports, Stamp, StructureError, Time};
use coupled::{Child, Coupled, DraftEnd, DraftLink, InputPort, OutputPort, Owner};
use serde::{Deserialize, Serialize};
use std::collections::HashMap;
use std::sync::Arc;
use structure::{Component, CoupledId, CoupledNode, FamilyId, FamilyNode, Maker, RuleKind};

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
    /// What the handles of each [`Coupled`] stand for.
    handles: HashMap<Owner, (CoupledId, Vec<Component>)>,
    /// What each type of change does.
    handlers: Vec<change::Handler>,
}

impl Model {
    /// The deepest nesting of coupled models. The reference simulator recurses this deep.
    pub const DEPTH_LIMIT: usize = 2_000;
    /// The most atomics in a model.
    pub const ATOMIC_LIMIT: usize = 1 << 30;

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
        self.families().map(|(_, family)| family.count as usize).sum()
    }

    /// The path of an atomic, such as `top.queue` or `top.fire(3,4)`.
    pub fn path(&self, atomic: AtomicId) -> String {
        let Some((family, member)) = self.locate(atomic) else { return format!("#{}", atomic.0) };
        let mut path = self.component_path(Component::Family(family));
        let coordinates: Vec<String> = self.family(family).coordinates(member).iter().map(u32::to_string).collect();
        if !coordinates.is_empty() {
            path += &format!("({})", coordinates.join(","));
        }
        path
    }

    /// The position of an atomic; for a whole family, that of its first member.
    pub fn id_of<A>(&self, child: Child<A>) -> Option<AtomicId> {
        let Component::Family(family) = *self.tables.handles.get(&child.owner)?.1.get(child.component)? else {
            return None;
        };
        let family = self.family(family);
        family.ids().nth(child.member.unwrap_or(0)).filter(|_| !family.removed)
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
        (self.tables.handles.get(&end.owner)?.0 == CoupledId::ROOT).then_some(end.port)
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
        self.tables.position_limit()
    }

    /// An atomic's family, and its index there.
    pub fn locate(&self, atomic: AtomicId) -> Option<(FamilyId, u32)> {
        let families = &self.tables.families;
        let index = families.partition_point(|family| family.first.0 + family.count <= atomic.0);
        families.get(index).map(|family| (FamilyId(index as u32), atomic.0 - family.first.0))
    }

    pub fn component_path(&self, component: Component) -> String {
        self.tables.path(component)
    }

    /// Whether any atomic may ask for a change of structure.
    pub fn changes_structure(&self) -> bool {
        self.tables.types.iter().any(|maker| maker.changes_structure())
    }

    pub fn error(&self, stamp: Stamp, half: Half, atomic: AtomicId, cause: Cause) -> ModelError {
        ModelError { stamp, half, atomic, path: self.path(atomic), cause }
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
    fn position_limit(&self) -> usize {
        self.families.last().map_or(0, |family| (family.first.0 + family.count) as usize)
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
        let upward = std::iter::successors(Some(component), |&at| self.parent(at).map(Component::Coupled));
        let mut names: Vec<&str> = upward.filter_map(|at| self.name(at)).collect();
        names.reverse();
        names.join(".")
    }

    fn fault(&self, component: Component, fault: crate::StructureFault) -> StructureError {
        StructureError { path: self.path(component), fault }
    }
}
