//! Random cases, aimed at what breaks kernels. A seed and a fuzzer's bytes drive the same generators.

pub(crate) mod alphabet;
mod cells;
mod dice;
mod graph;
pub(crate) mod large;
mod probes;
mod rules;
mod script;
mod table;

pub(crate) use dice::Dice;
pub(crate) use script::scripted;
use table::table;

use crate::case::probes::Probes;
use crate::case::{Case, Driver, Pause, Placement, Scale, Specimen, Tuning, When};
use crate::network::{Schedule, Weather};
use imminent_formalism::Interest;
use imminent_formalism::kernel::DEFAULT_MICROSTEP_LIMIT;
use imminent_models::table::TableModel;
use imminent_optimistic::Throttle;
use imminent_parallel::{Allocator, Thresholds};

/// How many states of one tiny case a campaign visits.
const EXHAUSTIVE_BOUND: usize = 5_000;

impl Case {
    /// The small case with this number in the campaign of `seed`. Another release may give another case.
    /// [`Subject::case`](crate::Subject::case) gives a campaign's large cases too.
    pub fn generate(seed: u64, index: u64) -> Case {
        let mut dice = Dice::seeded(seed, index);
        match dice.below(1_000) {
            0 => Case { driver: Driver::Exhaustive(EXHAUSTIVE_BOUND), ..tiny(&mut dice) },
            1..=40 => on_threads(&mut dice),
            41..=50 => {
                let model = Specimen::Probes(probes::medium(&mut dice));
                around(&mut dice, model)
            }
            _ => case(&mut dice),
        }
    }

    /// The case that a fuzzer's bytes stand for. Any bytes give one, and it uses no threads.
    pub fn from_bytes(bytes: &[u8]) -> Case {
        let mut case = case(&mut Dice::of_bytes(bytes));
        case.tuning.pool_threads = 1;
        case
    }

    /// A case with a table model, as [`generate`](Case::generate) gives among others.
    pub fn generate_table(seed: u64, index: u64) -> Case {
        let mut dice = Dice::seeded(seed, index);
        let atomics = size(&mut dice);
        let model = Specimen::Table(table(&mut dice, atomics));
        around(&mut dice, model)
    }

    /// A case that is small enough to run under every schedule.
    pub fn generate_tiny(seed: u64, index: u64) -> Case {
        tiny(&mut Dice::seeded(seed, index))
    }

    pub(crate) fn plain(model: Specimen) -> Case {
        Case {
            model,
            seed: 0,
            microstep_limit: DEFAULT_MICROSTEP_LIMIT,
            interest: Interest::ALL,
            pauses: Vec::new(),
            late_inputs: false,
            partitions: 2,
            placement: Placement::Owners(vec![0, 1]),
            tuning: Tuning::PLAIN,
            driver: Driver::Simulated,
            schedule: Schedule::default(),
            script: Vec::new(),
            clock: None,
            scale: Scale::Small,
        }
    }
}

impl From<TableModel> for Case {
    /// The model on two partitions, with plain settings and an orderly schedule.
    fn from(table: TableModel) -> Case {
        Case::plain(Specimen::Table(table))
    }
}

/// A table model with nothing else to shrink.
pub(crate) fn table_alone(seed: u64, index: u64) -> Case {
    Case { partitions: 1, ..Case::plain(Case::generate_table(seed, index).model) }
}

/// A case for a protocol that takes rounds for every step.
pub(crate) fn few_steps(seed: u64, index: u64) -> Case {
    let dice = &mut Dice::seeded(seed, index);
    let model = probes::probes(dice);
    around(dice, Specimen::Probes(Probes { until: model.until.min(8), ..model }))
}

/// A case for the laws of equivalent models.
pub(crate) fn for_laws(seed: u64, index: u64) -> Case {
    let dice = &mut Dice::seeded(!seed, index);
    let model = match dice.below(20) {
        0..9 => return Case::generate_table(seed, index),
        9 => cells::cells(dice),
        _ => Specimen::Probes(probes::probes(dice)),
    };
    around(dice, model)
}

