//! Table models and benchmark models for Imminent.
