//! Networks of probes: families, rules, promises, failures, and times of every size.

use super::table::{PALETTES, until};
use super::{Dice, cells};
use crate::case::probe::{Effect, Emission, Flaw, Habits, Opening, PORTS};
use crate::case::probes::{Family, Pattern, Pin, Probes, Wire};

const EFFECTS: &[Effect] = {
    use Effect::*;
    &[
        Fail,
        Panic,
        FailInOutput,
        PanicInOutput,
        PanicInTimeAdvance,
        PanicInLookahead,
        Loop,
        Overflow,
        BreakPromise,
        BreakPromise,
        LowerLookahead,
        BreakAndLowerPromise,
        FailAndPanic,
        FailAndPanicInOutput,
    ]
};

const OPENINGS: [Opening; 4] = [Opening::Warn, Opening::Warn, Opening::Request, Opening::FailAsNewborn];

struct Style {
    advances: &'static [Option<u32>],
    delay_chance: usize,
    promise_chance: usize,
    family_chance: usize,
    /// The chance of a flaw that the run may meet, and of one that only speculation can.
    flaw_chance: usize,
    tripwire_chance: usize,
}

impl Style {
    fn new(dice: &mut Dice) -> Style {
        let (flaw_chance, tripwire_chance) = dice.pick(&[(0, 0), (0, 0), (0, 60), (0, 60), (60, 0)]);
        Style {
            advances: dice.pick(PALETTES),
            delay_chance: dice.pick(&[0, 30, 30, 100]),
            promise_chance: dice.pick(&[0, 50, 100]),
            family_chance: dice.pick(&[0, 0, 30, 80]),
            flaw_chance,
            tripwire_chance,
        }
    }

    fn habits(&self, dice: &mut Dice) -> Habits {
        let promises = [Some(1), Some(1), Some(2), Some(3), Some(5), Some(0), None];
        let after = dice.maybe(self.flaw_chance, |dice| dice.within(0..=8));
        let is_flawed = after.is_some() || dice.percent(self.tripwire_chance);
        let flaw = is_flawed.then(|| Flaw { effect: dice.pick(EFFECTS), after });
        let lookaheads = match flaw.map(|flaw| flaw.effect) {
            // Only a promise that was made can be broken.
            Some(Effect::BreakPromise | Effect::LowerLookahead | Effect::BreakAndLowerPromise) => {
                Some(vec![Some(dice.within(1..=3))])
            }
            _ => dice.maybe(self.promise_chance, |dice| dice.list(1..=2, |dice| dice.pick(&promises))),
        };
        Habits {
            first: dice.pick(self.advances),
            after_internal: dice.list(1..=3, |dice| dice.pick(self.advances)),
            after_input: dice.list(1..=3, |dice| dice.pick(self.advances)),
            lookaheads: lookaheads.unwrap_or_default(),
            emit: dice.list(1..=3, |dice| Emission {
                port: dice.below(PORTS),
                among: dice.maybe(self.family_chance / 3, |dice| dice.within(1..=5)),
                copies: dice.maybe(2, |dice| dice.within(1..=12)).unwrap_or(0),
            }),
            burst: dice.within(0..=4),
            random: dice.percent(40),
            warns: dice.percent(25),
            flaw,
            spread: dice.maybe(self.family_chance / 4, |dice| dice.pick(&[2, 5, 40])).unwrap_or(0),
            opening: dice.maybe(15, |dice| dice.pick(&OPENINGS)).unwrap_or_default(),
            saves_increments: dice.percent(30),
            ..Habits::default()
        }
    }

