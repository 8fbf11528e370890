//! Cell-DEVS as Cadmium means it: cells on any directed graph, and the scenario files of Cadmium v2.
//!
//! [`graph`] is the model. A [`Scenario`] is a file that describes such a graph, or a grid, and holds no
//! behaviour: a [`Rule`] in Rust gives that. [`Log`] writes a run as Cadmium's CSV.
//!
//! ```
//! use imminent_cadmium::{Log, Rule, Scenario, graph::View};
//! use imminent_runtime::{Kernel, Run, Simulation};
//!
//! /// A cell takes the greatest level that it sees, less the distance to it.
//! fn flood(cell: &mut View<u32, (), u32>) -> (u32, f64) {
//!     let levels = cell.neighbours().map(|other| other.state.saturating_sub(*other.vicinity));
//!     (levels.fold(*cell.state(), u32::max), 0.5)
//! }
//!
//! let text = r#"{ "cells": {
//!     "spring": { "state": 9, "neighborhood": {} },
//!     "meadow": { "state": 0, "neighborhood": { "spring": 2 } } } }"#;
//! let loaded = Scenario::parse("flood.json", text)?.load(&Rule::new(flood))?;
//!
//! let mut log = Log::new(&loaded.layout, Vec::new());
//! Simulation::new(&loaded.model, Kernel::Auto)?.run(Run::new().observe(&mut log))?;
//! assert!(String::from_utf8(log.finish()?)?.contains("0.5;1;meadow;outputNeighborhood;7\n"));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

pub mod graph;
mod limits;
mod output;
mod rule;
mod scenario;
pub mod sir;
mod time;

pub use output::{FieldsCsv, Layout, Log};
pub use rule::{Loaded, Rule};
pub use scenario::{Colours, ResolvedCell, Scenario};
pub use time::UNIT;
