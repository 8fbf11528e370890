//! `imminent run --replications` and `--sweep`: many runs, and what they say about the model's figures.

mod present;
mod replicate;
mod sweep;

use super::files::{Claims, Destination, Name, Writer, is_standard};
use super::source::Source;
use super::units::{counted, show_seconds};
use super::{Failure, report, run, stats};
use clap::ArgGroup;
use imminent_runtime::{Estimates, Point, SweepCsv};
use serde_json::json;
use std::path::{Path, PathBuf};
use std::time::Instant;

#[derive(clap::Args)]
#[command(next_help_heading = "Experiments")]
#[command(group = ArgGroup::new("experiment").multiple(true).conflicts_with("single"))]
pub struct ExperimentOptions {
    /// Run N seeds, and estimate the mean of each of the model's figures
    #[arg(long, value_name = "N", group = "experiment", value_parser = clap::value_parser!(u32).range(1..))]
    replications: Option<u32>,
    /// Stop before N once the figure's interval is within this share of its mean, such as wait=0.05
    #[arg(long, value_name = "FIGURE=SHARE", requires = "replications", value_parser = replicate::parse_precision)]
    precision: Vec<(String, f64)>,
    /// Start each replication from this checkpoint, with new random numbers
    #[arg(long, value_name = "FILE", requires = "replications", conflicts_with = "sweep")]
    branch: Option<PathBuf>,
    /// Repeat for each value of one of the model's keys; several give every combination
    #[arg(long, value_name = "KEY=A,B,..", group = "experiment", value_parser = sweep::parse_key)]
    sweep: Vec<(String, Vec<String>)>,
    /// Write the estimates as CSV, with their paired differences from a sweep's first point
    #[arg(long, value_name = "FILE", requires = "experiment")]
    results: Option<PathBuf>,
}

impl ExperimentOptions {
    /// Whether more than a plain run is asked for.
    pub fn are_given(&self) -> bool {
        self.replications.is_some() || self.is_sweep()
    }

    fn is_sweep(&self) -> bool {
        !self.sweep.is_empty()
    }
}

/// Replicates the model at each point of the sweep. With no sweep there is one point, which has no keys.
pub fn main(args: &run::Args) -> Result<(), Failure> {
    let points = sweep::points(&args.model, &args.experiment.sweep)?;
    let mut record: Option<Record<'_>> = None;
    for point in &points {
        let source = args.scenario.load(&sweep::model_at(&args.model, point))?;
        let record = match &mut record {
            Some(record) => record,
            None => record.insert(Record::open(args, &source)?),
        };
        let start = Instant::now();
        let estimates = replicate::estimate(args, &source).map_err(|failure| sweep::locate(failure, point))?;
        record.add(point, &source, &estimates)?;
        if !args.quiet {
            let runs = counted(estimates.replications, "replication");
            let seconds = show_seconds(start.elapsed().as_secs_f64());
            let seed = estimates.first_seed;
            report::status("Finished", format_args!("{runs} of {} from seed {seed} in {seconds}", source.heading()));
        }
    }
    record.map_or(Ok(()), Record::finish)
}

/// Where an experiment's results go.
struct Record<'a> {
    args: &'a run::Args,
    stats_file: Option<Destination>,
    /// The file of `--results` keeps its old contents until the first point is done, and then becomes `rows`.
    results_file: Option<Destination>,
    rows: Option<(SweepCsv<Writer>, PathBuf)>,
    objects: Vec<serde_json::Value>,
    first: Option<Estimates>,
    warned: Vec<String>,
}

impl<'a> Record<'a> {
    fn open(args: &'a run::Args, source: &Source) -> Result<Self, Failure> {
        source.warn();
        let mut claims = Claims::of(source, &args.tuning.layout);
        claims.protect(&args.experiment.branch);
        Ok(Record {
            args,
            stats_file: claims.open("--stats", args.outputs.stats.as_deref())?,
            results_file: claims.open("--results", args.experiment.results.as_deref())?,
            rows: None,
            objects: Vec::new(),
            first: None,
            warned: Vec::new(),
        })
    }

    fn add(&mut self, point: &Point, source: &Source, estimates: &Estimates) -> Result<(), Failure> {
        if let Some(file) = self.results_file.take() {
            let path = file.path().to_owned();
            self.rows = Some((SweepCsv::new(file.begin()?), path));
        }
        if let Some((rows, path)) = &mut self.rows {
            rows.write(point, estimates).map_err(|error| Failure::writing(Name(path), &error))?;
        }
        if self.stats_file.is_some() {
            self.objects.push(present::object(point, source, estimates));
        }
        self.print(point, estimates)?;
        for warning in estimates.warnings() {
            if !self.warned.contains(warning) {
                report::warn(warning);
                self.warned.push(warning.clone());
            }
        }
        self.first.get_or_insert_with(|| estimates.clone());
        Ok(())
    }

    fn print(&self, point: &Point, estimates: &Estimates) -> Result<(), Failure> {
        let files: [Option<&Path>; 2] = [self.args.outputs.stats.as_deref(), self.args.experiment.results.as_deref()];
        if files.into_iter().flatten().any(is_standard) {
            return Ok(());
        }
        let differences = self.first.as_ref().and_then(|first| estimates.minus(first).ok());
        let table = present::table(estimates, differences.as_ref());
        let printed = if self.args.experiment.is_sweep() {
            report::print(format_args!("{}\n{table}\n", report::printable(point)))
        } else {
            report::print(table)
        };
        match printed {
            // A reader that has had enough of the tables must not cut the files short.
            Err(Failure::ClosedPipe) if files.iter().any(Option::is_some) => Ok(()),
            other => other,
        }
    }

    fn finish(mut self) -> Result<(), Failure> {
        let Some(file) = self.stats_file else { return Ok(()) };
        let object = if self.args.experiment.is_sweep() {
            json!({ "format": "imminent-sweep/1", "points": self.objects })
        } else {
            self.objects.remove(0)
        };
        stats::write(file, &object)
    }
}
