//! The transitions of a busy tile, with the lane machine.

use super::PlaneRules;
use crate::grid::{Cells, Lattice, Mask, Slot, TILE, lanes};
use crate::rules::lanes::{Ending, Inputs, LaneMachine, Source};
use crate::space::Delay;
use crate::time::{MILLI, delay_of};
use crate::value::normal;
use imminent_formalism::{Stamp, Time};

/// The longest delay, in milliseconds.
const LONGEST: u32 = (1 << 31) - 1;

/// One tile in one step.
#[derive(Clone, Copy)]
struct Place {
    now: Stamp,
    tile: usize,
}

impl Place {
    #[inline(always)]
    fn inputs<'a>(self, planes: &'a [Vec<f64>], lattice: &'a Lattice) -> Inputs<'a> {
        Inputs { planes, lattice, tile: self.tile, now: self.now.time() }
    }

    /// When a result is due after a delay that [`PlaneRules::allowed_delays`] has passed.
    #[inline]
    fn after(self, milliseconds: f64) -> Stamp {
        delay_of(milliseconds).and_then(|delay| self.now.after_advance(delay)).expect("the delay has been checked")
    }
}

impl PlaneRules {
    /// Runs some cells of a tile, and returns those that it leaves to the scalar machine.
    pub(super) fn run_tile(&mut self, cells: &mut Cells<f64>, now: Stamp, tile: usize, active: Mask) -> Mask {
        let space = &*self.space;
        let make = || Box::new(LaneMachine::new(&space.program, space.register_planes(cells), self.kernels));
        let mut machine = self.lane_machine.take().unwrap_or_else(make);
        let place = Place { now, tile };
        if self.draws {
            machine.generators = *cells.generators.of_tile(&cells.lattice, tile, cells.tiles.list[tile].owned);
        }

        let mut left = active & self.reading_tuples(&machine, place.inputs(&cells.planes, &cells.lattice));
        let mut waiting = active & !left;
        while waiting != 0 {
            let first = Slot::new(tile, waiting.trailing_zeros() as usize);
            let zone = waiting & self.zone_of(first);
            waiting &= !zone;
            machine.start(space.program.entries[usize::from(self.section_at(first))].start, zone);
            while let Some((rule, fired)) = machine.run(&place.inputs(&cells.planes, &cells.lattice)) {
                let ending = machine.ending(rule);
                let allowed = fired & self.allowed_delays(&machine, cells, place, ending.delay);
                left |= fired & !allowed;
                if allowed != 0 {
                    self.end_rule(&machine, cells, place, ending, allowed);
                }
            }
            left |= machine.left;
        }

        if self.draws {
            for lane in lanes(active & !left) {
                cells.set_generator(Slot::new(tile, lane), machine.generators[lane]);
            }
        }
        self.lane_machine = Some(machine);
        left
    }

    /// The cells of a tile that read a tuple.
    #[inline]
    fn reading_tuples(&self, machine: &LaneMachine, inputs: Inputs<'_>) -> Mask {
        if self.tuples.is_empty() {
            return 0;
        }
        let sources =
            self.shortcuts.reads.iter().map(|read| Source::Plane { plane: read.plane, distance: read.distance });
        sources.fold(0, |found, source| found | (self.kernels.tuples)(machine.read(inputs, source)))
    }

    /// The cells of a tile that have the same rule section as the one in `slot`.
    #[inline]
    fn zone_of(&self, slot: Slot) -> Mask {
        let Some(sections) = self.zones.as_chunks::<TILE>().0.get(slot.tile()) else { return Mask::MAX };
        let section = sections[slot.lane()];
        if sections.iter().fold(true, |all, &other| all & (other == section)) {
            return Mask::MAX;
        }
        (0..TILE).fold(0, |zone, lane| zone | Mask::from(sections[lane] == section) << lane)
    }

