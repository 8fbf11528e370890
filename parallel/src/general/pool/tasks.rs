//! The tasks into which a half step is split.

use crate::Fault;
use crate::general::bags::Origins;
use crate::general::transition::{Acting, record_bag};
use crate::general::{General, blame};
use crate::sync::ForkJoin;
use imminent_formalism::executor::{Bank, Effects, Failure, Record, Slice};
use imminent_formalism::kernel::{Delivery, Notes, Outgoing, RawBag, Sent, catch_panic};
use imminent_formalism::{AtomicId, Cause, Stamp};
use std::time::{Duration, Instant};

/// A run of the active atomics, and the means to run them on another thread.
struct Task<'a, Work> {
    atomics: &'a [u32],
    /// By bank.
    slices: Vec<Box<dyn Slice + 'a>>,
    work: Work,
    time: Duration,
    result: Result<(), Failure>,
}

/// What one task of a half step does, and what it leaves.
trait Work: Send {
    /// Runs the atomic `local`, which is number `index` in the task.
    fn run(&mut self, index: usize, local: u32, slices: &mut [Box<dyn Slice + '_>]) -> Result<(), Failure>;

    /// Takes out the reason of the running atomic's call of `fail`, if it made one.
    fn take_called_fail(&mut self) -> Option<String>;
}

/// Cuts `active` into runs for at most `tasks` tasks.
fn runs(active: &[u32], tasks: usize) -> impl Iterator<Item = &[u32]> + Clone {
    active.chunks(active.len().div_ceil(tasks))
}

/// Makes a task of each run and its work. Slots ascend with local indices, so the runs' slices are disjoint.
fn deal<'a, W>(
    runs: impl Iterator<Item = &'a [u32]> + Clone,
    works: Vec<W>,
    records: &[Record],
    banks: &'a mut [Box<dyn Bank>],
) -> Vec<Task<'a, W>> {
    let mut ends = vec![Vec::with_capacity(works.len()); banks.len()];
    let mut reached = vec![0; banks.len()];
    for run in runs.clone() {
        for &local in run {
            let record = &records[local as usize];
            reached[record.bank as usize] = record.slot + 1;
        }
        for (ends, &end) in ends.iter_mut().zip(&reached) {
            ends.push(end);
        }
    }
    let mut slices: Vec<_> = banks.iter_mut().zip(&ends).map(|(bank, ends)| bank.slices(ends).into_iter()).collect();
    let task = |(atomics, work)| {
        let slices = slices.iter_mut().map(|bank| bank.next().expect("a bank has a slice for each task")).collect();
        Task { atomics, slices, work, time: Duration::ZERO, result: Ok(()) }
    };
    runs.zip(works).map(task).collect()
}

/// Runs every task, each until one of its atomics fails. Returns the time that they took together, and the
/// first failure.
fn run_all<W: Work>(
    fork_join: &ForkJoin,
    tasks: &mut [Task<'_, W>],
    ids: &[AtomicId],
) -> (Duration, Result<(), Failure>) {
    fork_join.for_each(tasks, |task| {
        let start = Instant::now();
        let mut running = 0;
        let caught = catch_panic(|| {
            for (index, &local) in task.atomics.iter().enumerate() {
                running = local;
                task.work.run(index, local, &mut task.slices)?;
            }
            Ok(())
        });
        task.result =
            caught.unwrap_or_else(|panic| Err(blame(panic, task.work.take_called_fail(), || ids[running as usize])));
        task.time = start.elapsed();
    });
    let mut failures: Vec<&Failure> = tasks.iter().filter_map(|task| task.result.as_ref().err()).collect();
    if Fault::PoolReportsLastError.is_planted() {
        failures.reverse();
    }
    let time = tasks.iter().map(|task| task.time).sum();
    (time, failures.first().map_or(Ok(()), |&failure| Err(failure.clone())))
}

struct OutputWork<'a> {
    ids: &'a [AtomicId],
    records: &'a [Record],
    outgoing: Outgoing,
}

impl Work for OutputWork<'_> {
    fn run(&mut self, _: usize, local: u32, slices: &mut [Box<dyn Slice + '_>]) -> Result<(), Failure> {
        let (id, record) = (self.ids[local as usize], &self.records[local as usize]);
        slices[record.bank as usize].output(record.slot, id, &mut self.outgoing);
        self.take_called_fail().map_or(Ok(()), |reason| Err(Failure::of(id, Cause::Failed(reason))))
    }

    fn take_called_fail(&mut self) -> Option<String> {
        self.outgoing.failure.take()
    }
}

