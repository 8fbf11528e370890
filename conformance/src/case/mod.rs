//! One test: a model, and everything about how it is run that must not change its results.

pub(crate) mod alteration;
pub(crate) mod cdpp;
pub(crate) mod census;
mod file;
pub(crate) mod graph;
pub(crate) mod grids;
pub(crate) mod parcel;
pub(crate) mod probe;
pub(crate) mod probes;
pub(crate) mod script;
pub(crate) mod space;
pub(crate) mod tiling;
pub(crate) mod witness;

pub use file::CaseError;

use crate::network::Schedule;
use cdpp::Cdpp;
use census::Census;
use graph::Graph;
use grids::Grids;
use imminent_cell::Layout;
use imminent_formalism::kernel::Input;
use imminent_formalism::{Codecs, Interest, Model, Rng, RunError, Time};
use imminent_models::table::{Body, Component, TableAtomic, TableModel};
use imminent_optimistic::{Settings, Throttle};
use imminent_parallel::{Allocation, Allocator, NodeSettings, PoolSettings, Thresholds};
use probe::{Effect, Trail};
use probes::Probes;
use script::Action;
use serde::{Deserialize, Serialize};
use space::Space;
use std::sync::Arc;
use std::time::Duration;
use witness::{Journal, Witness};

/// The most atomics in a saved case.
const MOST_ATOMICS: usize = 100_000;
/// A large case has this many times as long as another before it counts as a hang.
const LARGE_PATIENCE: u32 = 10;

/// A model with its allocation, kernel settings, pauses and schedule. Equal cases run equally, unless
/// they use real threads.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Case {
    pub(crate) model: Specimen,
    pub(crate) seed: u64,
    pub(crate) microstep_limit: u32,
    pub(crate) interest: Interest,
    pub(crate) pauses: Vec<Pause>,
    /// Whether an input is injected just before the stretch that needs it, and not at the start.
    pub(crate) late_inputs: bool,
    pub(crate) partitions: usize,
    pub(crate) placement: Placement,
    pub(crate) tuning: Tuning,
    pub(crate) driver: Driver,
    pub(crate) schedule: Schedule,
    /// What the user of a `Simulation` does. Bare kernels take the `pauses` instead.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) script: Vec<Action>,
    /// The seed of the clock that `auto` reads in place of the real one.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) clock: Option<u64>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) scale: Scale,
}

/// Lets a file leave out a field that earlier files lack.
fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Scale {
    #[default]
    Small,
    Large,
    /// The reference would take too long, so one plain run of `sequential` stands in for it.
    BeyondReference,
}

/// A model as data, with its inputs and its end.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Specimen {
    Table(TableModel),
    Probes(Probes),
    Cdpp(Cdpp),
    Grids(Grids),
    Graph(Graph),
    Cells(Space),
}

/// A specimen, ready to run.
pub(crate) struct Built {
    pub(crate) model: Model,
    pub(crate) inputs: Vec<Input>,
    pub(crate) until: Time,
    /// Where the model wants to be told which states a correct run reaches.
    pub(crate) trail: Option<Trail>,
    /// What counts the model's states and messages, if it has them weighed.
    pub(crate) census: Option<Arc<Census>>,
    /// Which atomics are the cells of a CD++ model.
    pub(crate) layout: Option<Layout>,
}

impl Built {
    fn new(model: Model, inputs: Vec<Input>, until: Time) -> Built {
        Built { model, inputs, until, trail: None, census: None, layout: None }
    }
}

/// A break in a run.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Pause {
    pub(crate) when: When,
    /// Whether the kernel hands the simulation back, and a new one with another allocation takes it up.
    pub(crate) hands_over: bool,
}

/// Steps are counted in the reference's run, from the previous pause.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum When {
    /// Before the instant of this step.
    Instant(usize),
    /// Before this step, which may be in the middle of an instant.
    Step(usize),
    /// A tick after this step, when there may be nothing to do.
    After(usize),
    /// Wherever the kernel halts, once the monitor has been asked this many times.
    Halt(usize),
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Placement {
    Allocator(Allocator),
    /// By position. The list repeats, and its numbers wrap around the partitions.
    Owners(Vec<usize>),
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Tuning {
    pub(crate) batch: u64,
    pub(crate) memory_limit: usize,
    /// With one there is no pool.
    pub(crate) pool_threads: usize,
    pub(crate) inline_threshold: Option<usize>,
    pub(crate) throttle: Throttle,
    /// The transitions between GVT rounds grow with this. Stored cases know it by the name of an earlier setting.
    #[serde(rename = "save_interval")]
    pub(crate) round_scale: u32,
    pub(crate) late_delivery: bool,
    /// Without them the engine has those that users get.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) thresholds: Option<Thresholds>,
}

/// What carries a protocol's packets.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Driver {
    Simulated,
    /// The simulated network, with every packet encoded and decoded as between MPI ranks.
    Wire,
    Threads,
    /// The simulated network under every schedule, up to this many states.
    Exhaustive(usize),
    /// The same, with no states merged by what the nodes show.
    Unmerged(usize),
}

impl Case {
    /// The number of atomics in the model.
    pub fn atomics(&self) -> usize {
        self.model.atomics()
    }

    /// Whether it is one of a campaign's few large cases.
    pub fn is_large(&self) -> bool {
        self.scale != Scale::Small
    }

