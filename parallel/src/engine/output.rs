//! The output half: imminent atomics send, and their messages are routed.

use super::{Engine, Journal, Phase, envelope_bytes};
use crate::plan::{Fanout, Hop, Route, Target};
use crate::{Fault, Plan};
use imminent_reference::kernel::{Delivery, Envelope, Origin, Sent};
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
        for index in 0..self.step.imminent {
            self.output_of(self.step.active[index], plan, journal)?;
        }
        Ok(())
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
            let sent = &self.step.outgoing.messages[message];
            self.events.record(self.step.now, sent.sender, EventKind::Sent(sent.port), || sent.payload.clone());
            let fanout = plan.fanout(self.classes[local as usize], sent.port).filter(|_| sent.address.is_none());
            if let Some(fanout) = fanout {
                self.fan_out(routed, local, fanout, journal);
            }
            if fanout.is_none_or(|fanout| fanout.has_more) {
                self.follow_routes(routed, local, fanout.is_some(), plan, journal)?;
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn fan_out(&mut self, routed: Routed, local: u32, fanout: &Fanout, journal: &mut impl Journal) {
        let is_here = |difference| local.wrapping_add_signed(difference) < self.directory.span;
        if is_here(fanout.reach.0) && is_here(fanout.reach.1) {
            self.step.deliver_hops(local, routed.message, &fanout.hops, &self.atomics.records);
        } else {
            self.hop_one_by_one(routed, local, &fanout.hops, journal);
        }
        if !fanout.spans.is_empty() {
            self.deliver_spans(routed, fanout, journal);
        }
    }

    #[inline(never)]
    fn hop_one_by_one(&mut self, routed: Routed, local: u32, hops: &[Hop], journal: &mut impl Journal) {
        let sender = self.atomics.ids[local as usize].get();
        for hop in hops {
            self.deliver(
                routed,
                AtomicId::new(sender.wrapping_add_signed(hop.difference)),
                hop.port,
                hop.offset,
                journal,
            );
        }
    }

    #[inline(never)]
    fn deliver_spans(&mut self, routed: Routed, fanout: &Fanout, journal: &mut impl Journal) {
        for span in &fanout.spans {
            let first = span.first.wrapping_sub(self.directory.first);
            if first < self.directory.span && first + span.count <= self.directory.span {
                let delivery = Delivery { message: routed.message, port: span.port, offset: 0 };
                self.step
                    .deliver_each((first..first + span.count).map(|local| (local, delivery)), &self.atomics.records);
            } else {
                for to in span.first..span.first + span.count {
                    self.deliver(routed, AtomicId::new(to), span.port, 0, journal);
                }
            }
        }
    }

    /// The general way, for messages with an address and for routes that no fan-out covers.
    #[inline(never)]
    fn follow_routes(
        &mut self,
        routed: Routed,
        local: u32,
        has_fanned_out: bool,
        plan: &Plan,
        journal: &mut impl Journal,
    ) -> Result<(), Cause> {
        let Sent { sender, port, address, .. } = self.step.outgoing.messages[routed.message as usize];
        let (now, family) = (self.step.now, self.families[local as usize]);
        let (member, mut result) = (plan.member(family, sender), Ok(()));
        for routes in plan.routes(family, member, port) {
            for route @ &Route { port, delay, .. } in routes {
                if route.target == Target::Root {
                    let payload = &self.step.outgoing.messages[routed.message as usize].payload;
                    self.events.record(now, sender, EventKind::Output(port), || payload.clone());
                } else if !route.is_immediate() {
                    plan.for_each_receiver(route, member, address, |to, offset| match arrival(now, delay) {
                        Some(arrival) => self.mail(routed, arrival, to, port, offset, journal),
                        None => result = Err(Cause::Overflow),
                    });
                } else if !has_fanned_out {
                    plan.for_each_receiver(route, member, address, |to, offset| {
                        self.deliver(routed, to, port, offset, journal)
                    });
                }
            }
        }
        result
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
