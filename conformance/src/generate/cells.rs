//! Cell spaces of any shape: CD++ models that use the whole language, and grids with a rule in Rust.

use super::Dice;
use super::rules::{AWKWARD, Dialect, Scope};
use crate::case::Specimen;
use crate::case::cdpp::{Cdpp, CellLink, CellSpace, Initial, Terminal, Zone};
use crate::case::cdpp::{HANDLED_PORT, SEND_PORT, in_parentheses, position};
use crate::case::grids::{ContentType, Feed, GridRule, Grids, Layer, Mishap, Stencil};
use crate::case::tiling::Tiling;
use imminent_cell::InstructionSet;

/// The delays of one model, of which the first sets its pace. A zero makes instants of several steps.
const DELAYS: &[&[u32]] = &[&[1], &[1], &[1, 2], &[1, 2, 3, 7], &[1, 1, 2, 0], &[100], &[100, 30, 250]];

/// A few of these milliseconds are more ticks than 32 bits can count.
const SLOW: u32 = 70_000_000;

pub(super) fn cells(dice: &mut Dice) -> Specimen {
    let shape = shape(dice);
    let most = if shape.iter().product::<usize>() > 60 { 4 } else { 10 };
    let generations = dice.within(2..=most);
    match dice.below(20) {
        0..6 => Specimen::Grids(grids(dice, shape, generations)),
        6..9 => Specimen::Cdpp(calculator(dice)),
        _ => Specimen::Cdpp(cdpp(dice, shape, generations)),
    }
}

pub(super) fn tiling(dice: &mut Dice) -> Tiling {
    use InstructionSet::*;
    Tiling {
        tile_cells: dice.pick(&[2, 4, 4, 1, 8, 16, 64]),
        busy_cells: dice.pick(&[1, 1, 1, 2, 3, 7, 64]),
        instructions: dice.pick(&[Portable, Scalar, Avx2, Avx512]),
        is_tidy: dice.percent(15),
    }
}

fn shape(dice: &mut Dice) -> Vec<usize> {
    let sizes = match dice.below(20) {
        0..12 => vec![dice.within(1..=4), dice.within(2..=5)],
        12..15 => dice.list(3..=3, |dice| dice.within(1..=3)),
        15 => dice.list(4..=4, |dice| dice.within(1..=2)),
        16..18 => vec![dice.within(5..=10), dice.within(5..=10)],
        // A row of these fills more than one word of a bitmap.
        18 => vec![dice.within(1..=2), dice.within(63..=70)],
        _ => vec![dice.within(17..=40), dice.within(1..=2)],
    };
    sizes.into_iter().map(|size| size as usize).collect()
}

/// Distinct offsets with the zero offset among them. Some reach further than the space is long.
fn neighbourhood(dice: &mut Dice, shape: &[usize]) -> Vec<Vec<i32>> {
    let is_small = shape.iter().product::<usize>() <= 20;
    let mut offsets = match dice.below(20) {
        // These are more than the bits of a word.
        9 | 10 if shape.len() == 2 && is_small => {
            (0..81).map(|index| position(&[9, 9], index).iter().map(|&at| at as i32 - 4).collect()).collect()
        }
        // Vector code reads a long row of neighbours in strips.
        7 | 8 if shape.len() == 2 => {
            let (axis, reach) = (dice.below(2), dice.within(3..=6) as i32);
            (-reach..=reach).map(|step| if axis == 0 { vec![step, 0] } else { vec![0, step] }).collect()
        }
        9.. if shape.len() == 2 => {
            let square = (0..9).map(|index| position(&[3, 3], index).iter().map(|&at| at as i32 - 1).collect());
            let is_cross = dice.percent(40);
            square.filter(|offset: &Vec<i32>| !is_cross || offset.contains(&0)).collect()
        }
        _ => dice.list(1..=5, |dice| {
            let step = |&size: &usize| dice.pick(&[0, 1, -1, 0, 1, -1, 0, 2, -3, size as i32, -2 * size as i32 - 1]);
            shape.iter().map(step).collect()
        }),
    };
    offsets.push(vec![0; shape.len()]);
    offsets.sort_unstable();
    offsets.dedup();
    let first = dice.below(offsets.len());
    offsets.rotate_left(first);
    offsets
}

