//! The coordinates of cells that lie on a grid.

use super::CellId;
use smallvec::SmallVec;
use std::fmt::{self, Display};
use std::ops::Deref;

/// The coordinates of a cell, or the offset from one cell to another. It displays as `(x,y)`.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Position(SmallVec<[i32; 4]>);

impl Deref for Position {
    type Target = [i32];
    fn deref(&self) -> &[i32] {
        &self.0
    }
}

impl FromIterator<i32> for Position {
    fn from_iter<I: IntoIterator<Item = i32>>(coordinates: I) -> Position {
        Position(coordinates.into_iter().collect())
    }
}

impl Display for Position {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("(")?;
        for (axis, coordinate) in self.iter().enumerate() {
            let comma = if axis > 0 { "," } else { "" };
            write!(f, "{comma}{coordinate}")?;
        }
        f.write_str(")")
    }
}

/// A box of cells, numbered with the last coordinate running fastest. All their coordinates fit an `i32`.
#[derive(Clone, Debug)]
pub(crate) struct Lattice {
    pub(crate) shape: Vec<usize>,
    pub(crate) origin: Position,
    pub(crate) wrapped: bool,
    /// Cells that lie outside the box. They are numbered after those within it.
    pub(crate) strays: Vec<Position>,
}

impl Lattice {
    /// The number of cells within the box.
    pub(crate) fn volume(&self) -> usize {
        self.shape.iter().product()
    }

    pub(crate) fn position(&self, cell: CellId) -> Position {
        if let Some(stray) = cell.index().checked_sub(self.volume()) {
            return self.strays[stray].clone();
        }
        let mut position = self.origin.clone();
        let mut rest = cell.index();
        for (coordinate, size) in position.0.iter_mut().zip(&self.shape).rev() {
            *coordinate += (rest % size) as i32;
            rest /= size;
        }
        position
    }

    /// The cell of the box at `position`, if there is one.
    pub(crate) fn cell_at(&self, position: &[i32]) -> Option<CellId> {
        self.find(position.iter().map(|&coordinate| coordinate.into()), false)
    }

    /// The cell at `offset` from `position`, unless that lies beyond a border that does not wrap.
    pub(crate) fn neighbour(&self, position: &[i32], offset: &[i32]) -> Option<CellId> {
        self.find(position.iter().zip(offset).map(|(&from, &by)| i64::from(from) + i64::from(by)), self.wrapped)
    }

    fn find(&self, coordinates: impl Iterator<Item = i64>, wraps: bool) -> Option<CellId> {
        let mut index = 0;
        for ((coordinate, &origin), &size) in coordinates.zip(self.origin.iter()).zip(&self.shape) {
            let along = coordinate - i64::from(origin);
            let along = match usize::try_from(along) {
                Ok(along) if along < size => along,
                _ if wraps => along.rem_euclid(size as i64) as usize,
                _ => return None,
            };
            index = index * size + along;
        }
        Some(CellId::new(index))
    }

    /// The offset from one cell to another. Where borders wrap it goes the shorter way round.
    pub(crate) fn offset(&self, from: CellId, to: CellId) -> Position {
        let mut offset = self.position(to);
        for ((by, &start), &size) in offset.0.iter_mut().zip(self.position(from).iter()).zip(&self.shape) {
            *by = by.saturating_sub(start);
            if self.wrapped && by.unsigned_abs() as usize > size / 2 {
                *by -= by.signum() * size as i32;
            }
        }
        offset
    }
}
