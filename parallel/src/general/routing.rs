//! Takes a step's messages to bags, to later steps, to other executors and to the root's outputs.
//!
//! There are three ways, from the fastest down:
//!
//! 1. A *plain* fan-out only hops to atomics of this executor.
//! 2. Another compiled fan-out also has spans of receivers, or receivers elsewhere. Consecutive messages with the
//!    same spans go into each bag as one entry, so that all-to-all costs a sum and not a product.
//! 3. A message with an address, a delay or no compiled fan-out follows the plan's routes.

use super::directory::Directory;
use super::schedule::Schedule;
use super::step::Step;
use super::wiring::{Fanout, Receiver, Wiring};
use crate::plan::{Destination, Route};
use crate::{Plan, Thresholds};
use imminent_formalism::executor::{Effects, Failure};
use imminent_formalism::kernel::{Delivery, Envelope, Origin, Sent};
use imminent_formalism::structure::FamilyId;
use imminent_formalism::{AtomicId, EventKind, Interest, PortId, Stamp};
use std::cell::Cell;
use std::ops::Range;
use std::sync::Arc;

/// Where the messages of this executor's atomics go.
pub(super) struct Router {
    plan: Arc<Plan>,
    directory: Directory,
    wiring: Wiring,
    /// By local index.
    families: Vec<FamilyId>,
    longest_run: usize,
    /// How often several messages shared an entry, and how often a message had no compiled fan-out.
    runs: Cell<u64>,
    uncompiled: Cell<u64>,
}

impl Router {
    pub(super) fn new(plan: Arc<Plan>, ids: &[AtomicId], thresholds: &Thresholds) -> Router {
        let directory = Directory::new(ids, thresholds.table_spread);
        let mut families = Vec::with_capacity(ids.len());
        for (family, _) in plan.model().families() {
            let end = plan.positions(family).end;
            let members = ids[families.len()..].iter().take_while(|id| id.get() < end).count();
            families.extend(std::iter::repeat_n(family, members));
        }
        assert_eq!(families.len(), ids.len(), "every atomic belongs to a family of the model");
        let wiring = Wiring::compile(&plan, &directory, ids, &families, thresholds.hop_allowance);
        let longest_run = thresholds.longest_run.max(1).into();
        Router { plan, directory, wiring, families, longest_run, runs: Cell::new(0), uncompiled: Cell::new(0) }
    }

    /// The local index of an atomic, if it is here.
    #[inline(always)]
    pub(super) fn local(&self, atomic: AtomicId) -> Option<u32> {
        self.directory.find(atomic)
    }

    /// The local index of an atomic that must be here.
    #[inline(always)]
    pub(super) fn expect_local(&self, atomic: AtomicId) -> u32 {
        self.local(atomic).expect("an executor is given only its own atomics' messages")
    }

    /// The local indices of the members that are here of an atomic's family.
    pub(super) fn family_of(&self, atomic: AtomicId) -> Range<u32> {
        let (family, _) = self.plan.model().locate(atomic).expect("a broadcast is for a family of the model");
        self.directory.within(self.plan.positions(family))
    }

    /// Exchanges the plan for another with the same routes, or for a stand-in while the engine edits it.
    pub(super) fn replace_plan(&mut self, plan: Arc<Plan>) -> Arc<Plan> {
        std::mem::replace(&mut self.plan, plan)
    }

    pub(super) fn plan(&self) -> &Plan {
        &self.plan
    }

    /// Adds an atomic after all that are here. Its messages follow the plan's routes.
    pub(super) fn add(&mut self, atomic: AtomicId, family: FamilyId) {
        self.directory.push(atomic);
        self.families.push(family);
        self.wiring.push_uncompiled();
    }

    /// Has the messages of the atomics at these positions follow the plan's routes from now on.
    pub(super) fn forget_fanouts(&mut self, positions: Range<u32>) {
        self.wiring.uncompile(self.directory.within(positions));
    }

    /// The family of each atomic, by local index.
    pub(super) fn families(&self) -> &[FamilyId] {
        &self.families
    }

