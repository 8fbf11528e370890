//! What each tile knows besides its cells' values: the results that wait for their delay, and when they are due.
//!
//! Nearly always a cell has at most one result for each port, all due at one stamp. Those lie in a row for each
//! port. Any other cell has a queue of its own. A tile in which nothing waits has neither.

use super::agenda::Agenda;
use super::stamps::Stamps;
use super::{Mask, Slot, TILE, lanes};
use imminent_formalism::{Stamp, Time};

/// A result that waits.
#[derive(Clone, Debug)]
pub(crate) struct Queued<V> {
    pub(crate) time: Time,
    pub(crate) port: u16,
    pub(crate) value: V,
}

/// The results that wait on one port.
pub(crate) struct Waiting<V> {
    /// The cells that have one. The other values mean nothing.
    pub(crate) cells: Mask,
    pub(crate) values: [V; TILE],
}

pub(crate) struct Tile<V> {
    /// The slots that hold a cell of the share.
    pub(crate) owned: Mask,
    /// In the open step, the cells that are due, and those that have received something.
    pub(crate) imminent: Mask,
    pub(crate) receiving: Mask,
    /// Each cell's last transition.
    pub(crate) last: Stamps,
    /// The cells that have a next step, and its stamp.
    pub(crate) scheduled: Mask,
    pub(crate) due: Stamps,
    /// By port, or empty.
    pub(super) waiting: Box<[Waiting<V>]>,
    /// The cells whose results are in a queue, in the order of publication.
    pub(crate) queued: Mask,
    pub(super) queues: Option<Box<[Vec<Queued<V>>; TILE]>>,
}

impl<V> Default for Tile<V> {
    fn default() -> Tile<V> {
        Tile {
            owned: 0,
            imminent: 0,
            receiving: 0,
            last: Stamps::default(),
            scheduled: 0,
            due: Stamps::default(),
            waiting: Box::default(),
            queued: 0,
            queues: None,
        }
    }
}

impl<V: Clone + Default> Tile<V> {
    /// When a cell is next imminent.
    #[inline]
    pub(crate) fn next(&self, lane: usize) -> Stamp {
        if self.scheduled >> lane & 1 == 0 { Stamp::NEVER } else { self.due.get(lane) }
    }

    /// The results that wait in the row of a port, if any do.
    #[inline]
    pub(crate) fn waiting(&self, port: u16) -> Option<&Waiting<V>> {
        self.waiting.get(usize::from(port))
    }

    /// The result that waits in a cell's row.
    #[inline]
    pub(crate) fn result(&self, lane: usize, port: u16) -> Option<&V> {
        self.waiting(port).filter(|row| row.cells >> lane & 1 == 1).map(|row| &row.values[lane])
    }

    #[inline]
    pub(super) fn queue(&mut self, lane: usize) -> &mut Vec<Queued<V>> {
        &mut self.queues.get_or_insert_with(|| Box::new([const { Vec::new() }; TILE]))[lane]
    }

    /// Leaves these cells passive, with nothing waiting.
    #[inline]
    pub(crate) fn clear(&mut self, cells: Mask) {
        self.unschedule(cells);
        for row in &mut self.waiting {
            row.cells &= !cells;
        }
        for lane in lanes(cells & self.queued) {
            self.queue(lane).clear();
        }
        self.queued &= !cells;
    }

    #[inline]
    pub(super) fn unschedule(&mut self, cells: Mask) {
        self.scheduled &= !cells;
        self.due.forget(cells);
    }

    /// Frees the rows and queues if nothing waits, so that memory follows the activity.
    #[inline]
    pub(super) fn shrink(&mut self) {
        if self.scheduled == 0 && (!self.waiting.is_empty() || self.queues.is_some()) {
            self.waiting = Box::default();
            self.queues = None;
            self.due = Stamps::default();
        }
    }
}

/// The tiles of a share, with their agenda.
pub(crate) struct Tiles<V> {
    pub(crate) list: Vec<Tile<V>>,
    pub(super) agenda: Agenda,
    /// The order in which the rows of one cell are published.
    port_order: Vec<u16>,
}

impl<V: Clone + Default> Tiles<V> {
    pub(super) fn new(count: usize, port_order: Vec<u16>) -> Tiles<V> {
        let list = std::iter::repeat_with(Tile::default).take(count).collect();
        Tiles { list, agenda: Agenda::new(count), port_order }
    }

    pub(crate) fn ports(&self) -> usize {
        self.port_order.len()
    }

    /// The next step of any cell.
    #[inline]
    pub(super) fn first_due(&mut self) -> Stamp {
        let list = &self.list;
        self.agenda.first(|stamp, tile, cells| list[tile].due.matching(cells & list[tile].scheduled, stamp) != 0)
    }

    /// Makes cells imminent at `due`, whatever they were due for before.
    #[inline]
    pub(crate) fn schedule(&mut self, tile: usize, cells: Mask, due: Stamp) {
        debug_assert!(due != Stamp::NEVER, "a passive cell is not scheduled");
        self.list[tile].scheduled |= cells;
        self.list[tile].due.set(cells, due);
        self.agenda.add(due, tile, cells);
    }

