//! The event queue: a calendar queue (R. Brown, "Calendar Queues", Communications of the ACM, 1988), with a binary
//! heap for whatever does not fit it.
//!
//! Time is cut into *days* of equal length. The *wheel* has an unsorted bucket for each of the next days.
//!
//! 1. An entry for one of those days is chained to its bucket, in constant time.
//! 2. Any other entry goes to the heap: one for today, for the past (after a rollback), for a later microstep, or
//!    for beyond the wheel. That keeps the worst case logarithmic.
//! 3. When `today` is used up, the wheel turns to its next bucket with entries, which is sorted into `today`.
//! 4. The earliest entry is the earlier of the first in `today` and the first in the heap.
//! 5. Work that a better fit would have saved is counted as *strain*. When that reaches the cost of rebuilding,
//!    the length of a day and the size of the wheel are fitted to the entries anew.
//!
//! Step 4 is right because the wheel holds only days after the present one, and less than one turn of them: so a
//! bucket holds one day, and all in it is later than all in `today`. The wheel never turns past the heap's first
//! entry, or the caller's bound, so that what the next step schedules still lands on it.

use imminent_formalism::executor::prefetch;
use imminent_formalism::{Stamp, Time};
use std::cmp::Reverse;
use std::collections::binary_heap::{BinaryHeap, PeekMut};
use std::num::NonZero;

const NONE: u32 = u32::MAX;
const WORD: usize = u64::BITS as usize;
/// A day with more entries than this, at different times, is too long: sorting it costs more than a heap would.
const CROWD: usize = 12;
/// The cap on the factor by which refits back off while they change nothing.
const MOST_PATIENCE: usize = 64;
/// A wheel has this many buckets for each entry, so that most days hold one entry or none.
const SPARSE_BUCKETS_PER_ENTRY: usize = 16;
/// A wheel that would have more buckets than this leaves the cache, and makes do with fewer for each entry.
const CACHED_BUCKETS: usize = 1 << 16;
const DENSE_BUCKETS_PER_ENTRY: usize = 2;
/// The least wheel, which is also about what a refit of an empty one costs.
const FEWEST_BUCKETS: usize = WORD;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Entry {
    stamp: Stamp,
    item: u32,
}

#[derive(Clone, Copy)]
struct Node {
    time: Time,
    item: u32,
    next: u32,
}

/// Numbered items by stamp. Items of one stamp come out in no particular order.
pub struct Calendar {
    /// What the bucket of `day` held, latest first.
    today: Vec<Entry>,
    heap: BinaryHeap<Reverse<Entry>>,
    /// The first node of each bucket. The wheel holds the days after `day`, for less than one turn.
    heads: Vec<u32>,
    /// A bit for each bucket that has a node.
    occupied: Vec<u64>,
    nodes: Vec<Node>,
    /// The first of the chain of nodes that are not in use.
    free: u32,
    /// The number of entries on the wheel.
    in_wheel: usize,
    /// The present day.
    day: u64,
    /// A day is `2^shift` ticks.
    shift: u32,
    /// New entries are expected from here on, so a refit starts the wheel no later.
    last_popped: Time,
    /// The work that a better fit might have saved.
    strain: usize,
    /// How many times the cost of rebuilding the strain must reach. It doubles while refitting changes nothing.
    patience: usize,
    refits: u64,
    /// The last day that [`foresee`](Self::foresee) has looked at, and how many days it looks at next.
    foreseen: u64,
    days_to_foresee: usize,
}

impl Default for Calendar {
    fn default() -> Calendar {
        Calendar {
            today: Vec::new(),
            heap: BinaryHeap::new(),
            heads: vec![NONE; FEWEST_BUCKETS],
            occupied: vec![0],
            nodes: Vec::new(),
            free: NONE,
            in_wheel: 0,
            day: 0,
            shift: 0,
            last_popped: Time::ZERO,
            strain: 0,
            patience: 1,
            refits: 0,
            foreseen: 0,
            days_to_foresee: 1,
        }
    }
}

impl Calendar {
    /// The number of entries.
    #[inline]
    pub fn size(&self) -> usize {
        self.today.len() + self.heap.len() + self.in_wheel
    }

