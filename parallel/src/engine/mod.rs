//! The partition engine: it runs some atomics half a step at a time, and exchanges mail with other engines.
//!
//! Every kernel but the reference is made of engines. A protocol only decides when each may move. An engine reaches
//! its atomics only through [executors](imminent_formalism::executor), and knows nothing of their layout.
//!
//! | Part | Owns |
//! | --- | --- |
//! | `Executors` | The atomics, and who holds which |
//! | `Mailroom` | Mail that waits here for its step |
//! | `Outboxes` | Mail that waits to leave for other partitions |
//! | `Log` | Events and counts, until they are taken out |
//! | `Progress` | How far the engine has come, and whether it has failed |
//! | `Allowance` | How much history and mail the process has been seen to afford |
//! | `Placement` | The routes, and who owns each atomic |

mod advance;
mod allowance;
mod change;
mod dispatch;
mod earliest_output;
mod executors;
mod log;
mod mailroom;
mod outboxes;
mod placement;
mod progress;
mod undo;

pub use crate::queue::{Calendar, MailId, envelope_bytes};
pub use advance::Limits;
pub(crate) use allowance::Allowance;
pub use earliest_output::{EarliestOutput, Outlook};
pub use imminent_formalism::executor::{Phase, Timeline};
pub(crate) use log::sort_events;
pub(crate) use placement::{Peers, Placement};

use crate::queue::padded;
use crate::sync::ForkJoin;
use crate::{Counters, Fault, PartitionId, PartitionStatistics};
use executors::Executors;
use imminent_formalism::kernel::{AtomicStates, Envelope, Input, Origin, Snapshot, Stretch};
use imminent_formalism::{Counts, Event, Interest, ModelError, RunError, Stamp};
use log::Log;
use mailroom::Mailroom;
use outboxes::Outboxes;
use placement::Holders;
use progress::Progress;
use std::sync::Arc;

/// Some atomics of a model, with all that is scheduled for them.
#[repr(align(128))] // Engines lie side by side, and each has its own thread.
pub struct Engine {
    placement: Placement,
    holders: Holders,
    executors: Executors,
    mailroom: Mailroom,
    outboxes: Outboxes,
    log: Log,
    progress: Progress,
    statistics: PartitionStatistics,
    pub(crate) allowance: Allowance,
}

/// What a protocol may ask of its engine.
impl Engine {
    /// The next half step. After a failure it is the step after the failed one, which will never run.
    #[inline]
    pub fn next(&self) -> Phase {
        self.progress.next
    }

    /// The latest step that has begun.
    #[inline]
    pub fn latest(&self) -> Option<Stamp> {
        self.progress.latest.map(|phase| phase.stamp)
    }

    /// Whether there is a half step to run: something is scheduled, and nothing has failed.
    #[inline]
    pub fn can_advance(&self) -> bool {
        !self.progress.has_failed() && self.next().stamp != Stamp::NEVER
    }

    /// Whether it is too late for a message that arrives at `arrival`.
    #[inline]
    pub fn has_passed(&self, arrival: Stamp) -> bool {
        self.progress.has_passed(arrival)
    }

    /// Schedules a message from another partition. One for a transition that has run fails the kernel.
    pub fn accept(&mut self, envelope: Envelope) -> MailId {
        let (partition, arrival) = (self.placement.partition, envelope.arrival);
        if arrival < self.progress.settled || self.has_passed(arrival) {
            self.fail_kernel(format!("{partition} got a message for {arrival}, which is in its past"));
        }
        if self.placement.owner(envelope.to) != partition {
            let path = self.placement.plan.model().path(envelope.to);
            self.fail_kernel(format!("{partition} got a message for {path}, which is not its own"));
        }
        self.post(envelope)
    }

    /// The error of the model that stopped this engine.
    pub fn failure(&self) -> Option<&ModelError> {
        self.progress.model_error.as_ref()
    }

    /// The counters, to which a protocol adds its own.
    #[doc(hidden)]
    #[inline]
    pub fn counters(&mut self) -> &mut Counters {
        &mut self.statistics.counters
    }

    /// Puts a message for one of this engine's atomics in the mailroom.
    #[inline]
    fn post(&mut self, envelope: Envelope) -> MailId {
        self.progress.note_mail(envelope.arrival);
        self.mailroom.post(envelope)
    }

    /// Looks up the next step, once the last one is over.
    #[inline]
    fn find_next(&mut self) {
        let next = self.executors.next_step().min(self.next_besides_executors());
        self.progress.next = Phase::output(next);
    }

    /// The next step that the executors do not know of.
    #[inline]
    fn next_besides_executors(&self) -> Stamp {
        let remarks = self.log.remarks_due().filter(|&stamp| !self.has_passed(stamp));
        self.mailroom.next().min(remarks.unwrap_or(Stamp::NEVER))
    }
}

/// What the kernels around an engine need of it.
impl Engine {
    /// An engine for the atomics and mail in `snapshot`, which must be exactly those of its partition.
    pub(crate) fn new(placement: Placement, snapshot: Snapshot) -> Result<Engine, RunError> {
        let Snapshot { population, shares, mail, remarks, counts, seed } = snapshot;
        let executors = Executors::new(&placement, population, shares, seed)?;
        let statistics = PartitionStatistics {
            atomics: executors.atomic_count(),
            sent_to: padded(0, placement.partitions()),
            declared_lookahead: placement.least_outbound_delay(),
            ..PartitionStatistics::default()
        };
        let mut engine = Engine {
            holders: Holders::default(),
            mailroom: Mailroom::default(),
            outboxes: Outboxes::new(placement.partitions()),
            log: Log::new(counts, remarks, placement.peers.is_some()),
            progress: Progress::default(),
            allowance: Allowance::UNLIMITED,
            placement,
            executors,
            statistics,
        };
        for envelope in mail {
            engine.mailroom.post(envelope);
        }
        engine.find_next();
        Ok(engine)
    }

