//! The bags of one step.
//!
//! A delivery is chained to the one before it for the same receiver, so it costs one write wherever the
//! receiver is, and a bag of one message is never copied.

use crate::Fault;
use imminent_reference::kernel::{Delivery, Origin, RawBag, Sent};
use imminent_reference::{PortId, Stamp};

const NONE: u32 = u32::MAX;
const BLANK: Delivery = Delivery { message: 0, port: PortId::new(0), offset: 0 };

#[derive(Clone, Copy)]
struct Link {
    delivery: Delivery,
    previous: u32,
}

pub(super) struct Bags {
    /// By atomic: its latest delivery.
    heads: Vec<u32>,
    links: Vec<Link>,
    /// The origins of the messages that came as mail, which follow the step's own.
    pub(super) mail_origins: Vec<Origin>,
    /// The bag that was taken last lies at the end of this.
    gathered: Vec<Delivery>,
}

impl Bags {
    pub(super) fn new(atomics: usize) -> Bags {
        Bags { heads: vec![NONE; atomics], links: Vec::new(), mail_origins: Vec::new(), gathered: vec![BLANK; 16] }
    }

    #[inline]
    pub(super) fn deliveries(&self) -> usize {
        self.links.len()
    }

    /// Adds deliveries, each to its receiver's bag, and names those whose bag was empty. Messages must ascend.
    #[inline(always)]
    pub(super) fn add(&mut self, deliveries: impl Iterator<Item = (u32, Delivery)>, mut on_first: impl FnMut(u32)) {
        let (heads, mut index) = (self.heads.as_mut_slice(), self.links.len() as u32);
        self.links.extend(deliveries.map(move |(receiver, delivery)| {
            let previous = std::mem::replace(&mut heads[receiver as usize], index);
            index += 1;
            if previous == NONE {
                on_first(receiver);
            }
            Link { delivery, previous }
        }));
    }

    /// Takes out a receiver's bag, in order.
    #[inline(always)]
    pub(super) fn take<'a>(&'a mut self, receiver: u32, now: Stamp, messages: &'a [Sent]) -> RawBag<'a> {
        let head = std::mem::replace(&mut self.heads[receiver as usize], NONE) as usize;
        let deliveries = match self.links.get(head).map(|link| link.previous) {
            None => &[],
            Some(NONE) => std::slice::from_ref(&self.links[head].delivery),
            Some(_) => self.gather(head, now, messages),
        };
        RawBag { deliveries, messages }
    }

    fn gather(&mut self, head: usize, now: Stamp, messages: &[Sent]) -> &[Delivery] {
        let (links, last) = (self.links.as_slice(), self.links[head]);
        let (mut start, mut is_in_order) = (self.gathered.len(), true);
        let (mut link, mut later) = (Some(&last), Delivery { message: NONE, ..last.delivery });
        for slot in self.gathered.iter_mut().rev() {
            let Some(&Link { delivery, previous }) = link else { break };
            is_in_order &= (delivery.port == later.port) & (delivery.message != later.message);
            (*slot, later, link, start) = (delivery, delivery, links.get(previous as usize), start - 1);
        }
        if link.is_some() {
            self.gathered.resize(2 * self.gathered.len(), BLANK);
            return self.gather(head, now, messages);
        }
        let (bag, own) = (&mut self.gathered[start..], (messages.len() - self.mail_origins.len()) as u32);
        if last.delivery.message >= own && !Fault::BagOrderFollowsArrival.is_planted() {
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
        self.mail_origins.clear();
    }
}
