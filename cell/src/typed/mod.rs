//! Cell-DEVS from Rust: cells of any type, with a closure or a [`LocalRule`] as their rule.
//!
//! A cell publishes its initial value at time 0, and runs its rule whenever it or a neighbour publishes.
//! The rule may name a new value and a delay; [`Delay`] says what then becomes of values that still wait.
//!
//! ```
//! use imminent_cell::typed::{Grid, Neighbourhood, View};
//! use imminent_formalism::Time;
//!
//! let life = |cell: &mut View<bool>| {
//!     let alive = cell.neighbours().filter(|alive| **alive).count();
//!     Some((alive == 3 || (alive == 2 && *cell.value()), Time::new(1)))
//! };
//! let blinker = |at: &[usize]| at[0] == 2 && (1..4).contains(&at[1]);
//! let grid = Grid::new("life", &[5, 5], blinker, life).neighbourhood(Neighbourhood::moore(1)).wrapped(true);
//! let (model, _publications) = grid.build()?;
//! assert_eq!(model.atomic_count(), 25);
//! # Ok::<(), imminent_formalism::StructureError>(())
//! ```

mod cell;
mod grid;
mod neighbourhood;
mod planes;
mod tile;
mod view;

pub use cell::Cell;
pub use grid::{Delay, Grid, Publications};
pub use neighbourhood::Neighbourhood;
pub use view::View;

use imminent_formalism::{Message, Time};

/// What a cell can hold. Small types, up to 16 bytes, travel without an allocation.
///
/// A new value is published only if it is not `==` to the old one. So a NaN always is.
pub trait State: Message + PartialEq {}

impl<S: Message + PartialEq> State for S {}

/// The rule of a cell space. Closures of the same signature implement it.
///
/// A kernel may run it more than once for one step, so it must depend on nothing but its [`View`].
pub trait LocalRule<S>: Send + Sync + 'static {
    /// The cell's next value and its delay, or `None` to leave everything as it is.
    fn next(&self, cell: &mut View<'_, '_, S>) -> Option<(S, Time)>;
}

impl<S, F: Fn(&mut View<'_, '_, S>) -> Option<(S, Time)> + Send + Sync + 'static> LocalRule<S> for F {
    fn next(&self, cell: &mut View<'_, '_, S>) -> Option<(S, Time)> {
        self(cell)
    }
}
