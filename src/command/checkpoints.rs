//! `--save`, `--checkpoint-every` and `--resume`.

use super::files::{Claims, Name, is_standard};
use super::options::Scenario;
use super::source::Source;
use super::units::parse_duration;
use super::{Failure, report};
use imminent_formalism::Time;
use imminent_formalism::kernel::Input;
use imminent_runtime::{CheckpointError, Error, Options, Run, Simulation};
use std::fs::{self, File};
use std::io::{self, Cursor, Read};
use std::path::{Path, PathBuf};
use std::time::Duration;

#[derive(clap::Args)]
#[command(next_help_heading = "Checkpoints")]
pub struct CheckpointOptions {
    /// Write a checkpoint when the run ends or is interrupted
    #[arg(long, value_name = "FILE", group = "single")]
    save: Option<PathBuf>,
    /// Also write it at this period: a time of the model, or of the wall clock such as 30s, 10m or 2h
    #[arg(long, value_name = "T", requires = "save")]
    checkpoint_every: Option<String>,
    /// Start from a checkpoint, which any kernel may have written
    #[arg(long, value_name = "FILE", group = "single")]
    pub resume: Option<PathBuf>,
}

#[derive(Clone, Copy)]
enum Period {
    Simulated(Time),
    Wall(Duration),
}

impl Period {
    fn parse(text: &str, source: &Source) -> Result<Period, String> {
        if text.trim_end().ends_with(char::is_alphabetic) {
            return parse_duration(text).map(Period::Wall);
        }
        match source.unit.parse(text)? {
            Time::ZERO => Err("the period must be more than 0".to_owned()),
            period => Ok(Period::Simulated(period)),
        }
    }
}

impl CheckpointOptions {
    /// Makes sure that checkpoints can be saved, if any are to be.
    pub fn saver(&self, source: &Source, claims: &mut Claims) -> Result<Option<Saver<'_>>, Failure> {
        let Some(path) = &self.save else { return Ok(None) };
        let period = self.checkpoint_every.as_deref().map(|text| Period::parse(text, source)).transpose();
        let period = period.map_err(|why| Failure::input(format_args!("--checkpoint-every: {why}")))?;
        if period.is_some() && is_standard(path) {
            return Err(Failure::input("--checkpoint-every needs a file that it can replace, not standard output"));
        }
        self.resume.iter().for_each(|replaceable| claims.release(replaceable));
        claims.reserve("--save", path)?;
        probe(path).map_err(|error| Failure::input(format_args!("--save: cannot write {}: {error}", Name(path))))?;
        Ok(Some(Saver { path, period }))
    }

    /// The simulation at time 0, or where the checkpoint left it.
    pub fn start(&self, source: &Source, scenario: &Scenario, options: Options) -> Result<Simulation, Failure> {
        let Some(path) = &self.resume else { return source.start(options) };
        let simulation =
            resume(source, options, path).map_err(|error| Failure::input(format_args!("--resume: {error}")))?;
        match disagreement(&simulation, source, scenario) {
            Some(why) => Err(Failure::input(format_args!("--resume: {}: the checkpoint {why}", path.display()))),
            None => Ok(simulation),
        }
    }
}

/// A checkpoint is written beside its file and then renamed, so it is the folder that must be writable.
fn probe(path: &Path) -> io::Result<()> {
    if path.is_dir() {
        return Err(io::ErrorKind::IsADirectory.into());
    }
    if is_standard(path) || (path.exists() && !path.is_file()) {
        return Ok(());
    }
    let mut beside = path.as_os_str().to_owned();
    beside.push(format!(".{}.tmp", std::process::id()));
    File::create_new(&beside).map(drop).and_then(|()| fs::remove_file(&beside))
}

fn resume(source: &Source, options: Options, path: &Path) -> Result<Simulation, Error> {
    if !is_standard(path) {
        return Simulation::resume(&source.model, options, path);
    }
    let mut bytes = Vec::new();
    io::stdin().read_to_end(&mut bytes).map_err(CheckpointError::from)?;
    Simulation::read_checkpoint(&source.model, options, Cursor::new(bytes))
}

/// What was asked for that the checkpoint has already decided otherwise.
fn disagreement(simulation: &Simulation, source: &Source, scenario: &Scenario) -> Option<String> {
    let (now, seed) = (simulation.now(), simulation.seed());
    if source.until < now {
        let [now, until] = [now, source.until].map(|time| source.unit.show(time));
        return Some(format!("is at time {now}, past the end of the run at {until}; give a later --until"));
    }
    if let Some(given) = scenario.seed.filter(|&given| given != seed) {
        return Some(format!("has the seed {seed}, not {given}"));
    }
    let events = scenario.events.as_ref()?;
    let show = |input: &Input| (input.time, input.port, format!("{:?}", input.value));
    let given = source.inputs.iter().filter(|input| input.time >= now).map(show);
    let differs = !given.eq(simulation.pending_inputs().map(show));
    differs.then(|| format!("has other events still to come than `{}` has", events.display()))
}

/// Writes the checkpoints of one run.
pub struct Saver<'a> {
    path: &'a Path,
    period: Option<Period>,
}

impl Saver<'_> {
    /// Has `run` save at the period, if there is one.
    pub fn periodically<'r>(&'r self, run: Run<'r>) -> Run<'r> {
        let save = |simulation: &mut Simulation| simulation.save(self.path);
        match self.period {
            Some(Period::Simulated(period)) => run.every(period, save),
            Some(Period::Wall(period)) => run.every_wall(period, save),
            None => run,
        }
    }

    /// Saves now.
    pub fn save(&self, simulation: &mut Simulation) -> Result<(), Failure> {
        let saved =
            if is_standard(self.path) { simulation.write_checkpoint(io::stdout()) } else { simulation.save(self.path) };
        saved.map_err(|error| match error {
            Error::Checkpoint { cause: CheckpointError::Io(error), .. } => Failure::writing(Name(self.path), &error),
            other => Failure::run(other),
        })
    }

    /// The line of the summary.
    pub fn announce(&self) {
        if !is_standard(self.path) {
            report::status("Saved", format_args!("go on with --resume {}", self.path.display()));
        }
    }
}
