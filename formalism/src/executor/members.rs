//! A set of a family's members, stored as ranges.

use std::ops::Range;

/// Some members of one family, by their index in it.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Members {
    /// Ascending and not empty, with a gap between any two.
    ranges: Vec<Range<u32>>,
}

impl Members {
    /// Every member of a family of `count`.
    pub fn all(count: u32) -> Members {
        let mut members = Members::default();
        members.push(0..count);
        members
    }

    /// Adds members that come after all that are here.
    pub fn push(&mut self, range: Range<u32>) {
        if range.is_empty() {
            return;
        }
        match self.ranges.last_mut() {
            Some(last) if last.end == range.start => last.end = range.end,
            last => {
                assert!(last.is_none_or(|last| last.end < range.start), "members are added in ascending order");
                self.ranges.push(range);
            }
        }
    }

    /// The members of several sets that have none in common.
    pub fn union<'a>(sets: impl IntoIterator<Item = &'a Members>) -> Members {
        let mut ranges: Vec<Range<u32>> = sets.into_iter().flat_map(|set| set.ranges.iter().cloned()).collect();
        ranges.sort_by_key(|range| range.start);
        let mut union = Members::default();
        ranges.into_iter().for_each(|range| union.push(range));
        union
    }

    /// The runs of consecutive members, ascending.
    pub fn ranges(&self) -> &[Range<u32>] {
        &self.ranges
    }

    /// The members, ascending.
    pub fn iter(&self) -> impl Iterator<Item = u32> + '_ {
        self.ranges.iter().cloned().flatten()
    }

    /// How many there are.
    pub fn len(&self) -> usize {
        self.ranges.iter().map(ExactSizeIterator::len).sum()
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.ranges.is_empty()
    }

    /// Whether `member` is one of them.
    pub fn contains(&self, member: u32) -> bool {
        let first_reaching = self.ranges.partition_point(|range| range.end <= member);
        self.ranges.get(first_reaching).is_some_and(|range| range.start <= member)
    }
}

/// The members must ascend.
impl FromIterator<u32> for Members {
    fn from_iter<I: IntoIterator<Item = u32>>(members: I) -> Members {
        let mut set = Members::default();
        members.into_iter().for_each(|member| set.push(member..member + 1));
        set
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn neighbours_join_into_one_range() {
        let (some, others) = (Members::from_iter([1, 2, 3, 7]), Members::from_iter([4, 9]));
        let union = Members::union([&others, &some]);
        assert_eq!(union.ranges(), [1..5, 7..8, 9..10]);
        assert!((0..12).filter(|&member| union.contains(member)).eq(union.iter()));
        assert_eq!(union.len(), 6);
    }
}
