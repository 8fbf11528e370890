//! Cases for a `Simulation`: what its user does between runs, and what its atomics ask for.

use super::{Dice, around, case, probes};
use crate::case::alteration::Alteration;
use crate::case::probe::Opening;
use crate::case::probes::{Pin, Wire};
use crate::case::script::Action;
use crate::case::{Case, Driver, Placement, Specimen};
use imminent_runtime::{Allocator, Kernel};

pub(crate) fn scripted(seed: u64, index: u64) -> Case {
    let dice = &mut Dice::seeded(seed, index);
    if dice.percent(28) {
        return restructured(dice);
    }
    let mut case = Case { pauses: Vec::new(), ..case(dice) };
    if dice.percent(2) {
        case.driver = Driver::Threads;
    }
    if dice.percent(28) {
        return piloted(dice, case);
    }
    let mut families = 0;
    if let Specimen::Probes(probes) = &mut case.model
        && dice.percent(60)
    {
        let chance = dice.pick(&[0, 50]);
        families = probes.families.len();
        for family in &mut probes.families {
            family.habits.request = dice.maybe(chance, |dice| (dice.within(0..=5), alteration(dice, families)));
            if family.habits.request.is_some() && dice.percent(25) {
                family.habits.opening = Opening::Request;
            }
        }
    }
    case.script = vec![Action::Switch(kernel(dice))];
    if dice.percent(12) {
        case.script.extend(step_by_step(dice));
    }
    case.script.extend(dice.list(2..=8, |dice| action(dice, families)));
    case
}

/// Many changes to a busy model, mostly on `sequential`, which follows them in place, or else under `auto`.
fn restructured(dice: &mut Dice) -> Case {
    let mut model = probes::busy(dice);
    if dice.percent(25) {
        model = probes::with_cells(dice, model);
    }
    let families = model.families.len();
    for family in &mut model.families {
        let request = dice.maybe(25, |dice| (dice.within(0..=8), alteration(dice, families)));
        family.habits.request = request.filter(|(_, alteration)| !matches!(alteration, Alteration::Unlink { .. }));
    }
    let usual = |dice: &mut Dice| if dice.percent(75) { Kernel::Sequential } else { kernel(dice) };
    let mut script = vec![Action::Switch(usual(dice))];
    if dice.percent(20) {
        script.extend(step_by_step(dice));
    }
    script.extend(dice.list(6..=24, |dice| match dice.below(14) {
        0..3 => Action::Run(dice.within(1..=4) as usize),
        3..5 => Action::Wait(dice.within(1..=3)),
        5 => Action::Switch(usual(dice)),
        6 => Action::Resume(usual(dice)),
        7 => Action::Change(Alteration::LinkRoot(dice.below(families))),
        _ => Action::Change(alteration(dice, families)),
    }));
    let mut case = Case { script, pauses: Vec::new(), ..around(dice, Specimen::Probes(model)) };
    if dice.percent(25) {
        case.clock = Some(dice.seed().into());
        case.partitions = dice.pick(&[2, 2, 3]);
        case.script = dice.list(3..=8, |dice| exchange(dice, families)).concat();
    }
    case
}

/// Saves or switches after every step, so that whatever an instant leaves pending is pending at one of them.
fn step_by_step(dice: &mut Dice) -> Vec<Action> {
    let after_a_step = |dice: &mut Dice| {
        let interruption = dice.pick(&[Action::Resume, Action::Resume, Action::Switch]);
        [Action::Steps(1), interruption(kernel(dice))]
    };
    dice.list(4..=10, after_a_step).concat()
}

/// A run of `auto`, and then changes after which the model is as large as before, but not the same.
fn exchange(dice: &mut Dice, families: usize) -> [Action; 3] {
    let leave = Alteration::Leave { family: dice.below(families), member: dice.below(3) };
    let join = Alteration::Join { family: dice.below(families), member: None };
    [Action::Run(dice.within(2..=12) as usize), Action::Change(leave), Action::Change(join)]
}

