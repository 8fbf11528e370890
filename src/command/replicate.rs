//! `imminent run --replications`: many seeds, and what they say about the model's figures.

use super::files::{Claims, is_standard};
use super::progress::Progress;
use super::report;
use super::source::{Source, inject};
use super::stats;
use super::units::{counted, show_number, show_seconds};
use super::{Failure, run, table};
use imminent_runtime::{Estimates, Options, Replications};
use serde_json::json;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Mutex, PoisonError};
use std::time::Instant;

pub fn main(args: &run::Args, source: &Source, options: Options, count: u64) -> Result<(), Failure> {
    let stats_path = args.outputs.stats.as_deref();
    let stats_file = Claims::of(source, &args.tuning.layout).open("--stats", stats_path)?;
    let start = Instant::now();
    let estimates = estimate(source, options, count)?;
    let seed = args.scenario.seed.unwrap_or(0);
    if let Some(file) = stats_file {
        let mut object = json!(estimates);
        object["format"] = "imminent-replications/1".into();
        object["source"] = source.name.as_str().into();
        object["seed"] = stats::seed(seed);
        stats::write(file, &object)?;
    }
    if !stats_path.is_some_and(is_standard) {
        report::print(table_of(&estimates))?;
    }
    if !args.quiet {
        let (runs, seconds) = (counted(count, "replication"), show_seconds(start.elapsed().as_secs_f64()));
        report::status("Finished", format_args!("{runs} of {} from seed {seed} in {seconds}", source.heading()));
    }
    Ok(())
}

fn estimate(source: &Source, options: Options, count: u64) -> Result<Estimates, Failure> {
    let (progress, done) = (Progress::new("Running"), AtomicU64::new(0));
    // A message may move between threads, but not be shared by them.
    let inputs = Mutex::new(source.inputs.clone());
    let prepare = |simulation: &mut _| inject(simulation, &inputs.lock().unwrap_or_else(PoisonError::into_inner));
    let replications = Replications::new(&source.model, count).until(source.until).options(options);
    let replications = replications.prepare(prepare).measure(|simulation, figures| {
        figures.add("transitions", simulation.counts().total() as f64);
        let done = done.fetch_add(1, Ordering::Relaxed) + 1;
        progress.iter().for_each(|bar| bar.show(Some(done as f64 / count as f64), format!("{done} of {count} seeds")));
    });
    replications.run().map_err(|error| source.failure(error))
}

fn table_of(estimates: &Estimates) -> String {
    let header =
        ["figure", "mean", &format!("{}% interval", 100.0 * estimates.confidence), "deviation"].map(String::from);
    let rows = estimates.iter().map(|(name, estimate)| {
        let interval = format!("± {}", show_number(estimate.half_width, 3));
        vec![report::printable(name), show_number(estimate.mean, 6), interval, show_number(estimate.deviation, 3)]
    });
    table::with_header(&std::iter::once(header.to_vec()).chain(rows).collect::<Vec<_>>())
}
