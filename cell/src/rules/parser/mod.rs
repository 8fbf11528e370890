//! The grammar of rules, by recursive descent without backtracking.

mod expression;

use super::ast::{Action, Expr, Rule};
use super::functions::{self, UserFunction};
use super::lexer::{Kind, Token, tokens};
use crate::diagnostic::{Diagnostic, Result, Warnings};
use crate::limits;
use crate::text::{Section, Span};
use crate::value::UNDEFINED;
use std::fmt::Display;

/// The words that are in no table of `functions`.
const KEYWORDS: [&str; 14] = [
    "and",
    "or",
    "xor",
    "imp",
    "eqv",
    "not",
    "t",
    "truecount",
    "falsecount",
    "undefcount",
    "statecount",
    "portvalue",
    "send",
    "isundefined",
];

/// The rules of `section`. `budget` is how many tokens the model may still have.
pub(crate) fn parse<'a>(
    section: &Section<'a>,
    user_functions: &[UserFunction],
    budget: &mut usize,
    warnings: &mut Warnings,
) -> Result<Vec<Rule<'a>>> {
    let words = section.words("rule");
    let mut tokens: Vec<Token<'a>> = words.iter().flat_map(|word| tokens(word)).take(*budget + 1).collect();
    *budget = budget.checked_sub(tokens.len()).ok_or_else(|| {
        section.error(section.name, format_args!("the rules pass the limit of {} tokens", limits::RULE_TOKENS))
    })?;
    tokens.push(Token { kind: Kind::End, text: tokens.last().map_or(section.name, |last| last.text) });
    let mut parser = Parser { section, user_functions, tokens, next: 0, depth: 0 };
    let mut rules = Vec::new();
    while parser.peek(0).kind != Kind::End {
        if !rules.is_empty() && parser.at_unknown_word() {
            warnings.add(|| parser.dropped_rest());
            break;
        }
        rules.push(parser.rule()?);
    }
    Ok(rules)
}

struct Parser<'a, 'p> {
    section: &'p Section<'a>,
    user_functions: &'p [UserFunction],
    /// The last is of the kind `End`.
    tokens: Vec<Token<'a>>,
    next: usize,
    depth: usize,
}

impl<'a> Parser<'a, '_> {
    fn rule(&mut self) -> Result<Rule<'a>> {
        let span = self.span(self.next);
        let results = self.results()?;
        let has_assignments = self.at("{") && (self.is(1, "}") || (self.is(1, "$") && self.is(3, ":=")));
        let assignments = if has_assignments { self.assignments()? } else { Vec::new() };
        let delay = self.term("the rule's delay")?;
        if !self.take("{") {
            return Err(self.unexpected("`{` and the rule's condition"));
        }
        let condition = self.condition()?;
        self.expect("}")?;
        Ok(Rule { span, results, assignments, delay, condition })
    }

    fn results(&mut self) -> Result<Vec<Action<'a>>> {
        if !self.take("{") {
            return Ok(vec![Action::Set(None, self.term("the rule's result")?)]);
        }
        let mut actions = Vec::new();
        while !self.take("}") {
            if self.take("~") {
                let port = self.name("the name of a port")?;
                self.expect(":=")?;
                actions.push(Action::Set(Some(port), self.value()?));
            } else if !actions.is_empty() && !self.at("send") {
                return Err(self.unexpected("`~port :=`, `send` or `}`"));
            } else {
                let value = self.value()?;
                if actions.is_empty() && !(self.at(";") && matches!(value, Expr::Send(..))) {
                    self.expect("}")?;
                    return Ok(vec![Action::Set(None, value)]);
                }
                actions.push(Action::Run(value));
            }
            self.end_of_entry()?;
        }
        Ok(actions)
    }

    fn assignments(&mut self) -> Result<Vec<(&'a str, Expr<'a>)>> {
        self.expect("{")?;
        let mut assignments = Vec::new();
        while !self.take("}") {
            self.expect("$")?;
            let variable = self.name("the name of a variable")?;
            self.expect(":=")?;
            assignments.push((variable, self.value()?));
            self.end_of_entry()?;
        }
        Ok(assignments)
    }

    fn end_of_entry(&mut self) -> Result<()> {
        if self.at("}") { Ok(()) } else { self.expect(";") }
    }

    /// A literal, or an expression in braces.
    fn term(&mut self, role: &str) -> Result<Expr<'a>> {
        if self.take("{") {
            let value = self.value()?;
            return self.expect("}").map(|()| value);
        }
        let sign = if self.take("-") { -1.0 } else { 1.0 };
        let Some(number) = self.literal() else {
            let error = self.unexpected(role);
            let starts_expression = self.at("(") || self.at("$") || self.is_known(self.peek(0).text);
            return Err(if starts_expression { error.help("an expression goes in `{ }`") } else { error });
        };
        Ok(Expr::Number(if number.is_nan() { number } else { sign * number }))
    }

    /// Takes a number, a constant or `?`.
    fn literal(&mut self) -> Option<f64> {
        let number = match self.peek(0) {
            Token { kind: Kind::Number(number), .. } => number,
            Token { kind: Kind::Symbol, text: "?" } => UNDEFINED,
            Token { kind: Kind::Name, text } if self.user_function(text).is_none() => functions::constant(text)?,
            _ => return None,
        };
        self.next += 1;
        Some(number)
    }

    fn user_function(&self, name: &str) -> Option<usize> {
        self.user_functions.iter().rposition(|function| function.name == name)
    }

    fn known_words(&self) -> impl Iterator<Item = &str> {
        let built_in = functions::names().chain(KEYWORDS).map(|name| -> &str { name });
        built_in.chain(self.user_functions.iter().map(|function| function.name.as_str()))
    }

    fn is_known(&self, word: &str) -> bool {
        self.known_words().any(|known| known == word)
    }

    fn at_unknown_word(&self) -> bool {
        let token = self.peek(0);
        // CD++ reads these as letters, so a line such as `=====` is a word there.
        let is_ruler = token.text.starts_with(['<', '=', '>']);
        is_ruler || token.kind == Kind::Stray || (token.kind == Kind::Name && !self.is_known(token.text))
    }

    fn dropped_rest(&self) -> Diagnostic {
        let (word, name) = (self.peek(0).text, self.section.name);
        let warning = self.error(self.next, format_args!("the rules of `[{name}]` end at the unknown word `{word}`"));
        match self.section.repeats_after("rule", self.span(self.next)) {
            0 => warning.help("start a comment with `%`"),
            lost => warning.note(format_args!("as in CD++, what follows is dropped: {lost} more `rule` keys")),
        }
    }
}

