//! Large cases, for faults that show only past some size.
//!
//! Each kind is large in one way and modest in all others, so that the reference can still run it. Sizes lie just
//! past the limits of 8 and 16 bits, and past round numbers such as 1,024. The kinds take turns, so every campaign
//! holds each of them, whatever its seed.

mod probes;
mod tables;

use super::{Dice, around, cells, script};
use crate::case::script::Action;
use crate::case::{Case, Driver, Pause, Placement, Scale, Specimen, When};
use imminent_formalism::Interest;
use imminent_formalism::kernel::DEFAULT_MICROSTEP_LIMIT;
use imminent_optimistic::Throttle;
use imminent_runtime::Kernel;

/// A large model, and how it is best run.
struct Draft {
    model: Specimen,
    /// About how many steps it takes, so that pauses fall anywhere in its run.
    steps: usize,
    partitions: Option<usize>,
    /// The partition of each position, if that matters. The list repeats.
    owners: Option<Vec<usize>>,
    /// Whether its cells need many microsteps, and are known to come to rest or to reach the limit cheaply.
    has_long_instants: bool,
    scale: Scale,
}

impl Draft {
    fn new(model: Specimen, steps: u32) -> Draft {
        Draft {
            model,
            steps: steps as usize,
            partitions: None,
            owners: None,
            has_long_instants: false,
            scale: Scale::Large,
        }
    }

    /// Puts each atomic in another partition than the one before it.
    fn dealt_out(self, partitions: usize) -> Draft {
        Draft { partitions: Some(partitions), owners: Some((0..partitions).collect()), ..self }
    }
}

type Kind = fn(&mut Dice) -> Draft;

const KINDS: &[Kind] = &[
    probes::wide_bags,
    probes::thousands,
    probes::many_partitions,
    probes::long_delays,
    large_space,
    probes::big_messages,
    probes::long_run,
    probes::crowd,
    probes::wide_stencil,
    tables::many_ports,
    probes::long_instant,
    large_grid,
    probes::many_families,
    tables::deep_nesting,
    tables::many_atomics,
    probes::many_inputs,
    space_of_two_blocks,
    probes::odd_ones_out,
    long_wave,
    probes::token_ring,
    fed_grid,
    probes::far_stencil,
    backlog,
    wordy_space,
    divided_space,
    probes::long_delays,
];

/// These pass 16 bits, and each takes as long as a dozen of the others.
const HUGE_KINDS: &[Kind] =
    &[probes::huge_family, probes::huge_bag, probes::longest_run, huge_space, probes::huge_step, probes::huge_loss];

const TABLE_KINDS: &[Kind] = &[
    tables::wide_bags,
    tables::many_atomics,
    tables::long_delays,
    tables::many_ports,
    tables::long_instant,
    tables::deep_nesting,
    tables::many_inputs,
    tables::huge_bag,
    tables::long_run,
    tables::huge_model,
];

const CELL_KINDS: &[Kind] = &[
    large_space,
    large_grid,
    large_space,
    large_space,
    large_grid,
    huge_space,
    long_wave,
    fed_grid,
    backlog,
    wordy_space,
    divided_space,
];

fn draft(kinds: &[Kind], turn: u64, dice: &mut Dice) -> Draft {
    kinds[(turn % kinds.len() as u64) as usize](dice)
}

/// The large case that a campaign has after `turn` others.
pub(crate) fn large(seed: u64, turn: u64) -> Case {
    let dice = &mut Dice::seeded(!seed, turn);
    let (draft, is_unwatched) = take_turn(turn, dice);
    let case = settle(draft, dice);
    if is_unwatched { Case { interest: Interest::NONE, ..case } } else { case }
}

/// A cycle has each kind, each huge kind, and each kind again. Unwatched runs take other ways, so one of a kind's two
/// runs must be unwatched, and so must most of the huge ones.
fn take_turn(turn: u64, dice: &mut Dice) -> (Draft, bool) {
    let first_round = KINDS.len() + HUGE_KINDS.len();
    let place = (turn % (first_round + KINDS.len()) as u64) as usize;
    match place.checked_sub(first_round) {
        Some(kind) => (KINDS[kind](dice), kind % 2 == 1),
        None if place < KINDS.len() => (KINDS[place](dice), place.is_multiple_of(2)),
        None => (HUGE_KINDS[place - KINDS.len()](dice), dice.percent(75)),
    }
}

pub(crate) fn large_cells(seed: u64, turn: u64) -> Case {
    let dice = &mut Dice::seeded(!seed, turn);
    settle(draft(CELL_KINDS, turn, dice), dice)
}

/// A table model with nothing else to shrink.
pub(crate) fn large_table(seed: u64, turn: u64) -> Case {
    let Draft { model, scale, .. } = draft(TABLE_KINDS, turn, &mut Dice::seeded(!seed, turn));
    Case { partitions: 1, scale, ..Case::plain(model) }
}

/// A large model in a `Simulation` that is saved, resumed and switched on the way.
pub(crate) fn large_scripted(seed: u64, turn: u64) -> Case {
    let dice = &mut Dice::seeded(!seed, turn);
    let (draft, _) = take_turn(turn, dice);
    // A script is always compared with the reference, so this turn goes to a long script instead.
    if draft.scale == Scale::BeyondReference {
        let draft = probes::churning(dice);
        let script = [vec![Action::Switch(Kernel::Sequential)], script::churn(dice, 2)].concat();
        return Case { pauses: Vec::new(), script, ..settle(draft, dice) };
    }
    let ahead = draft.steps / 2;
    let mut script = vec![
        Action::Switch(script::kernel(dice)),
        Action::Run(2 + dice.below(ahead)),
        Action::Resume(script::kernel(dice)),
    ];
    if let Specimen::Probes(model) = &draft.model
        && draft.model.atomics() < 3_000
        && draft.steps < 100
    {
        let mut change = || Action::Change(script::alteration(dice, model.families.len()));
        script.splice(2..2, [change(), Action::Run(1)]);
        script.push(change());
    }
    Case { pauses: Vec::new(), script, clock: dice.maybe(50, |dice| dice.seed().into()), ..settle(draft, dice) }
}

