//! A list by stamp that grows at its end, and is committed from its front or undone from its end.
//!
//! It is a `Vec` and not a ring: a ring that has once been long goes on to cycle through all of its memory,
//! and pushes the model out of the cache.

use crate::Stamp;

/// Items that ascend by stamp.
#[derive(Clone, Debug)]
pub struct Timeline<T> {
    entries: Vec<(Stamp, T)>,
    /// The entries before this have been taken.
    start: usize,
}

impl<T> Default for Timeline<T> {
    fn default() -> Self {
        Timeline { entries: Vec::new(), start: 0 }
    }
}

impl<T: Copy> Timeline<T> {
    /// The number of items.
    #[inline]
    pub fn size(&self) -> usize {
        self.entries.len() - self.start
    }

    /// Adds an item after all that are no later. Only a late delivery goes anywhere but the end.
    #[inline(always)]
    pub fn insert(&mut self, stamp: Stamp, item: T) {
        if self.entries.last().is_none_or(|(last, _)| *last <= stamp) {
            self.entries.push((stamp, item));
        } else {
            self.insert_late(stamp, item);
        }
    }

    #[cold]
    fn insert_late(&mut self, stamp: Stamp, item: T) {
        self.entries.insert(self.end_of(|other| other <= stamp), (stamp, item));
    }

    /// The items before `stamp`, with their stamps.
    pub fn before(&self, stamp: Stamp) -> &[(Stamp, T)] {
        &self.entries[self.start..self.end_of(|other| other < stamp)]
    }

    /// Removes the items before `stamp`, and shows them to `each` in order.
    pub fn take_before(&mut self, stamp: Stamp, each: impl FnMut(T)) {
        let end = self.end_of(|other| other < stamp);
        self.entries[self.start..end].iter().map(|&(_, item)| item).for_each(each);
        self.start = end;
        // The rest moves only when it is the shorter part, so an item costs constant time.
        if self.size() <= self.start {
            self.entries.drain(..self.start);
            self.start = 0;
        }
    }

    /// Removes the items from `stamp` on.
    pub fn take_from(&mut self, stamp: Stamp) -> impl DoubleEndedIterator<Item = T> {
        let first = self.end_of(|other| other < stamp);
        self.entries.drain(first..).map(|(_, item)| item)
    }

    fn end_of(&self, is_early: impl Fn(Stamp) -> bool) -> usize {
        self.start + self.entries[self.start..].partition_point(|&(stamp, _)| is_early(stamp))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Rng, Time};

    #[test]
    fn it_agrees_with_a_sorted_list_and_does_not_grow_with_time() {
        let (mut rng, mut timeline, mut sorted) = (Rng::new(1), Timeline::default(), Vec::new());
        for item in 0..5000 {
            let stamp = Stamp::at(Time::new(item / 4 + rng.below(20)));
            let (before, mut taken) = (sorted.partition_point(|&(other, _)| other < stamp), Vec::new());
            let expected: Vec<_> = match rng.below(30) {
                0 => {
                    timeline.take_before(stamp, |item| taken.push(item));
                    assert!(timeline.entries.len() <= 2 * timeline.size());
                    sorted.drain(..before).collect()
                }
                1 => {
                    taken.extend(timeline.take_from(stamp));
                    sorted.split_off(before)
                }
                _ => {
                    timeline.insert(stamp, item);
                    sorted.push((stamp, item));
                    sorted.sort();
                    Vec::new()
                }
            };
            assert!(expected.into_iter().map(|(_, item)| item).eq(taken));
            assert_eq!(timeline.size(), sorted.len());
        }
    }
}
