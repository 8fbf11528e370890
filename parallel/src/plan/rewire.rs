//! How a plan follows changes of structure in place.
//!
//! Flattening a sender anew would cost all its routes for each link that it gains or loses. Instead, a sender whose
//! routes may have changed is marked as *rewired*, once, and so is each newcomer. Their messages are routed by the
//! model's own index of links, which is slower than stored routes by a constant factor. The kernel counts these
//! look-ups, and has a new plan made when that has become the cheaper way.

use super::{Plan, Route, Sender, Target};
use imminent_formalism::structure::{Anchor, Changed, CoupledId, FamilyId, Terminal};
use imminent_formalism::{Model, PortId, Time};
use std::collections::HashSet;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

#[derive(Default)]
pub(super) struct Rewiring {
    /// The ports of coupled models, and the families, all of whose senders are rewired already.
    traced_ports: HashSet<Terminal>,
    traced_families: HashSet<FamilyId>,
    /// Only one engine ever has a rewired plan. This is atomic because partitions share the others.
    look_ups: AtomicUsize,
}

impl Plan {
    /// The model, for a change after which [`follow_change`](Self::follow_change) must be called.
    pub(crate) fn model_mut(&mut self) -> &mut Model {
        &mut self.model
    }

    /// Follows a change that has been made to the model. Returns the families that had stored routes until now.
    pub(crate) fn follow_change(&mut self, changed: &Changed) -> Vec<FamilyId> {
        for id in (self.senders.len() as u32..self.model.family_limit() as u32).map(FamilyId) {
            self.senders.push(Sender { is_rewired: true, ..self.sender(id) });
        }
        changed.ruled.iter().for_each(|link| self.compile_rule(link));
        // An input costs a look-up only once, so it is not worth knowing whether its routes have changed.
        self.root_inputs.is_rewired = true;

        let mut starts = changed.relinked.clone();
        for &family in &changed.regrouped {
            self.senders[family.index()].has_roster = true;
            if self.rewiring.traced_families.insert(family) {
                starts.extend(self.model.starts_into_family(family));
            }
        }
        let mut rewired = Vec::new();
        while let Some(start) = starts.pop() {
            match (start.anchor, start.across()) {
                (Anchor::Family(family), _) => self.rewire(family, &mut rewired),
                (_, Some(end)) if self.rewiring.traced_ports.insert(start) => {
                    starts.extend(self.model.starts_into(end));
                }
                _ => {}
            }
        }
        rewired
    }

    /// Marks a family, with the atomics that have joined it, and lists those that were not marked.
    fn rewire(&mut self, family: FamilyId, rewired: &mut Vec<FamilyId>) {
        if self.senders[family.index()].is_rewired {
            return;
        }
        let joiners = self.model.family(family).joiners().filter_map(|(_, atomic)| self.model.locate(atomic));
        for node in joiners.map(|(node, _)| node).chain([family]) {
            self.senders[node.index()].is_rewired = true;
            rewired.push(node);
        }
    }

    /// How many messages have had their routes looked up.
    pub(crate) fn look_ups(&self) -> usize {
        self.rewiring.look_ups.load(Relaxed)
    }

    /// The routes from one port of the atomic with the index `member` in the family that `node` belongs to.
    #[inline(never)]
    pub(super) fn look_up(&self, node: FamilyId, member: u32, port: PortId) -> Vec<Route> {
        let anchor = Anchor::Family(self.model.membership(node, 0).family);
        let mut routes = Vec::new();
        self.add_routes(Terminal { anchor, member: None, port }, &mut routes);
        self.add_routes(Terminal { anchor, member: Some(member), port }, &mut routes);
        self.rewiring.look_ups.store(self.look_ups() + 1 + routes.len() / 4, Relaxed);
        routes
    }

    pub(super) fn look_up_input(&self, port: PortId) -> Vec<Route> {
        let mut routes = Vec::new();
        self.add_routes(Terminal { anchor: Anchor::Inside(CoupledId::ROOT), member: None, port }, &mut routes);
        routes
    }

    fn add_routes(&self, start: Terminal, routes: &mut Vec<Route>) {
        let mut pending = Vec::new();
        let mut next = Some((start, Time::ZERO));
        while let Some((start, delay_so_far)) = next {
            for (link, end) in self.model.links_from(start) {
                // A path crosses between siblings once, so it has at most one delay.
                let delay = link.delay.max(delay_so_far);
                let route = |target| Route { member: None, target, port: end.port, delay };
                match (end.anchor, end.across()) {
                    (Anchor::Family(family), _) => routes.push(route(self.target(family, link))),
                    (_, Some(onward)) => pending.push((onward, delay)),
                    (_, None) => routes.push(route(Target::Root)),
                }
            }
            next = pending.pop();
        }
    }
}
