//! Where each cell of a share lies in a plane.
//!
//! A plane covers the box around the share, with a halo as deep as the neighbourhood reaches. So every
//! neighbour is a fixed distance away, and no rule tests for a border. The longest axis runs fastest,
//! whatever its place in the model: a space of 500 × 500 × 2 is two sheets, not 250,000 rows of two.

use super::{Mask, Member, Slot, TILE, lanes};
use smallvec::SmallVec;
use std::ops::Range;

/// The shape of a space, and which cells each cell hears.
#[derive(Clone, Copy)]
pub(crate) struct Shape<'a> {
    pub(crate) sizes: &'a [usize],
    pub(crate) wrapped: bool,
    pub(crate) offsets: &'a [Vec<i32>],
}

#[derive(Clone, Debug)]
struct Axis {
    /// The cells of the whole space along it.
    size: i64,
    /// The coordinates that have a slot. Those of the halo may lie outside the space.
    covered: Range<i64>,
    /// What one step along it adds to a slot.
    stride: usize,
    /// What one step along it adds to a member.
    member_stride: i64,
}

impl Axis {
    fn extent(&self) -> usize {
        (self.covered.end - self.covered.start) as usize
    }

    fn coordinate_of(&self, member: Member) -> i64 {
        i64::from(member / self.member_stride as u32 % self.size as u32)
    }

    fn coordinate_at(&self, slot: Slot) -> i64 {
        self.covered.start + ((slot.0 - MARGIN) / self.stride % self.extent()) as i64
    }

    fn distance_to(&self, coordinate: i64) -> usize {
        (coordinate - self.covered.start) as usize * self.stride
    }
}

/// Spare slots before a plane's box, and twice as many after it, so that a tile and a little more can be read at any
/// neighbour's distance.
const MARGIN: usize = TILE;

/// Members that follow each other along the model's last axis.
pub(crate) struct Run {
    pub(crate) members: Range<Member>,
    first: Slot,
    stride: usize,
}

impl Run {
    /// Each member with its slot.
    pub(crate) fn cells(&self) -> impl Iterator<Item = (Member, Slot)> + use<> {
        let Run { first, stride, .. } = *self;
        self.members.clone().enumerate().map(move |(step, member)| (member, Slot(first.0 + step * stride)))
    }

