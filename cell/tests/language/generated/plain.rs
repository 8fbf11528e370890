//! The language's meaning, written the slow and obvious way: a tree walk that skips nothing, and cells
//! that learn every value, their own and the initial ones too, from a message.

use super::tree::{Model, OFFSETS, Tree};
use imminent_cell::Value;
use imminent_formalism::Rng;

/// The end of a run in milliseconds, and the most steps at one time.
pub const UNTIL: u64 = 9;
pub const MICROSTEPS: u32 = 5;
const TOLERANCE: f64 = 1e-8;
const OWN: usize = 1;

#[derive(Debug, PartialEq)]
pub enum Ending {
    Finished,
    Stuck,
    /// The time and microstep, and the cell.
    Failed((u64, u32), usize),
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Truth {
    False,
    Undefined,
    True,
}

fn truth(holds: bool) -> Truth {
    if holds { Truth::True } else { Truth::False }
}

fn not(a: Truth) -> Truth {
    if a == Truth::Undefined { a } else { truth(a == Truth::False) }
}

fn same_number(a: f64, b: f64) -> bool {
    (a.is_nan() && b.is_nan()) || (b - TOLERANCE <= a && a <= b + TOLERANCE)
}

fn same(a: &Value, b: &Value) -> bool {
    matches!(a, Value::Tuple(_)) == matches!(b, Value::Tuple(_))
        && a.elements().len() == b.elements().len()
        && a.elements().iter().zip(b.elements()).all(|(a, b)| same_number(*a, *b))
}

fn is_random(tree: &Tree) -> bool {
    match tree {
        Tree::Call("random", _) => true,
        Tree::Call(_, parts) | Tree::Tuple(parts) => parts.iter().any(is_random),
        Tree::Infix(a, _, b) => is_random(a) || is_random(b),
        Tree::Count(inner, _) | Tree::Element(inner, _) => is_random(inner),
        Tree::Number(_) | Tree::Neighbor(..) | Tree::Variable(_) => false,
    }
}

struct PlainCell {
    position: [i32; 2],
    now: u64,
    rng: Rng,
    view: [[Value; 2]; OFFSETS.len()],
    variables: [Value; 2],
    outbox: Vec<Value>,
    /// The time, port and value of what is to be published. For an inertial cell it is all of `next`.
    queue: Vec<(u64, usize, Value)>,
    next: [Value; 2],
}

/// `None` is a failure of the run.
impl PlainCell {
    fn number(&mut self, tree: &Tree) -> Option<f64> {
        if let Value::Number(number) = self.value(tree)? { Some(number) } else { None }
    }

    fn numbers(&mut self, trees: &[Tree]) -> Option<Vec<f64>> {
        trees.iter().map(|tree| self.number(tree)).collect()
    }

    fn value(&mut self, tree: &Tree) -> Option<Value> {
        Some(match tree {
            Tree::Number(number) => (*number).into(),
            Tree::Neighbor(offset, port) => self.view[OFFSETS.iter().position(|d| d == offset)?][*port].clone(),
            Tree::Variable(variable) => self.variables[*variable].clone(),
            Tree::Tuple(elements) => Value::Tuple(self.numbers(elements)?.into()),
            Tree::Element(holder, index) => match self.value(holder)? {
                Value::Tuple(tuple) => (*tuple.get(*index)?).into(),
                Value::Number(_) => Value::UNDEFINED,
            },
            Tree::Count(wanted, port) => {
                let wanted = self.number(wanted)?;
                (self.view.iter().filter(|ports| same_number(ports[*port].first(), wanted)).count() as f64).into()
            }
            Tree::Infix(a, operator, b) => Value::from(match (self.number(a)?, *operator, self.number(b)?) {
                (a, "+", b) => a + b,
                (a, "-", b) => a - b,
                (a, "*", b) => a * b,
                (a, _, b) if b.abs() > TOLERANCE => a / b,
                _ => f64::NAN,
            }),
            Tree::Call("if" | "ifu", arguments) => {
                let condition = self.condition(&arguments[0])?;
                let choices: Vec<Value> = arguments[1..].iter().map(|tree| self.value(tree)).collect::<Option<_>>()?;
                choices[[1, choices.len() - 1, 0][condition as usize]].clone()
            }
            Tree::Call("send", arguments) => {
                let value = self.value(&arguments[0])?;
                self.outbox.push(value);
                0.0.into()
            }
            Tree::Call(name, arguments) => self.function(name, arguments)?.into(),
        })
    }

    fn function(&mut self, name: &str, arguments: &[Tree]) -> Option<f64> {
        Some(match (name, self.numbers(arguments)?.as_slice()) {
            (_, arguments) if arguments.iter().any(|argument| argument.is_nan()) => f64::NAN,
            ("time", []) => self.now as f64,
            ("random", []) => ((self.rng.unit() * 8_388_608.0).floor() + 0.5) / 8_388_608.0,
            ("cellpos", [axis]) => self.position[*axis as usize].into(),
            ("abs", [x]) => x.abs(),
            ("trunc", [x]) => x.floor(),
            ("round", [x]) => x.round_ties_even(),
            ("sqrt", [x]) => x.sqrt(),
            ("-", [x]) => -x,
            ("min", [a, b]) => a.min(*b),
            ("max", [a, b]) => a.max(*b),
            ("remainder", [a, b]) => a % b,
            _ => unreachable!("{name}"),
        })
    }

