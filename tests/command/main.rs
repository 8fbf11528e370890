//! The `imminent` command, run as its users run it.

mod cdpp;
mod checkpoints;
mod conform;
mod errors;
mod frozen;
mod outputs;
#[cfg(unix)]
mod signals;
mod subcommands;
mod support;
mod table_cases;
