//! A simulator in any language, tested through table models and their traces.

use crate::oracle::{Rows, Trial};
use crate::{Coverage, Divergence};
use std::io::{self, Read, Write};
use std::path::Path;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::mpsc::{Receiver, channel};
use std::time::{Duration, Instant};

/// Far more than the trace of any generated model.
const MOST_OUTPUT: u64 = 64 << 20;
/// How a shell says that it could not start a program.
const NOT_STARTED: [i32; 2] = [126, 127];
const ERROR_LINES: usize = 5;

pub(super) struct Program {
    pub(super) command: String,
    pub(super) timeout: Duration,
}

struct Finished {
    status: ExitStatus,
    output: String,
    errors: String,
}

impl Program {
    pub(super) fn judge(&self, trial: &Trial) -> Result<Coverage, Divergence> {
        let table = trial.case.table().ok_or_else(|| Divergence::unusable("a command runs only table models"))?;
        if !self.command.contains("{}") {
            return Err(Divergence::unusable("the command has no {} for the path of the model"));
        }
        let unwritten = |error| Divergence::unusable(format!("cannot write a model for the command: {error}"));
        let mut file = tempfile::Builder::new().prefix("imminent-").suffix(".json").tempfile().map_err(unwritten)?;
        file.write_all(table.to_json().as_bytes()).map_err(unwritten)?;

        let timeout = trial.case.time_allowed(self.timeout);
        let finished =
            self.run(file.path(), timeout).map_err(|error| Divergence::unusable(format!("cannot run it: {error}")))?;
        let Finished { status, output, errors } =
            finished.ok_or_else(|| Divergence::new(format!("it did not finish within {timeout:?}")))?;
        let lines: Vec<&str> = errors.lines().collect();
        let errors: String =
            lines[lines.len().saturating_sub(ERROR_LINES)..].iter().map(|it| format!("\n  {it:.200}")).collect();
        if status.code().is_some_and(|code| NOT_STARTED.contains(&code)) {
            return Err(Divergence::unusable(format!("the shell cannot start the command{errors}")));
        } else if output.len() as u64 >= MOST_OUTPUT {
            return Err(Divergence::new(format!("it printed more than {} MiB", MOST_OUTPUT >> 20)));
        } else if !status.success() {
            return Err(Divergence::new(format!("it failed with {status}{errors}")));
        }
        Rows::of(&trial.built.model, &trial.events)?.compare("the traces differ", Rows::parse(&output)?)?;
        Ok(trial.coverage())
    }

    /// `None` if the time ran out.
    fn run(&self, model: &Path, timeout: Duration) -> io::Result<Option<Finished>> {
        let mut command = shell(&self.command.replace("{}", &quoted(model)));
        let mut child = command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn()?;
        let (output, errors, start) =
            (read_aside(child.stdout.take()), read_aside(child.stderr.take()), Instant::now());
        let left = || timeout.saturating_sub(start.elapsed());
        // The child is reaped last, so that its id still names its group if the time runs out.
        if let (Ok(output), Ok(errors)) = (output.recv_timeout(left()), errors.recv_timeout(left())) {
            let mut nap = Duration::from_micros(50);
            while !left().is_zero() {
                if let Some(status) = child.try_wait()? {
                    return Ok(Some(Finished { status, output, errors }));
                }
                std::thread::sleep(nap.min(left()));
                nap = (nap * 2).min(Duration::from_millis(20));
            }
        }
        kill_group(&child);
        _ = child.kill();
        child.wait().map(|_| None)
    }
}

/// Reads a pipe on a thread of its own, so that a full one never blocks the program.
fn read_aside(pipe: Option<impl Read + Send + 'static>) -> Receiver<String> {
    let (sender, receiver) = channel();
    std::thread::spawn(move || {
        let mut bytes = Vec::new();
        // What a failed read leaves out shows as a difference.
        _ = pipe.map(|pipe| pipe.take(MOST_OUTPUT).read_to_end(&mut bytes));
        _ = sender.send(String::from_utf8_lossy(&bytes).into_owned());
    });
    receiver
}

fn quoted(path: &Path) -> String {
    let text = path.to_string_lossy();
    if text.chars().all(|it| it.is_ascii_alphanumeric() || "/.-_".contains(it)) {
        text.into_owned()
    } else if cfg!(windows) {
        format!("\"{text}\"")
    } else {
        format!("'{}'", text.replace('\'', r"'\''"))
    }
}

/// The shell leads a process group of its own, so that a time-out ends all that it has started.
#[cfg(unix)]
fn shell(line: &str) -> Command {
    let mut command = Command::new("sh");
    std::os::unix::process::CommandExt::process_group(command.arg("-c").arg(line), 0);
    command
}

#[cfg(windows)]
fn shell(line: &str) -> Command {
    let mut command = Command::new("cmd");
    std::os::windows::process::CommandExt::raw_arg(command.arg("/C"), line);
    command
}

fn kill_group(child: &Child) {
    let id = child.id();
    let line = if cfg!(windows) { format!("taskkill /F /T /PID {id}") } else { format!("kill -s KILL -- -{id}") };
    _ = shell(&line).stdout(Stdio::null()).stderr(Stdio::null()).status();
}
