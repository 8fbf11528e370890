//! What one process runs, and what it reports.

use crate::cell_floor::Loop;
use crate::{floor, library, peers};
use anyhow::Result;
use imminent_benches::Cells;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::fmt;
use std::time::Instant;

/// A model and an end. All runs of one workload must give the same counts.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Workload {
    pub model: Model,
    /// As `--until` takes it.
    pub until: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Model {
    Builtin(String),
    Cells(Cells),
}

impl Workload {
    pub fn builtin(spec: impl Into<String>, until: u64) -> Workload {
        Workload { model: Model::Builtin(spec.into()), until: Some(until.to_string()) }
    }

    pub fn cells(cells: Cells, until: impl ToString) -> Workload {
        Workload { model: Model::Cells(cells), until: Some(until.to_string()) }
    }

    /// A run on two threads, unless the kernel is `sequential`.
    pub fn on(&self, kernel: &str) -> Job {
        self.with(kernel, if kernel == "sequential" { 1 } else { 2 }, "")
    }

    /// A run with more options of the command.
    pub fn with(&self, kernel: &str, threads: u32, options: &str) -> Job {
        Job::Ours { workload: self.clone(), options: format!("--kernel {kernel} --threads {threads} {options}") }
    }
}

impl fmt::Display for Workload {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.model {
            Model::Builtin(spec) => write!(f, "`{spec}`")?,
            Model::Cells(cells) => write!(f, "{cells}")?,
        }
        self.until.iter().try_for_each(|until| write!(f, " to {until}"))
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Job {
    /// The `imminent` command.
    Ours { workload: Workload, options: String },
    /// The same on the build that `--baseline` names.
    Baseline { workload: Workload, options: String },
    /// The same under `mpirun`.
    OnRanks { workload: Workload, kernel: &'static str, ranks: u32 },
    /// This program.
    Other(Task),
}

impl Job {
    pub fn workload(&self) -> Option<Workload> {
        match self {
            Job::Ours { workload, .. } | Job::Baseline { workload, .. } | Job::OnRanks { workload, .. } => {
                Some(workload.clone())
            }
            Job::Other(Task::XdevsDevstone(devstone)) => Some(devstone.workload()),
            Job::Other(Task::XdevsPhold { until } | Task::NexosimPhold { until }) => {
                Some(Workload::builtin("phold", *until))
            }
            Job::Other(_) => None,
        }
    }
}

impl fmt::Display for Job {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Job::Ours { workload, options } => write!(f, "{workload} {}", options.trim()),
            Job::Baseline { workload, options } => write!(f, "{workload} {} on the baseline", options.trim()),
            Job::OnRanks { workload, kernel, ranks } => write!(f, "{workload} --kernel {kernel} on {ranks} ranks"),
            Job::Other(task) => write!(f, "{task:?}"),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Wiring {
    Li,
    Hi,
    Ho,
    HoMod,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Devstone {
    pub wiring: Wiring,
    pub width: u32,
    pub depth: u32,
    pub shots: u32,
    pub work: u32,
}

impl Devstone {
    pub fn workload(self) -> Workload {
        let Devstone { wiring, width, depth, shots, work } = self;
        let spec = format!("devstone:type={wiring:?},width={width},depth={depth},shots={shots},work={work}");
        Workload { model: Model::Builtin(spec.to_lowercase()), until: None }
    }
}

/// A run that is not the command's.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Task {
    Floor { events: u64 },
    CellFloor { plain: Loop, side: usize, length: u64 },
    TypedLife { side: usize },
    Checkpoint { side: usize, is_resume: bool },
    Births { alive: u64, at_once: u64, events: u64 },
    XdevsDevstone(Devstone),
    XdevsPhold { until: u64 },
    NexosimPhold { until: u64 },
}

impl Task {
    pub fn run(self) -> Result<Report> {
        Ok(match self {
            Task::Floor { events } => Report::new(timed(|| floor::run(events)).1, [("events", events)]),
            Task::CellFloor { plain, side, length } => Report::new(timed(|| plain.run(side, length)).1, []),
            Task::TypedLife { side } => library::typed_life(side)?,
            Task::Checkpoint { side, is_resume } => library::checkpoint(side, is_resume)?,
            Task::Births { alive, at_once, events } => library::births(alive, at_once, events)?,
            Task::XdevsDevstone(devstone) => peers::xdevs_devstone::run(devstone),
            Task::XdevsPhold { until } => peers::xdevs_phold::run(until),
            Task::NexosimPhold { until } => peers::nexosim_phold::run(until)?,
        })
    }
}

/// The result of `work`, and its seconds.
pub fn timed<T>(work: impl FnOnce() -> T) -> (T, f64) {
    let start = Instant::now();
    (work(), start.elapsed().as_secs_f64())
}

/// The part of `--stats` that the tables use. Other simulators leave out what they cannot tell.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Report {
    pub run_seconds: f64,
    pub setup_seconds: f64,
    pub kernel: String,
    pub atomics: u64,
    pub internal: Option<u64>,
    pub external: Option<u64>,
    pub confluent: Option<u64>,
    pub rollbacks: u64,
    pub peak_memory_bytes: Option<u64>,
    #[serde(default)]
    pub model: BTreeMap<String, f64>,
}

impl Report {
    pub fn new<const N: usize>(run_seconds: f64, figures: [(&str, u64); N]) -> Report {
        let model = figures.map(|(name, count)| (name.to_owned(), count as f64)).into();
        Report { run_seconds, model, ..Report::default() }
    }

    /// Everything that must not depend on the simulator.
    pub fn counts(&self) -> impl Iterator<Item = (String, f64)> {
        let transitions = [("internal", self.internal), ("external", self.external), ("confluent", self.confluent)];
        let transitions = transitions.into_iter().filter_map(|(name, count)| Some((name.to_owned(), count? as f64)));
        transitions.chain(self.model.iter().map(|(name, figure)| (format!("model.{name}"), *figure)))
    }

    /// The time of a PHOLD event, or of a DEVStone's internal transition.
    pub fn nanoseconds_each(&self) -> f64 {
        self.run_seconds * 1e9 / self.model.get("events").or(self.model.get("internal")).unwrap_or(&f64::NAN)
    }
}
