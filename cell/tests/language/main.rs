//! The CD++ language, through the loader and the reference simulator.

mod atomics;
mod cells;
mod classic;
mod distributions;
mod errors;
mod expressions;
mod files;
mod generated;
mod harness;
mod limits;
mod states;
