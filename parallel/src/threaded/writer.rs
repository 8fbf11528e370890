//! Merging and observing on the caller's thread, while every partition has a thread of its own.
//!
//! The first partition hands over each release of events, and goes on. It waits only when several are still
//! unwritten, so a slow observer holds the run back and memory stays bounded.

use super::post::{Closing, Outcome, Post};
use super::waiter::Waiter;
use crate::node::{Merger, Release};
use crate::sync::Mailbox;
use crate::sync::shim::{AtomicBool, Ordering};
use crate::{Node, PartitionId, Protocol};
use imminent_formalism::kernel::Monitor;
use std::slice;
use std::time::Duration;

/// The first partition waits while this many releases are unwritten.
const MOST_UNWRITTEN: usize = 4;
/// The caller wakes this often to ask the monitor whether to halt.
const HALT_CHECK: Duration = Duration::from_millis(1);

#[derive(Default)]
pub(super) struct Writer {
    releases: Mailbox<Release>,
    /// One item for each release that has been written.
    receipts: Mailbox<()>,
    wants_halt: AtomicBool,
}

impl Writer {
    /// Runs one node to its end, on a partition's thread.
    pub(super) fn drive<P: Protocol>(&self, node: Node<'_, P>, post: &Post<P>) -> Outcome {
        if node.id() != PartitionId::FIRST {
            return post.drive(node, |node| node.poll_unmerged(|| false));
        }
        let _ends_the_serving = Closing(slice::from_ref(&self.releases));
        let mut unwritten = 0;
        post.drive(node, |node| {
            let status = node.poll_unmerged(|| self.wants_halt.load(Ordering::Relaxed));
            if let Some(release) = node.take_release() {
                self.releases.post(release);
                unwritten = self.await_receipts(unwritten + 1);
            }
            status
        })
    }

    /// Waits until few enough releases are unwritten, and returns how many are.
    fn await_receipts(&self, mut unwritten: usize) -> usize {
        loop {
            let mut receipts = Vec::new();
            self.receipts.take(&mut receipts);
            unwritten -= receipts.len();
            if unwritten < MOST_UNWRITTEN || self.receipts.is_closed() {
                return unwritten;
            }
            Waiter::default().wait(&self.receipts);
        }
    }

    /// Shows the monitor every release, on the caller's thread, until the first partition has ended.
    pub(super) fn serve<P: Protocol>(&self, monitor: &mut dyn Monitor, post: &Post<P>) {
        // If the monitor panics, no partition may be left waiting for it.
        let shutdown = post.shutdown();
        let _ends_the_waiting = Closing(slice::from_ref(&self.receipts));
        let mut waiter = Waiter::default().waking_every(HALT_CHECK);
        let mut merger = Merger::default();
        let mut releases = Vec::new();
        loop {
            // The last release is posted before the mailbox is closed, so this order loses none.
            let is_last_look = self.releases.is_closed();
            self.releases.take(&mut releases);
            for release in releases.drain(..) {
                merger.show(release, monitor);
                self.receipts.post(());
            }
            if is_last_look {
                return shutdown.cancel();
            }
            if monitor.wants_halt() {
                self.wants_halt.store(true, Ordering::Relaxed);
            }
            waiter.wait(&self.releases);
        }
    }
}
