//! The executors of one engine: the general one, and a share for each family that brings its own.

use super::Placement;
use crate::PartitionStatistics;
use crate::general::General;
use crate::sync::ForkJoin;
use imminent_formalism::executor::{Executor, Population, Promise, Share};
use imminent_formalism::kernel::{AtomicStates, Envelope, Snapshot};
use imminent_formalism::structure::FamilyId;
use imminent_formalism::{AtomicId, RunError, Stamp};
use std::ops::Range;
use std::sync::Arc;

/// The number of an executor in its engine.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct ExecutorId(usize);

impl ExecutorId {
    pub(super) const GENERAL: ExecutorId = ExecutorId(0);
}

/// A share, with what the engine knows of its family.
struct Hosted {
    share: Box<dyn Share>,
    family: FamilyId,
    positions: Range<u32>,
}

/// What the engine keeps for each executor.
#[derive(Default)]
struct Seat {
    next_step: Stamp,
    /// Its mail for the open step.
    inbox: Vec<Envelope>,
}

pub(super) struct Executors {
    general: General,
    /// In order of position.
    shares: Vec<Hosted>,
    /// The general executor's, and then the shares'.
    seats: Vec<Seat>,
    seed: u64,
}

impl Executors {
    pub(super) fn new(
        placement: &Placement,
        population: Population,
        shares: Vec<Box<dyn Share>>,
        seed: u64,
    ) -> Result<Executors, RunError> {
        let Placement { plan, partition, peers, pool, thresholds } = placement;
        let topology = peers.as_ref().map(|peers| (*partition, &*peers.topology));
        let general = General::new(plan.clone(), population, topology, *pool, thresholds)?;
        let host = |mut share: Box<dyn Share>| {
            let family = share.site().family_in(plan.model());
            share.attach(placement.surroundings(family));
            Hosted { share, family, positions: plan.positions(family) }
        };
        let mut shares: Vec<Hosted> = shares.into_iter().map(host).collect();
        shares.sort_by_key(|hosted| hosted.positions.start);
        assert!(shares.is_sorted_by(|a, b| a.family != b.family), "an engine has one share of a family");

        let seats = std::iter::repeat_with(Seat::default).take(1 + shares.len()).collect();
        let mut executors = Executors { general, shares, seats, seed };
        executors.ids().for_each(|id| executors.refresh(id));
        Ok(executors)
    }

    #[inline]
    pub(super) fn ids(&self) -> impl Iterator<Item = ExecutorId> + use<> {
        (0..self.seats.len()).map(ExecutorId)
    }

    #[inline]
    pub(super) fn get(&self, id: ExecutorId) -> &dyn Executor {
        match id.0.checked_sub(1) {
            None => &self.general,
            Some(share) => &*self.shares[share].share,
        }
    }

    #[inline]
    pub(super) fn get_mut(&mut self, id: ExecutorId) -> &mut dyn Executor {
        self.with_inbox(id).0
    }

    /// An executor, and its mail for the open step.
    #[inline]
    pub(super) fn with_inbox(&mut self, id: ExecutorId) -> (&mut dyn Executor, &mut Vec<Envelope>) {
        let inbox = &mut self.seats[id.0].inbox;
        match id.0.checked_sub(1) {
            None => (&mut self.general, inbox),
            Some(share) => (&mut *self.shares[share].share, inbox),
        }
    }

    /// The executor that holds one of the engine's atomics.
    #[inline]
    pub(super) fn holder_of(&self, atomic: AtomicId) -> ExecutorId {
        let share = self.shares.partition_point(|hosted| hosted.positions.end <= atomic.get());
        match self.shares.get(share) {
            Some(hosted) if hosted.positions.start <= atomic.get() => ExecutorId(1 + share),
            _ => ExecutorId::GENERAL,
        }
    }

    /// The family of a share.
    pub(super) fn family_of(&self, id: ExecutorId) -> Option<FamilyId> {
        Some(self.shares[id.0.checked_sub(1)?].family)
    }

    /// Puts a message of the open step in its executor's inbox. A share gets a broadcast member by member.
    #[inline]
    pub(super) fn deliver(&mut self, envelope: Envelope) {
        let id = self.holder_of(envelope.to);
        let inbox = &mut self.seats[id.0].inbox;
        match id.0.checked_sub(1) {
            Some(share) if envelope.offset == Envelope::BROADCAST => {
                let share = &self.shares[share].share;
                inbox.extend(share.members().iter().map(|member| copy_for(&envelope, share.site().position(member))));
            }
            _ => inbox.push(envelope),
        }
    }

    /// Asks an executor for its next step, after anything that may have changed it.
    #[inline]
    pub(super) fn refresh(&mut self, id: ExecutorId) {
        self.seats[id.0].next_step = self.get_mut(id).next_step();
    }

    /// Notes that an executor which ran alone has left the step at `now` open.
    #[inline]
    pub(super) fn note_due(&mut self, id: ExecutorId, now: Stamp) {
        self.seats[id.0].next_step = now;
    }

