//! Splits the outputs, or the transitions, of one step over a thread pool.
//!
//! Each task gets a run of the active atomics and the matching part of every bank, so no two share
//! anything. Routing and scheduling stay on one thread, in order of position, which keeps the results
//! those of the sequential kernel. That only pays for costly atomics, so the pool measures them.

use super::advance::cause_of;
use super::log::{Events, Tally};
use super::transition::Transitions;
use super::{Engine, Journal};
use crate::sync::ForkJoin;
use crate::{Fault, Plan};
use imminent_reference::kernel::{Bank, Delivery, Members, Notes, Outgoing, RawBag, Record, Sent, catch};
use imminent_reference::{Cause, Half, RunError};
use std::sync::Arc;
use std::time::{Duration, Instant};

/// More tasks than threads lets idle threads even out unequal atomics.
const TASKS_PER_THREAD: usize = 8;
/// Below these, handing the work out costs more than it saves.
const WORTH_A_TASK: Duration = Duration::from_nanos(250);
const WORTH_A_FORK: Duration = Duration::from_micros(20);
/// Inline steps read the clock once in this many atomics.
const SAMPLE_PERIOD: usize = 512;

/// How an engine uses a thread pool.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PoolSettings {
    /// The threads of the pool. With one there is no pool.
    pub threads: usize,
    /// A half step with more atomics than this is split. With `None`, its measured cost decides.
    pub inline_threshold: Option<usize>,
}

/// The cost of one atomic's share of a half step.
#[derive(Clone, Copy, Default)]
struct Cost {
    each: Option<Duration>,
    unmeasured: usize,
}

enum Decision {
    Split,
    Inline,
    InlineMeasured(Instant),
}

pub(super) struct Pool {
    settings: PoolSettings,
    fork_join: Arc<ForkJoin>,
    /// By half.
    costs: [Cost; 2],
}

impl Pool {
    pub(super) fn new(settings: PoolSettings) -> Result<Pool, RunError> {
        Ok(Pool { settings, fork_join: Arc::new(ForkJoin::new(settings.threads)?), costs: Default::default() })
    }

    pub(super) fn fork_join(&self) -> Arc<ForkJoin> {
        self.fork_join.clone()
    }

    #[inline]
    fn decide(&mut self, half: Half, atomics: usize) -> Decision {
        let cost = &mut self.costs[half as usize];
        match self.settings.inline_threshold {
            Some(threshold) if atomics > threshold => return Decision::Split,
            None if atomics > 1 => {}
            _ => return Decision::Inline,
        }
        if cost.each.is_none_or(|each| each >= WORTH_A_TASK && each * atomics as u32 >= WORTH_A_FORK) {
            return Decision::Split;
        }
        cost.unmeasured += atomics;
        if cost.unmeasured < SAMPLE_PERIOD { Decision::Inline } else { Decision::InlineMeasured(Instant::now()) }
    }

    fn measured(&mut self, half: Half, atomics: usize, time: Duration) {
        self.costs[half as usize] = Cost { each: Some(time / atomics as u32), unmeasured: 0 };
    }
}

/// A run of the active atomics, and the means to run them on another thread.
struct Task<'a, Work> {
    atomics: &'a [u32],
    /// By bank.
    members: Vec<Box<dyn Members + 'a>>,
    work: Work,
    time: Duration,
    failure: Option<(u32, Cause)>,
}

/// Deals `active` into tasks that have no work yet.
fn deal<'a>(
    active: &'a [u32],
    records: &[Record],
    banks: &'a mut [Box<dyn Bank>],
    threads: usize,
) -> Vec<Task<'a, ()>> {
    let runs = active.chunks(active.len().div_ceil(threads * TASKS_PER_THREAD));
    let mut ends = vec![Vec::with_capacity(runs.len()); banks.len()];
    let mut reached = vec![0; banks.len()];
    for run in runs.clone() {
        run.iter().map(|&local| &records[local as usize]).for_each(|r| reached[r.bank as usize] = r.slot + 1);
        ends.iter_mut().zip(&reached).for_each(|(ends, &end)| ends.push(end));
    }
    let mut parts: Vec<_> = banks.iter_mut().zip(&ends).map(|(bank, ends)| bank.parts(ends).into_iter()).collect();
    let task = |atomics| {
        let members = parts.iter_mut().filter_map(Iterator::next).collect();
        Task { atomics, members, work: (), time: Duration::ZERO, failure: None }
    };
    runs.map(task).collect()
}

