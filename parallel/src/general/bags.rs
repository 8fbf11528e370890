//! The bags of one step.
//!
//! An atomic's first delivery lies in its inbox, so a bag of one message is never copied. Each later one is
//! chained to the one before, which costs one write wherever the receiver is.

use super::wiring::Hop;
use crate::Fault;
use crate::queue::padded;
use imminent_formalism::executor::{Gather, Inbox};
use imminent_formalism::kernel::{Delivery, Origin, Sent};
use imminent_formalism::{PortId, Stamp};
use std::ops::Range;

const BLANK: Delivery = Inbox::EMPTY.first;
/// A delivery whose message has this bit stands for `offset` consecutive messages, each with offset 0.
const RUN: u32 = 1 << 31;

/// A delivery other than the first of its bag.
#[derive(Clone, Copy)]
struct Chained {
    delivery: Delivery,
    /// The inbox's state before this delivery.
    previous: u32,
}

pub(super) struct Bags {
    /// By atomic. The state of one with several deliveries is the index of the latest in `chain`.
    inboxes: Vec<Inbox>,
    chain: Vec<Chained>,
    deliveries: usize,
    /// The bag that was gathered last lies at the end of this.
    gathered: Vec<Delivery>,
}

/// Fills bags, and lists each receiver that is not marked imminent as active.
pub(super) struct Receivers<'a> {
    inboxes: &'a mut [Inbox],
    chain: &'a mut Vec<Chained>,
    deliveries: &'a mut usize,
    active: &'a mut Vec<u32>,
}

impl Receivers<'_> {
    #[inline(always)]
    fn put(&mut self, receiver: u32, delivery: Delivery, state_if_first: u32) {
        let inbox = &mut self.inboxes[receiver as usize];
        let previous = inbox.state;
        if previous < Inbox::IMMINENT {
            inbox.state = self.chain.len() as u32;
            self.chain.push(Chained { delivery, previous });
            return;
        }
        *inbox = Inbox { first: delivery, state: state_if_first };
        if previous == Inbox::IDLE {
            self.active.push(receiver);
        }
    }

    #[inline(always)]
    pub(super) fn add(&mut self, receiver: u32, delivery: Delivery) {
        *self.deliveries += 1;
        self.put(receiver, delivery, Inbox::SINGLE);
    }

    /// Delivers a message to receivers that are as far from `sender` as the hops say.
    #[inline(always)]
    pub(super) fn add_hops(&mut self, sender: u32, message: u32, hops: &[Hop]) {
        *self.deliveries += hops.len();
        for &Hop { difference, port, offset } in hops {
            self.put(sender.wrapping_add_signed(difference), Delivery { message, port, offset }, Inbox::SINGLE);
        }
    }

    /// Delivers each of at most `u16::MAX` messages to each receiver.
    #[inline(always)]
    pub(super) fn add_run(&mut self, receivers: Range<u32>, messages: Range<u32>, port: PortId) {
        let (delivery, state) = match messages.len() {
            1 => (Delivery { message: messages.start, port, offset: 0 }, Inbox::SINGLE),
            count => (Delivery { message: messages.start | RUN, port, offset: count as u16 }, Inbox::SINGLE_RUN),
        };
        *self.deliveries += receivers.len() * messages.len();
        receivers.for_each(|receiver| self.put(receiver, delivery, state));
    }
}

impl Bags {
    pub(super) fn new(atomics: usize) -> Bags {
        Bags { inboxes: padded(Inbox::EMPTY, atomics), chain: Vec::new(), deliveries: 0, gathered: padded(BLANK, 4) }
    }

    pub(super) fn grow_to(&mut self, atomics: usize) {
        self.inboxes.resize(atomics, Inbox::EMPTY);
    }

    #[inline]
    pub(super) fn deliveries(&self) -> usize {
        self.deliveries
    }

    /// Marks atomics that are already listed as active, so that a delivery does not list them again.
    #[inline]
    pub(super) fn mark_imminent(&mut self, atomics: &[u32]) {
        let inboxes = self.inboxes.as_mut_slice();
        for &local in atomics {
            inboxes[local as usize].state = Inbox::IMMINENT;
        }
    }

    #[inline(always)]
    pub(super) fn receivers<'a>(&'a mut self, active: &'a mut Vec<u32>) -> Receivers<'a> {
        Receivers { inboxes: &mut self.inboxes, chain: &mut self.chain, deliveries: &mut self.deliveries, active }
    }

