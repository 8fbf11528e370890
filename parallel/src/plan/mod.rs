//! A model flattened into direct routes from each output port to the atomics that it reaches.

mod edges;
mod flatten;
mod follow;
mod grid;
mod rewire;

pub(crate) use follow::Destination;

use edges::Adjacency;
use grid::Grid;
use imminent_formalism::structure::{Component, FamilyId, Link, RuleKind, Targets};
use imminent_formalism::{AtomicId, Model, PortId, RunError, Time};
use rewire::Rewiring;
use std::borrow::Cow;
use std::collections::HashMap;
use std::sync::Arc;

/// Where a route ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Target {
    /// One atomic.
    One(AtomicId),
    /// Every member of a family that nobody has joined or left, so that their positions are consecutive.
    All(FamilyId),
    /// Every member of any other family.
    Enrolled(FamilyId),
    /// The members of a family that a rule names. The number is the rule's place in the plan.
    Ruled(FamilyId, u32),
    /// Like [`Ruled`](Self::Ruled), for a list of edges. Each adds its own delay to the route's.
    Edges(FamilyId, u32),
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
    Edges(Adjacency),
}

/// A family, or the root's inputs, as a sender.
#[derive(Clone, Copy, Default)]
struct Sender {
    /// The position of member 0. For an atomic that joined a family, that is its own less its index, wrapping.
    first: u32,
    count: u32,
    first_port: u32,
    /// The ports that have stored routes.
    ports: u32,
    has_roster: bool,
    /// Whether a change of structure may have altered its routes, which are then looked up for each message.
    is_rewired: bool,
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
    /// By family.
    senders: Vec<Sender>,
    root_inputs: Sender,
    ports: Vec<PortRoutes>,
    routes: Vec<Route>,
    rules: Vec<CompiledRule>,
    /// The place in `rules` for each link that has one, by its serial number.
    rule_of_link: HashMap<u64, u32>,
    rewiring: Rewiring,
}

impl Plan {
    /// Flattens `model`. It fails only if there are too many paths to store.
    pub fn new(model: &Model) -> Result<Arc<Plan>, RunError> {
        flatten::flatten(model).map(Arc::new)
    }

    /// A plan that nothing may follow yet.
    pub(crate) fn without_routes(model: Model) -> Plan {
        Plan {
            model,
            senders: Vec::new(),
            root_inputs: Sender::default(),
            ports: Vec::new(),
            routes: Vec::new(),
            rules: Vec::new(),
            rule_of_link: HashMap::new(),
            rewiring: Rewiring::default(),
        }
    }

    /// The model.
    pub fn model(&self) -> &Model {
        &self.model
    }

