//! The atomics of ordinary families, as the general executor and a snapshot hold them.

use super::{Bank, Fault};
use crate::kernel::{AtomicStates, Behaviour, BoxedAtomic, Notes, RawBag, catch_panic};
use crate::structure::FamilyId;
use crate::{AtomicId, Cause, Context, Event, Half, Model, ModelError, Rng, Stamp, Time, Transition, Value};

/// What the engine keeps for each ordinary atomic besides its state.
#[derive(Clone, Copy, Debug)]
pub struct Record {
    /// Its last transition, or its start.
    pub last: Stamp,
    /// When it is next imminent.
    pub next: Stamp,
    /// Its random numbers.
    pub rng: Rng,
    /// The bank of its type.
    pub bank: u32,
    /// Its slot in that bank.
    pub slot: u32,
}

impl Record {
    /// Whether a change of structure has removed the atomic, which then only waits to be dropped.
    #[inline]
    pub fn is_removed(&self) -> bool {
        self.last == Stamp::NEVER
    }

    /// Notes a transition at `now`, and returns its kind and the elapsed time.
    #[inline(always)]
    pub fn begin_transition(&mut self, now: Stamp, bag: RawBag<'_>) -> (Transition, Time) {
        let kind = match bag.deliveries {
            [] => Transition::Internal,
            _ if self.next == now => Transition::Confluent,
            _ => Transition::External,
        };
        debug_assert!(self.last <= now, "an atomic's transitions are in order");
        let elapsed = Time::new(now.time().ticks().wrapping_sub(self.last.time().ticks()));
        self.last = now;
        (kind, elapsed)
    }
}

/// Atomics in order of position. An atomic's *local index* is its place here, and slots follow that order too.
#[derive(Default)]
pub struct Population {
    /// The atomics' positions, ascending.
    pub ids: Vec<AtomicId>,
    /// A record for each of `ids`.
    pub records: Vec<Record>,
    /// A bank for each type of the model.
    pub banks: Vec<Box<dyn Bank>>,
    /// How many of the records are [removed](Record::is_removed).
    pub removed: usize,
}

impl Population {
    /// Makes and starts, at time `now`, the members of `family` that `keep` accepts. They must come after every
    /// atomic that is already here. Returns the warnings and requests that they made as they started.
    pub fn add_family(
        &mut self,
        model: &Model,
        family: FamilyId,
        seed: u64,
        now: Time,
        keep: &dyn Fn(AtomicId) -> bool,
    ) -> Result<Vec<Event>, ModelError> {
        self.add_banks(model);
        let node = model.family(family);
        let streams = node.streams(seed);
        let bank = &mut *self.banks[node.bank as usize];
        let last = Stamp::at(now);
        let mut remarks = Vec::new();
        for (member, id) in node.members().filter(|&(_, id)| keep(id)) {
            let slot = bank.slots();
            let mut rng = streams.of(member);
            let mut notes = Notes::default();
            let advance = catch_panic(|| {
                node.maker.make_into(member as usize, bank);
                bank.start(slot, &mut Context::new(now, &mut rng, &mut notes))
            });
            let error = |cause| model.error(last, Half::Output, id, cause);
            if let Some(failure) = notes.failure {
                return Err(error(Cause::Failed(failure)));
            }
            let advance = advance.map_err(|panic| error(Cause::Panicked(panic.message)).at(panic.site))?;
            let mut next = last.after_delay(advance).ok_or_else(|| error(Cause::Overflow))?;
            if Fault::StartSkipsAMicrostep.is_planted() && next == last {
                next = last.next_microstep();
            }
            self.ids.push(id);
            self.records.push(Record { last, next, rng, bank: node.bank, slot });
            if !notes.is_empty() {
                let said = notes.take_remarks(bank.changes_structure());
                remarks.extend(said.map(|(kind, value)| Event::new(last, id, kind, value)));
            }
        }
        Ok(remarks)
    }

    /// Adds an atomic of `model` that comes after all that are here.
    pub fn push(&mut self, model: &Model, id: AtomicId, atomic: BoxedAtomic) {
        assert!(self.ids.last().is_none_or(|&last| last < id), "atomics are added in order of position");
        self.add_banks(model);
        let (family, _) = model.locate(id).expect("the atomic is one of the model's");
        let bank = model.family(family).bank;
        let slot = self.banks[bank as usize].slots();
        let BoxedAtomic { behaviour, last, next, rng } = atomic;
        self.banks[bank as usize].push(behaviour);
        self.ids.push(id);
        self.records.push(Record { last, next, rng, bank, slot });
    }

