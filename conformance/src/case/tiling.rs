//! How the grid executor lays out and runs a generated space.

use imminent_cell::{InstructionSet, Tuning};
use serde::{Deserialize, Serialize};

/// Small tiles make a small space span many.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Tiling {
    pub(crate) tile_cells: usize,
    pub(crate) busy_cells: u32,
    /// On a machine that lacks it, the portable set runs.
    pub(crate) instructions: InstructionSet,
    /// Whether the agenda is tidied after every step.
    #[serde(default, skip_serializing_if = "super::is_default")]
    pub(crate) is_tidy: bool,
}

/// Without a tiling, the settings are those that users get.
pub(super) fn tuning(tiling: Option<Tiling>) -> Tuning {
    let Some(Tiling { tile_cells, busy_cells, instructions, is_tidy }) = tiling else { return Tuning::default() };
    let tuning = Tuning::default().tile_cells(tile_cells).busy_cells(busy_cells).instructions(instructions);
    if is_tidy { tuning.agenda_entries(0) } else { tuning }
}
