//! The immediate routes of each atomic, compiled to a form that needs no decisions while running.
//!
//! Receivers are stored as differences from the sender's position, so that atomics that are wired alike,
//! such as the interior of a grid or the links of a chain, share one class. A family whose members are
//! mostly unlike is left to its rules, since that would be a route for each pair.

use super::{Plan, Route, Target};
use imminent_formalism::structure::{FamilyId, FamilyNode};
use imminent_formalism::{AtomicId, PortId, Time};
use std::collections::HashMap;

/// The hops that a family may add, besides a few for each of its routes.
const HOP_ALLOWANCE: usize = 1 << 16;

/// The atomics that have the same fan-out on every port.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Class(u32);

impl Class {
    /// The class without ports, which leaves all to the routes.
    const UNCOMPILED: Class = Class(0);
}

/// One receiver, relative to the sender.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Hop {
    pub(crate) difference: i32,
    pub(crate) port: PortId,
    pub(crate) offset: u16,
}

/// Consecutive receivers, the same for every sender.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Span {
    pub(crate) first: u32,
    pub(crate) count: u32,
    pub(crate) port: PortId,
}

/// Where a message without an address goes at once from one port.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub(crate) struct Fanout {
    pub(crate) hops: Vec<Hop>,
    /// The least and greatest difference among the hops.
    pub(crate) reach: (i32, i32),
    pub(crate) spans: Vec<Span>,
    /// Whether the port also has routes that are not [immediate](Route::is_immediate).
    pub(crate) has_more: bool,
    /// Whether the hops are all that there is.
    pub(crate) is_plain: bool,
}

impl Route {
    /// Whether it leads to atomics, with no delay.
    #[inline]
    pub(crate) fn is_immediate(&self) -> bool {
        self.delay == Time::ZERO && self.target != Target::Root
    }
}

#[derive(Default)]
pub(super) struct Fanouts {
    /// By class, then by port.
    classes: Vec<Vec<Fanout>>,
    /// By position.
    class_of: Vec<Class>,
}

impl Fanouts {
    pub(super) fn compile(plan: &Plan) -> Fanouts {
        let class_of = vec![Class::UNCOMPILED; plan.model().position_limit()];
        let (mut fanouts, mut known) = (Fanouts { classes: vec![Vec::new()], class_of }, HashMap::new());
        plan.model().families().for_each(|(id, family)| fanouts.add_family(plan, id, family, &mut known));
        fanouts
    }

    fn add_family(&mut self, plan: &Plan, id: FamilyId, family: &FamilyNode, known: &mut HashMap<Vec<Fanout>, Class>) {
        let mut ports = vec![Fanout::default(); family.ports.outputs().len()];
        let (mut class, mut allowance) = (Class::UNCOMPILED, HOP_ALLOWANCE + 4 * plan.routes_from(id).count());
        for (member, atomic) in (0..).zip(family.ids()) {
            for (port, fanout) in ports.iter_mut().enumerate() {
                fanout.fill(plan, plan.routes(id, member, PortId::new(port)), member, atomic, family.count == 1);
            }
            if self.classes[class.0 as usize] != ports {
                class = match known.get(&ports) {
                    Some(&class) => class,
                    None => {
                        let size: usize = ports.iter().map(|port| 4 + port.hops.len() + port.spans.len()).sum();
                        let Some(left) = allowance.checked_sub(size) else { return };
                        allowance = left;
                        self.classes.push(ports.clone());
                        *known.entry(ports.clone()).or_insert(Class(self.classes.len() as u32 - 1))
                    }
                };
            }
            self.class_of[atomic.index()] = class;
        }
    }
}

impl Fanout {
    fn fill(&mut self, plan: &Plan, routes: [&[Route]; 2], member: u32, sender: AtomicId, is_single: bool) {
        self.hops.clear();
        self.spans.clear();
        self.has_more = false;

        for route in routes.into_iter().flatten() {
            let port = route.port;
            match route.target {
                _ if !route.is_immediate() => self.has_more = true,
                Target::One(to) if route.member.is_none() && !is_single => {
                    self.spans.push(Span { first: to.get(), count: 1, port });
                }
                Target::All(family) => {
                    let family = plan.model().family(family);
                    self.spans.push(Span { first: family.first.get(), count: family.count, port });
                }
                _ => plan.for_each_receiver(route, member, None, |to, offset| {
                    self.hops.push(Hop { difference: to.get().wrapping_sub(sender.get()) as i32, port, offset });
                }),
            }
        }
        // Receivers that ascend need no sorting before their transitions.
        self.spans.sort_unstable_by_key(|span| span.first);
        self.is_plain = self.spans.is_empty() && !self.has_more;
        let differences = self.hops.iter().map(|hop| hop.difference);
        self.reach =
            differences.fold((0, 0), |(least, most), difference| (difference.min(least), difference.max(most)));
    }
}

impl Plan {
    pub(crate) fn class_of(&self, atomic: AtomicId) -> Class {
        self.fanouts.class_of[atomic.index()]
    }

    /// The compiled fan-out of a port, if there is one.
    #[inline(always)]
    pub(crate) fn fanout(&self, class: Class, port: PortId) -> Option<&Fanout> {
        self.fanouts.classes[class.0 as usize].get(port.index())
    }
}
