//! All that a partition needs to undo its steps since GVT.
//!
//! Messages within a step are not kept: after a rollback the output half runs again and recreates them.
//! An atomic's state is saved at its first transition in each epoch, a run of microsteps of one instant.
//! A rollback goes to the start of an epoch, and the engine replays from there.

use imminent_formalism::Stamp;
use imminent_formalism::kernel::{Bank, Envelope, Record};
use imminent_parallel::engine::{Journal, MailId, Timeline, envelope_bytes};
use imminent_parallel::{Engine, Fault, PartitionId};

#[derive(Clone, Copy)]
struct Saved {
    local: u32,
    record: Record,
    copy: u32,
    bytes: u32,
}

/// The numbers of one bank's copies.
#[derive(Default)]
struct Copies {
    vacant: Vec<u32>,
    made: u32,
}

pub(crate) struct History {
    from: Stamp,
    epoch_length: u32,
    saved: Timeline<Saved>,
    copies: Vec<Copies>,
    /// By the stamp of arrival, with their sizes.
    consumed: Timeline<(MailId, u32)>,
    /// Delayed mail within the partition, by the stamp of sending.
    posted: Timeline<MailId>,
    /// Mail to other partitions, by the stamp of sending, with its size.
    sent: Timeline<(PartitionId, u32)>,
    /// Mail from each other partition, by the stamp of sending.
    received: Vec<Timeline<MailId>>,
    bytes: usize,
    pub(crate) byte_limit: usize,
    /// The most states that may be saved, which is about the number of uncommitted transitions.
    pub(crate) window: usize,
    /// The states saved since this was last reset.
    pub(crate) saves: u64,
}

impl History {
    pub(crate) fn new(partitions: usize, from: Stamp, epoch_length: u32) -> History {
        History {
            from,
            epoch_length: epoch_length.max(1),
            saved: Timeline::default(),
            copies: Vec::new(),
            consumed: Timeline::default(),
            posted: Timeline::default(),
            sent: Timeline::default(),
            received: vec![Timeline::default(); partitions],
            bytes: 0,
            byte_limit: usize::MAX,
            window: usize::MAX,
            saves: 0,
        }
    }

    #[inline]
    pub(crate) fn bytes(&self) -> usize {
        self.bytes
    }

    #[inline]
    fn epoch_of(&self, stamp: Stamp) -> Stamp {
        match stamp.microstep() {
            0 => stamp,
            microstep => Stamp::new(stamp.time(), microstep - microstep % self.epoch_length).max(self.from),
        }
    }

    pub(crate) fn note_received(&mut self, from: PartitionId, sent: Stamp, id: MailId) {
        self.received[from.index()].insert(sent, id);
    }

    /// Forgets the mail that `from` sent from `stamp` on, and returns it.
    pub(crate) fn take_received(&mut self, from: PartitionId, stamp: Stamp) -> Vec<MailId> {
        self.received[from.index()].take_from(stamp).collect()
    }

    /// Forgets the mail that was sent from `stamp` on, and returns who has it.
    pub(crate) fn take_sent(&mut self, stamp: Stamp) -> Vec<PartitionId> {
        let sent = self.sent.take_from(stamp).inspect(|(_, bytes)| self.bytes -= *bytes as usize);
        let mut receivers: Vec<PartitionId> = sent.map(|(to, _)| to).collect();
        receivers.sort_unstable();
        receivers.dedup();
        receivers
    }

    /// Restores the engine's states and mail to the start of the epoch of `stamp`.
    pub(crate) fn undo(&mut self, stamp: Stamp, engine: &mut Engine) {
        let epoch = self.epoch_of(stamp);
        for Saved { local, record, copy, bytes } in self.saved.take_from(epoch).rev() {
            engine.restore(local, record, copy);
            self.copies[record.bank as usize].vacant.push(copy);
            self.bytes -= bytes as usize;
        }
        for (id, bytes) in self.consumed.take_from(epoch) {
            engine.unconsume(id);
            self.bytes -= bytes as usize;
        }
        engine.cancel(self.posted.take_from(epoch).filter(|_| !Fault::LocalMailSurvivesRollback.is_planted()));
    }

    /// Frees what no rollback to `gvt` or later can need.
    pub(crate) fn collect_fossils(&mut self, gvt: Stamp, engine: &mut Engine) {
        let epoch = if Fault::FossilsPassSavedState.is_planted() { gvt } else { self.epoch_of(gvt) };
        let before = self.bytes;
        self.saved.take_before(epoch, |saved| {
            self.copies[saved.record.bank as usize].vacant.push(saved.copy);
            self.bytes -= saved.bytes as usize;
        });
        self.consumed.take_before(epoch, |(id, bytes)| {
            engine.release(id);
            self.bytes -= bytes as usize;
        });
        self.sent.take_before(gvt, |(_, bytes)| self.bytes -= bytes as usize);
        self.posted.take_before(epoch, drop);
        self.received.iter_mut().for_each(|received| received.take_before(gvt, drop));
        engine.counters().fossil_collections += u64::from(self.bytes < before);
    }

    #[inline]
    fn charge<Entry>(&mut self, bytes: usize) -> u32 {
        let bytes = u32::try_from(bytes + size_of::<(Stamp, Entry)>()).unwrap_or(u32::MAX);
        self.bytes += bytes as usize;
        bytes
    }
}

impl Journal for History {
    const CAN_UNDO: bool = true;

    #[inline]
    fn has_room(&self, atomics: usize) -> bool {
        self.bytes < self.byte_limit && self.saved.size() + atomics <= self.window
    }

    #[inline]
    fn changing(&mut self, now: Stamp, local: u32, record: &Record, bank: &mut dyn Bank) {
        // A last stamp at the start of the epoch may be the atomic's start, which saved nothing.
        if record.last > self.epoch_of(now) {
            return;
        }
        if self.copies.len() <= record.bank as usize {
            self.copies.resize_with(record.bank as usize + 1, Copies::default);
        }
        let copies = &mut self.copies[record.bank as usize];
        let copy = copies.vacant.pop().unwrap_or(copies.made);
        let bytes = bank.save(record.slot, copy);
        copies.made = copies.made.max(copy + 1);
        let bytes = self.charge::<Saved>(bytes);
        self.saves += 1;
        self.saved.insert(now, Saved { local, record: *record, copy, bytes });
    }

    #[inline]
    fn consumed(&mut self, now: Stamp, id: MailId, envelope: &Envelope) {
        let bytes = self.charge::<(MailId, u32)>(envelope_bytes(envelope));
        self.consumed.insert(now, (id, bytes));
    }

    #[inline]
    fn posted(&mut self, now: Stamp, id: MailId) {
        self.posted.insert(now, id);
    }

    #[inline]
    fn sent(&mut self, now: Stamp, to: PartitionId, envelope: &Envelope) {
        let bytes = self.charge::<(PartitionId, u32)>(envelope_bytes(envelope));
        self.sent.insert(now, (to, bytes));
    }
}
