//! The measurements behind the choice of a kernel, a throttle and an allocator.

use crate::Scale;
use crate::job::{Job, Workload};
use crate::speed::heavy_devstone;
use crate::table::{Entry, Reading, Row, Table};
use imminent_benches::Cells;

const KERNELS: [&str; 5] = ["pool", "lbts", "cmb", "glm", "timewarp"];
/// A run is stopped once it has taken this many times as long as the sequential one.
const PATIENCE: f64 = 5.0;

pub fn tables(scale: Scale) -> Vec<Table> {
    vec![families(scale), throttles(scale), tree(scale), wildfire(scale), oversubscription(scale), memory_limit(scale)]
}

fn speed_up(workload: &Workload, job: Job) -> Entry {
    let sequential = workload.on("sequential");
    Entry::new(move |runner| {
        let sequential = runner.sample(&sequential)?;
        let Some(parallel) = runner.within(&job, PATIENCE * sequential.seconds)? else {
            return Ok(Reading { value: 0.0, text: format!("< {}", 1.0 / PATIENCE) });
        };
        let value = sequential.report.run_seconds / parallel.report.run_seconds;
        let text = match parallel.report.rollbacks {
            0 => format!("{value:.2}"),
            rollbacks => format!("{value:.2} ({rollbacks} rollbacks)"),
        };
        Ok(Reading { value, text })
    })
}

pub fn header(labels: &str, columns: &[&str]) -> String {
    columns.iter().fold(labels.to_owned(), |header, column| format!("{header} | `{column}`"))
}

/// A column for each value of an option, and a row for each workload on each kernel.
fn by_option(title: &'static str, workloads: &[Workload], kernels: &[&str], option: &str, values: &[&str]) -> Table {
    let row = |workload: &Workload, kernel: &str| {
        let entry = |value| speed_up(workload, workload.with(kernel, 2, &format!("{option} {value}")));
        Row { labels: format!("{workload} | `{kernel}`"), entries: values.iter().map(entry).collect() }
    };
    let rows = workloads.iter().flat_map(|workload| kernels.iter().map(|kernel| row(workload, kernel))).collect();
    Table { title, header: header("Workload | Kernel", values), rows }
}

fn phold(scale: Scale) -> Workload {
    Workload::builtin("phold", scale.pick(500, 5))
}

fn phold_without_lookahead(scale: Scale) -> Workload {
    Workload::builtin("phold:lookahead=0", scale.pick(200, 1))
}

fn heavy_priority(scale: Scale) -> Workload {
    Workload::builtin(format!("phold-priority:lps={},work=2000", scale.pick(1024, 16)), 15)
}

fn fire(scale: Scale, ignited: fn(u32) -> Cells) -> Workload {
    Workload::cells(ignited(scale.pick(300, 24)), "90:00:00:000")
}

fn families(scale: Scale) -> Table {
    let workloads = [
        Workload::builtin("interconnect", scale.pick(2000, 5)),
        heavy_devstone(scale, 20),
        Workload::builtin("reactions", scale.pick(100, 3)),
        phold(scale),
        Workload::builtin("queue", scale.pick(10_000, 50)),
        heavy_priority(scale),
    ];
    let columns = [&KERNELS[..], &["auto"]].concat();
    let row = |workload: Workload| Row {
        labels: workload.to_string(),
        entries: columns.iter().map(|kernel| speed_up(&workload, workload.on(kernel))).collect(),
    };
    let (header, rows) = (header("Workload", &columns), workloads.map(row).into());
    Table { title: "Kernels on two threads: speed-up over `sequential`", header, rows }
}

fn throttles(scale: Scale) -> Table {
    let workloads = [phold(scale), phold_without_lookahead(scale), heavy_priority(scale), fire(scale, Cells::Fire)];
    let title = "Throttles: speed-up over `sequential`";
    by_option(title, &workloads, &["timewarp"], "--throttle", &["adaptive", "none", "lrfm", "grfm"])
}

fn tree(scale: Scale) -> Table {
    let (title, tree) =
        ("Allocation of a tree: speed-up over `sequential`", Workload::builtin("phold-tree", scale.pick(500, 3)));
    by_option(title, &[tree], &["glm", "timewarp"], "--allocate", &["depth-first", "breadth-first", "graph"])
}

fn wildfire(scale: Scale) -> Table {
    let title = "Allocation of a wildfire, lit at 1 point and at 64: speed-up over `sequential`";
    let workloads = [fire(scale, Cells::Fire), fire(scale, Cells::Fires)];
    by_option(title, &workloads, &["glm", "timewarp"], "--allocate", &["rows", "columns", "interleaved"])
}

fn oversubscription(scale: Scale) -> Table {
    let workload = phold(scale);
    let entry = |kernel| {
        let (two, eight) = (workload.on(kernel), workload.with(kernel, 8, ""));
        Entry::new(move |runner| {
            let two = runner.fresh(&two)?.report.run_seconds;
            let value = runner.sample(&eight)?.report.run_seconds / two;
            Ok(Reading { value, text: format!("{value:.2}") })
        })
    };
    let rows = vec![Row { labels: workload.to_string(), entries: KERNELS.map(entry).into() }];
    Table {
        title: "More threads than cores: time on 8 threads over time on 2",
        header: header("Workload", &KERNELS),
        rows,
    }
}

fn memory_limit(scale: Scale) -> Table {
    let row = |workload: Workload| {
        let (sequential, limited) =
            (workload.on("sequential"), workload.with("timewarp", 2, "--throttle none --memory-limit 32M"));
        let entry = Entry::new(move |runner| {
            let value = (runner.sample(&limited)?.peak_bytes - runner.sample(&sequential)?.peak_bytes) / 1e6;
            Ok(Reading { value, text: format!("{value:.0}") })
        });
        Row { labels: workload.to_string(), entries: vec![entry] }
    };
    Table {
        title: "Memory limit: `timewarp --throttle none --memory-limit 32M`",
        header: "Workload | Peak MB above `sequential`".to_owned(),
        rows: [phold_without_lookahead(scale), fire(scale, Cells::Fire)].map(row).into(),
    }
}