    /// Every route that starts at a family. An atomic that joined a family has all of that family's.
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
        atomic.get().wrapping_sub(self.senders[family.0 as usize].first)
    }

    /// The stored routes that a message takes from one member's port.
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
    pub(crate) fn input_routes(&self, port: PortId) -> Cow<'_, [Route]> {
        if self.root_inputs.is_rewired {
            return self.look_up_input(port).into();
        }
        let ports = &self.ports[self.root_inputs.first_port as usize..][..self.root_inputs.ports as usize];
        ports.get(port.index()).map_or(&[][..], |port| &self.routes[port.start as usize..port.end as usize]).into()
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
            Target::Enrolled(family) => self.for_each_enrolled(family, address, &mut |atomic| visit(atomic, 0)),
            Target::Ruled(family, rule) | Target::Edges(family, rule) => {
                let receivers = self.senders[family.0 as usize];
                let mut reach = |member: u32, offset| {
                    if address.is_none_or(|only| only == member)
                        && let Some(atomic) = self.position(family, receivers, member)
                    {
                        visit(atomic, offset);
                    }
                };
                match &self.rules[rule as usize] {
                    CompiledRule::Grid(_) if member >= receivers.count => {}
                    CompiledRule::Grid(grid) => grid.for_each_receiver(member, reach),
                    CompiledRule::Each(targets) => targets(member as usize, &mut |member| {
                        if let Ok(member) = u32::try_from(member) {
                            reach(member, 0);
                        }
                    }),
                    CompiledRule::Edges(edges) => edges.from(member, address).iter().for_each(|edge| reach(edge.to, 0)),
                }
            }
            Target::Root => {}
        }
    }

    /// Like [`for_each_receiver`](Self::for_each_receiver) on a route of edges, with the whole delay to each atomic.
    #[inline]
    pub(crate) fn for_each_edge(
        &self,
        route: &Route,
        member: u32,
        address: Option<u32>,
        mut visit: impl FnMut(AtomicId, Time),
    ) {
        let Target::Edges(family, rule) = route.target else { unreachable!("the route is of edges") };
        let CompiledRule::Edges(edges) = &self.rules[rule as usize] else { unreachable!("its rule is too") };
        for edge in edges.from(member, address) {
            if let Some(atomic) = self.position(family, self.senders[family.index()], edge.to) {
                visit(atomic, route.delay + edge.delay);
            }
        }
    }

    #[inline(never)]
    fn for_each_enrolled(&self, family: FamilyId, address: Option<u32>, visit: &mut dyn FnMut(AtomicId)) {
        match address {
            Some(member) => self.model.family(family).member(member).into_iter().for_each(visit),
            None => self.model.enrolled(family).for_each(|(_, atomic)| visit(atomic)),
        }
    }

    /// For a route by a grid rule to a family that nobody has joined or left: a distance within which a member has all
    /// its receivers, unless it is that near an end of the family.
    pub(crate) fn reach(&self, route: &Route) -> Option<u32> {
        let Target::Ruled(family, rule) = route.target else { return None };
        let CompiledRule::Grid(grid) = &self.rules[rule as usize] else { return None };
        (!self.senders[family.index()].has_roster).then(|| grid.reach())
    }

    /// The position of a member of `family`, whose entry is `entry`, if there is such a member.
    #[inline(always)]
    fn position(&self, family: FamilyId, entry: Sender, member: u32) -> Option<AtomicId> {
        if entry.has_roster {
            return self.model.family(family).member(member);
        }
        (member < entry.count).then(|| AtomicId::new(entry.first + member))
    }

    /// The entry of a family, with no routes.
    fn sender(&self, id: FamilyId) -> Sender {
        let family = self.model.family(id);
        let first = family.first.get().wrapping_sub(self.model.membership(id, 0).index);
        Sender { first, count: family.count, has_roster: family.has_roster(), ..Sender::default() }
    }

    fn compile_rule(&mut self, link: &Link) {
        let rule = match (&link.rule, link.to.component) {
            (RuleKind::Each(targets), _) => CompiledRule::Each(targets.clone()),
            (RuleKind::Edges(edges), _) => CompiledRule::Edges(Adjacency::new(edges.clone())),
            (RuleKind::Grid { offsets, wrapped }, Some(Component::Family(family))) => {
                CompiledRule::Grid(Grid::new(&self.model.family(family).shape, offsets, *wrapped))
            }
            _ => return,
        };
        self.rule_of_link.insert(link.serial, self.rules.len() as u32);
        self.rules.push(rule);
    }

    /// Where a link to the family `id` ends.
    fn target(&self, id: FamilyId, link: &Link) -> Target {
        let family = self.model.family(id);
        match (link.to.member, &link.rule) {
            (Some(member), _) => Target::One(family.member(member).expect("a member's links leave with it")),
            (None, RuleKind::All) if family.has_roster() || family.count == 0 => Target::Enrolled(id),
            (None, RuleKind::All) => Target::All(id),
            (None, RuleKind::Edges(_)) => Target::Edges(id, self.rule_of_link[&link.serial]),
            (None, _) => Target::Ruled(id, self.rule_of_link[&link.serial]),
        }
    }
}
