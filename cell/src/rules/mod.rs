//! The rule language: from words to a tree, to a graph of shared values, to a register program.
//!
//! [`parser`] builds the [`ast`]. [`graph`] resolves names, folds constants and merges equal
//! subexpressions. [`emit`] turns that into a [`program`], which the [`machine`] runs for one cell, and
//! [`lanes`] for a whole tile.

pub(crate) mod ast;
mod compile;
mod decision;
mod emit;
mod functions;
mod graph;
pub(crate) mod lanes;
mod lexer;
pub(crate) mod machine;
pub(crate) mod operators;
mod parser;
mod primes;
mod program;
pub(crate) mod random;
pub(crate) mod shortcuts;
mod survey;
mod threading;

pub(crate) use compile::{Scope, compile};
pub(crate) use functions::UserFunction;
pub(crate) use parser::parse;
pub(crate) use program::{Address, Program};
