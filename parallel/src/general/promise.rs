//! How soon the executor's atomics could send to another partition, from their schedule and their lookahead.
//!
//! The best answer takes a walk over every atomic that can reach the cut between partitions. So that walks stay
//! a small part of the work, each is paid for with credit, which transitions and questions earn. Without credit
//! the executor promises nothing, and the engine falls back on its next step.

use super::paths::FastPathCounts;
use super::routing::Router;
use super::schedule::Schedule;
use crate::{Fault, PartitionId, Thresholds, Topology};
use imminent_formalism::executor::{Population, Promise};
use imminent_formalism::kernel::catch_panic;
use imminent_formalism::{AtomicId, Stamp, Time};

/// What a walk is charged for each atomic or message that it looks at.
const WALK_COST: usize = 8;
/// After a walk that could see past the next step, the next one is charged this many times less, since such walks save rounds.
const USEFUL_DISCOUNT: usize = 128;

/// The atomics that matter to other partitions, by local index.
pub(super) struct Boundary {
    /// Those with a link across the cut.
    senders: Vec<u32>,
    /// Those that are senders or can reach one, as a list and as a flag for each atomic.
    reaching: Vec<u32>,
    reaches: Vec<bool>,
    credit: usize,
    credit_per_question: usize,
    /// The work that has been turned into credit.
    credited_work: u64,
    discount: usize,
}

impl Boundary {
    pub(super) fn new(
        topology: &Topology,
        partition: PartitionId,
        ids: &[AtomicId],
        router: &Router,
        thresholds: &Thresholds,
    ) -> Boundary {
        let mut reaches = Vec::with_capacity(ids.len());
        for members in router.families().chunk_by(|a, b| a == b) {
            let family = router.plan().model().membership(members[0], 0).family;
            reaches.extend(std::iter::repeat_n(topology.reaches_cut(partition, family), members.len()));
        }
        let locals = 0..ids.len() as u32;
        Boundary {
            senders: locals.clone().filter(|&local| topology.is_on_cut(ids[local as usize])).collect(),
            reaching: locals.filter(|&local| reaches[local as usize]).collect(),
            reaches,
            credit: 0,
            credit_per_question: thresholds.promise_credit,
            credited_work: 0,
            discount: USEFUL_DISCOUNT,
        }
    }

    pub(super) fn promise(
        &mut self,
        population: &Population,
        schedule: &Schedule,
        router: &Router,
        paths: &mut FastPathCounts,
    ) -> Promise {
        if self.reaching.is_empty() {
            return Promise::SILENT;
        }
        self.credit += self.credit_per_question + (paths.work() - self.credited_work) as usize;
        self.credited_work = paths.work();
        if self.credit < (self.reaching.len() + schedule.mail().slot_count()) * WALK_COST / self.discount {
            paths.promises_skipped += 1;
            return Promise::UNKNOWN;
        }
        paths.promise_walks += 1;
        let promise = self.walk(population, schedule, router);
        let is_useful = promise.lookahead > Time::ZERO || self.reaching.len() < self.reaches.len();
        self.credit = 0;
        self.discount = if is_useful { USEFUL_DISCOUNT } else { 1 };
        promise
    }

    fn walk(&self, population: &Population, schedule: &Schedule, router: &Router) -> Promise {
        let earliest = |locals: &[u32]| {
            locals.iter().map(|&local| population.records[local as usize].next).min().unwrap_or(Stamp::NEVER)
        };
        let mail = schedule.mail().iter().filter(|envelope| self.reaches[router.expect_local(envelope.to) as usize]);
        let mut earliest_mail = mail.map(|envelope| envelope.arrival).min().unwrap_or(Stamp::NEVER);
        if Fault::EarliestOutputMissesMail.is_planted() {
            earliest_mail = Stamp::NEVER;
        }
        Promise {
            output: earliest(&self.senders),
            input: earliest(&self.reaching).min(earliest_mail),
            lookahead: self.least_lookahead(population),
        }
    }

    fn least_lookahead(&self, population: &Population) -> Time {
        let least = catch_panic(|| {
            let mut least = Time::INFINITY;
            for &local in &self.senders {
                least = least.min(population.behaviour(local as usize).lookahead());
                if least == Time::ZERO {
                    break;
                }
            }
            least
        });
        // The reference does not ask at this point, so a panic here is no error. It only promises nothing.
        least.unwrap_or(Time::ZERO)
    }
}
