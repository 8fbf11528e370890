//! How the fast kernels' atomics follow a change of structure, at a cost that follows the change.
//!
//! Newcomers are appended. Removed atomics are only marked, so that every local index keeps its meaning, and are
//! dropped together later.

use super::{Fault, Population, Snapshot};
use crate::structure::{Changed, FamilyId};
use crate::{AtomicId, ChangeError, Event, Model, ModelError, Payload, Stamp, Time};

/// A change of structure that has been made, or asked for.
pub struct Change {
    /// When new atomics start.
    pub time: Time,
    /// The atomic that asked, unless the caller did.
    pub requester: Option<AtomicId>,
    /// What the model's [`on_change`](Model::on_change) is given.
    pub value: Payload,
}

/// What one change has done to a model and a population.
pub struct Turnover {
    /// The edits to the model.
    pub changed: Changed,
    /// The local indices of the atomics that were removed.
    pub removed: Vec<u32>,
    /// What the newcomers said as they started.
    pub remarks: Vec<Event>,
}

impl Turnover {
    /// Brings the remarks that wait for their step up to date.
    pub fn update_remarks(&mut self, remarks: &mut Vec<Event>) {
        if !remarks.is_empty() && !self.changed.removed.is_empty() {
            self.changed.removed.sort_unstable();
            remarks.retain(|remark| self.changed.removed.binary_search(&remark.source).is_err());
        }
        remarks.append(&mut self.remarks);
    }
}

impl Population {
    /// Makes a change to `model` and to its atomics, or to neither.
    pub fn change(&mut self, model: &mut Model, change: &Change, seed: u64) -> Result<Turnover, ChangeError> {
        let first_new = model.family_limit();
        let mut remarks = Vec::new();
        let start = |model: &Model| self.start_from(model, first_new, seed, change.time).map(|said| remarks = said);
        let changed = model.change(&change.value, change.time, change.requester, start)?;
        let removed = changed.removed.iter().filter_map(|&atomic| self.mark_removed(atomic)).collect();
        Ok(Turnover { changed, removed, remarks })
    }

    /// Whether it holds more atomics that are removed than not.
    pub fn is_mostly_removed(&self) -> bool {
        2 * self.removed > self.ids.len()
    }

    /// Starts the families from number `first` on: all of them, or none.
    fn start_from(&mut self, model: &Model, first: usize, seed: u64, mut now: Time) -> Result<Vec<Event>, ModelError> {
        if Fault::NewbornStartsLate.is_planted() {
            now = now.saturating_add(Time::TICK);
        }
        let (atomics, banks) = (self.ids.len(), self.banks.len());
        let mut remarks = Vec::new();
        for family in (first as u32..model.family_limit() as u32).map(FamilyId) {
            let said = self.add_family(model, family, seed, now, &|_| true);
            remarks.extend(said.inspect_err(|_| self.cut_back(atomics, banks))?);
        }
        Ok(remarks)
    }

    /// An atomic that failed to start has a slot and no record, so the slots that stay are counted from the records.
    #[cold]
    fn cut_back(&mut self, atomics: usize, banks: usize) {
        self.ids.truncate(atomics);
        self.records.truncate(atomics);
        self.banks.truncate(banks);
        for (number, bank) in (0..).zip(&mut self.banks) {
            let last = self.records.iter().rfind(|record| record.bank == number);
            while bank.slots() > last.map_or(0, |record| record.slot + 1) {
                bank.pop_into(None);
            }
        }
    }

    fn mark_removed(&mut self, atomic: AtomicId) -> Option<u32> {
        let local = self.find(atomic)?;
        self.records[local].last = Stamp::NEVER;
        self.records[local].next = Stamp::NEVER;
        self.removed += 1;
        Some(local as u32)
    }
}

impl Snapshot {
    /// Makes a change to `model` and to its simulation, or to neither. No kernel may take the snapshot up before
    /// [`drop_removed`](Self::drop_removed).
    pub fn change(&mut self, model: &mut Model, change: &Change) -> Result<(), ChangeError> {
        let mut turnover = self.population.change(model, change, self.seed)?;
        turnover.update_remarks(&mut self.remarks);
        if turnover.removed.len() < turnover.changed.removed.len() {
            let stays = |atomic| model.locate(atomic).is_some_and(|(family, _)| !model.family(family).removed);
            if self.shares.extract_if(.., |share| !stays(share.site().first)).count() > 0 {
                self.mail.retain(|envelope| stays(envelope.to));
            }
        }
        if Fault::ChangeDropsMail.is_planted() {
            self.mail.clear();
        }
        Ok(())
    }

    /// Drops the atomics that are marked as removed, and the messages on their way to them.
    pub fn drop_removed(&mut self) {
        if self.population.removed == 0 {
            return;
        }
        let population = std::mem::take(&mut self.population);
        let is_removed = |atomic| population.place_of(atomic).is_some_and(|it| population.records[it].is_removed());
        self.mail.retain(|envelope| !is_removed(envelope.to));
        self.population = Population::regroup(vec![population], 1, |_| Some(0)).remove(0);
    }
}
