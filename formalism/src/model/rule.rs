//! Links between families, as rules instead of pairs.

use super::structure::RuleKind;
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

    /// The member at `p` hears the member at `p + d` for each offset `d`, in two families of one shape.
    /// Coordinates wrap around if `wrapped`. [`Bag::with_offsets`](crate::Bag::with_offsets) tells the
    /// receiver which offset a message crossed.
    pub fn grid<O: AsRef<[i32]>>(offsets: impl IntoIterator<Item = O>, wrapped: bool) -> Rule {
        Rule(RuleKind::Grid { offsets: offsets.into_iter().map(|d| d.as_ref().to_vec()).collect(), wrapped })
    }
}
