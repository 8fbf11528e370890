//! The semantics, worked by hand. Every expected value here was derived on paper from the rules.

mod bags;
mod errors;
mod probe;
mod steps;
mod structure;
mod values;
