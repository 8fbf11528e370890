//! One cell's transition, with the scalar machine reading the planes.

use super::PlaneRules;
use crate::grid::{Cells, Mask, Slot, lanes};
use crate::rules::Address;
use crate::rules::machine::{Host, Machine, Registers, Verdict};
use crate::rules::operators::equal;
use crate::rules::shortcuts::{Plain, Read, Shortcut};
use crate::space::Delay;
use crate::space::quantum::quantize;
use crate::time::delay_of;
use crate::value::{Tuples, normal};
use imminent_formalism::kernel::catch;
use imminent_formalism::{Rng, Stamp};

#[inline(always)]
fn value_at(cells: &Cells<f64>, slot: Slot, read: &Read) -> f64 {
    *cells.value(read.plane, slot.moved(read.distance))
}

/// Where the machine takes over.
#[derive(Clone, Copy)]
struct Start {
    /// Whether it is in the program for tuples.
    has_tuples: bool,
    address: Address,
    needs: u64,
}

/// A cell while its rules run.
struct Running<'a> {
    cells: &'a Cells<f64>,
    slot: Slot,
    reads: &'a [Read],
    /// See [`Shortcut::Run`].
    needs: u64,
    tuples: &'a mut Tuples,
    assignments: &'a mut Vec<(u16, f64)>,
}

impl Host for Running<'_> {
    fn index(&self) -> u32 {
        self.cells.lattice.member_of(self.slot)
    }

    #[inline(always)]
    fn load(&self, registers: &mut Registers) {
        let mut load = |read: &Read| registers[usize::from(read.register)] = value_at(self.cells, self.slot, read);
        if self.needs >> 63 == 1 {
            self.reads.iter().for_each(load);
        } else {
            lanes(self.needs).for_each(|index| load(&self.reads[index]));
        }
    }

    fn tuples(&mut self) -> &mut Tuples {
        self.tuples
    }

    // Links are the object's business. Failing here leads to it.
    fn input(&self, _: Option<u16>) -> Result<f64, String> {
        Err(String::new())
    }

    fn send(&mut self, _: u16, _: f64) -> Result<(), String> {
        Err(String::new())
    }

    #[inline]
    fn assign(&mut self, variable: u16, value: f64) {
        self.assignments.push((variable, value));
    }
}

impl PlaneRules {
    /// Runs some cells of a tile, and returns those that must run as objects.
    #[inline]
    pub(super) fn run_cells(&mut self, cells: &mut Cells<f64>, now: Stamp, tile: usize, waiting: Mask) -> Mask {
        // A cell whose rule gives its own value again changes nothing, unless a result waits or a quantum adapts.
        let may_rest = if self.space.quantum.is_none() { !cells.tiles.list[tile].scheduled } else { 0 };
        let mut left = 0;
        for slot in lanes(waiting).map(|lane| Slot::new(tile, lane)) {
            if self.run_cell(cells, now, slot, may_rest & slot.bit() != 0).is_none() {
                left |= slot.bit();
            }
        }
        left
    }

    /// With `None` it has changed nothing.
    #[inline(always)]
    fn run_cell(&mut self, cells: &mut Cells<f64>, now: Stamp, slot: Slot, may_rest: bool) -> Option<()> {
        let section = usize::from(self.section_at(slot));
        let is_tuple = |read| Tuples::is_tuple(value_at(cells, slot, read));
        if !self.tuples.is_empty() && self.shortcuts.reads.iter().any(is_tuple) {
            let address = self.space.program_for(true).entries[section].start;
            return self.run_guarded(cells, now, slot, Start { has_tuples: true, address, needs: u64::MAX });
        }
        let planes = &cells.planes[..];
        let value_of = |read: &Read| planes[usize::from(read.plane)][slot.moved(read.distance).0];
        let (address, shortcut) = self.shortcuts.after_tests(&self.space.program, section, value_of);
        match shortcut {
            Shortcut::Fire { result, delay } => {
                let due = now.after_advance((*delay)?)?;
                let value = match result {
                    Plain::Own if may_rest => return Some(()),
                    Plain::Own => *cells.value(0, slot),
                    Plain::Constant(number) => *number,
                    Plain::Read(read) => value_at(cells, slot, read),
                    Plain::Sum(read, constant) => normal(value_at(cells, slot, read) + constant),
                };
                self.take_result(cells, slot, 0, value, due);
                Some(())
            }
            &Shortcut::Run { needs } => self.run_guarded(cells, now, slot, Start { has_tuples: false, address, needs }),
            Shortcut::Test { .. } => unreachable!("the tests have been followed to their end"),
        }
    }

