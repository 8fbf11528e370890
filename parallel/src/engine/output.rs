//! The output half: imminent atomics send, and their messages are routed.

use super::transition::cause_of;
use super::{Engine, Journal, Phase, envelope_bytes};
use crate::Fault;
use crate::plan::Target;
use imminent_reference::kernel::{Delivery, Envelope, Origin, Sent, catch};
use imminent_reference::{Cause, EventKind, Half, Interest, Stamp, Time};
use std::ops::Range;

impl Engine {
    #[inline]
    pub(super) fn run_output_half(&mut self, journal: &mut impl Journal) {
        let (now, step) = (self.next.stamp, &mut self.step);
        let ascending = self.schedule.take_due(now, &self.atomics.records, &mut step.active, &mut step.arrived);
        step.begin(now, ascending);
        // After a rollback, the other partitions still hold what was sent up to the straggler's stamp.
        let is_repeat = self.latest >= Some(self.next);
        if !is_repeat {
            self.latest = Some(self.next);
        }
        self.next = Phase::transition(now);
        self.events.interest = if now < self.replay_until { Interest::NONE } else { self.interest };
        self.statistics.counters.steps += 1;
        self.statistics.counters.outputs += step.active.len() as u64;

        let Some(&first) = step.active.first() else { return };
        if now.microstep() >= self.microstep_limit {
            return self.fail(Half::Output, first, Cause::ZeroTimeLoop(self.microstep_limit));
        }
        let mut current = first;
        let caught = catch(|| match self.pool {
            Some(_) => self.outputs_with_pool(is_repeat, &mut current, journal),
            None => self.outputs_inline(is_repeat, &mut current, journal),
        });
        self.statistics.counters.local_messages += self.step.deliveries() as u64;
        if let Some(cause) = cause_of(caught, &mut self.step.outgoing.failure) {
            self.fail(Half::Output, current, cause);
        }
    }

    #[inline]
    pub(super) fn outputs_inline(
        &mut self,
        is_repeat: bool,
        current: &mut u32,
        journal: &mut impl Journal,
    ) -> Result<(), Cause> {
        for index in 0..self.step.active.len() {
            let (local, first) = (self.step.active[index], self.step.outgoing.messages.len());
            *current = local;
            let (record, id) = (&self.atomics.records[local as usize], self.atomics.ids[local as usize]);
            self.atomics.banks[record.bank as usize].output(record.slot, id, &mut self.step.outgoing);
            if let Some(failure) = self.step.outgoing.failure.take() {
                return Err(Cause::Failed(failure));
            }
            if self.step.outgoing.messages.len() > first {
                self.route(local, first..self.step.outgoing.messages.len(), is_repeat, journal)?;
            }
        }
        Ok(())
    }

    /// Routes the step's `messages`, which are all that the atomic `local` sent.
    #[inline]
    pub(super) fn route(
        &mut self,
        local: u32,
        messages: Range<usize>,
        is_repeat: bool,
        journal: &mut impl Journal,
    ) -> Result<(), Cause> {
        let Engine { plan, directory, schedule, outboxes, events, statistics, produced, .. } = self;
        let (now, family) = (self.step.now, self.families[local as usize]);
        let (sent, deliveries) = self.step.for_routing();
        let mut overflowed = false;
        for (sequence, message) in (0..).zip(messages) {
            let Sent { ref payload, sender, port, address } = sent[message];
            let member = plan.member(family, sender);
            events.record(now, sender, EventKind::Sent(port), || payload.clone());

            let mut mail = |to, port, offset, delay: Time| {
                let Some(arrival) = arrival(now, delay) else { return overflowed = true };
                let origin = Origin::Atomic { sent: now, sender, sequence };
                let envelope = Envelope { arrival, to, port, offset, origin, payload: payload.clone() };
                match directory.find(to) {
                    Ok(_) => {
                        statistics.counters.local_messages += 1;
                        journal.posted(now, schedule.post(envelope));
                    }
                    Err(_) if is_repeat => {}
                    Err(owner) => {
                        statistics.counters.remote_messages += 1;
                        statistics.sent_to[owner.index()] += 1;
                        statistics.observed_lookahead = Some(statistics.observed_lookahead.unwrap_or(delay).min(delay));
                        *produced += envelope_bytes(&envelope);
                        journal.sent(now, owner, &envelope);
                        outboxes.push(owner, envelope);
                    }
                }
            };
            for routes in plan.routes(family, member, port) {
                for route in routes {
                    let (port, delay) = (route.port, route.delay);
                    if route.target == Target::Root {
                        events.record(now, sender, EventKind::Output(port), || payload.clone());
                    } else if delay > Time::ZERO {
                        plan.for_each_receiver(route, member, address, |to, offset| mail(to, port, offset, delay));
                    } else {
                        plan.for_each_receiver(route, member, address, |to, offset| match directory.find(to) {
                            Ok(local) => deliveries.push((local, Delivery { message: message as u32, port, offset })),
                            Err(_) => mail(to, port, offset, delay),
                        });
                    }
                }
            }
        }
        if overflowed { Err(Cause::Overflow) } else { Ok(()) }
    }
}

#[inline]
fn arrival(sent: Stamp, delay: Time) -> Option<Stamp> {
    let arrival = sent.after_delay(delay)?;
    Some(if Fault::DelayKeepsMicrostep.is_planted() { Stamp::new(arrival.time(), sent.microstep()) } else { arrival })
}
