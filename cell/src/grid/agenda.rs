//! When cells are due: a heap of stamps, each with a list of tiles and their cells.
//!
//! A space whose delays are equal has one stamp in the heap and one entry for each tile. An entry is never
//! withdrawn: the caller checks it against the cells when its stamp comes.

use super::Mask;
use imminent_formalism::{Stamp, Time};
use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// An index into [`Agenda::entries`].
type Link = u32;
const END: Link = Link::MAX;

#[derive(Clone, Copy)]
struct Entry {
    cells: Mask,
    tile: u32,
    next: Link,
}

/// A stamp and the first entry of its list, as one number that compares without a branch.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct List(u128);

impl List {
    fn new(stamp: Stamp, first: Link) -> List {
        List(u128::from(stamp.time().ticks()) << 64 | u128::from(stamp.microstep()) << 32 | u128::from(first))
    }

    fn stamp(self) -> Stamp {
        Stamp::new(Time::new((self.0 >> 64) as u64), (self.0 >> 32) as u32)
    }

    fn first(self) -> Link {
        self.0 as Link
    }
}

pub(crate) struct Agenda {
    lists: BinaryHeap<Reverse<List>>,
    entries: Vec<Entry>,
    /// The list of unused entries.
    free: Link,
    /// The last entry for some of the stamps, by a hash. A stamp that is not found here gets a second list.
    tails: Box<[(Stamp, Link)]>,
}

impl Agenda {
    pub(crate) fn new(tiles: usize) -> Agenda {
        let tails = vec![(Stamp::NEVER, END); tiles.clamp(16, 1 << 14).next_power_of_two()];
        Agenda { lists: BinaryHeap::new(), entries: Vec::new(), free: END, tails: tails.into() }
    }

    /// The most entries that it has held at one time.
    pub(crate) fn size(&self) -> usize {
        self.entries.len()
    }

    #[inline]
    pub(crate) fn add(&mut self, stamp: Stamp, tile: usize, cells: Mask) {
        let place = place_of(stamp, self.tails.len());
        let (known, tail) = self.tails[place];
        if known == stamp && self.entries[tail as usize].tile as usize == tile {
            self.entries[tail as usize].cells |= cells;
            return;
        }
        let link = self.store(Entry { cells, tile: tile as u32, next: END });
        if known == stamp {
            self.entries[tail as usize].next = link;
        } else {
            self.lists.push(Reverse(List::new(stamp, link)));
        }
        self.tails[place] = (stamp, link);
    }

    #[inline]
    fn store(&mut self, entry: Entry) -> Link {
        let link = self.free;
        match self.entries.get_mut(link as usize) {
            Some(unused) => {
                self.free = unused.next;
                *unused = entry;
                link
            }
            None => {
                self.entries.push(entry);
                self.entries.len() as Link - 1
            }
        }
    }

    /// The least stamp with an entry that `holds`. The entries before that one are dropped.
    #[inline]
    pub(crate) fn first(&mut self, holds: impl Fn(Stamp, usize, Mask) -> bool) -> Stamp {
        while let Some(&Reverse(list)) = self.lists.peek() {
            let entry = self.entries[list.first() as usize];
            if holds(list.stamp(), entry.tile as usize, entry.cells) {
                return list.stamp();
            }
            self.release(list.first());
            if entry.next == END {
                self.pop_list();
            } else if let Some(mut top) = self.lists.peek_mut() {
                top.0 = List::new(list.stamp(), entry.next);
            }
        }
        Stamp::NEVER
    }

    /// Takes out every entry for `stamp`, which no entry that holds precedes. Those that do precede it come too.
    #[inline]
    pub(crate) fn take(&mut self, stamp: Stamp, mut visit: impl FnMut(usize, Mask)) {
        while let Some(&Reverse(list)) = self.lists.peek().filter(|list| list.0.stamp() <= stamp) {
            self.pop_list();
            let mut link = list.first();
            while link != END {
                let entry = self.entries[link as usize];
                visit(entry.tile as usize, entry.cells);
                self.release(link);
                link = entry.next;
            }
        }
    }

    #[inline]
    fn release(&mut self, link: Link) {
        self.entries[link as usize].next = self.free;
        self.free = link;
    }

    #[inline]
    fn pop_list(&mut self) {
        let Some(Reverse(list)) = self.lists.pop() else { return };
        let tail = &mut self.tails[place_of(list.stamp(), self.tails.len())];
        if tail.0 == list.stamp() {
            *tail = (Stamp::NEVER, END);
        }
    }
}

#[inline]
fn place_of(stamp: Stamp, places: usize) -> usize {
    let hash = (stamp.time().ticks() ^ u64::from(stamp.microstep())).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    (hash >> 40) as usize & (places - 1)
}
