//! Cell-DEVS on a directed graph, with a weight of any type on each edge.
//!
//! This is the cell of Cadmium v2. It has a *current state*, the last state that each of its neighbours
//! published, and a queue of states to publish.
//!
//! 1. At time 0 every cell publishes its initial state.
//! 2. When the head of its queue is due, a cell publishes it to the cells that read it.
//! 3. In a step in which any of its neighbours publish, a cell runs the rule once, after its own
//!    publication. The result becomes the current state at once.
//! 4. If the result differs from the state before, it is queued after the rule's delay, and [`Delay`] says
//!    what becomes of the states that still wait.
//!
//! So a cell is woken by its own publications only if it reads itself, and one that reads nobody never
//! computes.
//!
//! ```
//! use imminent_cadmium::graph::{Delay, Graph, View};
//! use imminent_formalism::Time;
//! use imminent_runtime::{Kernel, Run, Simulation};
//!
//! // A town learns its distance from the capital. The vicinity is the length of a road.
//! let mut roads = Graph::new("town", |town: &mut View<u32, (), u32>| {
//!     let routes = town.neighbours().map(|other| other.state.saturating_add(*other.vicinity));
//!     (routes.fold(*town.state(), u32::min), Time::new(1))
//! });
//! let capital = roads.add("capital", 0, (), Delay::Inertial);
//! let ford = roads.add("ford", u32::MAX, (), Delay::Inertial);
//! let port = roads.add("port", u32::MAX, (), Delay::Hybrid);
//! roads.reads(ford, capital, 3);
//! roads.reads(port, capital, 10);
//! roads.reads(port, ford, 4);
//!
//! let (model, towns) = roads.build()?;
//! let mut simulation = Simulation::new(&model, Kernel::Auto)?;
//! simulation.run(Run::new())?;
//! assert_eq!(simulation.state(towns.member(port.index())).unwrap().state(), &7);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod builder;
mod cell;
mod lattice;
mod network;
mod space;
mod view;

pub use builder::Graph;
pub use cell::{Cell, Publication};
pub use lattice::Position;
pub use view::{Neighbour, View};

pub(crate) use lattice::Lattice;
pub(crate) use network::{Link, Names, Network};
pub(crate) use space::{Class, Space};

use imminent_formalism::Message;
use serde::{Deserialize, Serialize};

/// What a cell can hold. A result is published only if it is not `==` to the state before.
pub trait State: Message + PartialEq + Sync {}

impl<S: Message + PartialEq + Sync> State for S {}

/// What a state that is queued for the time T does to those that still wait.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Delay {
    /// It replaces them all, be they earlier or later.
    #[default]
    Inertial,
    /// It replaces only one for exactly T. So an older state can be published after it.
    Transport,
    /// It replaces those for T or later, as a transport delay does in VHDL.
    Hybrid,
}

/// A cell of a graph. Cells are numbered from 0, as the members of their family are.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct CellId(u32);

impl CellId {
    /// The cell with this number. A number beyond all models gives a cell that no graph has.
    #[inline]
    pub fn new(index: usize) -> CellId {
        CellId(u32::try_from(index).unwrap_or(u32::MAX))
    }

    /// Its number.
    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}
