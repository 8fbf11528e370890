//! The rules of a CD++ space, on the planes of the grid executor.
//!
//! A cell's transition takes the first of three ways that serves it:
//!
//! 1. [`vector`]: all the cells of a busy tile at once.
//! 2. [`scalar`]: one cell, on the planes. This handles tuples and registered functions too.
//! 3. [`object`]: as a [`Cell`] that is made for the purpose. This is for inputs, `send`, warnings and errors.
//!
//! The first two change nothing until they know that they can finish, so the next way starts afresh.

mod block;
mod object;
mod observed;
mod scalar;
mod start;
mod vector;

pub(crate) use observed::{Publications, visit_values};

use super::{Cell, Delay, SectionId, Space, Update};
use crate::grid::memory::{self, Bytes};
use crate::grid::{Cells, Input, InstructionSet, Mask, Member, Remarks, Rules, Shape, Slot, Storage};
use crate::grid::{GridMaker, GridShare, Lattice, TILE, Tuning, Turn, is_few, lanes};
use crate::rules::lanes::{Kernels, LaneMachine, Planes, Row};
use crate::rules::machine::Machine;
use crate::rules::shortcuts::Shortcuts;
use crate::time::delay_of;
use crate::value::{Tuples, UNDEFINED};
use imminent_formalism::executor::{BlockFormat, Failure, Members, Share, Site};
use imminent_formalism::{Payload, PortId, Rng, Stamp, Time};
use object::Rarities;
use std::sync::Arc;

/// How many tiles or cells have gone each way.
#[derive(Default)]
struct Tally {
    vector_tiles: u64,
    scalar_tiles: u64,
    lanes_left: u64,
    objects: u64,
    tuple_collections: u64,
}

/// The planes are those of the ports, then those of the variables, and last that of the quantum if there is one.
pub(crate) struct PlaneRules {
    space: Arc<Space>,
    tuning: Tuning,
    kernels: Kernels,
    /// Each is made when it is first needed, and taken out while it runs.
    machine: Option<Box<Machine>>,
    lane_machine: Option<Box<LaneMachine>>,
    shortcuts: Shortcuts,
    draws: bool,
    calls_out: bool,
    lookahead: Time,
    /// Each slot's rule section, or nothing if all have the same.
    zones: Vec<SectionId>,
    /// The tuples that the values of the whole share stand for, and the count at which dead ones are next dropped.
    tuples: Tuples,
    tuple_limit: usize,
    /// The variables that the scalar machine has assigned for the present cell.
    assignments: Vec<(u16, f64)>,
    rarities: Rarities,
    tally: Tally,
}

impl Space {
    /// About how much memory the cells need on planes, and as objects.
    pub(crate) fn memory(&self) -> [Bytes; 2] {
        /// What a kernel keeps for each atomic besides its state.
        const RECORD: usize = 96;
        let numbers = self.waiting_start() + 3 * self.ports.len();
        let cells = self.grid.cell_count();
        let objects = Bytes(cells as u64 * (RECORD + size_of::<Cell>() + numbers * size_of::<f64>()) as u64);
        let lattice = Lattice::new(PlaneRules::shape(self), Members::all(cells as Member).ranges(), TILE);
        [lattice.map_or(objects, |lattice| memory::estimate::<f64>(&lattice, &PlaneRules::storage(self))), objects]
    }

    fn quantum_plane(&self) -> u16 {
        (self.ports.len() + self.variables.len()) as u16
    }

    fn register_planes<'a>(&self, cells: &'a Cells<f64>) -> Planes<'a> {
        Planes { ports: self.ports.len(), variables: self.variables.len(), distances: cells.lattice.distances() }
    }
}

impl PlaneRules {
    #[inline]
    fn section_at(&self, slot: Slot) -> SectionId {
        self.zones.get(slot.0).copied().unwrap_or(self.space.zones.usual())
    }

