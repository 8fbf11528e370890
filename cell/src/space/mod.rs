//! A CD++ cell space at run time: what its cells share, the cell as an atomic model, and the same rules on
//! the [`planes`] of the grid executor.

mod cell;
mod evaluate;
mod grid;
mod paged;
mod planes;
mod quantum;
mod state;

pub(crate) use cell::{Cell, Update};
pub(crate) use grid::{Grid, cells_between, coordinates, index_of};
pub(crate) use paged::Paged;
pub(crate) use planes::{PlaneRules, Publications, visit_values};
pub use quantum::Quantum;
pub(crate) use quantum::quantize;

use crate::rules::Program;
use crate::text::{Span, Text};
use crate::value::Tuples;
use imminent_formalism::Time;
use std::sync::Arc;

/// How a cell's results wait for their delay.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Delay {
    /// Each is queued and published.
    Transport,
    /// A new one replaces the one that waits.
    Inertial,
}

/// The index of a rule section in a space.
pub(crate) type SectionId = u16;

pub(crate) struct RuleSection {
    pub(crate) name: Span,
    /// Where an input goes on if no rule is true.
    pub(crate) otherwise: Option<SectionId>,
}

/// The links of one cell. Ports are indices into the space's `inputs` and `outputs`.
#[derive(Debug, Default)]
pub(crate) struct Wiring {
    /// The rules that handle an input port.
    pub(crate) handlers: Vec<(u16, SectionId)>,
    /// The output ports that `send` may use.
    pub(crate) sends: Vec<u16>,
    /// A neighbour port, and the output port that repeats its publications.
    pub(crate) echoes: Vec<(u16, u16)>,
}

/// What the cells start with.
pub(crate) struct Initial {
    /// Packed values, of which `tuples` holds the tuples.
    pub(crate) values: Arc<Paged<f64>>,
    pub(crate) tuples: Tuples,
    /// Where each cell's variables start in `variables`.
    pub(crate) variable_rows: Paged<u32>,
    pub(crate) variables: Vec<f64>,
}

/// Everything about a space that no run changes.
pub(crate) struct Space {
    pub(crate) name: String,
    pub(crate) text: Arc<Text>,
    pub(crate) grid: Grid,
    pub(crate) delay: Delay,
    pub(crate) default_delay: Time,
    pub(crate) tolerance: f64,
    pub(crate) quantum: Option<Quantum>,
    /// The neighbour ports. The first is the default one, and has no name.
    pub(crate) ports: Vec<String>,
    pub(crate) variables: Vec<String>,
    /// The names of linked ports, over all cells, in alphabetical order.
    pub(crate) inputs: Vec<String>,
    pub(crate) outputs: Vec<String>,
    /// The cells that have links, by index.
    pub(crate) wiring: Vec<(u32, Wiring)>,
    pub(crate) sections: Vec<RuleSection>,
    /// Each cell's local rules.
    pub(crate) zones: Paged<SectionId>,
    /// Whether two true rules that disagree are an error.
    pub(crate) check_rules: bool,
    pub(crate) program: Program,
    /// The same rules for a cell that holds a tuple, if any ever can.
    pub(crate) tuple_program: Option<Program>,
    pub(crate) initial: Initial,
}

impl Space {
    #[inline]
    fn program_for(&self, tuples: bool) -> &Program {
        self.tuple_program.as_ref().filter(|_| tuples).unwrap_or(&self.program)
    }
}

/// A cell keeps all its numbers in one array: the view port by port, the variables, its quantum if
/// there is one, and last the results that wait for their delay.
impl Space {
    #[inline]
    fn neighbors(&self) -> usize {
        self.grid.offsets.len()
    }

    #[inline]
    fn variables_start(&self) -> usize {
        self.ports.len() * self.neighbors()
    }

    #[inline]
    fn variables_end(&self) -> usize {
        self.variables_start() + self.variables.len()
    }

    #[inline]
    fn waiting_start(&self) -> usize {
        self.variables_end() + usize::from(self.quantum.is_some())
    }
}
