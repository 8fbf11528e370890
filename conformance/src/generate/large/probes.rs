//! The large kinds of probe networks.

use super::{Dice, Draft};
use crate::case::cdpp::position;
use crate::case::probe::{Effect, Emission, Flaw, Habits, Opening, PORTS};
use crate::case::probes::{Family, Pattern, Pin, Probes, Wire};
use crate::case::{Scale, Specimen};
use crate::generate::probes::{probes, with_cells};

/// Acts about once in a `period`, and never falls idle.
fn lively(dice: &mut Dice, period: u32) -> Habits {
    let span = |dice: &mut Dice| Some(period * dice.pick(&[1, 1, 2]));
    Habits {
        first: Some(period * dice.within(0..=1)),
        after_internal: dice.list(1..=2, span),
        after_input: dice.list(1..=2, |dice| dice.maybe(50, span).flatten()),
        lookaheads: dice.maybe(40, |_| vec![Some(period)]).unwrap_or_default(),
        emit: vec![Emission::on(0)],
        random: dice.percent(50),
        warns: dice.percent(10),
        opening: if dice.percent(10) { Opening::Warn } else { Opening::Silent },
        saves_increments: dice.percent(30),
        // Half of them strike the run itself, and the others only states that speculation reaches.
        flaw: dice.maybe(16, |dice| Flaw { effect: Effect::Fail, after: dice.maybe(50, |dice| dice.within(3..=4)) }),
        ..Habits::default()
    }
}

/// The same, with no flaw that would cut a long run short.
fn lasting(dice: &mut Dice, period: u32) -> Habits {
    let habits = lively(dice, period);
    Habits { flaw: habits.flaw.filter(|flaw| flaw.after.is_none()), ..habits }
}

fn family(shape: &[u32], habits: Habits) -> Family {
    Family::new(shape.iter().map(|&size| size as usize).collect(), habits)
}

fn wire(dice: &mut Dice, from: usize, to: usize, pattern: Pattern) -> Wire {
    let to = Pin { port: dice.below(PORTS), ..Pin::whole(to) };
    Wire { from: Some(Pin::whole(from)), to: Some(to), delay: dice.pick(&[0, 0, 1]), pattern }
}

fn from_root(to: Pin) -> Wire {
    Wire::plain(None, Some(to))
}

/// A rule within a family. Scattered links give each member a fan-out of its own.
fn pattern(dice: &mut Dice, family: &Family) -> Pattern {
    let modulus = family.size();
    let offset = |dice: &mut Dice| family.shape.iter().map(|_| dice.pick(&[0, 1, -1, 2, -130])).collect();
    match dice.below(4) {
        0 => Pattern::Shifts { by: dice.list(1..=2, |dice| dice.below(modulus)), modulus },
        1 => Pattern::Grid { offsets: dice.list(2..=2, offset), wrapped: dice.percent(60) },
        _ => Pattern::Scatter { degree: 2, modulus },
    }
}

fn draft(families: Vec<Family>, wires: Vec<Wire>, until: u32, steps: u32) -> Draft {
    let inputs = vec![until / 2, 0, until / 2];
    Draft::new(Specimen::Probes(Probes { inputs, ..Probes::new(families, wires, until) }), steps)
}

/// Hundreds of messages in one bag: from many senders, from one, or both. The receivers answer all.
pub(super) fn wide_bags(dice: &mut Dice) -> Draft {
    let many = dice.within(257..=1_100);
    let (senders, copies) = dice.pick(&[(many, 0), (many, 0), (2, many), (many / 8, 9)]);
    let mut sending = lively(dice, 1);
    sending.emit = vec![Emission { copies, ..Emission::on(0) }, Emission::on(0)];
    let receivers = dice.pick(&[&[][..], &[3]]);
    let families = vec![family(&[senders], sending), family(receivers, lively(dice, 1))];
    let mut wires = vec![wire(dice, 0, 1, Pattern::All), wire(dice, 1, 0, Pattern::All), from_root(Pin::whole(1))];
    wires.extend(dice.maybe(60, |dice| wire(dice, 0, 1, Pattern::All)));
    wires.extend(dice.maybe(30, |_| Wire::plain(Some(Pin::whole(0)), None)));
    draft(families, wires, 4, 4)
}

/// One bag with more messages than 16 bits can count.
pub(super) fn huge_bag(dice: &mut Dice) -> Draft {
    let (senders, copies) = dice.pick(&[(260, 255), (1, 66_000), (1, 66_000)]);
    let once = Habits { first: Some(1), emit: vec![Emission { copies, ..Emission::on(0) }], ..Habits::default() };
    let families = vec![family(&[senders], once), family(&[2], lasting(dice, 1))];
    draft(families, vec![wire(dice, 0, 1, Pattern::All)], 4, 4)
}

