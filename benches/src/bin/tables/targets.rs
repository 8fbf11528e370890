//! The targets for speed and memory, each as a ratio within one round.

use crate::Scale;
use crate::job::{Devstone, Job, Task, Wiring, Workload};
use crate::runner::{Runner, Sample};
use crate::table::{Entry, Reading, Row, Table};
use Goal::{AtLeast, AtMost};
use anyhow::Result;
use imminent_benches::Cells;

const CONSERVATIVE: [&str; 3] = ["glm", "lbts", "cmb"];
const PARALLEL: [&str; 5] = ["pool", "glm", "lbts", "cmb", "timewarp"];
const FIXED: [&str; 6] = ["sequential", "pool", "glm", "lbts", "cmb", "timewarp"];
/// By then the largest fire has burnt out.
const BURNT_OUT: &str = "400:00:00:000";
/// Resident memory differs by about this factor between equal runs.
const MEMORY_NOISE: f64 = 1.05;

#[derive(Clone, Copy)]
enum Goal {
    AtLeast(f64),
    AtMost(f64),
    /// The row is there to be read, and has no target.
    None,
}

/// A value, and the figures that it comes from.
type Measured = Result<(f64, String)>;

fn row(
    workload: impl ToString,
    kernel: &str,
    goal: Goal,
    unit: &str,
    measure: impl Fn(&mut Runner) -> Measured + 'static,
) -> Row {
    let target = match goal {
        AtLeast(bound) => format!("≥ {bound} {unit}"),
        AtMost(bound) => format!("≤ {bound} {unit}"),
        Goal::None => unit.to_owned(),
    };
    let entry = Entry::new(move |runner| {
        let (value, basis) = measure(runner)?;
        let verdict = match goal {
            AtLeast(bound) if value >= bound => "met",
            AtMost(bound) if value <= bound => "met",
            Goal::None => "",
            _ => "**missed**",
        };
        Ok(Reading { value, text: format!("{value:.*} | {verdict} | {basis}", if value < 100.0 { 2 } else { 0 }) })
    });
    Row { labels: format!("{} | {kernel} | {target}", workload.to_string()), entries: vec![entry] }
}

pub fn tables(scale: Scale) -> Vec<Table> {
    let table =
        |title, rows| Table { title, header: "Workload | Kernel | Target | Measured | Verdict | From".into(), rows };
    vec![
        table("Other simulators", peers(scale)),
        table("Against the floor", against_the_floor(scale)),
        table("Two threads", two_threads(scale)),
        table("Automatic choice", automatic(scale)),
        table("Memory", memory(scale)),
        table("Scaling", scaling(scale)),
    ]
}

fn jobs(workload: &Workload, kernels: &[&str]) -> Vec<Job> {
    kernels.iter().map(|kernel| workload.on(kernel)).collect()
}

fn devstone(scale: Scale, wiring: Wiring, side: u32, shots: u32) -> Devstone {
    Devstone { wiring, width: scale.pick(side, 6), depth: scale.pick(side, 5), shots, work: 0 }
}

/// DEVStone with the costly transitions that a pool is for.
pub fn heavy_devstone(scale: Scale, shots: u32) -> Workload {
    Devstone { wiring: Wiring::Hi, width: scale.pick(40, 6), depth: 3, shots, work: 5000 }.workload()
}

fn heavy_phold(scale: Scale) -> Workload {
    Workload::builtin(
        scale.pick("phold:lookahead=0,work=2000", "phold:lps=32,lookahead=0,work=2000"),
        scale.pick(30, 2),
    )
}

fn queue(scale: Scale) -> Workload {
    Workload::builtin("queue:random=true,lookahead=false", scale.pick(30_000, 100))
}

fn large_life(scale: Scale) -> Workload {
    Workload::cells(Cells::Life(scale.pick(1000, 40)), 2000)
}

pub fn large_fire(scale: Scale) -> Workload {
    Workload::cells(Cells::Fire(scale.pick(1024, 40)), BURNT_OUT)
}

fn million_lps(scale: Scale) -> Workload {
    Workload::builtin(format!("phold:lps={},events=1", scale.pick(1_000_000, 1000)), 10)
}

