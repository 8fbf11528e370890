//! Runs a cell's rules, and explains their failures.

use super::cell::{Cell, Extras};
use super::grid::coordinates;
use super::{RuleSection, SectionId, Space};
use crate::diagnostic::Diagnostic;
use crate::rules::machine::{Host, Machine, Registers, Verdict};
use crate::rules::operators::equal;
use crate::rules::{Address, Program};
use crate::text::Span;
use crate::text::literal::show_position;
use crate::time::delay_of;
use crate::value::{Decimal, Tuples, UNDEFINED};
use crate::{Clock, Value};
use imminent_formalism::{Context, Time};
use std::fmt::Display;

/// A cell while its rules run. It borrows the cell's parts, so that the program can stay borrowed too.
struct Running<'c> {
    space: &'c Space,
    slots: &'c mut [f64],
    extras: &'c mut Option<Box<Extras>>,
    index: u32,
}

impl Host for Running<'_> {
    #[inline]
    fn index(&self) -> u32 {
        self.index
    }

    #[inline]
    fn load(&self, registers: &mut Registers) {
        let readable = &self.slots[..self.space.variables_end()];
        registers[..readable.len()].copy_from_slice(readable);
    }

    fn tuples(&mut self) -> &mut Tuples {
        &mut self.extras.get_or_insert_default().tuples
    }

    fn input(&self, port: Option<u16>) -> Result<f64, String> {
        let handling = self.extras.as_ref().and_then(|extras| Some((extras.handling?, &extras.inputs)));
        let (handled, inputs) = handling.ok_or("`portValue` is used outside a `portInTransition`")?;
        let latest = inputs.iter().find(|(input, _)| *input == port.unwrap_or(handled));
        Ok(latest.map_or(UNDEFINED, |&(_, value)| value))
    }

    fn send(&mut self, port: u16, value: f64) -> Result<(), String> {
        let is_linked = |wiring: usize| self.space.wiring[wiring].1.sends.contains(&port);
        let Some(extras) = self.extras.as_mut().filter(|extras| extras.wiring.is_some_and(is_linked)) else {
            let name = &self.space.outputs[usize::from(port)];
            return Err(format!("`{name}` is not a linked port on which this cell can `send`"));
        };
        extras.outbox.push((port, value));
        Ok(())
    }

    #[inline]
    fn assign(&mut self, variable: u16, value: f64) {
        self.slots[self.space.variables_start() + usize::from(variable)] = value;
    }
}

impl Cell {
    /// Runs the code that `start` picks, and says how that ended, and in which rule.
    #[inline(always)]
    fn run(
        &mut self,
        machine: &mut Machine,
        start: impl FnOnce(&Program) -> Address,
        cx: &mut Context<'_>,
    ) -> (Verdict, Ending) {
        let (space, tuples) = (&*self.space, self.holds_tuples());
        let program = space.program_for(tuples);
        let mut host = Running { space, slots: &mut self.slots, extras: &mut self.extras, index: self.index };
        let (verdict, address) = machine.run(program, start(program), &mut host, cx.now(), cx.rng());
        (verdict, Ending { address, tuples })
    }

    /// Evaluates a rule section, and schedules its results.
    pub(super) fn evaluate(&mut self, section: SectionId, cx: &mut Context<'_>) {
        Machine::with(|machine| {
            let mut next = Some(section);
            while let Some(section) = next.take() {
                if self.space.check_rules {
                    self.check_for_conflicts(machine, section, cx);
                }
                match self.run(machine, |program| program.entries[usize::from(section)].start, cx) {
                    (Verdict::Fired { delay, last }, ending) => {
                        let Some(delay) = delay_of(delay) else { return self.bad_delay(delay, ending, cx) };
                        machine.results.iter().for_each(|&(port, value)| self.schedule(port, value, delay, cx.now()));
                        last.into_iter().for_each(|value| self.schedule(0, value, delay, cx.now()));
                    }
                    (Verdict::Failed, ending) => self.fail(self.rule_of(ending), &machine.failure, cx),
                    (verdict, _) => next = self.no_true_rule(section, matches!(verdict, Verdict::Undecided), cx),
                }
            }
        });
    }

    /// Returns the section to go on with, if there is one.
    #[cold]
    fn no_true_rule(&mut self, section: SectionId, undecided: bool, cx: &mut Context<'_>) -> Option<SectionId> {
        let RuleSection { name: span, otherwise } = self.space.sections[usize::from(section)];
        let name = self.space.text.get(span);
        if otherwise.is_some() && self.extras.as_ref().is_some_and(|extras| extras.handling.is_some()) {
            return otherwise;
        } else if !undecided {
            self.fail(span, format_args!("no rule of `[{name}]` is true"), cx);
        } else if !self.warned {
            let why = "but a condition is undefined or random, so the cell stays as it is";
            cx.warn(format_args!("no rule of `[{name}]` is true, {why} ({})", self.space.text.locate(span)));
            self.warned = true;
        }
        None
    }

