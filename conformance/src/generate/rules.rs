//! Random rules in the CD++ language, over all its operators and functions.
//!
//! A rule that is drawn blindly soon fails, or fills its space with `?`. So most results are folded back into a
//! few values, tuples are read only by their elements, and errors are put in on purpose.

use super::Dice;
use crate::case::cdpp::{HANDLED_PORT, SEND_PORT, in_parentheses};

const UNARY: &str = "atan abs sign exp sqrt trunc truncUpper round fractional ln log sin cos tan sinh cosh tanh asin \
    acos asinh acosh atanh sec cosec cotan sech cosech asec acotan asech acosech acotanh fact degToRad radToDeg CtoF \
    FtoC CtoK KtoC KtoF FtoK";
const BINARY: &str = "min max remainder logn power root comb gcd lcm hip rectToPolar_r rectToPolar_angle \
    polarToRect_x polarToRect_y blend";
/// Numbers at which arithmetic has its edges: signs, ties, the tolerance, the ends of 32 bits and of floats.
pub(super) const AWKWARD: &str = "0 1 2 -0 -1 -4 2 3 -6 0.5 -0.5 2.5 -3.5 1e-8 1.000000005 0.99999999 2147483647 -2147483648 \
4294967297 9007199254740993 1e308 -1e308 5e-324 ?";

const LARGE: &str = "255 65537 16777217 1103515245 2147483647 4294967296";
const DRAWS: &str = "random randomSign randInt(3) uniform(0,#) normal(#,1) exponential(#) poisson(#) binomial(4,0.5) \
    chi(2) f(2,3) gamma(1,#) beta(2,#)";

/// The parts of the language that a space uses. Kernels have faster ways for spaces that do without some.
#[derive(Clone, Default)]
pub(super) struct Dialect {
    /// Whole results lie below this.
    pub(super) values: u32,
    pub(super) fractions: bool,
    pub(super) undefined: bool,
    pub(super) negatives: bool,
    pub(super) random: bool,
    /// The ports from this one on hold tuples. The default port is 0.
    pub(super) tuples_from: Option<usize>,
    pub(super) delays: &'static [u32],
    pub(super) computed_delays: bool,
    /// Whether products may pass what 32 bits, or a float's 53, hold exactly.
    pub(super) large_numbers: bool,
    /// Whether a rule may fail the run.
    pub(super) flawed: bool,
    /// Whether most rules only compare neighbours with constants and compute next to nothing, as most users' do.
    pub(super) plain: bool,
}

/// What a section of rules may name.
#[derive(Clone, Copy)]
pub(super) struct Scope<'a> {
    pub(super) dialect: &'a Dialect,
    pub(super) neighbours: &'a [Vec<i32>],
    pub(super) ports: usize,
    pub(super) variables: usize,
    pub(super) sends: bool,
    pub(super) handles_input: bool,
}

