//! The partition engine: it owns some atomics, says what its next half step is, runs it, and accepts mail.
//!
//! Every kernel but the reference is made of engines. A protocol only decides when each may move.

mod advance;
mod bags;
mod calendar;
mod log;
mod outboxes;
mod outlook;
mod output;
mod pool;
mod routing;
mod schedule;
mod step;
mod timeline;
mod transition;
mod undo;

pub use calendar::Calendar;
pub use outboxes::envelope_bytes;
pub use outlook::Outlook;
pub use pool::PoolSettings;
pub use schedule::MailId;
pub use timeline::Timeline;
pub use undo::Journal;

use crate::plan::Class;
use crate::sync::ForkJoin;
use crate::{Allocation, Counters, Fault, PartitionId, PartitionStatistics, Plan, Topology};
use imminent_formalism::kernel::{
    DEFAULT_MICROSTEP_LIMIT, Envelope, Input, Notes, Origin, Population, Snapshot, Stretch,
};
use imminent_formalism::structure::FamilyId;
use imminent_formalism::{AtomicId, Counts, Event, Half, Interest, ModelError, RunError, Stamp};
use log::{Events, Ledger};
use outboxes::Outboxes;
use outlook::Cut;
use pool::Pool;
use schedule::Schedule;
use serde::{Deserialize, Serialize};
use std::sync::Arc;
use step::Step;

/// A step's atomics run in chunks of this many, so that all that is done for one finds it in the cache.
const CHUNK: usize = 128;

/// A list with a cache line or two to spare, so that no other partition's short list shares a line with it.
fn apart<T: Clone>(value: T, length: usize) -> Vec<T> {
    let mut list = Vec::with_capacity(length + 128 / size_of::<T>());
    list.resize(length, value);
    list
}

/// Half a step. Phases are ordered as a run passes through them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Phase {
    /// The step.
    pub stamp: Stamp,
    /// The half.
    pub half: Half,
}

impl Phase {
    /// Later than every half step.
    pub const NEVER: Phase = Phase::output(Stamp::NEVER);

    /// The first half of a step.
    #[inline]
    pub const fn output(stamp: Stamp) -> Phase {
        Phase { stamp, half: Half::Output }
    }

    /// The second half of a step.
    #[inline]
    pub const fn transition(stamp: Stamp) -> Phase {
        Phase { stamp, half: Half::Transition }
    }

    /// The earliest step whose output half is not before this phase.
    #[inline]
    pub fn next_output(self) -> Stamp {
        if self.half == Half::Output { self.stamp } else { self.stamp.next_microstep() }
    }
}

/// Finds atomics by position.
struct Directory {
    partition: PartitionId,
    /// The engine's atomics are `first..first + span`, if they have no gaps, and need no table.
    first: u32,
    span: u32,
    allocation: Option<Arc<Allocation>>,
}

impl Directory {
    /// The atomic's index in this engine, or else its owner.
    #[inline]
    fn find(&self, atomic: AtomicId) -> Result<u32, PartitionId> {
        let local = atomic.get().wrapping_sub(self.first);
        if local < self.span {
            return Ok(local);
        }
        match self.allocation.as_ref().map(|allocation| allocation.place(atomic)) {
            Some(place) if place.partition != self.partition => Err(place.partition),
            place => Ok(place.map_or(local, |place| place.local)),
        }
    }
}

/// Some atomics of a model, with all that is scheduled for them.
#[repr(align(128))] // Engines lie side by side, and each has its own thread.
pub struct Engine {
    plan: Arc<Plan>,
    /// A second handle, lent out while a half step runs.
    spare_plan: Option<Arc<Plan>>,
    directory: Directory,
    atomics: Population,
    families: Vec<FamilyId>,
    classes: Vec<Class>,
    schedule: Schedule,
    step: Step,
    pool: Option<Pool>,
    cut: Option<Cut>,
    pub(crate) outboxes: Outboxes,

