//! Where one message goes, by the plan's routes.

use super::{Plan, Route, Target};
use crate::Fault;
use imminent_formalism::executor::Failure;
use imminent_formalism::kernel::{Astray, Sent};
use imminent_formalism::structure::FamilyId;
use imminent_formalism::{AtomicId, Cause, Payload, PortId, Stamp, Time};
use std::ops::Range;

/// One place that a message reaches.
pub(crate) enum Destination {
    /// An output of the root.
    Root(PortId),
    Atomic {
        to: AtomicId,
        port: PortId,
        offset: u16,
        arrival: Stamp,
    },
    /// Every member of a family.
    Family {
        family: FamilyId,
        port: PortId,
        arrival: Stamp,
    },
    /// The message has an address, and has not gone where that suggests.
    Astray(Astray),
}

impl Route {
    /// Whether it leads to atomics with no delay, in a way that can be compiled into a fan-out.
    #[inline]
    pub(crate) fn is_immediate(&self) -> bool {
        self.delay == Time::ZERO && matches!(self.target, Target::One(_) | Target::All(_) | Target::Ruled(..))
    }

    /// Whether it ends at an output of the root.
    #[inline]
    pub(crate) fn leaves_root(&self) -> bool {
        self.target == Target::Root
    }
}

impl Plan {
    /// The positions that a family was given.
    #[inline]
    pub(crate) fn positions(&self, family: FamilyId) -> Range<u32> {
        let node = self.model().family(family);
        node.first.get()..node.first.get() + node.count
    }

    /// Whether a route from `port` of `family` is the link to itself that the family's own executors carry.
    pub(crate) fn is_carried(&self, family: FamilyId, port: PortId, route: &Route) -> bool {
        let is_to_itself = matches!(route.target, Target::Ruled(target, _) if target == family);
        is_to_itself && self.model().family(family).share_maker().is_some_and(|maker| maker.carries(port, route.port))
    }

    /// Calls `visit` with each destination of a message that `sender`, a member of `family`, sends at `now`, on
    /// the routes that `is_wanted` accepts. It fails if one of them lies past the last tick.
    #[inline(always)]
    #[allow(clippy::too_many_arguments)]
    pub(crate) fn follow(
        &self,
        family: FamilyId,
        sender: AtomicId,
        port: PortId,
        address: Option<u32>,
        now: Stamp,
        is_wanted: impl Fn(&Route) -> bool,
        mut visit: impl FnMut(Destination),
    ) -> Result<(), Failure> {
        let member = self.member(family, sender);
        let looked_up;
        let routes = if self.senders[family.index()].is_rewired {
            looked_up = self.look_up(family, member, port);
            [&looked_up[..], &[]]
        } else {
            self.routes(family, member, port)
        };
        let mut overflows = false;
        let mut has_reached_member = false;
        for routes in routes {
            for route in routes.iter().filter(|route| is_wanted(route)) {
                let port = route.port;
                match (route.target, arrival(now, route.delay)) {
                    (Target::Root, _) => visit(Destination::Root(port)),
                    (Target::One(to), Some(arrival)) => visit(Destination::Atomic { to, port, offset: 0, arrival }),
                    (Target::All(family), Some(arrival)) if address.is_none() => {
                        visit(Destination::Family { family, port, arrival });
                    }
                    (Target::Edges(..), _) => self.for_each_edge(route, member, address, |to, delay| {
                        has_reached_member = true;
                        match arrival(now, delay) {
                            Some(arrival) => visit(Destination::Atomic { to, port, offset: 0, arrival }),
                            None => overflows = true,
                        }
                    }),
                    (_, Some(arrival)) => self.for_each_receiver(route, member, address, |to, offset| {
                        has_reached_member = true;
                        visit(Destination::Atomic { to, port, offset, arrival });
                    }),
                    // A message that reaches nobody is never scheduled, so it cannot overflow.
                    (_, None) => self.for_each_receiver(route, member, address, |_, _| overflows = true),
                }
            }
        }
        if address.is_some()
            && !has_reached_member
            && let Some(astray) = diagnose(routes)
        {
            visit(Destination::Astray(astray));
        }
        if overflows { Err(Failure::of(sender, Cause::Overflow)) } else { Ok(()) }
    }

    /// The warning for a member of `family` whose message has gone astray.
    pub(crate) fn warning(&self, family: FamilyId, sent: &Sent, astray: Astray) -> Payload {
        let address = sent.address.expect("only a message with an address goes astray");
        astray.warning(&self.model.family(family).ports, sent.port, address)
    }
}

/// What is wrong, if anything, with routes that took an addressed message to no member of a whole family.
#[inline(never)]
fn diagnose(routes: [&[Route]; 2]) -> Option<Astray> {
    let mut singles = 0;
    for route in routes.into_iter().flatten() {
        match route.target {
            Target::Root => {}
            Target::One(_) => singles += 1,
            _ => return Some(Astray::Lost),
        }
    }
    (singles >= 2).then_some(Astray::Flooded(singles))
}

#[inline]
fn arrival(sent: Stamp, delay: Time) -> Option<Stamp> {
    if Fault::DelayKeepsMicrostep.is_planted() {
        return sent.time().checked_add(delay).map(|time| Stamp::new(time, sent.microstep()));
    }
    sent.after_delay(delay)
}
