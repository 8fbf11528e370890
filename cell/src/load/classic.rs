//! The numbers of classic CD++, and the warnings for a model that is run without them.
//!
//! Classic CD++ differs from later versions in two ways that change results. It rounds the numbers of data
//! files to 32 bits, as all versions do with those of rules. And under a quantum, a transport cell publishes
//! the quantized result. Both are settled here, by changing values and rules, so no engine knows of them.

use super::Builder;
use super::zones::RuleSections;
use crate::Value;
use crate::diagnostic::Diagnostic;
use crate::rules::UserFunction;
use crate::rules::ast::{Action, Expr, Function, Rule};
use crate::rules::operators::{Relation, equal};
use crate::space::{Delay, RuleSection, SectionId, quantize};
use crate::text::Span;
use crate::time::MILLI;
use crate::value::{Decimal, single};
use imminent_formalism::Time;
use std::collections::HashMap;
use std::sync::Arc;

/// The start of a warning about a defect that only the later versions are known to have.
pub(super) const LATER_VERSIONS_DIFFER: &str = "the Santi and Lopez versions of CD++ would differ";
const CLASSIC_DIFFERS: &str = "classic CD++ would differ";
const ADVICE: &str = "if the model was written for classic CD++ (`simu`, CD++Builder), give `--classic`";

/// The numbers of a model's initial values and events.
pub(super) struct Precision {
    is_classic: bool,
    /// Those that were kept at 64 bits, and that 32 bits cannot hold.
    wide: Vec<f64>,
    /// The first rule that holds each magnitude, by its bits.
    in_rules: HashMap<u64, Span>,
    /// The same for the operands of `<` and `>`, which have no tolerance.
    in_strict_comparisons: HashMap<u64, Span>,
}

impl Precision {
    pub(super) fn new(is_classic: bool) -> Precision {
        Precision { is_classic, wide: Vec::new(), in_rules: HashMap::new(), in_strict_comparisons: HashMap::new() }
    }

    /// A number that has been read, as the model is to hold it.
    pub(super) fn number(&mut self, number: f64) -> f64 {
        if self.is_classic {
            return single(number);
        }
        if !number.is_nan() && single(number) != number && self.wide.last() != Some(&number) {
            self.wide.push(number);
        }
        number
    }

    pub(super) fn value(&mut self, value: Value) -> Value {
        match value {
            Value::Number(number) => Value::Number(self.number(number)),
            Value::Tuple(tuple) => Value::Tuple(tuple.iter().map(|&it| self.number(it)).collect::<Vec<_>>().into()),
        }
    }

    /// Notes the numbers in a rule's results and condition. Those of its delay meet no value.
    pub(super) fn note_rule(&mut self, rule: &Rule<'_>) {
        let results = rule.results.iter().map(|(Action::Set(_, value) | Action::Run(value))| value);
        let assigned = rule.assignments.iter().map(|(_, value)| value);
        let mut pending: Vec<&Expr<'_>> = results.chain(assigned).chain([&rule.condition]).collect();
        while let Some(expr) = pending.pop() {
            if let Some(bits) = magnitude(expr) {
                self.in_rules.entry(bits).or_insert(rule.span);
            }
            if let Expr::Compare(Relation::Less | Relation::Greater, sides) = expr {
                for bits in sides.iter().filter_map(magnitude) {
                    self.in_strict_comparisons.entry(bits).or_insert(rule.span);
                }
            }
            push_operands(expr, &mut pending);
        }
    }

    /// The first number that a rule takes for another one, though both have the same digits.
    fn first_mismatch(&self, tolerance: f64) -> Option<(f64, Span)> {
        self.wide.iter().find_map(|&number| {
            let is_close = equal(number, single(number), tolerance);
            let rules = if is_close { &self.in_strict_comparisons } else { &self.in_rules };
            Some((number, *rules.get(&single(number).abs().to_bits())?))
        })
    }
}

fn magnitude(expr: &Expr<'_>) -> Option<u64> {
    match expr {
        Expr::Number(number) => Some(number.abs().to_bits()),
        Expr::Call(Function::Negate, operand) => magnitude(&operand[0]),
        _ => None,
    }
}

