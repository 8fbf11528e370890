//! Speed and memory, each as a ratio within one round.

use crate::Scale;
use crate::job::{Devstone, Job, Task, Wiring, Workload};
use crate::runner::{OUTPUT, Runner, Sample};
use crate::table::{Entry, Reading, Row, Table};
use anyhow::{Context, Result};
use imminent_benches::Cells;

const FIXED: [&str; 6] = ["sequential", "pool", "glm", "lbts", "cmb", "timewarp"];
/// By then the largest fire has burnt out.
const BURNT_OUT: &str = "400:00:00:000";

/// A value, and the figures that it comes from.
type Measured = Result<(f64, String)>;

fn row(workload: impl ToString, kernel: &str, unit: &str, measure: impl Fn(&mut Runner) -> Measured + 'static) -> Row {
    let unit = unit.to_owned();
    let entry = Entry::new(move |runner| {
        let (value, basis) = measure(runner)?;
        Ok(Reading { value, text: format!("{value:.*} {unit} | {basis}", if value < 100.0 { 2 } else { 0 }) })
    });
    Row { labels: format!("{} | `{kernel}`", workload.to_string()), entries: vec![entry] }
}

pub fn tables(scale: Scale) -> Vec<Table> {
    let table = |title, rows| Table { title, header: "Workload | Kernel | Measured | From".into(), rows };
    vec![
        table("Other simulators", peers(scale)),
        table("Against the floor", against_the_floor(scale)),
        table("Against the baseline", against_the_baseline(scale)),
        table("Two threads", two_threads(scale)),
        table("Automatic choice", automatic(scale)),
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
    Workload::builtin(format!("life:size={}", scale.pick(2000, 40)), 10_000)
}

pub fn large_fire(scale: Scale) -> Workload {
    Workload::cells(Cells::Fire(scale.pick(1024, 40)), BURNT_OUT)
}

fn million_lps(scale: Scale) -> Workload {
    Workload::builtin(format!("phold:lps={},events=1", scale.pick(1_000_000, 1000)), 10)
}

fn peers(scale: Scale) -> Vec<Row> {
    let against = |peer: &'static str, task: Task| {
        let theirs = Job::Other(task);
        let workload = theirs.workload().expect("a peer runs a workload");
        row(workload.clone(), "sequential", &format!("× {peer}"), move |runner| {
            let theirs = runner.sample(&theirs)?.report.nanoseconds_each();
            let ours = runner.sample(&workload.on("sequential"))?.report.nanoseconds_each();
            Ok((theirs / ours, format!("{ours:.1} ns each; {peer} {theirs:.0} ns")))
        })
    };
    let mut rows = Vec::from(devstones(scale).map(|devstone| against("xdevs", Task::XdevsDevstone(devstone))));
    rows.push(against("NeXosim", Task::NexosimPhold { until: scale.pick(100, 3) }));
    rows.push(against("xdevs", Task::XdevsPhold { until: scale.pick(20, 2) }));
    rows
}

fn devstones(scale: Scale) -> [Devstone; 4] {
    let sizes = [(Wiring::Li, 400, 30), (Wiring::Hi, 200, 1), (Wiring::Ho, 200, 1), (Wiring::HoMod, 30, 1)];
    sizes.map(|(wiring, side, shots)| devstone(scale, wiring, side, shots))
}

fn pholds(scale: Scale) -> [Workload; 2] {
    let large = format!("phold:lps={}", scale.pick(65_536, 64));
    [Workload::builtin("phold", scale.pick(500, 20)), Workload::builtin(large, 8)]
}

fn against_the_floor(scale: Scale) -> Vec<Row> {
    let floor = Job::Other(Task::Floor { events: scale.pick(5_000_000, 50_000) });
    let in_u = |label: String, kernel, job: Job| {
        let floor = floor.clone();
        row(label, kernel, "U each", move |runner| {
            let u = runner.fresh(&floor)?.report.nanoseconds_each();
            let each = runner.fresh(&job)?.report.nanoseconds_each();
            Ok((each / u, format!("{each:.0} ns; U = {u:.0} ns")))
        })
    };
    let events = pholds(scale).map(|workload| in_u(workload.to_string(), "sequential", workload.on("sequential")));
    let births = [(10, 1), (10_000, 1), (10_000, 10_000)].map(|(alive, at_once)| {
        let task = Task::Births { alive, at_once, events: scale.pick(100_000, 10_000) };
        in_u(format!("A birth, link and death, with {alive} alive, {at_once} at a time"), "auto", Job::Other(task))
    });
    events.into_iter().chain(births).collect()
}

