//! Random models as trees, which print as `.ma` files.

use imminent_formalism::Rng;
use std::fmt::{self, Display};

/// The neighbourhood. Rules also read `(2,2)`, which is outside it.
pub const OFFSETS: [(i32, i32); 4] = [(0, 1), (0, 0), (-1, 0), (1, -1)];
pub const PORTS: [&str; 2] = ["out", "p"];
pub const VARIABLES: [&str; 2] = ["a", "b"];

#[derive(Clone, Debug)]
pub enum Tree {
    Number(f64),
    Neighbor((i32, i32), usize),
    Variable(usize),
    Count(Box<Tree>, usize),
    Element(Box<Tree>, usize),
    Tuple(Vec<Tree>),
    Infix(Box<Tree>, &'static str, Box<Tree>),
    /// Also `t`, `not`, and `send` on the port `o`.
    Call(&'static str, Vec<Tree>),
}

pub struct Rule {
    pub results: Vec<(usize, Tree)>,
    pub assignments: Vec<(usize, Tree)>,
    pub delay: Tree,
    pub condition: Tree,
}

pub struct Model {
    pub height: i32,
    pub width: i32,
    pub wrapped: bool,
    pub inertial: bool,
    /// For each cell, a digit or `?`.
    pub initial: Vec<char>,
    pub rules: Vec<Rule>,
}

struct Generator<'r> {
    rng: &'r mut Rng,
    /// How often a value is of each kind that not all models have.
    tuples: f64,
    effects: f64,
    mistakes: f64,
    /// Earlier trees, used again so that there are common subexpressions to share.
    values: Vec<Tree>,
    conditions: Vec<Tree>,
}

fn pick<T: Clone>(rng: &mut Rng, choices: &[T]) -> T {
    choices[rng.below(choices.len() as u64) as usize].clone()
}

impl Generator<'_> {
    fn below(&mut self, bound: usize) -> usize {
        self.rng.below(bound as u64) as usize
    }

    fn holder(&mut self) -> Tree {
        match self.below(4) {
            _ if self.rng.chance(self.mistakes) => Tree::Neighbor((2, 2), 0),
            0 => Tree::Variable(self.below(2)),
            _ => Tree::Neighbor(pick(self.rng, &OFFSETS), self.below(2)),
        }
    }

    fn leaf(&mut self) -> Tree {
        match self.below(12) {
            0..=3 => Tree::Number(pick(self.rng, &[0.0, 0.0, 1.0, 1.0, 2.0, -1.5, 0.25, f64::MAX, f64::NAN])),
            4 => Tree::Call("time", vec![]),
            5 => Tree::Call("cellpos", vec![Tree::Number(self.below(2) as f64)]),
            _ if self.tuples > 0.0 && !self.rng.chance(self.mistakes) => {
                let index = if self.rng.chance(self.mistakes) { 2 } else { self.below(2) };
                Tree::Element(self.holder().into(), index)
            }
            _ => self.holder(),
        }
    }

    /// A value that may be a tuple.
    fn any(&mut self, depth: u32) -> Tree {
        match self.below(3) {
            _ if !self.rng.chance(self.tuples) => self.value(depth),
            0 => self.holder(),
            1 if depth > 0 => {
                Tree::Call("if", vec![self.condition(depth - 1), self.any(depth - 1), self.any(depth - 1)])
            }
            _ => Tree::Tuple(vec![self.value(depth / 2), self.value(depth / 2)]),
        }
    }

    fn value(&mut self, depth: u32) -> Tree {
        let Some(depth) = depth.checked_sub(1) else { return self.leaf() };
        let tree = match self.below(12) {
            0..=5 if self.rng.chance(self.effects) => Tree::Call("random", vec![]),
            _ if self.rng.chance(self.effects / 2.0) => Tree::Call("send", vec![self.any(depth)]),
            0 | 1 if !self.values.is_empty() => return pick(self.rng, &self.values),
            0..=2 => return self.leaf(),
            3 | 4 => Tree::Call("if", vec![self.condition(depth), self.value(depth), self.value(depth)]),
            5 => Tree::Call("ifu", vec![self.condition(depth), self.value(depth), self.leaf(), self.value(depth)]),
            6 => Tree::Call(pick(self.rng, &["abs", "trunc", "round", "sqrt", "-"]), vec![self.value(depth)]),
            7 => Tree::Call(pick(self.rng, &["min", "max", "remainder"]), vec![self.value(depth), self.value(depth)]),
            8 => Tree::Count(self.value(depth).into(), self.below(2)),
            _ => Tree::Infix(self.value(depth).into(), pick(self.rng, &["+", "-", "*", "/"]), self.value(depth).into()),
        };
        self.values.extend((depth < 2).then(|| tree.clone()));
        tree
    }

    fn condition(&mut self, depth: u32) -> Tree {
        let inner = depth.saturating_sub(1);
        let tree = match self.below(if depth == 0 { 12 } else { 26 }) {
            0..=2 if !self.conditions.is_empty() => return pick(self.rng, &self.conditions),
            0..=5 => Tree::Infix(self.any(inner).into(), pick(self.rng, &["=", "!="]), self.any(inner).into()),
            6..=9 => {
                Tree::Infix(self.value(inner).into(), pick(self.rng, &["<", ">", "<=", ">="]), self.value(inner).into())
            }
            10 | 11 => Tree::Call(pick(self.rng, &["isundefined", "even", "isint"]), vec![self.value(inner)]),
            12 => Tree::Call("t", vec![]),
            13..=15 => Tree::Call("not", vec![self.condition(inner)]),
            _ => {
                let connective = pick(self.rng, &["and", "and", "and", "or", "or", "imp", "xor", "eqv"]);
                Tree::Infix(self.condition(inner).into(), connective, self.condition(inner).into())
            }
        };
        self.conditions.extend((depth < 3).then(|| tree.clone()));
        tree
    }

