//! The general executor: it runs all ordinary atomics of one partition, from an array for each type.
//!
//! The families share one executor, and do not each have their own, because many models have thousands of
//! families of one atomic. A step goes like this:
//!
//! 1. The [`Schedule`] gives the imminent atomics and the delayed messages that are due.
//! 2. Their output functions append to the step's messages (`output.rs`).
//! 3. The [`Router`] enters each message in its receivers' bags, by reference. What is delayed goes back to the
//!    schedule, and what is for another executor goes to the engine as mail (`routing.rs`).
//! 4. The engine's mail joins the bags, and each active atomic makes its transition (`transition.rs`). If the
//!    step may be undone, its state is saved first (`undo_log.rs`).
//!
//! Where times are random, nearly every step has one atomic, and takes a shorter way (`alone.rs`). Atomics are
//! named here by their *local index*, which is their place in the executor's [`Population`].

mod alone;
mod bags;
mod change;
mod directory;
mod fetch;
mod output;
mod paths;
mod pool;
mod promise;
mod routing;
mod schedule;
mod step;
mod transition;
mod undo_log;
mod wiring;

pub use pool::PoolSettings;

use crate::sync::ForkJoin;
use crate::{PartitionId, Plan, Thresholds, Topology};
use imminent_formalism::executor::{Batch, Effects, Executor, Failure, Population, Promise};
use imminent_formalism::kernel::{AtomicStates, Behaviour, BoxedAtomic, Envelope, Panic, catch_panic};
use imminent_formalism::{AtomicId, Cause, RunError, Stamp};
use paths::FastPathCounts;
use pool::Pool;
use promise::Boundary;
use routing::Router;
use schedule::Schedule;
use std::sync::Arc;
use step::Step;
use undo_log::UndoLog;

pub(crate) struct General {
    population: Population,
    router: Router,
    schedule: Schedule,
    step: Step,
    undo_log: UndoLog,
    pool: Option<Pool>,
    /// `None` if this is the only partition.
    boundary: Option<Boundary>,
    paths: FastPathCounts,
}

impl General {
    pub(crate) fn new(
        plan: Arc<Plan>,
        population: Population,
        partition: Option<(PartitionId, &Topology)>,
        pool: Option<PoolSettings>,
        thresholds: &Thresholds,
    ) -> Result<General, RunError> {
        let router = Router::new(plan, &population.ids, thresholds);
        let boundary =
            partition.map(|(id, topology)| Boundary::new(topology, id, &population.ids, &router, thresholds));
        Ok(General {
            schedule: Schedule::new(&population.records, thresholds),
            step: Step::new(population.ids.len(), thresholds),
            undo_log: UndoLog::default(),
            pool: pool.filter(|pool| pool.threads > 1).map(Pool::new).transpose()?,
            paths: FastPathCounts::default(),
            population,
            router,
            boundary,
        })
    }

    /// The threads of its pool, if it has one.
    pub(crate) fn fork_join(&self) -> Option<Arc<ForkJoin>> {
        self.pool.as_ref().map(Pool::fork_join)
    }

    /// The half steps that it has split over its pool.
    pub(crate) fn split_steps(&self) -> u64 {
        self.paths.split_steps
    }

    pub(crate) fn population(&self) -> &Population {
        &self.population
    }

    /// Hands back the atomics, and the delayed messages among them.
    pub(crate) fn into_parts(self) -> (Population, impl Iterator<Item = Envelope>) {
        (self.population, self.schedule.into_mail())
    }

    /// Runs `work`, and blames a panic in the model's code on the atomic that was running.
    #[inline]
    fn guarded(&mut self, work: impl FnOnce(&mut General) -> Result<(), Failure>) -> Result<(), Failure> {
        let result = catch_panic(|| work(self)).unwrap_or_else(|panic| {
            let called_fail = self.step.notes.failure.take().or(self.step.outgoing.failure.take());
            Err(blame(panic, called_fail, || self.population.ids[self.step.running as usize]))
        });
        if result.is_err() && !self.population.ids.is_empty() {
            // A lone atomic is not listed as active, and a rollback must schedule it again.
            self.step.active.push(self.step.running);
        }
        result
    }
}

/// Whose fault a panic is. If the atomic had called `fail` before it panicked, that is the cause.
#[cold]
fn blame(panic: Panic, called_fail: Option<String>, running: impl FnOnce() -> AtomicId) -> Failure {
    if !panic.is_from_model {
        return Failure::Kernel(format!("the engine panicked: {panic}"));
    }
    match called_fail {
        Some(reason) => Failure::of(running(), Cause::Failed(reason)),
        None => Failure::of_panic(running(), panic),
    }
}

impl Executor for General {
    #[inline]
    fn next_step(&mut self) -> Stamp {
        self.schedule.next(&self.population.records)
    }

    fn first_imminent(&mut self, now: Stamp) -> Option<AtomicId> {
        let local = self.population.records.iter().position(|record| record.next == now)?;
        Some(self.population.ids[local])
    }

    fn output(&mut self, now: Stamp, effects: &mut Effects) -> Result<(), Failure> {
        self.guarded(|general| general.output_half(now, effects))
    }

    fn transition(&mut self, now: Stamp, mail: &mut Vec<Envelope>, effects: &mut Effects) -> Result<(), Failure> {
        self.guarded(|general| general.transition_half(now, mail, effects))
    }

    fn run_alone(&mut self, batch: &mut Batch, effects: &mut Effects) -> Result<(), Failure> {
        self.guarded(|general| general.run_steps(batch, effects))
    }

    fn allows_late_steps(&self) -> bool {
        true
    }

    fn promise(&mut self) -> Promise {
        let boundary = self.boundary.as_mut().expect("only one of several partitions is asked for a promise");
        boundary.promise(&self.population, &self.schedule, &self.router, &mut self.paths)
    }

    fn undo(&mut self, stamp: Stamp) {
        self.step.abandon(&self.population.records, &mut self.schedule);
        self.undo_log.undo(stamp, &mut self.population, &mut self.schedule);
        self.schedule.undo_mail(stamp);
    }

    fn commit(&mut self, stamp: Stamp) {
        self.undo_log.commit(stamp);
        self.schedule.commit_mail(stamp);
    }

    #[inline]
    fn history_bytes(&self) -> usize {
        self.undo_log.bytes() + self.schedule.mail().history_bytes()
    }

    fn count_paths(&self, count: &mut dyn FnMut(&'static str, u64)) {
        self.paths.report(count);
        self.router.count_paths(count);
        self.schedule.count_paths(count);
        self.undo_log.count_paths(count);
        count("bitmap_sorts", self.step.bitmap_sorts());
    }
}

impl AtomicStates for General {
    fn positions(&self) -> Box<dyn Iterator<Item = AtomicId> + '_> {
        self.population.positions()
    }

    fn state(&self, atomic: AtomicId) -> Option<&dyn Behaviour> {
        AtomicStates::state(&self.population, atomic)
    }

    fn export(&self, atomic: AtomicId) -> Option<BoxedAtomic> {
        self.population.export(atomic)
    }

    fn last_step(&self) -> Stamp {
        self.population.last_step()
    }

    fn last_step_of(&self, atomic: AtomicId) -> Option<Stamp> {
        let record = &self.population.records[self.router.local(atomic)? as usize];
        (!record.is_removed()).then_some(record.last)
    }
}
