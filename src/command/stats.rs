//! What a run did: `--stats`, and the summary for people.

use super::files::Destination;
use super::source::Source;
use super::units::{counted, percent, show_number, show_rate, show_seconds, show_size, whole};
use super::{Failure, report};
use imminent_formalism::{Counts, Figures, Time};
use imminent_runtime::{Decision, Error, Kernel, Simulation, Statistics, Stop};
use serde_json::{Value, json};
use std::io::{ErrorKind, Write};
use std::time::Duration;

/// Writes one JSON object.
pub fn write(file: Destination, object: &Value) -> Result<(), Failure> {
    file.write(|out| writeln!(out, "{object:#}"))
}

/// A seed in JSON. Past 2⁵³ it is a string, since many readers would round a number to another seed.
pub fn seed(seed: u64) -> Value {
    if seed <= 1 << f64::MANTISSA_DIGITS { seed.into() } else { seed.to_string().into() }
}

/// A figure in JSON, where a count has no fraction and what is not finite is `null`.
fn number(value: f64) -> Value {
    whole(value).map_or(value.into(), Value::from)
}

/// A run that has ended.
pub struct Summary<'a> {
    source: &'a Source,
    statistics: Statistics,
    figures: Figures,
    /// `None` after an error.
    stop: Option<Stop>,
    end: Time,
    seed: u64,
    /// Those of this run, without a checkpoint's.
    transitions: u64,
    elapsed: Duration,
}

impl<'a> Summary<'a> {
    /// Sums up a run that began with the counts `before`.
    pub fn new(
        source: &'a Source,
        simulation: &Simulation,
        ended: &Result<Stop, Error>,
        before: Counts,
        elapsed: Duration,
    ) -> Self {
        let mut statistics = simulation.statistics();
        statistics.setup_seconds += source.loading.as_secs_f64();
        let stop = match ended {
            Ok(stop) => Some(*stop),
            Err(Error::Observer(error)) if error.kind() == ErrorKind::BrokenPipe => Some(Stop::Cancelled),
            Err(_) => None,
        };
        let end = if let Err(Error::Model(error)) = ended { error.stamp.time() } else { simulation.now() };
        let figures = stop.and_then(|_| simulation.figures().ok()).unwrap_or_default();
        let transitions = simulation.counts().total() - before.total();
        Summary { source, statistics, figures, stop, end, seed: simulation.seed(), transitions, elapsed }
    }

    pub fn is_cancelled(&self) -> bool {
        self.stop == Some(Stop::Cancelled)
    }

    /// The object of `--stats`. Its times are in the model's unit.
    pub fn json(&self) -> Value {
        let (statistics, unit) = (&self.statistics, self.source.unit);
        let time = |time: Time| number(unit.number(time));
        let mut object = json!(statistics);
        object["format"] = "imminent-stats/1".into();
        object["source"] = self.source.name.as_str().into();
        object["seed"] = seed(self.seed);
        object["stop_reason"] = self.stop.map_or("error", Stop::name).into();
        object["end_time"] = time(self.end);
        object["ticks_per_unit"] = unit.ticks().into();
        object["transitions"] = (statistics.internal + statistics.external + statistics.confluent).into();
        object["model"] = self.figures.iter().map(|(name, value)| (name, number(value))).collect();
        object["declared_lookahead"] = statistics.declared_lookahead.map(time).into();
        object["observed_lookahead"] = statistics.observed_lookahead.map(time).into();
        for (index, decision) in statistics.decisions.iter().enumerate() {
            object["decisions"][index]["time"] = time(decision.time);
        }
        object
    }

    /// Writes a few lines to standard error. `worker` is what runs a partition.
    pub fn print(&self, worker: &str) {
        let (statistics, end) = (&self.statistics, self.source.show(self.end));
        report::status(
            "Model",
            format_args!("{} ({})", self.source.name, counted(statistics.atomics as u64, "atomic")),
        );
        report::status("Kernel", self.kernel(worker));
        let figures: Vec<String> =
            self.figures.iter().map(|(name, value)| format!("{name} {}", show_number(value, 6))).collect();
        if !figures.is_empty() {
            report::status("Figures", figures.join(", "));
        }
        let (seconds, rate) = (show_seconds(self.elapsed.as_secs_f64()), show_rate(self.transitions, self.elapsed));
        let memory = statistics.peak_memory_bytes.map(|bytes| format!(", peak memory {}", show_size(bytes)));
        let (work, setup) = (counted(self.transitions, "transition"), show_seconds(statistics.setup_seconds));
        report::status(
            "Ran",
            format_args!("{work} in {seconds} ({rate}), setup {setup}{}", memory.unwrap_or_default()),
        );
        match self.stop {
            Some(Stop::Cancelled) => {
                report::status("Stopped", format_args!("by an interrupt, near time {}", self.roughly(self.end)))
            }
            Some(Stop::Idle) => report::status("Finished", "with nothing left to do"),
            _ => report::status("Finished", format_args!("at time {end}")),
        }
    }

    /// For times that the wall clock chose, whose last digits mean nothing.
    fn roughly(&self, time: Time) -> String {
        self.source.unit.show(self.source.unit.floor(time))
    }

    fn kernel(&self, worker: &str) -> String {
        let Statistics { kernel, chosen_kernel, chosen_threads, switches, decisions, .. } = &self.statistics;
        let threads = counted(*chosen_threads as u64, worker);
        if kernel != Kernel::Auto.name() {
            return format!("{kernel} on {threads}{}", self.protocol());
        }
        match decisions.last() {
            Some(Decision { time, kernel, threads, reason, .. }) => {
                let (threads, time) = (counted(*threads as u64, "thread"), self.roughly(*time));
                let switches = if *switches > 1 { format!(" ({switches} switches in all)") } else { String::new() };
                format!("auto chose {kernel} on {threads} near time {time}: {reason}{switches}")
            }
            None => format!("auto stayed with {chosen_kernel} on {threads}: the run was too short to try others"),
        }
    }

    /// What the protocol cost, if there is one.
    fn protocol(&self) -> String {
        let Statistics { chosen_kernel, rollbacks, efficiency, null_messages, .. } = self.statistics;
        match (chosen_kernel, efficiency) {
            (Kernel::TimeWarp, Some(share)) => {
                format!(", {}, efficiency {}", counted(rollbacks, "rollback"), percent(share))
            }
            _ if null_messages > 0 => format!(", {}", counted(null_messages, "null message")),
            _ => String::new(),
        }
    }
}
