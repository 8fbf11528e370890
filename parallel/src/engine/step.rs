//! The working space of one step: who is active, what was sent, and the bags.
//!
//! Every list is reused from step to step, and none is walked beyond what is active.

use super::bags::{Bags, Receivers};
use super::{MailId, apart};
use imminent_formalism::Stamp;
use imminent_formalism::kernel::{Delivery, Envelope, Outgoing, Sent};

pub(super) struct Step {
    pub(super) now: Stamp,
    /// Whether the other partitions already have this step's output, from before a rollback.
    pub(super) is_repeat: bool,
    /// The imminent atomics, ascending, and then the other receivers.
    pub(super) active: Vec<u32>,
    pub(super) imminent: usize,
    /// The atomic whose code is running, and to blame for a panic.
    pub(super) current: u32,
    /// The step's own messages, and then those of its mail.
    pub(super) outgoing: Outgoing,
    pub(super) arrived: Vec<MailId>,
    pub(super) bags: Bags,
    /// The atomics of one chunk that need a new entry in the calendar.
    pub(super) rescheduled: Vec<u32>,
    marks: Vec<u64>,
}

impl Step {
    pub(super) fn new(atomics: usize) -> Step {
        Step {
            now: Stamp::ZERO,
            is_repeat: false,
            active: Vec::new(),
            imminent: 0,
            current: 0,
            outgoing: Outgoing::default(),
            arrived: Vec::new(),
            bags: Bags::new(atomics),
            rescheduled: Vec::new(),
            marks: apart(0, atomics.div_ceil(64)),
        }
    }

    /// The messages so far, and the means to deliver them.
    #[inline(always)]
    pub(super) fn for_routing(&mut self) -> (&[Sent], Receivers<'_>) {
        (&self.outgoing.messages, self.bags.receivers(&mut self.active))
    }

    /// Adds a message from another step or partition. The output half must be over.
    #[inline]
    pub(super) fn deliver_mail(&mut self, receiver: u32, envelope: Envelope) {
        let Envelope { to, port, offset, origin, payload, .. } = envelope;
        let (messages, mut receivers) = self.for_routing();
        receivers.add(receiver, Delivery { message: messages.len() as u32, port, offset });
        self.outgoing.messages.push(Sent { payload, sender: to, port, address: None });
        self.bags.mail_origins.push(origin);
    }

    /// Sorts `active` and drops repeats: through a bitmap where that is the shorter walk.
    pub(super) fn sort_active(&mut self) {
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
            let mut bits = std::mem::take(word);
            while bits != 0 {
                self.active.push(base + bits.trailing_zeros());
                bits &= bits - 1;
            }
        }
    }

    #[inline]
    pub(super) fn clear(&mut self) {
        self.active.clear();
        self.imminent = 0;
        self.outgoing.messages.clear();
        self.bags.clear();
    }
}
