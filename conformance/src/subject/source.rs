//! Where a subject's cases come from.

use crate::Case;
use crate::generate::large::large_cells;
use std::sync::Arc;

/// Which of the generated models a campaign holds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Models {
    /// Small ones of every kind, and now and then a large one.
    #[default]
    All,
    /// Only the small ones, which suits a build without optimisation.
    Small,
    /// Only the large ones.
    Large,
    /// Only cell spaces, small and large. A subject that has none keeps its small models.
    Cells,
}

/// About one small case in five has cells, so this many draws all but always find one.
const DRAWS_FOR_CELLS: u64 = 100;

type Generator = Arc<dyn Fn(u64, u64) -> Case + Send + Sync>;
type Adapter = Arc<dyn Fn(&mut Case) + Send + Sync>;

#[derive(Clone)]
pub(super) struct Source {
    small: Generator,
    /// Takes the seed, and the number of large cases before this one.
    large: Option<fn(u64, u64) -> Case>,
    large_every: u64,
    salt: u64,
    pub(super) models: Models,
    pub(super) adapters: Vec<Adapter>,
}

impl Source {
    pub(super) fn new(
        small: impl Fn(u64, u64) -> Case + Send + Sync + 'static,
        large: Option<fn(u64, u64) -> Case>,
    ) -> Source {
        Source { small: Arc::new(small), large, large_every: 33, salt: 0, models: Models::All, adapters: Vec::new() }
    }

    pub(super) fn large_every(self, large_every: u64) -> Source {
        Source { large_every, ..self }
    }

    /// Gives it other cases than a source with another salt has.
    pub(super) fn salted(self, salt: u64) -> Source {
        Source { salt, ..self }
    }

    pub(super) fn case(&self, seed: u64, number: u64) -> Case {
        let seed = seed ^ self.salt << 56;
        let turn = number / self.large_every;
        let is_due = number % self.large_every == self.large_every - 1;
        let mut case = match (self.models, self.large) {
            (Models::Large, Some(large)) => large(seed, number),
            (Models::All, Some(large)) if is_due => large(seed, turn),
            (Models::Cells, _) => match self.small_cells(seed, number) {
                Some(_) if is_due && self.large.is_some() => large_cells(seed, turn),
                Some(case) => case,
                None => (self.small)(seed, number),
            },
            _ => (self.small)(seed, number),
        };
        for adapt in &self.adapters {
            adapt(&mut case);
        }
        case
    }

    fn small_cells(&self, seed: u64, number: u64) -> Option<Case> {
        (0..DRAWS_FOR_CELLS).map(|draw| (self.small)(seed ^ draw << 48, number)).find(|case| case.model.has_cells())
    }
}
