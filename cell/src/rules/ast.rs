//! Rules as they are written. Names are slices of the model's text.

use super::operators::{Arithmetic, Logic, Relation};
use super::random::Distribution;
use crate::text::Span;

pub(crate) struct Rule<'a> {
    /// The first token.
    pub(crate) span: Span,
    pub(crate) results: Vec<Action<'a>>,
    pub(crate) assignments: Vec<(&'a str, Expr<'a>)>,
    pub(crate) delay: Expr<'a>,
    pub(crate) condition: Expr<'a>,
}

/// One entry of a rule's result.
pub(crate) enum Action<'a> {
    /// A new value for a named port, or for the default one.
    Set(Option<&'a str>, Expr<'a>),
    /// A `send` whose value is not used.
    Run(Expr<'a>),
}

/// A value or a condition. Chains are flat, so that only nesting in the text makes the tree deep.
pub(crate) enum Expr<'a> {
    Number(f64),
    Neighbor(Box<[i32]>, Option<&'a str>),
    Variable(&'a str),
    PortValue(&'a str),
    Tuple(Vec<Expr<'a>>),
    Element(Box<Expr<'a>>, u32),
    Arithmetic(Box<Expr<'a>>, Vec<(Arithmetic, Expr<'a>)>),
    Count(Box<Expr<'a>>, Option<&'a str>),
    Send(&'a str, Box<Expr<'a>>),
    Call(Function, Vec<Expr<'a>>),
    True,
    Not(Box<Expr<'a>>),
    Compare(Relation, Box<[Expr<'a>; 2]>),
    Logic(Box<Expr<'a>>, Vec<(Logic, Expr<'a>)>),
}

/// A function whose arguments are all expressions. The numbers index the tables in `functions`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Function {
    Unary(u8),
    Binary(u8),
    Predicate(u8),
    Random(Distribution),
    User(usize),
    Negate,
    If,
    IfUndefined,
    CellPosition,
    Time,
    NthPrime,
    PolarAngle,
}

impl Expr<'_> {
    pub(super) fn is_condition(&self) -> bool {
        matches!(
            self,
            Expr::True | Expr::Not(_) | Expr::Compare(..) | Expr::Logic(..) | Expr::Call(Function::Predicate(_), _)
        )
    }
}