impl<'a> Task<'a, ()> {
    fn with<Work>(self, work: Work) -> Task<'a, Work> {
        Task { atomics: self.atomics, members: self.members, work, time: self.time, failure: None }
    }
}

impl<Work> Task<'_, Work> {
    /// Runs `each` on the task's atomics until one fails.
    fn run(
        &mut self,
        mut each: impl FnMut(usize, u32, &mut [Box<dyn Members + '_>], &mut Work) -> Result<(), Cause>,
        called_fail: impl Fn(&mut Work) -> &mut Option<String>,
    ) {
        let (start, mut current) = (Instant::now(), 0);
        let caught = catch(|| {
            self.atomics.iter().enumerate().try_for_each(|(index, &local)| {
                current = local;
                each(index, local, &mut self.members, &mut self.work)
            })
        });
        self.failure = cause_of(caught, || called_fail(&mut self.work).take()).map(|cause| (current, cause));
        self.time = start.elapsed();
    }
}

/// The time that the tasks took together, and the first failure among them.
fn summarize<Work>(tasks: &[Task<'_, Work>]) -> (Duration, Option<(u32, Cause)>) {
    let mut failures = tasks.iter().filter_map(|task| task.failure.clone());
    let failure = if Fault::PoolReportsLastError.is_planted() { failures.next_back() } else { failures.next() };
    (tasks.iter().map(|task| task.time).sum(), failure)
}

/// One task's side of a transition half. It has its own copies of messages, which need not be `Sync`.
#[derive(Default)]
struct TransitionWork<'a> {
    records: &'a mut [Record],
    deliveries: Vec<Delivery>,
    messages: Vec<Sent>,
    bag_starts: Vec<usize>,
    notes: Notes,
    events: Events,
    tally: Tally,
    rescheduled: Vec<u32>,
}

impl TransitionWork<'_> {
    fn copy_bag(&mut self, bag: RawBag<'_>) {
        for delivery in bag.deliveries {
            self.deliveries.push(Delivery { message: self.messages.len() as u32, ..*delivery });
            self.messages.push(bag.messages[delivery.message as usize].clone());
        }
        self.bag_starts.push(self.deliveries.len());
    }
}

impl Engine {
    fn inline_or_split(
        &mut self,
        half: Half,
        run: impl FnOnce(&mut Engine, Option<(&ForkJoin, usize)>) -> Result<Duration, Cause>,
    ) -> Result<(), Cause> {
        let atomics = self.step.active.len();
        let Some(pool) = &mut self.pool else { return run(self, None).map(drop) };
        let time = match pool.decide(half, atomics) {
            Decision::Inline => return run(self, None).map(drop),
            Decision::InlineMeasured(start) => run(self, None).map(|_| start.elapsed())?,
            Decision::Split => {
                let (fork_join, threads) = (pool.fork_join(), pool.settings.threads);
                self.statistics.counters.split_steps += 1;
                run(self, Some((&fork_join, threads)))?
            }
        };
        self.pool.iter_mut().for_each(|pool| pool.measured(half, atomics, time));
        Ok(())
    }

    #[inline(never)]
    pub(super) fn outputs_with_pool(&mut self, plan: &Plan, journal: &mut impl Journal) -> Result<(), Cause> {
        self.inline_or_split(Half::Output, |engine, split| {
            let Some((fork_join, threads)) = split else {
                return engine.outputs_inline(plan, journal).map(|()| Duration::ZERO);
            };
            let (time, failure) = engine.split_outputs(fork_join, threads);
            engine.route_until_failure(0, failure, plan, journal).map(|()| time)
        })
    }

