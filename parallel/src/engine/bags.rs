//! The bags of one step.
//!
//! A delivery is chained to the one before it for the same receiver, so it costs one write wherever the
//! receiver is, and a bag of one message is never copied.

use crate::Fault;
use crate::plan::Hop;
use imminent_reference::kernel::{Delivery, Origin, RawBag, Record, Sent};
use imminent_reference::{PortId, Stamp};
use std::ops::Range;

const NONE: u32 = u32::MAX;
const BLANK: Delivery = Delivery { message: 0, port: PortId::new(0), offset: 0 };
/// A link whose message has this bit stands for `offset` consecutive messages, each with offset 0.
const RUN: u32 = 1 << 31;

#[derive(Clone, Copy)]
struct Link {
    delivery: Delivery,
    previous: u32,
}

pub(super) struct Bags {
    /// By atomic: its latest link.
    heads: Vec<u32>,
    links: Vec<Link>,
    /// How many more deliveries there are than links.
    in_runs: usize,
    /// The origins of the messages that came as mail, which follow the step's own.
    pub(super) mail_origins: Vec<Origin>,
    /// The bag that was taken last lies at the end of this.
    gathered: Vec<Delivery>,
}

/// Fills bags, and lists each receiver that is not imminent as active.
pub(super) struct Receivers<'a> {
    heads: &'a mut [u32],
    links: &'a mut Vec<Link>,
    in_runs: &'a mut usize,
    active: &'a mut Vec<u32>,
    records: &'a [Record],
    now: Stamp,
}

impl Receivers<'_> {
    #[inline(always)]
    pub(super) fn add(&mut self, receiver: u32, delivery: Delivery) {
        let previous = std::mem::replace(&mut self.heads[receiver as usize], self.links.len() as u32);
        self.links.push(Link { delivery, previous });
        if previous == NONE && self.records[receiver as usize].next != self.now {
            self.active.push(receiver);
        }
    }

    /// Delivers a message to receivers that are as far from `sender` as the hops say.
    #[inline(always)]
    pub(super) fn add_hops(&mut self, sender: u32, message: u32, hops: &[Hop]) {
        for &Hop { difference, port, offset } in hops {
            self.add(sender.wrapping_add_signed(difference), Delivery { message, port, offset });
        }
    }

    /// Delivers each of at most `u16::MAX` messages to each receiver.
    #[inline(always)]
    pub(super) fn add_run(&mut self, receivers: Range<u32>, messages: Range<u32>, port: PortId) {
        let delivery = match messages.len() {
            1 => Delivery { message: messages.start, port, offset: 0 },
            count => Delivery { message: messages.start | RUN, port, offset: count as u16 },
        };
        *self.in_runs += receivers.len() * (messages.len() - 1);
        receivers.for_each(|receiver| self.add(receiver, delivery));
    }
}

impl Bags {
    pub(super) fn new(atomics: usize) -> Bags {
        let (heads, gathered) = (vec![NONE; atomics], vec![BLANK; 4]);
        Bags { heads, links: Vec::new(), in_runs: 0, mail_origins: Vec::new(), gathered }
    }

    #[inline]
    pub(super) fn deliveries(&self) -> usize {
        self.links.len() + self.in_runs
    }

    #[inline(always)]
    pub(super) fn receivers<'a>(
        &'a mut self,
        active: &'a mut Vec<u32>,
        records: &'a [Record],
        now: Stamp,
    ) -> Receivers<'a> {
        Receivers { heads: &mut self.heads, links: &mut self.links, in_runs: &mut self.in_runs, active, records, now }
    }

    /// Takes out a receiver's bag, in order.
    #[inline(always)]
    pub(super) fn take<'a>(&'a mut self, receiver: u32, now: Stamp, messages: &'a [Sent]) -> RawBag<'a> {
        let head = std::mem::replace(&mut self.heads[receiver as usize], NONE) as usize;
        let deliveries = match self.links.get(head).map(|link| link.previous == NONE && link.delivery.message < RUN) {
            None => &[],
            Some(true) => std::slice::from_ref(&self.links[head].delivery),
            Some(false) => self.gather(head, now, messages),
        };
        RawBag { deliveries, messages }
    }

    fn gather(&mut self, head: usize, now: Stamp, messages: &[Sent]) -> &[Delivery] {
        let (start, is_in_order) = loop {
            match unchain(&self.links, head, &mut self.gathered) {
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

    /// Empties a bag that will not be taken.
    pub(super) fn discard(&mut self, receiver: u32) {
        self.heads[receiver as usize] = NONE;
    }

    /// Ends a step whose bags have all been taken or discarded.
    #[inline]
    pub(super) fn clear(&mut self) {
        self.links.clear();
        self.in_runs = 0;
        self.mail_origins.clear();
    }
}

/// Writes the chain from `head` to the end of `space`, if it fits. Returns where it starts, and whether
/// it is for one port with its messages ascending.
#[inline]
fn unchain(links: &[Link], head: usize, space: &mut [Delivery]) -> Option<(usize, bool)> {
    let (mut link, mut start, mut is_in_order) = (links.get(head), space.len(), true);
    let (port, mut later) = (link?.delivery.port, NONE);
    while let Some(&Link { delivery, previous }) = link {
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
        is_in_order &= (delivery.port == port) & (last < later);
        (link, later) = (links.get(previous as usize), first);
    }
    Some((start, is_in_order))
}