fn peers(scale: Scale) -> Vec<Row> {
    let against = |peer: &'static str, task: Task, goal| {
        let theirs = Job::Other(task);
        let workload = theirs.workload().expect("a peer runs a workload");
        row(workload.clone(), "`sequential`", goal, &format!("× {peer}"), move |runner| {
            let theirs = runner.sample(&theirs)?.report.nanoseconds_each();
            let ours = runner.sample(&workload.on("sequential"))?.report.nanoseconds_each();
            Ok((theirs / ours, format!("{ours:.1} ns each; {peer} {theirs:.0} ns")))
        })
    };
    let sizes = [(Wiring::Li, 400, 30), (Wiring::Hi, 200, 1), (Wiring::Ho, 200, 1), (Wiring::HoMod, 30, 1)];
    let devstones = sizes.map(|(wiring, side, shots)| Task::XdevsDevstone(devstone(scale, wiring, side, shots)));
    let mut rows = Vec::from(devstones.map(|task| against("xdevs", task, AtLeast(4.0))));
    rows.push(against("xdevs", Task::XdevsPhold { until: scale.pick(20, 2) }, Goal::None));
    rows.push(against("NeXosim", Task::NexosimPhold { until: scale.pick(100, 3) }, Goal::None));
    rows
}

fn against_the_floor(scale: Scale) -> Vec<Row> {
    let floor = Job::Other(Task::Floor { events: scale.pick(5_000_000, 50_000) });
    let in_u = |workload: &Workload, kernel: &'static str, bound, unit, nanoseconds: fn(&Sample) -> f64| {
        let (job, floor) = (workload.on(kernel), floor.clone());
        row(workload, &format!("`{kernel}`"), AtMost(bound), unit, move |runner| {
            let u = runner.fresh(&floor)?.report.nanoseconds_each();
            let sample = runner.fresh(&job)?;
            Ok((nanoseconds(&sample) / u, format!("{}; U = {u:.1} ns", times(&sample))))
        })
    };
    let phold = Workload::builtin("phold", scale.pick(500, 20));
    let per_event = |kernel, bound| in_u(&phold, kernel, bound, "U an event", |run| run.report.nanoseconds_each());
    let whole = |cells, until, bound| {
        in_u(&Workload::cells(cells, until), "auto", bound, "million U, whole process", |run| run.seconds * 1e3)
    };
    vec![
        per_event("sequential", 1.0),
        per_event("timewarp", 1.1),
        whole(Cells::Life(scale.pick(200, 20)), "5000", 3.1),
        whole(Cells::Synth(scale.pick(200, 20)), "20", 2.7),
        whole(Cells::Watershed(scale.pick(100, 10)), "30000", 1.1),
        whole(Cells::Fire(scale.pick(300, 30)), "90:00:00:000", 8.8),
        in_u(&large_fire(scale), "sequential", 6.0, "million U of set-up", |run| run.report.setup_seconds * 1e3),
    ]
}

fn times(sample: &Sample) -> String {
    let (setup, run) = (sample.report.setup_seconds, sample.report.run_seconds);
    format!("set-up {setup:.3} s, run {run:.3} s, process {:.3} s", sample.seconds)
}

fn two_threads(scale: Scale) -> Vec<Row> {
    let speed_up = |workload: Workload, label, kernels: &[&str], bound| {
        let (sequential, jobs) = (workload.on("sequential"), jobs(&workload, kernels));
        row(workload, label, AtLeast(bound), "× `sequential`", move |runner| {
            let (one, two) = (runner.fresh(&sequential)?.report.run_seconds, runner.fastest(&jobs)?.report);
            Ok((one / two.run_seconds, format!("`{}` {:.3} s; `sequential` {one:.3} s", two.kernel, two.run_seconds)))
        })
    };
    vec![
        speed_up(devstone(scale, Wiring::Hi, 200, 1).workload(), "`pool`", &["pool"], 1.0),
        speed_up(heavy_devstone(scale, 20), "`pool`", &["pool"], 1.8),
        speed_up(Workload::builtin("phold", scale.pick(500, 20)), "best conservative", &CONSERVATIVE, 1.6),
        speed_up(heavy_phold(scale), "`timewarp`", &["timewarp"], 1.6),
        speed_up(queue(scale), "`cmb`", &["cmb"], 1.6),
        speed_up(large_life(scale), "best", &PARALLEL, 1.7),
    ]
}

