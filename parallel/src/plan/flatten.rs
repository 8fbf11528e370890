//! Follows every path of links from each output port to where it ends.

use super::{Plan, PortRoutes, Route, Sender, Target};
use crate::Fault;
use imminent_formalism::structure::{Component, CoupledId, FamilyId, Link, Membership};
use imminent_formalism::{Model, PortId, RunError, Time};

/// A port from which links start.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Junction {
    Output(Component, PortId),
    Input(CoupledId, PortId),
}

struct Flattener<'a> {
    /// Every link with the model that holds it, by its start.
    links: Vec<(Junction, CoupledId, &'a Link)>,
    plan: Plan,
}

pub(super) fn flatten(model: &Model) -> Result<Plan, RunError> {
    // A new model has been checked, but changes of structure can add paths.
    model.check_paths().map_err(|error| RunError::Kernel(error.to_string()))?;
    let mut links = Vec::new();
    for (holder, coupled) in (0..).map(CoupledId).zip(model.coupleds()) {
        links.extend(coupled.links.iter().map(|link| match link.from.component {
            Some(component) => (Junction::Output(component, link.from.port), holder, link),
            None => (Junction::Input(holder, link.from.port), holder, link),
        }));
    }
    links.sort_by_key(|&(start, ..)| start);
    let mut plan = Plan::without_routes(model.clone());
    links.iter().for_each(|&(.., link)| plan.compile_rule(link));
    let mut flattener = Flattener { links, plan };
    for id in (0..model.family_limit() as u32).map(FamilyId) {
        let (node, sender) = (model.family(id), flattener.plan.sender(id));
        let sender = match node.joined {
            Some(Membership { family, .. }) => {
                let Sender { first_port, ports, .. } = flattener.plan.senders[family.index()];
                Sender { first_port, ports, ..sender }
            }
            None => {
                let start = |port| Junction::Output(Component::Family(id), port);
                flattener.with_routes(sender, node.ports.outputs().len(), start)
            }
        };
        flattener.plan.senders.push(sender);
    }
    let start = |port| Junction::Input(CoupledId::ROOT, port);
    flattener.plan.root_inputs = flattener.with_routes(Sender::default(), model.ports().inputs().len(), start);
    Ok(flattener.plan)
}

impl Flattener<'_> {
    /// Stores the routes from each port of a sender.
    fn with_routes(&mut self, sender: Sender, ports: usize, start: impl Fn(PortId) -> Junction) -> Sender {
        let first_port = self.plan.ports.len() as u32;
        for port in (0..ports).map(PortId::new) {
            let mut routes = self.routes_from(start(port));
            if sender.count == 1 && !sender.has_roster {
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
        Sender { first_port, ports: ports as u32, ..sender }
    }

    fn routes_from(&self, start: Junction) -> Vec<Route> {
        let mut routes = Vec::new();
        let mut pending = vec![(start, None, Time::ZERO)];
        while let Some((junction, member, delay)) = pending.pop() {
            let first = self.links.partition_point(|&(start, ..)| start < junction);
            for &(_, holder, link) in self.links[first..].iter().take_while(|&&(start, ..)| start == junction) {
                // A path crosses between siblings once, so it has at most one delay.
                let (member, delay, port) = (member.or(link.from.member), delay.max(link.delay), link.to.port);
                match link.to.component {
                    Some(Component::Family(family)) => {
                        routes.push(Route { member, target: self.plan.target(family, link), port, delay });
                    }
                    Some(Component::Coupled(inner)) => pending.push((Junction::Input(inner, port), member, delay)),
                    None if holder == CoupledId::ROOT => {
                        routes.push(Route { member, target: Target::Root, port, delay })
                    }
                    None => pending.push((Junction::Output(Component::Coupled(holder), port), member, delay)),
                }
            }
        }
        routes
    }
}
