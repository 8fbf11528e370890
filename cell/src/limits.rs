//! The stated limits on a CD++ model. Each is far above real use, and passing one is a quick refusal.

/// The most cells in a model, unless [`Loader::max_cells`](crate::Loader::max_cells) says otherwise.
pub(crate) const CELLS: usize = 1 << 30;
/// Cells may hold this many values for each cell that is allowed.
pub(crate) const VALUES_PER_CELL: usize = 32;
/// The most values in one cell: offsets times ports, plus variables.
pub(crate) const CELL_VALUES: usize = 30_000;
pub(crate) const DIMENSIONS: usize = 32;
pub(crate) const FILE_BYTES: usize = 256 << 20;
/// The most text in a model once its macros are expanded.
pub(crate) const MODEL_BYTES: usize = 32 << 20;
pub(crate) const MACRO_USES: usize = 500_000;
pub(crate) const MACRO_DEPTH: usize = 64;
pub(crate) const INCLUDES: usize = 256;
/// The most numbers, names and symbols in the rules of all spaces.
pub(crate) const RULE_TOKENS: usize = 2_000_000;
pub(crate) const EXPRESSION_DEPTH: usize = 400;
pub(crate) const MODEL_DEPTH: usize = 200;
/// The most input ports, output ports or rule sections in one component.
pub(crate) const NAMES: usize = 10_000;
pub(crate) const NTH_PRIME: usize = 1_000_000;
/// Further warnings are only counted.
pub(crate) const WARNINGS: usize = 200;
/// The most paths from one atomic's port to another's. Repeated links in nested models multiply them.
pub(crate) const ROUTES: u64 = 10_000_000;
