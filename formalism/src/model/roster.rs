//! Who belongs to a family that members have joined or left.
//!
//! The founders are the members that the family was made with. They keep their consecutive positions. Whoever
//! joins takes the next position of the model, like any new atomic, so it has a node of its own in the tables.

use super::AtomicId;
use std::collections::BTreeMap;
use std::ops::Range;

#[derive(Clone, Debug)]
pub(crate) struct Roster {
    /// The start and end of each run of founders that remain.
    founders: BTreeMap<u32, u32>,
    /// The position of each member that joined, by its index.
    pub(super) joiners: BTreeMap<u32, AtomicId>,
    /// One more than the greatest index that any member has had.
    pub(super) limit: u32,
}

impl Roster {
    pub(super) fn new(founders: u32) -> Roster {
        let runs = (founders > 0).then_some((0, founders));
        Roster { founders: runs.into_iter().collect(), joiners: BTreeMap::new(), limit: founders }
    }

    pub(super) fn founders(&self) -> impl DoubleEndedIterator<Item = Range<u32>> {
        self.founders.iter().map(|(&start, &end)| start..end)
    }

    pub(super) fn has_founder(&self, index: u32) -> bool {
        self.run_of(index).is_some()
    }

    pub(super) fn remove_founder(&mut self, index: u32) {
        let run = self.run_of(index).expect("only a founder that is there can leave");
        self.founders.remove(&run.start);
        for part in [run.start..index, index + 1..run.end] {
            if !part.is_empty() {
                self.founders.insert(part.start, part.end);
            }
        }
    }

    /// Undoes [`remove_founder`](Self::remove_founder).
    pub(super) fn restore_founder(&mut self, index: u32) {
        let start = index.checked_sub(1).and_then(|before| self.run_of(before)).map_or(index, |run| run.start);
        let end = self.founders.remove(&(index + 1)).unwrap_or(index + 1);
        self.founders.insert(start, end);
    }

    fn run_of(&self, index: u32) -> Option<Range<u32>> {
        let (&start, &end) = self.founders.range(..=index).next_back()?;
        (index < end).then_some(start..end)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn runs_of_founders_split_and_close_again() {
        let mut roster = Roster::new(6);
        for index in [2, 0, 5] {
            roster.remove_founder(index);
        }
        assert_eq!(roster.founders().collect::<Vec<_>>(), [1..2, 3..5]);
        assert_eq!([0, 1, 2, 4, 5].map(|index| roster.has_founder(index)), [false, true, false, true, false]);
        for index in [5, 0, 2] {
            roster.restore_founder(index);
        }
        assert_eq!(roster.founders, BTreeMap::from([(0, 6)]));
    }
}