    /// How often it has been fitted to its entries.
    pub(crate) fn refits(&self) -> u64 {
        self.refits
    }

    /// Adds an entry, at any finite stamp.
    #[inline(always)]
    pub fn push(&mut self, stamp: Stamp, item: u32) {
        if !self.push_on_wheel(stamp, item) {
            self.push_on_heap(Entry { stamp, item });
        }
    }

    /// The earliest entry, if it is no later than `bound`.
    #[inline]
    pub fn peek(&mut self, bound: Stamp) -> Option<(Stamp, u32)> {
        self.refit_if_strained();
        let in_heap = self.heap.peek().map(|entry| entry.0).filter(|entry| entry.stamp <= bound);
        let bound = in_heap.map_or(bound, |entry| entry.stamp);
        if self.today.is_empty() {
            self.turn(bound.time());
        }
        let earliest = self.today.last().copied().filter(|entry| entry.stamp <= bound).or(in_heap)?;
        Some((earliest.stamp, earliest.item))
    }

    /// Removes an entry at `stamp`, before which there must be none. After a peek it is the one peeked at.
    #[inline]
    pub fn pop_at(&mut self, stamp: Stamp) -> Option<u32> {
        self.last_popped = stamp.time();
        if stamp.time().ticks() >> self.shift > self.day {
            self.turn(stamp.time());
        }
        if let Some(entry) = self.today.pop_if(|entry| entry.stamp == stamp) {
            return Some(entry.item);
        }
        let first = self.heap.peek_mut().filter(|entry| entry.0.stamp == stamp)?;
        Some(PeekMut::pop(first).0.item)
    }

    /// Removes the earliest entry, if it is before `bound`, not in the heap, and the only one at its time.
    #[inline(always)]
    pub(crate) fn pop_lone(&mut self, bound: Time) -> Option<(Time, u32)> {
        let bound = self.heap.peek().map_or(bound, |entry| entry.0.stamp.time().min(bound));
        if self.today.is_empty() {
            if let Some(entry) = self.pop_single_day(bound) {
                return Some(entry);
            }
            self.turn(bound);
        }
        let (&Entry { stamp, item }, others) = self.today.split_last()?;
        let is_lone = others.last().is_none_or(|other| other.stamp.time() != stamp.time());
        if !is_lone || stamp.time() >= bound || stamp.microstep() != 0 {
            return None;
        }
        self.today.pop();
        self.last_popped = stamp.time();
        Some((stamp.time(), item))
    }

    /// The common case of [`pop_lone`](Self::pop_lone): the next day with entries is near, and has only one.
    #[inline(always)]
    fn pop_single_day(&mut self, bound: Time) -> Option<(Time, u32)> {
        let tomorrow = self.day.wrapping_add(1) as usize & (self.heads.len() - 1);
        let word = &mut self.occupied[tomorrow / WORD];
        let skipped = NonZero::new(*word >> (tomorrow % WORD))?.trailing_zeros() as usize;
        let bucket = tomorrow + skipped;
        let head = &mut self.heads[bucket];
        let node = self.nodes.get_mut(*head as usize).filter(|node| node.next == NONE && node.time < bound)?;
        *word &= !(1 << (bucket % WORD));
        node.next = self.free;
        self.free = *head;
        *head = NONE;
        self.day += 1 + skipped as u64;
        self.last_popped = node.time;
        self.in_wheel -= 1;
        Some((node.time, node.item))
    }

    /// Whether the wheel has turned past all that has been foreseen.
    #[inline(always)]
    pub(crate) fn has_caught_up(&self) -> bool {
        self.day >= self.foreseen
    }