/// A task works on copies of its records and bags, since messages need not be `Sync`.
struct TransitionWork<'a> {
    now: Stamp,
    ids: &'a [AtomicId],
    /// For each atomic of the task: its record, and where its bag ends in `deliveries`.
    atomics: Vec<(Record, usize)>,
    deliveries: Vec<Delivery>,
    messages: Vec<Sent>,
    notes: Notes,
    effects: Effects,
}

impl TransitionWork<'_> {
    fn push(&mut self, record: Record, bag: RawBag<'_>) {
        for delivery in bag.deliveries {
            self.deliveries.push(Delivery { message: self.messages.len() as u32, ..*delivery });
            self.messages.push(bag.messages[delivery.message as usize].clone());
        }
        self.atomics.push((record, self.deliveries.len()));
    }
}

impl Work for TransitionWork<'_> {
    fn run(&mut self, index: usize, local: u32, slices: &mut [Box<dyn Slice + '_>]) -> Result<(), Failure> {
        let bag_start = index.checked_sub(1).map_or(0, |previous| self.atomics[previous].1);
        let (record, bag_end) = &mut self.atomics[index];
        let bag = RawBag { deliveries: &self.deliveries[bag_start..*bag_end], messages: &self.messages };
        let slice = &mut *slices[record.bank as usize];
        let mut atomic = Acting { now: self.now, id: &self.ids[local as usize], record, slice };
        let (kind, _) = atomic.transition(bag, &mut self.notes, &mut self.effects)?;
        self.effects.counts.record(kind);
        Ok(())
    }

    fn take_called_fail(&mut self) -> Option<String> {
        self.notes.failure.take()
    }
}

impl General {
    pub(in crate::general) fn outputs_split(
        &mut self,
        fork_join: &ForkJoin,
        tasks: usize,
        effects: &mut Effects,
    ) -> Result<Duration, Failure> {
        let (ids, records) = (&self.population.ids[..], &self.population.records[..]);
        let runs = runs(&self.step.active, tasks);
        let works = runs.clone().map(|_| OutputWork { ids, records, outgoing: Outgoing::default() }).collect();
        let mut tasks = deal(runs, works, records, &mut self.population.banks);
        let (time, result) = run_all(fork_join, &mut tasks, ids);
        for mut task in tasks {
            self.step.outgoing.messages.append(&mut task.work.outgoing.messages);
        }
        self.route_until_failure(0, result, effects)?;
        Ok(time)
    }

    pub(in crate::general) fn transitions_split(
        &mut self,
        fork_join: &ForkJoin,
        tasks: usize,
        effects: &mut Effects,
    ) -> Result<Duration, Failure> {
        let (ids, records) = (&self.population.ids[..], &mut self.population.records[..]);
        let step = &mut self.step;
        let (now, messages) = (step.now, step.outgoing.messages.as_slice());
        let origins = Origins { now, messages, of_mail: &step.mail_origins };
        let (inboxes, mut gather) = step.bags.for_taking(origins);
        let runs = runs(&step.active, tasks);
        let mut works = Vec::with_capacity(tasks);
        for run in runs.clone() {
            let mut work = TransitionWork {
                now,
                ids,
                atomics: Vec::with_capacity(run.len()),
                deliveries: Vec::with_capacity(run.len()),
                messages: Vec::with_capacity(run.len()),
                notes: Notes::default(),
                effects: Effects::default(),
            };
            work.effects.interest = effects.interest;
            for &local in run {
                let record = &records[local as usize];
                let bag = RawBag { deliveries: inboxes[local as usize].take(&mut gather), messages };
                let bank = &mut *self.population.banks[record.bank as usize];
                record_bag(now, &ids[local as usize], bag, |message| origins.of(message), effects);
                self.undo_log.save_if_undoable(now, local, record, bank, bag, effects);
                work.push(*record, bag);
            }
            works.push(work);
        }

        let mut tasks = deal(runs, works, records, &mut self.population.banks);
        let (time, result) = run_all(fork_join, &mut tasks, ids);
        for mut task in tasks {
            effects.counts += task.work.effects.counts;
            task.work.effects.events.drain(..).for_each(|event| effects.push_event(event));
            for (&local, &(record, _)) in task.atomics.iter().zip(&task.work.atomics) {
                let old = std::mem::replace(&mut records[local as usize], record);
                if record.next != old.next {
                    self.schedule.wake_after_transition(local, record.next);
                }
            }
        }
        result.map(|()| time)
    }
}
