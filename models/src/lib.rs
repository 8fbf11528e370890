//! Table models and benchmark models for Imminent.

pub mod table;