/// Each workload is made long enough to run for a second or more.
fn automatic(scale: Scale) -> Vec<Row> {
    let workloads = [
        heavy_devstone(scale, scale.pick(80, 2)),
        Workload::builtin("phold", scale.pick(2000, 10)),
        heavy_phold(scale),
        queue(scale),
        Workload::builtin("interconnect", scale.pick(20_000, 10)),
        Workload::builtin(scale.pick("shifting", "shifting:lps=8,at=2"), scale.pick(500, 4)),
        large_life(scale),
        large_fire(scale),
    ];
    let against_the_best = |workload: Workload| {
        let (auto, fixed) = (workload.on("auto"), jobs(&workload, &FIXED));
        row(workload, "`auto`", AtMost(1.15), "× the best fixed kernel's time", move |runner| {
            let (best, auto) = (runner.fastest(&fixed)?.report, runner.sample(&auto)?.report.run_seconds);
            Ok((auto / best.run_seconds, format!("{auto:.3} s; `{}` {:.3} s", best.kernel, best.run_seconds)))
        })
    };
    workloads.map(against_the_best).into()
}

fn memory(scale: Scale) -> Vec<Row> {
    let per_atomic = |workload: Workload, bound, unit| {
        row(workload.clone(), "`sequential`", AtMost(bound), unit, move |runner| {
            let Sample { report, peak_bytes, .. } = runner.sample(&workload.on("sequential"))?;
            Ok((peak_bytes / report.atomics as f64, format!("{:.0} MB resident at peak", peak_bytes / 1e6)))
        })
    };
    vec![per_atomic(large_fire(scale), 300.0, "bytes a cell"), per_atomic(million_lps(scale), 400.0, "bytes an LP")]
}

/// The time and the memory of `large` as multiples of those of `small`, which is a tenth of it.
fn tenfold(small: Workload, large: Workload, kernel: &str, [time, memory]: [f64; 2]) -> [Row; 2] {
    let growth = |bound, unit, symbol: &'static str, of: fn(&Sample) -> f64| {
        let pair = [small.on(kernel), large.on(kernel)];
        row(format!("{large} against {small}"), &format!("`{kernel}`"), AtMost(bound), unit, move |runner| {
            let (small, large) = (of(&runner.sample(&pair[0])?), of(&runner.sample(&pair[1])?));
            Ok((large / small, format!("{large:.3} {symbol}; {small:.3} {symbol}")))
        })
    };
    [
        growth(time, "× the time", "s", |run| run.report.setup_seconds + run.report.run_seconds),
        growth(memory, "× the memory", "MB", |run| run.peak_bytes / 1e6),
    ]
}

fn scaling(scale: Scale) -> Vec<Row> {
    let (in_cache, beyond_cache, longer) = ([15.0, 11.0], [25.0, 11.0], [15.0, MEMORY_NOISE]);
    let life = |real, tiny| Workload::cells(Cells::Life(scale.pick(real, tiny)), 2000);
    let fire = Workload::cells(Cells::Fire(scale.pick(324, 13)), BURNT_OUT);
    let lps = |lps: u32| Workload::builtin(format!("phold:lps={}", scale.pick(lps, lps / 64)), 500);
    let sparse = Workload::builtin(format!("phold:lps={},events=1", scale.pick(100_000, 100)), 10);
    let phold = |until| Workload::builtin("phold", scale.pick(until, until / 200));
    let short_queue = Workload::builtin("queue:random=true,lookahead=false", scale.pick(3000, 10));
    let pairs = [
        tenfold(life(32, 4), life(101, 13), "sequential", in_cache),
        tenfold(life(316, 13), large_life(scale), "sequential", beyond_cache),
        tenfold(fire, large_fire(scale), "sequential", beyond_cache),
        tenfold(lps(128), lps(1280), "sequential", in_cache),
        tenfold(sparse, million_lps(scale), "sequential", beyond_cache),
        tenfold(phold(200), phold(2000), "sequential", longer),
        tenfold(phold(200), phold(2000), "timewarp", longer),
        tenfold(short_queue, queue(scale), "cmb", longer),
    ];
    pairs.into_iter().flatten().collect()
}
