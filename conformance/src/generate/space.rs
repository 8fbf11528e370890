//! Small Cell-DEVS spaces with random rules and delays, zero among them.

use super::Dice;
use crate::case::space::Space;

pub(super) fn space(dice: &mut Dice) -> Space {
    let (height, width) = (dice.within(1..=4), dice.within(2..=4));
    let digit = |dice: &mut Dice| dice.pick(&['0', '1', '0', '2', '3']);
    let rows = dice.list(height..=height, |dice| dice.list(width..=width, digit).into_iter().collect());
    let mut neighbours = dice.list(1..=4, |dice| dice.pick(&[(0, 1), (0, -1), (1, 0), (-1, 0), (1, 1), (0, 2)]));
    neighbours.sort_unstable();
    neighbours.dedup();
    let rules = dice.list(1..=3, |dice| rule(dice, &neighbours));
    let (wrapped, inertial, least_delay) = (dice.percent(50), dice.percent(40), dice.maybe(25, |it| it.within(0..=2)));
    Space { rows, wrapped, inertial, neighbours, rules, least_delay, until: dice.within(1..=8) }
}

fn rule(dice: &mut Dice, neighbours: &[(i32, i32)]) -> String {
    let [a, b] = [(); 2].map(|()| dice.pick(neighbours)).map(|(row, column)| format!("({row},{column})"));
    let value = match dice.below(5) {
        0 => a.clone(),
        1 => format!("remainder({a} + {b} + 1, 4)"),
        2 => "remainder(trueCount + (0,0), 3)".to_owned(),
        3 => "randInt(3)".to_owned(),
        _ => "?".to_owned(),
    };
    let condition = match dice.below(4) {
        0 => format!("{a} != (0,0)"),
        1 => format!("{b} > {}", dice.below(3)),
        2 => "random < 0.5".to_owned(),
        _ => "isUndefined((0,0))".to_owned(),
    };
    let delay = dice.pick(&["1", "1", "2", "3", "0", "{ 1 + randInt(2) }"]);
    format!("{{ {value} }} {delay} {{ {condition} }}")
}