fn size(dice: &mut Dice) -> u32 {
    let most = dice.pick(&[3, 3, 4, 4, 6, 6, 8, 8, 8, 20]);
    dice.within(1..=most).max(dice.within(1..=3))
}

fn case(dice: &mut Dice) -> Case {
    dice.is_eccentric = dice.percent(35);
    let model = match dice.below(100) {
        0..14 => {
            let atomics = size(dice);
            Specimen::Table(table(dice, atomics))
        }
        14..42 => Specimen::Probes(probes::probes(dice)),
        42..50 => return one_in_each_partition(dice),
        50..61 => Specimen::Probes(probes::disaster(dice)),
        61..66 => Specimen::Probes(probes::scattered(dice)),
        66..73 => {
            let model = if dice.percent(30) { probes::disaster(dice) } else { probes::probes(dice) };
            Specimen::Probes(probes::with_cells(dice, model))
        }
        73..76 => Specimen::Graph(graph::graph(dice)),
        76..98 => cells::cells(dice),
        98 => return flood(dice),
        _ => return weighed_flood(dice),
    };
    around(dice, model)
}

fn one_in_each_partition(dice: &mut Dice) -> Case {
    let model = probes::sparse_graph(dice);
    let partitions = model.families.len();
    Case {
        partitions,
        placement: Placement::Owners((0..partitions).collect()),
        ..around(dice, Specimen::Probes(model))
    }
}

/// Little memory makes partitions report often, and so makes threads meet often.
fn on_threads(dice: &mut Dice) -> Case {
    let mut case = Case { driver: Driver::Threads, ..case(dice) };
    if dice.percent(50) {
        case.tuning.memory_limit = case.tuning.memory_limit.min(16 << 10);
    }
    case
}

fn tiny(dice: &mut Dice) -> Case {
    let model = Specimen::Probes(probes::tiny(dice));
    // A small memory limit would multiply the packets, and with them the schedules.
    let tuning = Tuning { pool_threads: 1, batch: 256, memory_limit: Tuning::PLAIN.memory_limit, ..tuning(dice) };
    Case { tuning, microstep_limit: 4, ..Case::plain(model) }
}

/// A long run with little memory, in which a source can leave its consumer far behind.
fn flood(dice: &mut Dice) -> Case {
    let model = Specimen::Probes(probes::flood(dice));
    let memory_limit = dice.pick(&[0, 2 << 10, 8 << 10]);
    let tuning = Tuning { memory_limit, batch: 1, round_scale: 1, pool_threads: 1, ..tuning(dice) };
    let placement = Placement::Owners(dice.pick(&[vec![0, 1], vec![1, 0]]));
    Case { tuning, placement, schedule: schedule(dice), ..Case::plain(model) }
}

/// A flood of heavy states or of parcels, whose copies the suite counts for itself.
fn weighed_flood(dice: &mut Dice) -> Case {
    let (state_bytes, parcel_tail) = dice.pick(&[(16 << 10, None), (16 << 10, None), (8, Some(0))]);
    let model = Specimen::Probes(Probes { state_bytes, parcel_tail, ..probes::flood(dice) });
    // Parcels are not counted while messages are watched.
    let mut case = Case { model, interest: dice.pick(&[Interest::NONE, Interest::TRANSITIONS]), ..flood(dice) };
    case.tuning.memory_limit = if parcel_tail.is_some() { 16 << 10 } else { dice.pick(&[256 << 10, 128 << 10]) };
    case
}

