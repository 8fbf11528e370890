//! The rule of a typed grid, on the planes of the grid executor.
//!
//! The one plane holds `None` past a border, and in the halo until the first publications have arrived.

use super::cell::Shared;
use super::view::Unseeded;
use super::{Cell, Delay, State, View};
use crate::grid::{Cells, Input, Mask, Member, Remarks, Rules, Shape, Slot, Storage, TILE, Tuning, Turn, lanes};
use imminent_formalism::executor::{Failure, Members, Site};
use imminent_formalism::kernel::{Notes, catch_panic};
use imminent_formalism::{Cause, Context, Payload, PortId, Rng, Stamp, Time};
use smallvec::SmallVec;
use std::sync::Arc;

type Plane<S> = Cells<Option<S>>;

/// The value in a slot of the share.
#[inline]
fn own<S>(value: &Option<S>) -> &S {
    value.as_ref().expect("a cell of the share has a value")
}

pub(super) struct PlaneRules<S> {
    shared: Arc<Shared<S>>,
    /// How far the neighbourhood reaches back from a slot, and where each other cell lies, counted from there.
    reach: usize,
    places: Vec<usize>,
    /// The member in each lane of the present tile.
    members: [Member; TILE],
    turns: u64,
}

/// The cells of a tile that still have their turn to take, and what the others have left to do.
struct Progress {
    waiting: Mask,
    /// Cells that were passive and now have a result with this delay. They are scheduled together.
    alike: Mask,
    delay: Time,
    notes: Notes,
}

impl<S: State> PlaneRules<S> {
    /// Runs the cells that wait, until one fails. That one is then the first that waits.
    #[inline]
    fn run(&self, cells: &mut Plane<S>, turn: Turn, inputs: &[Input], progress: &mut Progress) -> Result<(), Cause> {
        while progress.waiting != 0 {
            let slot = Slot::new(turn.tile, progress.waiting.trailing_zeros() as usize);
            let input = inputs.iter().find(|(to, _)| *to == slot).and_then(|(_, envelope)| envelope.payload.get::<S>());
            let result = match input {
                Some(value) => Some((value.clone(), self.shared.input_delay)),
                None => self.evaluate(cells, turn.now, slot, &mut progress.notes),
            };
            if let Some(message) = progress.notes.failure.take() {
                return Err(Cause::Failed(message));
            }
            if let Some((value, delay)) = result {
                self.take_result(cells, turn, slot, (value, delay), progress)?;
            }
            progress.waiting &= !slot.bit();
        }
        Ok(())
    }

    #[inline(always)]
    fn evaluate(&self, cells: &mut Plane<S>, now: Stamp, slot: Slot, notes: &mut Notes) -> Option<(S, Time)> {
        let mut rng = Rng::new(0);
        let plane = &cells.planes[0];
        let mut view = View {
            geometry: &self.shared.geometry,
            index: self.members[slot.lane()] as usize,
            value: own(&plane[slot.0]),
            around: &plane[slot.0 - self.reach..],
            places: &self.places,
            cx: &mut Context::new(now.time(), &mut rng, notes),
            unseeded: Some(Unseeded { generators: &cells.generators, slot }),
            stray: Default::default(),
        };
        let result = view.apply(&*self.shared.rule);
        let has_drawn = view.unseeded.is_none();
        drop(view);
        if has_drawn {
            cells.set_generator(slot, rng);
        }
        result
    }

    #[inline(always)]
    fn take_result(
        &self,
        cells: &mut Plane<S>,
        turn: Turn,
        slot: Slot,
        (value, delay): (S, Time),
        progress: &mut Progress,
    ) -> Result<(), Cause> {
        let Some(due) = turn.now.after_advance(delay) else {
            return Err(Cause::Failed(format!("the delay {delay} overflows time")));
        };
        let tile = &cells.tiles.list[slot.tile()];
        let is_inertial = self.shared.delay == Delay::Inertial;
        let pending = if is_inertial { tile.result(slot.lane(), 0) } else { None };
        if value == *own(pending.unwrap_or(cells.value(0, slot))) {
            return Ok(());
        }
        let before = tile.next(slot.lane());
        let lookahead = self.shared.lookahead;
        if delay < lookahead && turn.imminent & slot.bit() == 0 && due < before {
            return Err(Cause::BrokenPromise { lookahead, next: due.time() });
        }
        if due == Stamp::NEVER {
            if is_inertial {
                cells.tiles.list[slot.tile()].clear(slot.bit());
            }
        } else if before == Stamp::NEVER && (progress.alike == 0 || delay == progress.delay) {
            cells.tiles.row_for(slot.tile(), 0, slot.bit())[slot.lane()] = Some(value);
            progress.alike |= slot.bit();
            progress.delay = delay;
        } else if is_inertial {
            cells.tiles.replace(slot, 0, Some(value), due);
        } else {
            cells.tiles.enqueue(slot, 0, Some(value), due);
        }
        Ok(())
    }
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
        Storage { planes: 1, port_order: vec![0], hears_itself: true }
    }

    fn new(shared: &Arc<Shared<S>>, cells: &Plane<S>, _: &Members, _: Tuning) -> PlaneRules<S> {
        let distances = cells.lattice.distances();
        let reach = distances.iter().min().map_or(0, |least| least.unsigned_abs());
        let places = distances[1..].iter().map(|&distance| reach.wrapping_add_signed(distance)).collect();
        PlaneRules { shared: shared.clone(), reach, places, members: [0; TILE], turns: 0 }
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
        cells.lattice.visit_members(turn.tile, turn.receiving, |lane, member| self.members[lane] = member);
        let mut progress = Progress { waiting: turn.receiving, alike: 0, delay: Time::ZERO, notes: Notes::default() };
        loop {
            if remarks.has_failure() {
                let irrelevant = lanes(progress.waiting).filter(|&lane| remarks.is_after_failure(self.members[lane]));
                progress.waiting &= !irrelevant.map(|lane| 1 << lane).sum::<Mask>();
            }
            let caught = catch_panic(|| self.run(cells, turn, inputs, &mut progress));
            let Some(lane) = lanes(progress.waiting).next() else { break };
            let atomic = remarks.site.position(self.members[lane]);
            let failure = match (progress.notes.failure.take(), caught) {
                (Some(message), _) => Failure::of(atomic, Cause::Failed(message)),
                (None, Err(panic)) => Failure::of_panic(atomic, panic),
                (None, Ok(result)) => Failure::of(atomic, result.expect_err("a run that stops early has failed")),
            };
            remarks.fail(self.members[lane], failure);
            progress.waiting &= !(1 << lane);
        }
        if let Some(due) = turn.now.after_advance(progress.delay).filter(|_| progress.alike != 0) {
            cells.tiles.schedule(turn.tile, progress.alike, due);
        }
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
