//! The loop over one tile of a typed grid. It is compiled for each rule, so that the rule is inlined into it.

use super::cell::Shared;
use super::view::Whose;
use super::{Delay, LocalRule, State, View};
use crate::grid::{Cells, Input, Mask, Slot, TILE, Tiles, Turn, lanes};
use imminent_formalism::kernel::Notes;
use imminent_formalism::{Cause, Context, Rng, Stamp, Time};
use std::cell::OnceCell;

pub(super) type Plane<S> = Cells<Option<S>>;

/// The value in a slot of the share.
#[inline]
pub(super) fn own<S>(value: &Option<S>) -> &S {
    value.as_ref().expect("a cell of the share has a value")
}

/// Where a cell's neighbours lie in the plane.
pub(super) struct Window {
    /// How far they reach back from its slot.
    reach: usize,
    /// Where each lies, counted from there.
    places: Vec<usize>,
}

impl Window {
    /// The first distance is that to the cell itself.
    pub(super) fn new(distances: &[isize]) -> Window {
        let reach = distances.iter().min().map_or(0, |least| least.unsigned_abs());
        Window { reach, places: distances[1..].iter().map(|&distance| reach.wrapping_add_signed(distance)).collect() }
    }
}

/// One tile in one step.
pub(super) struct Work<'a, S> {
    pub(super) shared: &'a Shared<S>,
    pub(super) window: &'a Window,
    pub(super) turn: Turn,
    pub(super) inputs: &'a [Input],
}

/// The cells of a tile that still have their turn to take, and what the others have left to do.
pub(super) struct Progress<S> {
    pub(super) waiting: Mask,
    pub(super) notes: Notes,
    /// Cells that were passive and now have a result for `due`. They are scheduled together.
    alike: Mask,
    due: Stamp,
    /// Their results. The other lanes mean nothing.
    results: Box<[Option<S>; TILE]>,
    /// The generators that have drawn.
    drawn: Vec<(Slot, Rng)>,
}

impl<S: State> Progress<S> {
    pub(super) fn new() -> Progress<S> {
        let results = Box::new([const { None }; TILE]);
        Progress { waiting: 0, notes: Notes::default(), alike: 0, due: Stamp::ZERO, results, drawn: Vec::new() }
    }

    /// Does what the cells have left to do.
    #[inline]
    pub(super) fn finish(&mut self, cells: &mut Plane<S>, turn: Turn) {
        if self.alike != 0 {
            let row = cells.tiles.row_for(turn.tile, 0, self.alike);
            lanes(self.alike).for_each(|lane| row[lane] = self.results[lane].take());
            cells.tiles.schedule(turn.tile, std::mem::take(&mut self.alike), self.due);
        }
        for (slot, rng) in self.drawn.drain(..) {
            cells.set_generator(slot, rng);
        }
    }
}

/// A rule, with its loop over a tile.
pub(super) trait TileRule<S>: LocalRule<S> {
    /// Runs the cells that wait, until one fails. That one is then the first that waits, and the cause is returned
    /// unless it is in the notes.
    fn run(&self, work: Work<'_, S>, cells: &mut Plane<S>, progress: &mut Progress<S>) -> Option<Cause>;
}

impl<S: State, R: LocalRule<S>> TileRule<S> for R {
    fn run(&self, work: Work<'_, S>, cells: &mut Plane<S>, progress: &mut Progress<S>) -> Option<Cause> {
        let Work { shared, window, turn, inputs } = work;
        let plane = &cells.planes[0][..];
        let scheduled = cells.tiles.list[turn.tile].scheduled;
        // Only these cells have more than their published value to compare a result with.
        let pending = if shared.delay == Delay::Inertial { scheduled } else { 0 };
        let with_input = inputs.iter().fold(0, |cells, (slot, _)| cells | slot.bit());
        let mut rng = Rng::new(0);
        while progress.waiting != 0 {
            let slot = Slot::new(turn.tile, progress.waiting.trailing_zeros() as usize);
            let published = own(&plane[slot.0]);
            let result = if with_input & slot.bit() != 0 {
                first_input(inputs, slot).map(|value| (value, shared.input_delay))
            } else {
                let mut view = View {
                    geometry: &shared.geometry,
                    whose: Whose::Slot { slot, lattice: &cells.lattice, generators: &cells.generators },
                    value: published,
                    around: &plane[slot.0 - window.reach..],
                    places: &window.places,
                    cx: &mut Context::new(turn.now.time(), &mut rng, &mut progress.notes),
                    has_drawn: false,
                    has_failed: false,
                    stray: OnceCell::new(),
                };
                let result = self.next(&mut view);
                view.check_offsets();
                if view.has_failed {
                    return None;
                } else if view.has_drawn {
                    progress.drawn.push((slot, *view.cx.rng()));
                }
                result
            };
            if let Some((value, delay)) = result {
                let Some(due) = turn.now.after_advance(delay) else { return Some(overflow(delay)) };
                let waiting = (pending & slot.bit() != 0).then(|| cells.tiles.list[turn.tile].result(slot.lane(), 0));
                let differs = value != *waiting.flatten().map_or(published, own);
                if scheduled & slot.bit() == 0 && due == progress.due && delay >= shared.lookahead {
                    // Whether a value differs is hard to predict, so the usual case does not branch on it.
                    progress.alike |= Mask::from(differs) << slot.lane();
                    progress.results[slot.lane()] = Some(value);
                } else if differs {
                    let before = cells.tiles.list[turn.tile].next(slot.lane());
                    if delay < shared.lookahead && turn.imminent & slot.bit() == 0 && due < before {
                        return Some(Cause::BrokenPromise { lookahead: shared.lookahead, next: due.time() });
                    }
                    wait(&mut cells.tiles, shared.delay, slot, value, due, progress);
                }
            }
            progress.waiting &= progress.waiting - 1;
        }
        None
    }
}

#[cold]
fn first_input<S: State>(inputs: &[Input], slot: Slot) -> Option<S> {
    inputs.iter().find(|(to, _)| *to == slot)?.1.payload.get().cloned()
}

#[cold]
fn overflow(delay: Time) -> Cause {
    Cause::Failed(format!("the delay {delay} overflows time"))
}

/// Makes a result that differs wait until `due`.
#[inline(always)]
fn wait<S: State>(
    tiles: &mut Tiles<Option<S>>,
    delay: Delay,
    slot: Slot,
    value: S,
    due: Stamp,
    progress: &mut Progress<S>,
) {
    let is_passive = tiles.list[slot.tile()].scheduled & slot.bit() == 0;
    match delay {
        Delay::Inertial if due == Stamp::NEVER => tiles.list[slot.tile()].clear(slot.bit()),
        Delay::Transport if due == Stamp::NEVER => {}
        _ if is_passive && (progress.alike == 0 || due == progress.due) => {
            progress.results[slot.lane()] = Some(value);
            progress.alike |= slot.bit();
            progress.due = due;
        }
        Delay::Inertial => tiles.replace(slot, 0, Some(value), due),
        Delay::Transport => tiles.enqueue(slot, 0, Some(value), due),
    }
}
