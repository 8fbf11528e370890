//! Between planes and [`Cell`] objects, and the transitions that only an object can make.

use super::PlaneRules;
use crate::Value;
use crate::grid::{Cells, Input, Mask, Member, Queued, Remarks, Slot, Turn, mask_at};
use crate::space::cell::{Extras, time_of};
use crate::space::{Cell, Delay, Space};
use crate::value::Tuples;
use imminent_formalism::executor::{Failure, Members};
use imminent_formalism::kernel::{Notes, catch_panic};
use imminent_formalism::{Atomic, Cause, Context, Payload, PortId, Stamp, Time};
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, VecDeque};

/// The part of a cell's state that only links give it.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Links {
    /// The latest value of each input port that has had one.
    pub(super) inputs: Vec<(u16, Value)>,
    /// The `send`s that the next step outputs.
    pub(super) outbox: Vec<(u16, Value)>,
}

/// A cell's rare state before a transition.
struct Before {
    stamp: Stamp,
    slot: Slot,
    links: Links,
    has_warned: bool,
}

/// What few cells have, and only objects change.
pub(super) struct Rarities {
    tiles: usize,
    /// By tile, or empty: the cells with a [`Wiring`](crate::space::Wiring), with an outbox, and that have warned.
    wired: Vec<Mask>,
    sending: Vec<Mask>,
    warned: Vec<Mask>,
    links: BTreeMap<Slot, Links>,
    history: VecDeque<Before>,
}

fn mark(masks: &mut Vec<Mask>, tiles: usize, slot: Slot, is_set: bool) {
    if is_set {
        masks.resize(tiles, 0);
        masks[slot.tile()] |= slot.bit();
    } else if let Some(mask) = masks.get_mut(slot.tile()) {
        *mask &= !slot.bit();
    }
}

impl Rarities {
    pub(super) fn new(space: &Space, cells: &Cells<f64>, members: &Members) -> Rarities {
        let tiles = cells.lattice.tiles();
        let mut wired = Vec::new();
        for (member, _) in space.wiring.iter().filter(|(member, _)| members.contains(*member)) {
            mark(&mut wired, tiles, cells.lattice.slot_of(*member), true);
        }
        let history = VecDeque::new();
        Rarities { tiles, wired, sending: Vec::new(), warned: Vec::new(), links: BTreeMap::new(), history }
    }

    #[inline]
    pub(super) fn wired(&self, tile: usize) -> Mask {
        mask_at(&self.wired, tile)
    }

    #[inline]
    pub(super) fn sending(&self, tile: usize) -> Mask {
        mask_at(&self.sending, tile)
    }

    #[inline]
    pub(super) fn has_warned(&self, slot: Slot) -> bool {
        mask_at(&self.warned, slot.tile()) & slot.bit() != 0
    }

    /// Whether no cell has ever had anything rare.
    pub(super) fn is_empty(&self) -> bool {
        self.links.is_empty() && self.warned.is_empty()
    }

    pub(super) fn links(&self, slot: Slot) -> Option<&Links> {
        self.links.get(&slot)
    }

    pub(super) fn set(&mut self, slot: Slot, links: Links, has_warned: bool) {
        mark(&mut self.warned, self.tiles, slot, has_warned);
        mark(&mut self.sending, self.tiles, slot, !links.outbox.is_empty());
        if links.inputs.is_empty() && links.outbox.is_empty() {
            self.links.remove(&slot);
        } else {
            self.links.insert(slot, links);
        }
    }

    fn save(&mut self, stamp: Stamp, slot: Slot) {
        let links = self.links.get(&slot).cloned().unwrap_or_default();
        self.history.push_back(Before { stamp, slot, links, has_warned: self.has_warned(slot) });
    }

    pub(super) fn undo(&mut self, stamp: Stamp) {
        let kept = self.history.partition_point(|before| before.stamp < stamp);
        for Before { slot, links, has_warned, .. } in self.history.split_off(kept).into_iter().rev() {
            self.set(slot, links, has_warned);
        }
    }

    pub(super) fn commit(&mut self, stamp: Stamp) {
        self.history.drain(..self.history.partition_point(|before| before.stamp < stamp));
    }
}

/// A packed value of one table as one of another.
#[inline]
fn repack(value: f64, from: &Tuples, to: &mut Tuples) -> f64 {
    from.get(value).map_or(value, |tuple| to.add(tuple.clone()))
}

