//! The kernel `auto`. The [`Tuner`] decides; the [`Pilot`] reads the clock for it and does as it says.

mod candidates;
mod clock;
mod long_instant;
#[cfg(test)]
mod tests;
mod tuner;

pub use clock::Clock;

use crate::host::{Choice, Host};
use crate::{Error, Kernel};
use candidates::{Candidate, Cut};
use imminent_formalism::{Model, Stamp, Time};
use imminent_parallel::{Allocation, PartitionId, Topology};
use long_instant::LongInstant;
use std::sync::Arc;
use std::time::{Duration, Instant};
use tuner::{Order, Sample, Tuner};

/// The running totals at the start of a sample.
struct Mark {
    time: Time,
    transitions: u64,
    steps: u64,
    loads: Vec<u64>,
}

pub(crate) struct Pilot {
    tuner: Tuner,
    mark: Mark,
    /// The time in the kernel since the mark.
    measured: Duration,
    /// The allocations made so far, by thread count and balancing. They hold while `shape` does.
    allocations: Vec<((usize, u32), Arc<Allocation>)>,
    /// The positions ever given out, and the atomics.
    shape: (usize, usize),
    /// Atomics that have made a transition since this count as active.
    recent: Time,
    long_instant: LongInstant,
    /// The end of the first run. Once a caller has gone on past it, no end says how long is left.
    first_until: Option<Time>,
    /// What stands in for the wall clock, and the kernel in use, whose speed it makes up.
    clock: Option<Arc<dyn Clock>>,
    kernel: Kernel,
}

impl Mark {
    fn of(host: &Host) -> Mark {
        let totals = host.totals_so_far();
        let loads = totals.partitions.iter().map(|partition| partition.transitions).collect();
        Mark { time: host.frontier.time(), transitions: host.counts().total(), steps: totals.counters.steps, loads }
    }
}

fn cells_in(model: &Model) -> usize {
    let spaces = model.families().filter(|(_, family)| family.share_maker().is_some());
    spaces.map(|(_, family)| family.count as usize).sum()
}

/// The model's size as a number of ordinary atomics. Cells move as planes, which is several times as fast.
fn size_to_move(model: &Model) -> usize {
    const CELLS_PER_ATOMIC: usize = 5;
    model.atomic_count().saturating_sub(cells_in(model)) + cells_in(model) / CELLS_PER_ATOMIC
}

/// Neighbouring cells hear each other at once, so a model that is mostly cells has no lookahead on its links.
fn presumed_cut(model: &Model) -> Cut {
    Cut { cycle_delay: (2 * cells_in(model) > model.atomic_count()).then_some(0.0) }
}

impl Pilot {
    /// A pilot, if the options ask for one and there is anything to choose.
    pub(crate) fn of(host: &Host) -> Option<Pilot> {
        let options = &host.options;
        let threads =
            if options.allocates_by_hand() { options.threads } else { options.threads.min(host.model.atomic_count()) };
        (options.kernel == Kernel::Auto && options.driver.is_none() && threads > 1).then(|| Pilot {
            tuner: Tuner::new(threads, !options.allocates_by_hand(), size_to_move(&host.model))
                .presuming(presumed_cut(&host.model)),
            mark: Mark::of(host),
            measured: Duration::ZERO,
            allocations: Vec::new(),
            shape: (0, 0),
            recent: Time::ZERO,
            long_instant: LongInstant::new(),
            first_until: None,
            clock: options.clock.clone(),
            kernel: host.choice.kernel,
        })
    }

    /// How much longer the present sample should take.
    pub(crate) fn patience(&self) -> Duration {
        Duration::from_secs_f64(self.tuner.sample_seconds()).saturating_sub(self.measured)
    }

    /// Where a stretch whose first step is at `next` must end at the latest.
    pub(crate) fn limit(&self, next: Stamp) -> Stamp {
        let deadline = self.clock.as_ref().map_or(Stamp::NEVER, |clock| clock.deadline(next));
        self.long_instant.limit(next, self.patience()).min(deadline)
    }

    /// Notes that a stretch from the step at `first` to `reached` took this long.
    pub(crate) fn record(&mut self, first: Stamp, reached: Stamp, elapsed: Duration) {
        let elapsed = self.clock.as_ref().map_or(elapsed, |clock| clock.stretch(self.kernel, self.patience()));
        self.long_instant.learn(first, reached, elapsed.saturating_sub(self.patience()), elapsed);
        self.measured += elapsed;
    }

