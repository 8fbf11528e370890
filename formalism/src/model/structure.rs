//! A validated model as kernels read it: flat tables of coupled models and families.

use super::AtomicId;
use super::coupled::Owner;
use super::roster::Roster;
use crate::executor::{Bank, ShareMaker, Store};
use crate::kernel::Behaviour;
use crate::{Atomic, PortId, Ports, Rng, Time};
use std::any::{Any, TypeId};
use std::fmt;
use std::sync::Arc;

pub use super::index::{Anchor, Terminal};
pub use super::journal::Changed;

/// The index of a coupled model. Parents come before their children.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct CoupledId(pub u32);

impl CoupledId {
    /// The root model.
    pub const ROOT: CoupledId = CoupledId(0);

    /// The number, to index a table with.
    #[inline]
    pub const fn index(self) -> usize {
        self.0 as usize
    }
}

/// The index of a family. Families are in the order of their atomics' positions.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct FamilyId(pub u32);

impl FamilyId {
    /// The number, to index a table with.
    #[inline]
    pub const fn index(self) -> usize {
        self.0 as usize
    }
}

/// An atomic as links know it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Membership {
    /// The family that links name.
    pub family: FamilyId,
    /// The atomic's index there.
    pub index: u32,
}

/// A component of a coupled model. A single atomic is a family with no dimensions.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Component {
    /// Atomics.
    Family(FamilyId),
    /// A nested coupled model.
    Coupled(CoupledId),
}

/// One end of a link.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct End {
    /// The component, or `None` for the coupled model that holds the link.
    pub component: Option<Component>,
    /// One member of a family, or `None` for all. A single atomic is always member 0.
    pub member: Option<u32>,
    /// The port.
    pub port: PortId,
}

/// A function that calls its second argument with each target of a member.
pub type Targets = Arc<dyn Fn(usize, &mut dyn FnMut(usize)) + Send + Sync>;

/// One edge of [`Rule::edges`](crate::Rule::edges).
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Edge {
    /// The sender's index.
    pub from: u32,
    /// The receiver's index.
    pub to: u32,
    /// What it adds to the link's delay.
    pub delay: Time,
}

/// The forms of [`Rule`](crate::Rule).
#[derive(Clone)]
pub enum RuleKind {
    /// Every sender reaches every receiver.
    All,
    /// See [`Rule::each`](crate::Rule::each).
    Each(Targets),
    /// See [`Rule::grid`](crate::Rule::grid).
    Grid {
        /// Where a receiver's senders lie, seen from the receiver.
        offsets: Arc<[Vec<i32>]>,
        /// Whether coordinates wrap around.
        wrapped: bool,
    },
    /// See [`Rule::edges`](crate::Rule::edges). They are sorted.
    Edges(Arc<[Edge]>),
}

impl fmt::Debug for RuleKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            RuleKind::All => f.write_str("all"),
            RuleKind::Each(_) => f.write_str("each"),
            RuleKind::Grid { offsets, wrapped } => write!(f, "grid({offsets:?}, wrapped: {wrapped})"),
            RuleKind::Edges(edges) => write!(f, "{} edges", edges.len()),
        }
    }
}

/// A link. Only one between components has a delay, and only one between whole families a rule.
#[derive(Clone, Debug)]
pub struct Link {
    /// An output of a component, or an input of the coupled model.
    pub from: End,
    /// An input of a component, or an output of the coupled model.
    pub to: End,
    /// How long messages take.
    pub delay: Time,
    /// Who reaches whom.
    pub rule: RuleKind,
    /// A number that no other link of the model has had.
    pub serial: u64,
    pub(crate) message_type: TypeId,
}

impl Link {
    /// Whether any message over it takes time.
    pub fn can_delay(&self) -> bool {
        let has_slow_edge = |edges: &[Edge]| edges.iter().any(|edge| edge.delay > Time::ZERO);
        self.delay > Time::ZERO || matches!(&self.rule, RuleKind::Edges(edges) if has_slow_edge(edges))
    }
}