    /// Gets ready for a stretch.
    pub(crate) fn prepare(&mut self, stretch: Stretch) {
        self.progress.settled = stretch.from;
        self.progress.microstep_limit = stretch.microstep_limit;
        self.log.prepare(stretch);
        // Shares do not keep bags, nor a schedule for each atomic. Every partition sees the same interest.
        if stretch.interest.overlaps(Interest::RECEIVED | Interest::SCHEDULE) && self.executors.has_shares() {
            match self.executors.make_objects(&self.placement) {
                Ok(mail) => mail.into_iter().for_each(|envelope| _ = self.post(envelope)),
                Err(error) => self.fail_kernel(error.to_string()),
            }
        }
    }

    /// Schedules an input to the root, for those of its receivers that are here.
    pub(crate) fn inject(&mut self, input: &Input) {
        if !input.time.is_finite() {
            return;
        }
        let plan = self.placement.plan.clone();
        let (arrival, origin) = (Stamp::at(input.time), Origin::External(input.order));
        for route in plan.input_routes(input.port).iter() {
            plan.for_each_receiver(route, 0, None, |to, offset| {
                if self.placement.owner(to) == self.placement.partition {
                    self.post(Envelope { arrival, to, port: route.port, offset, origin, payload: input.value.clone() });
                }
            });
        }
    }

    /// The stamp before which the protocol has declared every step final.
    #[inline]
    pub(crate) fn settled(&self) -> Stamp {
        self.progress.settled
    }

    #[inline]
    pub(crate) fn settle(&mut self, stamp: Stamp) {
        self.progress.settled = stamp;
    }

    /// Why the kernel itself cannot go on: a panic in the engine, or a protocol that broke a rule.
    #[inline]
    pub(crate) fn kernel_failure(&self) -> Option<&str> {
        self.progress.kernel_failure.as_deref()
    }

    /// Stops the engine for good. The first reason counts.
    #[cold]
    pub(crate) fn fail_kernel(&mut self, reason: String) {
        self.progress.kernel_failure.get_or_insert(reason);
    }

    /// The partitions for which mail waits, each with its earliest arrival.
    #[inline]
    pub(crate) fn pending_mail(&self) -> &[(PartitionId, Stamp)] {
        self.outboxes.pending()
    }

    /// Takes out the mail that waits for `to`, and keeps the empty `spare` for its next batch.
    pub(crate) fn take_mail(&mut self, to: PartitionId, spare: Vec<Envelope>) -> Vec<Envelope> {
        self.outboxes.take(to, spare)
    }

    /// Takes out the mail that waits for `to` and was sent before `stamp`.
    pub(crate) fn take_mail_sent_before(&mut self, to: PartitionId, stamp: Stamp) -> Vec<Envelope> {
        self.outboxes.take_sent_before(to, stamp)
    }

    pub(crate) fn fork_join(&self) -> Option<Arc<ForkJoin>> {
        self.executors.fork_join()
    }

    #[inline]
    pub(crate) fn event_count(&self) -> usize {
        self.log.event_count()
    }

    /// Takes out the events before `stamp`. They ascend by stamp, and are not yet sorted within a step.
    pub(crate) fn drain_events(&mut self, stamp: Stamp) -> impl Iterator<Item = Event> {
        self.log.drain_events(stamp)
    }

    /// The bytes of events, counts and mail ever produced. A rollback may lower it.
    #[inline]
    pub(crate) fn produced_bytes(&self) -> usize {
        self.log.produced_bytes() + self.outboxes.produced_bytes()
    }

    pub(crate) fn counts(&self) -> Counts {
        self.log.effects.count_log.total()
    }

    /// The latest step that stands. Only an engine that is one of several may have begun a later one and undone it.
    pub(crate) fn last_step(&self) -> Stamp {
        self.log.effects.count_log.last_step_before(Stamp::NEVER).or(self.latest()).unwrap_or(Stamp::ZERO)
    }

    pub(crate) fn commit_counts_before(&mut self, stamp: Stamp) {
        self.log.effects.count_log.commit_before(stamp);
    }

    pub(crate) fn revoke_counts_from(&mut self, stamp: Stamp) {
        self.log.effects.count_log.revoke_from(stamp);
    }

    /// What it has done so far.
    pub(crate) fn statistics(&self) -> PartitionStatistics {
        let mut statistics = self.statistics.clone();
        self.executors.add_statistics(&mut statistics);
        statistics
    }

    /// The statistics that others keep for it.
    #[inline]
    pub(crate) fn statistics_mut(&mut self) -> &mut PartitionStatistics {
        &mut self.statistics
    }

    pub(crate) fn populations(&self) -> impl Iterator<Item = &dyn AtomicStates> {
        self.executors.populations()
    }

    /// Hands the simulation back, without the inputs that are still pending.
    pub(crate) fn into_snapshot(self) -> Snapshot {
        let counts = self.counts();
        let remarks = self.log.into_remarks(|stamp| !self.progress.has_passed(stamp));
        let mut snapshot = self.executors.into_snapshot(&self.placement, self.mailroom.into_mail());
        snapshot.mail.retain(|envelope| !envelope.is_root_input());
        snapshot.drop_removed();
        if Fault::SortKeyMutatesAtRest.is_planted() {
            snapshot.mail.iter_mut().for_each(misdate);
        }
        Snapshot { remarks, counts, ..snapshot }
    }
}

/// Serves only a planted fault.
fn misdate(envelope: &mut Envelope) {
    if let Origin::Atomic { sent, .. } = &mut envelope.origin {
        *sent = envelope.arrival;
    }
}