    /// How long it may take, if a small case may take `timeout`.
    pub(crate) fn time_allowed(&self, timeout: Duration) -> Duration {
        if self.is_large() { timeout.saturating_mul(LARGE_PATIENCE) } else { timeout }
    }

    /// The model, if it is a table model.
    pub fn table(&self) -> Option<&TableModel> {
        if let Specimen::Table(table) = &self.model { Some(table) } else { None }
    }

    pub(crate) fn spread_over(&mut self, partitions: usize) {
        (self.partitions, self.tuning.pool_threads) = (partitions, 1);
        if let Placement::Owners(owners) = &mut self.placement {
            let mut rng = Rng::new(self.seed);
            *owners = (0..partitions).map(|_| rng.below(partitions as u64) as usize).collect();
        }
        if let Driver::Exhaustive(_) | Driver::Unmerged(_) = self.driver {
            self.driver = Driver::Simulated;
        }
    }

    /// The allocation after the simulation has been handed over `turn` times.
    pub(crate) fn allocation(&self, model: &Model, turn: usize) -> Result<Allocation, RunError> {
        match &self.placement {
            Placement::Allocator(allocator) => allocator.allocate(model, self.partitions + turn % 2),
            Placement::Owners(owners) => Allocation::from_fn(model, self.partitions, |atomic| {
                owners.get((atomic.index() + turn) % owners.len().max(1)).map_or(0, |owner| owner % self.partitions)
            }),
        }
    }
}

pub(crate) fn atomics_in(component: &Component) -> usize {
    match &component.body {
        Body::Atomic(_) => 1,
        Body::Coupled { components, .. } => components.iter().map(atomics_in).sum(),
    }
}

impl Specimen {
    /// With a journal, the atomics whose states are hashes note their transitions in it.
    pub(crate) fn build(&self, journal: Option<&Journal>) -> Result<Built, String> {
        match self {
            Specimen::Table(table) => {
                let model = match journal {
                    None => table.build(),
                    Some(journal) => table
                        .build_with(|_, atomic| Witness { atomic, journal: journal.clone() })
                        .map(|model| model.with_codecs(Codecs::new().with_persistent::<Witness<TableAtomic>>())),
                };
                Ok(Built::new(model.map_err(|error| error.to_string())?, table.kernel_inputs(), table.end()))
            }
            Specimen::Probes(probes) => probes.build(journal),
            Specimen::Cdpp(model) => model.build(),
            Specimen::Grids(grids) => grids.build(),
            Specimen::Graph(graph) => graph.build(),
            Specimen::Cells(space) => space.build(),
        }
    }

    pub(crate) fn atomics(&self) -> usize {
        match self {
            Specimen::Table(table) => atomics_in(&table.root),
            Specimen::Probes(probes) => probes.families.iter().map(probes::Family::size).fold(0, usize::saturating_add),
            Specimen::Cdpp(model) => model.atomics(),
            Specimen::Grids(grids) => grids.atomics(),
            Specimen::Graph(graph) => graph.nodes.len(),
            Specimen::Cells(space) => space.cells(),
        }
    }

    pub(crate) fn has_cells(&self) -> bool {
        !matches!(self, Specimen::Table(_) | Specimen::Probes(_))
    }

    /// Whether only the microstep limit is sure to end its instants.
    pub(crate) fn may_loop(&self) -> bool {
        let Specimen::Probes(probes) = self else { return self.has_cells() };
        let mut flaws = probes.families.iter().filter_map(|family| family.habits.flaw);
        probes.has_cells()
            || flaws
                .any(|flaw| matches!(flaw.effect, Effect::Loop | Effect::BreakPromise | Effect::BreakAndLowerPromise))
    }

    /// The ticks in the unit of its advances and delays.
    pub(crate) fn unit(&self) -> u64 {
        match self {
            Specimen::Probes(probes) => probes.unit,
            Specimen::Cdpp(_) | Specimen::Cells(_) => imminent_cell::MILLISECOND.ticks(),
            Specimen::Table(_) | Specimen::Grids(_) | Specimen::Graph(_) => 1,
        }
    }
}

impl Tuning {
    /// What shrinking aims for: nothing is limited, and nothing is clever.
    pub(crate) const PLAIN: Tuning = Tuning {
        batch: 1,
        memory_limit: 256 << 20,
        pool_threads: 1,
        inline_threshold: Some(0),
        throttle: Throttle::None,
        round_scale: 1,
        late_delivery: false,
        thresholds: None,
    };

    pub(crate) fn pool(&self) -> Option<PoolSettings> {
        let pool = PoolSettings { threads: self.pool_threads, inline_threshold: self.inline_threshold };
        (pool.threads > 1).then_some(pool)
    }

    pub(crate) fn node(&self) -> NodeSettings {
        let mut settings = NodeSettings::default();
        settings.memory_limit = self.memory_limit;
        settings.batch = self.batch;
        settings.pool = self.pool();
        settings.thresholds = self.thresholds.unwrap_or_default();
        settings
    }

    pub(crate) fn time_warp(&self) -> Settings {
        let mut settings = Settings::default();
        settings.throttle = self.throttle;
        settings.round_interval = u64::from(self.round_scale).saturating_pow(3);
        settings.late_delivery = self.late_delivery;
        settings
    }
}
