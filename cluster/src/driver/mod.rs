//! Rank 0 holds an ordinary simulation, whose kernel is the [`leader`]. Every other rank is a
//! [`follower`], which does to its own partition what the leader does to the first.
//!
//! During a run the ranks are equals, and [`drive`] carries their packets. Between runs the followers only
//! answer, so whatever depends on rank 0 alone, such as the wall clock or a file, cannot split them.

mod drive;
mod follower;
mod handshake;
mod job;
mod leader;
mod link;
mod orders;
mod stream;

use imminent_formalism::Model;
use imminent_parallel::PartitionId;
use imminent_runtime::{Error, Options, Simulation};
use job::Job;
use leader::Leader;
use std::fmt::Display;
use std::marker::PhantomData;
use std::path::Path;
use std::sync::Arc;

/// This process's place in an MPI job. Dropping it waits for the other ranks, and finalizes MPI.
///
/// Every rank builds the same [`Model`], which holds no state, and makes the same calls in the same order.
/// Each then makes only its own atomics. Messages that cross ranks, inputs, and the values of observed
/// events need [codecs](imminent_formalism::Codecs); states need them only for checkpoints.
///
/// ```no_run
/// # use imminent_cluster::Cluster;
/// # use imminent_formalism::{Coupled, Model};
/// # use imminent_runtime::Kernel;
/// # let model = Model::new(Coupled::new("top"))?;
/// let mut cluster = Cluster::join()?;
/// cluster.simulate(&model, Kernel::Glm, |simulation| {
///     simulation.run_until(1_000)?;
///     println!("{:?}", simulation.counts());
///     simulation.save("end.ckpt")
/// })?;
/// # Ok::<(), imminent_runtime::Error>(())
/// ```
#[derive(Debug)]
pub struct Cluster {
    rank: PartitionId,
    ranks: usize,
    stays_on_its_thread: PhantomData<*const ()>,
}

impl Cluster {
    /// Starts MPI, which a process can do once. Without `mpirun` the job has one rank.
    pub fn join() -> Result<Cluster, Error> {
        let (rank, ranks) = link::open()?;
        Ok(Cluster { rank, ranks, stays_on_its_thread: PhantomData })
    }

    /// This process's rank, from 0.
    pub fn rank(&self) -> usize {
        self.rank.index()
    }

    /// The number of ranks, which is the number of partitions whatever [`Options::threads`] says.
    pub fn ranks(&self) -> usize {
        self.ranks
    }

    /// Starts `model` at time 0 on all ranks, and calls `work` on rank 0 alone.
    ///
    /// The other ranks serve until `work` is done, and return `Ok(None)` whatever happens: rank 0 gets every
    /// rank's errors, so each is reported once. The simulation shows only the states of rank 0's atomics.
    /// It cannot stop on a condition, switch its kernel, change its structure, or move to another thread.
    pub fn simulate<T>(
        &mut self,
        model: &Model,
        options: impl Into<Options>,
        work: impl FnOnce(&mut Simulation) -> Result<T, Error>,
    ) -> Result<Option<T>, Error> {
        self.lead(model, options.into(), None, |options| work(&mut Simulation::new(model, options)?))?.transpose()
    }

    /// Like [`simulate`](Self::simulate), from a checkpoint that every rank can read. Any kernel may have
    /// written it, on any number of threads or ranks.
    pub fn resume<T>(
        &mut self,
        model: &Model,
        options: impl Into<Options>,
        path: impl AsRef<Path>,
        work: impl FnOnce(&mut Simulation) -> Result<T, Error>,
    ) -> Result<Option<T>, Error> {
        let path = path.as_ref();
        let work = |options| work(&mut Simulation::resume(model, options, path)?);
        self.lead(model, options.into(), Some(path), work)?.transpose()
    }

    /// Leaves the job because this rank has no model to simulate. Rank 0 then gets `reason` as the error of
    /// its next simulation. On rank 0 itself it only makes the others return.
    pub fn give_up(self, reason: impl Display) {
        if self.rank != PartitionId::FIRST {
            follower::follow(Err(reason.to_string()));
        }
    }

    /// Gives `work` the options with which to make one simulation, from `checkpoint` if there is one.
    #[doc(hidden)]
    pub fn lead<T>(
        &mut self,
        model: &Model,
        options: Options,
        checkpoint: Option<&Path>,
        work: impl FnOnce(Options) -> T,
    ) -> Result<Option<T>, Error> {
        let mut session = Session(None);
        let job = Job::new(model, options, checkpoint, self.rank, self.ranks);
        if self.rank != PartitionId::FIRST {
            follower::follow(job.map_err(|error| error.to_string()));
            return Ok(None);
        }
        let job = job?;
        handshake::check_followers(&job)?;
        let options = job.options.clone();
        Ok(Some(work(options.driver(session.0.insert(Arc::new(Leader::new(job))).clone()))))
    }
}

impl Drop for Cluster {
    fn drop(&mut self) {
        link::close();
    }
}

/// Ends the session however its scope is left.
struct Session(Option<Arc<Leader>>);

impl Drop for Session {
    fn drop(&mut self) {
        self.0.iter().for_each(|leader| leader.retire());
        _ = link::with(|link| {
            link.end_session();
            Ok(())
        });
    }
}
