//! Table models: Parallel DEVS models whose whole behaviour is data, written as JSON.
//!
//! They can be generated, shrunk, saved, and run by a simulator in any language.
//! `docs/table-models.md` defines the format.
//!
//! ```
//! use imminent_models::table::TableModel;
//!
//! let table = TableModel::from_json(br#"{
//!     "format": "table-model/1", "until": 10,
//!     "root": {"name": "clock", "inputs": 0, "outputs": 1, "seed": 1, "confluent": "internal-first", "burst": 0,
//!              "phases": [{"advance": 4, "emit": [0], "after_internal": [0], "after_input": [null]}]}
//! }"#)?;
//! assert_eq!(table.build()?.atomic_count(), 1);
//! # Ok::<(), imminent_models::table::TableError>(())
//! ```

mod atomic;
mod build;
mod data;
mod error;
mod read;
mod trace;
mod validate;
mod write;

pub use atomic::TableAtomic;
pub use data::{Behaviour, Body, Component, Confluence, End, Link, Phase, TableInput, TableModel};
pub use error::{Place, TableError};
pub use trace::TraceWriter;
