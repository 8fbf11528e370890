//! The protocol passes the gate, and gives the reference's trace of PHOLD on threads and on MPI ranks.

#[path = "../src/buckets.rs"]
mod buckets;

use imminent::conformance::{Gate, Subject};
use std::process::Command;

const PROGRAM: &str = env!("CARGO_BIN_EXE_own-kernel");
const MODELS: [&str; 2] = ["phold:lps=32", "phold:lps=32,lookahead=0"];

fn output(mut command: Command, arguments: &str) -> String {
    let output = command.args(arguments.split(' ')).output().unwrap();
    assert!(output.status.success(), "{command:?}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

/// Runs PHOLD with the commands that `start` makes, and with the further `options`.
fn assert_runs_phold(start: impl Fn() -> Command, options: &str) {
    for model in MODELS {
        let run = format!("run {model} --until 10");
        let expected = output(Command::new(PROGRAM), &format!("{run} --kernel reference --trace -"));
        assert!(expected.lines().count() > 300, "{expected}");
        assert_eq!(output(start(), &format!("{run} --kernel buckets {options} --trace -")), expected);
        let statistics = output(start(), &format!("{run} --kernel buckets {options} --stats -"));
        assert!(statistics.contains(r#""batches_held_back": "#), "{statistics}");
    }
}

#[test]
fn buckets_conforms() {
    let expected = ["rollbacks", "undone", "held_errors", "fossil_collections", "buckets", "batches_held_back"];
    Gate::new().cases(400).assert(&Subject::protocol::<buckets::Buckets>("buckets", ()).expecting(&expected));
}

#[test]
fn phold_runs_on_threads() {
    assert_runs_phold(|| Command::new(PROGRAM), "--threads 3");
}

#[test]
fn check_and_the_forecast_know_the_kernel() {
    for arguments in ["check phold:lps=8 --until 5", "compare phold:lps=8 --until 5 --forecast 4"] {
        let table = output(Command::new(PROGRAM), arguments);
        assert!(table.contains("buckets"), "{table}");
    }
}

#[cfg(feature = "mpi")]
#[test]
fn phold_runs_on_ranks() {
    let on_three_ranks = || {
        let settings = include_str!("../../../tests/mpi/one-machine.env").lines().filter(|line| !line.starts_with('#'));
        let mut command = Command::new("mpirun");
        command.envs(settings.filter_map(|line| line.split_once('='))).args(["--timeout", "200", "-n", "3", PROGRAM]);
        command
    };
    assert_runs_phold(on_three_ranks, "--mpi");
}
