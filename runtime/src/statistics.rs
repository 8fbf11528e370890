//! What the kernels did to get a simulation's results, summed over switches.

use crate::Kernel;
use crate::host::{Choice, Host};
use imminent_formalism::{Counts, Time};
use imminent_parallel::{Counters, PartitionStatistics, Statistics as KernelStatistics};
use serde::Serialize;
use std::collections::{BTreeMap, VecDeque};
use std::fmt;
use std::time::Duration;

/// The decisions that are kept, so that a policy that switches for ever does not fill memory.
const DECISIONS_KEPT: usize = 256;

/// How a simulation has run since it was made or resumed.
///
/// The three counts of transitions start at time 0 and are the same on every kernel. The rest varies from
/// run to run, and includes work that Time Warp later undid. A ratio is `None` if its divisor is 0.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Statistics {
    /// The kernel that was last asked for.
    pub kernel: String,
    /// The threads that it may use.
    pub threads: usize,
    /// The kernel in use, which differs under `auto`.
    pub chosen_kernel: Kernel,
    /// The threads in use.
    pub chosen_threads: usize,
    /// The atomics in the model.
    pub atomics: usize,
    /// Committed internal transitions.
    pub internal: u64,
    /// Committed external transitions.
    pub external: u64,
    /// Committed confluent transitions.
    pub confluent: u64,
    /// The time spent making atomics, allocating them, and moving them between kernels.
    pub setup_seconds: f64,
    /// The time spent in kernels, and in the observers that they call.
    pub run_seconds: f64,
    /// The time that partitions waited for each other, added up.
    pub blocked_seconds: f64,
    /// Steps, each counted by every partition that has work in it.
    pub steps: u64,
    /// Half steps that were split over a thread pool.
    pub split_steps: u64,
    /// The chance that an atomic is imminent in a step of its partition.
    pub activity_level: Option<f64>,
    /// The chance that an atomic has input in a step of its partition.
    pub coupling_level: Option<f64>,
    /// Messages delivered within a partition.
    pub local_messages: u64,
    /// Messages sent to another partition.
    pub remote_messages: u64,
    /// Messages of a conservative protocol that carry a bound on time.
    pub null_messages: u64,
    /// Null messages for each local or remote message.
    pub null_message_ratio: Option<f64>,
    /// Rounds of a conservative protocol.
    pub window_rounds: u64,
    /// Rollbacks.
    pub rollbacks: u64,
    /// Transitions that rollbacks undid.
    pub undone: u64,
    /// Messages cancelled in another partition.
    pub anti_messages: u64,
    /// The share of the transitions run that were committed.
    pub efficiency: Option<f64>,
    /// States that Time Warp saved.
    pub saved_states: u64,
    /// GVT rounds.
    pub gvt_rounds: u64,
    /// Times that a throttle stopped a partition.
    pub throttle_stalls: u64,
    /// Times that the memory limit stopped a partition.
    pub memory_stalls: u64,
    /// What a registered protocol has counted of its own, by name, over all partitions.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub protocol_counters: BTreeMap<String, u64>,
    /// How often the engine took each of its fast paths, for the gate.
    #[doc(hidden)]
    #[serde(skip)]
    pub fast_paths: BTreeMap<String, u64>,
    /// The least delay of a link between partitions.
    pub declared_lookahead: Option<Time>,
    /// The least time that a message between partitions took.
    pub observed_lookahead: Option<Time>,
    /// The most bytes that counted against the memory limit: the sum of the partitions' peaks.
    pub peak_history_bytes: usize,
    /// The peak resident size of the whole process, on Linux.
    pub peak_memory_bytes: Option<u64>,
    /// Each partition's load since the last switch. The reference has none.
    pub partitions: Vec<PartitionLoad>,
    /// Changes of kernel, threads or allocation, the trials of `auto` included.
    pub switches: u64,
    /// What was chosen and why, oldest first: the latest 256.
    pub decisions: Vec<Decision>,
}

/// What one partition has done.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct PartitionLoad {
    /// The atomics that it owns.
    pub atomics: usize,
    /// The transitions that it ran and did not undo.
    pub transitions: u64,
    /// How long it waited for others.
    pub blocked_seconds: f64,
    /// The messages that it sent to each other partition.
    pub sent_to: Vec<u64>,
}

/// A choice of kernel, by the caller or by `auto`.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Decision {
    /// The simulated time.
    pub time: Time,
    /// The kernel from then on.
    pub kernel: Kernel,
    /// Its threads.
    pub threads: usize,
    /// Why, in words.
    pub reason: String,
}

impl fmt::Display for Decision {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Decision { time, kernel, threads, reason } = self;
        write!(f, "at time {time}, {kernel} on {threads} thread{}: {reason}", if *threads == 1 { "" } else { "s" })
    }
}

/// The sums over the kernels that have handed the simulation back.
#[derive(Clone, Default)]
pub(crate) struct Totals {
    pub(crate) setup: Duration,
    pub(crate) running: Duration,
    pub(crate) counters: Counters,
    protocol_counters: BTreeMap<String, u64>,
    fast_paths: BTreeMap<String, u64>,
    pub(crate) partitions: Vec<PartitionLoad>,
    /// The counts when the present kernel took up the simulation.
    opening: Counts,
    /// The transitions committed by kernels that keep statistics.
    committed: Counts,
    atomic_steps: f64,
    blocked: Duration,
    window_rounds: u64,
    gvt_rounds: u64,
    declared_lookahead: Option<Time>,
    observed_lookahead: Option<Time>,
    peak_bytes: usize,
    switches: u64,
    decisions: VecDeque<Decision>,
}

