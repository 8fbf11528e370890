//! Speed and memory on the ranks of an MPI job, all on this machine.

use crate::Scale;
use crate::job::{Job, Model, Workload};
use crate::speed::large_fire;
use crate::table::{Entry, Reading, Row, Table};
use std::path::Path;
use std::process::Command;

const PROTOCOLS: [&str; 4] = ["lbts", "cmb", "glm", "timewarp"];

pub fn tables(scale: Scale) -> Vec<Table> {
    vec![speed(scale), memory(scale)]
}

/// Starts `program` on so many ranks, with the settings that the MPI tests use.
pub fn launcher(program: &Path, ranks: u32) -> Command {
    let settings = include_str!("../../../../tests/mpi/one-machine.env").lines().filter(|line| !line.starts_with('#'));
    let mut command = Command::new("mpirun");
    command.envs(settings.filter_map(|line| line.split_once('=')));
    command.arg("-n").arg(ranks.to_string()).arg(program);
    command
}

fn on_ranks(workload: &Workload, kernel: &'static str, ranks: u32) -> Job {
    Job::OnRanks { workload: workload.clone(), kernel, ranks }
}

fn speed(scale: Scale) -> Table {
    let workload = Workload::builtin("phold:work=2000", scale.pick(500, 1));
    let mut rows = Vec::new();
    for ranks in [2, 8] {
        for kernel in PROTOCOLS {
            let entry = speed_up(workload.on("sequential"), on_ranks(&workload, kernel, ranks));
            rows.push(Row { labels: format!("{workload} | `{kernel}` | {ranks}"), entries: vec![entry] });
        }
    }
    let header = "Workload | Kernel | Ranks | Speed-up of the run | Of the whole job".to_owned();
    Table { title: "Speed on MPI ranks", header, rows }
}

fn speed_up(sequential: Job, job: Job) -> Entry {
    Entry::new(move |runner| {
        let sequential = runner.sample(&sequential)?;
        let parallel = runner.sample(&job)?;
        let value = sequential.report.run_seconds / parallel.report.run_seconds;
        Ok(Reading { value, text: format!("{value:.2} | {:.2}", sequential.seconds / parallel.seconds) })
    })
}

fn memory(scale: Scale) -> Table {
    let size = scale.pick(1024, 24);
    let workloads =
        [Workload { model: Model::Builtin(format!("wildfire:size={size}")), until: None }, large_fire(scale)];
    let mut rows = Vec::new();
    for workload in &workloads {
        for kernel in PROTOCOLS {
            let entry = share_of_memory(workload.on("sequential"), on_ranks(workload, kernel, 4));
            rows.push(Row { labels: format!("{workload} | `{kernel}`"), entries: vec![entry] });
        }
    }
    let header = "Workload | Kernel | One process, MB | Largest of 4 ranks, MB | Share".to_owned();
    Table { title: "Memory on MPI ranks", header, rows }
}

fn share_of_memory(sequential: Job, job: Job) -> Entry {
    Entry::new(move |runner| {
        let whole = runner.sample(&sequential)?.peak_bytes;
        let largest = runner.sample(&job)?.peak_bytes;
        let value = largest / whole;
        Ok(Reading { value, text: format!("{:.0} | {:.0} | {:.0}%", whole / 1e6, largest / 1e6, 100.0 * value) })
    })
}
