//! What a model remembers of the atomics that it has lost: their paths, and how many lives each name has had.
//!
//! Both records are bounded, so that memory follows the living model however many have come and gone.

use super::AtomicId;
use super::structure::member_path;
use crate::Rng;
use std::collections::{BTreeMap, HashMap};

/// The most entries in each record.
const LIMIT: usize = 1 << 14;

/// Keeps the labels of streams that are told apart by position from those that are told apart by life.
const BY_POSITION: u64 = 1 << 63;

/// What names the atomics of a family that has been removed.
#[derive(Clone)]
pub(super) struct Epitaph {
    pub(super) path: String,
    pub(super) shape: Vec<u32>,
}

#[derive(Clone, Default)]
pub(super) struct Departed {
    /// The lives that have ended under each name. A name is known by the stream that its path gives.
    lives: HashMap<Rng, u64>,
    /// The lives that have ended under names for which there was no room.
    unlisted: u64,
    /// By the position of the first member.
    epitaphs: BTreeMap<AtomicId, Epitaph>,
}

impl Departed {
    /// The stream of a life that begins under `name` at `position`. The first life has the stream `first`.
    pub(super) fn stream(&self, name: Rng, first: Rng, position: AtomicId) -> Rng {
        match self.lives.get(&name) {
            Some(&lives) => first.branch(lives),
            None if self.unlisted == 0 => first,
            None => first.branch(BY_POSITION | u64::from(position.get())),
        }
    }

    pub(super) fn end_life(&mut self, name: Rng) {
        let has_room = self.lives.len() < LIMIT;
        match self.lives.get_mut(&name) {
            Some(lives) => *lives += 1,
            None if has_room => _ = self.lives.insert(name, 1),
            None => self.unlisted += 1,
        }
    }

    /// Undoes the latest [`end_life`](Self::end_life).
    pub(super) fn restore_life(&mut self, name: Rng) {
        match self.lives.get_mut(&name) {
            Some(1) => _ = self.lives.remove(&name),
            Some(lives) => *lives -= 1,
            None => self.unlisted -= 1,
        }
    }

    pub(super) fn has_room_for_epitaph(&self) -> bool {
        self.epitaphs.len() < LIMIT
    }

    pub(super) fn add_epitaph(&mut self, first: AtomicId, epitaph: Epitaph) {
        self.epitaphs.insert(first, epitaph);
    }

    pub(super) fn remove_epitaph(&mut self, first: AtomicId) {
        self.epitaphs.remove(&first);
    }

    pub(super) fn path(&self, atomic: AtomicId) -> Option<String> {
        let (first, epitaph) = self.epitaphs.range(..=atomic).next_back()?;
        let member = atomic.get() - first.get();
        (member < epitaph.shape.iter().product()).then(|| member_path(epitaph.path.clone(), &epitaph.shape, member))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::collections::HashSet;

    #[test]
    fn lives_differ_even_under_names_for_which_there_is_no_room() {
        let mut departed = Departed::default();
        let mut streams = HashSet::new();
        let names = LIMIT as u32 + 10;
        for position in 0..3 * names {
            let name = Rng::new(u64::from(position % names));
            let stream = departed.stream(name, name, AtomicId::new(position));
            assert!(streams.insert(stream));
            assert_eq!(stream == name, position <= LIMIT as u32);
            departed.end_life(name);
        }
        assert_eq!(departed.lives.len(), LIMIT);
    }
}
