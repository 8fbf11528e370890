//! Settings that change how the grid executor works, and never what it gives. The gate varies them.

use super::{Mask, Member, TILE, is_few};
use serde::{Deserialize, Serialize};

/// How the rules of a busy tile run.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum InstructionSet {
    /// Cell by cell, as in a quiet tile.
    Scalar,
    /// With the vectors that every machine of the target has, such as SSE2 or NEON.
    Portable,
    /// With AVX2.
    Avx2,
    /// With AVX-512.
    Avx512,
}

impl InstructionSet {
    /// Those that this machine has, the widest last.
    pub fn available() -> impl Iterator<Item = InstructionSet> {
        use InstructionSet::*;
        [Scalar, Portable, Avx2, Avx512].into_iter().filter(|set| set.is_available())
    }

    pub(crate) fn is_available(self) -> bool {
        match self {
            InstructionSet::Scalar | InstructionSet::Portable => true,
            #[cfg(target_arch = "x86_64")]
            InstructionSet::Avx2 => is_x86_feature_detected!("avx2"),
            #[cfg(target_arch = "x86_64")]
            InstructionSet::Avx512 => {
                is_x86_feature_detected!("avx512f")
                    && is_x86_feature_detected!("avx512dq")
                    && is_x86_feature_detected!("avx512vl")
            }
            #[cfg(not(target_arch = "x86_64"))]
            InstructionSet::Avx2 | InstructionSet::Avx512 => false,
        }
    }

    /// The name under which the tiles that ran with it are counted.
    pub fn path(self) -> &'static str {
        match self {
            InstructionSet::Scalar => "grid: scalar tiles",
            InstructionSet::Portable => "grid: portable vector tiles",
            InstructionSet::Avx2 => "grid: AVX2 tiles",
            InstructionSet::Avx512 => "grid: AVX-512 tiles",
        }
    }
}

/// How the grid executor lays out and runs a space. No result depends on it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Tuning {
    pub(crate) tile_cells: usize,
    pub(crate) busy_cells: u32,
    pub(crate) instructions: InstructionSet,
    pub(crate) agenda_entries: usize,
}

impl Default for Tuning {
    fn default() -> Tuning {
        let widest = InstructionSet::available().last().unwrap_or(InstructionSet::Portable);
        Tuning { tile_cells: TILE, busy_cells: 7, instructions: widest, agenda_entries: 2 * TILE }
    }
}

impl Tuning {
    /// Whether a tile with these active cells runs as vectors.
    #[inline]
    pub(crate) fn is_busy(&self, active: Mask) -> bool {
        let is_surely_quiet = self.busy_cells > 3 && is_few(active);
        !is_surely_quiet && active.count_ones() >= self.busy_cells && self.instructions != InstructionSet::Scalar
    }

    /// The cells that move between shares at a time. With whole tiles that is 8,192, which stay in the cache.
    pub(crate) fn block_cells(&self) -> Member {
        2 * self.tile_cells.pow(2) as Member
    }

    /// The most cells in a tile: a power of two up to 64, to which any other number is rounded.
    /// The other lanes stay empty, so that a small space spans many tiles.
    #[must_use]
    pub fn tile_cells(self, cells: usize) -> Tuning {
        Tuning { tile_cells: cells.min(TILE).next_power_of_two(), ..self }
    }

    /// From how many active cells on a tile runs as vectors.
    #[must_use]
    pub fn busy_cells(self, busy_cells: u32) -> Tuning {
        Tuning { busy_cells, ..self }
    }

    /// The entries for each tile from which on the agenda is rid of its stale ones.
    #[doc(hidden)]
    #[must_use]
    pub fn agenda_entries(self, agenda_entries: usize) -> Tuning {
        Tuning { agenda_entries, ..self }
    }

    /// How busy tiles run. A set that this machine lacks stands for the portable one.
    #[must_use]
    pub fn instructions(self, instructions: InstructionSet) -> Tuning {
        let instructions = if instructions.is_available() { instructions } else { InstructionSet::Portable };
        Tuning { instructions, ..self }
    }
}
