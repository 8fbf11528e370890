//! From an atomic's position to its local index.

use imminent_formalism::AtomicId;
use std::ops::Range;

const ABSENT: u32 = u32::MAX;

pub(super) struct Directory {
    first: u32,
    /// The atomics from `first` on that have no gap between them, which is all of them as a rule.
    unbroken: u32,
    /// The local index of each position from `first` on, if a table of them is small enough.
    table: Vec<u32>,
    /// Each run of consecutive positions, with the local index at which it starts.
    runs: Vec<(Range<u32>, u32)>,
    count: u32,
}

impl Directory {
    /// `spread` is the most entries that a table may have for each atomic.
    pub(super) fn new(ids: &[AtomicId], spread: usize) -> Directory {
        let mut runs: Vec<(Range<u32>, u32)> = Vec::new();
        for (local, id) in (0..).zip(ids) {
            match runs.last_mut() {
                Some((run, _)) if run.end == id.get() => run.end += 1,
                _ => runs.push((id.get()..id.get() + 1, local)),
            }
        }
        let first_run = runs.first().map_or(0..0, |(run, _)| run.clone());
        let span = runs.last().map_or(0, |(run, _)| run.end - first_run.start) as usize;
        let mut table = Vec::new();
        if runs.len() > 1 && span <= ids.len().saturating_mul(spread) {
            table.resize(span, ABSENT);
            for (local, id) in (0..).zip(ids) {
                table[(id.get() - first_run.start) as usize] = local;
            }
        }
        Directory { first: first_run.start, unbroken: first_run.len() as u32, table, runs, count: ids.len() as u32 }
    }

    /// Adds an atomic after all that are here. Past the end of the table, atomics are found by the search.
    pub(super) fn push(&mut self, atomic: AtomicId) {
        match self.runs.last_mut() {
            Some((run, _)) if run.end == atomic.get() => run.end += 1,
            _ => self.runs.push((atomic.get()..atomic.get() + 1, self.count)),
        }
        self.count += 1;
        self.first = self.runs[0].0.start;
        self.unbroken = self.runs[0].0.len() as u32;
    }

    /// The local index of an atomic, if it is here.
    #[inline(always)]
    pub(super) fn find(&self, atomic: AtomicId) -> Option<u32> {
        let distance = atomic.get().wrapping_sub(self.first);
        if distance < self.unbroken {
            return Some(distance);
        }
        match self.table.get(distance as usize) {
            Some(&local) => (local != ABSENT).then_some(local),
            None if self.runs.len() > 1 => self.search(atomic.get()),
            None => None,
        }
    }

    #[inline(never)]
    fn search(&self, position: u32) -> Option<u32> {
        let (run, local) = self.first_run_reaching(position)?;
        run.contains(&position).then(|| local + (position - run.start))
    }

    /// The local indices of those of `positions` that are here.
    pub(super) fn within(&self, positions: Range<u32>) -> Range<u32> {
        let count_before = |position: u32| match self.first_run_reaching(position) {
            Some((run, local)) => local + position.saturating_sub(run.start),
            None => self.count,
        };
        count_before(positions.start)..count_before(positions.end)
    }

    fn first_run_reaching(&self, position: u32) -> Option<&(Range<u32>, u32)> {
        self.runs.get(self.runs.partition_point(|(run, _)| run.end <= position))
    }

    pub(super) fn count_paths(&self, count: &mut dyn FnMut(&'static str, u64)) {
        count("directory_tables", u64::from(!self.table.is_empty()));
        count("directory_searches", u64::from(self.table.is_empty() && self.runs.len() > 1));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_table_and_the_search_both_agree_with_the_list() {
        let ids = [3, 4, 5, 9, 11, 12].map(AtomicId::new);
        for spread in [0, 16] {
            let directory = Directory::new(&ids, spread);
            for position in 0..15 {
                let expected = ids.iter().position(|id| id.get() == position).map(|local| local as u32);
                assert_eq!(directory.find(AtomicId::new(position)), expected);
            }
            assert_eq!([0..3, 4..10, 6..9, 10..99].map(|range| directory.within(range)), [0..0, 1..4, 3..3, 4..6]);
        }
    }
}
