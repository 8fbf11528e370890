//! A grid rule as differences between member indices.
//!
//! All members that lie alike towards the borders reach their receivers by the same differences. So one
//! list serves the whole interior, and a few more serve the faces, edges and corners.

/// Past this many entries the lists would not stay in the cache, and are worked out for each message.
const TABLE_LIMIT: usize = 1 << 18;

/// One receiver: what to add to the sender's index, wrapping, and the offset's place in the rule.
type Hop = (u32, u16);

#[derive(Debug)]
struct Axis {
    size: u32,
    /// Coordinates in `interior_start..=interior_start + folded` share one class; each other has its own.
    interior_start: u32,
    folded: u32,
}

impl Axis {
    fn new(size: u32, components: impl Iterator<Item = i32> + Clone) -> Axis {
        let low = components.clone().max().unwrap_or(0).max(0).unsigned_abs();
        let high = components.min().unwrap_or(0).min(0).unsigned_abs();
        Axis { size, interior_start: low, folded: size.saturating_sub(low).saturating_sub(high).saturating_sub(1) }
    }

    fn classes(&self) -> u32 {
        self.size - self.folded
    }

    #[inline]
    fn class_of(&self, coordinate: u32) -> u32 {
        coordinate - coordinate.saturating_sub(self.interior_start).min(self.folded)
    }

    fn coordinate_in(&self, class: u32) -> u32 {
        if class > self.interior_start { class + self.folded } else { class }
    }
}

#[derive(Debug)]
pub(super) struct Grid {
    /// Last axis first.
    axes: Vec<Axis>,
    offsets: Vec<Vec<i32>>,
    wrapped: bool,
    /// The hops of each class of members, or nothing if there are too many.
    table: Vec<Vec<Hop>>,
}

impl Grid {
    pub(super) fn new(shape: &[u32], offsets: &[Vec<i32>], wrapped: bool) -> Grid {
        let axis = |(index, &size): (usize, &u32)| Axis::new(size, offsets.iter().map(move |offset| offset[index]));
        let axes: Vec<Axis> = shape.iter().enumerate().rev().map(axis).collect();
        let classes: u32 = axes.iter().map(Axis::classes).product();
        let mut grid = Grid { axes, offsets: offsets.to_vec(), wrapped, table: Vec::new() };
        if (classes as usize).saturating_mul(offsets.len().max(1)) <= TABLE_LIMIT {
            grid.table = (0..classes).map(|class| grid.hops(grid.member_in(class)).collect()).collect();
        }
        grid
    }

    /// Calls `visit` with each member that hears `sender`, and the offset at which it sees `sender`.
    #[inline]
    pub(super) fn for_each_receiver(&self, sender: u32, mut visit: impl FnMut(u32, u16)) {
        let mut hop = |(difference, offset): Hop| visit(sender.wrapping_add(difference), offset);
        match self.table.get(self.class_of(sender) as usize) {
            Some(hops) => hops.iter().for_each(|&entry| hop(entry)),
            None => self.for_each_hop(sender, &mut hop),
        }
    }

    /// See [`Plan::reach`](super::Plan::reach). Wrapping around a later axis stays within one slice of the first.
    pub(super) fn reach(&self) -> u32 {
        let slice: u32 = self.axes.iter().rev().skip(1).map(|axis| axis.size).product();
        let slices = self.offsets.iter().filter_map(|offset| offset.first()).map(|by| by.unsigned_abs()).max();
        slices.unwrap_or(0).saturating_add(1).saturating_mul(slice)
    }

    #[cold]
    fn for_each_hop(&self, sender: u32, visit: &mut dyn FnMut(Hop)) {
        self.hops(sender).for_each(visit);
    }

    #[inline]
    fn class_of(&self, mut member: u32) -> u32 {
        let (mut class, mut stride) = (0, 1);
        for axis in &self.axes {
            class += stride * axis.class_of(member % axis.size);
            (member, stride) = (member / axis.size, stride * axis.classes());
        }
        class
    }

    fn member_in(&self, mut class: u32) -> u32 {
        let (mut member, mut stride) = (0, 1);
        for axis in &self.axes {
            member += stride * axis.coordinate_in(class % axis.classes());
            (class, stride) = (class / axis.classes(), stride * axis.size);
        }
        member
    }

    fn hops(&self, sender: u32) -> impl Iterator<Item = Hop> {
        self.offsets.iter().zip(0..).filter_map(move |(offset, index)| {
            let (mut rest, mut receiver, mut stride) = (sender, 0, 1);
            for (axis, &component) in self.axes.iter().zip(offset.iter().rev()) {
                let wanted = i64::from(rest % axis.size) - i64::from(component);
                let inside = wanted.rem_euclid(axis.size.into());
                if inside != wanted && !self.wrapped {
                    return None;
                }
                receiver += stride * inside as u32;
                (rest, stride) = (rest / axis.size, stride * axis.size);
            }
            Some((receiver.wrapping_sub(sender), index))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn receivers(grid: &Grid, sender: u32) -> Vec<(u32, u16)> {
        let mut found = Vec::new();
        grid.for_each_receiver(sender, |member, offset| found.push((member, offset)));
        found
    }

    #[test]
    fn a_corner_wraps_or_loses_receivers() {
        let offsets = [vec![0, 0], vec![0, 1], vec![-1, 0]];
        assert_eq!(receivers(&Grid::new(&[3, 4], &offsets, true), 0), [(0, 0), (3, 1), (4, 2)]);
        assert_eq!(receivers(&Grid::new(&[3, 4], &offsets, false), 0), [(0, 0), (4, 2)]);
    }

    #[test]
    fn the_table_agrees_with_working_each_member_out() {
        let offsets = [vec![0, 0, 0], vec![2, -1, 1], vec![-3, 0, 0], vec![1, 1, -4]];
        for wrapped in [false, true] {
            let grid = Grid::new(&[9, 5, 2], &offsets, wrapped);
            let plain = Grid { table: Vec::new(), ..Grid::new(&[9, 5, 2], &offsets, wrapped) };
            assert_eq!(grid.table.len(), 6 * 3 * 2);
            (0..90).for_each(|sender| assert_eq!(receivers(&grid, sender), receivers(&plain, sender)));
        }
    }
}
