//! Values and conditions. A parenthesis can open either, so one descent reads both and checks the kinds.

use super::Parser;
use crate::diagnostic::{Diagnostic, Result};
use crate::limits;
use crate::rules::ast::{Expr, Function};
use crate::rules::functions::{self, UserFunction};
use crate::rules::lexer::Kind;
use crate::rules::operators::{Arithmetic, Logic, Relation};
use crate::value::UNDEFINED;
use std::collections::BTreeSet;

const CONNECTIVES: &[(&str, Logic)] =
    &[("and", Logic::And), ("or", Logic::Or), ("xor", Logic::Xor), ("imp", Logic::Implies), ("eqv", Logic::Equivalent)];
const RELATIONS: &[(&str, Relation)] = &[
    ("=", Relation::Equal),
    ("!=", Relation::Unequal),
    ("<", Relation::Less),
    (">", Relation::Greater),
    ("<=", Relation::AtMost),
    (">=", Relation::AtLeast),
];
const SUMS: &[(&str, Arithmetic)] = &[("+", Arithmetic::Add), ("-", Arithmetic::Subtract)];
const PRODUCTS: &[(&str, Arithmetic)] = &[("*", Arithmetic::Multiply), ("/", Arithmetic::Divide)];
const COUNTS: &[(&str, f64)] = &[("truecount", 1.0), ("falsecount", 0.0), ("undefcount", UNDEFINED)];

type Level<'a, P> = fn(&mut P) -> Result<Expr<'a>>;

