//! The command line: one module for each subcommand, and the parts that they share.

mod cdpp;
mod check;
mod checkpoints;
mod compare;
mod conform;
mod failure;
mod files;
mod graph;
mod interrupt;
mod models;
mod mpi;
mod options;
mod outputs;
mod pictures;
mod progress;
mod replicate;
mod report;
mod run;
mod source;
mod stats;
mod table;
mod units;

use clap::builder::Styles;
use clap::{CommandFactory, Parser, Subcommand};
pub use failure::Failure;
use std::process::ExitCode;

const EXAMPLES: &str = "\
Examples:
  imminent check                                    every kernel against the reference
  imminent run wildfire --gif fire.gif              a built-in model, as an animation
  imminent run life.ma --until 00:00:05:000 --cells -
  imminent compare phold:lps=4096,work=200          which kernel suits this model?

Exit status: 0 success, 1 a divergence or a failure while running, 2 bad usage or input.";

/// Parallel DEVS and Cell-DEVS simulation, with every kernel checked against a reference
#[derive(Parser)]
#[command(name = "imminent", version, after_help = EXAMPLES, max_term_width = 110)]
#[command(styles = Styles::styled().header(report::GOOD).usage(report::GOOD))]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Run a model on one kernel
    Run(Box<run::Args>),
    /// Run every kernel against the reference, and compare every event
    Check(check::Args),
    /// Test the kernels, or another simulator, on generated models
    Conform(conform::Args),
    /// Show the time, memory and protocol figures of the kernels side by side
    Compare(compare::Args),
    /// Take CD++'s flags, and write its .out and .log files
    Cdpp(Box<cdpp::Args>),
    /// Write Graphviz of a model's allocation, with the traffic on each link
    Graph(graph::Args),
    /// List the built-in models and their keys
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

/// Runs the command that the process was started with.
pub fn main() -> ExitCode {
    let outcome = match Cli::parse().command {
        Command::Run(mut args) => run::main(&mut args),
        Command::Check(args) => check::main(&args),
        Command::Conform(args) => conform::main(&args),
        Command::Compare(args) => compare::main(&args),
        Command::Cdpp(args) => cdpp::main(&args),
        Command::Graph(args) => graph::main(&args),
        Command::Models(args) => models::main(&args),
        Command::Completions { shell } => completions(shell),
    };
    outcome.map_or_else(|failure| failure.report(), |()| ExitCode::SUCCESS)
}

fn completions(shell: clap_complete::Shell) -> Result<(), Failure> {
    // The generator panics if a write fails, so it gets a buffer.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "imminent", &mut script);
    report::print(String::from_utf8_lossy(&script))
}
