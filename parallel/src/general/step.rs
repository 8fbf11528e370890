//! The working space of one step: who is active, what was sent, and the bags.
//!
//! Every list is reused from step to step, and none is walked beyond what is active.

use super::bags::{Bags, Receivers};
use super::schedule::Schedule;
use crate::Thresholds;
use crate::queue::{MailId, padded};
use imminent_formalism::Stamp;
use imminent_formalism::executor::Record;
use imminent_formalism::kernel::{Delivery, Envelope, Notes, Origin, Outgoing, Sent};
use std::ops::Range;

pub(super) struct Step {
    pub(super) now: Stamp,
    /// The imminent atomics, ascending, and then the other receivers.
    pub(super) active: Vec<u32>,
    /// How many of `active` are imminent.
    pub(super) imminent: usize,
    /// The atomic whose code ran last, which is the one to blame for a panic in the model.
    pub(super) running: u32,
    /// The messages of the step's own atomics, and then those that came in envelopes.
    pub(super) outgoing: Outgoing,
    /// The origins of the latter.
    pub(super) mail_origins: Vec<Origin>,
    /// The executor's own delayed messages that are due.
    pub(super) arrived: Vec<MailId>,
    pub(super) bags: Bags,
    pub(super) notes: Notes,
    /// The atomics of one chunk that need a new entry in the calendar.
    pub(super) rescheduled: Vec<u32>,
    /// See [`Thresholds::chunk`].
    pub(super) chunk: usize,
    /// Whether the executor is large enough to fetch atomics ahead of their steps, and the list in which it does.
    pub(super) fetches_ahead: bool,
    pub(super) coming: Vec<u32>,
    sorter: Sorter,
}

impl Step {
    pub(super) fn new(atomics: usize, thresholds: &Thresholds) -> Step {
        Step {
            now: Stamp::ZERO,
            active: Vec::new(),
            imminent: 0,
            running: 0,
            outgoing: Outgoing::default(),
            mail_origins: Vec::new(),
            arrived: Vec::new(),
            bags: Bags::new(atomics),
            notes: Notes::default(),
            rescheduled: Vec::new(),
            chunk: thresholds.chunk.max(1),
            fetches_ahead: atomics >= thresholds.fetch_ahead_from,
            coming: Vec::new(),
            sorter: Sorter {
                bitmap: padded(0, atomics.div_ceil(64)),
                fewest_for_bitmap: atomics / thresholds.bitmap_sparsity.max(1),
                bitmap_sorts: 0,
            },
        }
    }

    /// Makes room for atomics that a change of structure has added.
    pub(super) fn grow_to(&mut self, atomics: usize, thresholds: &Thresholds) {
        self.bags.grow_to(atomics);
        self.fetches_ahead = atomics >= thresholds.fetch_ahead_from;
        self.sorter.bitmap.resize(atomics.div_ceil(64), 0);
        self.sorter.fewest_for_bitmap = atomics / thresholds.bitmap_sparsity.max(1);
    }

    /// The messages so far, and the means to deliver them.
    #[inline(always)]
    pub(super) fn for_routing(&mut self) -> (&[Sent], Receivers<'_>) {
        (&self.outgoing.messages, self.bags.receivers(&mut self.active))
    }

    /// Adds a message from another step or executor to one bag. The output half must be over.
    #[inline]
    pub(super) fn deliver(&mut self, receiver: u32, envelope: Envelope) {
        let (port, offset) = (envelope.port, envelope.offset);
        let message = self.open(envelope);
        self.bags.receivers(&mut self.active).add(receiver, Delivery { message, port, offset });
    }

    /// Like [`deliver`](Self::deliver), to the bags of several atomics.
    pub(super) fn deliver_to_all(&mut self, receivers: Range<u32>, envelope: Envelope) {
        let port = envelope.port;
        let message = self.open(envelope);
        self.bags.receivers(&mut self.active).add_run(receivers, message..message + 1, port);
    }

    /// Adds an envelope's message to the step's, and returns its index.
    #[inline]
    fn open(&mut self, envelope: Envelope) -> u32 {
        self.mail_origins.push(envelope.origin);
        self.outgoing.messages.push(as_sent(envelope));
        self.outgoing.messages.len() as u32 - 1
    }

    /// Sorts `active`, and drops repeats.
    #[inline]
    pub(super) fn sort_active(&mut self) {
        self.sorter.sort(&mut self.active);
    }

    pub(super) fn bitmap_sorts(&self) -> u64 {
        self.sorter.bitmap_sorts
    }

    /// Ends a step whose transitions have all run.
    #[inline]
    pub(super) fn clear(&mut self) {
        self.active.clear();
        self.imminent = 0;
        self.outgoing.messages.clear();
        self.mail_origins.clear();
        self.bags.clear();
    }

    /// Gives up a step that is open or has failed, and puts back what it took out of the schedule.
    pub(super) fn abandon(&mut self, records: &[Record], schedule: &mut Schedule) {
        schedule.spill_soon();
        for &local in &self.active {
            schedule.wake(local, records[local as usize].next);
            self.bags.discard(local);
        }
        self.arrived.drain(..).for_each(|id| schedule.repost(id));
        self.rescheduled.clear();
        self.notes = Notes::default();
        self.outgoing.failure = None;
        self.clear();
    }
}

/// An envelope's message in the form that bags point to. A bag reads only its payload.
#[inline(always)]
pub(super) fn as_sent(envelope: Envelope) -> Sent {
    Sent { payload: envelope.payload, sender: envelope.to, port: envelope.port, address: None }
}

/// Sorts local indices: through a bitmap where that is the shorter walk.
struct Sorter {
    bitmap: Vec<u64>,
    fewest_for_bitmap: usize,
    bitmap_sorts: u64,
}

impl Sorter {
    fn sort(&mut self, locals: &mut Vec<u32>) {
        if locals.is_sorted_by(|a, b| a < b) {
            return;
        }
        if locals.len() < self.fewest_for_bitmap {
            locals.sort_unstable();
            locals.dedup();
            return;
        }
        self.bitmap_sorts += 1;
        for local in locals.drain(..) {
            self.bitmap[local as usize / 64] |= 1 << (local % 64);
        }
        for (base, word) in (0..).step_by(64).zip(&mut self.bitmap) {
            let mut bits = std::mem::take(word);
            while bits != 0 {
                locals.push(base + bits.trailing_zeros());
                bits &= bits - 1;
            }
        }
    }
}