    next: Phase,
    /// The latest half step that has begun, and still stands.
    latest: Option<Phase>,
    /// Steps before this are replays after a rollback, whose events and counts still stand.
    replay_until: Stamp,
    /// The protocol has declared all before this final.
    pub(crate) settled: Stamp,
    failure: Option<ModelError>,
    pub(crate) breach: Option<String>,

    interest: Interest,
    microstep_limit: u32,
    notes: Notes,
    events: Events,
    ledger: Ledger,
    /// The bytes of counts and mail ever produced, and of the events that have been taken.
    produced: usize,
    pub(crate) statistics: PartitionStatistics,
}

impl Engine {
    /// An engine for the whole model.
    pub(crate) fn whole(plan: Arc<Plan>, rest: Snapshot, pool: Option<PoolSettings>) -> Result<Engine, RunError> {
        let has_gaps = rest.population.ids.len() != plan.model().position_limit();
        let allocation = has_gaps.then(|| Allocation::from_fn(plan.model(), 1, |_| 0)).transpose()?.map(Arc::new);
        Engine::new(plan, PartitionId::FIRST, allocation, None, rest, pool)
    }

    /// An engine for the atomics and mail in `rest`, which `allocation` gives to `partition`.
    pub(crate) fn new(
        plan: Arc<Plan>,
        partition: PartitionId,
        allocation: Option<Arc<Allocation>>,
        topology: Option<&Topology>,
        rest: Snapshot,
        pool: Option<PoolSettings>,
    ) -> Result<Engine, RunError> {
        let Snapshot { population: atomics, mail, counts } = rest;
        let (ids, partitions) = (&atomics.ids, allocation.as_ref().map_or(1, |allocation| allocation.partitions()));
        let first = ids.first().map_or(0, |id| id.get());
        let has_no_gaps = ids.last().is_some_and(|last| (last.get() - first) as usize + 1 == ids.len());
        let families = families_of(&plan, ids);
        let mut engine = Engine {
            directory: Directory { partition, first, span: if has_no_gaps { ids.len() as u32 } else { 0 }, allocation },
            schedule: Schedule::new(&atomics.records),
            step: Step::new(ids.len()),
            classes: ids.iter().map(|&id| plan.class_of(id)).collect(),
            pool: pool.filter(|pool| pool.threads > 1).map(Pool::new).transpose()?,
            cut: topology.map(|topology| Cut::new(topology, partition, ids, &families)),
            outboxes: Outboxes::new(partitions),
            next: Phase::NEVER,
            latest: None,
            replay_until: Stamp::ZERO,
            settled: Stamp::ZERO,
            failure: None,
            breach: None,
            interest: Interest::NONE,
            microstep_limit: DEFAULT_MICROSTEP_LIMIT,
            notes: Notes::default(),
            events: Events::default(),
            ledger: Ledger::new(counts, topology.is_some()),
            produced: 0,
            statistics: PartitionStatistics {
                atomics: ids.len(),
                sent_to: apart(0, partitions),
                declared_lookahead: topology.and_then(|all| all.outbound(partition).iter().map(|link| link.1).min()),
                ..PartitionStatistics::default()
            },
            spare_plan: Some(plan.clone()),
            plan,
            atomics,
            families,
        };
        mail.into_iter().for_each(|envelope| _ = engine.schedule.post(envelope));
        engine.find_next();
        Ok(engine)
    }

    /// The next half step. After a failure it is the step after the failed one, which will never run.
    #[inline]
    pub fn next(&self) -> Phase {
        self.next
    }

    /// Whether there is a half step to run: something is scheduled, and no atomic has failed.
    #[inline]
    pub fn can_advance(&self) -> bool {
        self.failure.is_none() && self.next.stamp != Stamp::NEVER
    }

    /// Schedules a message from another partition. One for a transition that has run fails the kernel.
    pub fn accept(&mut self, envelope: Envelope) -> MailId {
        if envelope.arrival < self.settled || self.has_passed(envelope.arrival) {
            let (partition, arrival) = (self.directory.partition, envelope.arrival);
            self.breach.get_or_insert_with(|| format!("{partition} got a message for {arrival}, which is in its past"));
        }
        self.post(envelope)
    }

