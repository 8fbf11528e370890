//! The stated limits on a scenario. Each is far above real use, and is checked before the memory is taken.

pub(crate) const FILE_BYTES: usize = 128 << 20;
/// The most cells, unless the reader is given a lower limit.
pub(crate) const CELLS: usize = 1 << 24;
pub(crate) const DIMENSIONS: usize = 32;
/// The most neighbours of all cells together, for each cell that is allowed.
pub(crate) const NEIGHBOURS_PER_CELL: usize = 4;
/// The most JSON values that all entries inherit from `default`, for each cell that is allowed.
pub(crate) const INHERITED_PER_CELL: usize = 4;
/// The most links of `eic` and `eoc` to single cells.
pub(crate) const PORT_LINKS: usize = 1 << 20;
/// The most names in `eic`, and in `eoc`.
pub(crate) const PORTS: usize = 10_000;
/// The most ranges of one field in `viewer`.
pub(crate) const COLOURS: usize = 10_000;
/// Further warnings are only counted.
pub(crate) const WARNINGS: usize = 10;
