//! A simulation between runs, in a form that belongs to no kernel.

use super::{Bank, Notes, RawBag, catch};
use crate::structure::FamilyId;
use crate::{
    AtomicId, Cause, Context, Counts, Half, Model, ModelError, Payload, PortId, Rng, Stamp, Time, Transition, Value,
};
use serde::{Deserialize, Serialize};

/// An input to the root model.
#[derive(Clone, Debug)]
pub struct Input {
    /// It arrives at microstep 0 of this time.
    pub time: Time,
    /// The root's port.
    pub port: PortId,
    /// The message, which must be of the port's type.
    pub value: Payload,
    /// Its place among all inputs as they were given.
    pub order: u64,
}

/// Where a message comes from. The order of origins is the order within a port of a bag.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Origin {
    /// The input with this [`order`](Input::order).
    External(u64),
    /// An atomic's output function.
    Atomic {
        /// The step in which it was sent.
        sent: Stamp,
        /// Who sent it.
        sender: AtomicId,
        /// How many messages the sender had already sent in that step.
        sequence: u32,
    },
}

/// A message on its way to one atomic.
#[derive(Clone, Debug)]
pub struct Envelope {
    /// The step whose bag it joins.
    pub arrival: Stamp,
    /// The receiver.
    pub to: AtomicId,
    /// The receiver's port.
    pub port: PortId,
    /// The index of the grid offset that it crossed, else 0.
    pub offset: u16,
    /// Its sender.
    pub origin: Origin,
    /// The message.
    pub payload: Payload,
}

/// What a kernel keeps for each atomic besides its state.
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
    /// Notes a transition at `now`, and returns its kind and the elapsed time. The reference does not use this.
    #[inline(always)]
    pub fn begin_transition(&mut self, now: Stamp, bag: RawBag<'_>) -> (Transition, Time) {
        let kind = match bag.deliveries {
            [] => Transition::Internal,
            _ if self.next == now => Transition::Confluent,
            _ => Transition::External,
        };
        let last = std::mem::replace(&mut self.last, now);
        (kind, Time::new(now.time().ticks().wrapping_sub(last.time().ticks())))
    }
}

/// Some or all atomics of a model, in order of position. Slots follow that order too.
#[derive(Default)]
pub struct Population {
    /// The atomics' positions, ascending.
    pub ids: Vec<AtomicId>,
    /// A record for each of `ids`.
    pub records: Vec<Record>,
    /// A bank for each type of the model.
    pub banks: Vec<Box<dyn Bank>>,
}

impl Population {
    /// Makes and starts, at time `now`, the members of `family` that `keep` accepts.
    /// The family must come after every atomic that is already here.
    pub fn add_family(
        &mut self,
        model: &Model,
        family: FamilyId,
        seed: u64,
        now: Time,
        keep: &dyn Fn(AtomicId) -> bool,
    ) -> Result<(), ModelError> {
        let node = model.family(family);
        self.banks.extend((self.banks.len()..model.bank_count()).map(|bank| model.empty_bank(bank)));
        let bank = &mut *self.banks[node.bank as usize];
        let stream = node.stream.branch(seed);
        let last = Stamp::at(now);
        for (member, id) in node.ids().enumerate().filter(|&(_, id)| keep(id)) {
            let (mut rng, mut notes, slot) = (stream.branch(member as u64), Notes::default(), bank.slots());
            let advance = catch(|| {
                node.maker.make_into(member, bank);
                bank.start(slot, &mut Context::new(now, &mut rng, &mut notes))
            });
            let next = match (notes.failure, advance) {
                (Some(failure), _) => Err(Cause::Failed(failure)),
                (None, Err(panic)) => Err(Cause::Panicked(panic)),
                (None, Ok(advance)) => last.after_delay(advance).ok_or(Cause::Overflow),
            };
            let next = next.map_err(|cause| model.error(last, Half::Output, id, cause))?;
            self.ids.push(id);
            self.records.push(Record { last, next, rng, bank: node.bank, slot });
        }
        Ok(())
    }

    /// The index of an atomic in `ids` and `records`.
    pub fn find(&self, atomic: AtomicId) -> Option<usize> {
        self.ids.binary_search(&atomic).ok()
    }

    /// The state of the atomic at `index`.
    pub fn state(&self, index: usize) -> &dyn Value {
        let record = &self.records[index];
        self.banks[record.bank as usize].state(record.slot)
    }

    /// The state of the atomic at `index`, to be restored from a checkpoint.
    pub fn state_mut(&mut self, index: usize) -> &mut dyn Value {
        let record = &self.records[index];
        self.banks[record.bank as usize].state_mut(record.slot)
    }

    /// Deals the atomics of `sources` into `count` populations. Those with no `owner` are dropped.
    pub fn regroup(
        mut sources: Vec<Population>,
        count: usize,
        owner: impl Fn(AtomicId) -> Option<usize>,
    ) -> Vec<Population> {
        let banks = sources.iter().map(|source| source.banks.as_slice()).max_by_key(|banks| banks.len());
        let empty = || Population {
            banks: banks.unwrap_or_default().iter().map(|bank| bank.empty()).collect(),
            ..Population::default()
        };
        let mut groups: Vec<Population> = std::iter::repeat_with(empty).take(count).collect();
        let mut order: Vec<(AtomicId, u32)> = (sources.iter().zip(0..))
            .flat_map(|(source, index)| source.ids.iter().map(move |&id| (id, index)))
            .collect();
        order.sort();
        // Last first, since an atomic leaves the end of its bank without moving the others.
        for (id, source) in order.into_iter().rev() {
            let source = &mut sources[source as usize];
            let Some(record) = source.records.pop() else { continue };
            let bank = owner(id).map(|owner| {
                let group = &mut groups[owner];
                group.ids.push(id);
                group.records.push(record);
                &mut *group.banks[record.bank as usize]
            });
            source.banks[record.bank as usize].pop_into(bank);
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

/// A simulation at rest. Any kernel can take it up, run it and hand it back.
#[derive(Default)]
pub struct Snapshot {
    /// The atomics.
    pub population: Population,
    /// Messages that wait out a link's delay, in no order.
    pub mail: Vec<Envelope>,
    /// The transitions so far.
    pub counts: Counts,
}

impl Snapshot {
    /// The whole model at time 0.
    pub fn start(model: &Model, seed: u64) -> Result<Snapshot, ModelError> {
        Snapshot::start_part(model, seed, &|_| true)
    }

    /// The atomics that `keep` accepts, at time 0. The others are never made.
    pub fn start_part(model: &Model, seed: u64, keep: &dyn Fn(AtomicId) -> bool) -> Result<Snapshot, ModelError> {
        let mut rest = Snapshot::default();
        for (family, _) in model.families() {
            rest.population.add_family(model, family, seed, Time::ZERO, keep)?;
        }
        Ok(rest)
    }
}
