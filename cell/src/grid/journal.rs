//! What Time Warp needs of a grid: the old value of all that a step overwrites, and no copy of any cell.

use super::tiles::{Queued, Tile};
use super::{Cells, Mask, Slot, lanes};
use imminent_formalism::{Rng, Stamp};
use std::collections::VecDeque;

/// Something as it was before a step. Entries are undone last first.
enum Entry<V> {
    Value {
        plane: u16,
        slot: Slot,
        value: V,
    },
    Generator {
        slot: Slot,
        rng: Rng,
    },
    Last {
        tile: u32,
        cells: Mask,
        stamp: Stamp,
    },
    Due {
        tile: u32,
        cells: Mask,
        stamp: Stamp,
    },
    Result {
        port: u16,
        slot: Slot,
        value: V,
    },
    Queue {
        slot: Slot,
        results: Box<[Queued<V>]>,
    },
    /// Nothing waited in these cells, but for what the entries before this one say.
    Passive {
        tile: u32,
        cells: Mask,
    },
}

struct Step {
    stamp: Stamp,
    /// How many entries had ever been kept before its first.
    start: usize,
    /// The share's [`Cells::latest`] and [`Cells::is_fresh`] before it.
    latest: Stamp,
    was_fresh: bool,
}

pub(crate) struct Journal<V> {
    /// Whether the present step may be undone.
    pub(crate) is_on: bool,
    steps: VecDeque<Step>,
    entries: VecDeque<Entry<V>>,
    /// How many entries have been committed.
    committed: usize,
}

impl<V: Clone + Default> Journal<V> {
    pub(super) fn new() -> Journal<V> {
        Journal { is_on: false, steps: VecDeque::new(), entries: VecDeque::new(), committed: 0 }
    }

    pub(super) fn begin_step(&mut self, stamp: Stamp, latest: Stamp, was_fresh: bool) {
        self.steps.push_back(Step { stamp, start: self.committed + self.entries.len(), latest, was_fresh });
    }

    /// Keeps the values of some cells of a tile in one plane.
    #[inline]
    pub(crate) fn save_values(&mut self, planes: &[Vec<V>], plane: u16, tile: usize, cells: Mask) {
        if self.is_on {
            for slot in lanes(cells).map(|lane| Slot::new(tile, lane)) {
                let value = planes[usize::from(plane)][slot.0].clone();
                self.entries.push_back(Entry::Value { plane, slot, value });
            }
        }
    }

    #[inline]
    pub(crate) fn save_generator(&mut self, slot: Slot, rng: Rng) {
        if self.is_on {
            self.entries.push_back(Entry::Generator { slot, rng });
        }
    }

    /// Keeps the stamps and waiting results of cells that are about to make a transition.
    #[inline]
    pub(super) fn save_cells(&mut self, index: usize, tile: &Tile<V>, cells: Mask) {
        if self.is_on && cells != 0 {
            self.push_cells(index, tile, cells);
        }
    }

    fn push_cells(&mut self, index: usize, from: &Tile<V>, cells: Mask) {
        let entries = &mut self.entries;
        let tile = index as u32;
        from.last.visit(cells, |cells, stamp| entries.push_back(Entry::Last { tile, cells, stamp }));
        from.due.visit(cells & from.scheduled, |cells, stamp| entries.push_back(Entry::Due { tile, cells, stamp }));
        for (port, row) in (0..).zip(&from.waiting) {
            for lane in lanes(cells & row.cells) {
                entries.push_back(Entry::Result {
                    port,
                    slot: Slot::new(index, lane),
                    value: row.values[lane].clone(),
                });
            }
        }
        if let Some(queues) = &from.queues {
            for lane in lanes(cells & from.queued) {
                entries.push_back(Entry::Queue { slot: Slot::new(index, lane), results: queues[lane][..].into() });
            }
        }
        entries.push_back(Entry::Passive { tile, cells });
    }

    /// Forgets the steps before `stamp`.
    pub(super) fn commit(&mut self, stamp: Stamp) {
        let done = self.steps.partition_point(|step| step.stamp < stamp);
        self.steps.drain(..done);
        let count = self.steps.front().map_or(self.entries.len(), |step| step.start - self.committed);
        self.entries.drain(..count);
        self.committed += count;
    }

    pub(super) fn bytes(&self) -> usize {
        self.steps.len() * size_of::<Step>() + self.entries.len() * size_of::<Entry<V>>()
    }

    /// Every value that it keeps.
    pub(super) fn values_mut(&mut self) -> impl Iterator<Item = &mut V> {
        self.entries.iter_mut().flat_map(|entry| {
            let (single, queue) = match entry {
                Entry::Value { value, .. } | Entry::Result { value, .. } => (Some(value), &mut [][..]),
                Entry::Queue { results, .. } => (None, &mut results[..]),
                _ => (None, &mut [][..]),
            };
            single.into_iter().chain(queue.iter_mut().map(|result| &mut result.value))
        })
    }
}

impl<V: Clone + Default> Cells<V> {
    /// Takes back every step from `stamp` on, and says how many there were.
    pub(super) fn undo(&mut self, stamp: Stamp) -> u64 {
        self.close_step();
        let kept = self.journal.steps.partition_point(|step| step.stamp < stamp);
        let undone = self.journal.steps.len() - kept;
        let Some(first) = self.journal.steps.drain(kept..).next() else { return 0 };
        self.latest = first.latest;
        self.is_fresh = first.was_fresh;
        let mut entries = std::mem::take(&mut self.journal.entries);
        for entry in entries.drain(first.start - self.journal.committed..).rev() {
            self.restore(entry);
        }
        self.journal.entries = entries;
        undone as u64
    }

    fn restore(&mut self, entry: Entry<V>) {
        let tiles = &mut self.tiles;
        match entry {
            Entry::Value { plane, slot, value } => self.planes[usize::from(plane)][slot.0] = value,
            Entry::Generator { slot, rng } => *self.generator(slot) = rng,
            Entry::Last { tile, cells, stamp } => tiles.list[tile as usize].last.set(cells, stamp),
            Entry::Due { tile, cells, stamp } => tiles.schedule(tile as usize, cells, stamp),
            Entry::Result { port, slot, value } => tiles.row_for(slot.tile(), port, slot.bit())[slot.lane()] = value,
            Entry::Queue { slot, results } => *tiles.queue_for(slot) = results.into(),
            Entry::Passive { tile, cells } => tiles.list[tile as usize].clear(cells),
        }
    }
}