/// A coupled model.
#[derive(Clone, Debug)]
pub struct CoupledNode {
    /// Its name among its siblings.
    pub name: String,
    /// The model that holds it.
    pub parent: Option<CoupledId>,
    /// Its own ports.
    pub ports: Ports,
    /// Its components, in order. Those that were removed stay, empty, until the model is compacted.
    pub components: Vec<Component>,
    /// Its links, in an order that means nothing.
    pub links: Vec<Link>,
    /// Whether a change of structure took it out.
    pub removed: bool,
    pub(crate) owner: Owner,
    /// The number by which a handle names it among its parent's components.
    pub(crate) handle: usize,
    pub(crate) handles_given: usize,
    /// The number of coupled models around it.
    pub(crate) depth: usize,
    /// The random stream that its path gives.
    pub(crate) name_stream: Rng,
}

/// Atomics with consecutive positions: a family as it was made, a single atomic, or a member that joined a family.
#[derive(Clone)]
pub struct FamilyNode {
    /// Its name among its siblings, or `None` for an atomic that is the whole model or that joined a family.
    pub name: Option<String>,
    /// The model that holds it.
    pub parent: CoupledId,
    /// Its size in each dimension, the last running fastest. Empty for a single atomic.
    pub shape: Vec<u32>,
    /// The position of member 0. The other members follow it.
    pub first: AtomicId,
    /// The number of members that it was made with. Some may have left.
    pub count: u32,
    /// The ports of each member.
    pub ports: Arc<Ports>,
    /// The bank of its type.
    pub bank: u32,
    /// Whether a change of structure took it out. Its positions are not reused.
    pub removed: bool,
    /// Where it belongs, if it is one atomic that joined a family. Links name only that family.
    pub joined: Option<Membership>,
    /// The members, once any has joined or left.
    pub(crate) roster: Option<Box<Roster>>,
    /// The number by which a handle names it among its parent's components.
    pub(crate) handle: usize,
    /// The random stream that its path gives, and that of this life.
    pub(crate) name_stream: Rng,
    pub(crate) stream: Rng,
    pub(crate) maker: Arc<dyn Maker>,
}

impl FamilyNode {
    /// The positions of the atomics that are still there. Members that joined have nodes of their own.
    pub fn ids(&self) -> impl DoubleEndedIterator<Item = AtomicId> {
        self.offsets().map(|offset| AtomicId(self.first.0 + offset))
    }

    /// Like [`ids`](Self::ids), each with its index in the family that links name.
    pub fn members(&self) -> impl DoubleEndedIterator<Item = (u32, AtomicId)> {
        let first_index = self.joined.map_or(0, |member| member.index);
        self.offsets().map(move |offset| (first_index + offset, AtomicId(self.first.0 + offset)))
    }

    /// The same positions, as runs of consecutive ones.
    pub fn runs(&self) -> impl Iterator<Item = std::ops::Range<u32>> {
        self.runs_of_offsets().map(|run| self.first.0 + run.start..self.first.0 + run.end)
    }

    fn offsets(&self) -> impl DoubleEndedIterator<Item = u32> {
        self.runs_of_offsets().flatten()
    }

    fn runs_of_offsets(&self) -> impl DoubleEndedIterator<Item = std::ops::Range<u32>> {
        let all = (!self.removed && self.roster.is_none()).then_some(0..self.count);
        let remaining = self.roster.iter().filter(|_| !self.removed).flat_map(|roster| roster.founders());
        all.into_iter().chain(remaining)
    }

    /// Whether members have joined or left. If not, they are exactly the `count` from `first` on.
    #[inline]
    pub fn has_roster(&self) -> bool {
        self.roster.is_some()
    }

    /// The index and position of each member that joined and is still there, by index.
    pub fn joiners(&self) -> impl Iterator<Item = (u32, AtomicId)> {
        let rosters = self.roster.iter().filter(|_| !self.removed);
        rosters.flat_map(|roster| &roster.joiners).map(|(&index, &atomic)| (index, atomic))
    }

    /// The position of the member with this index, whether it joined or not, if it is there.
    #[inline]
    pub fn member(&self, index: u32) -> Option<AtomicId> {
        match &self.roster {
            _ if self.removed => None,
            None => (index < self.count).then(|| AtomicId(self.first.0 + index)),
            Some(roster) if index < self.count && roster.has_founder(index) => Some(AtomicId(self.first.0 + index)),
            Some(roster) => roster.joiners.get(&index).copied(),
        }
    }