/// Moving over the tokens.
impl<'a> Parser<'a, '_> {
    fn peek(&self, ahead: usize) -> Token<'a> {
        self.tokens[(self.next + ahead).min(self.tokens.len() - 1)]
    }

    fn is(&self, ahead: usize, text: &str) -> bool {
        self.peek(ahead).kind != Kind::End && self.peek(ahead).text == text
    }

    fn at(&self, text: &str) -> bool {
        self.is(0, text)
    }

    fn take(&mut self, text: &str) -> bool {
        let found = self.at(text);
        self.next += usize::from(found);
        found
    }

    fn take_one_of<T: Copy>(&mut self, choices: &[(&str, T)]) -> Option<T> {
        choices.iter().find(|(text, _)| self.take(text)).map(|&(_, choice)| choice)
    }

    fn expect(&mut self, symbol: &str) -> Result<()> {
        if self.take(symbol) { Ok(()) } else { Err(self.unexpected(&format!("`{symbol}`"))) }
    }

    fn name(&mut self, role: &str) -> Result<&'a str> {
        let Token { kind: Kind::Name, text } = self.peek(0) else { return Err(self.unexpected(role)) };
        self.next += 1;
        Ok(text)
    }

    fn span(&self, token: usize) -> Span {
        self.section.text.span_of(self.tokens[token].text)
    }

    /// A message about the tokens from `first` to the last one taken.
    fn error(&self, first: usize, message: impl Display) -> Diagnostic {
        let last = first.max(self.next.saturating_sub(1));
        self.section.text.error(self.span(first).to(self.span(last)), message)
    }

    fn unexpected(&self, wanted: &str) -> Diagnostic {
        let Token { kind, text } = self.peek(0);
        if kind == Kind::End {
            return self.error(self.next, format_args!("expected {wanted} after this, but the rules end here"));
        }
        let error = self.error(self.next, format_args!("expected {wanted}, found `{text}`"));
        match kind {
            Kind::Name if !self.is_known(text) => error.suggest(text, self.known_words()),
            _ => self.mention_decimal_comma(self.next..self.next + 1, error),
        }
    }

    /// Adds a hint if one of `tokens` is a comma that touches a number on each side.
    fn mention_decimal_comma(&self, mut tokens: std::ops::Range<usize>, error: Diagnostic) -> Diagnostic {
        let is_number = |at: usize| matches!(self.tokens[at].kind, Kind::Number(_));
        let touch = |at: usize| self.span(at).end == self.span(at + 1).start;
        let is_decimal = |at: usize| {
            let is_comma = at > 0 && self.tokens[at].kind == Kind::Symbol && self.tokens[at].text == ",";
            is_comma && is_number(at - 1) && is_number(at + 1) && touch(at - 1) && touch(at)
        };
        if tokens.any(is_decimal) { error.help("if this is a decimal comma, write a point") } else { error }
    }
}
