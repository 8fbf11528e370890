//! The replications of one model.

use crate::command::progress::Progress;
use crate::command::source::{Source, inject};
use crate::command::{Failure, run};
use imminent_formalism::Payload;
use imminent_runtime::{Error, Estimates, Replications};
use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Mutex, PoisonError};

/// Reads `FIGURE=SHARE`.
pub fn parse_precision(text: &str) -> Result<(String, f64), String> {
    let precision = text.rsplit_once('=').and_then(|(figure, share)| {
        let share = share.trim().parse().ok().filter(|&share: &f64| share > 0.0)?;
        Some((figure.trim().to_owned(), share))
    });
    precision.ok_or_else(|| "write a figure's name and a positive share of its mean, such as wait=0.05".to_owned())
}

pub fn estimate(args: &run::Args, source: &Source) -> Result<Estimates, Failure> {
    let experiment = &args.experiment;
    let count = u64::from(experiment.replications.unwrap_or(1));
    let options = args.tuning.options(&args.scenario, source)?.kernel(args.kernel);
    let checkpoint = experiment.branch.as_deref().map(read_checkpoint).transpose()?;
    let progress = Progress::new("Running");
    let done = AtomicU64::new(0);
    // A message may move between threads, but not be shared by them.
    let inputs = Mutex::new(source.inputs.clone());

    let mut replications = Replications::new(&source.model, count).until(source.until).options(options);
    replications = match &checkpoint {
        // It holds the inputs that are still to come.
        Some(checkpoint) => replications.branch_from(checkpoint),
        None => replications.prepare(|run| inject(run, &inputs.lock().unwrap_or_else(PoisonError::into_inner))),
    };
    for (figure, share) in &experiment.precision {
        replications = replications.precision(figure, *share);
    }
    if source.layout.is_some() {
        replications = replications.measure_outputs(cdpp_number);
    }
    replications = replications.measure(|simulation, figures| {
        if figures.get("transitions").is_none() {
            figures.add("transitions", simulation.counts().total() as f64);
        }
        let done = done.fetch_add(1, Ordering::Relaxed) + 1;
        if let Some(bar) = &progress {
            bar.show(Some(done as f64 / count as f64), format!("{done} of {count} seeds"));
        }
    });
    replications.run().map_err(|error| match (error, &experiment.branch) {
        (Error::Checkpoint { cause, .. }, Some(path)) => {
            Failure::input(format_args!("--branch: {}: {cause}", path.display()))
        }
        (error, _) => source.failure(error),
    })
}

fn read_checkpoint(path: &Path) -> Result<Vec<u8>, Failure> {
    let refuse = |why: &dyn std::fmt::Display| Failure::input(format_args!("--branch: {}: {why}", path.display()));
    // A device may never end.
    if path.exists() && !path.is_file() {
        return Err(refuse(&"it is not a regular file"));
    }
    std::fs::read(path).map_err(|error| refuse(&error))
}

/// An output of a CD++ model as a number: a tuple counts as its first element, and `?` is NaN.
fn cdpp_number(output: &Payload) -> Option<f64> {
    output.get().map(imminent_cell::Value::first)
}
