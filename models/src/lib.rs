//! Models that come with Imminent: [`table`] models, which are read from JSON, and the [`builtin`] benchmarks.

pub mod builtin;
pub mod table;