    fn wire(&self, dice: &mut Dice, families: &[Family], from: usize, to: usize) -> Wire {
        let (from, to) = (pin(dice, families, from), pin(dice, families, to));
        let (sender, receiver) = (&families[from.family], &families[to.family]);
        let is_whole = |pin: Pin, family: &Family| pin.member.is_none() && !family.shape.is_empty() && !family.nested;
        let pattern = match dice.below(6) {
            _ if !is_whole(from, sender) || !is_whole(to, receiver) => Pattern::All,
            0 => Pattern::All,
            1 => Pattern::OneToOne,
            5 if sender.size() > 0 && receiver.size() > 0 => {
                let (senders, receivers) = (sender.size(), receiver.size());
                let edge = |dice: &mut Dice| (dice.below(senders), dice.below(receivers), dice.pick(&[0, 0, 1, 2, 5]));
                Pattern::Edges(dice.list(1..=2 * senders.min(40) as u32, edge))
            }
            3.. if sender.shape == receiver.shape => {
                let offset = |dice: &mut Dice| sender.shape.iter().map(|_| dice.pick(&[0, 1, -1, 2, -3])).collect();
                Pattern::Grid { offsets: dice.list(1..=3, offset), wrapped: dice.percent(50) }
            }
            4 => Pattern::Scatter { degree: dice.within(1..=3) as u16, modulus: receiver.size() },
            _ => {
                Pattern::Shifts { by: dice.list(1..=3, |dice| dice.below(4)), modulus: receiver.size() + dice.below(2) }
            }
        };
        let delay = dice.maybe(self.delay_chance, |dice| dice.within(1..=3)).unwrap_or(0);
        Wire { from: Some(from), to: Some(to), delay, pattern }
    }
}

fn pin(dice: &mut Dice, families: &[Family], family: usize) -> Pin {
    let size = families[family].size();
    Pin { family, member: (size > 1 && dice.percent(20)).then(|| dice.below(size)), port: dice.below(PORTS) }
}

/// Much goes wrong in one step, each family in its own way, so that a kernel must rank the errors. That step may be
/// so near the last tick that some delays and advances overflow too.
pub(super) fn disaster(dice: &mut Dice) -> Probes {
    let mut model = probes(dice);
    let first = dice.within(0..=2);
    let flaw_chance = dice.pick(&[100, 60, 30, 0]);
    let effects = dice.pick(&[EFFECTS, EFFECTS, &[Effect::FailInOutput, Effect::PanicInOutput]]);
    for Family { habits, .. } in &mut model.families {
        habits.first = Some(first + dice.pick(&[0, 0, 1]));
        habits.after_internal = vec![Some(1)];
        habits.spread = 0;
        habits.flaw = dice.maybe(flaw_chance, |dice| Flaw { effect: dice.pick(effects), after: Some(0) });
        if dice.percent(30) {
            habits.emit[0].among = Some(dice.within(1..=12));
        }
    }
    if flaw_chance == 0 || dice.percent(50) {
        // The first step fits, and a delay of two units in the next does not.
        model.origin = u64::MAX - u64::from(first + 3);
        model.unit = 1;
        for wire in model.wires.iter_mut().filter(|wire| wire.from.is_some() && wire.to.is_some()) {
            wire.delay = dice.pick(&[0, 2, 2, 1]);
        }
    }
    Probes { until: model.until.max(first + 3), ..model }
}

pub(super) fn probes(dice: &mut Dice) -> Probes {
    let style = Style::new(dice);
    let shapes: &[&[usize]] = &[&[2], &[3], &[4], &[2, 2], &[2, 3], &[3, 3], &[1], &[2, 1, 2], &[0]];
    let common = dice.pick(shapes);
    let families = dice.list(2..=if style.family_chance > 50 { 3 } else { 6 }, |dice| {
        let shape = dice.maybe(style.family_chance, |dice| if dice.percent(30) { dice.pick(shapes) } else { common });
        Family { nested: dice.percent(15), ..Family::new(shape.unwrap_or_default().to_vec(), style.habits(dice)) }
    });

    let (count, acyclic) = (families.len(), dice.percent(20));
    let mut wires = dice.list(count as u32..=2 * count as u32 + 1, |dice| {
        let (from, to) = (dice.below(count), dice.below(count));
        let (from, to) = if acyclic { (from.min(to), from.max(to)) } else { (from, to) };
        style.wire(dice, &families, from, to)
    });
    wires.extend(dice.maybe(15, |dice| dice.pick(&wires)));
    wires.extend(dice.list(0..=3, |dice| {
        let family = dice.below(count);
        let pin = Some(pin(dice, &families, family));
        if dice.percent(50) { Wire::plain(pin, None) } else { Wire::plain(None, pin) }
    }));
    let until = until(dice, style.advances);
    let (origin, unit) = match dice.below(20) {
        0..15 => (0, 1),
        15..18 => (dice.pick(&[0, u64::from(u32::MAX) - 4]), dice.pick(&[1, 63, 1_000_000, 1 << 32, 1 << 59])),
        _ => (u64::MAX - u64::from(dice.within(1..=20)), 1),
    };
    let inputs = dice.list(0..=4, |dice| dice.within(0..=until));
    let parcel_tail = dice.maybe(6, |dice| dice.pick(&[0, 4]));
    Probes { origin, unit, inputs, parcel_tail, ..Probes::new(families, wires, until) }
}

