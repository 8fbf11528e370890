//! The mailboxes of one stretch, and the loop that carries a node's packets through them.

use super::waiter::Waiter;
use crate::sync::Mailbox;
use crate::{Node, Packet, PartitionId, Protocol, Status};
use imminent_formalism::kernel::Envelope;
use imminent_formalism::{ModelError, RunError, Stamp};
use std::time::Duration;

/// The first partition wakes this often to ask whether to halt.
const HALT_CHECK: Duration = Duration::from_millis(20);

/// How a node's thread ended its stretch.
pub(super) enum Outcome {
    Finished(Result<Stamp, ModelError>),
    /// The kernel failed in this node.
    Broken(RunError),
    /// The kernel failed elsewhere.
    Abandoned,
}

pub(super) struct Post<P: Protocol> {
    /// By receiver: packets, each with its sender.
    packets: Vec<Mailbox<(PartitionId, Packet<P::Control>)>>,
    /// By sender: its emptied batches. They go back so that mail in one direction does not need new buffers for ever.
    returns: Vec<Mailbox<Vec<Envelope>>>,
    waiter: Waiter,
}

impl<P: Protocol> Post<P> {
    pub(super) fn new(partitions: usize, waiter: Waiter) -> Self {
        Post {
            packets: (0..partitions).map(|_| Mailbox::default()).collect(),
            returns: (0..partitions).map(|_| Mailbox::default()).collect(),
            waiter,
        }
    }

    /// Runs one node to its end. If it breaks or panics, every other node is told to give up.
    pub(super) fn drive(
        &self,
        mut node: Node<'_, P>,
        mut poll: impl FnMut(&mut Node<'_, P>) -> Result<Status, RunError>,
    ) -> Outcome {
        let shutdown = self.shutdown();
        let id = node.id();
        let mailbox = &self.packets[id.index()];
        let mut waiter = if id == PartitionId::FIRST { self.waiter.waking_every(HALT_CHECK) } else { self.waiter };
        let mut arrived = Vec::new();
        let mut returned = Vec::new();
        while !mailbox.is_closed() {
            mailbox.take(&mut arrived);
            for (from, packet) in arrived.drain(..) {
                node.receive(from, packet);
            }
            self.returns[id.index()].take(&mut returned);
            for batch in returned.drain(..) {
                node.take_back(batch);
            }
            let status = poll(&mut node);
            self.carry_away(&mut node);
            match status {
                Ok(Status::Busy) => {}
                Ok(Status::Blocked) => node.note_blocked(waiter.wait(mailbox)),
                Ok(Status::Finished(result)) => {
                    shutdown.cancel();
                    return Outcome::Finished(result);
                }
                Err(error) => return Outcome::Broken(error),
            }
        }
        Outcome::Abandoned
    }

    fn carry_away(&self, node: &mut Node<'_, P>) {
        let id = node.id();
        for (sender, batch) in node.drain_surplus() {
            self.returns[sender.index()].post(batch);
        }
        // A run of packets for one receiver, such as mail and then a report, takes one lock and wakes it once.
        let mut outbox = node.drain_outbox().peekable();
        while let Some(&(to, _)) = outbox.peek() {
            let run = std::iter::from_fn(|| outbox.next_if(|&(next, _)| next == to));
            self.packets[to.index()].post_all(run.map(|(_, packet)| (id, packet)));
        }
    }

    /// A guard that tells every node to give up, unless it is cancelled.
    pub(super) fn shutdown(&self) -> Closing<'_, (PartitionId, Packet<P::Control>)> {
        Closing(&self.packets)
    }
}

/// Closes some mailboxes however its scope is left, so that no thread waits for one that has gone.
pub(super) struct Closing<'a, T>(pub(super) &'a [Mailbox<T>]);

impl<T> Closing<'_, T> {
    pub(super) fn cancel(mut self) {
        self.0 = &[];
    }
}

impl<T> Drop for Closing<'_, T> {
    fn drop(&mut self) {
        for mailbox in self.0 {
            mailbox.close();
        }
    }
}
