//! `imminent run --mpi`, as its users run it.

use crate::kills::{self, Place};
use crate::launch::{PROTOCOLS, RANKS, mpirun};
use imminent_runtime::Kernel;
use std::fs;
use std::path::Path;
use std::process::{Child, Command, Output, Stdio};
use std::time::{Duration, Instant};
use tempfile::tempdir;

const IMMINENT: &str = env!("CARGO_BIN_EXE_imminent");

fn alone(folder: &Path, words: &str) -> Output {
    let mut command = Command::new(IMMINENT);
    command.current_dir(folder).args(["run", "-q", "--kernel", "sequential"]).args(words.split(' ')).output().unwrap()
}

fn rank_arguments(ranks: usize, words: &str) -> Vec<String> {
    let start = ["-n", &ranks.to_string(), IMMINENT, "run", "-q", "--mpi"].map(str::to_owned);
    start.into_iter().chain(words.split(' ').map(str::to_owned)).collect()
}

fn on(ranks: usize, folder: &Path, words: &str) -> Output {
    mpirun().current_dir(folder).args(rank_arguments(ranks, words)).output().unwrap()
}

fn text(bytes: &[u8]) -> &str {
    std::str::from_utf8(bytes).unwrap()
}

#[track_caller]
fn succeeded(output: Output) -> String {
    assert!(output.status.success() && output.stderr.is_empty(), "{}: {}", output.status, text(&output.stderr));
    text(&output.stdout).to_owned()
}

/// The statistics that do not depend on the kernel.
fn results(folder: &Path) -> Vec<serde_json::Value> {
    let stats: serde_json::Value = fs::read_to_string(folder.join("stats")).unwrap().parse().unwrap();
    let keys = ["stop_reason", "end_time", "atomics", "internal", "external", "confluent", "model"];
    keys.map(|key| stats.get(key).unwrap().clone()).to_vec()
}

#[test]
fn every_kind_of_model_writes_the_bytes_of_one_process() {
    let root = env!("CARGO_MANIFEST_DIR");
    let models = [
        ("table.json", &["trace"][..]),
        ("life.ma --until 1500", &["trace", "cells", "gif"]),
        ("wildfire:size=20 --allocate columns", &["cells", "png", "html"]),
        ("phold:lps=50,remote=0.5 --until 5", &["trace"]),
        ("queue:width=5,depth=2 --until 50 --seed 3", &["trace"]),
        ("reactions:work=0 --until 4", &["trace"]),
        ("devstone:width=5,depth=5", &["trace"]),
    ];
    let layouts = PROTOCOLS.into_iter().cycle().zip(RANKS.into_iter().rev().take(3).cycle());
    for ((model, outputs), (kernel, ranks)) in models.into_iter().zip(layouts) {
        let outputs = [outputs, &["save"]].concat();
        let words =
            outputs.iter().fold(format!("{model} --stats stats"), |words, name| format!("{words} --{name} {name}"));
        let [one, many] = [(); 2].map(|()| tempdir().unwrap());
        for folder in [&one, &many] {
            fs::copy(format!("{root}/models/cases/medium-006.json"), folder.path().join("table.json")).unwrap();
            fs::write(folder.path().join("life.ma"), BLINKER).unwrap();
        }
        succeeded(alone(one.path(), &words));
        succeeded(on(ranks, many.path(), &format!("{words} --kernel {kernel}")));
        for name in outputs {
            let [one, many] = [&one, &many].map(|folder| fs::read(folder.path().join(name)).unwrap());
            assert!(one == many && one.len() > 100, "--{name} of {model} on {ranks} ranks with {kernel}");
        }
        assert_eq!(results(many.path()), results(one.path()), "{model}");
    }
}

const BLINKER: &str = "\
[top]
components : life
[life]
type : cell
dim : (5,5)
delay : transport
defaultDelayTime : 100
border : wrapped
neighbors : life(-1,-1) life(-1,0) life(-1,1) life(0,-1) life(0,0) life(0,1) life(1,-1) life(1,0) life(1,1)
initialValue : 0
initialRowValue : 2 01110
localTransition : rules
[rules]
rule : 1 100 { trueCount = 3 or ((0,0) = 1 and trueCount = 4) }
rule : 0 100 { t }
";

#[test]
fn a_run_resumed_on_other_ranks_joins_into_the_unbroken_table() {
    let folder = tempdir().unwrap();
    let (folder, model) = (folder.path(), "life:size=12 --cells -");
    let whole = succeeded(alone(folder, &format!("{model} --until 2000")));
    let first = succeeded(on(3, folder, &format!("{model} --until 950 --save half --kernel timewarp")));
    let second = succeeded(on(2, folder, &format!("{model} --until 2000 --resume half")));
    let (_header, rows) = second.split_once('\n').unwrap();
    assert!(!rows.is_empty() && first + rows == whole);
}

#[test]
fn an_error_is_printed_once_with_the_status_of_one_process() {
    let folder = tempdir().unwrap();
    let folder = folder.path();
    fs::write(folder.join("bad.ma"), BLINKER.replace("trueCount = 3", "trueCount = ")).unwrap();
    fs::write(folder.join("stuck.ma"), BLINKER.replace(" 100 ", " 0 ")).unwrap();
    fs::write(folder.join("junk"), "not a checkpoint").unwrap();
    let cases = [
        ("bad.ma", 2),
        ("stuck.ma --microstep-limit 20", 1),
        ("phold --resume junk", 2),
        ("phold --trace no/such/folder", 2),
    ];
    for (words, status) in cases {
        let (one, many) = (alone(folder, words), on(3, folder, words));
        assert_eq!((many.status.code(), text(&many.stderr)), (Some(status), text(&one.stderr)), "{words}");
        assert_eq!(one.status.code(), Some(status));
    }
}