    /// The row of a port, for the caller to fill with new results of `cells`, and then to schedule.
    #[inline]
    pub(crate) fn row_for(&mut self, tile: usize, port: u16, cells: Mask) -> &mut [V; TILE] {
        let rows = &mut self.list[tile].waiting;
        if rows.is_empty() {
            *rows = empty_rows(self.port_order.len());
        }
        let row = &mut rows[usize::from(port)];
        row.cells |= cells;
        &mut row.values
    }

    /// An inertial delay: the result replaces the one that waits on its port, and restarts the cell's timer.
    #[inline]
    pub(crate) fn replace(&mut self, slot: Slot, port: u16, value: V, due: Stamp) {
        self.row_for(slot.tile(), port, slot.bit())[slot.lane()] = value;
        self.schedule(slot.tile(), slot.bit(), due);
    }

    /// A transport delay: the result is published after all that are due no later.
    #[inline]
    pub(crate) fn enqueue(&mut self, slot: Slot, port: u16, value: V, due: Stamp) {
        let next = self.list[slot.tile()].next(slot.lane());
        if next == Stamp::NEVER {
            self.replace(slot, port, value, due);
        } else if next == due && self.follows_the_rows(slot, port) {
            self.row_for(slot.tile(), port, slot.bit())[slot.lane()] = value;
        } else {
            let queue = self.queue_for(slot);
            let later = queue.iter().rev().take_while(|result| result.time > due.time()).count();
            queue.insert(queue.len() - later, Queued { time: due.time(), port, value });
            if due < next {
                self.schedule(slot.tile(), slot.bit(), due);
            }
        }
    }

    /// Whether a result in the row of `port` would be published after all that the cell has.
    fn follows_the_rows(&self, slot: Slot, port: u16) -> bool {
        let tile = &self.list[slot.tile()];
        let mut from_port = self.port_order.iter().skip_while(|&&other| other != port);
        tile.queued & slot.bit() == 0 && from_port.all(|&other| tile.result(slot.lane(), other).is_none())
    }

    /// Whether results for these ports, in this order, are published in the same order from the rows.
    pub(crate) fn is_row_order(&self, mut ports: impl Iterator<Item = u16>) -> bool {
        let mut order = self.port_order.iter();
        ports.all(|port| order.any(|&next| next == port))
    }

    /// A cell's queue, into which its results move if they are in the rows.
    pub(crate) fn queue_for(&mut self, slot: Slot) -> &mut Vec<Queued<V>> {
        let tile = &mut self.list[slot.tile()];
        let time = tile.next(slot.lane()).time();
        tile.queued |= slot.bit();
        for &port in &self.port_order {
            if let Some(row) = tile.waiting.get_mut(usize::from(port)).filter(|row| row.cells & slot.bit() != 0) {
                row.cells &= !slot.bit();
                let value = std::mem::take(&mut row.values[slot.lane()]);
                tile.queue(slot.lane()).push(Queued { time, port, value });
            }
        }
        tile.queue(slot.lane())
    }

    /// Calls `visit` with the time, port and value of each result that waits in a cell, in the order of publication.
    #[inline]
    pub(crate) fn visit_results<'a>(&'a self, slot: Slot, mut visit: impl FnMut(Time, u16, &'a V)) {
        let tile = &self.list[slot.tile()];
        if let Some(queues) = tile.queues.as_ref().filter(|_| tile.queued & slot.bit() != 0) {
            return queues[slot.lane()].iter().for_each(|result| visit(result.time, result.port, &result.value));
        }
        for &port in &self.port_order {
            if let Some(value) = tile.result(slot.lane(), port) {
                visit(tile.due.get(slot.lane()).time(), port, value);
            }
        }
    }

    /// Drops the agenda's stale entries if they far outnumber the slots, as when long timers keep restarting.
    #[inline]
    pub(super) fn tidy_agenda(&mut self, entries_per_tile: usize) {
        if self.agenda.size() <= entries_per_tile.saturating_mul(self.list.len()) {
            return;
        }
        self.agenda = Agenda::new(self.list.len());
        for (index, tile) in self.list.iter().enumerate() {
            tile.due.visit(tile.scheduled, |cells, due| self.agenda.add(due, index, cells));
        }
    }

    /// Every value in the rows and queues.
    pub(super) fn values_mut(&mut self) -> impl Iterator<Item = &mut V> {
        self.list.iter_mut().flat_map(|tile| {
            let in_rows = tile.waiting.iter_mut().flat_map(|row| &mut row.values);
            let queued = tile.queues.iter_mut().flat_map(|queues| queues.iter_mut().flatten());
            in_rows.chain(queued.map(|result| &mut result.value))
        })
    }
}

#[inline(never)]
fn empty_rows<V: Default>(ports: usize) -> Box<[Waiting<V>]> {
    (0..ports).map(|_| Waiting { cells: 0, values: std::array::from_fn(|_| V::default()) }).collect()
}