    /// The inboxes, and what [`Inbox::take`] needs.
    #[inline(always)]
    pub(super) fn for_taking<'a>(&'a mut self, origins: Origins<'a>) -> (&'a mut [Inbox], Gatherer<'a>) {
        (&mut self.inboxes, Gatherer { origins, chain: &self.chain, gathered: &mut self.gathered })
    }

    /// Empties a bag that will not be taken.
    pub(super) fn discard(&mut self, receiver: u32) {
        self.inboxes[receiver as usize] = Inbox::EMPTY;
    }

    /// Ends a step whose bags have all been taken or discarded.
    #[inline]
    pub(super) fn clear(&mut self) {
        self.chain.clear();
        self.deliveries = 0;
    }
}

/// Where each message of a step comes from.
#[derive(Clone, Copy)]
pub(super) struct Origins<'a> {
    pub(super) now: Stamp,
    /// The messages of the step's own atomics, in the order of sending, and then those that came in envelopes.
    pub(super) messages: &'a [Sent],
    /// The origins of the latter.
    pub(super) of_mail: &'a [Origin],
}

impl Origins<'_> {
    #[inline]
    fn first_mail(self) -> u32 {
        (self.messages.len() - self.of_mail.len()) as u32
    }

    /// A message's index stands in for its sequence number, since both ascend within one sender's messages.
    #[inline]
    pub(super) fn of(self, message: u32) -> Origin {
        match message.checked_sub(self.first_mail()) {
            Some(mail) => self.of_mail[mail as usize],
            None => {
                Origin::Atomic { sent: self.now, sender: self.messages[message as usize].sender, sequence: message }
            }
        }
    }
}

pub(super) struct Gatherer<'a> {
    origins: Origins<'a>,
    chain: &'a [Chained],
    gathered: &'a mut Vec<Delivery>,
}

impl Gather for Gatherer<'_> {
    fn gather(&mut self, inbox: Inbox) -> &[Delivery] {
        let (start, is_in_order) = loop {
            match unchain(self.chain, inbox, self.gathered) {
                Some(found) => break found,
                None => self.gathered.resize(2 * self.gathered.len(), BLANK),
            }
        };
        let origins = self.origins;
        let bag = &mut self.gathered[start..];
        // Mail is delivered last, so a bag that has any ends with it.
        let mut has_mail = bag.last().is_some_and(|last| last.message >= origins.first_mail());
        if Fault::BagOrderFollowsArrival.is_planted() {
            has_mail = false;
        }
        if Fault::BagIgnoresPorts.is_planted() && !has_mail {
            return bag;
        }
        if has_mail {
            bag.sort_unstable_by_key(|delivery| (delivery.port, origins.of(delivery.message), delivery.offset));
        } else if !is_in_order {
            bag.sort_unstable_by_key(|delivery| (delivery.port, delivery.message, delivery.offset));
        }
        bag
    }
}

/// Writes an inbox's deliveries to the end of `space`, the latest last, if they fit. Returns where they start, and
/// whether they are already in the order of a bag: for one port, with their messages ascending.
#[inline]
fn unchain(chain: &[Chained], inbox: Inbox, space: &mut [Delivery]) -> Option<(usize, bool)> {
    let mut start = space.len();
    let mut is_in_order = true;
    let mut following_message = u32::MAX;
    let mut prepend = |delivery: Delivery| {
        let first_message = delivery.message & !RUN;
        let mut last_message = first_message;
        if delivery.message & RUN == 0 {
            start = start.wrapping_sub(1);
            *space.get_mut(start)? = delivery;
        } else {
            let count = usize::from(delivery.offset);
            start = start.checked_sub(count)?;
            last_message += count as u32 - 1;
            for (slot, message) in space[start..][..count].iter_mut().zip(first_message..) {
                *slot = Delivery { message, offset: 0, ..delivery };
            }
        }
        is_in_order &= (delivery.port == inbox.first.port) & (last_message < following_message);
        following_message = first_message;
        Some(())
    };
    // The states that end a chain are all too large to be indices.
    let mut state = inbox.state;
    while let Some(chained) = chain.get(state as usize) {
        prepend(chained.delivery)?;
        state = chained.previous;
    }
    prepend(inbox.first)?;
    Some((start, is_in_order))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_receiver_is_listed_once_and_an_imminent_one_not_again() {
        let (mut bags, mut active) = (Bags::new(3), vec![1]);
        bags.mark_imminent(&active);
        let mut receivers = bags.receivers(&mut active);
        [2, 1, 2].into_iter().for_each(|receiver| receivers.add(receiver, BLANK));
        assert_eq!((active, bags.deliveries()), (vec![1, 2], 3));
    }
}