/// Gives one of its results back to a cell whose next step is `next`. They come in the order of publication.
#[inline]
pub(super) fn restore_result(cells: &mut Cells<f64>, slot: Slot, next: Stamp, is_sending: bool, result: Queued<f64>) {
    if is_sending {
        // The cell's next step is that of its `send`s, so its results need times of their own.
        cells.tiles.queue_for(slot).push(result);
    } else {
        let due = if result.time == next.time() { next } else { Stamp::at(result.time) };
        cells.tiles.enqueue(slot, result.port, result.value, due);
    }
}

impl Space {
    fn wiring_of(&self, member: Member) -> Option<usize> {
        self.wiring.binary_search_by_key(&member, |(cell, _)| *cell).ok()
    }
}

impl PlaneRules {
    pub(super) fn make_object(&self, cells: &Cells<f64>, slot: Slot, member: Member, spare: Option<Cell>) -> Cell {
        let (space, mut slots) =
            spare.map_or_else(|| (self.space.clone(), Vec::new()), |cell| (cell.space, cell.slots));
        slots.clear();
        let slots_per_result = if space.delay == Delay::Inertial { 1 } else { 3 };
        slots.reserve_exact(space.waiting_start() + slots_per_result * space.ports.len());
        let mut extras = Extras { wiring: space.wiring_of(member), ..Extras::default() };
        let mut own = |value: f64| repack(value, &self.tuples, &mut extras.tuples);
        let (ports, others) = cells.planes.split_at(space.ports.len());
        for plane in ports {
            slots.extend(cells.lattice.distances().iter().map(|&distance| own(plane[slot.moved(distance).0])));
        }
        slots.extend(others.iter().map(|plane| own(plane[slot.0])));

        let start = slots.len();
        if space.delay == Delay::Inertial {
            slots.extend(ports.iter().map(|plane| plane[slot.0]));
        }
        let mut due = Time::INFINITY;
        cells.tiles.visit_results(slot, |time, port, &value| {
            due = due.min(time);
            match space.delay {
                Delay::Inertial => slots[start + usize::from(port)] = value,
                Delay::Transport => slots.extend([f64::from_bits(time.ticks()), port.into(), own(value)]),
            }
        });
        if space.delay == Delay::Inertial {
            slots[start..].iter_mut().for_each(|value| *value = own(*value));
        }

        if let Some(links) = self.rarities.links.get(&slot) {
            extras.inputs = links.inputs.iter().map(|(port, value)| (*port, extras.tuples.pack(value))).collect();
            extras.outbox = links.outbox.iter().map(|(port, value)| (*port, extras.tuples.pack(value))).collect();
        }
        let needs_extras = extras.wiring.is_some() || !extras.tuples.is_empty() || !extras.inputs.is_empty();
        let last = cells.tiles.list[slot.tile()].last.get(slot.lane());
        Cell {
            space,
            slots,
            extras: needs_extras.then(|| Box::new(extras)),
            remaining: if cells.is_fresh { Time::ZERO } else { due.checked_sub(last.time()).unwrap_or(Time::ZERO) },
            index: member,
            section: self.section_at(slot),
            fresh: cells.is_fresh,
            warned: self.rarities.has_warned(slot),
        }
    }

    /// Writes what a cell has published, and what it has heard from outside the share, into the planes.
    pub(super) fn take_view(&mut self, cells: &mut Cells<f64>, slot: Slot, cell: &Cell) {
        let neighbours = self.space.neighbors();
        for offset in 0..neighbours {
            let seen = slot.moved(cells.lattice.distances()[offset]);
            if offset == 0 || !cells.owns(seen) {
                for (port, plane) in cells.planes[..self.space.ports.len()].iter_mut().enumerate() {
                    plane[seen.0] = repack(cell.slots[port * neighbours + offset], cell.tuples(), &mut self.tuples);
                }
            }
        }
    }