    #[inline]
    pub(super) fn is_due(&self, id: ExecutorId, now: Stamp) -> bool {
        self.seats[id.0].next_step == now
    }

    #[inline]
    pub(super) fn next_step(&self) -> Stamp {
        self.seats.iter().map(|seat| seat.next_step).fold(Stamp::NEVER, Stamp::min)
    }

    /// The executor whose step comes first, and the next step of any other.
    #[inline]
    pub(super) fn earliest(&self) -> (ExecutorId, Stamp) {
        let mut first = 0;
        let mut others = Stamp::NEVER;
        for (index, seat) in self.seats.iter().enumerate().skip(1) {
            others = others.min(seat.next_step.max(self.seats[first].next_step));
            if seat.next_step < self.seats[first].next_step {
                first = index;
            }
        }
        (ExecutorId(first), others)
    }

    /// The promises of all executors that can cause a message to another partition, as one.
    pub(super) fn promise(&mut self, reaches_cut: impl Fn(FamilyId) -> bool) -> Promise {
        let mut all = self.general.promise();
        for hosted in self.shares.iter_mut().filter(|hosted| reaches_cut(hosted.family)) {
            let Promise { output, input, lookahead } = hosted.share.promise();
            all.output = all.output.min(output);
            all.input = all.input.min(input);
            all.lookahead = all.lookahead.min(lookahead);
        }
        all
    }

    pub(super) fn undo(&mut self, stamp: Stamp) {
        for id in self.ids() {
            let (executor, inbox) = self.with_inbox(id);
            inbox.clear();
            executor.undo(stamp);
            self.refresh(id);
        }
    }

    pub(super) fn commit(&mut self, stamp: Stamp) {
        self.ids().for_each(|id| self.get_mut(id).commit(stamp));
    }

    #[inline]
    pub(super) fn history_bytes(&self) -> usize {
        self.ids().map(|id| self.get(id).history_bytes()).sum()
    }

    pub(super) fn populations(&self) -> impl Iterator<Item = &dyn AtomicStates> {
        self.ids().map(|id| self.get(id) as &dyn AtomicStates)
    }

    pub(super) fn atomic_count(&self) -> usize {
        let population = self.general.population();
        population.ids.len() - population.removed
            + self.shares.iter().map(|hosted| hosted.share.members().len()).sum::<usize>()
    }

    pub(super) fn general(&self) -> &General {
        &self.general
    }

    /// The general executor, and the seed with which it starts atomics.
    pub(super) fn general_mut(&mut self) -> (&mut General, u64) {
        (&mut self.general, self.seed)
    }

    pub(super) fn has_shares(&self) -> bool {
        !self.shares.is_empty()
    }

    pub(super) fn fork_join(&self) -> Option<Arc<ForkJoin>> {
        self.general.fork_join()
    }

    pub(super) fn add_statistics(&self, statistics: &mut PartitionStatistics) {
        statistics.counters.split_steps += self.general.split_steps();
        for id in self.ids() {
            self.get(id).count_paths(&mut |name, count| {
                if count > 0 {
                    *statistics.paths.entry(name.to_owned()).or_default() += count;
                }
            });
        }
    }

    /// Moves every atomic into a new general executor. Returns the delayed messages that the old one held.
    pub(super) fn make_objects(&mut self, placement: &Placement) -> Result<Vec<Envelope>, RunError> {
        let empty = Executors::new(placement, Population::default(), Vec::new(), self.seed)?;
        let mut snapshot = std::mem::replace(self, empty).into_snapshot(placement, std::iter::empty());
        snapshot.make_objects(placement.plan.model());
        *self = Executors::new(placement, snapshot.population, Vec::new(), snapshot.seed)?;
        Ok(snapshot.mail)
    }

    /// The atomics, with their own delayed messages and the engine's `mail`.
    pub(super) fn into_snapshot(self, placement: &Placement, mail: impl Iterator<Item = Envelope>) -> Snapshot {
        let (population, own_mail) = self.general.into_parts();
        let mut all_mail: Vec<Envelope> = own_mail.collect();
        for envelope in mail {
            if envelope.offset != Envelope::BROADCAST {
                all_mail.push(envelope);
                continue;
            }
            let model = placement.plan.model();
            let (family, _) = model.locate(envelope.to).expect("a broadcast is for a family of the model");
            let receivers = model.family(family).ids().filter(|&id| placement.owner(id) == placement.partition);
            all_mail.extend(receivers.map(|to| copy_for(&envelope, to)));
        }
        let shares = self.shares.into_iter().map(|hosted| hosted.share).collect();
        Snapshot { population, shares, mail: all_mail, seed: self.seed, ..Snapshot::default() }
    }
}

/// One member's copy of a broadcast.
fn copy_for(broadcast: &Envelope, to: AtomicId) -> Envelope {
    Envelope { to, offset: 0, ..broadcast.clone() }
}
