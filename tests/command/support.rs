//! A scratch folder to run the command in, and small models to run.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::mpsc;
use std::time::{Duration, Instant};

pub const KERNELS: [&str; 8] = ["reference", "sequential", "pool", "lbts", "cmb", "glm", "timewarp", "auto"];

/// Far more than any test needs: it only turns a hang into a failure.
pub const PATIENCE: Duration = Duration::from_secs(120);

/// Counters that pass random amounts round a ring, and take external events.
pub const RING: &str = "\
#include(ring.inc)
[top]
components : ring
in : push
out : seen
link : push push@ring
link : seen@ring seen

[ring]
type : cell
dim : (2,3)
delay : transport
defaultDelayTime : 0
border : wrapped
neighbors : (0,0) (0,1) (1,0)
initialValue : 0
initialCellsValue : ring.val
in : push
out : seen
link : push in@ring(0,0)
link : out@ring(1,2) seen
portInTransition : in@ring(0,0) pushed
localTransition : pass

[pass]
rule : { remainder((0,1) + (1,0) + randInt(3), #macro(base)) } 100 { t }

[pushed]
rule : { portValue(thisPort) } 30 { t }
";

pub fn cases() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("models/cases")
}

/// A finished process.
#[derive(Debug)]
pub struct Ended {
    pub status: Option<i32>,
    pub out: String,
    pub err: String,
}

impl Ended {
    #[track_caller]
    pub fn exits(self, status: i32) -> Ended {
        assert_eq!(self.status, Some(status), "{}", self.err);
        self
    }
}

/// A process that does not outlive its test.
pub struct Running(pub Child);

impl Running {
    pub fn wait(&mut self) -> ExitStatus {
        eventually("the command to end", || self.0.try_wait().unwrap())
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        drop(self.0.kill());
        drop(self.0.wait());
    }
}

pub fn eventually<T>(what: &str, mut look: impl FnMut() -> Option<T>) -> T {
    let start = Instant::now();
    loop {
        if let Some(found) = look() {
            return found;
        }
        assert!(start.elapsed() < PATIENCE, "gave up waiting for {what}");
        std::thread::sleep(Duration::from_micros(500) + start.elapsed() / 8);
    }
}

/// Does work that may block for ever, such as reading a pipe.
pub fn in_time<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> T {
    let (sender, receiver) = mpsc::channel();
    std::thread::spawn(move || sender.send(work()));
    receiver.recv_timeout(PATIENCE).expect("the command hangs")
}

pub struct Folder(tempfile::TempDir);

impl Folder {
    /// A folder with `ring.ma`, its side files, and the table model `table.json`.
    pub fn new() -> Folder {
        let folder = Folder(tempfile::tempdir().unwrap());
        folder.write("ring.ma", RING);
        folder.write("ring.inc", "#BeginMacro(base)\n7\n#EndMacro\n");
        folder.write("ring.val", "(0,1) = 3\n(1,1) = 5\n");
        folder.write("ring.ev", "00:00:00:250 push 4\n00:00:01:250 push 6\n");
        folder.write("table.json", include_str!("table.json"));
        folder
    }

    /// The same with a ring of 400 cells, which fills an output's buffer in a few steps.
    pub fn with_large_ring() -> Folder {
        let folder = Folder::new();
        folder.replace("ring.ma", "dim : (2,3)", "dim : (20,20)");
        folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::write(self.path(name), contents).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        String::from_utf8_lossy(&fs::read(self.path(name)).unwrap()).into_owned()
    }

    pub fn json(&self, name: &str) -> serde_json::Value {
        serde_json::from_str(&self.read(name)).unwrap()
    }

    #[track_caller]
    pub fn replace(&self, name: &str, old: &str, new: &str) {
        assert!(self.read(name).contains(old));
        self.write(name, self.read(name).replacen(old, new, 1));
    }

    /// Starts the command with the words of `line`. Its standard error goes to the file `stderr`.
    pub fn start(&self, line: &str, stdout: impl Into<Stdio>) -> Running {
        let mut command = Command::new(env!("CARGO_BIN_EXE_imminent"));
        command.args(line.split_whitespace()).current_dir(&self.0).env("NO_COLOR", "1").stdin(Stdio::null());
        Running(command.stdout(stdout).stderr(File::create(self.path("stderr")).unwrap()).spawn().unwrap())
    }

    pub fn run(&self, line: &str) -> Ended {
        let status = self.start(line, File::create(self.path("stdout")).unwrap()).wait().code();
        Ended { status, out: self.read("stdout"), err: self.read("stderr") }
    }

    /// Starts a line of `sh`, in which `imminent` is the command.
    #[cfg(unix)]
    pub fn start_shell(&self, line: &str) -> Running {
        let mut command = Command::new("sh");
        command.args(["-c", &line.replace("imminent", "\"$0\""), env!("CARGO_BIN_EXE_imminent")]);
        command.current_dir(&self.0).env("NO_COLOR", "1").stdin(Stdio::null());
        let [stdout, stderr] = ["stdout", "stderr"].map(|name| File::create(self.path(name)).unwrap());
        Running(command.stdout(stdout).stderr(stderr).spawn().unwrap())
    }

    #[cfg(unix)]
    pub fn shell(&self, line: &str) -> Ended {
        let status = self.start_shell(line).wait().code();
        Ended { status, out: self.read("stdout"), err: self.read("stderr") }
    }

    /// The standard output of a command that must succeed.
    #[track_caller]
    pub fn output(&self, line: &str) -> String {
        self.run(line).exits(0).out
    }

    /// The standard error of a command that must be refused before it writes anything.
    #[track_caller]
    pub fn refusal(&self, line: &str) -> String {
        let ended = self.run(line).exits(2);
        assert_eq!(ended.out, "", "{line}");
        ended.err
    }
}

/// Two CSV tables as one.
pub fn joined(first: &str, second: &str) -> String {
    first.to_owned() + second.split_once('\n').unwrap().1
}