    /// Lists about the next `wanted` items on the wheel, and leaves them where they are. It is only a guess at what
    /// comes next, since it sees neither the heap nor the entries that are still to be added.
    pub(crate) fn foresee(&mut self, wanted: usize, items: &mut Vec<u32>) {
        items.clear();
        self.foreseen = self.day;
        // Each pass finds a day or skips a word of empty ones, so an empty wheel is not searched whole.
        for _ in 0..self.days_to_foresee {
            let bucket = self.foreseen.wrapping_add(1) as usize & (self.heads.len() - 1);
            let ahead = self.occupied[bucket / WORD] >> (bucket % WORD);
            let skipped = if ahead == 0 { WORD - bucket % WORD - 1 } else { ahead.trailing_zeros() as usize };
            self.foreseen = self.foreseen.saturating_add(1 + skipped as u64);
            if ahead != 0 {
                prefetch(&self.nodes[self.heads[bucket + skipped] as usize]);
                items.push(self.heads[bucket + skipped]);
            }
        }
        // The list holds nodes until here. Each gives way to its item, and adds the next of its chain.
        let mut place = 0;
        while let Some(&index) = items.get(place) {
            let node = self.nodes[index as usize];
            items[place] = node.item;
            if node.next != NONE && items.len() < 4 * wanted {
                prefetch(&self.nodes[node.next as usize]);
                items.push(node.next);
            }
            place += 1;
        }
        let days = if items.len() < wanted { self.days_to_foresee + 1 } else { self.days_to_foresee - 1 };
        self.days_to_foresee = days.clamp(1, wanted);
    }

    /// Drops repeated entries, and those that `keep` refuses.
    #[cold]
    pub fn retain(&mut self, mut keep: impl FnMut(Stamp, u32) -> bool) {
        self.drain_into_today();
        self.today.sort_unstable_by_key(|&entry| Reverse(entry));
        self.today.dedup();
        self.today.retain(|entry| keep(entry.stamp, entry.item));
        self.refit();
    }

    #[inline(always)]
    fn push_on_wheel(&mut self, stamp: Stamp, item: u32) -> bool {
        let day = stamp.time().ticks() >> self.shift;
        let mask = self.heads.len() - 1;
        if day <= self.day || day - self.day > mask as u64 || stamp.microstep() != 0 {
            return false;
        }
        let bucket = day as usize & mask;
        let node = Node { time: stamp.time(), item, next: self.heads[bucket] };
        if let Some(vacant) = self.nodes.get_mut(self.free as usize) {
            self.heads[bucket] = self.free;
            self.free = vacant.next;
            *vacant = node;
        } else {
            self.heads[bucket] = self.nodes.len() as u32;
            self.nodes.push(node);
        }
        self.occupied[bucket / WORD] |= 1 << (bucket % WORD);
        self.in_wheel += 1;
        true
    }

    #[inline(never)]
    fn push_on_heap(&mut self, entry: Entry) {
        self.heap.push(Reverse(entry));
        self.strain += 1;
        self.refit_if_strained();
    }

    /// Turns the wheel to its first entries, but not past the day of `bound`. An empty wheel jumps to that day, even
    /// backwards. `today` must be used up.
    fn turn(&mut self, bound: Time) {
        let last_day = bound.ticks() >> self.shift;
        if self.in_wheel == 0 {
            if bound.is_finite() {
                self.day = last_day;
            }
            return;
        }
        while self.day < last_day {
            let bucket = (self.day + 1) as usize & (self.heads.len() - 1);
            let ahead = self.occupied[bucket / WORD] >> (bucket % WORD);
            let skipped = if ahead == 0 { WORD - bucket % WORD - 1 } else { ahead.trailing_zeros() as usize };
            let day = self.day.saturating_add(1 + skipped as u64);
            self.day = day.min(last_day);
            if ahead != 0 && day <= last_day {
                return self.open_day(bucket + skipped);
            }
            // A whole word of empty days means that days are too short.
            self.strain += usize::from(skipped == WORD - 1);
        }
    }

    #[inline]
    fn open_day(&mut self, bucket: usize) {
        self.unload(bucket);
        match &mut self.today[..] {
            [] | [_] => {}
            [first, last] => {
                // Without a branch, which would be mispredicted every other time.
                let later = (*first).max(*last);
                *last = (*first).min(*last);
                *first = later;
            }
            entries => {
                entries.sort_unstable_by_key(|entry| Reverse(entry.stamp.time()));
                let is_crowded = entries.len() > CROWD && entries[0].stamp != entries[entries.len() - 1].stamp;
                self.strain += if is_crowded { entries.len() } else { 0 };
            }
        }
    }