/// Thousands of inputs, many of them at one time.
pub(super) fn many_inputs(dice: &mut Dice) -> Draft {
    let families = vec![family(&[3], lasting(dice, 20)), family(&[], lasting(dice, 20))];
    let wires = vec![wire(dice, 0, 1, Pattern::All), from_root(Pin::whole(0)), from_root(Pin::whole(1))];
    let inputs = dice.list(4_200..=5_000, |dice| dice.maybe(70, |dice| dice.within(0..=400)).unwrap_or(300));
    Draft::new(Specimen::Probes(Probes { inputs, ..Probes::new(families, wires, 400) }), 400)
}

/// A hub that addresses single members of the family, broadcasts to it, and hears its last member.
fn with_hub(dice: &mut Dice, members: Family, until: u32) -> Draft {
    let size = members.size();
    let mut hub = lasting(dice, 1);
    hub.emit = vec![Emission { among: Some(size as u32), copies: 5, port: 0 }];
    if size < 10_000 {
        hub.emit.extend(dice.maybe(50, |_| Emission::on(0)));
    }
    let last = Pin { member: Some(size - 1), ..Pin::whole(0) };
    let pattern = pattern(dice, &members);
    let wires = vec![
        wire(dice, 0, 0, pattern),
        wire(dice, 1, 0, Pattern::All),
        Wire { from: Some(last), ..wire(dice, 0, 1, Pattern::All) },
        Wire { to: Some(last), ..wire(dice, 1, 0, Pattern::All) },
        from_root(if size < 10_000 && dice.percent(30) { Pin::whole(0) } else { last }),
        Wire::plain(Some(last), None),
    ];
    draft(vec![members, family(&[], hub)], wires, until, until)
}

pub(super) fn thousands(dice: &mut Dice) -> Draft {
    let (side, length) = (dice.within(33..=48), dice.within(1_025..=2_200));
    let most = dice.within(6_000..=8_300);
    let shape = dice.pick(&[vec![side, side], vec![length], vec![most]]);
    let until = if shape[0] == most { 2 } else { 4 };
    let habits = Habits { one_in: dice.pick(&[0, 0, 3]), ..lively(dice, 1) };
    with_hub(dice, family(&shape, habits), until)
}

/// More members than 16 bits can count, of which a few act.
pub(super) fn huge_family(dice: &mut Dice) -> Draft {
    huge(dice, 40, 4)
}

/// More transitions in one step than 16 bits can count.
pub(super) fn huge_step(dice: &mut Dice) -> Draft {
    huge(dice, 0, 2)
}

/// The same in one partition, which must take the step back: an atomic in another fails in it, or sends to it.
pub(super) fn huge_loss(dice: &mut Dice) -> Draft {
    let size = dice.within(66_000..=66_500);
    let once = Habits { first: Some(1), ..Habits::default() };
    let flaw = dice.maybe(70, |_| Flaw { effect: Effect::Fail, after: Some(0) });
    let spoiler = Habits { flaw, emit: vec![Emission { among: Some(size), ..Emission::on(0) }], ..once.clone() };
    let wires = vec![Wire { delay: 0, ..wire(dice, 1, 0, Pattern::All) }];
    let owners = (0..=size).map(|position| usize::from(position == size)).collect();
    let families = vec![family(&[size], once), family(&[], spoiler)];
    Draft { partitions: Some(2), owners: Some(owners), ..draft(families, wires, 2, 1) }
}

fn huge(dice: &mut Dice, one_in: u32, until: u32) -> Draft {
    let length = dice.within(66_000..=68_000);
    let shape = dice.pick(&[vec![length], vec![260, 257], vec![41, 41, 40]]);
    let habits = Habits { first: Some(1), one_in, ..lasting(dice, 1) };
    with_hub(dice, family(&shape, habits), until)
}

/// Hundreds of slow atomics with long promises, and after them two that talk quickly and promise nothing.
pub(super) fn odd_ones_out(dice: &mut Dice) -> Draft {
    let size = dice.within(140..=600);
    let slow = Habits { first: Some(10), lookaheads: vec![Some(10)], ..lasting(dice, 10) };
    let talking = Habits { emit: vec![Emission::on(0)], ..Habits::default() };
    let clock = Habits { first: Some(1), after_internal: vec![Some(1)], ..talking.clone() };
    let echo = Habits { after_input: vec![Some(1)], ..talking };
    let families = vec![family(&[size], slow), family(&[], clock), family(&[], echo)];
    let ring = Pattern::Shifts { by: vec![1], modulus: size as usize };
    let wires = [(0, 0, ring), (1, 2, Pattern::All), (2, 1, Pattern::All)];
    let wires = wires.map(|(from, to, pattern)| Wire { delay: 0, ..wire(dice, from, to, pattern) });
    draft(families, wires.to_vec(), 25, 25).dealt_out(2)
}