    /// The lanes whose delay is certain to be valid, and to end before the last tick.
    #[inline]
    fn allowed_delays(&self, machine: &LaneMachine, cells: &Cells<f64>, place: Place, delay: Source) -> Mask {
        match delay {
            _ if place.now.after_delay(Time::new(u64::from(LONGEST) * MILLI)).is_none() => 0,
            Source::Constant(_, milliseconds) => delay_of(milliseconds).map_or(0, |_| Mask::MAX),
            _ => {
                let delays = machine.read(place.inputs(&cells.planes, &cells.lattice), delay);
                (self.kernels.within)(delays, 0.0, LONGEST.into())
            }
        }
    }

    /// Does all that a rule does, for the lanes in which it was true.
    #[inline]
    fn end_rule(&self, machine: &LaneMachine, cells: &mut Cells<f64>, place: Place, ending: &Ending, fired: Mask) {
        let together = fired & self.taking_whole_rows(cells, place.tile, ending);
        if together != 0 {
            let changed = self.take_rows(machine, cells, place, ending, together);
            self.schedule(machine, cells, place, ending.delay, changed);
        }
        for lane in lanes(fired & !together) {
            let read =
                |cells: &Cells<f64>, source| machine.read(place.inputs(&cells.planes, &cells.lattice), source)[lane];
            let due = place.after(read(cells, ending.delay));
            for &(port, source) in &ending.results {
                self.take_result(cells, Slot::new(place.tile, lane), port, normal(read(cells, source)), due);
            }
        }
        // Results may read a variable as it was before the rule, so the assignments come last.
        for &(plane, source) in &ending.assignments {
            cells.journal.save_values(&cells.planes, plane, place.tile, fired);
            let row = &mut cells.planes[usize::from(plane)].as_chunks_mut().0[place.tile];
            (self.kernels.store)(row, machine.assigned(source), fired);
        }
    }

    /// The cells whose results need only a plain comparison, and a place in the rows.
    #[inline]
    fn taking_whole_rows(&self, cells: &Cells<f64>, tile: usize, ending: &Ending) -> Mask {
        let ports = ending.results.iter().map(|&(port, _)| port);
        match self.space.delay {
            _ if self.space.quantum.is_some() || !self.tuples.is_empty() => 0,
            Delay::Inertial => Mask::MAX,
            Delay::Transport if ports.len() < 2 || cells.tiles.is_row_order(ports) => !cells.tiles.list[tile].scheduled,
            Delay::Transport => 0,
        }
    }

    /// Puts the results that differ into the rows, and returns the cells that have any.
    #[inline]
    fn take_rows(
        &self,
        machine: &LaneMachine,
        cells: &mut Cells<f64>,
        place: Place,
        ending: &Ending,
        fired: Mask,
    ) -> Mask {
        let tolerance = self.space.tolerance;
        let mut changed = 0;
        for &(port, source) in &ending.results {
            let results = machine.read(place.inputs(&cells.planes, &cells.lattice), source);
            let mut same = (self.kernels.equal)(results, cells.row(port, place.tile), tolerance);
            if let Some(waiting) = cells.tiles.list[place.tile].waiting(port).filter(|row| row.cells & fired != 0) {
                same =
                    same & !waiting.cells | (self.kernels.equal)(results, &waiting.values, tolerance) & waiting.cells;
            }
            let differing = fired & !same;
            if differing != 0 {
                // The other lanes of a row in which nothing waits mean nothing, and need not be kept.
                let is_empty = cells.tiles.list[place.tile].waiting(port).is_none_or(|row| row.cells == 0);
                let row = cells.tiles.row_for(place.tile, port, differing);
                (self.kernels.store)(row, results, if is_empty { Mask::MAX } else { differing });
                changed |= differing;
            }
        }
        changed
    }

    #[inline]
    fn schedule(&self, machine: &LaneMachine, cells: &mut Cells<f64>, place: Place, delay: Source, changed: Mask) {
        if changed == 0 {
            return;
        }
        let delays = machine.read(place.inputs(&cells.planes, &cells.lattice), delay);
        let first = delays[changed.trailing_zeros() as usize];
        let alike = match delay {
            Source::Constant(..) => changed,
            _ => changed & (self.kernels.within)(delays, first, first),
        };
        cells.tiles.schedule(place.tile, alike, place.after(first));
        for lane in lanes(changed & !alike) {
            cells.tiles.schedule(place.tile, 1 << lane, place.after(delays[lane]));
        }
    }
}