fn ratio(dividend: u64, divisor: f64) -> Option<f64> {
    (divisor > 0.0).then(|| dividend as f64 / divisor)
}

fn least(known: Option<Time>, new: Option<Time>) -> Option<Time> {
    known.into_iter().chain(new).min()
}

impl Totals {
    pub(crate) fn open(&mut self, counts: Counts) {
        self.opening = counts;
    }

    /// Adds what a kernel did between [`open`](Self::open) and `counts`.
    pub(crate) fn close(&mut self, kernel: &KernelStatistics, mut counts: Counts) {
        let Some(first) = kernel.partitions.first() else { return };
        counts -= self.opening;
        self.committed += counts;
        self.counters += kernel.total();
        self.gvt_rounds += first.counters.gvt_rounds;
        self.window_rounds += kernel.partitions.iter().map(|one| one.counters.window_rounds).max().unwrap_or(0);
        let peak = kernel.partitions.iter().map(|one| one.peak_history_bytes + one.peak_lead_bytes).sum();
        self.peak_bytes = self.peak_bytes.max(peak);
        self.partitions.resize_with(kernel.partitions.len(), PartitionLoad::default);
        for (load, partition) in self.partitions.iter_mut().zip(&kernel.partitions) {
            load.add(partition);
            for (name, count) in &partition.protocol_counters {
                *self.protocol_counters.entry(name.clone()).or_default() += count;
            }
            for (name, count) in &partition.paths {
                *self.fast_paths.entry(name.clone()).or_default() += count;
            }
            self.atomic_steps += partition.atomics as f64 * partition.counters.steps as f64;
            self.blocked += partition.blocked;
            self.declared_lookahead = least(self.declared_lookahead, partition.declared_lookahead);
            self.observed_lookahead = least(self.observed_lookahead, partition.observed_lookahead);
        }
    }

    pub(crate) fn switched(&mut self) {
        self.switches += 1;
        self.partitions.clear();
    }

    pub(crate) fn decided(&mut self, time: Time, choice: Choice, reason: String) {
        if self.decisions.len() == DECISIONS_KEPT {
            self.decisions.pop_front();
        }
        self.decisions.push_back(Decision { time, kernel: choice.kernel, threads: choice.threads, reason });
    }
}

impl PartitionLoad {
    fn add(&mut self, partition: &PartitionStatistics) {
        self.atomics = partition.atomics;
        self.transitions += partition.counters.transitions.saturating_sub(partition.counters.undone);
        self.blocked_seconds += partition.blocked.as_secs_f64();
        self.sent_to.resize(partition.sent_to.len(), 0);
        self.sent_to.iter_mut().zip(&partition.sent_to).for_each(|(sum, sent)| *sum += sent);
    }
}

impl Statistics {
    pub(crate) fn of(host: &Host) -> Statistics {
        let (totals, counts, options) = (host.totals_so_far(), host.counts(), &host.options);
        let (counters, committed) = (totals.counters, totals.committed);
        let is_auto = options.kernel == Kernel::Auto && options.driver.is_none();
        Statistics {
            kernel: options.driver.as_ref().map_or(options.kernel.name(), |driver| driver.name()).to_owned(),
            threads: if is_auto { options.threads } else { host.choice.threads },
            chosen_kernel: host.choice.kernel,
            chosen_threads: host.choice.threads,
            atomics: host.model.atomic_count(),
            internal: counts.internal,
            external: counts.external,
            confluent: counts.confluent,
            setup_seconds: totals.setup.as_secs_f64(),
            run_seconds: totals.running.as_secs_f64(),
            blocked_seconds: totals.blocked.as_secs_f64(),
            steps: counters.steps,
            split_steps: counters.split_steps,
            activity_level: ratio(committed.internal + committed.confluent, totals.atomic_steps),
            coupling_level: ratio(committed.external + committed.confluent, totals.atomic_steps),
            local_messages: counters.local_messages,
            remote_messages: counters.remote_messages,
            null_messages: counters.null_messages,
            null_message_ratio: ratio(
                counters.null_messages,
                (counters.local_messages + counters.remote_messages) as f64,
            ),
            window_rounds: totals.window_rounds,
            rollbacks: counters.rollbacks,
            undone: counters.undone,
            anti_messages: counters.anti_messages,
            efficiency: ratio(committed.total(), counters.transitions as f64),
            saved_states: counters.saved_states,
            gvt_rounds: totals.gvt_rounds,
            throttle_stalls: counters.throttle_stalls,
            memory_stalls: counters.memory_stalls,
            protocol_counters: totals.protocol_counters,
            fast_paths: totals.fast_paths,
            declared_lookahead: totals.declared_lookahead,
            observed_lookahead: totals.observed_lookahead,
            peak_history_bytes: totals.peak_bytes,
            peak_memory_bytes: peak_resident_bytes(),
            partitions: totals.partitions,
            switches: totals.switches,
            decisions: totals.decisions.into(),
        }
    }
}

fn peak_resident_bytes() -> Option<u64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let kibibytes = status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?.trim().strip_suffix("kB")?;
    kibibytes.trim().parse::<u64>().ok().map(|kibibytes| kibibytes << 10)
}