    fn post(&mut self, envelope: Envelope) -> MailId {
        if self.next == Phase::transition(envelope.arrival) {
            let id = self.schedule.store(envelope);
            self.step.arrived.push(id);
            return id;
        }
        if self.failure.is_none() && self.next.half == Half::Output {
            self.next.stamp = self.next.stamp.min(envelope.arrival);
        }
        self.schedule.post(envelope)
    }

    /// Whether it is too late for a message that arrives at `arrival`.
    #[inline]
    pub fn has_passed(&self, arrival: Stamp) -> bool {
        self.latest >= Some(Phase::transition(arrival))
    }

    /// The error that stopped this engine.
    pub fn failure(&self) -> Option<&ModelError> {
        self.failure.as_ref()
    }

    /// The counters, to which a protocol adds its own.
    #[doc(hidden)]
    #[inline]
    pub fn counters(&mut self) -> &mut Counters {
        &mut self.statistics.counters
    }

    #[inline]
    fn find_next(&mut self) {
        self.next = Phase::output(self.schedule.next(&self.atomics.records));
    }
}

/// What the kernels around an engine need of it.
impl Engine {
    pub(crate) fn prepare(&mut self, run: Stretch) {
        (self.interest, self.microstep_limit, self.settled) = (run.interest, run.microstep_limit, run.from);
    }

    pub(crate) fn inject(&mut self, input: &Input) {
        let (plan, arrival, origin) = (self.plan.clone(), Stamp::at(input.time), Origin::External(input.order));
        for route in plan.input_routes(input.port) {
            plan.for_each_receiver(route, 0, None, |to, offset| {
                if self.directory.find(to).is_ok() && input.time.is_finite() {
                    self.post(Envelope { arrival, to, port: route.port, offset, origin, payload: input.value.clone() });
                }
            });
        }
    }

    pub(crate) fn fork_join(&self) -> Option<Arc<ForkJoin>> {
        self.pool.as_ref().map(Pool::fork_join)
    }

    #[inline]
    pub(crate) fn event_count(&self) -> usize {
        self.events.list.len()
    }

    /// Takes out the events before `stamp`.
    pub(crate) fn drain_events(&mut self, stamp: Stamp) -> impl Iterator<Item = Event> {
        let count = self.events.count_before(stamp);
        self.produced += count * size_of::<Event>();
        self.events.list.drain(..count)
    }

    /// The bytes of events, counts and mail ever produced. A rollback may lower it.
    #[inline]
    pub(crate) fn produced_bytes(&self) -> usize {
        self.produced + self.event_count() * size_of::<Event>()
    }

    pub(crate) fn counts(&self) -> Counts {
        self.ledger.total
    }

    pub(crate) fn commit_counts_before(&mut self, stamp: Stamp) {
        self.ledger.commit_before(stamp);
    }

    pub(crate) fn revoke_counts_from(&mut self, stamp: Stamp) {
        self.ledger.revoke_from(stamp);
    }

    pub(crate) fn population(&self) -> &Population {
        &self.atomics
    }

    pub(crate) fn into_snapshot(self) -> Snapshot {
        let delayed = self.schedule.into_mail().filter_map(|mut envelope| {
            let Origin::Atomic { sent, .. } = &mut envelope.origin else { return None };
            if Fault::SortKeyMutatesAtRest.is_planted() {
                *sent = envelope.arrival;
            }
            Some(envelope)
        });
        Snapshot { mail: delayed.collect(), population: self.atomics, counts: self.ledger.total }
    }
}

fn families_of(plan: &Plan, ids: &[AtomicId]) -> Vec<FamilyId> {
    let mut families = Vec::with_capacity(ids.len());
    for (family, node) in plan.model().families() {
        let members = ids[families.len()..].iter().take_while(|id| id.get() < node.first.get() + node.count).count();
        families.extend(std::iter::repeat_n(family, members));
    }
    families
}