    /// Calls `visit` with the port and packed value of each result that an imminent cell publishes.
    #[inline]
    fn visit_due(&self, cells: &Cells<f64>, slot: Slot, now: Time, mut visit: impl FnMut(u16, f64)) {
        let tile = &cells.tiles.list[slot.tile()];
        let is_whole = self.space.delay == Delay::Inertial && tile.queued & slot.bit() == 0;
        if is_whole || cells.is_fresh {
            for port in 0..self.space.ports.len() as u16 {
                visit(port, *tile.result(slot.lane(), port).unwrap_or(cells.value(port, slot)));
            }
        } else {
            cells.tiles.visit_results(slot, |time, port, &value| {
                if time <= now {
                    visit(port, value);
                }
            });
        }
    }

    /// Drops the tuples that no value stands for. It visits every value, so it waits until that is paid for.
    #[cold]
    fn collect_tuples(&mut self, cells: &mut Cells<f64>) {
        self.tuples.keep(cells.values_mut());
        self.tuple_limit = 2 * self.tuples.len() + cells.planes.len() * cells.lattice.slots() / 16;
        self.tally.tuple_collections += 1;
    }
}

impl Rules for PlaneRules {
    type Space = Space;
    type Value = f64;
    type Cell = Cell;
    type Publication = Update;

