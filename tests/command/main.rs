//! The `imminent` command, run as its users run it.

mod arrays;
mod cadmium;
mod cdpp;
mod checkpoints;
mod conform;
#[cfg(unix)]
mod continuing;
mod errors;
mod experiments;
mod frozen;
#[cfg(unix)]
#[path = "../kills/mod.rs"]
mod kills;
mod outputs;
mod seeing;
#[cfg(unix)]
mod signals;
mod subcommands;
mod support;
mod table_cases;