/// These rows need `--baseline`.
fn against_the_baseline(scale: Scale) -> Vec<Row> {
    let against = |workload: Workload| {
        let job = workload.on("sequential");
        row(workload, "sequential", "× the baseline", move |runner| {
            let baseline = runner.baseline_of(&job)?.context("there is no baseline")?.seconds;
            let own = runner.fresh(&job)?.seconds;
            Ok((baseline / own, format!("{own:.3} s; the baseline {baseline:.3} s")))
        })
    };
    let workloads = devstones(scale).map(Devstone::workload).into_iter().chain(pholds(scale));
    workloads.filter(|_| scale.has_baseline).map(against).collect()
}

fn two_threads(scale: Scale) -> Vec<Row> {
    let speed_up = |workload: Workload, kernel, options: &str| {
        let label = if options.is_empty() { workload.to_string() } else { format!("{workload} with `{options}`") };
        let pair = [workload.with("sequential", 1, options), workload.with(kernel, 2, options)];
        row(label, kernel, "× `sequential`", move |runner| {
            let (one, two) = (runner.fresh(&pair[0])?.seconds, runner.fresh(&pair[1])?.seconds);
            Ok((one / two, format!("{two:.2} s; `sequential` {one:.2} s")))
        })
    };
    let phold = |spec, until| Workload::builtin(spec, scale.pick(until, 5));
    vec![
        speed_up(phold("phold", 2000), "auto", ""),
        speed_up(phold("phold", 2000), "timewarp", ""),
        speed_up(phold("phold", 500), "auto", &format!("--trace {OUTPUT}")),
        speed_up(phold("phold:lookahead=0", 200), "timewarp", ""),
        speed_up(heavy_phold(scale), "auto", ""),
        speed_up(queue(scale), "auto", ""),
        speed_up(heavy_devstone(scale, 20), "pool", ""),
        speed_up(large_life(scale), "auto", ""),
        speed_up(large_fire(scale), "timewarp", ""),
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
        row(workload, "auto", "× the best fixed kernel's time", move |runner| {
            let (best, auto) = (runner.fastest(&fixed)?, runner.sample(&auto)?.seconds);
            Ok((auto / best.seconds, format!("{auto:.2} s; `{}` {:.2} s", best.report.kernel, best.seconds)))
        })
    };
    workloads.map(against_the_best).into()
}

/// The time and the memory of `large` as multiples of those of `small`, which is a tenth of it.
fn tenfold(small: Workload, large: Workload, kernel: &str) -> [Row; 2] {
    let growth = |unit, symbol: &'static str, of: fn(&Sample) -> f64| {
        let pair = [small.on(kernel), large.on(kernel)];
        row(format!("{large} against {small}"), kernel, unit, move |runner| {
            let (small, large) = (of(&runner.sample(&pair[0])?), of(&runner.sample(&pair[1])?));
            Ok((large / small, format!("{large:.3} {symbol}; {small:.3} {symbol}")))
        })
    };
    [
        growth("× the time", "s", |run| run.report.setup_seconds + run.report.run_seconds),
        growth("× the memory", "MB", |run| run.peak_bytes / 1e6),
    ]
}

fn scaling(scale: Scale) -> Vec<Row> {
    let life = |real, tiny| Workload::cells(Cells::Life(scale.pick(real, tiny)), 2000);
    let fire = Workload::cells(Cells::Fire(scale.pick(324, 13)), BURNT_OUT);
    let lps = |lps: u32| Workload::builtin(format!("phold:lps={}", scale.pick(lps, lps / 64)), 500);
    let sparse = Workload::builtin(format!("phold:lps={},events=1", scale.pick(100_000, 100)), 10);
    let phold = |until| Workload::builtin("phold", scale.pick(until, until / 200));
    let short_queue = Workload::builtin("queue:random=true,lookahead=false", scale.pick(3000, 10));
    let pairs = [
        tenfold(life(32, 4), life(101, 13), "sequential"),
        tenfold(life(316, 13), life(1000, 40), "sequential"),
        tenfold(fire, large_fire(scale), "sequential"),
        tenfold(lps(128), lps(1280), "sequential"),
        tenfold(sparse, million_lps(scale), "sequential"),
        tenfold(phold(200), phold(2000), "sequential"),
        tenfold(phold(200), phold(2000), "timewarp"),
        tenfold(short_queue, queue(scale), "cmb"),
    ];
    pairs.into_iter().flatten().collect()
}