fn push_operands<'e, 'a>(expr: &'e Expr<'a>, pending: &mut Vec<&'e Expr<'a>>) {
    match expr {
        Expr::Number(_) | Expr::Neighbor(..) | Expr::Variable(_) | Expr::PortValue(_) | Expr::True => {}
        Expr::Element(inner, _) | Expr::Count(inner, _) | Expr::Send(_, inner) | Expr::Not(inner) => {
            pending.push(inner);
        }
        Expr::Tuple(operands) | Expr::Call(_, operands) => pending.extend(operands),
        Expr::Compare(_, sides) => pending.extend(sides.iter()),
        Expr::Arithmetic(first, rest) => pending.extend(rest.iter().map(|(_, it)| it).chain([&**first])),
        Expr::Logic(first, rest) => pending.extend(rest.iter().map(|(_, it)| it).chain([&**first])),
    }
}

impl<'a> Builder<'a> {
    pub(super) fn warn_of_wide_numbers(&mut self) {
        if let Some((number, rule)) = self.precision.first_mismatch(self.loader.tolerance) {
            let [wide, narrow] = [number, single(number)].map(Decimal);
            let message = format!("{CLASSIC_DIFFERS}: the value {wide} is not equal to the same digits in this rule");
            let why = format!("a rule's numbers have 32 bits, so there it is {narrow}; classic CD++ rounds both");
            self.warnings.add_always(self.text.error(rule, message).note(why).help(ADVICE));
        }
    }

    /// The quantum by which the results of a space are to be rounded, if classic CD++ is known to do that.
    /// Otherwise its cells treat the quantum as later versions do.
    pub(super) fn classic_quantum(&mut self, delay: Delay, has_tuples: bool) -> Option<f64> {
        let quantum = self.loader.quantum.filter(|quantum| quantum.size > 0.0)?;
        let is_known = delay == Delay::Transport && quantum.growth == 0.0 && !has_tuples;
        let warning = match (self.loader.classic, is_known) {
            (true, true) => return Some(quantum.size),
            (true, false) => Diagnostic::new("the quantum works as in the Santi version of CD++")
                .note("what classic CD++ does with inertial cells, tuples or a changing quantum is not known"),
            (false, _) if delay == Delay::Transport => {
                Diagnostic::new(format_args!("{CLASSIC_DIFFERS}: under a quantum it publishes the quantized value"))
                    .note("here, as in the Santi version, the quantum only decides whether a result is published")
                    .help(ADVICE)
            }
            (false, _) => return None,
        };
        self.warnings.add_always(warning);
        None
    }
}

impl RuleSections<'_> {
    /// Adds a section that gives a cell its input after `delay`, so that this result can be quantized too.
    pub(super) fn add_adoption(&mut self, place: Span, delay: Time) -> SectionId {
        self.sections.push(RuleSection { name: place, otherwise: None });
        self.rules.push(vec![Rule {
            span: place,
            results: vec![Action::Set(None, Expr::PortValue("thisport"))],
            assignments: Vec::new(),
            delay: Expr::Number((delay.ticks() / MILLI) as f64),
            condition: Expr::True,
        }]);
        (self.sections.len() - 1) as SectionId
    }

    /// Makes every result a multiple of `size`, by a function that it adds to `functions`.
    pub(super) fn quantize_results(&mut self, size: f64, functions: &mut Vec<UserFunction>) {
        let function = Function::User(functions.len());
        // Adding 0 turns -0 into 0.
        let body = Arc::new(move |result: &[f64]| quantize(result[0], size) + 0.0);
        functions.push(UserFunction { name: "quantum".to_owned(), arity: 1, body });
        for action in self.rules.iter_mut().flatten().flat_map(|rule| &mut rule.results) {
            if let Action::Set(_, value) = action {
                let result = std::mem::replace(value, Expr::True);
                *value = Expr::Call(function, vec![result]);
            }
        }
    }

    pub(super) fn make_tuples(&self) -> bool {
        let rules = self.rules.iter().flatten();
        let mut pending: Vec<&Expr<'_>> = Vec::new();
        for rule in rules {
            pending.extend(rule.results.iter().map(|(Action::Set(_, value) | Action::Run(value))| value));
            pending.extend(rule.assignments.iter().map(|(_, value)| value));
        }
        while let Some(expr) = pending.pop() {
            if let Expr::Tuple(_) = expr {
                return true;
            }
            push_operands(expr, &mut pending);
        }
        false
    }
}