/// Makes some families typed grids, so that two kinds of executor send to each other, loop and fail together.
pub(super) fn with_cells(dice: &mut Dice, mut model: Probes) -> Probes {
    // Cells seldom fall idle, and a long run of them would take the time of many cases.
    model.until = model.until.min(14);
    let chosen = dice.below(model.families.len());
    for (index, family) in model.families.iter_mut().enumerate() {
        if family.size() == 0 || (index != chosen && dice.percent(70)) {
            continue;
        }
        if family.shape.is_empty() {
            family.shape = vec![dice.within(1..=3) as usize];
        }
        let delays = dice.pick(&[&[1][..], &[1, 2, 3], &[2, 5, 0], &[0, 1]]);
        let layer = cells::layer(dice, &family.shape, delays, model.until);
        family.cells = Some((layer, dice.maybe(70, cells::tiling)));
    }
    // Cells publish at time 0, and would keep a model busy all the way to a later origin.
    Probes { parcel_tail: None, origin: 0, ..model }
}

/// A family whose members act at times of their own and pass messages on, as in PHOLD. Nearly every step has one
/// atomic, and the event queue holds times at every distance.
pub(super) fn scattered(dice: &mut Dice) -> Probes {
    let style = Style { family_chance: 0, ..Style::new(dice) };
    let (size, period) = (dice.within(4..=36), dice.pick(&[30, 200, 5_000, 3_000_000]));
    // No span is much shorter than the period, or a shrunk case without its spread would have millions of steps.
    let span = |dice: &mut Dice| Some(dice.pick(&[period / 20, period / 20, period / 2, period, 20 * period]));
    let habits = style.habits(dice);
    let habits = Habits {
        first: Some(dice.pick(&[1, 0, period])),
        after_internal: dice.list(1..=4, span),
        after_input: dice.list(1..=3, |dice| dice.maybe(50, span).flatten()),
        lookaheads: dice.maybe(30, |_| vec![Some(period / 10)]).unwrap_or_default(),
        emit: vec![Emission { among: Some(size * dice.within(1..=2)), ..Emission::on(0) }],
        spread: period,
        burst: 1, // An atomic that answers at once would pass a message round at every tick.
        flaw: habits.flaw.filter(|flaw| !matches!(flaw.effect, Effect::BreakPromise | Effect::BreakAndLowerPromise)),
        ..habits
    };
    let whole = Some(Pin::whole(0));
    let delay = dice.pick(&[0, 1, period / 10, period / 2]);
    let mut wires = vec![Wire { delay, ..Wire::plain(whole, whole) }];
    wires.push(Wire::plain(None, Some(Pin { member: Some(0), ..Pin::whole(0) })));
    wires.extend(dice.maybe(30, |_| Wire::plain(whole, None)));
    let until = period * dice.within(2..=5);
    let inputs = dice.list(0..=3, |dice| until / 8 * dice.within(0..=8));
    Probes { inputs, ..Probes::new(vec![Family::new(vec![size as usize], habits)], wires, until) }
}

/// Single atomics with few links, which mostly lead forward. With a partition for each, some partitions lie on
/// cycles, some feed those, and some only listen.
pub(super) fn sparse_graph(dice: &mut Dice) -> Probes {
    let style = Style { family_chance: 0, flaw_chance: 0, ..Style::new(dice) };
    let families = dice.list(3..=7, |dice| Family::new(Vec::new(), style.habits(dice)));
    let count = families.len();
    let mut wires = Vec::new();
    for to in 1..count {
        let any = dice.below(to);
        let from = dice.pick(&[to - 1, any]);
        let mut ends = vec![(from, to)];
        ends.extend(dice.maybe(40, |dice| (to, dice.pick(&[from, any, to - 1]))));
        for (from, to) in ends {
            let wire = style.wire(dice, &families, from, to);
            // An atomic need not send on both its ports.
            let port = families[from].habits.emit[0].port;
            wires.push(Wire { from: Some(Pin { port, ..Pin::whole(from) }), ..wire });
        }
    }
    Probes::new(families, wires, until(dice, style.advances).min(60))
}

