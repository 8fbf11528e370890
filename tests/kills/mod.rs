//! Kills a run with `--continue` at random moments, repeats its command until it ends, and compares every output
//! with that of an unbroken run. The tests of the command and those of MPI share it.
//!
//! `IMMINENT_KILLS` sets the number of kills, and `IMMINENT_KILL_SEED` the seed that picks each attempt's kernel,
//! blow and moment. Where exactly a blow falls also depends on the machine's timing.

use imminent::Rng;
use std::collections::BTreeMap;
use std::fs::{self, File};
use std::path::Path;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::time::{Duration, Instant};

const IMMINENT: &str = env!("CARGO_BIN_EXE_imminent");
const PATIENCE: Duration = Duration::from_secs(200);
const LAUNCHER_PATIENCE: Duration = Duration::from_secs(5);

/// What is run, again and again.
#[derive(Clone, Copy, Debug)]
struct Task {
    model: &'static str,
    options: &'static str,
    /// A period of checkpoints in the model's own time.
    period: &'static str,
}

const TASKS: [Task; 5] = [
    Task { model: "life:size=12", options: "--until 3000 --cells cells --png png", period: "300" },
    Task {
        model: "phold:lps=24,events=2,remote=0.6",
        options: "--until 40 --seed 9 --trace-format vcd",
        period: "3.5",
    },
    Task {
        model: concat!(env!("CARGO_MANIFEST_DIR"), "/tests/kills/outbreak.json"),
        options: "--rule sir --until 20 --cadmium-log log --cells cells --png png --show cells~i",
        period: "3",
    },
    Task { model: "wildfire:size=16", options: "--cells cells --trace-format jsonl", period: "00:20:00:000" },
    Task { model: concat!(env!("CARGO_MANIFEST_DIR"), "/models/cases/large-028.json"), options: "", period: "7" },
];

/// Leaves the process's id in a file, limits the size of files to `$1` blocks, and becomes the command.
const WRAPPER: &str = r#"echo $$ > "../process-${OMPI_COMM_WORLD_RANK:-0}"; ulimit -f "$1"; shift; exec "$@""#;
const BLOCK_BYTES: u64 = 512;

/// Somewhere to run an attempt.
pub struct Place {
    /// What starts a program there, up to the program's name.
    pub launcher: Box<dyn Fn() -> Command>,
    pub processes: usize,
    pub options: String,
}

