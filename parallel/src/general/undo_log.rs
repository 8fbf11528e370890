//! The undo log of the general executor: each atomic as it was before each transition that may be undone.
//!
//! The messages within a step are not kept, since the output half makes them again after a rollback.

use super::schedule::Schedule;
use crate::Fault;
use imminent_formalism::executor::{Bank, Effects, Population, Record, Saved, Timeline};
use imminent_formalism::kernel::RawBag;
use imminent_formalism::{Payload, Stamp};

#[derive(Clone, Copy)]
struct Entry {
    local: u32,
    record: Record,
    state: Kept,
    bytes: u32,
}

/// Where an earlier state is.
#[derive(Clone, Copy)]
enum Kept {
    /// The number of a copy in the atomic's bank.
    Copy(u32),
    /// An index into [`States::increments`].
    Increment(u32),
}

/// Numbers from 0, of which those that come back are used again first.
#[derive(Default)]
struct Numbers {
    vacant: Vec<u32>,
    given: u32,
}

impl Numbers {
    /// The number that [`take`](Self::take) would give.
    #[inline]
    fn peek(&self) -> u32 {
        self.vacant.last().copied().unwrap_or(self.given)
    }

    #[inline]
    fn take(&mut self) -> u32 {
        self.vacant.pop().unwrap_or_else(|| {
            self.given += 1;
            self.given - 1
        })
    }
}

/// The places of the earlier states.
#[derive(Default)]
struct States {
    /// By bank.
    copies: Vec<Numbers>,
    increments: Vec<Option<Payload>>,
    increment_numbers: Numbers,
    bytes: usize,
}

impl States {
    #[inline]
    fn release(&mut self, entry: Entry) {
        self.bytes -= entry.bytes as usize;
        match entry.state {
            Kept::Copy(copy) => self.copies[entry.record.bank as usize].vacant.push(copy),
            Kept::Increment(index) => {
                self.increments[index as usize] = None;
                self.increment_numbers.vacant.push(index);
            }
        }
    }
}

#[derive(Default)]
pub(super) struct UndoLog {
    entries: Timeline<Entry>,
    states: States,
    increments_restored: u64,
}

impl UndoLog {
    #[inline]
    pub(super) fn bytes(&self) -> usize {
        self.states.bytes
    }

    /// Saves an atomic that is about to make a transition with `bag`, unless that can never be undone.
    #[inline(always)]
    pub(super) fn save_if_undoable(
        &mut self,
        now: Stamp,
        local: u32,
        record: &Record,
        bank: &mut dyn Bank,
        bag: RawBag<'_>,
        effects: &mut Effects,
    ) {
        if now >= effects.undoable_from {
            effects.saved += 1;
            self.save(now, local, record, bank, bag);
        }
    }

    #[inline(never)]
    fn save(&mut self, now: Stamp, local: u32, record: &Record, bank: &mut dyn Bank, bag: RawBag<'_>) {
        assert!(!Fault::SpeculationPanics.is_planted(), "a planted fault");
        let states = &mut self.states;
        if states.copies.len() <= record.bank as usize {
            states.copies.resize_with(record.bank as usize + 1, Numbers::default);
        }
        let copies = &mut states.copies[record.bank as usize];
        let (state, bytes) = match bank.save_for(record.slot, bag, copies.peek()) {
            Saved::Copy(bytes) => (Kept::Copy(copies.take()), bytes),
            Saved::Increment(increment) => {
                let bytes = size_of::<Payload>() + increment.owned_bytes();
                let index = states.increment_numbers.take();
                states.increments.resize(states.increment_numbers.given as usize, None);
                states.increments[index as usize] = Some(increment);
                (Kept::Increment(index), bytes)
            }
        };
        let bytes = u32::try_from(bytes + size_of::<(Stamp, Entry)>()).unwrap_or(u32::MAX);
        states.bytes += bytes as usize;
        self.entries.insert(now, Entry { local, record: *record, state, bytes });
    }

    /// Brings back the atomics as they were before their transitions from `stamp` on, the latest first.
    pub(super) fn undo(&mut self, stamp: Stamp, population: &mut Population, schedule: &mut Schedule) {
        for entry in self.entries.take_from(stamp).rev() {
            let Entry { local, mut record, state, .. } = entry;
            let bank = &mut population.banks[record.bank as usize];
            match state {
                Kept::Copy(copy) => bank.swap_with_copy(record.slot, copy),
                Kept::Increment(index) => {
                    let increment =
                        self.states.increments[index as usize].as_ref().expect("an entry owns its increment");
                    bank.restore_increment(record.slot, increment);
                    self.increments_restored += 1;
                }
            }
            if Fault::RngSurvivesRollback.is_planted() {
                record.rng = population.records[local as usize].rng;
            }
            population.records[local as usize] = record;
            schedule.wake(local, record.next);
            self.states.release(entry);
        }
    }

    /// Forgets the transitions before `stamp`.
    pub(super) fn commit(&mut self, stamp: Stamp) {
        self.entries.take_before(stamp, |entry| self.states.release(entry));
    }

    pub(super) fn count_paths(&self, count: &mut dyn FnMut(&'static str, u64)) {
        count("increments_restored", self.increments_restored);
    }
}
