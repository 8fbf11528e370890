//! The immediate routes of each atomic, compiled to a form that needs no decisions while running.
//!
//! Receivers are stored as differences from the sender's local index. So atomics that are wired alike, such as the
//! interior of a grid or the links of a chain, share one class, however the model is divided into partitions. A
//! family whose members are mostly unlike is left to its routes, since compiling it would store every pair.

use super::directory::Directory;
use crate::Plan;
use crate::plan::{Route, Target};
use imminent_formalism::kernel::Envelope;
use imminent_formalism::structure::FamilyId;
use imminent_formalism::{AtomicId, PortId};
use std::collections::HashMap;
use std::ops::Range;

/// What a fan-out costs besides its receivers, in hops. Each route adds this much to its family's allowance.
const FANOUT_OVERHEAD: usize = 4;

/// The atomics that have the same fan-out on every port.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Class(u32);

impl Class {
    /// The class without fan-outs, whose messages follow the plan's routes.
    const UNCOMPILED: Class = Class(0);
}

/// One receiver, relative to the sender.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Hop {
    pub(super) difference: i32,
    pub(super) port: PortId,
    pub(super) offset: u16,
}

/// Receivers with consecutive local indices, the same for every sender.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Span {
    pub(super) receivers: Range<u32>,
    pub(super) port: PortId,
}

/// A receiver in another executor, or a [broadcast](Envelope::BROADCAST), the same for every sender.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Receiver {
    pub(super) to: AtomicId,
    pub(super) port: PortId,
    pub(super) offset: u16,
}

/// Where a message without an address goes at once from one port.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub(super) struct Fanout {
    /// By differences of local indices.
    pub(super) hops: Vec<Hop>,
    pub(super) spans: Vec<Span>,
    /// To other executors, by differences of positions.
    pub(super) foreign_hops: Vec<Hop>,
    pub(super) foreign_receivers: Vec<Receiver>,
    /// Whether the port also has routes that are not [immediate](Route::is_immediate).
    pub(super) has_other_routes: bool,
    /// Whether `hops` are all that there is.
    pub(super) is_plain: bool,
}

pub(super) struct Wiring {
    /// By class, then by port.
    classes: Vec<Vec<Fanout>>,
    /// By local index.
    class_of: Vec<Class>,
}

/// One atomic whose fan-outs are being compiled.
#[derive(Clone, Copy)]
struct Sender {
    id: AtomicId,
    local: u32,
    family: FamilyId,
    member: u32,
}

impl Wiring {
    /// `families` gives the family of each of `ids`.
    pub(super) fn compile(
        plan: &Plan,
        directory: &Directory,
        ids: &[AtomicId],
        families: &[FamilyId],
        hop_allowance: usize,
    ) -> Wiring {
        let mut wiring = Wiring { classes: vec![Vec::new()], class_of: vec![Class::UNCOMPILED; ids.len()] };
        let mut known = HashMap::new();
        let mut ports = Vec::new();
        let mut class = Class::UNCOMPILED;
        let mut start = 0;
        for members in families.chunk_by(|a, b| a == b) {
            let family = members[0];
            let mut allowance = hop_allowance.saturating_add(FANOUT_OVERHEAD * plan.routes_from(family).count());
            ports.resize(plan.model().family(family).ports.outputs().len(), Fanout::default());
            for (local, &id) in (start as u32..).zip(&ids[start..][..members.len()]) {
                let sender = Sender { id, local, family, member: plan.member(family, id) };
                for (port, fanout) in ports.iter_mut().enumerate() {
                    fanout.fill(plan, directory, sender, PortId::new(port));
                }
                // Most atomics are wired like the one before.
                if wiring.classes[class.0 as usize] != ports {
                    let Some(found) = wiring.class_for(&ports, &mut known, &mut allowance) else { break };
                    class = found;
                }
                wiring.class_of[local as usize] = class;
            }
            start += members.len();
        }
        wiring
    }

    /// The class with these fan-outs. A new one is made only if `allowance` pays for it.
    fn class_for(
        &mut self,
        ports: &Vec<Fanout>,
        known: &mut HashMap<Vec<Fanout>, Class>,
        allowance: &mut usize,
    ) -> Option<Class> {
        if let Some(&class) = known.get(ports) {
            return Some(class);
        }
        *allowance = allowance.checked_sub(ports.iter().map(Fanout::size).sum())?;
        let class = Class(self.classes.len() as u32);
        self.classes.push(ports.clone());
        known.insert(ports.clone(), class);
        Some(class)
    }

    pub(super) fn push_uncompiled(&mut self) {
        self.class_of.push(Class::UNCOMPILED);
    }

    pub(super) fn uncompile(&mut self, locals: Range<u32>) {
        self.class_of[locals.start as usize..locals.end as usize].fill(Class::UNCOMPILED);
    }