    /// Calls `visit` with each tile that the run passes through, and its cells there.
    pub(crate) fn visit_tiles(&self, mut visit: impl FnMut(usize, Mask)) {
        if self.stride > 1 {
            return self.cells().for_each(|(_, slot)| visit(slot.tile(), slot.bit()));
        }
        let mut slot = self.first;
        let mut left = self.members.len();
        while left > 0 {
            let count = left.min(TILE - slot.lane());
            visit(slot.tile(), Mask::MAX >> (TILE - count) << slot.lane());
            slot.0 += count;
            left -= count;
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Lattice {
    /// In the model's order.
    axes: Vec<Axis>,
    /// The axis that runs fastest in a plane.
    fastest: usize,
    wrapped: bool,
    slots: usize,
    /// From a cell to its neighbour at each offset.
    distances: Vec<isize>,
}

impl Lattice {
    /// The lattice for the members in `share`, with `tile_cells` cells in each tile of slots. It is `None`
    /// if the halo would dwarf the space, as it does with many short axes.
    pub(crate) fn new(shape: Shape<'_>, share: &[Range<Member>], tile_cells: usize) -> Option<Lattice> {
        let mut member_stride = shape.sizes.iter().product::<usize>() as i64;
        let most_cells = (member_stride as usize).saturating_mul(8).saturating_add(1 << 16);
        let mut axes = Vec::new();
        for &size in shape.sizes {
            member_stride = member_stride.checked_div(size as i64)?;
            axes.push(Axis { size: size as i64, covered: 0..0, stride: 0, member_stride });
        }
        let shortest = |offset: &[i32], index: usize| shortest_move(offset[index], shape.sizes[index], shape.wrapped);
        for (index, axis) in axes.iter_mut().enumerate() {
            let reach = shape.offsets.iter().map(|offset| shortest(offset, index).abs()).max().unwrap_or(0);
            let held = span_along(axis, share);
            axis.covered = held.start - reach..held.end + reach;
        }

        let mut order: Vec<usize> = (0..axes.len()).rev().collect();
        order.sort_by_key(|&index| std::cmp::Reverse(axes[index].size.min(2 * TILE as i64)));
        let spacing = TILE / tile_cells;
        let mut cells = 1usize;
        for &index in &order {
            axes[index].stride = cells * spacing;
            cells = cells.checked_mul(axes[index].extent()).filter(|&cells| cells <= most_cells)?;
        }
        let distance = |offset: &Vec<i32>| {
            (0..axes.len()).map(|index| shortest(offset, index) as isize * axes[index].stride as isize).sum()
        };
        Some(Lattice {
            distances: shape.offsets.iter().map(distance).collect(),
            fastest: *order.first()?,
            wrapped: shape.wrapped,
            slots: (cells * spacing).next_multiple_of(TILE) + 3 * MARGIN,
            axes,
        })
    }

    /// The length of a plane, which is a whole number of tiles.
    pub(crate) fn slots(&self) -> usize {
        self.slots
    }

    pub(crate) fn is_wrapped(&self) -> bool {
        self.wrapped
    }

    pub(crate) fn tiles(&self) -> usize {
        self.slots / TILE
    }

    /// From a cell to its neighbour at each offset.
    #[inline]
    pub(crate) fn distances(&self) -> &[isize] {
        &self.distances
    }

    /// The slot of a member of the share.
    pub(crate) fn slot_of(&self, member: Member) -> Slot {
        Slot(MARGIN + self.axes.iter().map(|axis| axis.distance_to(axis.coordinate_of(member))).sum::<usize>())
    }

    /// The member whose value a slot of the box or halo holds, or `None` past a border.
    pub(crate) fn member_at(&self, slot: Slot) -> Option<Member> {
        let mut member = 0;
        for axis in &self.axes {
            let mut coordinate = axis.coordinate_at(slot);
            if !(0..axis.size).contains(&coordinate) {
                coordinate = self.wrapped.then(|| coordinate.rem_euclid(axis.size))?;
            }
            member += coordinate * axis.member_stride;
        }
        Some(member as Member)
    }

    /// The member in a slot of the share.
    pub(crate) fn member_of(&self, slot: Slot) -> Member {
        self.axes.iter().map(|axis| axis.coordinate_at(slot) * axis.member_stride).sum::<i64>() as Member
    }

    /// The coordinate of a cell of the share on an axis; 0 on an axis that the space lacks.
    pub(crate) fn coordinate_of(&self, slot: Slot, axis: usize) -> usize {
        self.axes.get(axis).map_or(0, |axis| axis.coordinate_at(slot) as usize)
    }

    /// Calls `visit` with the lane and member of some cells of the share in one tile.
    #[inline]
    pub(crate) fn visit_members(&self, tile: usize, cells: Mask, mut visit: impl FnMut(usize, Member)) {
        let fastest = &self.axes[self.fastest];
        self.visit_rows(tile, cells, |first, row| {
            let member = self.member_of(first);
            for lane in lanes(row) {
                let steps = (lane - first.lane()) >> fastest.stride.trailing_zeros();
                visit(lane, member + steps as Member * fastest.member_stride as Member);
            }
        });
    }

    /// Sets the coordinates on one axis of some cells of the share in one tile.
    pub(crate) fn fill_coordinates(&self, tile: usize, cells: Mask, axis: usize, coordinates: &mut [f64; TILE]) {
        let slope = if axis == self.fastest { 1.0 / self.axes[axis].stride as f64 } else { 0.0 };
        self.visit_rows(tile, cells, |first, _| {
            let start = self.axes[axis].coordinate_at(first) as f64;
            for (steps, coordinate) in (0i32..).zip(&mut coordinates[first.lane()..]) {
                *coordinate = start + slope * f64::from(steps);
            }
        });
    }

    /// Splits cells of one tile by row, and calls `visit` with the first cell of each row and all of them.
    #[inline]
    fn visit_rows(&self, tile: usize, mut cells: Mask, mut visit: impl FnMut(Slot, Mask)) {
        let fastest = &self.axes[self.fastest];
        let row_length = fastest.extent() * fastest.stride;
        while cells != 0 {
            let first = Slot::new(tile, cells.trailing_zeros() as usize);
            let end = first.lane() + row_length - (first.0 - MARGIN) % row_length;
            let row = if end < TILE { cells & ((1 << end) - 1) } else { cells };
            visit(first, row);
            cells &= !row;
        }
    }

    /// Every slot that holds a member's value. A wrapped space repeats its borders in the halo.
    pub(crate) fn copies_of(&self, member: Member) -> SmallVec<[Slot; 8]> {
        let mut copies = SmallVec::new();
        copies.push(Slot(MARGIN));
        for axis in &self.axes {
            let coordinate = axis.coordinate_of(member);
            let turns = [coordinate, coordinate - axis.size, coordinate + axis.size];
            let turns = &turns[..if self.wrapped { 3 } else { 1 }];
            let so_far = std::mem::take(&mut copies);
            for &turn in turns.iter().filter(|turn| axis.covered.contains(turn)) {
                copies.extend(so_far.iter().map(|slot: &Slot| Slot(slot.0 + axis.distance_to(turn))));
            }
        }
        copies
    }

    /// Whether the cells of a run lie side by side.
    pub(crate) fn has_dense_runs(&self) -> bool {
        self.axes[self.axes.len() - 1].stride == 1
    }

    /// The slots of a run that starts at `first`, without end.
    pub(crate) fn along_run(&self, first: Slot) -> impl Iterator<Item = Slot> + use<> {
        (first.0..).step_by(self.axes[self.axes.len() - 1].stride).map(Slot)
    }

    /// Calls `visit` with the runs that make up a range of members of the share.
    pub(crate) fn visit_runs(&self, members: Range<Member>, mut visit: impl FnMut(Run)) {
        let Some((last, slower)) = self.axes.split_last() else { return };
        let mut member = members.start;
        let mut column = last.coordinate_of(member);
        let mut row: SmallVec<[i64; 4]> = slower.iter().map(|axis| axis.coordinate_of(member)).collect();
        while member < members.end {
            let end = members.end.min(member + (last.size - column) as Member);
            let row_start: usize = slower.iter().zip(&row).map(|(axis, &at)| axis.distance_to(at)).sum();
            let first = Slot(MARGIN + row_start + last.distance_to(column));
            visit(Run { members: member..end, first, stride: last.stride });
            member = end;
            column = 0;
            for (axis, coordinate) in slower.iter().zip(&mut row).rev() {
                *coordinate += 1;
                if *coordinate < axis.size {
                    break;
                }
                *coordinate = 0;
            }
        }
    }
}

/// The shortest move along an axis that ends where `by` does. All moves that leave the space end alike.
fn shortest_move(by: i32, size: usize, wrapped: bool) -> i64 {
    let size = size as i64;
    if !wrapped {
        return i64::from(by).clamp(-size, size);
    }
    let forward = i64::from(by).rem_euclid(size);
    if forward > size / 2 { forward - size } else { forward }
}

/// The least range of coordinates on an axis that holds all of `share`.
fn span_along(axis: &Axis, share: &[Range<Member>]) -> Range<i64> {
    let span = |members: &Range<Member>| {
        let ends = [members.start, members.end - 1];
        let [first_turn, last_turn] = ends.map(|member| i64::from(member) / (axis.member_stride * axis.size));
        if first_turn == last_turn {
            axis.coordinate_of(ends[0])..axis.coordinate_of(ends[1]) + 1
        } else {
            0..axis.size
        }
    };
    let spans = share.iter().filter(|members| !members.is_empty()).map(span);
    spans.reduce(|all, span| all.start.min(span.start)..all.end.max(span.end)).unwrap_or(0..1)
}

/// Moves a tile's cells by several distances at once, as a publication spreads to those who hear it.
pub(crate) struct Spread {
    moves: Vec<Move>,
}

/// One distance, as whole tiles and the lanes that remain.
struct Move {
    tiles: isize,
    lanes: u32,
    /// The lanes into which a rotation brings the cells that pass into the following tile.
    carried: Mask,
    /// Whether the next move is by another number of tiles.
    is_last_alike: bool,
}

impl Spread {
    pub(crate) fn new(distances: impl Iterator<Item = isize>) -> Spread {
        let mut distances: Vec<isize> = distances.collect();
        distances.sort_unstable();
        distances.dedup();
        let whole_tiles = |distance: &isize| distance.div_euclid(TILE as isize);
        let as_move = |(index, distance): (usize, &isize)| {
            let tiles = whole_tiles(distance);
            let lanes = distance.rem_euclid(TILE as isize) as u32;
            let is_last_alike = distances.get(index + 1).map(whole_tiles) != Some(tiles);
            Move { tiles, lanes, carried: (1 << lanes) - 1, is_last_alike }
        };
        Spread { moves: distances.iter().enumerate().map(as_move).collect() }
    }

    /// Calls `visit` with the tiles that are reached, which may lie outside the plane, and the cells there.
    #[inline(always)]
    pub(crate) fn visit(&self, tile: usize, cells: Mask, mut visit: impl FnMut(usize, Mask)) {
        let mut low = 0;
        let mut high = 0;
        for step in &self.moves {
            let rotated = cells.rotate_left(step.lanes);
            low |= rotated & !step.carried;
            high |= rotated & step.carried;
            if step.is_last_alike {
                let reached = tile.wrapping_add_signed(step.tiles);
                if low != 0 {
                    visit(reached, std::mem::take(&mut low));
                }
                if high != 0 {
                    visit(reached.wrapping_add(1), std::mem::take(&mut high));
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The neighbour by the definition: coordinate by coordinate.
    fn neighbour(shape: Shape<'_>, mut member: Member, offset: &[i32]) -> Option<Member> {
        let mut found = 0;
        let mut stride = 1;
        for (&size, &by) in shape.sizes.iter().zip(offset).rev() {
            let moved = (member % size as Member) as i32 + by;
            if !shape.wrapped && !(0..size as i32).contains(&moved) {
                return None;
            }
            found += stride * moved.rem_euclid(size as i32) as Member;
            stride *= size as Member;
            member /= size as Member;
        }
        Some(found)
    }

    #[test]
    fn every_neighbour_lies_at_its_distance() {
        let offsets = [vec![0, 0, 0], vec![1, -1, 0], vec![0, 7, 1], vec![-2, 0, -3]];
        for (wrapped, tile_cells, members) in
            [(false, 64, 0..70), (true, 64, 0..70), (true, 4, 17..31), (false, 1, 3..4)]
        {
            let shape = Shape { sizes: &[5, 7, 2], wrapped, offsets: &offsets };
            let lattice = Lattice::new(shape, std::slice::from_ref(&members), tile_cells).unwrap();
            let mut cells = Vec::new();
            lattice.visit_runs(members.clone(), |run| cells.extend(run.cells()));
            assert_eq!(cells, members.map(|member| (member, lattice.slot_of(member))).collect::<Vec<_>>());
            for (member, slot) in cells {
                for (offset, &distance) in offsets.iter().zip(lattice.distances()) {
                    let expected = neighbour(shape, member, offset);
                    assert_eq!(lattice.member_at(slot.moved(distance)), expected);
                    assert!(expected.is_none_or(|other| lattice.copies_of(other).contains(&slot.moved(distance))));
                }
            }
        }
    }

    #[test]
    fn a_halo_that_dwarfs_the_space_is_declined() {
        let shape = Shape { sizes: &[2; 16], wrapped: false, offsets: &[vec![1; 16]] };
        assert!(Lattice::new(shape, std::slice::from_ref(&(0..1 << 16)), TILE).is_none());
    }
}
