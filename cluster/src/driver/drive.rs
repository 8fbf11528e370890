//! The MPI driver proper: it carries one node's packets until the node has finished.

use super::link::{Backoff, Link};
use crate::wire;
use imminent_formalism::kernel::Monitor;
use imminent_formalism::{Codecs, RunError, Stamp};
use imminent_parallel::{PartitionId, Status};
use imminent_runtime::protocol::RankNode;
use std::time::Duration;

/// A blocked node is polled this often, so that the first one can ask its monitor whether to halt.
const HALT_CHECK: Duration = Duration::from_millis(20);

/// Runs a node to its end, while every other rank does the same.
pub(crate) fn drive(
    mut node: Box<dyn RankNode + '_>,
    link: &mut Link,
    codecs: &Codecs,
    monitor: &mut dyn Monitor,
) -> Result<Stamp, RunError> {
    let mut batches = Batches { by_rank: vec![Vec::new(); link.ranks()], filled: Vec::new() };
    let mut outbox = Vec::new();
    link.look()?;
    loop {
        while let Some((from, batch)) = link.take_batch() {
            for packet in wire::decode_batch(&batch, codecs) {
                let packet = packet.map_err(|error| link.error(error))?;
                node.receive(from, packet).map_err(|error| link.unreadable(from, error))?;
            }
        }
        let status = node.poll(monitor)?;
        node.drain_outbox(&mut outbox).map_err(|error| link.error(format_args!("cannot encode a packet: {error}")))?;
        for (to, packet) in outbox.drain(..) {
            wire::encode(&packet, codecs, batches.open(to)).map_err(|error| link.error(error))?;
        }
        batches.send(link);
        match status {
            Status::Busy => link.look()?,
            Status::Blocked => node.note_blocked(await_batch(link)?),
            Status::Finished(result) => return Ok(result?),
        }
    }
}

/// All that one poll has for a rank travels as one message.
struct Batches {
    by_rank: Vec<Vec<u8>>,
    filled: Vec<PartitionId>,
}

impl Batches {
    fn open(&mut self, to: PartitionId) -> &mut Vec<u8> {
        let batch = &mut self.by_rank[to.index()];
        if batch.is_empty() {
            batch.reserve(256);
            self.filled.push(to);
        }
        batch
    }

    fn send(&mut self, link: &mut Link) {
        for to in self.filled.drain(..) {
            link.send_batch(to, std::mem::take(&mut self.by_rank[to.index()]));
        }
    }
}

fn await_batch(link: &mut Link) -> Result<Duration, RunError> {
    let backoff = Backoff::start();
    link.look()?;
    while !link.has_batch() && backoff.elapsed() < HALT_CHECK {
        backoff.pause();
        link.look()?;
    }
    Ok(backoff.elapsed())
}
