//! Prints Imminent's speed and memory as Markdown tables, from interleaved runs.
//!
//! Every run is a process of its own: the `imminent` command as users run it, or this program again for
//! another simulator or the floor. A round measures each row in turn, so that the runs in one ratio are
//! close in time, and a table shows the median of the rounds.

mod cell_floor;
mod cells;
mod floor;
mod job;
mod kernels;
mod library;
mod peers;
mod ranks;
mod runner;
mod speed;
mod table;

use anyhow::{Context, Result, ensure};
use clap::{Parser, ValueEnum};
use runner::Runner;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};

/// The other simulators allocate for each event, so they get a fast allocator. Imminent has the system's.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Subject {
    /// Speed and memory, with other simulators and the floor beside ours
    #[value(alias = "targets")]
    Speed,
    /// Cell spaces, with plain loops beside them
    Cells,
    /// The effect of kernels, throttles, allocation and threads
    Kernels,
    /// Speed and memory on MPI ranks; needs Open MPI
    Ranks,
}

/// Prints Imminent's speed and memory as Markdown tables. Exits with 1 if a run fails or counts differ.
#[derive(Parser)]
struct Arguments {
    /// The tables to print
    #[arg(default_values = ["speed", "cells"])]
    subjects: Vec<Subject>,
    /// Only rows whose table title or labels hold this text, in any letter case; may be repeated
    #[arg(long)]
    only: Vec<String>,
    /// Runs behind each median
    #[arg(long, default_value_t = 3, value_parser = clap::value_parser!(u32).range(1..))]
    rounds: u32,
    /// Tiny sizes, which show only that everything runs and counts agree
    #[arg(long)]
    tiny: bool,
    /// The command to measure, instead of a release build of this checkout
    #[arg(long)]
    program: Option<PathBuf>,
    /// Another build of the command, such as the last release, to run beside it
    #[arg(long)]
    baseline: Option<PathBuf>,
    #[arg(long, hide = true)]
    child: Option<String>,
}

/// Chooses between a workload's real size and a tiny one, and knows which rows can be measured.
#[derive(Clone, Copy)]
struct Scale {
    tiny: bool,
    has_baseline: bool,
}

impl Scale {
    fn pick<T>(self, real: T, tiny: T) -> T {
        if self.tiny { tiny } else { real }
    }
}

fn build_program(needs_mpi: bool) -> Result<PathBuf> {
    let manifest = Path::new(env!("CARGO_MANIFEST_DIR")).join("../Cargo.toml");
    let built = Command::new(env!("CARGO"))
        .args([
            "build",
            "--release",
            "--bin",
            "imminent",
            "--message-format=json-render-diagnostics",
            "--manifest-path",
        ])
        .arg(manifest)
        .args(needs_mpi.then_some("--features=mpi"))
        .stderr(std::process::Stdio::inherit())
        .output()?;
    ensure!(built.status.success(), "the `imminent` command does not build");
    let mut messages = serde_json::Deserializer::from_slice(&built.stdout).into_iter::<serde_json::Value>().flatten();
    messages.find_map(|message| message["executable"].as_str().map(PathBuf::from)).context("cargo built no program")
}

fn main() -> Result<ExitCode> {
    let arguments = Arguments::parse();
    if let Some(task) = arguments.child {
        println!("{}", serde_json::to_string(&serde_json::from_str::<job::Task>(&task)?.run()?)?);
        return Ok(ExitCode::SUCCESS);
    }
    let scale = Scale { tiny: arguments.tiny, has_baseline: arguments.baseline.is_some() };
    ensure!(scale.tiny || !cfg!(debug_assertions), "the floor and the other simulators need `cargo run --release`");
    let tables = arguments.subjects.iter().flat_map(|subject| match subject {
        Subject::Speed => speed::tables(scale),
        Subject::Cells => cells::tables(scale),
        Subject::Kernels => kernels::tables(scale),
        Subject::Ranks => ranks::tables(scale),
    });
    let mut tables: Vec<_> = tables.filter_map(|table| table.filtered(&arguments.only)).collect();
    ensure!(!tables.is_empty(), "no row matches {:?}", arguments.only);

    let needs_mpi = arguments.subjects.contains(&Subject::Ranks);
    let program = arguments.program.map_or_else(|| build_program(needs_mpi), Ok)?.canonicalize()?;
    let mut runner = Runner::new(program, arguments.baseline.map(|path| path.canonicalize()).transpose()?);
    for round in 1..=arguments.rounds {
        eprintln!("round {round} of {}", arguments.rounds);
        runner.begin_round();
        tables.iter_mut().for_each(|table| table.measure(&mut runner));
    }
    let warning = scale.pick("", " The sizes are tiny, so the figures mean nothing.");
    println!("Medians of {} rounds on {} cores.{warning}", arguments.rounds, std::thread::available_parallelism()?);
    tables.iter().for_each(|table| println!("\n{table}"));
    Ok(if tables.iter().any(table::Table::has_failed) { ExitCode::FAILURE } else { ExitCode::SUCCESS })
}
