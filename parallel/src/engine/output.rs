//! The output half: imminent atomics send, and their messages are routed.

use super::{Engine, Journal, Phase, envelope_bytes};
use crate::plan::{Route, Target};
use crate::{Fault, Plan};
use imminent_reference::kernel::{Delivery, Envelope, Origin};
use imminent_reference::{AtomicId, Cause, EventKind, Interest, PortId, Stamp, Time};

/// A message of the present step that is being routed.
#[derive(Clone, Copy)]
struct Routed {
    /// Its index among the step's messages.
    message: u32,
    /// How many its sender had already sent.
    sequence: u32,
}

impl Engine {
    pub(super) fn run_output_half(&mut self, plan: &Plan, journal: &mut impl Journal) -> Result<(), Cause> {
        let (now, step) = (self.next.stamp, &mut self.step);
        if !self.schedule.take_due(now, &self.atomics.records, &mut step.active, &mut step.arrived) {
            step.sort_active();
        }
        (step.now, step.imminent, step.is_repeat) = (now, step.active.len(), self.latest >= Some(self.next));
        if !step.is_repeat {
            self.latest = Some(self.next);
        }
        self.events.interest = if now < self.replay_until { Interest::NONE } else { self.interest };
        self.statistics.counters.steps += 1;
        self.statistics.counters.outputs += step.imminent as u64;

        if let Some(&first) = step.active.first() {
            if now.microstep() >= self.microstep_limit {
                step.current = first;
                return Err(Cause::ZeroTimeLoop(self.microstep_limit));
            }
            match self.pool {
                Some(_) => self.outputs_with_pool(plan, journal)?,
                None => self.outputs_inline(plan, journal)?,
            }
        }
        self.end_output_half();
        Ok(())
    }

    #[inline]
    pub(super) fn end_output_half(&mut self) {
        self.statistics.counters.local_messages += self.step.bags.deliveries() as u64;
        self.next = Phase::transition(self.step.now);
    }

    pub(super) fn outputs_inline(&mut self, plan: &Plan, journal: &mut impl Journal) -> Result<(), Cause> {
        (0..self.step.imminent).try_for_each(|index| self.output_of(self.step.active[index], plan, journal))
    }

    /// Runs one atomic's output function, and routes its messages.
    #[inline(always)]
    pub(super) fn output_of(&mut self, local: u32, plan: &Plan, journal: &mut impl Journal) -> Result<(), Cause> {
        let first = self.step.outgoing.messages.len();
        self.step.current = local;
        let (record, id) = (&self.atomics.records[local as usize], self.atomics.ids[local as usize]);
        self.atomics.banks[record.bank as usize].output(record.slot, id, &mut self.step.outgoing);
        if self.step.outgoing.failure.is_some() {
            return Err(Cause::Failed(self.step.outgoing.failure.take().unwrap_or_default()));
        }
        self.route(local, first..self.step.outgoing.messages.len(), plan, journal)
    }

    /// Routes the step's `messages`, which are all that the atomic `local` sent.
    #[inline(always)]
    pub(super) fn route(
        &mut self,
        local: u32,
        messages: std::ops::Range<usize>,
        plan: &Plan,
        journal: &mut impl Journal,
    ) -> Result<(), Cause> {
        for message in messages.clone() {
            let routed = Routed { message: message as u32, sequence: (message - messages.start) as u32 };
            let (family, sent) = (self.families[local as usize], &self.step.outgoing.messages[message]);
            self.events.record(self.step.now, sent.sender, EventKind::Sent(sent.port), || sent.payload.clone());
            let Some(port) = plan.port(family, sent.port) else { continue };
            let sender = sent.sender;
            for &(to, port) in plan.direct_receivers(port) {
                self.deliver(routed, to, port, 0, journal);
            }
            if port.has_indirect_routes() {
                let member = plan.member(family, sender);
                for routes in plan.indirect_routes(port, member) {
                    routes.iter().try_for_each(|route| self.follow(routed, route, member, plan, journal))?;
                }
            }
        }
        Ok(())
    }

    /// Sends a message along a route with a rule, a family or a delay, or to the root's output.
    #[inline(never)]
    fn follow(
        &mut self,
        routed: Routed,
        route: &Route,
        member: u32,
        plan: &Plan,
        journal: &mut impl Journal,
    ) -> Result<(), Cause> {
        let (now, port, sent) = (self.step.now, route.port, &self.step.outgoing.messages[routed.message as usize]);
        let address = sent.address;
        if route.target == Target::Root {
            self.events.record(now, sent.sender, EventKind::Output(port), || sent.payload.clone());
        } else if route.delay > Time::ZERO {
            let (arrival, mut result) = (arrival(now, route.delay), Ok(()));
            plan.for_each_receiver(route, member, address, |to, offset| match arrival {
                Some(arrival) => self.mail(routed, arrival, to, port, offset, journal),
                None => result = Err(Cause::Overflow),
            });
            return result;
        } else if let Some((base, hops)) = plan.grid_hops(route, member).filter(|_| address.is_none()) {
            for &(difference, offset) in hops {
                self.deliver(routed, AtomicId::new(base.wrapping_add(difference)), port, offset, journal);
            }
        } else {
            plan.for_each_receiver(route, member, address, |to, offset| {
                self.deliver(routed, to, port, offset, journal)
            });
        }
        Ok(())
    }

    #[inline(always)]
    fn deliver(&mut self, routed: Routed, to: AtomicId, port: PortId, offset: u16, journal: &mut impl Journal) {
        match self.directory.find(to) {
            Ok(local) => {
                self.step.deliver(local, Delivery { message: routed.message, port, offset }, &self.atomics.records);
            }
            Err(_) => self.mail(routed, self.step.now, to, port, offset, journal),
        }
    }

    /// Sends a copy of a message that is for a later step, or for another partition.
    #[inline(never)]
    fn mail(
        &mut self,
        routed: Routed,
        arrival: Stamp,
        to: AtomicId,
        port: PortId,
        offset: u16,
        journal: &mut impl Journal,
    ) {
        let (now, sent) = (self.step.now, &self.step.outgoing.messages[routed.message as usize]);
        let origin = Origin::Atomic { sent: now, sender: sent.sender, sequence: routed.sequence };
        let (envelope, statistics) =
            (Envelope { arrival, to, port, offset, origin, payload: sent.payload.clone() }, &mut self.statistics);
        match self.directory.find(to) {
            Ok(_) => {
                statistics.counters.local_messages += 1;
                journal.posted(now, self.schedule.post(envelope));
            }
            Err(_) if self.step.is_repeat => {}
            Err(owner) => {
                let delay = arrival.time() - now.time();
                statistics.counters.remote_messages += 1;
                statistics.sent_to[owner.index()] += 1;
                statistics.observed_lookahead = Some(statistics.observed_lookahead.unwrap_or(delay).min(delay));
                self.produced += envelope_bytes(&envelope);
                journal.sent(now, owner, &envelope);
                self.outboxes.push(owner, envelope);
            }
        }
    }
}

#[inline]
fn arrival(sent: Stamp, delay: Time) -> Option<Stamp> {
    let microstep = if Fault::DelayKeepsMicrostep.is_planted() { sent.microstep() } else { 0 };
    sent.time().checked_add(delay).map(|time| Stamp::new(time, microstep))
}
