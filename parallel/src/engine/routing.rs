//! Takes a step's messages to bags, to later steps, to other partitions and to the root's outputs.

use super::{Engine, Journal, envelope_bytes};
use crate::plan::{Fanout, Route, Target};
use crate::{Fault, Plan};
use imminent_formalism::kernel::{Delivery, Envelope, Origin, Sent};
use imminent_formalism::{AtomicId, Cause, EventKind, Interest, PortId, Stamp, Time};
use std::ops::Range;

impl Engine {
    /// Routes the step's messages from `first` on, and drops them if no bag needs them.
    pub(super) fn route(&mut self, first: usize, plan: &Plan, journal: &mut impl Journal) -> Result<(), Cause> {
        if self.events.interest.includes(Interest::SENT) {
            for sent in &self.step.outgoing.messages[first..] {
                self.events.record(self.step.now, sent.sender, EventKind::Sent(sent.port), || sent.payload.clone());
            }
        }
        let (deliveries, mut next) = (self.step.bags.deliveries(), first);
        while let Some(message) = self.route_plain(next, plan) {
            next = self.route_run(message, plan, journal)?;
        }
        if self.step.bags.deliveries() == deliveries {
            self.step.outgoing.messages.truncate(first);
        }
        Ok(())
    }

    /// Routes messages from `first` on while they only hop within the partition, and returns the one that does not.
    #[inline]
    fn route_plain(&mut self, first: usize, plan: &Plan) -> Option<usize> {
        let (classes, base, span) = (self.classes.as_slice(), self.directory.first, self.directory.span);
        let (messages, mut receivers) = self.step.for_routing();
        let mut next = first;
        while let Some(sent) = messages.get(next) {
            let local = sent.sender.get().wrapping_sub(base);
            let class = if local < span { classes[local as usize] } else { return Some(next) };
            let Some(fanout) = plan.fanout(class, sent.port).filter(|it| it.is_plain) else { return Some(next) };
            // The senders whose hops all stay here.
            let (least, most) = (fanout.reach.0.min(0).unsigned_abs(), fanout.reach.1.max(0).unsigned_abs());
            let (inside, hops) = (&classes[..span.saturating_sub(most) as usize], fanout.hops.as_slice());
            let (start, port) = (next, sent.port);
            for sent in &messages[start..] {
                let local = sent.sender.get().wrapping_sub(base);
                if local < least
                    || inside.get(local as usize) != Some(&class)
                    || sent.port != port
                    || sent.address.is_some()
                {
                    break;
                }
                receivers.add_hops(local, next as u32, hops);
                next += 1;
            }
            if next == start {
                return Some(next);
            }
        }
        None
    }

