//! Where one message goes, by the plan's routes.

use super::{Plan, Route, Target};
use crate::Fault;
use imminent_formalism::executor::Failure;
use imminent_formalism::structure::FamilyId;
use imminent_formalism::{AtomicId, Cause, PortId, Stamp, Time};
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
}

impl Route {
    /// Whether it leads to atomics, with no delay.
    #[inline]
    pub(crate) fn is_immediate(&self) -> bool {
        self.delay == Time::ZERO && !self.leaves_root()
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
        let mut overflows = false;
        for routes in self.routes(family, member, port) {
            for route in routes.iter().filter(|route| is_wanted(route)) {
                let port = route.port;
                match (route.target, arrival(now, route.delay)) {
                    (Target::Root, _) => visit(Destination::Root(port)),
                    (Target::All(family), Some(arrival)) if address.is_none() => {
                        visit(Destination::Family { family, port, arrival });
                    }
                    (_, Some(arrival)) => self.for_each_receiver(route, member, address, |to, offset| {
                        visit(Destination::Atomic { to, port, offset, arrival });
                    }),
                    // A message that reaches nobody is never scheduled, so it cannot overflow.
                    (_, None) => self.for_each_receiver(route, member, address, |_, _| overflows = true),
                }
            }
        }
        if overflows { Err(Failure::of(sender, Cause::Overflow)) } else { Ok(()) }
    }
}

#[inline]
fn arrival(sent: Stamp, delay: Time) -> Option<Stamp> {
    if Fault::DelayKeepsMicrostep.is_planted() {
        return sent.time().checked_add(delay).map(|time| Stamp::new(time, sent.microstep()));
    }
    sent.after_delay(delay)
}