    /// Passes on the sample if it is complete, and switches if the tuner says so. The run ends at `until`.
    pub(crate) fn steer(&mut self, host: &mut Host, until: Time) -> Result<(), Error> {
        let until = if *self.first_until.get_or_insert(until) == until { until } else { Time::INFINITY };
        // A stretch that is sized by simulated time may fall a little short.
        if self.measured.as_secs_f64() < 0.75 * self.tuner.sample_seconds() {
            return Ok(());
        }
        let sample = self.sample(host, until);
        let (mut order, mut start) = (self.tuner.after_sample(sample), Instant::now());
        if order == Order::Survey {
            let cut = self.survey(host)?;
            host.totals.setup += start.elapsed();
            order = self.tuner.after_survey(cut, self.seconds_since(start));
            start = Instant::now();
        }
        match order {
            Order::Continue | Order::Survey => {}
            Order::Keep(reason) => host.totals.decided(host.frontier.time(), host.choice, reason),
            Order::Switch(candidate, reason) => {
                let allocation = self.allocation(host, candidate)?;
                host.totals.setup += start.elapsed();
                host.switch(candidate.choice, allocation)?;
                host.totals.decided(host.frontier.time(), candidate.choice, reason);
                self.tuner.after_switch(self.seconds_since(start));
                self.kernel = candidate.choice.kernel;
                self.mark = Mark::of(host);
            }
        }
        Ok(())
    }

    /// The cost of a switch or a survey that began at `start`.
    fn seconds_since(&self, start: Instant) -> f64 {
        self.clock.as_ref().map_or_else(|| start.elapsed(), |clock| clock.switch()).as_secs_f64()
    }

    fn sample(&mut self, host: &Host, until: Time) -> Sample {
        let before = std::mem::replace(&mut self.mark, Mark::of(host));
        let (after, seconds) = (&self.mark, std::mem::take(&mut self.measured).as_secs_f64());
        let loads = after.loads.iter().zip(&before.loads).map(|(after, before)| after.saturating_sub(*before) as f64);
        let (transitions, ticks) =
            ((after.transitions - before.transitions) as f64, (after.time - before.time).ticks());
        self.recent = before.time;
        Sample {
            seconds,
            transitions,
            steps: (after.steps - before.steps) as f64,
            ticks: ticks as f64,
            ticks_left: until
                .checked_sub(after.time)
                .filter(|left| left.is_finite() && ticks > 0)
                .map(|left| left.ticks() as f64),
            imbalance: loads.fold(0.0, f64::max) * after.loads.len() as f64 / transitions.max(1.0),
        }
    }

    fn survey(&mut self, host: &mut Host) -> Result<Cut, Error> {
        let candidate = Candidate::of(Choice { kernel: Kernel::Cmb, threads: self.tuner.threads() });
        let Some(allocation) = self.allocation(host, candidate)? else { return Ok(Cut::default()) };
        let topology = Topology::new(&*host.plan()?, &allocation);
        let links = PartitionId::all(topology.partitions())
            .flat_map(|from| topology.outbound(from).iter().map(move |&(to, delay)| (from, to, delay)));
        let on_cycles = links.filter(|&(from, to, _)| topology.on_one_cycle(from, to));
        Ok(Cut { cycle_delay: on_cycles.map(|(.., delay)| delay.ticks() as f64).reduce(f64::min) })
    }

    fn allocation(&mut self, host: &Host, candidate: Candidate) -> Result<Option<Arc<Allocation>>, Error> {
        let (key, model) = ((candidate.choice.threads, candidate.balancing), &host.model);
        if !candidate.choice.kernel.is_partitioned() {
            return Ok(None);
        }
        let shape = (model.position_limit(), model.atomic_count());
        if std::mem::replace(&mut self.shape, shape) != shape {
            self.allocations.clear();
        }
        if let Some((_, allocation)) = self.allocations.iter().find(|(known, _)| *known == key) {
            return Ok(Some(allocation.clone()));
        }
        let activity = if candidate.balancing == 0 { Vec::new() } else { self.recent_activity(host)? };
        let allocation = Arc::new(host.options.allocate(model, key.0, &activity)?);
        let in_use = self.tuner.incumbent().balancing;
        self.allocations.retain(|&((_, balancing), _)| balancing == 0 || balancing == in_use);
        self.allocations.push((key, allocation.clone()));
        Ok(Some(allocation))
    }

    /// Counting transitions would slow the run. When each atomic last made one is known anyway.
    fn recent_activity(&self, host: &Host) -> Result<Vec<u64>, Error> {
        const ACTIVE: u64 = 100;
        if host.options.balances_activity {
            return Ok(host.activity.clone());
        }
        let mut activity = vec![0; host.model.position_limit()];
        for population in host.populations()? {
            for atomic in population.positions() {
                let is_recent = population.last_step_of(atomic).is_some_and(|last| last >= Stamp::at(self.recent));
                activity[atomic.index()] = if is_recent { ACTIVE } else { 0 };
            }
        }
        Ok(activity)
    }
}