    pub(super) fn count_paths(&self, count: &mut dyn FnMut(&'static str, u64)) {
        self.directory.count_paths(count);
        self.wiring.count_paths(count);
        count("message_runs", self.runs.get());
        count("uncompiled_fanouts", self.uncompiled.get());
    }

    /// Routes the step's messages from `first` on, and drops them if no bag needs them.
    #[inline]
    pub(super) fn route(
        &self,
        first: usize,
        step: &mut Step,
        schedule: &mut Schedule,
        effects: &mut Effects,
    ) -> Result<(), Failure> {
        if effects.interest.overlaps(Interest::ANY_SENT) {
            for sent in &step.outgoing.messages[first..] {
                effects.record(step.now, sent.sender, EventKind::Sent(sent.port), || sent.payload.clone());
            }
        }
        let deliveries_before = step.bags.deliveries();
        let mut routing = Routing { router: self, step, schedule, effects };
        let mut next = first;
        while let Some(message) = routing.route_plain(next) {
            next = routing.route_other(message)?;
        }
        if step.bags.deliveries() == deliveries_before {
            step.outgoing.messages.truncate(first);
        }
        Ok(())
    }

    /// The compiled fan-out that a message takes, if it takes one.
    #[inline(always)]
    fn fanout(&self, sent: &Sent) -> Option<&Fanout> {
        if sent.address.is_some() {
            return None;
        }
        self.wiring.fanout(self.wiring.class_of(self.expect_local(sent.sender)), sent.port)
    }
}

/// One call of [`Router::route`]. Messages are named by their index among the step's.
struct Routing<'a> {
    router: &'a Router,
    step: &'a mut Step,
    schedule: &'a mut Schedule,
    effects: &'a mut Effects,
}