pub(super) fn cdpp(dice: &mut Dice, shape: Vec<usize>, generations: u32) -> Cdpp {
    let delays = if dice.percent(8) { &[SLOW, 3 * SLOW] } else { dice.pick(DELAYS) };
    let until = generations * delays[0] + dice.within(0..=1);
    let mut spaces = vec![space(dice, shape, delays)];
    if dice.percent(25) {
        spaces.extend(dice.list(1..=2, |dice| {
            let shape = dice.list(2..=2, |dice| dice.within(1..=3) as usize);
            space(dice, shape, delays)
        }));
    }
    let is_linked = spaces.len() > 1 || dice.percent(45);
    let mut links = if is_linked { dice.list(1..=6, |dice| link(dice, &spaces)) } else { Vec::new() };
    // The generator acts every two milliseconds.
    links.retain(|link| delays[0] < SLOW || (link.from != Terminal::Atomic && link.to != Terminal::Atomic));
    let events = dice.list(0..=if is_linked { 5 } else { 0 }, |dice| {
        format!("0:0:0:{} in {}", dice.within(0..=until), dice.pick(&["1", "2", "0", "3", "0.5", "?", "700"]))
    });
    Cdpp {
        spaces,
        links,
        events,
        quantum: dice.maybe(18, |dice| (dice.pick(&[100, 50, 150, 10, 0]), dice.pick(&[0, 20, -20, 90]))),
        tolerance: dice.maybe(10, |dice| dice.pick(&[0, 30, 100])),
        check_rules: dice.percent(4),
        classic: dice.percent(10),
        tiling: dice.maybe(80, tiling),
        until,
    }
}

/// A space whose rules try single operators on awkward numbers.
fn calculator(dice: &mut Dice) -> Cdpp {
    let shape = vec![2, dice.within(8..=20) as usize];
    let neighbours = vec![vec![0, 0], vec![0, 1], vec![0, -1], vec![1, 0]];
    let dialect = &Dialect { delays: &[1], ..Dialect::default() };
    let variables = 8;
    let scope = Scope { dialect, neighbours: &neighbours, ports: 0, variables, sends: false, handles_input: false };
    let rules = scope.calculations(dice);
    let initial =
        Initial { values: AWKWARD.split_whitespace().map(str::to_owned).collect(), percent: 100, seed: dice.seed() };
    let mut model = one_space(dice, shape, neighbours, initial, rules);
    model.spaces[0].variables = vec!["0".to_owned(); variables];
    Cdpp { until: dice.within(1..=2), ..model }
}

fn space(dice: &mut Dice, shape: Vec<usize>, delays: &'static [u32]) -> CellSpace {
    let ports = dice.pick(&[0, 0, 0, 1, 2, 3]);
    let dialect = &Dialect {
        values: dice.pick(&[2, 2, 3, 4, 7, 300]),
        fractions: dice.percent(35),
        undefined: dice.percent(30),
        negatives: dice.percent(25),
        random: dice.percent(30),
        tuples_from: dice.maybe(15, |dice| dice.below(ports + 1)),
        delays,
        computed_delays: dice.percent(25),
        large_numbers: dice.percent(20),
        flawed: dice.percent(8),
        plain: dice.percent(35),
    };
    let neighbours = neighbourhood(dice, &shape);
    let variables = dice.pick(&[0, 0, 0, 1, 2, 3]);
    let scope = Scope { dialect, neighbours: &neighbours, ports, variables, sends: false, handles_input: false };
    let initial_value = |dice: &mut Dice| match dialect.tuples_from {
        Some(0) => format!("[{},{}]", dice.below(3), dice.below(3)),
        _ => scope.literal(dice),
    };
    let cells = shape.iter().product();
    let zone = |dice: &mut Dice| Zone { corners: [dice.below(cells), dice.below(cells)], rules: scope.section(dice) };
    CellSpace {
        wrapped: dice.percent(60),
        inertial: dice.percent(40),
        default_delay: dice.pick(&[delays[0], 0, 2 * delays[0]]),
        ports,
        variables: (0..variables).map(|_| scope.literal(dice)).collect(),
        initial: Initial {
            values: dice.list(2..=5, initial_value),
            percent: dice.pick(&[100, 100, 50, 10]),
            seed: dice.seed(),
        },
        rules: scope.section(dice),
        zones: dice.maybe(25, |dice| dice.list(1..=3, zone)).unwrap_or_default(),
        sender_rules: Scope { sends: true, ..scope }.section(dice),
        handler_rules: Scope { sends: dice.percent(40), handles_input: true, ..scope }.section(dice),
        shape,
        neighbours,
    }
}