#[test]
fn a_file_that_one_rank_lacks_or_has_otherwise_is_an_error_of_rank_0() {
    let folder = tempdir().unwrap();
    fs::write(folder.path().join("a.ma"), BLINKER).unwrap();
    fs::write(folder.path().join("b.ma"), BLINKER.replace("= 4", "= 5")).unwrap();
    for (other, expected) in [("gone.ma", "error: rank 2: "), ("b.ma", "error: rank 2 has another model")] {
        let mut job = mpirun();
        job.current_dir(&folder).args(rank_arguments(2, "a.ma")).arg(":").args(rank_arguments(1, other));
        let output = job.output().unwrap();
        let message = text(&output.stderr);
        assert!(message.starts_with(expected) && message.matches("error:").count() == 1, "{message}");
        assert_eq!(output.status.code(), Some(2));
    }
}

#[test]
fn ranks_that_resume_different_checkpoints_of_one_name_are_refused() {
    let folders = [(); 2].map(|()| tempdir().unwrap());
    let mut job = mpirun();
    // Life draws no random numbers, so the two agree even in their counts.
    for (seed, folder) in folders.iter().enumerate() {
        succeeded(alone(folder.path(), &format!("life:size=8 --until 300 --seed {seed} --save state")));
        job.args((seed > 0).then_some(":")).arg("--wdir").arg(folder.path());
        job.args(rank_arguments(1, "life:size=8 --resume state"));
    }
    let output = job.output().unwrap();
    let expected = "error: rank 1 has another checkpoint than rank 0\n";
    assert_eq!((output.status.code(), text(&output.stderr)), (Some(2), expected));
}

#[test]
fn a_run_that_is_killed_at_random_moments_ends_as_an_unbroken_one() {
    let on_ranks = |(kernel, ranks): (_, usize)| Place {
        launcher: Box::new(move || {
            let mut job = mpirun();
            // Shared memory lies in files, which the limit that stands for a full disk would cut short.
            job.env("OMPI_MCA_btl", "self,tcp").args(["-n", &ranks.to_string()]);
            job
        }),
        processes: ranks,
        options: format!("--mpi --kernel {kernel}"),
    };
    let mut places: Vec<Place> =
        PROTOCOLS.into_iter().chain([Kernel::Auto]).zip([2, 3, 3, 2, 2]).map(on_ranks).collect();
    places.extend(kills::threads());
    kills::campaign(&places, 16);
}

const ENDLESS: &str = "phold:lps=2000";

/// Starts three ranks that save all the time, and waits for the first checkpoint. Rank `r` leaves its
/// process id in the file `r`.
fn start_endless(folder: &Path) -> Child {
    let mut job = mpirun();
    job.current_dir(folder).args(["-n", "3", "sh", "-c", r#"echo $$ > "$OMPI_COMM_WORLD_RANK"; exec "$@""#, "sh"]);
    job.args([IMMINENT, "run", "-q", "--mpi", ENDLESS, "--until", "1000000", "--save", "state"]);
    let mut job = job.args(["--checkpoint-every", "1"]).stderr(Stdio::piped()).spawn().unwrap();
    let start = Instant::now();
    while !folder.join("state").exists() {
        assert!(job.try_wait().unwrap().is_none() && start.elapsed().as_secs() < 200, "no checkpoint was written");
        std::thread::sleep(Duration::from_millis(10));
    }
    job
}

fn signal(folder: &Path, name: &str, rank: usize) {
    let process = fs::read_to_string(folder.join(rank.to_string())).unwrap();
    assert!(Command::new("sh").args(["-c", &format!("kill -{name} {process}")]).status().unwrap().success());
}

/// The checkpoint is the one that a single process writes at the same time.
fn assert_whole(folder: &Path) {
    let model = format!("{ENDLESS} --stats stats");
    let refusal = alone(folder, &format!("{model} --resume state --until 0")).stderr;
    let (_, after) = text(&refusal).split_once("is at time ").unwrap_or_else(|| panic!("{}", text(&refusal)));
    let time = after.split(", ").next().unwrap();
    succeeded(alone(folder, &format!("{model} --until {time} --save expected")));
    assert!(fs::read(folder.join("state")).unwrap() == fs::read(folder.join("expected")).unwrap());
}

#[test]
fn a_killed_rank_ends_the_job_and_leaves_a_whole_checkpoint() {
    for rank in [0, 2] {
        let folder = tempdir().unwrap();
        let job = start_endless(folder.path());
        signal(folder.path(), "KILL", rank);
        assert_eq!(job.wait_with_output().unwrap().status.code(), Some(128 + 9));
        assert_whole(folder.path());
    }
}

#[test]
fn a_request_to_terminate_stops_all_ranks_and_saves() {
    let folder = tempdir().unwrap();
    let job = start_endless(folder.path());
    (0..3).rev().for_each(|rank| signal(folder.path(), "TERM", rank));
    let output = job.wait_with_output().unwrap();
    // On a busy machine the stop is slow, and says so.
    let is_quiet = text(&output.stderr).lines().all(|line| line.starts_with("warning: stopping"));
    assert_eq!((output.status.code(), is_quiet), (Some(130), true), "{}", text(&output.stderr));
    assert_whole(folder.path());
}
