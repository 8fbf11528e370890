//! Takes the mail that executors hand over to the mailroom, or to the outbox of its receiver's partition.

use super::Engine;
use super::executors::ExecutorId;
use crate::plan::Destination;
use crate::{Fault, PartitionId};
use imminent_formalism::executor::Failure;
use imminent_formalism::kernel::{Envelope, Origin};
use imminent_formalism::{EventKind, Stamp};

impl Engine {
    /// Sends what a share has left [unrouted](imminent_formalism::executor::Effects::unrouted) in the step at
    /// `now` along the links that the share does not carry. Fails for the first sender whose link overflows.
    pub(super) fn route_for_share(&mut self, share: ExecutorId, now: Stamp) -> Result<(), Failure> {
        let effects = &mut self.log.effects;
        if effects.unrouted.is_empty() {
            return Ok(());
        }
        let plan = &self.placement.plan;
        let family = self.executors.family_of(share).expect("the general executor routes its own messages");
        let mut unrouted = std::mem::take(&mut effects.unrouted);
        unrouted.sort_by_key(|(sent, sequence)| (sent.sender, *sequence));
        let result = unrouted.drain(..).try_for_each(|(sent, sequence)| {
            let origin = Origin::Atomic { sent: now, sender: sent.sender, sequence };
            let envelope = |arrival, to, port, offset| Envelope {
                arrival,
                to,
                port,
                offset,
                origin,
                payload: sent.payload.clone(),
            };
            let is_wanted = |route: &_| !plan.is_carried(family, sent.port, route);
            plan.follow(family, sent.sender, sent.port, sent.address, now, is_wanted, |destination| match destination {
                Destination::Root(port) => {
                    effects.record(now, sent.sender, EventKind::Output(port), || sent.payload.clone());
                }
                Destination::Atomic { to, port, offset, arrival } => {
                    effects.mail.push(envelope(arrival, to, port, offset))
                }
                Destination::Family { family, port, arrival } => {
                    let first = plan.model().family(family).first;
                    effects.mail.push(envelope(arrival, first, port, Envelope::BROADCAST));
                }
                Destination::Astray(astray) => {
                    effects.record(now, sent.sender, EventKind::Warning, || plan.warning(family, &sent, astray));
                }
            })
        });
        effects.unrouted = unrouted;
        result
    }

    /// Sends the mail that the executor `from` has just handed over. Returns its earliest arrival in another partition.
    #[inline]
    pub(super) fn dispatch(&mut self, from: ExecutorId) -> Stamp {
        if self.log.effects.mail.is_empty() {
            return Stamp::NEVER;
        }
        let mut earliest_remote = Stamp::NEVER;
        let mut mail = std::mem::take(&mut self.log.effects.mail);
        for envelope in mail.drain(..) {
            let arrival = envelope.arrival;
            let has_left = match envelope.offset {
                Envelope::BROADCAST => self.broadcast(from, envelope),
                _ => self.send(self.placement.owner(envelope.to), envelope),
            };
            if has_left {
                earliest_remote = earliest_remote.min(arrival);
            }
        }
        self.log.effects.mail = mail;
        earliest_remote
    }

    /// Sends one copy to each partition that holds members of the family, addressed to the first of them. Returns
    /// whether any has left for another partition.
    fn broadcast(&mut self, from: ExecutorId, envelope: Envelope) -> bool {
        let mut has_left = false;
        let (family, _) =
            self.placement.plan.model().locate(envelope.to).expect("a broadcast is for a family of the model");
        for &(partition, to) in self.holders.of(family, &self.placement).iter() {
            // The general executor has delivered to its own atomics itself.
            let is_delivered = partition == self.placement.partition
                && from == ExecutorId::GENERAL
                && self.executors.holder_of(to) == ExecutorId::GENERAL;
            if is_delivered {
                continue;
            }
            let mut copy = Envelope { to, ..envelope.clone() };
            if Fault::BroadcastReachesOne.is_planted() {
                copy.offset = 0;
            }
            has_left |= self.send(partition, copy);
        }
        has_left
    }

    /// Returns whether the message has left for another partition.
    #[inline]
    fn send(&mut self, to: PartitionId, envelope: Envelope) -> bool {
        let statistics = &mut self.statistics;
        if to == self.placement.partition {
            statistics.counters.local_messages += 1;
            self.mailroom.post_own(envelope, self.log.effects.undoable_from);
            return false;
        }
        if self.outboxes.is_muted {
            return false;
        }
        let delay = envelope.sent().map(|sent| envelope.arrival.time() - sent.time());
        statistics.observed_lookahead = statistics.observed_lookahead.into_iter().chain(delay).min();
        statistics.counters.remote_messages += 1;
        statistics.sent_to[to.index()] += 1;
        self.outboxes.push(to, envelope);
        true
    }
}