fn link(dice: &mut Dice, spaces: &[CellSpace]) -> CellLink {
    let cell = |dice: &mut Dice, ports: &[&str]| {
        let space = dice.below(spaces.len());
        // The first and the last cell come up often, so that links meet in one cell.
        let last = spaces[space].cells() - 1;
        let any = dice.below(last + 1);
        let mut port = dice.pick(ports);
        if port == "out_p1" && spaces[space].ports == 0 {
            port = "out";
        }
        Terminal::Cell { space, cell: dice.pick(&[0, last, any, any]), port: port.to_owned() }
    };
    let from = cell(dice, &["out", SEND_PORT, SEND_PORT, "out_p1"]);
    let to = cell(dice, &[HANDLED_PORT, HANDLED_PORT, "bump", "push"]);
    match dice.below(12) {
        0..4 => CellLink { from: Terminal::Root, to },
        4..6 => CellLink { from, to: Terminal::Root },
        6 => CellLink { from: Terminal::Atomic, to },
        7 => CellLink { from, to: Terminal::Atomic },
        _ => CellLink { from, to },
    }
}

pub(super) fn grids(dice: &mut Dice, mut shape: Vec<usize>, generations: u32) -> Grids {
    if dice.percent(15) {
        shape = vec![shape.iter().product()];
    }
    let delays = dice.pick(DELAYS);
    let until = generations * delays[0] + 1;
    let cells: usize = shape.iter().product();
    let most_layers = if cells < 30 && dice.percent(40) { 2 } else { 1 };
    let layers = dice.list(most_layers..=most_layers, |dice| layer(dice, &shape, delays, until));
    let first_mishap = layers.iter().filter_map(|layer| Some(layer.rule.mishap?.0)).min();
    Grids {
        // It fails about when cells do, so that two executors fail in one step.
        bystander: first_mishap.filter(|_| dice.percent(60)).map(|time| time.next_multiple_of(delays[0])),
        content: dice.pick(&[ContentType::Byte, ContentType::Byte, ContentType::Float, ContentType::Text]),
        layers,
        inputs: dice.list(0..=4, |dice| dice.within(0..=until)),
        entries: dice.maybe(50, |dice| dice.list(1..=3, |dice| dice.below(cells))).unwrap_or_default(),
        exit: dice.maybe(30, |dice| dice.below(cells)),
        tiling: dice.maybe(80, tiling),
        shape,
        until,
    }
}