/// Each kernel in one process.
pub fn threads() -> Vec<Place> {
    let kernels = ["reference", "sequential", "pool", "lbts", "cmb", "glm", "timewarp", "auto"];
    let place = |(kernel, threads)| Place {
        launcher: Box::new(|| Command::new("env")),
        processes: 1,
        options: format!("--kernel {kernel} --threads {threads}"),
    };
    kernels.into_iter().zip([2, 3].into_iter().cycle()).map(place).collect()
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Blow {
    Kill,
    Terminate,
    /// No file can grow past a size, as on a disk that is full.
    FullDisk,
}

/// Deals `usual_kills` blows that each end an attempt, taking the places in turn.
pub fn campaign(places: &[Place], usual_kills: u64) {
    let setting = |name| std::env::var(name).ok().map(|text| text.parse::<u64>().unwrap());
    let kills = setting("IMMINENT_KILLS").unwrap_or(usual_kills);
    let mut rng = Rng::new(setting("IMMINENT_KILL_SEED").unwrap_or(1));
    let unbroken = TASKS.map(|task| {
        let trial = Trial::new(task);
        assert!(trial.start(&threads()[1], "", None).wait().success(), "{}", trial.errors());
        trial.results()
    });
    let mut tally: BTreeMap<(Blow, bool), u64> = BTreeMap::new();
    let mut dealt = 0;
    let mut trials = 0;
    while dealt < kills {
        let task @ Task { model, period, .. } = TASKS[trials % TASKS.len()];
        let unbroken = &unbroken[trials % TASKS.len()];
        let trial = Trial::new(task);
        let mut history = Vec::new();
        loop {
            let place = &places[dealt as usize % places.len()];
            let period = format!("--checkpoint-every {}", if rng.chance(0.5) { period } else { "5ms" });
            let blow = [Blow::Kill, Blow::Terminate, Blow::FullDisk][rng.below(3) as usize];
            let blow = (dealt < kills).then_some(blow);
            history.push(format!("{} {period}: {blow:?}", place.options));
            if trial.attempt(place, &period, blow, unbroken["trace"].len() as u64, &mut rng) {
                break;
            }
            *tally.entry((blow.unwrap(), place.options.contains("--mpi"))).or_default() += 1;
            dealt += 1;
        }
        let results = trial.results();
        assert!(results.keys().eq(unbroken.keys()), "{model} left {:?} after {history:#?}", results.keys());
        for (name, bytes) in unbroken {
            assert!(results[name] == *bytes, "`{name}` of {model} differs after {history:#?}");
        }
        trials += 1;
    }
    println!("{trials} runs ended as unbroken ones do. Blows, by kind and whether under MPI: {tally:?}");
}

/// One run in a folder of its own, with all its attempts.
struct Trial {
    folder: tempfile::TempDir,
    task: Task,
}

impl Trial {
    fn new(task: Task) -> Trial {
        let folder = tempfile::tempdir().unwrap();
        fs::create_dir(folder.path().join("run")).unwrap();
        Trial { folder, task }
    }

    fn errors(&self) -> String {
        fs::read_to_string(self.folder.path().join("stderr")).unwrap()
    }

    fn process_file(&self, rank: usize) -> std::path::PathBuf {
        self.folder.path().join(format!("process-{rank}"))
    }

    fn trace_length(&self) -> u64 {
        self.folder.path().join("run/trace").metadata().map_or(0, |trace| trace.len())
    }

    fn start(&self, place: &Place, period: &str, most_bytes: Option<u64>) -> Job {
        (0..place.processes).for_each(|rank| drop(fs::remove_file(self.process_file(rank))));
        let blocks = most_bytes.map_or("unlimited".to_owned(), |bytes| (bytes / BLOCK_BYTES + 1).to_string());
        let mut command = (place.launcher)();
        command.args(["sh", "-c", WRAPPER, "sh", &blocks, IMMINENT, "run", "--quiet"]);
        command.arg(self.task.model).args(self.task.options.split_whitespace());
        command.args(["--trace", "trace", "--stats", "stats", "--continue", "checkpoint"]);
        command.args(place.options.split_whitespace().chain(period.split_whitespace()));
        command.current_dir(self.folder.path().join("run")).stdin(Stdio::null());
        Job(command.stderr(File::create(self.folder.path().join("stderr")).unwrap()).spawn().unwrap())
    }

    /// Runs the command once, and says whether it reached the end before the blow fell.
    fn attempt(&self, place: &Place, period: &str, blow: Option<Blow>, final_length: u64, rng: &mut Rng) -> bool {
        // A quarter of the signals come while the process starts up, resumes or cuts its files back.
        let is_early = rng.chance(0.25);
        let length = self.trace_length() + rng.below(final_length / 4);
        let mut job = self.start(place, period, (blow == Some(Blow::FullDisk)).then_some(length));
        if matches!(blow, Some(Blow::Kill | Blow::Terminate)) {
            let processes = || (0..place.processes).map(|rank| process_in(&self.process_file(rank))).collect();
            job.wait_for(|| Option::<Vec<_>>::is_some(&processes()) && (is_early || self.trace_length() >= length));
            std::thread::sleep(Duration::from_micros(rng.below(if is_early { 20_000 } else { 3_000 })));
            let victim = rng.below(place.processes as u64) as usize;
            match (blow, processes().filter(|_| job.0.try_wait().unwrap().is_none())) {
                (Some(Blow::Kill), Some(processes)) => signal("KILL", &processes[victim..=victim]),
                (_, Some(processes)) => signal("TERM", &processes),
                (_, None) => {}
            }
            if place.processes > 1 {
                job.end_stuck_launcher(&processes().unwrap_or_default());
            }
        }
        let status = job.wait();
        let is_expected = match (blow, status.code()) {
            (_, Some(0)) | (Some(Blow::Kill), None | Some(137)) | (Some(Blow::Terminate), None | Some(130 | 143)) => {
                true
            }
            (Some(Blow::FullDisk), Some(1)) => self.errors().contains("error: cannot write"),
            _ => false,
        };
        assert!(is_expected, "{} {} after {blow:?}: {status}\n{}", self.task.model, place.options, self.errors());
        status.success()
    }

    /// Every file that the run has left. Of the statistics, it keeps what is the same on every kernel.
    fn results(&self) -> BTreeMap<String, Vec<u8>> {
        let files = self.folder.path().join("run").read_dir().unwrap().map(Result::unwrap);
        let read = |file: fs::DirEntry| (file.file_name().into_string().unwrap(), fs::read(file.path()).unwrap());
        let mut results: BTreeMap<_, _> = files.map(read).collect();
        let stats: serde_json::Value = serde_json::from_slice(&results["stats"]).unwrap();
        let keys = ["seed", "stop_reason", "end_time", "internal", "external", "confluent", "model"];
        results.insert("stats".to_owned(), keys.map(|key| stats[key].to_string()).join(" ").into_bytes());
        results
    }
}

fn process_in(file: &Path) -> Option<String> {
    Some(fs::read_to_string(file).ok()?.strip_suffix('\n')?.to_owned())
}

/// Whether a process is gone, or only waits for its parent to notice.
fn has_ended(process: &str) -> bool {
    let status = fs::read_to_string(format!("/proc/{process}/status"));
    status.map_or(true, |status| status.contains("State:\tZ"))
}

/// A process may have ended by itself in the meantime.
fn signal(name: &str, processes: &[String]) {
    let line = format!("kill -s {name} {}", processes.join(" "));
    Command::new("sh").args(["-c", &line]).stderr(Stdio::null()).status().unwrap();
}

/// An attempt that does not outlive its test.
struct Job(Child);

impl Job {
    /// Waits until `is_time` holds or the job has ended.
    fn wait_for(&mut self, is_time: impl Fn() -> bool) {
        let start = Instant::now();
        while !is_time() && self.0.try_wait().unwrap().is_none() {
            assert!(start.elapsed() < PATIENCE, "the run hangs");
            std::thread::sleep(Duration::from_micros(500));
        }
    }

    /// Open MPI's launcher can hang, with all its ranks dead, if one died while it was connecting.
    fn end_stuck_launcher(&mut self, ranks: &[String]) {
        let start = Instant::now();
        self.wait_for(|| start.elapsed() > LAUNCHER_PATIENCE && ranks.iter().all(|rank| has_ended(rank)));
        drop(self.0.kill());
    }

    fn wait(mut self) -> ExitStatus {
        self.wait_for(|| false);
        self.0.wait().unwrap()
    }
}

impl Drop for Job {
    fn drop(&mut self) {
        drop(self.0.kill());
        drop(self.0.wait());
    }
}