    #[inline(always)]
    pub(super) fn class_of(&self, local: u32) -> Class {
        self.class_of[local as usize]
    }

    /// The compiled fan-out of a port, if there is one.
    #[inline(always)]
    pub(super) fn fanout(&self, class: Class, port: PortId) -> Option<&Fanout> {
        self.classes[class.0 as usize].get(port.index())
    }

    pub(super) fn count_paths(&self, count: &mut dyn FnMut(&'static str, u64)) {
        count("fanout_classes", self.classes.len() as u64 - 1);
    }
}

impl Fanout {
    /// What it is charged against its family's allowance.
    fn size(&self) -> usize {
        FANOUT_OVERHEAD + self.hops.len() + self.spans.len() + self.foreign_hops.len() + self.foreign_receivers.len()
    }

    fn fill(&mut self, plan: &Plan, directory: &Directory, sender: Sender, port: PortId) {
        self.hops.clear();
        self.spans.clear();
        self.foreign_hops.clear();
        self.foreign_receivers.clear();
        self.has_other_routes = false;
        for route in plan.routes(sender.family, sender.member, port).into_iter().flatten() {
            self.add_route(plan, directory, sender, route);
        }
        // Receivers that ascend need no sorting before their transitions.
        self.spans.sort_unstable_by_key(|span| span.receivers.start);
        let stays_here = self.foreign_hops.is_empty() && self.foreign_receivers.is_empty();
        self.is_plain = stays_here && self.spans.is_empty() && !self.has_other_routes;
    }

    fn add_route(&mut self, plan: &Plan, directory: &Directory, sender: Sender, route: &Route) {
        let port = route.port;
        let node = || plan.model().family(sender.family);
        let serves_many = || route.member.is_none() && (node().count > 1 || node().joined.is_some());
        match route.target {
            _ if !route.is_immediate() => self.has_other_routes = true,
            Target::One(to) if serves_many() => match directory.find(to) {
                Some(local) => self.spans.push(Span { receivers: local..local + 1, port }),
                None => self.foreign_receivers.push(Receiver { to, port, offset: 0 }),
            },
            Target::All(family) => {
                let positions = plan.positions(family);
                let receivers = directory.within(positions.clone());
                if receivers.len() < positions.len() {
                    let to = AtomicId::new(positions.start);
                    self.foreign_receivers.push(Receiver { to, port, offset: Envelope::BROADCAST });
                }
                self.spans.push(Span { receivers, port });
            }
            _ => plan.for_each_receiver(route, sender.member, None, |to, offset| {
                let hop = |to: u32, from: u32| Hop { difference: to.wrapping_sub(from) as i32, port, offset };
                match directory.find(to) {
                    Some(local) => self.hops.push(hop(local, sender.local)),
                    None => self.foreign_hops.push(hop(to.get(), sender.id.get())),
                }
            }),
        }
    }
}

/// Results cannot show what is compiled, since the plan's routes give the same ones.
#[cfg(test)]
mod tests {
    use super::*;
    use crate::passive::Node;
    use imminent_formalism::{Coupled, Model, Rule};

    /// The hops and spans of each atomic's compiled fan-out, and its class.
    fn fanouts(top: Coupled) -> Vec<(usize, usize, Class)> {
        let model = Model::new(top).unwrap();
        let plan = Plan::new(&model).unwrap();
        let (ids, families): (Vec<_>, Vec<_>) =
            model.families().flat_map(|(family, node)| node.ids().map(move |id| (id, family))).unzip();
        let wiring = Wiring::compile(&plan, &Directory::new(&ids, 1), &ids, &families, 1000);
        let compiled = |local| {
            let class = wiring.class_of(local);
            let fanout = wiring.fanout(class, PortId::new(0)).expect("it is compiled");
            (fanout.hops.len(), fanout.spans.len(), class)
        };
        (0..model.atomic_count() as u32).map(compiled).collect()
    }

    #[test]
    fn the_interior_of_a_grid_shares_one_class() {
        let mut top = Coupled::new("top");
        let line = top.add_family("line", 5, |_| Node);
        top.link(line.output(Node::OUT), line.input(Node::IN)).rule(Rule::grid([[-1], [1]], false));
        let fanouts = fanouts(top);
        assert_eq!(fanouts[1..4], [(2, 0, fanouts[1].2); 3]);
        assert!(fanouts[0].0 == 1 && fanouts[4].0 == 1 && fanouts[0] != fanouts[4]);
    }

    #[test]
    fn a_family_that_sends_to_one_atomic_shares_one_class() {
        let mut top = Coupled::new("top");
        let (sink, many) = (top.add("sink", Node), top.add_family("many", 4, |_| Node));
        top.link(many.output(Node::OUT), sink.input(Node::IN));
        let fanouts = fanouts(top);
        assert_eq!(fanouts[1..], [(0, 1, fanouts[1].2); 4]);
    }
}