    #[inline(never)]
    fn run_guarded(&mut self, cells: &mut Cells<f64>, now: Stamp, slot: Slot, start: Start) -> Option<()> {
        let mut machine = self.machine.take().unwrap_or_default();
        let finished = if self.calls_out {
            // A registered function is pure, so the object meets the same panic, and reports it.
            catch(|| self.run_machine(&mut machine, cells, now, slot, start)).unwrap_or(None)
        } else {
            self.run_machine(&mut machine, cells, now, slot, start)
        };
        self.machine = Some(machine);
        finished
    }

    #[inline]
    fn run_machine(
        &mut self,
        machine: &mut Machine,
        cells: &mut Cells<f64>,
        now: Stamp,
        slot: Slot,
        start: Start,
    ) -> Option<()> {
        let program = self.space.program_for(start.has_tuples);
        let mut rng = if self.draws { *cells.generator(slot) } else { Rng::new(0) };
        self.assignments.clear();
        let mut host = Running {
            cells,
            slot,
            reads: &self.shortcuts.reads,
            needs: start.needs,
            tuples: &mut self.tuples,
            assignments: &mut self.assignments,
        };
        match machine.run(program, start.address, &mut host, now.time(), &mut rng).0 {
            Verdict::Fired { delay, last } => {
                let due = now.after_advance(delay_of(delay)?)?;
                for &(variable, value) in &self.assignments {
                    cells.set(self.space.ports.len() as u16 + variable, slot, value);
                }
                for &(port, value) in &machine.results {
                    self.take_result(cells, slot, port, value, due);
                }
                if let Some(value) = last {
                    self.take_result(cells, slot, 0, value, due);
                }
            }
            Verdict::Undecided if self.rarities.has_warned(slot) => {}
            Verdict::Undecided | Verdict::NoRule | Verdict::Failed => return None,
        }
        if self.draws {
            cells.set_generator(slot, rng);
        }
        Some(())
    }

    /// Makes one result of a rule wait until `due`, if it differs from what it is compared with.
    #[inline(always)]
    pub(super) fn take_result(&self, cells: &mut Cells<f64>, slot: Slot, port: u16, value: f64, due: Stamp) {
        let is_inertial = self.space.delay == Delay::Inertial;
        let waiting = cells.tiles.list[slot.tile()].result(slot.lane(), port).filter(|_| is_inertial);
        let old = *waiting.unwrap_or(cells.value(port, slot));
        let differs = if self.space.quantum.is_none() && !value.is_nan() {
            !equal(value, old, self.space.tolerance)
        } else {
            self.differs_slowly(cells, slot, value, old)
        };
        if differs && is_inertial {
            cells.tiles.replace(slot, port, value, due);
        } else if differs {
            cells.tiles.enqueue(slot, port, value, due);
        }
    }

    /// The comparison of tuples, and that under a quantum, which it also adapts.
    #[inline(never)]
    fn differs_slowly(&self, cells: &mut Cells<f64>, slot: Slot, value: f64, old: f64) -> bool {
        let space = &*self.space;
        let step = if space.quantum.is_some() { *cells.value(space.quantum_plane(), slot) } else { 0.0 };
        let in_one_step = |a, b| equal(quantize(a, step), quantize(b, step), space.tolerance);
        let is_same = self.tuples.unpack(value).matches(&self.tuples.unpack(old), in_one_step);
        if let Some(quantum) = space.quantum {
            cells.set(space.quantum_plane(), slot, quantum.adapt(step, !is_same && space.delay == Delay::Transport));
        }
        !is_same
    }
}