/// Leaves the choice of kernel to `auto`, under a clock that makes it switch every few steps.
fn piloted(dice: &mut Dice, mut case: Case) -> Case {
    case.clock = Some(dice.seed().into());
    case.partitions = dice.pick(&[2, 2, 2, 3, 4, 5]);
    if dice.percent(50) {
        case.placement = Placement::Allocator(dice.pick(Allocator::ALL));
    }
    let mut families = 0;
    if let Specimen::Probes(probes) = &mut case.model {
        families = probes.families.len();
        probes.inputs.extend(dice.list(2..=4, |dice| dice.within(0..=probes.until)));
        probes.wires.push(Wire::plain(None, Some(Pin::whole(dice.below(families)))));
    }
    case.script = dice.list(0..=4, |dice| match action(dice, families) {
        Action::Run(ahead) => Action::Run(4 * ahead),
        Action::Switch(_) | Action::Alternate { .. } => Action::Cancel(dice.below(40)),
        Action::Resume(_) => Action::Resume(Kernel::Auto),
        other => other,
    });
    case
}

pub(super) fn kernel(dice: &mut Dice) -> Kernel {
    use Kernel::*;
    // The pool starts threads, which takes longer than a whole case.
    if dice.percent(2) { Pool } else { dice.pick(&[Sequential, Lbts, Cmb, Glm, TimeWarp, TimeWarp, Reference, Auto]) }
}

/// `families` is 0 for a model whose structure is to stay.
fn action(dice: &mut Dice, families: usize) -> Action {
    match dice.below(if families > 0 { 15 } else { 11 }) {
        0..2 => Action::Run(dice.below(8)),
        2 => Action::Wait(dice.within(1..=4)),
        3 => Action::Cancel(dice.below(12)),
        4 => Action::Alternate { ahead: dice.below(12), kernels: [kernel(dice), kernel(dice)] },
        5..7 => Action::Steps(dice.within(0..=4).into()),
        7 => Action::StopWhen { looks: dice.within(1..=8).into(), one_in: dice.within(2..=4).into() },
        8 => Action::Switch(kernel(dice)),
        9..11 => Action::Resume(kernel(dice)),
        _ => Action::Change(alteration(dice, families)),
    }
}

/// Hundreds of births and deaths, after which little is left of the model that the run began with.
pub(super) fn churn(dice: &mut Dice, families: usize) -> Vec<Action> {
    let mut script = Vec::new();
    for round in 0..dice.within(130..=150) as usize {
        let (family, peer) = (families + round, dice.below(families));
        script.push(Action::Change(Alteration::Add { family, members: 2, peer, delay: dice.within(0..=2) }));
        script.push(Action::Change(Alteration::Join { family: peer, member: None }));
        script.push(Action::Change(Alteration::Leave { family: peer, member: dice.below(round / 2 + 1) }));
        script.extend((round >= 2).then(|| Action::Change(Alteration::Remove(family - 2))));
        script.extend(dice.maybe(25, |_| Action::Run(1)));
        script.extend(dice.maybe(2, |_| Action::Resume(Kernel::Sequential)));
    }
    script
}

pub(super) fn alteration(dice: &mut Dice, families: usize) -> Alteration {
    let (from, to, delay) = (dice.below(families), dice.below(families + 1), dice.within(0..=2));
    match dice.below(16) {
        0..3 => {
            // Now and then the model outgrows a word of the kernel's bitmaps.
            let members = dice.maybe(6, |dice| dice.within(60..=70)).unwrap_or_else(|| dice.within(1..=3)) as usize;
            let family = dice.pick(&[families, families + 1, to]);
            Alteration::Add { family, members, peer: from, delay }
        }
        3..5 => Alteration::Remove(to),
        5 => Alteration::Link { from, to, delay },
        6 => Alteration::Unlink { from, to },
        7 => Alteration::Nest { family: families + dice.below(2), peer: from, delay },
        8 => Alteration::LinkMember { from, to, member: dice.below(4), delay },
        9..12 => Alteration::Join { family: to, member: dice.maybe(40, |dice| dice.below(5)) },
        12..14 => Alteration::LinkRoot(from),
        _ => Alteration::Leave { family: to, member: dice.below(4) },
    }
}