pub(super) fn layer(dice: &mut Dice, shape: &[usize], delays: &[u32], until: u32) -> Layer {
    let cells: usize = shape.iter().product();
    let stencil = match dice.below(6) {
        0 | 1 if shape.len() <= 2 || cells < 30 && shape.len() == 3 => Stencil::Moore(1),
        2 if shape.len() <= 2 && cells < 30 => Stencil::Moore(2),
        3 => Stencil::VonNeumann(if cells < 30 { dice.pick(&[1, 2, 0]) } else { 1 }),
        _ => Stencil::Listed(neighbourhood(dice, shape)),
    };
    let least = delays.iter().copied().min().unwrap_or(0);
    let mut delays: Vec<Option<u32>> = delays.iter().copied().map(Some).collect();
    delays.extend(dice.maybe(10, |_| None));
    let mishaps = [Mishap::Fail, Mishap::Panic, Mishap::StrayOffset, Mishap::Overflow];
    // Now and then a grid promises more than its rule keeps.
    let lookahead = if dice.percent(5) { least + 1 } else { dice.pick(&[0, least]) };
    Layer {
        stencil,
        wrapped: dice.percent(50),
        inertial: dice.percent(40),
        percent: dice.pick(&[50, 100, 20, 3]),
        input_delay: lookahead + dice.within(0..=1),
        lookahead,
        rule: GridRule {
            values: dice.pick(&[2, 3, 5, 200]),
            delays,
            rests: dice.percent(50),
            reads_offsets: dice.percent(40),
            reads_place_and_time: dice.percent(30),
            random: dice.percent(30),
            mishap: dice.maybe(15, |dice| (dice.within(0..=until), dice.pick(&mishaps))),
        },
        feed: dice.maybe(30, |dice| Feed { cell: dice.maybe(70, |dice| dice.below(cells)), delay: dice.within(0..=2) }),
    }
}

/// A space in which few cells act after the start, so that the reference can run very many.
pub(super) fn sparse(dice: &mut Dice, shape: Vec<usize>, is_typed: bool) -> Specimen {
    let neighbours = vec![vec![0, 0], dice.pick(&[vec![0, 1], vec![0, -1], vec![1, 1]]), vec![dice.pick(&[1, -1]), 0]];
    if is_typed {
        let layer = layer(dice, &shape, &[1], 3);
        let rule = GridRule { rests: true, mishap: None, ..layer.rule };
        let layer = Layer { stencil: Stencil::Listed(neighbours), percent: 1, rule, feed: None, ..layer };
        return Specimen::Grids(one_layer(shape, layer, 3));
    }
    let [a, b] = [1, 2].map(|index| in_parentheses(&neighbours[index]));
    let rules = vec![
        format!(
            "{{ remainder({a} + 2 * {b} + cellPos(0) + randInt(2), 5) }} {{ $v0 := $v0 + {a}; }} {{ 1 + randInt(1) }} {{ {a} = 1 or {b} > 0 }}"
        ),
        // A few cells find no true rule, and warn.
        format!("{{ 0 }} 1 {{ isUndefined({a}) or {a} = 0 or {a} > ? }}"),
    ];
    let initial = Initial { values: ["0", "1", "2"].map(str::to_owned).to_vec(), percent: 1, seed: dice.seed() };
    let mut model = one_space(dice, shape, neighbours, initial, rules);
    model.spaces[0].variables = vec!["0".to_owned()];
    Specimen::Cdpp(model)
}

/// A wave that crosses a row within one instant, a microstep for each cell.
pub(super) fn wave(dice: &mut Dice, length: usize) -> Specimen {
    let rules = ["{ 1 } 0 { (0,-1) = 1 or cellPos(1) = 0 }", "{ (0,0) } 0 { t }"].map(str::to_owned).to_vec();
    let initial = Initial { values: vec!["0".to_owned(); 2], percent: 100, seed: 0 };
    let model = one_space(dice, vec![1, length], vec![vec![0, 0], vec![0, -1]], initial, rules);
    Specimen::Cdpp(Cdpp { quantum: None, tolerance: None, ..model })
}

/// Two cells that flip with no delay, until the microstep limit ends the run.
pub(super) fn oscillator(dice: &mut Dice) -> Specimen {
    let initial = Initial { values: vec!["0".to_owned(); 2], percent: 100, seed: 0 };
    let model = one_space(dice, vec![1, 2], vec![vec![0, 0]], initial, vec!["{ 1 - (0,0) } 0 { t }".to_owned()]);
    Specimen::Cdpp(Cdpp { quantum: None, tolerance: None, ..model })
}

