//! The rule of a typed grid, on the planes of the grid executor.
//!
//! The one plane holds `None` past a border, and in the halo until the first publications have arrived.

use super::cell::Shared;
use super::tile::{Plane, Progress, Window, Work, own};
use super::{Cell, State};
use crate::grid::{Input, Mask, Member, Remarks, Rules, Shape, Slot, Storage, TILE, Tuning, Turn, lanes};
use imminent_formalism::executor::{Failure, Members, Site};
use imminent_formalism::kernel::catch_panic;
use imminent_formalism::{Cause, Payload, PortId, Stamp, Time};
use smallvec::SmallVec;
use std::sync::Arc;

pub(super) struct PlaneRules<S> {
    shared: Arc<Shared<S>>,
    window: Window,
    progress: Progress<S>,
    turns: u64,
}

impl<S: State> Rules for PlaneRules<S> {
    type Space = Shared<S>;
    type Value = Option<S>;
    type Cell = Cell<S>;
    type Publication = S;

    fn shape(shared: &Shared<S>) -> Shape<'_> {
        Shape { sizes: &shared.geometry.shape, wrapped: shared.wrapped, offsets: &shared.geometry.offsets }
    }

    fn storage(_: &Shared<S>) -> Storage {
        Storage { planes: 1, other_bytes: 0, port_order: vec![0], hears_itself: true }
    }

    fn new(shared: &Arc<Shared<S>>, cells: &Plane<S>, _: &Members, _: Tuning) -> PlaneRules<S> {
        let window = Window::new(cells.lattice.distances());
        PlaneRules { shared: shared.clone(), window, progress: Progress::new(), turns: 0 }
    }

    fn start(&mut self, cells: &mut Plane<S>, site: Site, members: &Members) -> Result<(), Failure> {
        let mut current = 0;
        let caught = catch_panic(|| {
            for range in members.ranges() {
                cells.lattice.visit_runs(range.clone(), |run| {
                    let mut at = self.shared.geometry.coordinates(run.members.start as usize);
                    let last_axis = at.len() - 1;
                    for (member, slot) in run.cells() {
                        current = member;
                        cells.planes[0][slot.0] = Some((self.shared.initial)(&at));
                        at[last_axis] += 1;
                    }
                });
            }
        });
        caught.map_err(|panic| Failure::of_panic(site.position(current), panic))
    }

    fn export(&self, cells: &Plane<S>, slot: Slot, member: Member, spare: Option<Cell<S>>) -> Cell<S> {
        let now = cells.tiles.list[slot.tile()].last.get(slot.lane()).time();
        let value = own(cells.value(0, slot)).clone();
        let mut waiting = SmallVec::new();
        cells.tiles.visit_results(slot, |time, _, result| waiting.push((time, own(result).clone())));
        waiting.reverse();
        if cells.is_fresh {
            waiting.push((now, value.clone()));
        }
        let hear = |&distance| if cells.is_fresh { None } else { cells.value(0, slot.moved(distance)).clone() };
        let heard = cells.lattice.distances()[1..].iter().map(hear).collect();
        let shared = spare.map_or_else(|| self.shared.clone(), |cell| cell.shared);
        Cell { shared, index: member as usize, now, value, heard, waiting }
    }

    fn import(&mut self, cells: &mut Plane<S>, slot: Slot, cell: &Cell<S>, next: Stamp) {
        cells.planes[0][slot.0] = Some(cell.value.clone());
        for (offset, heard) in cell.heard.iter().enumerate() {
            let seen = slot.moved(cells.lattice.distances()[offset + 1]);
            if !cells.owns(seen) {
                cells.planes[0][seen.0].clone_from(heard);
            }
        }
        cells.is_fresh = next == cells.tiles.list[slot.tile()].last.get(slot.lane());
        if cells.is_fresh {
            return cells.tiles.schedule(slot.tile(), slot.bit(), next);
        }
        for (time, value) in cell.waiting.iter().rev().filter(|(time, _)| time.is_finite()) {
            let due = if *time == next.time() { next } else { Stamp::at(*time) };
            cells.tiles.enqueue(slot, 0, Some(value.clone()), due);
        }
    }

    fn keeps_nothing_else(&self) -> bool {
        true
    }

    fn past_border() -> Option<S> {
        None
    }

    fn is_blank(value: &Option<S>) -> bool {
        value.is_none()
    }

    #[inline]
    fn publications(&self, cells: &Plane<S>, slot: Slot, now: Time, mut publish: impl FnMut(PortId, S)) {
        if cells.is_fresh {
            return publish(Self::PUBLISH, own(cells.value(0, slot)).clone());
        }
        cells.tiles.visit_results(slot, |time, _, value| {
            if time <= now {
                publish(Self::PUBLISH, own(value).clone());
            }
        });
    }

    #[inline]
    fn publish_row(&self, plane: &mut [Option<S>; TILE], results: &mut [Option<S>; TILE], cells: Mask) {
        for lane in lanes(cells) {
            plane[lane] = results[lane].take();
        }
    }

    fn hear(&mut self, cells: &mut Plane<S>, publisher: Member, publication: &S) {
        cells.hear(publisher, 0, Some(publication.clone()));
    }

    fn take_turn(&mut self, cells: &mut Plane<S>, turn: Turn, inputs: &[Input], remarks: &mut Remarks<'_>) {
        self.turns += 1;
        let progress = &mut self.progress;
        progress.waiting = turn.receiving;
        while progress.waiting != 0 {
            if remarks.has_failure() {
                cells.lattice.visit_members(turn.tile, progress.waiting, |lane, member| {
                    progress.waiting &= !(Mask::from(remarks.is_after_failure(member)) << lane);
                });
            }
            let work = Work { shared: &self.shared, window: &self.window, turn, inputs };
            let caught = catch_panic(|| self.shared.rule.run(work, cells, progress));
            let Some(slot) = lanes(progress.waiting).next().map(|lane| Slot::new(turn.tile, lane)) else { break };
            let member = cells.lattice.member_of(slot);
            let atomic = remarks.site.position(member);
            let failure = match (progress.notes.failure.take(), caught) {
                (Some(message), _) => Failure::of(atomic, Cause::Failed(message)),
                (None, Err(panic)) => Failure::of_panic(atomic, panic),
                (None, Ok(cause)) => Failure::of(atomic, cause.expect("a run that stops early has failed")),
            };
            remarks.fail(member, failure);
            progress.waiting &= !slot.bit();
        }
        progress.finish(cells, turn);
    }

    fn report(&self, cells: &Plane<S>, slot: Slot) -> Payload {
        Payload::new(own(cells.value(0, slot)).clone())
    }

    fn lookahead(&self) -> Time {
        self.shared.lookahead
    }

    fn count_paths(&self, count: &mut dyn FnMut(&'static str, u64)) {
        count("grid: typed tiles", self.turns);
    }
}
