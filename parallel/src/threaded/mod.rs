//! The thread driver: one thread for each partition, which lives as long as the kernel.
//!
//! Only the caller's thread may use the monitor. It runs the first partition too, unless there are many events to
//! merge and write, and a core to spare for that (`writer.rs`).

mod post;
mod waiter;
mod writer;

use crate::sync::Crew;
use crate::{Allocation, Instrumented, Node, NodeSettings, Partitions, Plan, Protocol, Statistics};
use imminent_formalism::kernel::{AtomicStates, Input, Monitor, Simulator, Snapshot, Stretch};
use imminent_formalism::{Counts, Interest, RunError, Stamp};
use post::{Outcome, Post};
use std::sync::Arc;
use waiter::{Waiter, cores};
use writer::Writer;

/// A kernel that runs the protocol `P` on threads.
pub struct Threaded<P: Protocol> {
    partitions: Partitions,
    protocol: P::Settings,
    /// Each partition's protocol between two stretches.
    suspended: Vec<Option<P>>,
    crew: Crew,
    waiter: Waiter,
    has_spare_core: bool,
}

impl<P: Protocol> Threaded<P> {
    /// Takes up a simulation, with one thread for each partition of `allocation`.
    pub fn new(
        plan: Arc<Plan>,
        allocation: Arc<Allocation>,
        snapshot: Snapshot,
        protocol: P::Settings,
        settings: NodeSettings,
    ) -> Result<Self, RunError> {
        let count = allocation.partitions();
        let threads = count * settings.pool.map_or(1, |pool| pool.threads.max(1));
        let mut crew = Crew::default();
        Ok(Threaded {
            partitions: Partitions::built_by(Some(&mut crew), plan, allocation, snapshot, settings)?,
            protocol,
            suspended: (0..count).map(|_| None).collect(),
            crew,
            waiter: Waiter::among(threads, settings.thresholds.looks_before_sleep),
            has_spare_core: threads < cores(),
        })
    }

    /// Says whether a core is free to merge and write events, so that tests need not depend on the machine.
    #[doc(hidden)]
    #[must_use]
    pub fn with_spare_core(self, has_spare_core: bool) -> Self {
        Threaded { has_spare_core, ..self }
    }
}

/// The result of a stretch: a failure of the kernel if any node had one, and else the result that all share.
fn verdict(outcomes: impl IntoIterator<Item = Outcome>) -> Result<Stamp, RunError> {
    let mut shared = None;
    for outcome in outcomes {
        match outcome {
            Outcome::Finished(result) => shared = Some(result),
            Outcome::Broken(error) => return Err(error),
            Outcome::Abandoned => {}
        }
    }
    Ok(shared.expect("a node is abandoned only when another has broken")?)
}

impl<P: Protocol> Simulator for Threaded<P> {
    fn inject(&mut self, input: &Input) {
        self.partitions.inject(input);
    }

    fn run(&mut self, stretch: Stretch, monitor: &mut dyn Monitor) -> Result<Stamp, RunError> {
        if self.partitions.next_stamp() >= stretch.until {
            return Ok(stretch.until);
        }
        let mut nodes = self.partitions.start::<P>(&self.protocol, stretch);
        for (node, place) in nodes.iter_mut().zip(&mut self.suspended) {
            node.keep_protocol_in(place);
        }
        let formats: Option<Vec<_>> = nodes.iter().map(|_| monitor.row_format()).collect();
        for (node, format) in nodes.iter_mut().zip(formats.unwrap_or_default()) {
            node.format_rows_with(format);
        }
        let post = Post::new(nodes.len(), self.waiter);
        let has_many_events =
            stretch.interest.includes(Interest::ACTIVITY) || stretch.interest.includes(Interest::SENT);
        if self.has_spare_core && has_many_events {
            let writer = Writer::default();
            let (outcomes, ()) =
                self.crew.run(nodes, |node| writer.drive(node, &post), || writer.serve(monitor, &post))?;
            return verdict(outcomes);
        }
        let first = nodes.remove(0);
        let drive_other = |node| post.drive(node, |node: &mut Node<'_, P>| node.poll_unmerged(|| false));
        let drive_first = || post.drive(first, |node| node.poll(monitor));
        let (others, own) = self.crew.run(nodes, drive_other, drive_first)?;
        verdict(std::iter::once(own).chain(others))
    }

    fn next_stamp(&mut self) -> Stamp {
        self.partitions.next_stamp()
    }

    fn last_step(&self) -> Stamp {
        self.partitions.last_step()
    }

    fn counts(&self) -> Counts {
        self.partitions.counts()
    }

    fn populations(&self) -> Vec<&dyn AtomicStates> {
        self.partitions.populations()
    }

    fn into_snapshot(self: Box<Self>) -> Snapshot {
        self.partitions.into_snapshot()
    }
}

impl<P: Protocol> Instrumented for Threaded<P> {
    fn statistics(&self) -> Statistics {
        self.partitions.statistics()
    }
}
