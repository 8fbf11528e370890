//! One item for each atomic, from all ranks to rank 0, in order of position and in bounded memory.

use super::job::Job;
use super::link::Link;
use imminent_formalism::RunError;
use imminent_parallel::PartitionId;
use serde::Serialize;
use serde::de::DeserializeOwned;

/// Rank 0 holds at most two chunks of each rank: the one that it reads, and the next.
const CHUNK_BYTES: usize = 64 << 10;

/// A follower's side. It sends a chunk once rank 0 has begun to read the one before.
pub(crate) fn send(link: &mut Link, items: impl Iterator<Item = impl Serialize>) -> Result<(), RunError> {
    let mut items = items.peekable();
    while items.peek().is_some() {
        let mut chunk = Vec::new();
        while let Some(item) = items.next_if(|_| chunk.len() < CHUNK_BYTES) {
            chunk = postcard::to_extend(&item, chunk).map_err(|error| link.error(error))?;
        }
        link.send_bytes(PartitionId::FIRST, chunk);
        link.receive::<()>(PartitionId::FIRST)?;
    }
    Ok(())
}

/// Rank 0's side. It calls `take` for each atomic, with `None` for its own.
///
/// After `take` has failed the rest is read and dropped, so that the ranks stay in step.
pub(crate) fn merge<T: DeserializeOwned, E>(
    link: &mut Link,
    job: &Job,
    mut take: impl FnMut(Option<T>) -> Result<(), E>,
) -> Result<Result<(), E>, RunError> {
    let (mut chunks, mut outcome) = (vec![Chunk::default(); link.ranks()], Ok(()));
    for owner in job.owners() {
        let item = (owner != PartitionId::FIRST).then(|| chunks[owner.index()].next(link, owner)).transpose()?;
        outcome = outcome.and_then(|()| take(item));
    }
    Ok(outcome)
}

#[derive(Clone, Default)]
struct Chunk {
    bytes: Vec<u8>,
    read: usize,
}

impl Chunk {
    fn next<T: DeserializeOwned>(&mut self, link: &mut Link, from: PartitionId) -> Result<T, RunError> {
        if self.read == self.bytes.len() {
            *self = Chunk { bytes: link.receive_bytes(from)?, read: 0 };
            link.send(from, &())?;
        }
        let (item, rest) =
            postcard::take_from_bytes(&self.bytes[self.read..]).map_err(|error| link.unreadable(from, error))?;
        self.read = self.bytes.len() - rest.len();
        Ok(item)
    }
}
