//! Executors that a family brings itself.

use super::{BlockFormat, Executor, Failure, Members};
use crate::kernel::BoxedAtomic;
use crate::structure::{FamilyId, Streams};
use crate::{AtomicId, Model, PortId, Time};
use std::sync::Arc;

/// The executor of one partition's members of one family. A snapshot keeps it unconverted, with no history.
pub trait Share: Executor {
    /// Where its family is.
    fn site(&self) -> Site;

    /// Its members, of which there is at least one.
    fn members(&self) -> &Members;

    /// Tells it what lies around it. The engine that takes it up calls this before any step.
    fn attach(&mut self, surroundings: Surroundings);
}

/// Makes the [`Share`]s of one family, on the thread or rank that will run them.
pub trait ShareMaker: Send + Sync {
    /// Whether shares can run the family as it is linked in `model`. If not, the general executor runs it.
    fn fits(&self, model: &Model, family: FamilyId) -> bool;

    /// Whether shares carry the family's link to itself between these two ports. They then also address its
    /// messages to the members in other partitions, in whatever form the receiving share understands.
    fn carries(&self, from: PortId, to: PortId) -> bool;

    /// Makes `members`, and starts them at `now`.
    fn start(&self, site: Site, members: Members, now: Time) -> Result<Box<dyn Share>, Failure>;

    /// Takes `members` over from objects, of which `copy` gives any. With `None` they stay objects.
    fn import(&self, site: Site, members: Members, copy: &dyn Fn(u32) -> BoxedAtomic) -> Option<Box<dyn Share>>;

    /// Deals the members of `shares` into one share for each of `groups`. The groups hold the same members
    /// between them, and none is empty.
    fn regroup(&self, shares: Vec<Box<dyn Share>>, groups: Vec<Members>) -> Vec<Box<dyn Share>>;

    /// How shares are saved, unless it is as one object for each member.
    fn block_format(&self) -> Option<&dyn BlockFormat> {
        None
    }
}

/// A family's place in one simulation.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Site {
    /// The family.
    pub family: FamilyId,
    /// The position of its member 0.
    pub first: AtomicId,
    /// Its members' generators as they start.
    pub streams: Streams,
}

impl Site {
    /// The site of `family` in a simulation of `model` with `seed`.
    pub fn new(model: &Model, family: FamilyId, seed: u64) -> Site {
        let node = model.family(family);
        Site { family, first: node.first, streams: node.streams(seed) }
    }

    /// The family's number in `model`, which a change of structure may have altered.
    pub fn family_in(self, model: &Model) -> FamilyId {
        model.locate(self.first).expect("a share's family is in its model").0
    }

    /// The position of a member.
    #[inline]
    pub fn position(self, member: u32) -> AtomicId {
        AtomicId::new(self.first.get() + member)
    }
}

/// What a share needs to know of the rest of the model.
#[derive(Clone, Debug)]
pub struct Surroundings {
    /// The family's members in each partition, the share's own among them.
    pub partitions: Arc<[Members]>,
    /// By output port: who listens to it over the links that the share does not carry.
    pub listeners: Vec<Listeners>,
}

/// Whose messages on one port the engine must be [handed](super::Effects::unrouted). A superset is allowed.
#[derive(Clone, Debug, Default)]
pub struct Listeners {
    /// The members with a link to an atomic.
    pub linked: Members,
    /// The members with a link to an output of the root, which counts only while outputs are recorded.
    pub observed: Members,
}