    fn shape(space: &Space) -> Shape<'_> {
        Shape { sizes: &space.grid.dims, wrapped: space.grid.wrapped, offsets: &space.grid.offsets }
    }

    fn storage(space: &Space) -> Storage {
        // A transport cell publishes in the order of its rule's results, and most rules keep to one order.
        let written = space.program.result_ports().filter(|_| space.delay == Delay::Transport);
        let mut is_listed = vec![false; space.ports.len()];
        let mut port_order: Vec<u16> = written.chain(0..space.ports.len() as u16).collect();
        port_order.retain(|&port| !std::mem::replace(&mut is_listed[usize::from(port)], true));
        let planes = usize::from(space.quantum_plane()) + usize::from(space.quantum.is_some());
        let generator = if space.program.draws() { size_of::<Rng>() } else { 0 };
        let zone = space.zones.pages().next().map_or(0, |_| size_of::<SectionId>());
        Storage { planes, other_bytes: generator + zone, port_order, hears_itself: false }
    }

    fn new(space: &Arc<Space>, cells: &Cells<f64>, members: &Members, tuning: Tuning) -> PlaneRules {
        // The program for tuples does all that the other does.
        let program = space.program_for(true);
        let least_delay = delay_of(program.least_delay()).unwrap_or(Time::ZERO);
        PlaneRules {
            tuning,
            kernels: Kernels::new(tuning.instructions),
            machine: None,
            lane_machine: None,
            shortcuts: Shortcuts::new(&space.program, program, space.register_planes(cells)),
            draws: program.draws(),
            calls_out: program.calls_out(),
            lookahead: if space.inputs.is_empty() { least_delay } else { least_delay.min(space.default_delay) },
            zones: start::zones(space, cells, members),
            tuples: Tuples::default(),
            tuple_limit: 0,
            assignments: Vec::new(),
            rarities: Rarities::new(space, cells, members),
            tally: Tally::default(),
            space: space.clone(),
        }
    }

    fn start(&mut self, cells: &mut Cells<f64>, _: Site, members: &Members) -> Result<(), Failure> {
        self.tuples = self.space.initial.tuples.clone();
        start::fill(&self.space, cells, members);
        Ok(())
    }

    fn export(&self, cells: &Cells<f64>, slot: Slot, member: Member, spare: Option<Cell>) -> Cell {
        self.make_object(cells, slot, member, spare)
    }

    fn import(&mut self, cells: &mut Cells<f64>, slot: Slot, cell: &Cell, next: Stamp) {
        self.take_view(cells, slot, cell);
        self.take_state(cells, slot, cell, next);
    }

    fn keeps_nothing_else(&self) -> bool {
        self.tuples.is_empty() && self.rarities.is_empty()
    }

    fn past_border() -> f64 {
        UNDEFINED
    }

    #[inline]
    fn is_blank(value: &f64) -> bool {
        value.to_bits() == 0
    }

    fn block_format(maker: &GridMaker<Self>) -> Option<&dyn BlockFormat> {
        Some(maker)
    }

    fn regroup(maker: &GridMaker<Self>, all: &[GridShare<Self>], groups: &[Members]) -> Option<Vec<Box<dyn Share>>> {
        Some(block::regroup(maker, all, groups))
    }

    #[inline]
    fn publications(&self, cells: &Cells<f64>, slot: Slot, now: Time, mut publish: impl FnMut(PortId, Update)) {
        let channel = if cells.is_fresh { Cell::ANNOUNCE } else { Cell::PUBLISH };
        self.visit_due(cells, slot, now, |port, value| match self.tuples.get(value) {
            Some(tuple) => publish(channel.id(), Update::Tuple(port, tuple.clone())),
            None => publish(channel.id(), Update::Number(port, value)),
        });
    }

    fn other_output(&self, cells: &Cells<f64>, slot: Slot, now: Time, send: impl FnMut(PortId, Payload)) {
        self.output_on_links(cells, slot, now, send);
    }

    #[inline]
    fn other_senders(&self, tile: usize) -> Mask {
        self.rarities.wired(tile)
    }

    #[inline]
    fn can_bundle(&self, cells: &Cells<f64>, tile: usize) -> Mask {
        if self.tuples.is_empty() { !(cells.tiles.list[tile].queued | self.rarities.wired(tile)) } else { 0 }
    }

    fn bundle(
        &self,
        cells: &Cells<f64>,
        publishers: impl Iterator<Item = (usize, Mask)> + Clone,
        mut record: impl FnMut(Member, PortId, Payload),
    ) {
        let channel = if cells.is_fresh { Cell::ANNOUNCE } else { Cell::PUBLISH };
        for port in 0..self.space.ports.len() as u16 {
            self.bundle_port(cells, port, publishers.clone(), |bundle| {
                record(bundle.values[0].0, channel.id(), Payload::new(bundle));
            });
        }
    }

    #[inline]
    fn publish_row(&self, plane: &mut Row, results: &mut Row, cells: Mask) {
        if is_few(cells) {
            lanes(cells).for_each(|lane| plane[lane] = results[lane]);
        } else {
            (self.kernels.blend)(plane, results, cells);
        }
    }

    #[inline]
    fn begin_step(&mut self, cells: &mut Cells<f64>) {
        if self.tuples.len() > self.tuple_limit {
            self.collect_tuples(cells);
        }
    }

    fn hear(&mut self, cells: &mut Cells<f64>, publisher: Member, publication: &Update) {
        match publication {
            Update::Number(port, number) => cells.hear(publisher, *port, *number),
            Update::Tuple(port, tuple) => cells.hear(publisher, *port, self.tuples.add(tuple.clone())),
        }
    }

    #[inline]
    fn take_turn(&mut self, cells: &mut Cells<f64>, turn: Turn, inputs: &[Input], remarks: &mut Remarks<'_>) {
        let mut as_objects = turn.cells() & self.rarities.sending(turn.tile);
        for (slot, _) in inputs {
            as_objects |= slot.bit();
        }
        if self.space.check_rules {
            as_objects = turn.cells();
        }
        let mut left = turn.cells() & !as_objects;
        if self.tuning.is_busy(left) {
            left = self.run_tile(cells, turn.now, turn.tile, left);
            self.tally.vector_tiles += 1;
            self.tally.lanes_left += u64::from(left != 0);
        } else {
            self.tally.scalar_tiles += 1;
        }
        if left != 0 {
            as_objects |= self.run_cells(cells, turn.now, turn.tile, left);
        }
        for lane in lanes(as_objects) {
            self.run_object(cells, turn, Slot::new(turn.tile, lane), inputs, remarks);
        }
    }

    fn report(&self, cells: &Cells<f64>, slot: Slot) -> Payload {
        Payload::new(self.tuples.unpack(*cells.value(0, slot)))
    }

    fn lookahead(&self) -> Time {
        self.lookahead
    }

    fn undo(&mut self, stamp: Stamp) {
        self.rarities.undo(stamp);
    }

    fn commit(&mut self, stamp: Stamp) {
        self.rarities.commit(stamp);
    }

    fn count_paths(&self, count: &mut dyn FnMut(&'static str, u64)) {
        count(self.tuning.instructions.path(), self.tally.vector_tiles);
        count(InstructionSet::Scalar.path(), self.tally.scalar_tiles);
        count("grid: vector tiles that left lanes", self.tally.lanes_left);
        count("grid: cells run as objects", self.tally.objects);
        count("grid: collections of tuples", self.tally.tuple_collections);
    }
}