    fn rule(&mut self, condition: Tree) -> Rule {
        let delay = match self.below(8) {
            _ if self.rng.chance(self.mistakes) => self.value(1),
            0 => Tree::Call("if", vec![self.condition(1), Tree::Number(0.0), Tree::Number(2.75)]),
            _ => Tree::Number(1.0 + self.below(3) as f64),
        };
        let assignments = (0..self.below(3)).map(|_| (self.below(2), self.any(2))).collect();
        let results = (0..1 + self.below(2)).map(|_| (self.below(2), self.any(3))).collect();
        Rule { results, assignments, delay, condition }
    }
}

impl Model {
    pub fn generate(rng: &mut Rng) -> Model {
        let (height, width, wrapped, inertial) =
            (pick(rng, &[1, 2, 3]), pick(rng, &[1, 3]), rng.chance(0.5), rng.chance(0.5));
        let initial = (0..height * width).map(|_| pick(rng, &['0', '0', '1', '1', '2', '?'])).collect();
        let [tuples, effects, mistakes] = [0.4, 0.1, 0.02].map(|often| pick(rng, &[0.0, 0.0, often]));
        let mut generator = Generator { rng, tuples, effects, mistakes, values: vec![], conditions: vec![] };
        let mut conditions: Vec<Tree> = (0..1 + generator.below(5)).map(|_| generator.condition(3)).collect();
        conditions.extend(generator.rng.chance(0.6).then(|| Tree::Call("t", vec![])));
        let rules = conditions.into_iter().map(|condition| generator.rule(condition)).collect();
        Model { height, width, wrapped, inertial, initial, rules }
    }
}

impl Tree {
    /// How tightly the outermost operator binds, so that only needed parentheses are printed.
    fn binding(&self) -> u8 {
        match self {
            Tree::Infix(_, "and" | "or" | "xor" | "imp" | "eqv", _) => 0,
            Tree::Call("not", _) => 1,
            Tree::Infix(_, "+" | "-", _) => 3,
            Tree::Infix(_, "*" | "/", _) => 4,
            Tree::Infix(..) => 2,
            _ => 5,
        }
    }

    fn at_least(&self, binding: u8) -> String {
        if self.binding() < binding { format!("({self})") } else { self.to_string() }
    }
}

fn list(trees: &[Tree]) -> String {
    trees.iter().map(Tree::to_string).collect::<Vec<_>>().join(", ")
}

impl Display for Tree {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Tree::Number(f64::MAX) => write!(f, "inf"),
            Tree::Number(number) if number.is_nan() => write!(f, "?"),
            Tree::Number(number) => write!(f, "{number}"),
            Tree::Neighbor((row, column), 0) => write!(f, "({row},{column})"),
            Tree::Neighbor((row, column), port) => write!(f, "({row},{column})~{}", PORTS[*port]),
            Tree::Variable(variable) => write!(f, "${}", VARIABLES[*variable]),
            Tree::Count(value, port) => write!(f, "statecount({value}{})", ["", ", ~p"][*port]),
            Tree::Element(holder, index) => write!(f, "{holder}!{index}"),
            Tree::Tuple(elements) => write!(f, "[{}]", list(elements)),
            Tree::Infix(a, operator, b) => {
                write!(f, "{} {operator} {}", a.at_least(self.binding()), b.at_least(self.binding() + 1))
            }
            Tree::Call("not", inner) => write!(f, "not {}", inner[0].at_least(1)),
            Tree::Call("send", value) => write!(f, "send(o, {})", value[0]),
            Tree::Call(name, arguments) if arguments.is_empty() => write!(f, "{name}"),
            Tree::Call(name, arguments) => write!(f, "{name}({})", list(arguments)),
        }
    }
}

impl Display for Model {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let delay = if self.inertial { "inertial" } else { "transport" };
        let border = if self.wrapped { "wrapped" } else { "nowrapped" };
        writeln!(f, "[top] components : s  out : o  link : o@s o")?;
        writeln!(f, "[s] type : cell  dim : ({},{})  delay : {delay}  border : {border}", self.height, self.width)?;
        writeln!(f, "defaultDelayTime : 0  initialValue : 0  localTransition : r  out : o  neighborPorts : p")?;
        writeln!(f, "stateVariables : a b  stateValues : 1 0")?;
        OFFSETS.iter().try_for_each(|(row, column)| write!(f, "neighbors : s({row},{column}) "))?;
        for (row, digits) in self.initial.chunks(self.width as usize).enumerate() {
            write!(f, "\ninitialRowValue : {row} {} link :", String::from_iter(digits))?;
            (0..self.width).try_for_each(|column| write!(f, " o@s({row},{column}) o"))?;
        }
        writeln!(f, "\n[r]")?;
        for Rule { results, assignments, delay, condition } in &self.rules {
            write!(f, "rule : {{ ")?;
            results.iter().try_for_each(|(port, value)| write!(f, "~{} := {value}; ", PORTS[*port]))?;
            write!(f, "}} {{ ")?;
            assignments.iter().try_for_each(|(variable, value)| write!(f, "${} := {value}; ", VARIABLES[*variable]))?;
            writeln!(f, "}} {{ {delay} }} {{ {condition} }}")?;
        }
        Ok(())
    }
}