/// Draws the settings, short of those under which a large case would crawl.
fn settle(draft: Draft, dice: &mut Dice) -> Case {
    let Draft { model, steps, partitions, owners, has_long_instants, scale } = draft;
    let mut case = Case { scale, microstep_limit: DEFAULT_MICROSTEP_LIMIT, ..around(dice, model) };
    if case.model.may_loop() && !has_long_instants {
        case.microstep_limit = 8;
    }
    case.partitions = partitions.unwrap_or(case.partitions.clamp(2, 4));
    if let Some(owners) = owners {
        case.placement = Placement::Owners(owners);
    } else if let Placement::Owners(owners) = &mut case.placement {
        // Runs of positions, of a length that suits the number of atomics, in a list that repeats.
        let run = dice.pick(&[1, 1, 7, 100]).min(case.model.atomics().div_ceil(case.partitions)).max(1);
        let first = dice.below(case.partitions);
        *owners = (0..run * case.partitions).map(|position| (first + position / run) % case.partitions).collect();
    }
    let pause = |dice: &mut Dice| {
        let when = dice.pick(&[When::Instant, When::Step, When::Step, When::Halt]);
        Pause { when: when(dice.below(steps / 2 + 2)), hands_over: dice.percent(60) }
    };
    case.pauses = dice.list(0..=2, pause);
    case.interest = dice.pick(&[Interest::ALL, Interest::ALL, Interest::ALL, case.interest]);
    case.driver = dice.pick(&[Driver::Simulated, Driver::Simulated, Driver::Wire, Driver::Threads]);
    if case.partitions > 20 && case.driver == Driver::Threads {
        case.driver = Driver::Simulated;
    }
    case.schedule.random_moves = 5_000;
    case.tuning.batch = dice.pick(&[256, 256, 32]);
    case.tuning.memory_limit = dice.pick(&[256 << 20, 256 << 20, 1 << 20]);
    case.tuning.pool_threads = 1;
    // These are the cases that meet the thresholds that users get.
    case.tuning.thresholds = case.tuning.thresholds.filter(|_| dice.percent(25));
    if steps > 1_000 {
        case.tuning.throttle = Throttle::Adaptive;
        case.tuning.inline_threshold = dice.pick(&[None, Some(8)]);
    }
    case
}

fn large_shape(dice: &mut Dice) -> Vec<usize> {
    let sizes = match dice.below(4) {
        0 => vec![dice.within(33..=45), dice.within(33..=70)],
        1 => vec![dice.within(3..=6), dice.within(257..=300)],
        2 => vec![dice.within(257..=300), dice.within(4..=6)],
        _ => dice.list(3..=3, |dice| dice.within(10..=13)),
    };
    sizes.into_iter().map(|size| size as usize).collect()
}

fn large_space(dice: &mut Dice) -> Draft {
    let shape = large_shape(dice);
    Draft::new(Specimen::Cdpp(cells::cdpp(dice, shape, 3)), 4)
}

fn large_grid(dice: &mut Dice) -> Draft {
    let shape = large_shape(dice);
    Draft::new(Specimen::Grids(cells::grids(dice, shape, 3)), 4)
}

/// More cells than 16 bits can count, for their first two generations.
fn huge_space(dice: &mut Dice) -> Draft {
    let shape = vec![dice.within(257..=260) as usize, dice.within(256..=260) as usize];
    let is_typed = dice.percent(30);
    Draft::new(cells::sparse(dice, shape, is_typed), 2)
}

/// More CD++ cells than a block of a checkpoint holds.
fn space_of_two_blocks(dice: &mut Dice) -> Draft {
    let shape = vec![dice.within(92..=95) as usize, dice.within(92..=95) as usize];
    Draft::new(cells::sparse(dice, shape, false), 2)
}

/// An instant of hundreds of microsteps, or one with more than 16 bits can count.
fn long_wave(dice: &mut Dice) -> Draft {
    if dice.percent(25) {
        return Draft {
            has_long_instants: true,
            partitions: Some(1),
            ..Draft::new(cells::oscillator(dice), DEFAULT_MICROSTEP_LIMIT)
        };
    }
    let length = dice.within(270..=330);
    Draft { has_long_instants: true, ..Draft::new(cells::wave(dice, length as usize), length) }
}

fn backlog(dice: &mut Dice) -> Draft {
    Draft::new(cells::backlog(dice), 640)
}

fn wordy_space(dice: &mut Dice) -> Draft {
    Draft::new(cells::wordy(dice), 4)
}

/// A space on so many partitions that each has many others for neighbours.
fn divided_space(dice: &mut Dice) -> Draft {
    let shape = vec![dice.within(9..=12) as usize, dice.within(9..=12) as usize];
    let model = if dice.percent(70) {
        Specimen::Cdpp(cells::cdpp(dice, shape, 3))
    } else {
        Specimen::Grids(cells::grids(dice, shape, 3))
    };
    let (draft, partitions) = (Draft::new(model, 4), dice.within(17..=20) as usize);
    if dice.percent(50) { draft.dealt_out(partitions) } else { Draft { partitions: Some(partitions), ..draft } }
}

/// Thousands of cells with mail on its way.
fn fed_grid(dice: &mut Dice) -> Draft {
    let shape = vec![dice.within(91..=93) as usize, dice.within(91..=93) as usize];
    Draft::new(cells::fed(dice, shape), 3)
}