impl<'a> Parser<'a, '_> {
    pub(super) fn condition(&mut self) -> Result<Expr<'a>> {
        self.of_kind(true, Self::either)
    }

    pub(super) fn value(&mut self) -> Result<Expr<'a>> {
        self.of_kind(false, Self::either)
    }

    fn of_kind(&mut self, condition: bool, level: Level<'a, Self>) -> Result<Expr<'a>> {
        let first = self.next;
        let expr = level(self)?;
        if expr.is_condition() == condition { Ok(expr) } else { Err(self.wrong_kind(first, condition)) }
    }

    fn wrong_kind(&self, first: usize, wanted_condition: bool) -> Diagnostic {
        if !wanted_condition {
            self.error(first, "expected a value, found a condition").help("`if(condition, 1, 0)` makes one")
        } else if self.peek(0).kind == Kind::Symbol && ["}", ")", ","].contains(&self.peek(0).text)
            || CONNECTIVES.iter().any(|(word, _)| self.at(word))
        {
            self.error(first, "expected a condition, found a value").help("compare it, as in `(0,0) = 1`")
        } else {
            self.unexpected("a comparison")
        }
    }

    /// Operands of one kind, joined by `operators` from left to right.
    fn chain<T: Copy>(
        &mut self,
        operators: &[(&str, T)],
        of_conditions: bool,
        operand: Level<'a, Self>,
        join: fn(Box<Expr<'a>>, Vec<(T, Expr<'a>)>) -> Expr<'a>,
    ) -> Result<Expr<'a>> {
        let start = self.next;
        let first = operand(self)?;
        if first.is_condition() != of_conditions && operators.iter().any(|(text, _)| self.at(text)) {
            return Err(self.wrong_kind(start, of_conditions));
        }
        let mut rest = Vec::new();
        while let Some(operator) = self.take_one_of(operators) {
            rest.push((operator, self.of_kind(of_conditions, operand)?));
        }
        Ok(if rest.is_empty() { first } else { join(Box::new(first), rest) })
    }

    fn either(&mut self) -> Result<Expr<'a>> {
        self.chain(CONNECTIVES, true, Self::negation, Expr::Logic)
    }

    fn negation(&mut self) -> Result<Expr<'a>> {
        if self.take("not") {
            return self.deeper(|parser| Ok(Expr::Not(Box::new(parser.of_kind(true, Self::negation)?))));
        }
        let start = self.next;
        let left = self.sum()?;
        if left.is_condition() && RELATIONS.iter().any(|(text, _)| self.at(text)) {
            return Err(self.wrong_kind(start, false));
        }
        Ok(match self.take_one_of(RELATIONS) {
            Some(relation) => Expr::Compare(relation, Box::new([left, self.of_kind(false, Self::sum)?])),
            None => left,
        })
    }

    fn sum(&mut self) -> Result<Expr<'a>> {
        self.chain(SUMS, false, Self::product, Expr::Arithmetic)
    }

    fn product(&mut self) -> Result<Expr<'a>> {
        self.chain(PRODUCTS, false, Self::atom, Expr::Arithmetic)
    }

    fn deeper(&mut self, level: Level<'a, Self>) -> Result<Expr<'a>> {
        if self.depth == limits::EXPRESSION_DEPTH {
            let limit = limits::EXPRESSION_DEPTH;
            return Err(self.error(self.next, format_args!("this expression passes the limit of {limit} levels")));
        }
        self.depth += 1;
        let expr = level(self);
        self.depth -= 1;
        expr
    }

    fn atom(&mut self) -> Result<Expr<'a>> {
        if let Some(number) = self.literal() {
            Ok(Expr::Number(number))
        } else if self.at_neighbor() || self.at("$") || self.at("portvalue") {
            let holder = self.holder()?;
            self.element_of(holder)
        } else if self.take("t") {
            Ok(Expr::True)
        } else if self.peek(0).kind == Kind::Name {
            self.deeper(Self::call)
        } else {
            self.deeper(Self::nested)
        }
    }

    fn nested(&mut self) -> Result<Expr<'a>> {
        if self.take("(") {
            let inner = self.either()?;
            self.expect(")").map(|()| inner)
        } else if self.take("-") {
            Ok(Expr::Call(Function::Negate, vec![self.of_kind(false, Self::atom)?]))
        } else if self.take("+") {
            self.of_kind(false, Self::atom)
        } else if self.take("[") {
            let mut elements = vec![self.value()?];
            while self.take(",") {
                elements.push(self.value()?);
            }
            self.expect("]")?;
            self.element_of(Expr::Tuple(elements))
        } else {
            Err(self.unexpected("a value"))
        }
    }

    fn at_neighbor(&self) -> bool {
        let number = 1 + usize::from(self.is(1, "-") || self.is(1, "+"));
        self.at("(") && matches!(self.peek(number).kind, Kind::Number(_)) && self.is(number + 1, ",")
    }

    fn holder(&mut self) -> Result<Expr<'a>> {
        if self.take("$") {
            return self.name("the name of a variable").map(Expr::Variable);
        } else if self.take("portvalue") {
            let port = self.port_argument()?;
            return self.expect(")").map(|()| Expr::PortValue(port));
        }
        self.expect("(")?;
        let mut offset = Vec::new();
        while offset.is_empty() || self.take(",") {
            offset.push(self.take_one_of(&[("-", -1), ("+", 1)]).unwrap_or(1) * self.whole_number()?);
        }
        self.expect(")")?;
        Ok(Expr::Neighbor(offset.into(), self.port_suffix()?))
    }

    fn port_suffix(&mut self) -> Result<Option<&'a str>> {
        self.take("~").then(|| self.name("the name of a port")).transpose()
    }

    /// `(` and the name of a linked port, which may hold whatever a `link` allows.
    fn port_argument(&mut self) -> Result<&'a str> {
        self.expect("(")?;
        let (first, in_name) = (self.next, |parser: &Self| !parser.at(",") && !parser.at(")"));
        let touches = |parser: &Self| parser.span(parser.next - 1).end == parser.span(parser.next).start;
        while self.peek(0).kind != Kind::End && in_name(self) && (self.next == first || touches(self)) {
            self.next += 1;
        }
        if self.next == first {
            return Err(self.unexpected("the name of a port"));
        }
        Ok(self.section.text.get(self.span(first).to(self.span(self.next - 1))))
    }

    fn whole_number(&mut self) -> Result<i32> {
        let token = self.peek(0);
        let number = token.text.parse().ok().filter(|_| matches!(token.kind, Kind::Number(_)));
        let number = number.ok_or_else(|| self.unexpected("a whole number"))?;
        self.next += 1;
        Ok(number)
    }

    fn element_of(&mut self, holder: Expr<'a>) -> Result<Expr<'a>> {
        Ok(if self.take("!") { Expr::Element(Box::new(holder), self.whole_number()? as u32) } else { holder })
    }

    fn call(&mut self) -> Result<Expr<'a>> {
        let (first, name) = (self.next, self.peek(0).text);
        let user = self.user_function(name).map(|index| (Function::User(index), self.user_functions[index].arity));
        let Some((function, arity)) = user.or_else(|| functions::function(name)) else { return self.special_form() };
        self.next += 1;
        let mut arguments = Vec::new();
        if self.take("(") && !self.take(")") {
            let takes_condition = matches!(function, Function::If | Function::IfUndefined);
            arguments.push(self.of_kind(takes_condition, Self::either)?);
            while self.take(",") {
                arguments.push(self.value()?);
            }
            self.expect(")")?;
        }
        let takes_them = |user: &UserFunction| user.name == name && user.arity == arguments.len();
        if let Some(index) = self.user_functions.iter().rposition(takes_them) {
            return Ok(Expr::Call(Function::User(index), arguments));
        } else if arguments.len() != arity {
            return Err(self.wrong_arity(first, arity, arguments.len()));
        }
        Ok(Expr::Call(function, arguments))
    }

    fn wrong_arity(&self, first: usize, arity: usize, given: usize) -> Diagnostic {
        let name = self.tokens[first].text;
        let overloads = self.user_functions.iter().filter(|user| user.name == name);
        let arities: BTreeSet<usize> = overloads.map(|user| user.arity).chain([arity]).collect();
        let arities = arities.iter().map(usize::to_string).collect::<Vec<_>>().join(" or ");
        let plural = if arities == "1" { "" } else { "s" };
        let error = self.error(first, format_args!("`{name}` takes {arities} argument{plural}, not {given}"));
        match name {
            "f" if given == 0 => error.help("`f` is the F distribution; a false condition is `not t`"),
            _ if given > arity => self.mention_decimal_comma(first..self.next, error),
            _ => error,
        }
    }

    /// The words that look like functions, but stand for another node of the tree.
    fn special_form(&mut self) -> Result<Expr<'a>> {
        let form = if let Some(value) = self.take_one_of(COUNTS) {
            self.next += if self.at("(") && self.is(1, ")") { 2 } else { 0 };
            return Ok(Expr::Count(Box::new(Expr::Number(value)), None));
        } else if self.take("statecount") {
            self.expect("(")?;
            let value = Box::new(self.value()?);
            if self.at(",") && !self.is(1, "~") {
                return Err(self.unexpected("`)` or `, ~port`"));
            }
            Expr::Count(value, if self.take(",") { self.port_suffix()? } else { None })
        } else if self.take("isundefined") {
            self.expect("(")?;
            Expr::Compare(Relation::Equal, Box::new([self.value()?, Expr::Number(UNDEFINED)]))
        } else if self.take("send") {
            let port = self.port_argument()?;
            self.expect(",")?;
            Expr::Send(port, Box::new(self.value()?))
        } else {
            return Err(self.unknown_word());
        };
        self.expect(")").map(|()| form)
    }

    fn unknown_word(&self) -> Diagnostic {
        let word = self.peek(0).text;
        if self.is_known(word) {
            return self.unexpected("a value");
        }
        let is_call = self.is(1, "(");
        let what = if is_call { "function" } else { "word" };
        let error = self.error(self.next, format_args!("unknown {what} `{word}`")).suggest(word, self.known_words());
        if is_call { error.note("a function of your own must be registered with `Loader::function`") } else { error }
    }
}
