//! Cell spaces on one thread, beside a plain loop and an earlier build.

use crate::Scale;
use crate::cell_floor::Loop;
use crate::job::{Job, Task, Workload};
use crate::runner::OUTPUT;
use crate::speed::large_fire;
use crate::table::{Entry, Reading, Row, Table};
use imminent_benches::Cells;

const HOUR: u64 = 3_600_000;

pub fn tables(scale: Scale) -> Vec<Table> {
    vec![speed(scale), memory(scale)]
}

fn timed_row(label: String, job: Job, floor: Option<Task>) -> Row {
    let entry = Entry::new(move |runner| {
        let own = runner.fresh(&job)?;
        let seconds = if matches!(job, Job::Other(_)) { own.report.run_seconds } else { own.seconds };
        let floor = floor.map(|task| runner.fresh(&Job::Other(task))).transpose()?;
        let floor = floor.map_or(String::new(), |floor| format!("{:.3}", floor.report.run_seconds));
        let gain = runner.baseline_of(&job)?.map(|baseline| baseline.seconds / seconds);
        let text = format!("{seconds:.3} | {floor} | {}", gain.map_or(String::new(), |gain| format!("{gain:.1}")));
        Ok(Reading { value: gain.unwrap_or(seconds), text })
    });
    Row { labels: label, entries: vec![entry] }
}

fn speed(scale: Scale) -> Table {
    let side = |real: u32| scale.pick(real, 24);
    let floor = |plain, real, length| Some(Task::CellFloor { plain, side: side(real) as usize, length });
    let run = |workload: Workload, floor| timed_row(workload.to_string(), workload.on("sequential"), floor);
    let with_output = |option: &str| {
        let workload = Workload::cells(Cells::Life(side(200)), 5000);
        let job = workload.with("sequential", 1, &format!("{option} {OUTPUT}"));
        timed_row(format!("{workload} with `{option}`"), job, None)
    };
    let in_rust = |label: &str, task, floor| timed_row(label.to_owned(), Job::Other(task), floor);
    let million = side(1000) as usize;
    let rows = vec![
        run(Workload::builtin(format!("life:size={million}"), 2000), floor(Loop::Life, 1000, 19)),
        run(Workload::cells(Cells::Synth(side(1000)), 20), floor(Loop::Synth, 1000, 19)),
        run(Workload::cells(Cells::Watershed(side(500)), 30_000), floor(Loop::Watershed, 500, 29)),
        run(Workload::cells(Cells::Sir(side(400)), 100), None),
        run(large_fire(scale), floor(Loop::Fire, 1024, 400 * HOUR)),
        with_output("--cells"),
        with_output("--gif"),
        in_rust("Life as a typed grid, 1000 × 1000", Task::TypedLife { side: million }, floor(Loop::Life, 1000, 19)),
        in_rust("Saving a million cells", Task::Checkpoint { side: million, is_resume: false }, None),
        in_rust("Resuming them", Task::Checkpoint { side: million, is_resume: true }, None),
    ];
    let header = "Workload | Seconds | A plain loop | Times as fast as the baseline".to_owned();
    Table { title: "Cell spaces on one thread", header, rows }
}

fn memory(scale: Scale) -> Table {
    const KERNELS: [&str; 7] = ["sequential", "pool", "lbts", "cmb", "glm", "timewarp", "auto"];
    let workload = large_fire(scale);
    let entry = |kernel| {
        let job = workload.on(kernel);
        Entry::new(move |runner| {
            let sample = runner.sample(&job)?;
            let value = sample.peak_bytes / sample.report.atomics as f64;
            Ok(Reading { value, text: format!("{value:.0}") })
        })
    };
    let rows = vec![Row { labels: workload.to_string(), entries: KERNELS.map(entry).into() }];
    Table { title: "Cell spaces: peak bytes a cell", header: crate::kernels::header("Workload", &KERNELS), rows }
}
