//! `--continue`, `--save`, `--checkpoint-every` and `--resume`.

mod attempt;
mod resume;
mod saver;
mod signature;

pub use attempt::Attempt;
use saver::Saver;

use super::Failure;
use super::files::{Claims, Name, Stream};
use super::options::Scenario;
use super::outputs::Start;
use super::source::Source;
use imminent_runtime::{Error, Options, Simulation, driver};
use saver::Period;
use std::fmt::Display;
use std::fs;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;
use std::time::Duration;

/// How often `--continue` saves unless told otherwise.
const USUAL_PERIOD: Duration = Duration::from_secs(600);

#[derive(clap::Args)]
#[command(next_help_heading = "Checkpoints")]
#[command(group = clap::ArgGroup::new("saving"))]
pub struct CheckpointOptions {
    /// Save to this checkpoint; if it exists, resume from it and carry on the outputs
    #[arg(long = "continue", value_name = "FILE", groups = ["single", "saving"], conflicts_with = "resume")]
    continued: Option<PathBuf>,
    /// Write a checkpoint when the run ends or is interrupted
    #[arg(long, value_name = "FILE", groups = ["single", "saving"])]
    save: Option<PathBuf>,
    /// Also write it at this period: a time of the model, or of the wall clock such as 30s or 2h [default with
    /// --continue: 10m]
    #[arg(long, value_name = "T", requires = "saving")]
    checkpoint_every: Option<String>,
    /// Start from a checkpoint, which any kernel may have written
    #[arg(long, value_name = "FILE", group = "single")]
    resume: Option<PathBuf>,
    /// Whether the file of `--continue` was there when first asked for. This run is about to write it.
    #[arg(skip)]
    has_earlier_attempt: OnceLock<bool>,
}

impl CheckpointOptions {
    /// The checkpoint that the run starts from.
    pub fn origin(&self) -> Option<&Path> {
        let continued = self.continued.as_deref();
        let exists = |path: &&Path| *self.has_earlier_attempt.get_or_init(|| holds_something(path));
        self.resume.as_deref().or(continued.filter(exists))
    }

    /// The refusal of the checkpoint that the run starts from.
    pub fn refusal(&self, why: impl Display) -> Failure {
        let option = if self.continued.is_some() { "--continue" } else { "--resume" };
        Failure::input(format_args!("{option}: {why}"))
    }

    /// The same for an error of the library.
    pub fn refusal_of(&self, source: &Source, error: Error) -> Failure {
        self.refusal(signature::explain(source, &error))
    }

    /// Makes sure that checkpoints can be saved, if any are to be.
    pub fn saver(&self, source: &Source, claims: &mut Claims) -> Result<Option<Saver<'_>>, Failure> {
        let (option, path, mut period) = match (&self.continued, &self.save) {
            (Some(path), _) => ("--continue", path, Some(Period::Wall(USUAL_PERIOD))),
            (None, Some(path)) => ("--save", path, None),
            (None, None) => return Ok(None),
        };
        if let Some(text) = &self.checkpoint_every {
            let refuse = |why| Failure::input(format_args!("--checkpoint-every: {why}"));
            period = Some(Period::parse(text, source).map_err(refuse)?);
        }
        let is_stream = Stream::at(path).is_some();
        if self.continued.is_some() && (is_stream || (path.exists() && !path.is_file())) {
            return Err(self.refusal(format_args!("{} is not a file that can be replaced", Name(path))));
        }
        if period.is_some() && is_stream {
            let name = Name(path);
            return Err(Failure::input(format_args!(
                "--checkpoint-every needs a file that it can replace, not {name}"
            )));
        }
        if let Some(replaceable) = self.origin() {
            claims.release(replaceable);
        }
        claims.reserve(option, path)?;
        let saver = Saver::new(option, path, period, self.origin());
        saver.map(Some).map_err(|error| Failure::input(format_args!("{option}: cannot write {}: {error}", Name(path))))
    }

    /// The simulation at time 0, or where the checkpoint left it, and what that means for the outputs.
    pub fn start(
        &self,
        source: &Source,
        scenario: &Scenario,
        options: Options,
    ) -> Result<(Simulation, Start), Failure> {
        let Some(path) = self.origin() else {
            let start = if self.continued.is_some() { Start::FirstAttempt } else { Start::Fresh };
            return Ok((source.start(options)?, start));
        };
        let simulation = resume::read(source, options, path).map_err(|error| self.refusal_of(source, error))?;
        if let Some(why) = resume::disagreement(&simulation, source, scenario) {
            return Err(self.refusal(format_args!("{}: the checkpoint {why}", path.display())));
        }
        if self.continued.is_none() {
            return Ok((simulation, Start::Resumed));
        }
        let heading = driver::read_heading(path).map_err(|error| self.refusal(error))?;
        Ok((simulation, Start::LaterAttempt(heading.outputs)))
    }
}

/// No save leaves an empty file, but `mktemp` does. A file that cannot be looked at must not pass for none.
fn holds_something(path: &Path) -> bool {
    fs::metadata(path).map_or_else(|error| error.kind() != ErrorKind::NotFound, |file| file.len() > 0)
}