    /// The sender of a message, and its fan-out if that applies.
    #[inline]
    fn fanout_of<'p>(&self, message: usize, plan: &'p Plan) -> Option<(u32, Option<&'p Fanout>)> {
        let sent = self.step.outgoing.messages.get(message)?;
        let local = self.directory.find(sent.sender).ok()?;
        Some((local, plan.fanout(self.classes[local as usize], sent.port).filter(|_| sent.address.is_none())))
    }

    /// Routes the message `first`, and those after it that have the same fan-out. Returns where they end.
    #[inline(never)]
    fn route_run(&mut self, first: usize, plan: &Plan, journal: &mut impl Journal) -> Result<usize, Cause> {
        let Some((local, fanout)) = self.fanout_of(first, plan) else { return Ok(first + 1) };
        let Some(fanout) = fanout else {
            return self.follow_routes(first as u32, local, false, plan, journal).map(|()| first + 1);
        };
        let mut end = first;
        while let Some((local, Some(other))) = self.fanout_of(end, plan) {
            let is_run = std::ptr::eq(fanout, other) && !fanout.spans.is_empty() && end - first < usize::from(u16::MAX);
            if end > first && !is_run {
                break;
            }
            let sender = self.atomics.ids[local as usize].get();
            for hop in &fanout.hops {
                let to = AtomicId::new(sender.wrapping_add_signed(hop.difference));
                self.deliver(end as u32, to, hop.port, hop.offset, journal);
            }
            if fanout.has_more {
                self.follow_routes(end as u32, local, true, plan, journal)?;
            }
            end += 1;
        }
        self.deliver_to_spans(first as u32..end as u32, fanout, journal);
        Ok(end)
    }

    /// All the messages go to every receiver as one entry, so that all-to-all costs a sum and not a product.
    #[inline]
    fn deliver_to_spans(&mut self, messages: Range<u32>, fanout: &Fanout, journal: &mut impl Journal) {
        for span in &fanout.spans {
            let (_, mut receivers) = self.step.for_routing();
            let first = span.first.wrapping_sub(self.directory.first);
            if first < self.directory.span && first + span.count <= self.directory.span {
                receivers.add_run(first..first + span.count, messages.clone(), span.port);
                continue;
            }
            for to in (span.first..span.first + span.count).map(AtomicId::new) {
                match self.directory.find(to) {
                    Ok(local) => self.step.for_routing().1.add_run(local..local + 1, messages.clone(), span.port),
                    Err(_) => messages
                        .clone()
                        .for_each(|message| self.mail(message, self.step.now, to, span.port, 0, journal)),
                }
            }
        }
    }

    /// The general way, for messages with an address and for routes that no fan-out covers.
    fn follow_routes(
        &mut self,
        message: u32,
        local: u32,
        has_fanned_out: bool,
        plan: &Plan,
        journal: &mut impl Journal,
    ) -> Result<(), Cause> {
        let Sent { sender, port, address, .. } = self.step.outgoing.messages[message as usize];
        let (now, family) = (self.step.now, self.families[local as usize]);
        let (member, mut result) = (plan.member(family, sender), Ok(()));
        self.step.current = local;
        for routes in plan.routes(family, member, port) {
            for route @ &Route { port, delay, .. } in routes {
                if route.target == Target::Root {
                    let payload = &self.step.outgoing.messages[message as usize].payload;
                    self.events.record(now, sender, EventKind::Output(port), || payload.clone());
                } else if !route.is_immediate() {
                    plan.for_each_receiver(route, member, address, |to, offset| match arrival(now, delay) {
                        Some(arrival) => self.mail(message, arrival, to, port, offset, journal),
                        None => result = Err(Cause::Overflow),
                    });
                } else if !has_fanned_out {
                    plan.for_each_receiver(route, member, address, |to, offset| {
                        self.deliver(message, to, port, offset, journal)
                    });
                }
            }
        }
        result
    }

    #[inline(always)]
    fn deliver(&mut self, message: u32, to: AtomicId, port: PortId, offset: u16, journal: &mut impl Journal) {
        match self.directory.find(to) {
            Ok(local) => self.step.for_routing().1.add(local, Delivery { message, port, offset }),
            Err(_) => self.mail(message, self.step.now, to, port, offset, journal),
        }
    }

    /// Sends a copy of a message that is for a later step, or for another partition.
    #[inline(never)]
    fn mail(
        &mut self,
        message: u32,
        arrival: Stamp,
        to: AtomicId,
        port: PortId,
        offset: u16,
        journal: &mut impl Journal,
    ) {
        let (now, messages) = (self.step.now, &self.step.outgoing.messages);
        let (earlier, sent) = (&messages[..message as usize], &messages[message as usize]);
        let sequence = match earlier.last() {
            Some(last) if last.sender == sent.sender => {
                message - earlier.partition_point(|other| other.sender < sent.sender) as u32
            }
            _ => 0,
        };
        let origin = Origin::Atomic { sent: now, sender: sent.sender, sequence };
        let envelope = Envelope { arrival, to, port, offset, origin, payload: sent.payload.clone() };
        let statistics = &mut self.statistics;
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
