//! The working space of one step: who is active, what was sent, and the bags.
//!
//! Every list is reused from step to step, and none is walked beyond what is active.

use super::MailId;
use crate::Fault;
use imminent_reference::Stamp;
use imminent_reference::kernel::{Delivery, Envelope, Origin, Outgoing, RawBag, Sent};

#[derive(Default)]
pub(super) struct Step {
    pub(super) now: Stamp,
    /// The imminent atomics, ascending, and then the other receivers.
    pub(super) active: Vec<u32>,
    /// The step's own messages, and then those of its mail.
    pub(super) outgoing: Outgoing,
    pub(super) arrived: Vec<MailId>,
    imminent: usize,
    /// Deliveries with their receivers, in the order of their messages.
    routed: Vec<(u32, Delivery)>,
    mail_origins: Vec<Origin>,
    /// By atomic: 0 if not active, else one more than the size of its bag, and later the end of its bag.
    tallies: Vec<u32>,
    /// The bags of `active`, one after another, and where each ends.
    bags: Vec<Delivery>,
    bag_ends: Vec<u32>,
    marks: Vec<u64>,
}

impl Step {
    pub(super) fn new(atomics: usize) -> Step {
        Step { tallies: vec![0; atomics], marks: vec![0; atomics.div_ceil(64)], ..Step::default() }
    }

    /// Begins a step whose imminent atomics are in `active`.
    #[inline]
    pub(super) fn begin(&mut self, now: Stamp, ascending: bool) {
        if !ascending {
            self.sort_active();
        }
        (self.now, self.imminent) = (now, self.active.len());
    }

    /// The messages so far, and the list that takes their deliveries with their receivers.
    #[inline]
    pub(super) fn for_routing(&mut self) -> (&[Sent], &mut Vec<(u32, Delivery)>) {
        (&self.outgoing.messages, &mut self.routed)
    }

    /// Adds a message from another step or partition. The output half must be over.
    #[inline]
    pub(super) fn deliver_mail(&mut self, receiver: u32, envelope: Envelope) {
        let Envelope { to, port, offset, origin, payload, .. } = envelope;
        self.routed.push((receiver, Delivery { message: self.outgoing.messages.len() as u32, port, offset }));
        self.outgoing.messages.push(Sent { payload, sender: to, port, address: None });
        self.mail_origins.push(origin);
    }

    #[inline]
    pub(super) fn deliveries(&self) -> usize {
        self.routed.len()
    }

    /// Makes `active` all imminent atomics and receivers, ascending, each with its bag in order.
    #[inline]
    pub(super) fn fill_bags(&mut self) {
        match self.routed[..] {
            [] => {}
            [(receiver, delivery)] if self.active.is_empty() => {
                self.active.push(receiver);
                self.bags.clear();
                self.bags.push(delivery);
                self.bag_ends.push(1);
            }
            _ => self.sort_into_bags(),
        }
    }

    /// A counting sort by receiver.
    fn sort_into_bags(&mut self) {
        let tallies = self.tallies.as_mut_slice();
        self.active.iter().for_each(|&local| tallies[local as usize] = 1);
        for &(receiver, _) in &self.routed {
            let tally = &mut tallies[receiver as usize];
            if *tally == 0 {
                self.active.push(receiver);
                *tally = 1;
            }
            *tally += 1;
        }
        if self.active.len() > self.imminent {
            self.sort_active();
        }
        let (tallies, mut end) = (self.tallies.as_mut_slice(), 0);
        self.bag_ends.extend(self.active.iter().map(|&local| {
            end += std::mem::replace(&mut tallies[local as usize], end) - 1;
            end
        }));
        if self.bags.len() < self.routed.len() {
            self.bags.resize(self.routed.len(), self.routed[0].1);
        }
        let bags = self.bags.as_mut_slice();
        for &(receiver, delivery) in &self.routed {
            let next = &mut tallies[receiver as usize];
            bags[*next as usize] = delivery;
            *next += 1;
        }
        self.active.iter().for_each(|&local| tallies[local as usize] = 0);
        self.order_bags();
    }

    /// The counting sort has left each bag in the order of its messages, with the mail last.
    fn order_bags(&mut self) {
        let (now, messages, origins) = (self.now, &self.outgoing.messages, &self.mail_origins);
        let own = (messages.len() - origins.len()) as u32;
        let origin = |message: u32| match message.checked_sub(own) {
            Some(mail) => origins[mail as usize],
            None => Origin::Atomic { sent: now, sender: messages[message as usize].sender, sequence: message },
        };
        let rank = |d: &Delivery| (d.port.index() as u64) << 48 | u64::from(d.message) << 16 | u64::from(d.offset);
        let mut start = 0;
        for &end in &self.bag_ends {
            match &mut self.bags[std::mem::replace(&mut start, end as usize)..end as usize] {
                [] | [_] => {}
                bag if bag[bag.len() - 1].message >= own && !Fault::BagOrderFollowsArrival.is_planted() => {
                    bag.sort_unstable_by_key(|delivery| (delivery.port, origin(delivery.message), delivery.offset));
                }
                bag if bag.is_sorted_by_key(rank) || Fault::BagIgnoresPorts.is_planted() => {}
                bag => bag.sort_unstable_by_key(rank),
            }
        }
    }

    /// The bag of `active[index]`.
    #[inline]
    pub(super) fn bag(&self, index: usize) -> RawBag<'_> {
        let Some(&end) = self.bag_ends.get(index) else { return RawBag::default() };
        let start = index.checked_sub(1).map_or(0, |previous| self.bag_ends[previous]);
        RawBag { deliveries: &self.bags[start as usize..end as usize], messages: &self.outgoing.messages }
    }

    /// Sorts `active` and drops repeats: through a bitmap where that is the shorter walk.
    fn sort_active(&mut self) {
        if self.active.is_sorted_by(|a, b| a < b) {
            return;
        }
        if self.active.len() * 8 < self.marks.len() {
            self.active.sort_unstable();
            self.active.dedup();
            return;
        }
        self.active.drain(..).for_each(|local| self.marks[local as usize / 64] |= 1 << (local % 64));
        for (base, word) in (0..).step_by(64).zip(&mut self.marks) {
            while *word != 0 {
                self.active.push(base + word.trailing_zeros());
                *word &= *word - 1;
            }
        }
    }

    #[inline]
    pub(super) fn clear(&mut self) {
        self.active.clear();
        self.outgoing.messages.clear();
        self.routed.clear();
        self.mail_origins.clear();
        self.bag_ends.clear();
    }
}