fn around(dice: &mut Dice, model: Specimen) -> Case {
    let many = dice.maybe(4, |dice| dice.within(6..=12) as usize);
    let partitions = many.unwrap_or_else(|| dice.pick(&[2, 2, 2, 2, 3, 3, 3, 4, 5, 1]));
    let placement = match dice.below(4) {
        0..2 => Placement::Owners(dice.list(8..=8, |dice| dice.below(partitions))),
        2 => {
            // Runs of positions, as a user's partition file has them.
            let runs = dice.list(2..=8, |dice| vec![dice.below(partitions); dice.pick(&[1, 1, 2, 3, 7])]);
            Placement::Owners(runs.concat())
        }
        _ => Placement::Allocator(dice.pick(Allocator::ALL)),
    };
    let some = [
        Interest::NONE,
        Interest::NONE,
        Interest::NONE,
        Interest::ACTIVITY,
        Interest::TRANSITIONS,
        Interest::SENT,
        Interest::OUTPUTS | Interest::WARNINGS,
        dice.pick(&[Interest::RECEIVED, Interest::SCHEDULE]),
        Interest::ALL | Interest::RECEIVED | Interest::SCHEDULE,
    ];
    let usual_limit = if model.has_cells() { 8 } else { 24 };
    Case {
        model,
        seed: dice.seed().into(),
        microstep_limit: if dice.percent(5) { dice.within(1..=4) } else { usual_limit },
        interest: if dice.percent(55) { dice.pick(&some) } else { Interest::ALL },
        pauses: dice.maybe(40, |dice| dice.list(1..=3, pause)).unwrap_or_default(),
        late_inputs: dice.percent(30),
        partitions,
        placement,
        tuning: tuning(dice),
        driver: if dice.percent(10) { Driver::Wire } else { Driver::Simulated },
        schedule: schedule(dice),
        script: Vec::new(),
        clock: None,
        scale: Scale::Small,
    }
}

fn pause(dice: &mut Dice) -> Pause {
    let when = dice.pick(&[When::Instant, When::After, When::Step, When::Halt]);
    Pause { when: when(dice.below(12)), hands_over: dice.percent(50) }
}

fn tuning(dice: &mut Dice) -> Tuning {
    let (period, limit) = (dice.within(1..=3), dice.within(0..=2).into());
    let throttles = [Throttle::None, Throttle::Adaptive, Throttle::Lrfm { period, limit }, Throttle::Grfm { period }];
    Tuning {
        batch: dice.pick(&[1, 1, 2, 5, 16, 256]),
        memory_limit: if dice.percent(30) { dice.pick(&[0, 1 << 10, 4 << 10, 32 << 10]) } else { 256 << 20 },
        pool_threads: if dice.percent(2) { dice.within(2..=3) as usize } else { 1 },
        inline_threshold: dice.pick(&[Some(0), Some(0), Some(1), Some(3), None]),
        throttle: dice.pick(&throttles),
        round_scale: dice.pick(&[1, 2, 3, 16]),
        late_delivery: dice.percent(60),
        thresholds: dice.maybe(70, thresholds),
    }
}

/// Each is as users get it, or so that a small model meets it.
fn thresholds(dice: &mut Dice) -> Thresholds {
    let mut it = Thresholds::default();
    it.uses_shares = !dice.percent(8);
    it.chunk = dice.pick(&[it.chunk, 1, 2, 3]);
    it.hop_allowance = dice.pick(&[it.hop_allowance, 0, 4]);
    it.longest_run = dice.pick(&[it.longest_run, 1, 2, 3]);
    it.purge_slack = dice.pick(&[it.purge_slack, 0, 0, 2]);
    it.table_spread = dice.pick(&[it.table_spread, 0, 1]);
    it.bitmap_sparsity = dice.pick(&[it.bitmap_sparsity, 1, 2]);
    it.promise_credit = dice.pick(&[it.promise_credit, 0, 4]);
    it.sequential_batch = dice.pick(&[it.sequential_batch, 1, 2, 7]);
    it.rebuild_slack = dice.pick(&[it.rebuild_slack, 0, 1]);
    it.fetch_ahead_from = dice.pick(&[it.fetch_ahead_from, 0]);
    it.looks_before_sleep = dice.pick(&[0, 0, 2]);
    it
}

fn schedule(dice: &mut Dice) -> Schedule {
    Schedule::new(dice.seed().into(), dice.pick(Weather::ALL))
}
