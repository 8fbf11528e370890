//! Filling the planes of a new share. A plane starts as zeros that take no memory, so zeros are never written.

use crate::grid::{Cells, Mask, Member, Slot, TILE, lanes, overlaps};
use crate::space::{Paged, SectionId, Space};
use crate::value::UNDEFINED;
use imminent_formalism::executor::Members;

pub(super) fn zones(space: &Space, cells: &Cells<f64>, members: &Members) -> Vec<SectionId> {
    if space.zones.pages().next().is_none() {
        return Vec::new();
    }
    let mut zones = vec![space.zones.usual(); cells.lattice.slots()];
    visit_stored(&space.zones, cells, members, |slot, section| zones[slot.0] = section);
    zones
}

/// Gives every cell its initial values, and the halo those of the cells that it repeats.
pub(super) fn fill(space: &Space, cells: &mut Cells<f64>, members: &Members) {
    let initial = &space.initial;
    let mut planes = std::mem::take(&mut cells.planes);
    let (ports, others) = planes.split_at_mut(space.ports.len());
    let halo = cells.halo();
    let is_alone = !space.grid.wrapped && members.len() == space.grid.cell_count();
    for plane in ports {
        fill_owned(plane, cells, initial.values.usual());
        visit_stored(&initial.values, cells, members, |slot, value| plane[slot.0] = value);
        for (tile, &slots) in halo.iter().enumerate() {
            for slot in lanes(slots).map(|lane| Slot::new(tile, lane)) {
                let repeated = if is_alone { None } else { cells.lattice.member_at(slot) };
                plane[slot.0] = repeated.map_or(UNDEFINED, |member| initial.values.get(member as usize));
            }
        }
    }
    let (variables, quantum) = others.split_at_mut(space.variables.len());
    for (variable, plane) in variables.iter_mut().enumerate() {
        let in_row = |row: u32| initial.variables[row as usize + variable];
        fill_owned(plane, cells, in_row(initial.variable_rows.usual()));
        visit_stored(&initial.variable_rows, cells, members, |slot, row| plane[slot.0] = in_row(row));
    }
    if let ([plane], Some(quantum)) = (quantum, space.quantum) {
        fill_owned(plane, cells, quantum.size);
    }
    cells.planes = planes;
}

fn fill_owned(plane: &mut [f64], cells: &Cells<f64>, value: f64) {
    if value.to_bits() == 0 {
        return;
    }
    for (row, tile) in plane.as_chunks_mut::<TILE>().0.iter_mut().zip(&cells.tiles.list) {
        match tile.owned {
            Mask::MAX => row.fill(value),
            owned => lanes(owned).for_each(|lane| row[lane] = value),
        }
    }
}

/// Calls `visit` with each cell of the share whose value is stored, and may differ from the usual one.
fn visit_stored<T: Copy>(values: &Paged<T>, cells: &Cells<f64>, members: &Members, mut visit: impl FnMut(Slot, T)) {
    for (first, page) in values.pages() {
        for common in overlaps(members, &(first as Member..(first + page.len()) as Member)) {
            cells.lattice.visit_runs(common, |run| {
                run.cells().for_each(|(member, slot)| visit(slot, page[member as usize - first]));
            });
        }
    }
}
