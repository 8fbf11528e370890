//! A validated model as kernels read it: flat tables of coupled models and families.

use super::AtomicId;
use crate::executor::ShareMaker;
use crate::kernel::{Bank, Behaviour, Store};
use crate::{Atomic, PortId, Ports, Rng, Time};
use std::any::{Any, TypeId};
use std::fmt;
use std::sync::Arc;

/// The index of a coupled model. Parents come before their children.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct CoupledId(pub u32);

impl CoupledId {
    /// The root model.
    pub const ROOT: CoupledId = CoupledId(0);
}

/// The index of a family. Families are in the order of their atomics' positions.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct FamilyId(pub u32);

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
}

impl fmt::Debug for RuleKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            RuleKind::All => f.write_str("all"),
            RuleKind::Each(_) => f.write_str("each"),
            RuleKind::Grid { offsets, wrapped } => write!(f, "grid({offsets:?}, wrapped: {wrapped})"),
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
    /// Its components, in order.
    pub components: Vec<Component>,
    /// Its links.
    pub links: Vec<Link>,
}

/// A family of atomics, or a single one.
#[derive(Clone)]
pub struct FamilyNode {
    /// Its name among its siblings, or `None` for an atomic that is the whole model.
    pub name: Option<String>,
    /// The model that holds it.
    pub parent: CoupledId,
    /// Its size in each dimension, the last running fastest. Empty for a single atomic.
    pub shape: Vec<u32>,
    /// The position of member 0. The other members follow it.
    pub first: AtomicId,
    /// The number of members.
    pub count: u32,
    /// The ports of each member.
    pub ports: Arc<Ports>,
    /// The bank of its type.
    pub bank: u32,
    /// Whether a change of structure took it out. Its positions are not reused.
    pub removed: bool,
    pub(crate) stream: Rng,
    pub(crate) maker: Arc<dyn Maker>,
}

impl FamilyNode {
    /// The positions of the members.
    pub fn ids(&self) -> impl ExactSizeIterator<Item = AtomicId> + DoubleEndedIterator + use<> {
        (self.first.0..self.first.0 + self.count).map(AtomicId)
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
    pub fn coordinates(&self, mut member: u32) -> Vec<u32> {
        let mut coordinates = vec![0; self.shape.len()];
        for (coordinate, size) in coordinates.iter_mut().zip(&self.shape).rev() {
            (member, *coordinate) = (member / size, member % size);
        }
        coordinates
    }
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