/// Families that keep each other busy over delayed links, so that a change of structure meets mail on its way.
pub(super) fn busy(dice: &mut Dice) -> Probes {
    // The slower ones leave gaps, in which an input may be all that happens.
    let advances = dice.pick(&[&[Some(1), Some(2), Some(3), Some(0)], &[Some(4), Some(6), Some(7), Some(0)]]);
    let style = Style { advances, delay_chance: 60, family_chance: 80, flaw_chance: 0, ..Style::new(dice) };
    let style = Style { tripwire_chance: 0, ..style };
    let shapes: &[&[usize]] = &[&[], &[1], &[2], &[3], &[3], &[2, 2], &[0]];
    let families = dice.list(2..=3, |dice| Family {
        shape: dice.pick(shapes).to_vec(),
        nested: dice.percent(15),
        habits: Habits { burst: 1, opening: dice.pick(&[Opening::Silent, Opening::Warn]), ..style.habits(dice) },
        cells: None,
    });
    let count = families.len();
    let mut wires = dice.list(2..=5, |dice| {
        let (from, to) = (dice.below(count), dice.below(count));
        let wire = style.wire(dice, &families, from, to);
        Wire { delay: wire.delay * dice.within(1..=2), ..wire }
    });
    wires.extend(dice.maybe(60, |dice| Wire::plain(None, Some(Pin::whole(dice.below(count))))));
    wires.push(Wire::plain(Some(Pin::whole(dice.below(count))), None));
    let until = dice.within(10..=24);
    Probes { inputs: dice.list(0..=9, |dice| dice.within(0..=until)), ..Probes::new(families, wires, until) }
}

/// One family of some size, in which activity spreads from a few members, or is everywhere from the start.
pub(super) fn medium(dice: &mut Dice) -> Probes {
    let style = Style { family_chance: 0, ..Style::new(dice) };
    let (shape, until) = (dice.pick(&[&[70][..], &[9, 9], &[600], &[5, 5, 5]]).to_vec(), dice.within(2..=8));
    let habits = Habits { first: dice.maybe(30, |dice| dice.within(0..=2)), burst: 1, ..style.habits(dice) };
    let families = vec![Family::new(shape, habits)];
    let mut wires = dice.list(3..=3, |dice| style.wire(dice, &families, 0, 0));
    wires.retain(|wire| wire.pattern != Pattern::All || wire.from.is_some_and(|pin| pin.member.is_some()));
    wires.extend(dice.list(1..=3, |dice| {
        Wire::plain(None, Some(Pin { member: Some(dice.below(families[0].size())), ..Pin::whole(0) }))
    }));
    Probes { inputs: dice.list(1..=3, |dice| dice.within(0..=2)), ..Probes::new(families, wires, until) }
}

/// Two atomics that talk for an instant or two.
pub(super) fn tiny(dice: &mut Dice) -> Probes {
    let style = Style { family_chance: 0, advances: PALETTES[0], ..Style::new(dice) };
    let firsts = [Some(0), dice.pick(&[Some(0), Some(1), None])];
    let families = firsts.map(|first| {
        let (emit, after_internal) = (vec![Emission::on(0)], Vec::new());
        let habits = Habits { emit, first, after_internal, burst: dice.within(0..=2), ..style.habits(dice) };
        Family::new(Vec::new(), habits)
    });
    let (families, until) = (families.to_vec(), dice.within(1..=2));
    let wires = [(0, 1), (1, 0)][..dice.within(1..=2) as usize].iter().map(|&(from, to)| Wire {
        delay: dice.within(0..=1),
        ..Wire::plain(Some(Pin::whole(from)), Some(Pin::whole(to)))
    });
    Probes::new(families, wires.collect(), until)
}

/// A clock that feeds a consumer for a long time.
pub(super) fn flood(dice: &mut Dice) -> Probes {
    let ticking = |every: Option<u32>| Family {
        shape: Vec::new(),
        nested: false,
        cells: None,
        habits: Habits { first: every, after_internal: vec![every], emit: vec![Emission::on(0)], ..Habits::default() },
    };
    let families = vec![ticking(Some(1)), ticking(dice.pick(&[None, Some(1)]))];
    let wires = vec![Wire { delay: dice.within(0..=2), ..Wire::plain(Some(Pin::whole(0)), Some(Pin::whole(1))) }];
    Probes::new(families, wires, 400)
}