impl Routing<'_> {
    /// Routes messages from `first` on while their fan-out is plain, and returns the first whose is not.
    #[inline(always)]
    fn route_plain(&mut self, first: usize) -> Option<usize> {
        let router = self.router;
        let (messages, mut receivers) = self.step.for_routing();
        let mut next = first;
        while let Some(leader) = messages.get(next) {
            let Some(fanout) = router.fanout(leader).filter(|fanout| fanout.is_plain) else { return Some(next) };
            let class = router.wiring.class_of(router.expect_local(leader.sender));
            let hops = fanout.hops.as_slice();
            for sent in &messages[next..] {
                let local = router.expect_local(sent.sender);
                if router.wiring.class_of(local) != class || sent.port != leader.port || sent.address.is_some() {
                    break;
                }
                receivers.add_hops(local, next as u32, hops);
                next += 1;
            }
        }
        None
    }

    /// Routes the message `first`, and those after it that can share its entries. Returns where they end.
    #[inline(never)]
    fn route_other(&mut self, first: usize) -> Result<usize, Failure> {
        let router = self.router;
        let leader = &self.step.outgoing.messages[first];
        let Some(fanout) = router.fanout(leader) else {
            router.uncompiled.update(|count| count + u64::from(leader.address.is_none()));
            self.follow_routes(first, |_| true)?;
            return Ok(first + 1);
        };
        let mut end = first + 1;
        if !fanout.spans.is_empty() {
            let followers = self.step.outgoing.messages[end..].iter().take(router.longest_run - 1);
            end +=
                followers.take_while(|sent| router.fanout(sent).is_some_and(|its| std::ptr::eq(its, fanout))).count();
            router.runs.update(|count| count + u64::from(end > first + 1));
        }
        for message in first..end {
            self.fan_out(message, fanout)?;
        }
        let (_, mut receivers) = self.step.for_routing();
        for span in &fanout.spans {
            receivers.add_run(span.receivers.clone(), first as u32..end as u32, span.port);
        }
        Ok(end)
    }

    /// Sends a message to all of a fan-out but its spans.
    #[inline]
    fn fan_out(&mut self, message: usize, fanout: &Fanout) -> Result<(), Failure> {
        let now = self.step.now;
        let sender = self.step.outgoing.messages[message].sender;
        let (_, mut receivers) = self.step.for_routing();
        receivers.add_hops(self.router.expect_local(sender), message as u32, &fanout.hops);
        for hop in &fanout.foreign_hops {
            let to = AtomicId::new(sender.get().wrapping_add_signed(hop.difference));
            self.hand_over(message, now, Receiver { to, port: hop.port, offset: hop.offset });
        }
        for &receiver in &fanout.foreign_receivers {
            self.hand_over(message, now, receiver);
        }
        if fanout.has_other_routes {
            self.follow_routes(message, |route| !route.is_immediate())?;
        }
        Ok(())
    }

    /// Sends a message along those of its routes that `is_wanted` accepts.
    #[inline]
    fn follow_routes(&mut self, message: usize, is_wanted: impl Fn(&Route) -> bool) -> Result<(), Failure> {
        let router = self.router;
        let now = self.step.now;
        let Sent { sender, port, address, .. } = self.step.outgoing.messages[message];
        let family = router.families[router.expect_local(sender) as usize];
        router.plan.follow(family, sender, port, address, now, is_wanted, |destination| match destination {
            Destination::Root(port) => {
                let payload = &self.step.outgoing.messages[message].payload;
                self.effects.record(now, sender, EventKind::Output(port), || payload.clone());
            }
            Destination::Atomic { to, port, offset, arrival } => {
                self.send(message, arrival, Receiver { to, port, offset })
            }
            Destination::Family { family, port, arrival } => self.broadcast(message, arrival, family, port),
            Destination::Astray(astray) => {
                let sent = &self.step.outgoing.messages[message];
                self.effects.record(now, sender, EventKind::Warning, || router.plan.warning(family, sent, astray));
            }
        })
    }

    #[inline(never)]
    fn broadcast(&mut self, message: usize, arrival: Stamp, family: FamilyId, port: PortId) {
        let positions = self.router.plan.positions(family);
        let mut has_foreign_members = false;
        for to in positions.clone().map(AtomicId::new) {
            match self.router.local(to) {
                Some(_) => self.send(message, arrival, Receiver { to, port, offset: 0 }),
                None => has_foreign_members = true,
            }
        }
        if has_foreign_members {
            let to = AtomicId::new(positions.start);
            self.hand_over(message, arrival, Receiver { to, port, offset: Envelope::BROADCAST });
        }
    }

    #[inline]
    fn send(&mut self, message: usize, arrival: Stamp, receiver: Receiver) {
        match self.router.local(receiver.to) {
            Some(local) if arrival == self.step.now => {
                let (_, mut receivers) = self.step.for_routing();
                receivers
                    .add(local, Delivery { message: message as u32, port: receiver.port, offset: receiver.offset });
            }
            Some(_) => {
                let envelope = self.envelope(message, arrival, receiver);
                self.schedule.post(envelope, self.step.now, self.effects.undoable_from);
                self.effects.carried += 1;
            }
            None => self.hand_over(message, arrival, receiver),
        }
    }

    /// Gives the engine a copy of a message for another executor.
    #[inline]
    fn hand_over(&mut self, message: usize, arrival: Stamp, receiver: Receiver) {
        let envelope = self.envelope(message, arrival, receiver);
        self.effects.mail.push(envelope);
    }

    #[inline]
    fn envelope(&self, message: usize, arrival: Stamp, Receiver { to, port, offset }: Receiver) -> Envelope {
        let (earlier, later) = self.step.outgoing.messages.split_at(message);
        let Sent { sender, ref payload, .. } = later[0];
        // The step's messages are in order of their senders.
        let sequence = match earlier.last() {
            Some(last) if last.sender == sender => message - earlier.partition_point(|other| other.sender < sender),
            _ => 0,
        };
        let origin = Origin::Atomic { sent: self.step.now, sender, sequence: sequence as u32 };
        Envelope { arrival, to, port, offset, origin, payload: payload.clone() }
    }
}