    /// One more than the greatest index that a member has had.
    pub fn index_limit(&self) -> u32 {
        self.roster.as_ref().map_or(self.count, |roster| roster.limit)
    }

    /// A family that has never had a member has had nobody to ask for its ports.
    pub(super) fn has_ports(&self) -> bool {
        self.index_limit() > 0
    }

    /// Stands for the name of one member, as `name_stream` does for the family's.
    pub(super) fn name_stream_of(&self, index: u32) -> Rng {
        self.stream.branch(index.into())
    }

    /// A member as the model makes it, before its start.
    pub fn make(&self, member: u32) -> Box<dyn Behaviour> {
        self.maker.make_boxed(member as usize)
    }

    /// The random streams of the members in a run with `seed`.
    pub fn streams(&self, seed: u64) -> Streams {
        Streams(self.stream.branch(seed))
    }

    /// What makes the family's own executors, if it has any.
    pub fn share_maker(&self) -> Option<&Arc<dyn ShareMaker>> {
        self.maker.share_maker()
    }

    /// The coordinates of a member.
    pub fn coordinates(&self, member: u32) -> Vec<u32> {
        coordinates(&self.shape, member)
    }
}

/// The first coordinate has no bound, since members can join a family of one dimension past its end.
fn coordinates(shape: &[u32], mut member: u32) -> Vec<u32> {
    let mut coordinates = vec![0; shape.len()];
    for axis in (1..shape.len()).rev() {
        coordinates[axis] = member % shape[axis];
        member /= shape[axis];
    }
    if let Some(first) = coordinates.first_mut() {
        *first = member;
    }
    coordinates
}

/// The path of one member of the family at `path`.
pub(super) fn member_path(mut path: String, shape: &[u32], member: u32) -> String {
    if !shape.is_empty() {
        let coordinates: Vec<String> = coordinates(shape, member).iter().map(u32::to_string).collect();
        path += &format!("({})", coordinates.join(","));
    }
    path
}

/// The random streams of one family's members in one run.
#[derive(Clone, Copy, Debug)]
pub struct Streams(Rng);

impl Streams {
    /// The generator with which a member starts.
    #[inline]
    pub fn of(self, member: u32) -> Rng {
        self.0.branch(member.into())
    }
}

/// Makes the members of a family, anew for each simulation.
pub(crate) trait Maker: Send + Sync {
    fn atomic_type(&self) -> TypeId;
    fn changes_structure(&self) -> bool;
    fn ports(&self) -> Ports;
    fn empty_bank(&self) -> Box<dyn Bank>;
    fn make_into(&self, member: usize, bank: &mut dyn Bank);
    fn make_boxed(&self, member: usize) -> Box<dyn Behaviour>;
    fn share_maker(&self) -> Option<&Arc<dyn ShareMaker>>;
}

/// The one implementation of [`Maker`].
pub(crate) struct Recipe<F> {
    pub(crate) make: F,
    pub(crate) shares: Option<Arc<dyn ShareMaker>>,
}

impl<A: Atomic, F: Fn(usize) -> A + Send + Sync> Maker for Recipe<F> {
    fn make_boxed(&self, member: usize) -> Box<dyn Behaviour> {
        Box::new((self.make)(member))
    }

    fn share_maker(&self) -> Option<&Arc<dyn ShareMaker>> {
        self.shares.as_ref()
    }

    fn atomic_type(&self) -> TypeId {
        TypeId::of::<A>()
    }

    fn changes_structure(&self) -> bool {
        A::CHANGES_STRUCTURE
    }

    fn ports(&self) -> Ports {
        (self.make)(0).ports()
    }

    fn empty_bank(&self) -> Box<dyn Bank> {
        Box::new(Store::<A>::default())
    }

    fn make_into(&self, member: usize, bank: &mut dyn Bank) {
        if let Some(store) = (bank as &mut dyn Any).downcast_mut::<Store<A>>() {
            store.atomics.push((self.make)(member));
        }
    }
}
