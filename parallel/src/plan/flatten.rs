//! Follows every path of links from each output port to where it ends.

use super::{CompiledRule, Grid, Plan, PortRoutes, Route, Sender, Target};
use crate::Fault;
use imminent_formalism::structure::{Component, CoupledId, FamilyId, Link, RuleKind};
use imminent_formalism::{AtomicId, Model, PortId, RunError, Time};

/// Parallel paths multiply with depth, so a small model can have more than memory holds.
const PATH_LIMIT: usize = 1 << 26;

/// A port from which links start.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Junction {
    Output(Component, PortId),
    Input(CoupledId, PortId),
}

struct Flattener<'a> {
    model: &'a Model,
    /// Every link with the model that holds it, by its start.
    links: Vec<(Junction, CoupledId, &'a Link)>,
    plan: Plan,
    followed: usize,
}

pub(super) fn flatten(model: &Model) -> Result<Plan, RunError> {
    let mut links = Vec::new();
    for (holder, coupled) in (0..).map(CoupledId).zip(model.coupleds()) {
        links.extend(coupled.links.iter().map(|link| match link.from.component {
            Some(component) => (Junction::Output(component, link.from.port), holder, link),
            None => (Junction::Input(holder, link.from.port), holder, link),
        }));
    }
    links.sort_by_key(|&(start, ..)| start);
    let plan =
        Plan { model: model.clone(), senders: Vec::new(), ports: Vec::new(), routes: Vec::new(), rules: Vec::new() };
    let mut flattener = Flattener { model, links, plan, followed: 0 };
    for id in (0..model.family_limit() as u32).map(FamilyId) {
        let family = model.family(id);
        let start = |port| Junction::Output(Component::Family(id), port);
        flattener.add_sender(family.first.get(), family.count, family.ports.outputs().len(), start)?;
    }
    flattener.add_sender(0, 1, model.ports().inputs().len(), |port| Junction::Input(CoupledId::ROOT, port))?;
    Ok(flattener.plan)
}

impl Flattener<'_> {
    fn add_sender(
        &mut self,
        first: u32,
        count: u32,
        ports: usize,
        start: impl Fn(PortId) -> Junction,
    ) -> Result<(), RunError> {
        self.plan.senders.push(Sender { first, count, first_port: self.plan.ports.len() as u32, ports: ports as u32 });
        for port in (0..ports).map(PortId::new) {
            let mut routes = self.routes_from(start(port))?;
            if count == 1 {
                routes.iter_mut().for_each(|route| route.member = None);
            }
            routes.sort_by_key(|route| route.member);
            if Fault::DuplicatePathsMerged.is_planted() {
                routes.dedup();
            }
            let start = self.plan.routes.len() as u32;
            let shared = routes.partition_point(|route| route.member.is_none()) as u32;
            self.plan.ports.push(PortRoutes { start, shared_end: start + shared, end: start + routes.len() as u32 });
            self.plan.routes.append(&mut routes);
        }
        Ok(())
    }

    fn routes_from(&mut self, start: Junction) -> Result<Vec<Route>, RunError> {
        let mut routes = Vec::new();
        let mut pending = vec![(start, None, Time::ZERO)];
        while let Some((junction, member, delay)) = pending.pop() {
            let first = self.links.partition_point(|&(start, ..)| start < junction);
            let count = self.links[first..].iter().take_while(|&&(start, ..)| start == junction).count();
            self.followed += count;
            if self.followed > PATH_LIMIT {
                let name = self.model.name();
                return Err(RunError::Kernel(format!("{name}: more than {PATH_LIMIT} paths between ports")));
            }
            for index in first..first + count {
                let (_, holder, link) = self.links[index];
                // A path crosses between siblings once, so it has at most one delay.
                let (member, delay, port) = (member.or(link.from.member), delay.max(link.delay), link.to.port);
                match link.to.component {
                    Some(Component::Family(family)) => {
                        routes.extend(self.target(family, link).map(|target| Route { member, target, port, delay }));
                    }
                    Some(Component::Coupled(inner)) => pending.push((Junction::Input(inner, port), member, delay)),
                    None if holder == CoupledId::ROOT => {
                        routes.push(Route { member, target: Target::Root, port, delay })
                    }
                    None => pending.push((Junction::Output(Component::Coupled(holder), port), member, delay)),
                }
            }
        }
        Ok(routes)
    }

    fn target(&mut self, id: FamilyId, link: &Link) -> Option<Target> {
        let family = self.model.family(id);
        let rule = match (link.to.member, &link.rule) {
            _ if family.count == 0 => return None,
            (Some(member), _) => return Some(Target::One(AtomicId::new(family.first.get() + member))),
            (None, RuleKind::All) => return Some(Target::All(id)),
            (None, RuleKind::Each(targets)) => CompiledRule::Each(targets.clone()),
            (None, RuleKind::Grid { offsets, wrapped }) => {
                CompiledRule::Grid(Grid::new(&family.shape, offsets, *wrapped))
            }
        };
        self.plan.rules.push(rule);
        Some(Target::Ruled(id, self.plan.rules.len() as u32 - 1))
    }
}
