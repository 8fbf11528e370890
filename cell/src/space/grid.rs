//! The geometry of a space. Cells are numbered with the last coordinate running fastest.

use crate::limits;
use std::collections::HashMap;
use std::ops::Range;

pub(crate) struct Grid {
    pub(crate) dims: Vec<usize>,
    pub(crate) wrapped: bool,
    /// The neighbourhood. The zero offset is first.
    pub(crate) offsets: Vec<Vec<i32>>,
    /// How far each offset moves the index of a cell that is away from the borders.
    steps: Vec<isize>,
    /// The coordinates of such cells, on each axis.
    interior: Vec<Range<i64>>,
}

impl Grid {
    pub(crate) fn new(dims: Vec<usize>, wrapped: bool, offsets: Vec<Vec<i32>>) -> Grid {
        let step = |offset: &Vec<i32>| {
            let moves = offset.iter().zip(&dims);
            moves.fold(0isize, |step, (&by, &size)| step.wrapping_mul(size as isize).wrapping_add(by as isize))
        };
        let interior = dims.iter().enumerate().map(|(axis, &size)| {
            let moves = offsets.iter().map(|offset| i64::from(offset[axis]));
            -moves.clone().min().unwrap_or(0)..size as i64 - moves.max().unwrap_or(0)
        });
        Grid { steps: offsets.iter().map(step).collect(), interior: interior.collect(), dims, wrapped, offsets }
    }

    pub(crate) fn cell_count(&self) -> usize {
        self.dims.iter().product()
    }

    /// Calls `visit` with the cell at each offset from `cell`, or `None` outside the space.
    #[inline]
    pub(super) fn visit_neighbors(&self, cell: usize, mut visit: impl FnMut(Option<usize>)) {
        let (mut position, mut rest, mut is_interior) = ([0; limits::DIMENSIONS], cell as u32, true);
        for (axis, &size) in self.dims.iter().enumerate().rev() {
            (position[axis], rest) = (rest % size as u32, rest / size as u32);
            is_interior &= self.interior[axis].contains(&position[axis].into());
        }
        if is_interior {
            self.steps.iter().for_each(|&step| visit(Some(cell.wrapping_add_signed(step))));
        } else {
            self.offsets.iter().for_each(|offset| visit(self.shifted(&position, offset)));
        }
    }

    fn shifted(&self, position: &[u32], offset: &[i32]) -> Option<usize> {
        let moved = position.iter().zip(offset).map(|(&from, &by)| i64::from(from) + i64::from(by));
        moved.zip(&self.dims).try_fold(0, |index, (coordinate, &size)| {
            let coordinate = if self.wrapped { coordinate.rem_euclid(size as i64) } else { coordinate };
            (0..size as i64).contains(&coordinate).then(|| index * size + coordinate as usize)
        })
    }

    /// Two offsets that wrap onto the same cell, if there are any.
    pub(crate) fn aliases(&self) -> Option<[&[i32]; 2]> {
        let mut seen = HashMap::new();
        self.offsets.iter().filter(|_| self.wrapped).find_map(|offset| {
            let earlier = seen.insert(self.shifted(&[0; limits::DIMENSIONS], offset), offset)?;
            Some([earlier.as_slice(), offset])
        })
    }
}

pub(crate) fn coordinates(dims: &[usize], mut cell: usize) -> Vec<usize> {
    let mut position = vec![0; dims.len()];
    for (coordinate, size) in position.iter_mut().zip(dims).rev() {
        (*coordinate, cell) = (cell % size, cell / size);
    }
    position
}

/// The cell at `position`, if that is in the space.
pub(crate) fn index_of(dims: &[usize], position: &[i32]) -> Option<usize> {
    let mut axes = (position.len() == dims.len()).then(|| position.iter().zip(dims))?;
    axes.try_fold(0, |index, (&coordinate, &size)| {
        usize::try_from(coordinate).ok().filter(|&coordinate| coordinate < size).map(|at| index * size + at)
    })
}

/// The cells of the space in the box between two corners, as runs of indices. Where the box runs
/// backwards, only its second end is taken.
pub(crate) fn cells_between(dims: &[usize], [first, last]: &[Vec<i32>; 2]) -> impl Iterator<Item = Range<usize>> {
    let clip = |((&first, &last), &size): ((&i32, &i32), &usize)| {
        let within = |coordinate: i64| coordinate.clamp(0, size as i64) as usize;
        within(first.min(last).into())..within(i64::from(last) + 1)
    };
    let mut sides: Vec<Range<usize>> = first.iter().zip(last).zip(dims).map(clip).collect();
    let run = sides.pop().unwrap_or_default();
    let runs: usize = if run.is_empty() { 0 } else { sides.iter().map(Range::len).product() };
    (0..runs).map(move |mut rest| {
        let (mut start, mut stride) = (0, 1);
        for (axis, side) in sides.iter().enumerate().rev() {
            stride *= dims[axis + 1];
            (start, rest) = (start + (side.start + rest % side.len()) * stride, rest / side.len());
        }
        start + run.start..start + run.end
    })
}
