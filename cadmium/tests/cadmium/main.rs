//! Cells on graphs and Cadmium's scenarios, through the library.

mod errors;
mod graphs;
mod harness;
mod probes;
mod scenarios;
mod sir;
