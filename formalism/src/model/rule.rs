//! Links between families, as rules instead of pairs.

use super::structure::{Edge, RuleKind};
use crate::Time;
use std::sync::Arc;

/// Which members of one family reach which members of another. A link without a rule joins all to all.
#[derive(Clone, Debug)]
pub struct Rule(pub(crate) RuleKind);

impl Rule {
    /// Member `i` reaches member `i`.
    pub fn one_to_one() -> Rule {
        Rule::each(|member| [member])
    }

    /// Member `i` reaches the members that `targets(i)` lists, once for each time it lists them. Indices
    /// that the family lacks are skipped. The function must always give the same answer.
    pub fn each<I>(targets: impl Fn(usize) -> I + Send + Sync + 'static) -> Rule
    where
        I: IntoIterator<Item = usize>,
    {
        Rule(RuleKind::Each(Arc::new(move |member, visit| targets(member).into_iter().for_each(visit))))
    }

    /// A network: for each `(from, to, delay)`, member `from` reaches member `to` after that delay, plus the link's
    /// own. [`send`](crate::Outputs::send) takes every edge from the sender, and
    /// [`send_to`](crate::Outputs::send_to) only the edge to one neighbour. An edge goes one way, and one that is
    /// listed twice delivers twice.
    pub fn edges<D: Into<Time>>(edges: impl IntoIterator<Item = (usize, usize, D)>) -> Rule {
        let index = |member| u32::try_from(member).unwrap_or(u32::MAX);
        let edge =
            |(from, to, delay): (usize, usize, D)| Edge { from: index(from), to: index(to), delay: delay.into() };
        let mut edges: Vec<Edge> = edges.into_iter().map(edge).collect();
        edges.sort_unstable();
        Rule(RuleKind::Edges(edges.into()))
    }

    /// The member at `p` hears the member at `p + d` for each offset `d`, in two families of one shape.
    /// Coordinates wrap around if `wrapped`. [`Bag::with_offsets`](crate::Bag::with_offsets) tells the
    /// receiver which offset a message crossed. A member that has joined past the shape has no neighbours.
    pub fn grid<O: AsRef<[i32]>>(offsets: impl IntoIterator<Item = O>, wrapped: bool) -> Rule {
        Rule(RuleKind::Grid { offsets: offsets.into_iter().map(|d| d.as_ref().to_vec()).collect(), wrapped })
    }
}