/// Cells that hear a clock for hundreds of generations, and answer each beat much later. A transport cell's queue
/// grows that long, and an inertial cell's timer starts again that often.
pub(super) fn backlog(dice: &mut Dice) -> Specimen {
    let rules = [
        "{ remainder(time, 251) + 1 } 1 { cellPos(1) = 0 }",
        "{ (0,-1) + cellPos(0) } { 290 - 9 * remainder(time, 5) } { time < 330 }",
        "{ (0,0) } 1 { t }",
    ];
    let initial = Initial { values: vec!["0".to_owned(); 2], percent: 100, seed: 0 };
    let neighbours = vec![vec![0, 0], vec![0, -1]];
    let model = one_space(dice, vec![2, 3], neighbours, initial, rules.map(str::to_owned).to_vec());
    Specimen::Cdpp(Cdpp { quantum: None, tolerance: None, until: 640, ..model })
}

/// A small space with more variables, zones and rules than a word has bits, or a byte has values.
pub(super) fn wordy(dice: &mut Dice) -> Specimen {
    let shape = vec![3, dice.within(5..=8) as usize];
    let mut model = cdpp(dice, shape, 4);
    let cells = model.spaces[0].cells();
    let space = &mut model.spaces[0];
    let [variables, rules, zones] = [dice.within(66..=70), dice.within(257..=270), dice.within(257..=260)];
    space.variables = (0..variables).map(|variable| (variable % 5).to_string()).collect();
    let delay = (model.until / 4).max(1);
    let rule = |number: u32| {
        let [read, written] = [number, 7 * number + 3].map(|number| number % variables);
        let value = format!("remainder($v{read} + time + {number}, 1000)");
        let chooser =
            format!("remainder($v{} + 37 * cellPos(1) + 101 * cellPos(0) + 59 * time, {rules})", variables - 1);
        format!("{{ {value} }} {{ $v{written} := {value}; }} {delay} {{ {chooser} = {number} }}")
    };
    space.rules = (0..rules).map(rule).chain([format!("{{ 1 }} {delay} {{ t }}")]).collect();
    let zone = |number: u32| Zone {
        corners: [number as usize % (cells / 3); 2],
        rules: vec![format!("{{ time + {number} }} {delay} {{ t }}")],
    };
    space.zones = (0..zones).map(zone).collect();
    Specimen::Cdpp(Cdpp { check_rules: false, ..model })
}

/// A grid whose cells all send to themselves with a delay, so that nearly each has mail on its way at any time.
pub(super) fn fed(dice: &mut Dice, shape: Vec<usize>) -> Specimen {
    let layer = layer(dice, &shape, &[1], 3);
    let rule = GridRule { values: 200, delays: vec![Some(1)], rests: false, mishap: None, ..layer.rule };
    let feed = Some(Feed { cell: None, delay: 2 });
    let layer = Layer { stencil: Stencil::VonNeumann(0), percent: 100, lookahead: 0, rule, feed, ..layer };
    Specimen::Grids(one_layer(shape, layer, 4))
}

/// A grid whose last cell gets an input.
fn one_layer(shape: Vec<usize>, layer: Layer, until: u32) -> Grids {
    let entries = vec![shape.iter().product::<usize>() - 1];
    let (content, layers, inputs) = (ContentType::Byte, vec![layer], vec![1]);
    Grids { content, shape, layers, inputs, entries, exit: None, tiling: None, until, bystander: None }
}

/// A space with these rules alone, whose last cell gets an input.
fn one_space(
    dice: &mut Dice,
    shape: Vec<usize>,
    neighbours: Vec<Vec<i32>>,
    initial: Initial,
    rules: Vec<String>,
) -> Cdpp {
    let mut model = cdpp(dice, shape, 2);
    model.spaces.truncate(1);
    model.spaces[0] = CellSpace {
        neighbours,
        ports: 0,
        variables: Vec::new(),
        initial,
        zones: Vec::new(),
        sender_rules: rules.clone(),
        handler_rules: rules.clone(),
        rules,
        ..model.spaces[0].clone()
    };
    let last = Terminal::Cell { space: 0, cell: model.spaces[0].cells() - 1, port: "push".to_owned() };
    let links = vec![CellLink { from: Terminal::Root, to: last }];
    Cdpp { links, events: vec!["0:0:0:1 in 3".to_owned()], check_rules: false, until: 3, ..model }
}
