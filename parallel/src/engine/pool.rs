//! Splits the outputs, or the transitions, of one step over a thread pool.
//!
//! Each task gets a run of the active atomics and the matching part of every bank, so no two share
//! anything. Routing and scheduling stay on one thread, in order of position, which keeps the results
//! those of the sequential kernel. That only pays for costly atomics, so the pool measures them.

use super::advance::cause_of;
use super::log::{Events, Tally};
use super::transition::{Transitions, save};
use super::{Engine, Journal};
use crate::sync::ForkJoin;
use crate::{Fault, Plan};
use imminent_formalism::kernel::{Bank, Delivery, Members, Notes, Outgoing, RawBag, Record, Sent, catch};
use imminent_formalism::{Cause, Half, RunError};
use std::mem::{replace, take};
use std::ops::{Range, RangeInclusive};
use std::sync::Arc;
use std::time::{Duration, Instant};

/// More tasks than threads lets idle threads even out unequal atomics. A thread that has to wait long for
/// the last task falls asleep, and is late for the next step, so costly steps are cut finer.
const TASKS_PER_THREAD: RangeInclusive<usize> = 8..=64;
const TASK_LENGTH: Duration = Duration::from_micros(5);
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
        let Some(each) = cost.each else {
            // A wrong guess costs little on few atomics. On many, it costs more than the step itself.
            return if atomics < SAMPLE_PERIOD { Decision::Split } else { Decision::InlineMeasured(Instant::now()) };
        };
        if each >= WORTH_A_TASK && each * atomics as u32 >= WORTH_A_FORK {
            return Decision::Split;
        }
        cost.unmeasured += atomics;
        if cost.unmeasured < SAMPLE_PERIOD { Decision::Inline } else { Decision::InlineMeasured(Instant::now()) }
    }

    fn tasks(&self, half: Half, atomics: usize) -> usize {
        let (work, threads) =
            (self.costs[half as usize].each.unwrap_or_default() * atomics as u32, self.settings.threads);
        let each_thread = work.div_duration_f64(TASK_LENGTH) as usize / threads;
        threads * each_thread.clamp(*TASKS_PER_THREAD.start(), *TASKS_PER_THREAD.end())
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
fn deal<'a>(active: &'a [u32], records: &[Record], banks: &'a mut [Box<dyn Bank>], tasks: usize) -> Vec<Task<'a, ()>> {
    let runs = active.chunks(active.len().div_ceil(tasks));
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

/// A step's bags, one after another. Each has its own copies of messages, which need not be `Sync`.
#[derive(Default)]
struct CopiedBags {
    deliveries: Vec<Delivery>,
    messages: Vec<Sent>,
    /// Where each bag lies in both lists.
    places: Vec<Range<usize>>,
}

impl CopiedBags {
    fn push(&mut self, bag: RawBag<'_>) {
        self.places.push(self.messages.len()..self.messages.len() + bag.deliveries.len());
        for (message, delivery) in (0..).zip(bag.deliveries) {
            self.deliveries.push(Delivery { message, ..*delivery });
            self.messages.push(bag.messages[delivery.message as usize].clone());
        }
    }
}

/// One task's side of a transition half.
#[derive(Default)]
struct TransitionWork<'a> {
    records: &'a mut [Record],
    places: &'a [Range<usize>],
    messages: &'a mut [Sent],
    /// By atomic of the task.
    is_rescheduled: &'a mut [bool],
    notes: Notes,
    events: Events,
    tally: Tally,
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
                let (fork_join, tasks) = (pool.fork_join(), pool.tasks(half, atomics));
                self.statistics.counters.split_steps += 1;
                run(self, Some((&fork_join, tasks)))?
            }
        };
        self.pool.iter_mut().for_each(|pool| pool.measured(half, atomics, time));
        Ok(())
    }

    #[inline(never)]
    pub(super) fn outputs_with_pool(&mut self, plan: &Plan, journal: &mut impl Journal) -> Result<(), Cause> {
        self.inline_or_split(Half::Output, |engine, split| {
            let Some((fork_join, tasks)) = split else {
                return engine.outputs_inline(plan, journal).map(|()| Duration::ZERO);
            };
            let (time, failure) = engine.split_outputs(fork_join, tasks);
            engine.route_until_failure(0, failure, plan, journal).map(|()| time)
        })
    }

    fn split_outputs(&mut self, fork_join: &ForkJoin, tasks: usize) -> (Duration, Option<(u32, Cause)>) {
        let (ids, records) = (&self.atomics.ids, &self.atomics.records);
        let tasks = deal(&self.step.active, records, &mut self.atomics.banks, tasks);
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
            let Some((fork_join, tasks)) = split else {
                return engine.transitions_inline(tally, journal).map(|()| Duration::ZERO);
            };
            let step = &mut engine.step;
            save(&step.active, step.now, &mut engine.atomics, &mut step.current, journal);
            match engine.split_transitions(fork_join, tasks, tally) {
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
        tasks: usize,
        tally: &mut Tally,
    ) -> (Duration, Option<(u32, Cause)>) {
        let Engine { atomics, step, schedule, events, .. } = self;
        let (now, messages, mut bags) = (step.now, step.outgoing.messages.as_slice(), CopiedBags::default());
        let (inboxes, mut gather) = step.bags.for_taking(now, messages);
        for &local in &step.active {
            bags.push(RawBag { deliveries: inboxes[local as usize].take(&mut gather), messages });
        }
        let mut is_rescheduled = vec![false; step.active.len()];

        let tasks = deal(&step.active, &atomics.records, &mut atomics.banks, tasks);
        let (mut records, mut dealt) = (atomics.records.as_mut_slice(), 0);
        let (mut places, mut messages, mut flags) = (&bags.places[..], &mut bags.messages[..], &mut is_rescheduled[..]);
        let equip = |task| {
            let task: Task<'_, ()> = task;
            let count = task.atomics.len();
            let (first, end) = (task.atomics[0] as usize, task.atomics[count - 1] as usize + 1);
            let mut work = TransitionWork::default();
            (work.records, records) = take(&mut records)[first - replace(&mut dealt, end)..].split_at_mut(end - first);
            (work.messages, messages) = take(&mut messages).split_at_mut(places[count - 1].end - places[0].start);
            (work.is_rescheduled, flags) = take(&mut flags).split_at_mut(count);
            (work.places, places) = places.split_at(count);
            work.events.interest = events.interest;
            task.with(work)
        };
        let mut tasks: Vec<_> = tasks.into_iter().map(equip).collect();
        let (ids, deliveries) = (&atomics.ids, &bags.deliveries);
        fork_join.for_each(&mut tasks, |task| {
            let first = task.atomics[0];
            task.run(
                |index, local, members, work| {
                    let TransitionWork { notes, events, places, .. } = work;
                    let messages = &work.messages[places[index].start - places[0].start..];
                    let bag = RawBag { deliveries: &deliveries[places[index].clone()], messages };
                    let record = &mut work.records[(local - first) as usize];
                    let members = &mut *members[record.bank as usize];
                    let (kind, next) =
                        Transitions { now, notes, events }.run(members, &ids[local as usize], record, bag)?;
                    work.tally.record(kind);
                    work.is_rescheduled[index] = next.is_some();
                    Ok(())
                },
                |work| &mut work.notes.failure,
            );
        });
        for Task { atomics, work, .. } in &mut tasks {
            tally.add(work.tally);
            events.list.append(&mut work.events.list);
            for (&local, _) in atomics.iter().zip(&*work.is_rescheduled).filter(|(_, is_rescheduled)| **is_rescheduled)
            {
                schedule.wake_after_transition(local, work.records[(local - atomics[0]) as usize].next);
            }
        }
        summarize(&tasks)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_costly_steps_are_split_and_the_costlier_the_finer() {
        let mut pool = Pool::new(PoolSettings { threads: 2, inline_threshold: None }).unwrap();
        let mut tasks = |atomics: usize, nanoseconds| {
            pool.measured(Half::Output, 1, Duration::from_nanos(nanoseconds));
            matches!(pool.decide(Half::Output, atomics), Decision::Split).then(|| pool.tasks(Half::Output, atomics))
        };
        assert_eq!([tasks(1, 1_000_000), tasks(10, 1000), tasks(1_000_000, 100)], [None; 3]);
        assert_eq!([tasks(30, 1000), tasks(205, 1000), tasks(10_000, 1000)], [Some(16), Some(40), Some(128)]);
    }
}
