//! The bags of one step.
//!
//! An atomic's first delivery lies in its inbox, so a bag of one message is never copied. Each later one is
//! chained to the one before, which costs one write wherever the receiver is.

use super::apart;
use crate::Fault;
use crate::plan::Hop;
use imminent_formalism::kernel::{Delivery, Gather, Inbox, Origin, Sent};
use imminent_formalism::{PortId, Stamp};
use std::ops::Range;

const BLANK: Delivery = Inbox::EMPTY.first;
/// A delivery whose message has this bit stands for `offset` consecutive messages, each with offset 0.
const RUN: u32 = 1 << 31;
/// The state of an inbox that holds one run and nothing else.
const SINGLE_RUN: u32 = Inbox::SINGLE - 1;

#[derive(Clone, Copy)]
struct Link {
    delivery: Delivery,
    /// The inbox's state before.
    previous: u32,
}

pub(super) struct Bags {
    /// By atomic. The state of one with several deliveries is its latest link.
    inboxes: Vec<Inbox>,
    links: Vec<Link>,
    deliveries: usize,
    /// The origins of the messages that came as mail, which follow the step's own.
    pub(super) mail_origins: Vec<Origin>,
    /// The bag that was gathered last lies at the end of this.
    gathered: Vec<Delivery>,
}

/// Fills bags, and lists each receiver that is not marked imminent as active.
pub(super) struct Receivers<'a> {
    inboxes: &'a mut [Inbox],
    links: &'a mut Vec<Link>,
    deliveries: &'a mut usize,
    active: &'a mut Vec<u32>,
}

impl Receivers<'_> {
    #[inline(always)]
    fn put(&mut self, receiver: u32, delivery: Delivery, state_if_first: u32) {
        let inbox = &mut self.inboxes[receiver as usize];
        let previous = inbox.state;
        if previous < Inbox::IMMINENT {
            inbox.state = self.links.len() as u32;
            return self.links.push(Link { delivery, previous });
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
            count => (Delivery { message: messages.start | RUN, port, offset: count as u16 }, SINGLE_RUN),
        };
        *self.deliveries += receivers.len() * messages.len();
        receivers.for_each(|receiver| self.put(receiver, delivery, state));
    }
}

impl Bags {
    pub(super) fn new(atomics: usize) -> Bags {
        let (inboxes, gathered) = (apart(Inbox::EMPTY, atomics), apart(BLANK, 4));
        Bags { inboxes, links: Vec::new(), deliveries: 0, mail_origins: Vec::new(), gathered }
    }

    #[inline]
    pub(super) fn deliveries(&self) -> usize {
        self.deliveries
    }

    /// Spares these atomics a second entry among the active ones.
    #[inline]
    pub(super) fn mark_imminent(&mut self, atomics: &[u32]) {
        let inboxes = self.inboxes.as_mut_slice();
        atomics.iter().for_each(|&local| inboxes[local as usize].state = Inbox::IMMINENT);
    }

    #[inline(always)]
    pub(super) fn receivers<'a>(&'a mut self, active: &'a mut Vec<u32>) -> Receivers<'a> {
        Receivers { inboxes: &mut self.inboxes, links: &mut self.links, deliveries: &mut self.deliveries, active }
    }

    /// The inboxes, and what [`Inbox::take`] needs.
    #[inline(always)]
    pub(super) fn for_taking<'a>(&'a mut self, now: Stamp, messages: &'a [Sent]) -> (&'a mut [Inbox], Gatherer<'a>) {
        let Bags { inboxes, links, mail_origins, gathered, .. } = self;
        (inboxes, Gatherer { now, messages, links, mail_origins, gathered })
    }

    /// Empties a bag that will not be taken.
    pub(super) fn discard(&mut self, receiver: u32) {
        self.inboxes[receiver as usize] = Inbox::EMPTY;
    }

    /// Ends a step whose bags have all been taken or discarded.
    #[inline]
    pub(super) fn clear(&mut self) {
        self.links.clear();
        self.deliveries = 0;
        self.mail_origins.clear();
    }
}

pub(super) struct Gatherer<'a> {
    now: Stamp,
    messages: &'a [Sent],
    links: &'a [Link],
    mail_origins: &'a [Origin],
    gathered: &'a mut Vec<Delivery>,
}

impl Gather for Gatherer<'_> {
    fn gather(&mut self, inbox: Inbox) -> &[Delivery] {
        let (now, messages) = (self.now, self.messages);
        let (start, is_in_order) = loop {
            match unchain(self.links, inbox, self.gathered) {
                Some(found) => break found,
                None => self.gathered.resize(2 * self.gathered.len(), BLANK),
            }
        };
        let (bag, own) = (&mut self.gathered[start..], (messages.len() - self.mail_origins.len()) as u32);
        let has_mail = bag.last().is_some_and(|last| last.message >= own);
        if has_mail && !Fault::BagOrderFollowsArrival.is_planted() {
            let origin = |message: u32| match message.checked_sub(own) {
                Some(mail) => self.mail_origins[mail as usize],
                None => Origin::Atomic { sent: now, sender: messages[message as usize].sender, sequence: message },
            };
            bag.sort_unstable_by_key(|delivery| (delivery.port, origin(delivery.message), delivery.offset));
        } else if !is_in_order && !Fault::BagIgnoresPorts.is_planted() {
            bag.sort_unstable_by_key(|delivery| (delivery.port, delivery.message, delivery.offset));
        }
        bag
    }
}

/// Writes an inbox's deliveries to the end of `space`, if they fit. Returns where they start, and whether
/// they are for one port with their messages ascending.
#[inline]
fn unchain(links: &[Link], inbox: Inbox, space: &mut [Delivery]) -> Option<(usize, bool)> {
    let (mut state, mut start, mut is_in_order, mut later) = (inbox.state, space.len(), true, u32::MAX);
    let mut prepend = |delivery: Delivery| {
        let (first, mut last) = (delivery.message & !RUN, delivery.message);
        if delivery.message < RUN {
            start = start.wrapping_sub(1);
            *space.get_mut(start)? = delivery;
        } else {
            let count = usize::from(delivery.offset);
            (start, last) = (start.checked_sub(count)?, first + count as u32 - 1);
            let slots = space[start..][..count].iter_mut().zip(first..);
            slots.for_each(|(slot, message)| *slot = Delivery { message, offset: 0, ..delivery });
        }
        is_in_order &= (delivery.port == inbox.first.port) & (last < later);
        later = first;
        Some(())
    };
    while let Some(link) = links.get(state as usize) {
        prepend(link.delivery)?;
        state = link.previous;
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
