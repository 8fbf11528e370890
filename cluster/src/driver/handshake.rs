//! The start of a simulation: each follower says what it is about to run, and rank 0 compares.

use super::job::Job;
use super::link::{self, Link};
use imminent_formalism::{ModelError, RunError};
use imminent_parallel::PartitionId;
use imminent_runtime::{Error, driver};
use serde::{Deserialize, Serialize};
use std::hash::{DefaultHasher, Hash, Hasher};

/// Sent first and alone, so that every release can read it whatever else has changed.
const VERSION: &str = env!("CARGO_PKG_VERSION");

/// What all ranks must have in common.
#[derive(Serialize, Deserialize)]
pub(crate) struct Identity {
    /// `None` if the model cannot make its atomics, which is reported when it starts.
    model: Option<u64>,
    /// By name, since ranks may have registered their protocols in different orders.
    kernel: String,
    /// `None` if it comes from a checkpoint.
    seed: Option<u64>,
    /// The checksum of the checkpoint, if there is one and it is whole.
    checkpoint: Option<u64>,
    allocation: u64,
}

impl Identity {
    pub(crate) fn of(job: &Job) -> Identity {
        let (terms, mut allocation) = (job.terms(), DefaultHasher::new());
        job.owners().for_each(|owner| owner.hash(&mut allocation));
        let heading = job.checkpoint.as_deref().and_then(|path| driver::read_heading(path).ok());
        Identity {
            model: driver::fingerprint(&job.model, terms.signature).ok(),
            kernel: terms.kernel.name().to_owned(),
            seed: job.checkpoint.is_none().then_some(terms.seed),
            checkpoint: heading.map(|heading| heading.checksum),
            allocation: allocation.finish(),
        }
    }

    fn difference(&self, other: &Identity) -> Option<&'static str> {
        let differences = [
            (self.model != other.model, "another model, or other parameters,"),
            (self.kernel != other.kernel, "another kernel"),
            (self.seed != other.seed, "another seed or checkpoint"),
            (self.checkpoint.zip(other.checkpoint).is_some_and(|(own, other)| own != other), "another checkpoint"),
            (self.allocation != other.allocation, "another allocation"),
        ];
        differences.into_iter().find_map(|(differs, what)| differs.then_some(what))
    }
}

/// Why a follower could not make its atomics.
#[derive(Serialize, Deserialize)]
pub(crate) enum Refusal {
    Model(ModelError),
    Other(String),
}

impl From<&Error> for Refusal {
    fn from(error: &Error) -> Refusal {
        match error {
            Error::Model(error) => Refusal::Model(error.clone()),
            other => Refusal::Other(other.to_string()),
        }
    }
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Hello {
    /// `None` if the rank has no model.
    pub(crate) identity: Option<Identity>,
    pub(crate) refusal: Option<Refusal>,
}

impl Hello {
    pub(crate) fn send(&self, link: &mut Link) -> Result<(), RunError> {
        link.send(PartitionId::FIRST, &VERSION)?;
        link.send(PartitionId::FIRST, self)
    }
}

/// Waits until every follower has made its atomics, and fails unless all are ready to run `job`.
pub(crate) fn check_followers(job: &Job) -> Result<(), Error> {
    let others = PartitionId::all(job.allocation.partitions()).skip(1);
    let (own, mut refusals) = ((others.len() > 0).then(|| Identity::of(job)), Vec::new());
    for from in others {
        let (rank, version) = (from.index(), link::with(|link| link.receive::<String>(from))?);
        if version != VERSION {
            return Err(Error::Input(format!("rank {rank} runs Imminent {version}, and rank 0 runs {VERSION}")));
        }
        let hello: Hello = link::with(|link| link.receive(from))?;
        if let Some(what) = own.as_ref().zip(hello.identity).and_then(|(own, other)| own.difference(&other)) {
            return Err(Error::Input(format!("rank {rank} has {what} than rank 0")));
        }
        refusals.extend(hello.refusal.map(|refusal| match refusal {
            Refusal::Model(error) => Error::Model(error),
            Refusal::Other(reason) => Error::Input(format!("rank {rank}: {reason}")),
        }));
    }
    if !refusals.is_empty() {
        // One process would have met rank 0's own failure, if that comes first.
        refusals.splice(..0, job.start().err());
    }
    let order = |error: &Error| if let Error::Model(error) = error { Some(error.rank()) } else { None };
    refusals.into_iter().min_by_key(order).map_or(Ok(()), Err)
}