    /// Moves a bucket's entries to `today`.
    #[inline]
    fn unload(&mut self, bucket: usize) {
        self.occupied[bucket / WORD] &= !(1 << (bucket % WORD));
        let mut index = std::mem::replace(&mut self.heads[bucket], NONE);
        while let Some(node) = self.nodes.get_mut(index as usize) {
            self.today.push(Entry { stamp: Stamp::at(node.time), item: node.item });
            let next = std::mem::replace(&mut node.next, self.free);
            self.free = index;
            index = next;
            self.in_wheel -= 1;
        }
    }

    #[inline]
    fn refit_if_strained(&mut self) {
        if self.strain > self.patience * (self.size() / 2 + FEWEST_BUCKETS) {
            self.drain_into_today();
            self.refit();
        }
    }

    /// Moves every entry to `today`, in no order.
    fn drain_into_today(&mut self) {
        for word in 0..self.occupied.len() {
            while self.occupied[word] != 0 {
                self.unload(word * WORD + self.occupied[word].trailing_zeros() as usize);
            }
        }
        self.today.extend(self.heap.drain().map(|entry| entry.0));
        self.nodes.clear();
        self.free = NONE;
    }

    /// Sizes the wheel so that nine tenths of the gathered entries fill its first half, and puts them back. Those
    /// of the first day go straight to `today`, whatever their microstep.
    #[cold]
    fn refit(&mut self) {
        self.strain = 0;
        self.refits += 1;
        self.foreseen = 0;
        let mut entries = std::mem::take(&mut self.today);
        if let Some(start) = entries.iter().map(|entry| entry.stamp.time().min(self.last_popped).ticks()).min() {
            let ninth_decile = entries.len() * 9 / 10;
            let span = entries.select_nth_unstable(ninth_decile).1.stamp.time().ticks() - start;
            let affordable = (entries.len() * DENSE_BUCKETS_PER_ENTRY).max(CACHED_BUCKETS);
            let buckets =
                (entries.len() * SPARSE_BUCKETS_PER_ENTRY).min(affordable).next_power_of_two().max(FEWEST_BUCKETS);
            let shift = u64::BITS - (span / (buckets as u64 / 2)).leading_zeros();
            let unchanged = shift.abs_diff(self.shift) <= 1 && buckets.ilog2().abs_diff(self.heads.len().ilog2()) <= 1;
            self.patience = if unchanged { (self.patience * 2).min(MOST_PATIENCE) } else { 1 };
            self.heads.resize(buckets, NONE);
            self.occupied.resize(buckets / WORD, 0);
            self.shift = shift;
            self.day = start >> shift;
        }
        let (shift, today) = (self.shift, self.day);
        for entry in entries.extract_if(.., |entry| entry.stamp.time().ticks() >> shift != today) {
            if !self.push_on_wheel(entry.stamp, entry.item) {
                self.heap.push(Reverse(entry));
            }
        }
        entries.sort_unstable_by_key(|entry| Reverse(entry.stamp));
        self.today = entries;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use imminent_formalism::Rng;
    use std::collections::BTreeSet;

    fn pop(calendar: &mut Calendar) -> Option<(Stamp, u32)> {
        let (stamp, item) = calendar.peek(Stamp::NEVER)?;
        assert_eq!(calendar.pop_at(stamp), Some(item));
        Some((stamp, item))
    }

    #[test]
    fn it_agrees_with_a_sorted_set_at_every_scale() {
        for seed in 0..60 {
            let (mut rng, mut calendar, mut sorted) = (Rng::new(seed), Calendar::default(), BTreeSet::new());
            let (mut now, mut scale, mut pushes) = (if seed % 6 == 0 { u64::MAX - 5000 } else { 0 }, 1, 0.5);
            for item in 0..6000 {
                if item % 1000 == 0 {
                    (scale, pushes) = (1 << rng.below(40), rng.uniform(0.3, 0.8));
                }
                if rng.chance(pushes) {
                    let base = if rng.chance(0.02) { now.saturating_sub(scale) } else { now };
                    let time = Time::new(base.saturating_add(rng.below(scale)).min(u64::MAX - 1));
                    let stamp = Stamp::new(time, if rng.chance(0.1) { rng.below(3) as u32 } else { 0 });
                    calendar.push(stamp, item);
                    sorted.insert((stamp, item));
                } else if rng.chance(0.005) {
                    calendar.retain(|_, item| item % 5 != 0);
                    sorted.retain(|(_, item)| item % 5 != 0);
                } else {
                    let bound = Stamp::at(Time::new(now.saturating_add(rng.below(scale))));
                    let first = sorted.first().map(|&(stamp, _)| stamp);
                    assert_eq!(calendar.peek(bound).map(|(stamp, _)| stamp), first.filter(|&stamp| stamp <= bound));
                    let Some(stamp) = first else { continue };
                    assert!(sorted.remove(&(stamp, calendar.pop_at(stamp).unwrap())), "seed {seed}");
                    now = stamp.time().ticks();
                }
                assert_eq!(calendar.size(), sorted.len());
            }
        }
    }

    #[test]
    fn the_wheel_fits_itself_to_the_entries() {
        for mean in [300.0, 1e6, 1e12] {
            let (mut rng, mut calendar) = (Rng::new(1), Calendar::default());
            let mut after = |now: Time| Stamp::at(now + Time::new(1 + rng.exponential(mean) as u64));
            (0..1000).for_each(|item| calendar.push(after(Time::ZERO), item));
            let (mut in_heap, mut due) = (0, 0);
            for _ in 0..20_000 {
                let (stamp, item) = pop(&mut calendar).unwrap();
                calendar.push(after(stamp.time()), item);
                (in_heap, due) = (in_heap + calendar.heap.len(), due + calendar.today.len());
            }
            assert!(in_heap / 20_000 < 10 && due / 20_000 < CROWD, "mean {mean}: {in_heap} in the heap, {due} due");
        }
    }

    /// The length of a day, after entries that were `gap` apart have come to be `later_gap` apart.
    fn day_after_change(gap: u64, later_gap: u64) -> u64 {
        let (mut calendar, mut last) = (Calendar::default(), 1000 * gap);
        (1..=1000).for_each(|item| calendar.push(Stamp::at(Time::new(u64::from(item) * gap)), item));
        calendar.retain(|_, _| true);
        assert_eq!(calendar.heads.len(), 1 << 14);
        for _ in 0..20_000 {
            let (_, item) = pop(&mut calendar).unwrap();
            last += later_gap;
            calendar.push(Stamp::at(Time::new(last)), item);
        }
        1 << calendar.shift
    }

    #[test]
    fn days_shrink_when_they_are_crowded_and_grow_when_entries_miss_the_wheel() {
        assert_eq!(day_after_change(1 << 20, 1 << 20), 1 << 17);
        assert!(day_after_change(1 << 20, 1 << 8) <= 1 << 11);
        assert!(day_after_change(1 << 20, 1 << 30) >= 1 << 26);
    }

    #[test]
    fn a_large_wheel_is_denser_and_one_that_fits_is_refitted_ever_more_rarely() {
        let mut calendar = Calendar::default();
        (1..=100_000).for_each(|item| calendar.push(Stamp::at(Time::new(u64::from(item) << 10)), item));
        calendar.retain(|_, _| true);
        calendar.patience = 1;
        (0..3).for_each(|_| calendar.retain(|_, _| true));
        assert_eq!((calendar.heads.len(), calendar.patience), (1 << 18, 8));
    }

    #[test]
    fn simultaneous_entries_bypass_the_heap() {
        let mut calendar = Calendar::default();
        let step = |round: u64| Stamp::at(Time::new(round * 100_000_000));
        (0..5000).for_each(|item| calendar.push(step(1), item));
        assert_eq!(calendar.heap.len(), 0);
        while let Some((_, item)) = pop(&mut calendar).filter(|&(stamp, _)| stamp == step(1)) {
            calendar.push(step(2), item);
        }
        assert_eq!((calendar.heap.len(), calendar.today.len()), (0, 4999));
    }

    #[test]
    fn retain_drops_repeats() {
        let mut calendar = Calendar::default();
        [3, 9, 3].into_iter().for_each(|time| calendar.push(Stamp::at(Time::new(time)), 0));
        calendar.retain(|_, _| true);
        assert_eq!(calendar.size(), 2);
    }
}