/// Tokens on a ring of dozens of partitions, so that news needs many hops.
pub(super) fn token_ring(dice: &mut Dice) -> Draft {
    let (partitions, until) = dice.pick(&[(36, 30), (67, 12), (70, 12)]);
    let mut habits = Habits { after_input: vec![Some(1)], emit: vec![Emission::on(0)], ..Habits::default() };
    let ring = Pattern::Shifts { by: vec![1], modulus: partitions };
    let mut wires = vec![Wire { delay: 0, ..wire(dice, 0, 0, ring) }];
    if partitions > 64 {
        // Only the partition that holds the token has news, so no other's report can stand in for its own.
        wires.push(from_root(Pin { member: Some(partitions - 8), ..Pin::whole(0) }));
    } else {
        habits = Habits { first: Some(0), spread: 6, one_in: 3, ..habits };
    }
    draft(vec![family(&[partitions as u32], habits)], wires, until, until).dealt_out(partitions)
}

/// A rule with more offsets, or more targets, than a byte can count.
pub(super) fn wide_stencil(dice: &mut Dice) -> Draft {
    let members = family(&[dice.within(5..=18), 18], Habits { one_in: 8, first: Some(0), ..lasting(dice, 2) });
    let offsets = (0..17 * 17).map(|index| position(&[17, 17], index).iter().map(|&at| at as i32 - 8).collect());
    let pattern = match dice.below(3) {
        0 => Pattern::Scatter { degree: 300, modulus: members.size() },
        _ => Pattern::Grid { offsets: offsets.collect(), wrapped: dice.percent(50) },
    };
    let wires = vec![wire(dice, 0, 0, pattern)];
    draft(vec![members], wires, 2, 2)
}

/// A rule that reaches so far that few members are wired alike, and a table of them all would be too large.
pub(super) fn far_stencil(dice: &mut Dice) -> Draft {
    let habits = Habits { one_in: 60, first: Some(0), after_input: Vec::new(), ..lasting(dice, 2) };
    let offsets = (0..17 * 17).map(|index| position(&[17, 17], index).iter().map(|&at| 2 * at as i32 - 16).collect());
    let pattern = Pattern::Grid { offsets: offsets.collect(), wrapped: dice.percent(50) };
    let wires = vec![wire(dice, 0, 0, pattern)];
    draft(vec![family(&[35, 36], habits)], wires, 2, 2)
}

/// Two small families, for a script that changes them hundreds of times.
pub(super) fn churning(dice: &mut Dice) -> Draft {
    let families = vec![family(&[3], lasting(dice, 1)), family(&[2], lasting(dice, 1))];
    let last = Pin { member: Some(1), ..Pin::whole(1) };
    let wires = vec![
        Wire { from: Some(last), ..wire(dice, 1, 0, Pattern::All) },
        wire(dice, 0, 1, Pattern::OneToOne),
        from_root(Pin::whole(0)),
    ];
    draft(families, wires, 45, 45)
}

pub(super) fn many_families(dice: &mut Dice) -> Draft {
    let families = dice.list(257..=400, |dice| {
        let shape = dice.pick(&[&[][..], &[], &[2]]);
        Family { nested: dice.percent(20), ..family(shape, lasting(dice, 1)) }
    });
    let count = families.len();
    let wires = (0..count).map(|from| (from, dice.below(count))).collect::<Vec<_>>();
    let mut wires: Vec<Wire> = wires.into_iter().map(|(from, to)| wire(dice, from, to, Pattern::All)).collect();
    wires.push(from_root(Pin::whole(count - 1)));
    let model = Probes { inputs: vec![2, 0, 2], ..Probes::new(families, wires, 5) };
    Draft::new(Specimen::Probes(if dice.percent(40) { with_cells(dice, model) } else { model }), 5)
}

pub(super) fn many_partitions(dice: &mut Dice) -> Draft {
    let (partitions, until) = match dice.below(4) {
        0 => (dice.within(65..=68), 3),
        1 => (dice.within(33..=36), 4),
        _ => (dice.within(17..=20), 8),
    };
    let mut habits = lively(dice, 1);
    if partitions <= 20 {
        habits.burst = 1;
        habits.after_input.push(Some(0));
    }
    let members = family(&[partitions * dice.within(1..=3)], habits);
    Draft { partitions: Some(partitions as usize), ..with_hub(dice, members, until) }
}