    /// Tries every rule on a copy of the cell, and objects if two true ones disagree.
    #[cold]
    fn check_for_conflicts(&mut self, machine: &mut Machine, section: SectionId, cx: &mut Context<'_>) {
        let (stream, section) = (*cx.rng(), usize::from(section));
        let mut first = None;
        for rule in 0..self.space.program.entries[section].alone.len() {
            let mut copy = self.clone();
            let (verdict, ending) = copy.run(machine, |program| program.entries[section].alone[rule], cx);
            let (delay, last) = match verdict {
                Verdict::Fired { delay, last } => (delay_of(delay), last.map(|value| (0, value))),
                Verdict::Failed => return self.fail(self.rule_of(ending), &machine.failure, cx),
                Verdict::Undecided | Verdict::NoRule => continue,
            };
            let results = machine.results.iter().copied().chain(last).map(|(port, value)| (port, copy.unpack(value)));
            let outcome = Outcome { rule: self.rule_of(ending), delay, results: results.collect() };
            match &first {
                None => first = Some(outcome),
                Some(first) if first.agrees(&outcome, self.space.tolerance) => {}
                Some(first) => {
                    self.conflict(first.rule, outcome.rule, self.space.program.entries[section].random, cx);
                    break;
                }
            }
        }
        *cx.rng() = stream;
    }

    fn conflict(&mut self, first: Span, second: Span, random: bool, cx: &mut Context<'_>) {
        let [a, b] = [first, second].map(|rule| self.space.text.locate(rule));
        let message = format!("the rules at {a} and {b} are both true, with different results or delays");
        if !random {
            self.fail(second, message, cx);
        } else if !std::mem::replace(&mut self.warned, true) {
            cx.warn(message);
        }
    }

    fn rule_of(&self, ending: Ending) -> Span {
        self.space.program_for(ending.tuples).rule_at(ending.address)
    }

    #[cold]
    fn bad_delay(&self, delay: f64, ending: Ending, cx: &mut Context<'_>) {
        let message = format!("the delay is {}, but must be from 0 to 2147483647 ms", Decimal(delay));
        self.fail(self.rule_of(ending), message, cx);
    }

    #[cold]
    fn fail(&self, rule: Span, message: impl Display, cx: &mut Context<'_>) {
        let space = &*self.space;
        let cell = show_position(&coordinates(&space.grid.dims, self.index as usize));
        let error = space.text.error(rule, message);
        let error = error.note(format_args!("in the cell {}{cell} at {}", space.name, Clock(cx.now())));
        cx.fail(self.list_values(error));
    }

    fn list_values(&self, mut error: Diagnostic) -> Diagnostic {
        let space = &*self.space;
        let list = |names: &mut dyn Iterator<Item = String>, values: &[f64]| {
            let pairs = names.zip(values).map(|(name, &value)| format!("{name} = {}", self.unpack(value)));
            pairs.collect::<Vec<_>>().join(", ")
        };
        for (port, view) in space.ports.iter().zip(self.slots.chunks(space.neighbors())) {
            let label = if port.is_empty() { "neighbourhood".to_owned() } else { format!("~{port}") };
            let mut offsets = space.grid.offsets.iter().map(|offset| show_position(offset));
            error = error.note(format_args!("{label}: {}", list(&mut offsets, view)));
        }
        if space.variables.is_empty() {
            return error;
        }
        let mut names = space.variables.iter().map(|name| format!("${name}"));
        error.note(format_args!("variables: {}", list(&mut names, &self.slots[space.variables_start()..])))
    }
}

/// Where a run of the machine stopped.
#[derive(Clone, Copy)]
struct Ending {
    address: Address,
    /// Whether it was in the program for tuples.
    tuples: bool,
}

/// What a true rule would do.
struct Outcome {
    rule: Span,
    delay: Option<Time>,
    results: Vec<(u16, Value)>,
}

impl Outcome {
    fn agrees(&self, other: &Outcome, tolerance: f64) -> bool {
        let same = |a, b| equal(a, b, tolerance);
        let mut pairs = self.results.iter().zip(&other.results);
        (self.delay, self.results.len()) == (other.delay, other.results.len())
            && pairs.all(|((port, a), (other_port, b))| port == other_port && a.matches(b, same))
    }
}