    fn add_banks(&mut self, model: &Model) {
        let missing = self.banks.len()..model.bank_count();
        self.banks.extend(missing.map(|bank| model.empty_bank(bank)));
    }

    /// The local index of an atomic.
    pub fn find(&self, atomic: AtomicId) -> Option<usize> {
        self.place_of(atomic).filter(|&local| !self.records[local].is_removed())
    }

    /// Like [`find`](Self::find), even if the atomic is marked as removed.
    pub(super) fn place_of(&self, atomic: AtomicId) -> Option<usize> {
        // Most populations have no gaps.
        let guess = atomic.index().wrapping_sub(self.ids.first()?.index());
        if self.ids.get(guess) == Some(&atomic) {
            return Some(guess);
        }
        self.ids.binary_search(&atomic).ok()
    }

    /// The atomic with a local index.
    pub fn behaviour(&self, local: usize) -> &dyn Behaviour {
        let record = &self.records[local];
        self.banks[record.bank as usize].state(record.slot)
    }

    /// The state of the atomic with a local index.
    pub fn state(&self, local: usize) -> &dyn Value {
        self.behaviour(local)
    }

    /// The state of the atomic with a local index, to be restored from a checkpoint.
    pub fn state_mut(&mut self, local: usize) -> &mut dyn Value {
        let record = &self.records[local];
        self.banks[record.bank as usize].state_mut(record.slot)
    }

    /// Deals the atomics of `sources` into `count` populations. Those that are removed or have no `owner` are dropped.
    pub fn regroup(
        mut sources: Vec<Population>,
        count: usize,
        owner: impl Fn(AtomicId) -> Option<usize>,
    ) -> Vec<Population> {
        let most_banks = sources.iter().map(|source| source.banks.as_slice()).max_by_key(|banks| banks.len());
        let empty = || Population {
            banks: most_banks.unwrap_or_default().iter().map(|bank| bank.empty()).collect(),
            ..Population::default()
        };
        let mut groups: Vec<Population> = std::iter::repeat_with(empty).take(count).collect();

        let mut order: Vec<(AtomicId, u32)> = Vec::new();
        for (number, source) in (0..).zip(&sources) {
            order.extend(source.ids.iter().map(|&id| (id, number)));
        }
        order.sort();
        // The last goes first, since an atomic leaves the end of its bank without moving the others.
        for (id, source) in order.into_iter().rev() {
            let source = &mut sources[source as usize];
            let record = source.records.pop().expect("each atomic has a record");
            let new_bank = owner(id).filter(|_| !record.is_removed()).map(|owner| {
                let group = &mut groups[owner];
                group.ids.push(id);
                group.records.push(record);
                &mut *group.banks[record.bank as usize]
            });
            source.banks[record.bank as usize].pop_into(new_bank);
        }
        groups.iter_mut().for_each(Population::reverse);
        groups
    }

    fn reverse(&mut self) {
        self.ids.reverse();
        self.records.reverse();
        self.banks.iter_mut().for_each(|bank| bank.reverse());
        let mut filled = vec![0; self.banks.len()];
        for record in &mut self.records {
            record.slot = filled[record.bank as usize];
            filled[record.bank as usize] += 1;
        }
    }
}

impl AtomicStates for Population {
    fn positions(&self) -> Box<dyn Iterator<Item = AtomicId> + '_> {
        Box::new(self.ids.iter().zip(&self.records).filter(|(_, record)| !record.is_removed()).map(|(&id, _)| id))
    }

    fn state(&self, atomic: AtomicId) -> Option<&dyn Behaviour> {
        Some(self.behaviour(self.find(atomic)?))
    }

    fn export(&self, atomic: AtomicId) -> Option<BoxedAtomic> {
        let local = self.find(atomic)?;
        let Record { last, next, rng, .. } = self.records[local];
        Some(BoxedAtomic { behaviour: self.behaviour(local).boxed_clone(), last, next, rng })
    }

    fn last_step(&self) -> Stamp {
        self.records.iter().filter(|record| !record.is_removed()).map(|record| record.last).max().unwrap_or(Stamp::ZERO)
    }

    fn last_step_of(&self, atomic: AtomicId) -> Option<Stamp> {
        Some(self.records[self.find(atomic)?].last)
    }
}