fn word(dice: &mut Dice, words: &'static str) -> &'static str {
    dice.pick(&words.split_whitespace().collect::<Vec<_>>())
}

impl Scope<'_> {
    pub(super) fn section(&self, dice: &mut Dice) -> Vec<String> {
        let mut rules = dice.list(1..=if self.dialect.plain { 7 } else { 4 }, |dice| {
            let condition =
                if self.dialect.plain && dice.percent(92) { self.plain_tests(dice) } else { self.condition(dice, 2) };
            self.rule(dice, &condition)
        });
        if self.neighbours.len() > 64 {
            let mut all: Vec<String> = self.neighbours.iter().map(in_parentheses).collect();
            if self.holds_tuples(0) {
                all.iter_mut().for_each(|value| *value += "!0");
            }
            // One value is only tested, ahead of the sum of all the others.
            let tested = all.swap_remove(dice.below(all.len()));
            let sum = format!("remainder({}, 7)", all.join(" + "));
            let delay = self.delay(dice);
            let test = format!("{tested} {} {}", word(dice, "= != < >"), self.literal(dice));
            rules.insert(0, format!("{{ {sum} }} {delay} {{ {test} }}"));
        }
        if self.dialect.flawed {
            let place = dice.below(rules.len() + 1);
            rules.insert(place, self.flawed_rule(dice));
        }
        // Without a last rule a cell warns or fails, or a handler goes on with the local rules.
        let is_open = dice.percent(if self.handles_input || self.dialect.flawed { 40 } else { 2 });
        if !is_open && dice.percent(12) {
            // A cell that comes this far warns once, and stays as it is.
            rules.push(self.rule(dice, "? = 1 or ? > 1"));
        } else if !is_open {
            let own = self.own();
            let keep = format!("{{ {own} }} {} {{ t }}", self.delay(dice));
            rules.push(if dice.percent(if self.dialect.plain { 30 } else { 60 }) {
                self.rule(dice, "t")
            } else {
                keep
            });
        }
        rules
    }

    /// Rules that fold nothing back, so that every bit of one operator's result stays in a variable or is published.
    pub(super) fn calculations(&self, dice: &mut Dice) -> Vec<String> {
        let rule = |dice: &mut Dice, condition: &str| {
            let assign = |variable| format!("$v{variable} := {};", self.calculation(dice));
            let assignments: Vec<String> = (0..self.variables).map(assign).collect();
            let result = if dice.percent(50) { self.calculation(dice) } else { self.neighbour(dice) };
            format!("{{ {result} }} {{ {} }} {} {{ {condition} }}", assignments.join(" "), self.delay(dice))
        };
        let [a, b] = [(); 2].map(|()| self.awkward_operand(dice));
        let comparison = format!("{a} {} {b}", word(dice, "= != < > <= >="));
        vec![rule(dice, &comparison), rule(dice, "t")]
    }

    fn awkward_operand(&self, dice: &mut Dice) -> String {
        if dice.percent(30) { word(dice, AWKWARD).to_owned() } else { self.neighbour(dice) }
    }

    fn calculation(&self, dice: &mut Dice) -> String {
        let [a, b] = [(); 2].map(|()| self.awkward_operand(dice));
        match dice.below(16) {
            12 | 13 => a,
            14 | 15 => format!("$v{}", dice.below(self.variables)),
            0..3 => format!("({a} {} {b})", word(dice, "+ - * /")),
            3..6 => format!("{}({a}, {b})", word(dice, "min max remainder remainder")),
            6 | 7 => format!("{}({a})", word(dice, "abs trunc truncUpper round sqrt")),
            8 => format!("stateCount({a})"),
            9 => format!("ifu({a} {} {b}, {a}, {b}, 5)", word(dice, "= != < > <= >=")),
            10 => format!("{}({a})", word(dice, UNARY)),
            _ => format!("{}({a}, {b})", word(dice, BINARY)),
        }
    }

    fn own(&self) -> String {
        in_parentheses(self.neighbours[0].iter().map(|_| 0))
    }

    fn holds_tuples(&self, port: usize) -> bool {
        self.dialect.tuples_from.is_some_and(|first| port >= first)
    }

    fn rule(&self, dice: &mut Dice, condition: &str) -> String {
        let mut results = Vec::new();
        if (self.ports > 0 || dice.percent(10)) && !(self.dialect.plain && dice.percent(50)) {
            results = dice.list(1..=self.ports.min(3) as u32 + 1, |dice| {
                let port = dice.below(self.ports + 1);
                let name = if port == 0 { "out".to_owned() } else { format!("p{port}") };
                format!("~{name} := {};", self.result(dice, port))
            });
        }
        if self.sends && dice.percent(60) {
            let place = dice.below(results.len() + 1);
            results.insert(place, format!("send({SEND_PORT}, {});", self.result(dice, 0)));
        }
        let result = if results.is_empty() { self.result(dice, 0) } else { results.join(" ") };
        let mut assignments = String::new();
        if self.variables > 0 && dice.percent(70) {
            let assign = |dice: &mut Dice| {
                let value = match dice.below(5) {
                    3 => self.neighbour(dice),
                    4 => format!("$v{}", dice.below(self.variables)),
                    _ => self.plain_result(dice),
                };
                format!("$v{} := {value};", dice.below(self.variables))
            };
            assignments = format!("{{ {} }} ", dice.list(1..=3, assign).join(" "));
        }
        format!("{{ {result} }} {assignments}{} {{ {condition} }}", self.delay(dice))
    }

    /// A rule that fails the run in those cells that meet its condition.
    fn flawed_rule(&self, dice: &mut Dice) -> String {
        let stray = in_parentheses(self.neighbours[0].iter().map(|_| 99));
        let own = self.own();
        let (result, delay) = match dice.below(10) {
            0 => (stray, "1"),
            8 => ("fragile(time)".to_owned(), "1"),
            9 => (format!("send({SEND_PORT}, 1)"), "1"),
            1 => (format!("{own}~missing"), "1"),
            2 => ("$missing".to_owned(), "1"),
            3 => ("cellPos(time + 7)".to_owned(), "1"),
            4 => (format!("if(t, [1, time], {own}) + 1"), "1"),
            5 => ("portValue(thisPort) + send(nowhere, 1)".to_owned(), "1"),
            6 => ("1".to_owned(), "{ 0 - time - 1 }"),
            _ => ("1".to_owned(), "{ time / 0 }"),
        };
        let from = dice.within(0..=3) * self.dialect.delays[0];
        format!("{{ {result} }} {delay} {{ time >= {from} and ({}) }}", self.condition(dice, 0))
    }

    fn delay(&self, dice: &mut Dice) -> String {
        let least = dice.pick(self.dialect.delays);
        if !self.dialect.computed_delays || dice.percent(40) {
            return if dice.percent(4) { format!("{least}.5") } else { least.to_string() };
        }
        let number = self.number(dice, 1);
        let unit = self.dialect.delays[0];
        if dice.percent(60) {
            // Unlike a registered function, this runs in vectors, each lane with a delay of its own.
            let axis = dice.below(self.neighbours[0].len());
            return format!(
                "{{ {least} + {unit} * remainder(cellPos({axis}) + stateCount({}), 3) }}",
                self.literal(dice)
            );
        }
        format!("{{ {least} + {unit} * remainder(abs(if(isUndefined({number}), 0, blend(?, 0.75) * {})), 3) }}", {
            // A second draw could be `?` where the first was not.
            if self.dialect.random { "randInt(2)" } else { &number }
        })
    }

    fn result(&self, dice: &mut Dice, port: usize) -> String {
        if self.holds_tuples(port) && dice.percent(90) { self.tuple(dice, port, 1) } else { self.plain_result(dice) }
    }

    fn plain_result(&self, dice: &mut Dice) -> String {
        let values = self.dialect.values;
        let kind = if self.dialect.plain && dice.percent(85) { dice.pick(&[0, 0, 0, 3, 10]) } else { dice.below(11) };
        match kind {
            10 if dice.percent(50) => format!("{} + {}", self.neighbour(dice), self.literal(dice)),
            10 => format!("{} + {}", self.literal(dice), self.neighbour(dice)),
            0..3 => self.literal(dice),
            3 => self.neighbour(dice),
            4 => format!("if({}, {}, {})", self.condition(dice, 0), self.literal(dice), self.neighbour(dice)),
            5..8 if self.dialect.fractions => self.number(dice, 3),
            5 if self.dialect.undefined => self.number(dice, 2),
            _ if self.dialect.negatives => format!("remainder(trunc({}), {values})", self.number(dice, 3)),
            _ => format!("remainder(abs(trunc({})), {values})", self.number(dice, 3)),
        }
    }

    fn tuple(&self, dice: &mut Dice, port: usize, depth: u32) -> String {
        match dice.below(5) {
            3 => self.published(dice, port),
            4 if depth > 0 => {
                format!("if({}, {}, {})", self.condition(dice, 0), self.tuple(dice, port, 0), self.tuple(dice, port, 0))
            }
            _ => format!("[{}]", dice.list(2..=3, |dice| self.operand(dice)).join(", ")),
        }
    }

    pub(super) fn literal(&self, dice: &mut Dice) -> String {
        match dice.below(10) {
            4..7 if self.dialect.negatives => format!("-{}", dice.below(self.dialect.values as usize)),
            7 if self.dialect.undefined => "?".to_owned(),
            8.. if self.dialect.fractions => word(dice, "0.5 0.1 2.25 1e-9 1e30 300").to_owned(),
            _ => dice.below(self.dialect.values as usize).to_string(),
        }
    }

    fn published(&self, dice: &mut Dice, port: usize) -> String {
        let offset = in_parentheses(dice.pick(self.neighbours));
        if port == 0 { offset } else { format!("{offset}~p{port}") }
    }

    /// A number that a neighbour has published.
    fn neighbour(&self, dice: &mut Dice) -> String {
        let port = dice.below(self.ports + 1);
        let value = self.published(dice, port);
        if self.holds_tuples(port) { format!("{value}!{}", dice.pick(&[0, 1, 0, 1, 2])) } else { value }
    }

    fn operand(&self, dice: &mut Dice) -> String {
        match dice.below(16) {
            0..3 => self.literal(dice),
            3 => word(dice, "trueCount falseCount undefCount").to_owned(),
            4 => match dice.below(self.ports + 1) {
                0 => format!("stateCount({})", self.literal(dice)),
                port => format!("stateCount({}, ~p{port})", self.neighbour(dice)),
            },
            5 if dice.percent(15) => format!("cellPos(remainder(time, {}))", self.neighbours[0].len()),
            5 => format!("cellPos({})", dice.below(self.neighbours[0].len())),
            6 if dice.percent(40) => "time".to_owned(),
            7..10 if self.variables > 0 => format!("$v{}", dice.below(self.variables)),
            10..12 if self.dialect.random => word(dice, DRAWS).replace('#', &self.neighbour(dice)),
            12..15 if self.handles_input => {
                let element = if self.holds_tuples(0) && dice.percent(50) { "!0" } else { "" };
                format!("portValue({}){element}", dice.pick(&["thisPort", HANDLED_PORT, "thisPort", "bump"]))
            }
            15 if self.dialect.fractions => word(dice, "pi e inf planck").to_owned(),
            _ => self.neighbour(dice),
        }
    }

    fn number(&self, dice: &mut Dice, depth: u32) -> String {
        if depth == 0 || dice.percent(20) {
            return self.operand(dice);
        }
        let [a, b] = [(); 2].map(|()| self.number(dice, depth - 1));
        match dice.below(20) {
            0..3 if self.dialect.large_numbers => {
                format!("(({a} + {}) * {} + {b})", word(dice, LARGE), word(dice, LARGE))
            }
            0..5 => format!("({a} + {b})"),
            5..7 => format!("({a} - {b})"),
            7..9 => format!("({a} * {b})"),
            9 => format!("({a} / {b})"),
            10 => format!("(-({a}))"),
            11 => format!("if({}, {a}, {b})", self.condition(dice, depth - 1)),
            12 => format!("ifu({}, {a}, {b}, {})", self.condition(dice, depth - 1), self.operand(dice)),
            13 => format!("{}({a}, {b})", word(dice, "min max remainder blend")),
            14 => format!("{}({a})", word(dice, "abs sign trunc truncUpper round fractional sqrt")),
            15..17 => format!("{}({a})", word(dice, UNARY)),
            17 => format!("{}({a}, {b})", word(dice, BINARY)),
            18 if self.sends => format!("(send({SEND_PORT}, {a}) + {b})"),
            18 => format!("{}(1 + remainder(abs(trunc({a})), 20))", word(dice, "nextPrime nth_prime")),
            _ => format!("stateCount({a})"),
        }
    }

    /// A few comparisons of a neighbour, or of a count of neighbours, with a constant.
    fn plain_tests(&self, dice: &mut Dice) -> String {
        let test = |dice: &mut Dice| {
            let comparison = word(dice, "= = = != < > <= >=");
            match dice.below(8) {
                0..4 => format!("{} {comparison} {}", self.neighbour(dice), self.literal(dice)),
                4 | 5 if !self.holds_tuples(0) => format!("{} {comparison} {}", self.own(), self.literal(dice)),
                6 => format!("{} {comparison} {}", self.literal(dice), self.neighbour(dice)),
                _ => format!("stateCount({}) {comparison} {}", self.literal(dice), dice.below(4)),
            }
        };
        dice.list(1..=3, test).join(dice.pick(&[" and ", " and ", " or "]))
    }

    fn condition(&self, dice: &mut Dice, depth: u32) -> String {
        match dice.below(12) {
            7..10 if depth > 0 => {
                let [a, b] = [(); 2].map(|()| self.condition(dice, depth - 1));
                format!("({a}) {} ({b})", word(dice, "and or and or xor imp eqv"))
            }
            10 if depth > 0 => format!("not ({})", self.condition(dice, depth - 1)),
            6 => format!("{}({})", word(dice, "isUndefined isUndefined isInt even odd isPrime"), self.operand(dice)),
            11 if self.holds_tuples(self.ports) => {
                let [a, b] = [(); 2].map(|()| self.tuple(dice, self.ports, 0));
                format!("{a} {} {b}", word(dice, "= !="))
            }
            0..3 => format!("{} {} {}", self.operand(dice), word(dice, "= = != >"), self.literal(dice)),
            _ => format!("{} {} {}", self.number(dice, depth), word(dice, "= != < > <= >="), self.operand(dice)),
        }
    }
}