    /// Takes all else from the object of a cell that is passive in the planes.
    pub(super) fn take_state(&mut self, cells: &mut Cells<f64>, slot: Slot, cell: &Cell, next: Stamp) {
        let space = &*self.space;
        let mut shared = |value: f64| repack(value, cell.tuples(), &mut self.tuples);
        let (own, waiting) = cell.slots[space.variables_start()..].split_at(cells.planes.len() - space.ports.len());
        for (plane, &value) in (space.ports.len() as u16..).zip(own) {
            cells.set(plane, slot, shared(value));
        }

        let is_sending = !cell.outbox().is_empty();
        let last = cells.tiles.list[slot.tile()].last.get(slot.lane());
        let mut wait = |time: Time, port: u16, value: f64| {
            restore_result(cells, slot, next, is_sending, Queued { time, port, value: shared(value) });
        };
        let due = last.time().saturating_add(cell.remaining);
        if space.delay == Delay::Transport {
            let queue = cell.queue().iter().filter(|entry| time_of(entry).is_finite());
            queue.for_each(|entry| wait(time_of(entry), entry[1] as u16, entry[2]));
        } else if due.is_finite() && !cell.fresh {
            (0..).zip(waiting).for_each(|(port, &value)| wait(due, port, value));
        }
        if is_sending {
            cells.tiles.queue_for(slot);
        }
        if (is_sending || cell.fresh) && next != Stamp::NEVER {
            cells.tiles.schedule(slot.tile(), slot.bit(), next);
        }
        cells.is_fresh = cell.fresh;

        let unpacked = |list: &[(u16, f64)]| list.iter().map(|&(port, value)| (port, cell.unpack(value))).collect();
        let links = cell.extras.as_ref().map(|it| Links { inputs: unpacked(&it.inputs), outbox: unpacked(&it.outbox) });
        self.rarities.set(slot, links.unwrap_or_default(), cell.warned);
    }

    /// Makes the rest of a transition whose publications are already in the planes.
    #[cold]
    pub(super) fn run_object(
        &mut self,
        cells: &mut Cells<f64>,
        turn: Turn,
        slot: Slot,
        inputs: &[Input],
        remarks: &mut Remarks<'_>,
    ) {
        let member = cells.lattice.member_of(slot);
        if remarks.is_after_failure(member) {
            return;
        }
        self.tally.objects += 1;
        let mut cell = self.make_object(cells, slot, member, None);
        if let Some(extras) = &mut cell.extras {
            extras.outbox.clear();
        }
        let mut own_inputs = inputs.iter().filter(|(to, _)| *to == slot).peekable();
        let has_news = turn.receiving & slot.bit() != 0 || cells.silent.binary_search(&slot).is_err();
        let mut rng = cells.generators.get(slot, member);
        let mut notes = Notes::default();
        let caught = catch_panic(|| {
            let cx = &mut Context::new(turn.now.time(), &mut rng, &mut notes);
            if own_inputs.peek().is_some() {
                cell.handle_inputs(own_inputs.map(|(_, envelope)| (envelope.port, &envelope.payload)), cx);
            } else if has_news {
                cell.evaluate(cell.section, cx);
            }
        });
        if remarks.take(member, &mut notes) {
            return;
        }
        let atomic = remarks.site.position(member);
        let next = match (caught, turn.now.after_advance(cell.time_advance())) {
            (Err(panic), _) => return remarks.fail(member, Failure::of_panic(atomic, panic)),
            (Ok(()), None) => return remarks.fail(member, Failure::of(atomic, Cause::Overflow)),
            (Ok(()), Some(next)) => next,
        };
        if cells.journal.is_on {
            self.rarities.save(turn.now, slot);
        }
        if self.draws {
            cells.set_generator(slot, rng);
        }
        cells.tiles.list[slot.tile()].clear(slot.bit());
        self.take_state(cells, slot, &cell, next);
    }

    /// The output of an imminent cell on its linked ports.
    pub(super) fn output_on_links(
        &self,
        cells: &Cells<f64>,
        slot: Slot,
        now: Time,
        mut send: impl FnMut(PortId, Payload),
    ) {
        let mut send = |output: u16, value: Value| send(Cell::output_port(output.into()).id(), Payload::new(value));
        if let Some(wiring) = self.space.wiring_of(cells.lattice.member_of(slot)) {
            self.visit_due(cells, slot, now, |port, value| {
                for &(_, output) in self.space.wiring[wiring].1.echoes.iter().filter(|(echoed, _)| *echoed == port) {
                    send(output, self.tuples.unpack(value));
                }
            });
        }
        for (output, value) in self.rarities.links.get(&slot).map_or(&[][..], |links| &links.outbox) {
            send(*output, value.clone());
        }
    }
}