    fn condition(&mut self, tree: &Tree) -> Option<Truth> {
        Some(match tree {
            Tree::Call("t", _) => Truth::True,
            Tree::Call("not", inner) => not(self.condition(&inner[0])?),
            Tree::Call("isundefined", x) => truth(same(&self.value(&x[0])?, &Value::UNDEFINED)),
            Tree::Call("even", x) => truth(self.number(&x[0])? % 2.0 == 0.0),
            Tree::Call("isint", x) => truth(self.number(&x[0])?.fract() == 0.0),
            Tree::Infix(a, sign @ ("=" | "!="), b) => truth(same(&self.value(a)?, &self.value(b)?) == (*sign == "=")),
            Tree::Infix(a, sign @ ("<" | ">" | "<=" | ">="), b) => match (self.number(a)?, self.number(b)?) {
                (a, b) if a.is_nan() != b.is_nan() => Truth::Undefined,
                (a, b) if sign.ends_with('=') && same_number(a, b) => Truth::True,
                (a, b) => truth(if sign.starts_with('<') { a < b } else { a > b }),
            },
            Tree::Infix(a, connective, b) => match (self.condition(a)?, *connective, self.condition(b)?) {
                (a, "and", b) => a.min(b),
                (a, "or", b) => a.max(b),
                (a, "imp", b) => not(a).max(b),
                (a, "eqv", b) => truth(a == b),
                (Truth::Undefined, _, _) | (_, _, Truth::Undefined) => Truth::Undefined,
                (a, _, b) => truth(a != b),
            },
            _ => unreachable!("{tree}"),
        })
    }

    fn evaluate(&mut self, model: &Model) -> Option<()> {
        let mut excused = false;
        for rule in &model.rules {
            let condition = self.condition(&rule.condition)?;
            excused |= condition == Truth::Undefined || is_random(&rule.condition);
            if condition != Truth::True {
                continue;
            }
            let delay =
                Some(self.number(&rule.delay)?.trunc()).filter(|delay| (0.0..2_147_483_648.0).contains(delay))?;
            for (variable, tree) in &rule.assignments {
                self.variables[*variable] = self.value(tree)?;
            }
            for (port, tree) in &rule.results {
                let value = self.value(tree)?;
                self.schedule(model.inertial, self.now + delay as u64, *port, value);
            }
            return Some(());
        }
        excused.then_some(())
    }

    fn schedule(&mut self, inertial: bool, time: u64, port: usize, value: Value) {
        if inertial && !same(&value, &self.next[port]) {
            self.next[port] = value;
            self.queue = self.next.iter().enumerate().map(|(port, value)| (time, port, value.clone())).collect();
        } else if !inertial && !same(&value, &self.view[OWN][port]) {
            self.queue.push((time, port, value));
            self.queue.sort_by_key(|entry| entry.0);
        }
    }

    fn next_time(&self) -> Option<u64> {
        if self.outbox.is_empty() { self.queue.first().map(|entry| entry.0) } else { Some(self.now) }
    }
}

pub struct PlainSpace<'m> {
    model: &'m Model,
    cells: Vec<PlainCell>,
}

impl<'m> PlainSpace<'m> {
    pub fn new(model: &'m Model, streams: Vec<Rng>) -> PlainSpace<'m> {
        let cells = (0..).zip(&model.initial).zip(streams).map(|((index, digit), rng)| {
            let initial = Value::from(digit.to_digit(10).map_or(f64::NAN, f64::from));
            PlainCell {
                position: [index / model.width, index % model.width],
                now: 0,
                rng,
                view: OFFSETS.map(|_| [Value::UNDEFINED; 2]),
                variables: [1.0.into(), 0.0.into()],
                outbox: Vec::new(),
                queue: vec![(0, 0, initial.clone()), (0, 1, initial.clone())],
                next: [initial.clone(), initial],
            }
        });
        PlainSpace { model, cells: cells.collect() }
    }

    /// Everything that the cells output, and how the run ended.
    pub fn run(mut self) -> (Vec<String>, Ending) {
        let (mut log, mut last) = (Vec::new(), None);
        while let Some(time) = self.cells.iter().filter_map(PlainCell::next_time).min().filter(|&time| time < UNTIL) {
            let step = match last {
                Some((earlier, microstep)) if earlier == time => (time, microstep + 1),
                _ => (time, 0),
            };
            match self.step(step) {
                _ if step.1 == MICROSTEPS => return (log, Ending::Stuck),
                Ok(lines) => log.extend(lines),
                Err(cell) => return (log, Ending::Failed(step, cell)),
            }
            last = Some(step);
        }
        (log, Ending::Finished)
    }

    fn step(&mut self, step: (u64, u32)) -> Result<Vec<String>, usize> {
        let (Model { height, width, wrapped, .. }, mut lines, mut published) = (self.model, Vec::new(), Vec::new());
        for (index, cell) in self.cells.iter_mut().enumerate() {
            cell.now = step.0;
            for (_, port, value) in cell.queue.extract_if(.., |entry| entry.0 == step.0) {
                lines.push(format!("{step:?} {index} ~{port} {value}"));
                published.push((cell.position, port, value));
            }
            lines.extend(cell.outbox.drain(..).map(|value| format!("{step:?} {index} sent {value}")));
        }
        for (index, cell) in self.cells.iter_mut().enumerate() {
            let mut heard = false;
            for (view, (down, right)) in cell.view.iter_mut().zip(OFFSETS) {
                let (row, column) = (cell.position[0] + down, cell.position[1] + right);
                let neighbor =
                    if *wrapped { [row.rem_euclid(*height), column.rem_euclid(*width)] } else { [row, column] };
                for (_, port, value) in published.iter().filter(|(sender, ..)| *sender == neighbor) {
                    (view[*port], heard) = (value.clone(), true);
                }
            }
            if heard {
                cell.evaluate(self.model).ok_or(index)?;
            }
        }
        Ok(lines)
    }
}
