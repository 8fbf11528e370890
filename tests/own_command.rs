//! `examples/bakery.rs` as its user meets it.
//!
//! This program starts itself again to be the example, as `compare` then does too. So it has no test harness.

#[path = "../examples/bakery.rs"]
mod example;

use std::fs;
use std::path::Path;
use std::process::{Command, ExitCode};
use std::time::{Duration, Instant};

/// Set in a process that is to be the example.
const IS_EXAMPLE: &str = "IMMINENT_TEST_IS_BAKERY";

/// Far more than any run needs: it only turns a hang into a failure.
const PATIENCE: Duration = Duration::from_secs(120);

/// Runs the example in `folder`, and gives all that it printed.
#[track_caller]
fn bakery(folder: &Path, line: &str, status: i32) -> String {
    let printed = folder.join("printed");
    let file = fs::File::create(&printed).unwrap();
    let mut command = Command::new(std::env::current_exe().unwrap());
    command.args(line.split_whitespace()).current_dir(folder).env(IS_EXAMPLE, "1").env("NO_COLOR", "1");
    let mut child = command.stdout(file.try_clone().unwrap()).stderr(file).spawn().unwrap();
    let start = Instant::now();
    while child.try_wait().unwrap().is_none() {
        if start.elapsed() > PATIENCE {
            child.kill().unwrap();
        }
        std::thread::sleep(Duration::from_millis(2));
    }
    let text = fs::read_to_string(printed).unwrap();
    assert_eq!(child.wait().unwrap().code(), Some(status), "{line}: {text}");
    text
}

#[track_caller]
fn assert_says(text: &str, parts: &[&str]) {
    for part in parts {
        assert!(text.contains(part), "no `{part}` in:\n{text}");
    }
}

fn a_registered_model_has_every_subcommand(folder: &Path) {
    assert_says(&bakery(folder, "models bakery", 0), &["ovens=2", "a whole number from 1 to 1000"]);
    assert_says(
        &bakery(folder, "check", 0),
        &["bakery:ovens=2,baking=45 (3 atomics, until 480 min)", "Every kernel gives"],
    );
    assert_says(&bakery(folder, "compare bakery --kernel sequential,glm", 0), &["peak memory"]);
    assert_says(&bakery(folder, "graph bakery:ovens=3 --threads 2", 0), &["digraph", "counter"]);
    assert_says(&bakery(folder, "run bakery --replications 3", 0), &["sold"]);
    assert_says(&bakery(folder, "completions bash", 0), &["_bakery()"]);
}

fn its_times_are_in_its_unit_and_its_runs_resume(folder: &Path) {
    let whole = bakery(folder, "run bakery:baking=10 -q --until 30.5 --trace -", 0);
    assert_says(&whole, &["\n1800,0,bakery.oven(1),internal,\"Oven { baking: 600, batches: 3 }\"\n"]);
    let log = bakery(folder, "run bakery:baking=10,ovens=1 -q --until 13 --log -", 0);
    assert_says(&log, &["12 min  bakery.counter  external\n", "LOAVES = 12, from bakery.oven(0) at 10 min\n"]);
    assert_says(&log, &["Oven { baking: 10 min, batches: 1 }\n    next      at 20 min, in 10 min\n"]);
    let first = bakery(folder, "run bakery:baking=10 -q --until 11 --trace - --save state", 0);
    let rest = bakery(folder, "run bakery:baking=10 -q --until 30.5 --trace - --resume state --kernel timewarp", 0);
    assert_eq!(first + rest.split_once('\n').unwrap().1, whole);
    bakery(folder, "run bakery:baking=11 --resume state", 2);
}

fn its_help_and_hints_name_only_what_it_has(folder: &Path) {
    for line in ["--help", "run --help", "check --help", "compare --help", "graph --help", "cdpp --help", "models"] {
        let help = bakery(folder, line, 0);
        assert!(["imminent ", "wildfire", "phold"].iter().all(|ours| !help.contains(ours)), "{help}");
    }
    assert_says(&bakery(folder, "run bakry", 2), &["did you mean `bakery`?"]);
    assert_says(&bakery(folder, "run bakery:ovens=0", 2), &["bad setting `ovens=0`"]);
}

fn cdpp_files_have_its_atomic_and_its_function(folder: &Path) {
    let model = "[top] components : o@Oven shelf  out : seen  link : loaves@o in@shelf  link : out@shelf seen
        [o] baking : 00:00:01:000
        [shelf] type : cell  dim : (1,1)  delay : transport  defaultDelayTime : 0  border : wrapped  neighbors : (0,0)
        initialValue : 0  in : in  out : out  link : in in@shelf(0,0)  link : out@shelf(0,0) out
        localTransition : keep  portInTransition : in@shelf(0,0) fill
        [keep] rule : { (0,0) } 10 { t }
        [fill] rule : { (0,0) + dozens(portValue(thisPort)) } 10 { t }";
    fs::write(folder.join("shelf.ma"), model).unwrap();
    assert_says(&bakery(folder, "run shelf.ma -q --until 2500 --cells - --png shelf.png", 0), &["2010,shelf,0:0,2\n"]);
    assert!(fs::read(folder.join("shelf.png")).unwrap().starts_with(b"\x89PNG"));
    assert_says(&bakery(folder, "cdpp -mshelf.ma -t00:00:02:500 -o-", 0), &["00:00:02:010", "2.00000"]);
}

fn main() -> ExitCode {
    if std::env::var_os(IS_EXAMPLE).is_some() {
        return example::main();
    }
    // Test runners first ask for the tests, and then for the ignored ones.
    let has = |flag: &str| std::env::args().any(|argument| argument == flag);
    if has("--ignored") {
        return ExitCode::SUCCESS;
    } else if has("--list") {
        println!("own_command: test");
        return ExitCode::SUCCESS;
    }
    let folder = tempfile::tempdir().unwrap();
    a_registered_model_has_every_subcommand(folder.path());
    its_times_are_in_its_unit_and_its_runs_resume(folder.path());
    its_help_and_hints_name_only_what_it_has(folder.path());
    cdpp_files_have_its_atomic_and_its_function(folder.path());
    ExitCode::SUCCESS
}