    fn split_outputs(&mut self, fork_join: &ForkJoin, threads: usize) -> (Duration, Option<(u32, Cause)>) {
        let (ids, records) = (&self.atomics.ids, &self.atomics.records);
        let tasks = deal(&self.step.active, records, &mut self.atomics.banks, threads);
        let mut tasks: Vec<_> = tasks.into_iter().map(|task| task.with(Outgoing::default())).collect();
        fork_join.for_each(&mut tasks, |task| {
            task.run(
                |_, local, members, outgoing| {
                    let record = &records[local as usize];
                    members[record.bank as usize].output(record.slot, ids[local as usize], outgoing);
                    outgoing.check()
                },
                |outgoing| &mut outgoing.failure,
            );
        });
        tasks.iter_mut().for_each(|task| self.step.outgoing.messages.append(&mut task.work.messages));
        summarize(&tasks)
    }

    #[inline(never)]
    pub(super) fn transitions_with_pool(&mut self, tally: &mut Tally, journal: &mut impl Journal) -> Result<(), Cause> {
        self.inline_or_split(Half::Transition, |engine, split| {
            let Some((fork_join, threads)) = split else {
                return engine.transitions_inline(tally, journal).map(|()| Duration::ZERO);
            };
            for &local in &engine.step.active {
                engine.step.current = local;
                let record = &engine.atomics.records[local as usize];
                journal.changing(engine.step.now, local, record, &mut *engine.atomics.banks[record.bank as usize]);
            }
            match engine.split_transitions(fork_join, threads, tally) {
                (time, None) => Ok(time),
                (_, Some((failed, cause))) => {
                    engine.step.current = failed;
                    Err(cause)
                }
            }
        })
    }

    fn split_transitions(
        &mut self,
        fork_join: &ForkJoin,
        threads: usize,
        tally: &mut Tally,
    ) -> (Duration, Option<(u32, Cause)>) {
        let Engine { atomics, step, schedule, events, .. } = self;
        let tasks = deal(&step.active, &atomics.records, &mut atomics.banks, threads);
        let (now, mut records, mut dealt) = (step.now, atomics.records.as_mut_slice(), 0);
        let equip = |task| {
            let task: Task<'_, ()> = task;
            let (first, end) = (task.atomics[0] as usize, task.atomics[task.atomics.len() - 1] as usize + 1);
            let (own, rest) = std::mem::take(&mut records)[first - dealt..].split_at_mut(end - first);
            (records, dealt) = (rest, end);
            let mut work = TransitionWork { records: own, bag_starts: vec![0], ..TransitionWork::default() };
            work.events.interest = events.interest;
            task.atomics.iter().for_each(|&local| work.copy_bag(step.bags.take(local, now, &step.outgoing.messages)));
            task.with(work)
        };
        let mut tasks: Vec<_> = tasks.into_iter().map(equip).collect();
        let ids = &atomics.ids;
        fork_join.for_each(&mut tasks, |task| {
            let first = task.atomics[0];
            task.run(
                |index, local, members, work| {
                    let TransitionWork { notes, events, tally, messages, bag_starts, .. } = work;
                    let bag =
                        RawBag { deliveries: &work.deliveries[bag_starts[index]..bag_starts[index + 1]], messages };
                    let record = &mut work.records[(local - first) as usize];
                    let members = &mut *members[record.bank as usize];
                    if (Transitions { now, notes, events, tally })
                        .run(members, &ids[local as usize], record, bag)?
                        .is_some()
                    {
                        work.rescheduled.push(local);
                    }
                    Ok(())
                },
                |work| &mut work.notes.failure,
            );
        });
        for Task { atomics, work, .. } in &mut tasks {
            tally.add(work.tally);
            events.list.append(&mut work.events.list);
            for &local in &work.rescheduled {
                schedule.wake_after_transition(local, work.records[(local - atomics[0]) as usize].next);
            }
        }
        summarize(&tasks)
    }
}
