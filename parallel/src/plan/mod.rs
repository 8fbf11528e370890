//! A model flattened into direct routes from each output port to the atomics that it reaches.

mod flatten;
mod follow;
mod grid;

pub(crate) use follow::Destination;

use grid::Grid;
use imminent_formalism::structure::{FamilyId, Targets};
use imminent_formalism::{AtomicId, Model, PortId, RunError, Time};
use std::sync::Arc;

/// Where a route ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Target {
    /// One atomic.
    One(AtomicId),
    /// Every member of a family.
    All(FamilyId),
    /// The members of a family that a rule names. The number is the rule's place in the plan.
    Ruled(FamilyId, u32),
    /// An output of the root model.
    Root,
}

/// One path through the hierarchy. A link between families is one route, however large they are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Route {
    /// The one member of the sending family that it serves, or `None` for all.
    pub member: Option<u32>,
    /// Where it ends.
    pub target: Target,
    /// The port at that end.
    pub port: PortId,
    /// The delay on the way.
    pub delay: Time,
}

enum CompiledRule {
    Each(Targets),
    Grid(Grid),
}

/// A family, or the root's inputs, as a sender.
#[derive(Clone, Copy)]
struct Sender {
    first: u32,
    count: u32,
    first_port: u32,
    ports: u32,
}

/// The routes of one port: `start..shared_end` serve all members, and the rest one each, by member.
#[derive(Clone, Copy)]
struct PortRoutes {
    start: u32,
    shared_end: u32,
    end: u32,
}

/// The routes of a model. It is built once and shared by all partitions.
pub struct Plan {
    model: Model,
    /// One for each family, then one for the root's inputs.
    senders: Vec<Sender>,
    ports: Vec<PortRoutes>,
    routes: Vec<Route>,
    rules: Vec<CompiledRule>,
}

impl Plan {
    /// Flattens `model`. It fails only if there are too many paths to store.
    pub fn new(model: &Model) -> Result<Arc<Plan>, RunError> {
        flatten::flatten(model).map(Arc::new)
    }

    /// The model.
    pub fn model(&self) -> &Model {
        &self.model
    }

    /// Every route that starts at a family.
    pub fn routes_from(&self, family: FamilyId) -> impl Iterator<Item = &Route> {
        let sender = self.senders[family.0 as usize];
        let ports = &self.ports[sender.first_port as usize..][..sender.ports as usize];
        ports.iter().flat_map(|port| &self.routes[port.start as usize..port.end as usize])
    }

    /// Every route that starts at one port of a family.
    pub(crate) fn port_routes(&self, family: FamilyId, port: PortId) -> &[Route] {
        let PortRoutes { start, end, .. } =
            self.ports[self.senders[family.0 as usize].first_port as usize + port.index()];
        &self.routes[start as usize..end as usize]
    }

    /// The index of an atomic in its family.
    #[inline]
    pub(crate) fn member(&self, family: FamilyId, atomic: AtomicId) -> u32 {
        atomic.get() - self.senders[family.0 as usize].first
    }

    /// The routes that a message takes from one member's port.
    #[inline]
    pub(crate) fn routes(&self, family: FamilyId, member: u32, port: PortId) -> [&[Route]; 2] {
        let sender = self.senders[family.0 as usize];
        if port.index() >= sender.ports as usize {
            return [&[], &[]];
        }
        let PortRoutes { start, shared_end, end } = self.ports[sender.first_port as usize + port.index()];
        let mut own = &self.routes[shared_end as usize..end as usize];
        if !own.is_empty() {
            own = &own[own.partition_point(|route| route.member < Some(member))..];
            own = &own[..own.partition_point(|route| route.member == Some(member))];
        }
        [&self.routes[start as usize..shared_end as usize], own]
    }

    /// The routes from an input of the root.
    pub(crate) fn input_routes(&self, port: PortId) -> &[Route] {
        self.routes(FamilyId(self.senders.len() as u32 - 1), 0, port)[0]
    }

    /// Calls `visit` with each atomic, and its grid offset, that a message from `member` reaches on `route`.
    #[inline(always)]
    pub fn for_each_receiver(
        &self,
        route: &Route,
        member: u32,
        address: Option<u32>,
        mut visit: impl FnMut(AtomicId, u16),
    ) {
        match route.target {
            Target::One(atomic) => visit(atomic, 0),
            Target::All(family) => {
                let Sender { first, count, .. } = self.senders[family.0 as usize];
                let members = address.map_or(0..count, |only| only..only.saturating_add(1).min(count));
                members.for_each(|member| visit(AtomicId::new(first + member), 0));
            }
            Target::Ruled(family, rule) => {
                let Sender { first, count, .. } = self.senders[family.0 as usize];
                let mut reach = |member: u32, offset| {
                    if address.is_none_or(|only| only == member) {
                        visit(AtomicId::new(first + member), offset);
                    }
                };
                match &self.rules[rule as usize] {
                    CompiledRule::Grid(grid) => grid.for_each_receiver(member, reach),
                    CompiledRule::Each(targets) => targets(member as usize, &mut |member| {
                        if member < count as usize {
                            reach(member as u32, 0);
                        }
                    }),
                }
            }
            Target::Root => {}
        }
    }
}
