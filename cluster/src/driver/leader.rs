//! Rank 0: a kernel that holds the first partition, and passes each call on to the other ranks.

use super::drive::drive;
use super::job::Job;
use super::link::{self, Link};
use super::orders::{Order, OwnFigures, Standing, encode_inputs, figures_of};
use super::stream;
use imminent_formalism::kernel::{AtomicStates, Input, Monitor, Simulator, Snapshot, Stretch};
use imminent_formalism::{AtomicId, Counts, Figures, Model, RunError, Stamp, Time};
use imminent_parallel::{Instrumented, Partitions, Plan, Statistics};
use imminent_runtime::driver::{Driver, Entry};
use imminent_runtime::protocol::RankProtocol;
use imminent_runtime::{CheckpointError, Error};
use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

#[derive(Clone)]
pub(crate) struct Leader {
    job: Arc<Job>,
    is_retired: Arc<AtomicBool>,
}

impl Leader {
    pub(crate) fn new(job: Job) -> Leader {
        Leader { job: Arc::new(job), is_retired: Arc::default() }
    }

    /// Keeps a simulation that has outlived its session from giving orders in the next.
    pub(crate) fn retire(&self) {
        self.is_retired.store(true, Ordering::Relaxed);
    }

    fn with_link<T>(&self, work: impl FnOnce(&mut Link) -> Result<T, RunError>) -> Result<T, RunError> {
        if self.is_retired.load(Ordering::Relaxed) {
            return Err(RunError::Kernel("the other ranks have left this simulation".to_owned()));
        }
        link::with(|link| link.look().and_then(|()| work(link)))
    }

    /// Gives the order, then does rank 0's share of it.
    fn order<T>(&self, order: &Order, own: impl FnOnce(&mut Link) -> Result<T, RunError>) -> Result<T, RunError> {
        self.with_link(|link| link.broadcast(order).and_then(|()| own(link)))
    }
}

impl Driver for Leader {
    fn name(&self) -> &str {
        self.job.terms().kernel.name()
    }

    fn partitions(&self) -> usize {
        self.job.allocation.partitions()
    }

    fn take_up(&self, plan: Arc<Plan>, rest: Snapshot) -> Result<Box<dyn Instrumented>, RunError> {
        self.order(&Order::TakeUp(rest.counts), |link| {
            let own = self.job.take_up(plan, rest)?;
            let protocol = self.job.protocol()?;
            let others = link.collect()?;
            Ok(Box::new(Ranks { leader: self.clone(), own, protocol, others, unsent: Vec::new() })
                as Box<dyn Instrumented>)
        })
    }

    fn keeps(&self, atomic: AtomicId) -> bool {
        self.job.keeps(atomic)
    }

    fn figures(&self, model: &Model, own: Vec<&dyn AtomicStates>, now: Time) -> Result<Figures, RunError> {
        let mut all = Figures::at(now);
        let mut own = figures_of(model, own, now);
        let combine = |remote: Option<OwnFigures>| -> Result<(), RunError> {
            let figures = remote.or_else(|| own.next()).unwrap_or(Ok(Vec::new())).map_err(|error| *error)?;
            figures.into_iter().try_for_each(|(name, figure)| all.combine(&name, figure)).map_err(RunError::Kernel)
        };
        self.order(&Order::Figures(now), |link| stream::merge(link, &self.job, combine))??;
        Ok(all)
    }

    fn last_step(&self, own: Stamp) -> Result<Stamp, RunError> {
        Ok(self.order(&Order::LastStep, Link::collect)?.into_iter().fold(own, Stamp::max))
    }

    fn gather(
        &self,
        own: &mut dyn Iterator<Item = Result<Entry, Error>>,
        write: &mut dyn FnMut(Entry) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let take = |remote: Option<Result<Entry, String>>| match remote {
            Some(entry) => write(entry.map_err(|cause| CheckpointError::Io(io::Error::other(cause)))?),
            None => own.next().map_or(Ok(()), |entry| write(entry?)),
        };
        self.order(&Order::Entries, |link| stream::merge(link, &self.job, take))?
    }
}

/// All ranks, as one kernel.
struct Ranks {
    leader: Leader,
    own: Partitions,
    protocol: Box<dyn RankProtocol>,
    /// As of their last answers.
    others: Vec<Standing>,
    /// Inputs wait here, so that a million of them make one message.
    unsent: Vec<Input>,
}

impl Ranks {
    fn earliest_step(&mut self) -> Result<Stamp, RunError> {
        self.leader.with_link(|link| {
            if !self.unsent.is_empty() {
                let inputs = encode_inputs(&std::mem::take(&mut self.unsent), self.leader.job.model.codecs());
                link.broadcast(&Order::Inject(inputs.map_err(|error| link.error(error))?))?;
                self.others = link.collect()?;
            }
            Ok(self.others.iter().map(|other| other.next).fold(self.own.next_stamp(), Stamp::min))
        })
    }
}

impl Simulator for Ranks {
    fn inject(&mut self, input: &Input) {
        self.own.inject(input);
        if !self.others.is_empty() {
            self.unsent.push(input.clone());
        }
    }

    fn run(&mut self, run: Stretch, monitor: &mut dyn Monitor) -> Result<Stamp, RunError> {
        let Stretch { from, until, interest, microstep_limit } = run;
        if self.earliest_step()? >= until {
            return Ok(until);
        }
        self.leader.order(&Order::Stretch { from, until, interest, microstep_limit }, |link| {
            let result = drive(self.protocol.start(&mut self.own, run), link, self.leader.job.model.codecs(), monitor);
            if let Ok(_) | Err(RunError::Model(_)) = result {
                self.others = link.collect()?;
            }
            result
        })
    }

    /// After a failure it claims that a step is due, so that the run which follows reports the failure.
    fn next_stamp(&mut self) -> Stamp {
        self.earliest_step().unwrap_or(Stamp::ZERO)
    }

    fn last_step(&self) -> Stamp {
        self.own.last_step()
    }

    fn counts(&self) -> Counts {
        let mut counts = self.own.counts();
        self.others.iter().for_each(|other| counts += other.counts);
        counts
    }

    fn populations(&self) -> Vec<&dyn AtomicStates> {
        self.own.populations()
    }

    fn into_snapshot(self: Box<Self>) -> Snapshot {
        // If it fails, so does the next order, whose caller can say so.
        _ = self.leader.order(&Order::HandBack, |_| Ok(()));
        let counts = self.counts();
        Snapshot { counts, ..self.own.into_snapshot() }
    }
}

impl Instrumented for Ranks {
    fn statistics(&self) -> Statistics {
        let others = self.others.iter().flat_map(|other| other.statistics.partitions.iter().cloned());
        self.own.statistics().partitions.into_iter().chain(others).collect()
    }
}
