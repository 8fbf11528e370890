//! The whole command line, for your own models.
//!
//! A [`Command`] knows some models by name, each by its [`Recipe`]. Its `main` then has `run`, `check`, `compare`,
//! `graph`, `cdpp` and `models`, with every option, progress, signals, pictures and MPI. The program `imminent` is
//! `Command::new("imminent").built_in_models().main()`. This is `examples/bakery.rs`, whole:
//!
//! ```no_run
#![doc = include_str!("../../examples/bakery.rs")]
//! ```

// There is one module for each subcommand, and one for each part that they share.
mod arrays;
mod cadmium;
mod cdpp;
mod check;
mod checkpoints;
mod compare;
#[cfg(feature = "conformance")]
mod conform;
mod experiment;
mod failure;
mod files;
mod graph;
mod help;
mod interrupt;
mod models;
mod mpi;
mod options;
mod outputs;
mod pictures;
mod progress;
mod recipe;
mod registry;
mod report;
mod run;
mod source;
mod stats;
mod table;
mod units;

pub use imminent_text::keys::{Key, Settings};
pub use recipe::{Instance, Recipe};
pub use registry::Command;

use clap::builder::Styles;
use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};
use failure::Failure;
use std::process::ExitCode;

const EXAMPLES: &str = "\
Examples:
  imminent check                                    every kernel against the reference
  imminent run wildfire --gif fire.gif              a built-in model, as an animation
  imminent run life.ma --until 00:00:05:000 --cells -
  imminent compare phold:lps=4096,work=200          which kernel suits this model?";

/// Parallel DEVS and Cell-DEVS simulation, with every kernel checked against a reference
#[derive(Parser)]
#[command(name = "imminent", version, after_help = EXAMPLES, max_term_width = 110)]
#[command(styles = Styles::styled().header(report::GOOD).usage(report::GOOD))]
struct Cli {
    #[command(subcommand)]
    task: Task,
}

#[derive(Subcommand)]
enum Task {
    /// Run a model on one kernel
    Run(Box<run::Args>),
    /// Run every kernel against the reference, and compare every event
    Check(check::Args),
    /// Test the kernels, or another simulator, on generated models
    #[cfg(feature = "conformance")]
    Conform(conform::Args),
    /// Show the time, memory and protocol figures of the kernels side by side
    Compare(compare::Args),
    /// Take CD++'s flags, and write its .out and .log files
    Cdpp(Box<cdpp::Args>),
    /// Write Graphviz of a model's allocation, with the traffic on each link
    Graph(graph::Args),
    /// List the named models and their keys
    Models(models::Args),
    /// Write a script that completes commands in a shell
    #[command(
        after_help = "Example:\n  imminent completions bash > ~/.local/share/bash-completion/completions/imminent"
    )]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

fn parser() -> clap::Command {
    help::adapt(Cli::command(), registry::get())
}

/// Runs the command that the process was started with.
fn main() -> ExitCode {
    let cli = Cli::from_arg_matches(&parser().get_matches()).unwrap_or_else(|error| error.exit());
    let outcome = match cli.task {
        Task::Run(mut args) => run::main(&mut args),
        Task::Check(args) => check::main(&args),
        #[cfg(feature = "conformance")]
        Task::Conform(args) => conform::main(&args),
        Task::Compare(args) => compare::main(&args),
        Task::Cdpp(args) => cdpp::main(&args),
        Task::Graph(args) => graph::main(&args),
        Task::Models(args) => models::main(&args),
        Task::Completions { shell } => completions(shell),
    };
    outcome.map_or_else(|failure| failure.report(), |()| ExitCode::SUCCESS)
}

fn completions(shell: clap_complete::Shell) -> Result<(), Failure> {
    // The generator panics if a write fails, so it gets a buffer.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut parser(), registry::get().name, &mut script);
    report::print(String::from_utf8_lossy(&script))
}
