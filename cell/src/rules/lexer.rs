//! Cuts the words of a rule section into tokens. It never fails, since what follows the rules may be prose.

use crate::text::literal::leading_unsigned;
use crate::value::single;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Kind {
    Number(f64),
    Name,
    Symbol,
    /// A character that the language does not use.
    Stray,
    End,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Token<'a> {
    pub(super) kind: Kind,
    /// A slice of the model's text.
    pub(super) text: &'a str,
}

fn name_length(text: &str) -> usize {
    text.find(|c: char| !(c.is_alphanumeric() || "_@^`\\".contains(c))).unwrap_or(text.len())
}

/// The tokens of one word.
pub(super) fn tokens(mut rest: &str) -> impl Iterator<Item = Token<'_>> {
    let mut after_sigil = false;
    std::iter::from_fn(move || {
        let first = rest.chars().next()?;
        let number = || leading_unsigned(rest).filter(|_| !after_sigil);
        let (kind, length) = if let Some((number, tail)) = number() {
            (Kind::Number(single(number)), rest.len() - tail.len())
        } else if let length @ 1.. = name_length(rest) {
            (Kind::Name, length)
        } else if [":=", "!=", "<=", ">="].iter().any(|symbol| rest.starts_with(symbol)) {
            (Kind::Symbol, 2)
        } else if "(){}[],;?~$!+-*/=<>".contains(first) {
            (Kind::Symbol, 1)
        } else {
            (Kind::Stray, first.len_utf8())
        };
        let text;
        (text, rest) = rest.split_at(length);
        after_sigil = matches!(text, "$" | "~");
        Some(Token { kind, text })
    })
}