/// Advances and delays of every magnitude, with hundreds of messages on their way at a time.
pub(super) fn long_delays(dice: &mut Dice) -> Draft {
    let period = dice.pick(&[300, 70_000, 20_000_000]);
    let hasty = Habits { spread: period / 100, ..lasting(dice, period / 100) };
    let steady = family(&[dice.within(30..=80)], Habits { spread: period, ..lasting(dice, period) });
    let tardy = Habits { spread: 8 * period, after_input: Vec::new(), ..lasting(dice, 4 * period) };
    let pattern = pattern(dice, &steady);
    let mut wires = vec![wire(dice, 1, 1, pattern), wire(dice, 0, 2, Pattern::All), wire(dice, 2, 1, Pattern::All)];
    for wire in &mut wires {
        wire.delay = dice.pick(&[period / 3, period + 1, 5 * period]);
    }
    let families = vec![family(&[], hasty), steady, family(&[2], tardy)];
    let unit = dice.pick(&[1, 1, 1_000, 1 << 30]);
    Draft::new(Specimen::Probes(Probes { unit, ..Probes::new(families, wires, 12 * period) }), 2_000)
}

/// An ordinary network whose messages take kilobytes.
pub(super) fn big_messages(dice: &mut Dice) -> Draft {
    let model = Probes { parcel_tail: Some(dice.pick(&[300, 2_000, 20_000])), ..probes(dice) };
    let model = match model.parcel_tail {
        Some(..10_000) if model.until < 50 && model.families.iter().map(Family::size).sum::<usize>() < 10 => model,
        parcel_tail => Probes { parcel_tail, ..ring(dice, 3, 8) },
    };
    Draft::new(Specimen::Probes(model), 8)
}

fn ring(dice: &mut Dice, length: usize, until: u32) -> Probes {
    let families = (0..length).map(|_| family(&[], lasting(dice, 1))).collect();
    let wires = (0..length).map(|from| wire(dice, from, (from + 1) % length, Pattern::All)).collect();
    Probes::new(families, wires, until)
}

pub(super) fn long_run(dice: &mut Dice) -> Draft {
    let (length, until) = (dice.within(3..=5) as usize, dice.within(1_100..=4_200));
    Draft::new(Specimen::Probes(ring(dice, length, until)), until)
}

/// More steps than 16 bits can count. Delays let the two partitions run many at a time.
pub(super) fn longest_run(dice: &mut Dice) -> Draft {
    let mut model = ring(dice, 2, 66_000);
    model.families[0].habits = Habits { first: Some(0), after_internal: vec![Some(1)], ..Habits::default() };
    model.families[1].habits = lasting(dice, 50);
    model.wires = vec![Wire { delay: dice.within(100..=300), ..wire(dice, 1, 0, Pattern::All) }];
    model.wires.push(Wire { from: Some(Pin::whole(0)), delay: 70, ..wire(dice, 0, 1, Pattern::All) });
    model.families[0].habits.emit = dice.maybe(50, |_| vec![Emission::on(0)]).unwrap_or_default();
    Draft { partitions: Some(2), ..Draft::new(Specimen::Probes(model), 66_000) }
}

/// Instants of hundreds of microsteps, or one with more than 16 bits can count.
pub(super) fn long_instant(dice: &mut Dice) -> Draft {
    if dice.percent(25) {
        let habits = Habits { first: Some(0), after_internal: vec![Some(0)], burst: 66_000, ..Habits::default() };
        return Draft { partitions: Some(1), ..draft(vec![family(&[], habits)], Vec::new(), 1, 66_000) };
    }

    let mut model = ring(dice, 3, 2);
    let burst = dice.pick(&[260, 300, 1_030]);
    for family in &mut model.families {
        family.habits = Habits { first: Some(0), burst, lookaheads: Vec::new(), ..family.habits.clone() };
        family.habits.after_internal = vec![Some(0)];
        family.habits.after_input = vec![Some(0), None];
    }
    Draft::new(Specimen::Probes(model), 2 * burst)
}

/// Thousands of atomics that each act at times of their own. The reference would visit all in every step.
pub(super) fn crowd(dice: &mut Dice) -> Draft {
    let size = dice.within(1_100..=4_200);
    let period = dice.pick(&[500, 5_000, 1_000_000]);
    let mut habits = Habits { spread: period, ..lasting(dice, period / 4) };
    habits.emit = vec![Emission { among: Some(size), ..Emission::on(0) }];
    let wires = vec![Wire { delay: period / dice.pick(&[4, 20]), ..wire(dice, 0, 0, Pattern::All) }];
    Draft { scale: Scale::BeyondReference, ..draft(vec![family(&[size], habits)], wires, 2 * period, 5_000) }
}
