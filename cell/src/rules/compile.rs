//! Compiles the rule sections of a space into one [`Program`].

use super::UserFunction;
use super::ast::{Action, Rule};
use super::emit::{Emitter, Label, Question};
use super::graph::{Graph, Id};
use super::operators::TRUE;
use super::program::{Address, Entry, Op, Program, REGISTERS, Register};
use super::threading::thread_jumps;
use crate::text::Span;
use std::collections::HashMap;
use std::sync::atomic::{AtomicU64, Ordering};

/// All that the names in a space's rules can stand for.
pub(crate) struct Scope<'s> {
    pub(crate) dims: &'s [usize],
    /// The index of each offset of the neighbourhood.
    pub(crate) offsets: HashMap<&'s [i32], usize>,
    /// The neighbour ports. The first is the default one, and has no name.
    pub(crate) ports: &'s [String],
    pub(crate) variables: &'s [String],
    pub(crate) inputs: &'s [String],
    pub(crate) outputs: &'s [String],
    pub(crate) functions: &'s [UserFunction],
    pub(crate) tolerance: f64,
    /// Whether each rule is also compiled alone, to find conflicts.
    pub(crate) check_rules: bool,
}

impl Scope<'_> {
    /// Where a cell keeps a neighbour's value. The variables follow as if they were one more port.
    pub(super) fn slot(&self, port: u16, offset: usize) -> Register {
        (usize::from(port) * self.offsets.len() + offset) as Register
    }

    pub(super) fn slot_count(&self) -> usize {
        self.ports.len() * self.offsets.len() + self.variables.len()
    }
}

/// The program for cells that hold `tuples`, or for those that hold none. The error is the rule at which
/// the registers ran out.
pub(crate) fn compile(scope: &Scope<'_>, sections: &[&[Rule<'_>]], tuples: bool) -> Result<Program, Span> {
    static PROGRAMS: AtomicU64 = AtomicU64::new(1);
    let mut compiler = Compiler { emitter: Emitter::new(Graph::new(scope, tuples)), rules: Vec::new() };
    let entries: Vec<Entry> = sections.iter().map(|rules| compiler.entry(rules)).collect::<Result<_, _>>()?;
    let Emitter { mut code, rare, mut constants, joins, reads, .. } = compiler.emitter;
    let starts = entries.iter().flat_map(|entry| entry.alone.iter().chain([&entry.start])).copied();
    let computed = scope.slot_count()..REGISTERS - constants.len();
    thread_jumps(&mut code, starts, |register| !computed.contains(&register.into()));
    constants.reverse();
    let stride = |axis: usize| scope.dims[axis + 1..].iter().product::<usize>() as u32;
    Ok(Program {
        id: PROGRAMS.fetch_add(1, Ordering::Relaxed),
        code,
        rare,
        joins,
        reads: reads.into_iter().collect(),
        constants,
        functions: scope.functions.to_vec(),
        tolerance: scope.tolerance,
        neighbors: scope.offsets.len(),
        axes: (0..scope.dims.len()).map(|axis| (scope.dims[axis] as u32, stride(axis))).collect(),
        rules: compiler.rules,
        entries,
    })
}

struct Compiler<'s> {
    emitter: Emitter<'s>,
    rules: Vec<(Address, Span)>,
}

impl Compiler<'_> {
    fn entry(&mut self, rules: &[Rule<'_>]) -> Result<Entry, Span> {
        let draws = self.emitter.graph.draws;
        let start = self.section(rules)?;
        let checked = if self.emitter.graph.scope.check_rules { rules } else { &[] };
        let alone = checked.chunks(1).map(|rule| self.section(rule)).collect::<Result<_, _>>()?;
        Ok(Entry { start, alone, random: self.emitter.graph.draws > draws })
    }

    fn section(&mut self, rules: &[Rule<'_>]) -> Result<Address, Span> {
        self.emitter.forget_after(None);
        let (start, mut conditions, mut random) = (self.emitter.here(), Vec::new(), false);
        for rule in rules {
            self.rules.push((self.emitter.here(), rule.span));
            let draws = self.emitter.graph.draws;
            let condition = self.emitter.graph.add(&rule.condition);
            random |= self.emitter.graph.draws > draws;
            self.emitter.effects();
            let mut next = Label::default();
            self.emitter.branch(condition, Question::UNLESS_TRUE, &mut next);
            self.body(rule);
            self.emitter.place(next);
            self.check_fit(rule)?;
            if self.emitter.graph.known(condition) == Some(TRUE) {
                return Ok(start);
            }
            conditions.push(condition);
        }
        if !random {
            self.tell_false_from_undefined(&conditions);
        }
        self.emitter.code.push(Op::Undecided);
        rules.last().map_or(Ok(()), |rule| self.check_fit(rule)).map(|()| start)
    }

    fn check_fit(&self, rule: &Rule<'_>) -> Result<(), Span> {
        if self.emitter.fits() { Ok(()) } else { Err(rule.span) }
    }

    /// The search for a true rule asks only "is it true?". When there is none, this asks again, to end
    /// with `NoRule` if all are false. The conditions' effects are still held, so none happens twice.
    fn tell_false_from_undefined(&mut self, conditions: &[Id]) {
        let mut undecided = Label::default();
        for &condition in conditions {
            let before = self.emitter.code.len();
            self.emitter.branch(condition, Question { is: false, answer: false }, &mut undecided);
            self.emitter.forget_after(Some(before));
        }
        self.emitter.code.push(Op::NoRule);
        self.emitter.place(undecided);
    }

    fn evaluate(&mut self, id: Id) -> Register {
        self.emitter.effects();
        self.emitter.value(id)
    }

    fn body(&mut self, rule: &Rule<'_>) {
        let delay = self.emitter.graph.number(&rule.delay);
        let delay = self.evaluate(delay);
        for (name, value) in &rule.assignments {
            let (value, variable) = (self.emitter.graph.add(value), self.emitter.graph.variable(name));
            let register = self.evaluate(value);
            if let Some(variable) = variable {
                self.emitter.graph.assigned.insert(variable, value);
                self.emitter.code.push(Op::Assign(variable, register));
            }
        }
        let mut end = Op::Fire(delay);
        for (index, action) in rule.results.iter().enumerate() {
            let graph = &mut self.emitter.graph;
            let (value, port) = match action {
                Action::Set(port, value) => (graph.add(value), graph.port(*port)),
                Action::Run(send) => (graph.add(send), None),
            };
            match (port, self.evaluate(value)) {
                (Some(0), value) if index + 1 == rule.results.len() => end = Op::SetAndFire(value, delay),
                (Some(port), value) => self.emitter.code.push(Op::Set(port, value)),
                (None, _) => {}
            }
        }
        self.emitter.code.push(end);
        self.emitter.graph.assigned.clear();
    }
}
