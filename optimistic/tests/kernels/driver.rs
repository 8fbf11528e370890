//! What the thread driver does for every protocol: lasting threads, inheritance, panics, and merged rows.

use crate::harness::*;
use imminent_formalism::kernel::{Envelope, Monitor, RowFormat, Simulator, Snapshot, Stretch};
use imminent_formalism::{Event, Interest, Model, RunError, Stamp};
use imminent_models::builtin::Spec;
use imminent_parallel::conservative::Lbts;
use imminent_parallel::{Allocation, Instrumented, NodeSettings, PartitionId, Plan, Poll, Protocol, Setup};
use imminent_parallel::{Threaded, Turn};
use std::collections::HashSet;
use std::io::Write;
use std::sync::{Arc, Mutex};
use std::thread::{self, ThreadId};

/// One unit of PHOLD's time.
const UNIT: u64 = 1_000_000_000;

fn phold() -> Model {
    "phold:lps=12".parse::<Spec>().unwrap().build().unwrap()
}

fn on_three_threads<P: Protocol>(model: &Model, protocol: P::Settings) -> Threaded<P> {
    let allocation = Arc::new(Allocation::from_fn(model, 3, |atomic| atomic.index() % 3).unwrap());
    let mut settings = NodeSettings::default();
    settings.memory_limit = 64 << 10;
    let snapshot = Snapshot::start(model, 1).unwrap();
    Threaded::new(Plan::new(model).unwrap(), allocation, snapshot, protocol, settings).unwrap()
}

/// Runs one half step in each round, and counts the stretches that it has lived through on one thread.
struct Witness {
    has_contributed: bool,
    settled: Stamp,
    threads: HashSet<ThreadId>,
    stretches: u64,
    panics: bool,
}

impl Protocol for Witness {
    /// The partition that panics.
    type Settings = Option<PartitionId>;
    type Control = imminent_parallel::Phase;

    fn new(panics: &Option<PartitionId>, setup: Setup) -> Witness {
        let panics = *panics == Some(setup.partition);
        Witness { has_contributed: false, settled: setup.from, threads: HashSet::new(), stretches: 1, panics }
    }

    fn handle(&mut self, _: PartitionId, mail: Vec<Envelope>, _: Self::Control, turn: &mut Turn<'_, Self>) {
        turn.accept(mail);
    }

    fn poll(&mut self, turn: &mut Turn<'_, Self>) -> Poll {
        assert!(!self.panics, "out of ideas");
        if self.threads.insert(thread::current().id()) {
            turn.count("threads", 1);
        }
        turn.count(&format!("polls in stretch {}", self.stretches), 1);
        if !self.has_contributed {
            turn.send_all_mail(turn.engine.next());
            turn.contribute(turn.engine.next());
            self.has_contributed = true;
        }
        let Some(earliest) = turn.take_round().and_then(|round| round.into_iter().min()) else { return Poll::Blocked };
        self.has_contributed = false;
        self.settled = earliest.stamp;
        if turn.may_advance() && turn.engine.next() == earliest {
            turn.engine.advance();
        }
        Poll::Busy
    }

    fn settled(&self) -> Stamp {
        self.settled
    }

    fn suspend(self, _: &mut imminent_parallel::Engine) -> Option<Witness> {
        Some(self)
    }

    fn inherit(&mut self, previous: Witness) {
        self.threads = previous.threads;
        self.stretches = previous.stretches + 1;
    }
}

#[test]
fn a_partition_keeps_its_thread_and_its_protocol_from_stretch_to_stretch() {
    without_hanging(|| {
        let mut kernel = on_three_threads::<Witness>(&phold(), None);
        for start in [0, 2, 4] {
            kernel.run(between(start * UNIT, (start + 2) * UNIT), &mut Vec::new()).unwrap();
        }
        for partition in kernel.statistics().partitions {
            assert_eq!(partition.protocol_counters["threads"], 1);
            assert!(partition.protocol_counters.contains_key("polls in stretch 3"));
        }
    });
}

#[test]
fn a_panic_in_a_protocol_is_a_kernel_failure_with_its_message() {
    without_hanging(|| {
        for partition in PartitionId::all(3) {
            let mut kernel = on_three_threads::<Witness>(&phold(), Some(partition));
            let Err(RunError::Kernel(reason)) = kernel.run(between(0, 2 * UNIT), &mut Vec::new()) else { panic!() };
            assert!(reason.starts_with(&format!("the protocol of {partition} panicked: ")), "{reason}");
            assert!(reason.contains("out of ideas"), "{reason}");
        }
    });
}

/// Writes a line for each event, and notes which threads formatted them.
#[derive(Default)]
struct Lines {
    text: Vec<u8>,
    formatters: Arc<Mutex<HashSet<ThreadId>>>,
    /// It halts the run once it has this many bytes.
    enough: Option<usize>,
    panics: bool,
}

fn write_line(event: &Event, text: &mut Vec<u8>) {
    writeln!(text, "{event:?}").unwrap();
}

impl Monitor for Lines {
    fn observe(&mut self, events: &[Event]) {
        for event in events {
            write_line(event, &mut self.text);
        }
    }

    fn row_format(&mut self) -> Option<RowFormat> {
        let formatters = self.formatters.clone();
        Some(Box::new(move |event, text| {
            formatters.lock().unwrap().insert(thread::current().id());
            write_line(event, text);
        }))
    }

    fn observe_formatted(&mut self, events: &[Event], rows: &[u8]) {
        assert!(!self.panics, "the observer gives up");
        assert_eq!(rows.iter().filter(|&&byte| byte == b'\n').count(), events.len());
        self.text.extend_from_slice(rows);
    }

    fn wants_halt(&mut self) -> bool {
        self.enough.is_some_and(|enough| self.text.len() >= enough)
    }
}

fn traced(until: Stamp) -> Stretch {
    Stretch { interest: Interest::ALL, ..Stretch::new(Stamp::ZERO, until) }
}

#[test]
fn partitions_format_the_rows_of_the_sequential_trace_and_a_spare_core_merges_them() {
    without_hanging(|| {
        let model = phold();
        for has_spare_core in [false, true] {
            let mut found = Lines { enough: Some(200_000), ..Lines::default() };
            let mut threaded = on_three_threads::<Lbts>(&model, ()).with_spare_core(has_spare_core);
            let end = threaded.run(traced(Stamp::NEVER), &mut found).unwrap();
            let mut expected = Lines::default();
            kernel(Kind::Sequential, &model, 1).run(traced(end), &mut expected).unwrap();
            assert!(found.text.len() >= 200_000 && found.text == expected.text);
            let formatters = found.formatters.lock().unwrap();
            assert_eq!(formatters.len(), 3);
            assert_eq!(formatters.contains(&thread::current().id()), !has_spare_core);
        }
    });
}

#[test]
fn a_panic_in_the_monitor_reaches_the_caller_and_leaves_no_thread_waiting() {
    without_hanging(|| {
        for has_spare_core in [false, true] {
            let mut kernel = on_three_threads::<Lbts>(&phold(), ()).with_spare_core(has_spare_core);
            let run = || kernel.run(traced(Stamp::NEVER), &mut Lines { panics: true, ..Lines::default() });
            assert!(std::panic::catch_unwind(std::panic::AssertUnwindSafe(run)).is_err());
        }
    });
}
