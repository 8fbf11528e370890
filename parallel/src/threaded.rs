//! The thread driver: one thread for each partition, the first being the caller's.

use crate::sync::shim::thread;
use crate::sync::{Mailbox, Patience};
use crate::{
    Allocation, Instrumented, Node, NodeSettings, Packet, PartitionId, Partitions, Plan, Protocol, Statistics, Status,
};
use imminent_formalism::kernel::{Input, Monitor, Population, Simulator, Snapshot, Stretch, catch};
use imminent_formalism::{Counts, RunError, Stamp};
use std::sync::Arc;
use std::time::{Duration, Instant};

/// The first partition wakes this often to ask the monitor whether to halt.
const HALT_CHECK: Duration = Duration::from_millis(20);

type Mailboxes<P> = [Mailbox<(PartitionId, Packet<<P as Protocol>::Control>)>];

/// A kernel that runs the protocol `P` on threads.
pub struct Threaded<P: Protocol> {
    partitions: Partitions,
    protocol: P::Settings,
    patience: Patience,
}

impl<P: Protocol> Threaded<P> {
    /// Takes up a simulation, with one thread for each partition of `allocation`.
    pub fn new(
        plan: Arc<Plan>,
        allocation: Arc<Allocation>,
        rest: Snapshot,
        protocol: P::Settings,
        settings: NodeSettings,
    ) -> Result<Self, RunError> {
        let threads = allocation.partitions() * settings.pool.map_or(1, |pool| pool.threads.max(1));
        Ok(Threaded {
            partitions: Partitions::new(plan, allocation, rest, settings)?,
            protocol,
            patience: patience(threads),
        })
    }
}

fn patience(threads: usize) -> Patience {
    static CORES: std::sync::OnceLock<usize> = std::sync::OnceLock::new();
    match *CORES.get_or_init(|| std::thread::available_parallelism().map_or(1, usize::from)) {
        _ if cfg!(any(loom, shuttle)) => Patience::default(),
        // A virtual core that has gone idle can take so long to wake that its peer falls asleep too, and so on
        // for every round. Yielding for a millisecond or two keeps it awake.
        cores if threads <= cores => Patience { spins: 4000, yields: 4000, timeout: None },
        _ => Patience { spins: 0, yields: 4, timeout: None },
    }
}

/// Waits for packets, and does without yielding while that seems to hand the core to another program, which
/// then keeps it for a whole time slice. A sleeper gets it back at once.
struct Waiter {
    patience: Patience,
    /// How many more slow waits do without.
    wary: u32,
}

impl Waiter {
    const SLOW: Duration = Duration::from_micros(100);
    const TIME_SLICE: Duration = Duration::from_millis(2);
    const WARY_WAITS: u32 = 16;

    fn wait<T>(&mut self, mailbox: &Mailbox<T>) -> Duration {
        let (start, is_wary) = (Instant::now(), self.wary > 0 && self.patience.spins > 0);
        mailbox.wait(if is_wary { Patience { yields: 0, ..self.patience } } else { self.patience });
        let waited = start.elapsed();
        if waited >= Waiter::TIME_SLICE {
            self.wary = Waiter::WARY_WAITS;
        } else if waited >= Waiter::SLOW {
            self.wary = self.wary.saturating_sub(1);
        }
        waited
    }
}

/// Runs one node to its end. `None` means that another node gave up.
fn drive<P: Protocol>(
    mut node: Node<'_, P>,
    mailboxes: &Mailboxes<P>,
    patience: Patience,
    monitor: &mut dyn Monitor,
) -> Option<Result<Stamp, RunError>> {
    let (id, mut inbox, mut waiter) = (node.id(), Vec::new(), Waiter { patience, wary: 0 });
    let mailbox = &mailboxes[id.index()];
    while !mailbox.is_closed() {
        mailbox.take(&mut inbox);
        inbox.drain(..).for_each(|(from, packet)| node.receive(from, packet));
        let status = node.poll(monitor);
        node.drain_outbox().for_each(|(to, packet)| mailboxes[to.index()].post((id, packet)));
        match status {
            Ok(Status::Busy) => {}
            Ok(Status::Blocked) => node.note_blocked(waiter.wait(mailbox)),
            Ok(Status::Finished(result)) => return Some(result.map_err(RunError::Model)),
            Err(error) => return Some(Err(error)),
        }
    }
    None
}

/// Closes every mailbox unless it is defused, so that no thread waits for one that has given up.
struct Shutdown<'a, T>(Option<&'a [Mailbox<T>]>);

impl<T> Drop for Shutdown<'_, T> {
    fn drop(&mut self) {
        self.0.into_iter().flatten().for_each(Mailbox::close);
    }
}

fn drive_or_shut_down<P: Protocol>(
    node: Node<'_, P>,
    mailboxes: &Mailboxes<P>,
    patience: Patience,
    monitor: &mut dyn Monitor,
) -> Option<Result<Stamp, RunError>> {
    let mut shutdown = Shutdown(Some(mailboxes));
    let result = drive(node, mailboxes, patience, monitor);
    if matches!(result, Some(Ok(_) | Err(RunError::Model(_)))) {
        shutdown.0 = None;
    }
    result
}

impl<P: Protocol> Simulator for Threaded<P> {
    fn inject(&mut self, input: &Input) {
        self.partitions.inject(input);
    }

    fn run(&mut self, run: Stretch, monitor: &mut dyn Monitor) -> Result<Stamp, RunError> {
        if self.partitions.next_stamp() >= run.until {
            return Ok(run.until);
        }
        let (patience, mut nodes) = (self.patience, self.partitions.start::<P>(&self.protocol, run));
        let mailboxes: Vec<_> = nodes.iter().map(|_| Mailbox::default()).collect();
        let (mailboxes, first) = (mailboxes.as_slice(), nodes.remove(0));
        let results = thread::scope(|scope| {
            let mut shutdown = Shutdown(Some(mailboxes));
            let spawn = |node| scope.spawn(move || drive_or_shut_down(node, mailboxes, patience, &mut Vec::new()));
            let workers = catch(|| nodes.into_iter().map(spawn).collect::<Vec<_>>())
                .map_err(|reason| RunError::Kernel(format!("cannot start a thread: {reason}")))?;
            shutdown.0 = None;
            let patience = Patience { timeout: Some(HALT_CHECK).filter(|_| !cfg!(any(loom, shuttle))), ..patience };
            let own = drive_or_shut_down(first, mailboxes, patience, monitor);
            let panicked = |_| Some(Err(RunError::Kernel("a partition's thread panicked".to_owned())));
            let others = workers.into_iter().map(|worker| worker.join().unwrap_or_else(panicked));
            Ok::<Vec<_>, RunError>(others.chain([own]).flatten().collect())
        })?;
        let worst = results.into_iter().max_by_key(|result| matches!(result, Err(RunError::Kernel(_))));
        worst.unwrap_or_else(|| Err(RunError::Kernel("every partition gave up".to_owned())))
    }

    fn next_stamp(&mut self) -> Stamp {
        self.partitions.next_stamp()
    }

    fn counts(&self) -> Counts {
        self.partitions.counts()
    }

    fn populations(&self) -> Vec<&Population> {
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
