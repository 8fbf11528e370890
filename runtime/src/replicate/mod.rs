//! Many runs of one model with different seeds, across the cores.

mod estimate;
mod estimates;
mod outputs;
mod sweep;

pub use estimate::Estimate;
pub use estimates::Estimates;
pub use sweep::{Point, Sweep, SweepCsv, SweepResults};

use crate::{Cancel, Error, Kernel, Options, Run, Simulation, States, Stop};
use imminent_formalism::{Figures, Model, Payload, Time};
use outputs::{AsNumber, OutputFigures};
use std::io::Cursor;
use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering};
use std::thread;

/// A first look at the precision comes after this many runs. Fewer may agree by chance.
const FIRST_ROUND: u64 = 10;

type Condition<'a> = Box<dyn Fn(&States<'_>) -> bool + Sync + 'a>;
type Prepare<'a> = Box<dyn Fn(&mut Simulation) -> Result<(), Error> + Sync + 'a>;
type Measure<'a> = Box<dyn Fn(&Simulation, &mut Figures) + Sync + 'a>;

/// Runs a model with consecutive seeds, and estimates the mean of each of its [figures](imminent_formalism::Atomic::figures).
///
/// The result does not depend on the number of threads.
#[must_use]
pub struct Replications<'a> {
    model: Model,
    count: u64,
    until: Time,
    conditions: Vec<(Time, Condition<'a>)>,
    /// Figures, each with the greatest half width as a share of its mean.
    precisions: Vec<(String, f64)>,
    checkpoint: Option<&'a [u8]>,
    outputs: Option<AsNumber>,
    options: Options,
    confidence: f64,
    prepare: Prepare<'a>,
    measure: Measure<'a>,
    cancel: Option<Cancel>,
}

impl<'a> Replications<'a> {
    /// `count` runs of `model`, each until nothing is scheduled.
    pub fn new(model: &Model, count: u64) -> Replications<'a> {
        Replications {
            model: model.clone(),
            count,
            until: Time::INFINITY,
            conditions: Vec::new(),
            precisions: Vec::new(),
            checkpoint: None,
            outputs: None,
            options: Options::new(),
            confidence: 0.95,
            prepare: Box::new(|_| Ok(())),
            measure: Box::new(|_, _| {}),
            cancel: None,
        }
    }

    /// Stops each run before `time`.
    pub fn until(self, time: impl Into<Time>) -> Self {
        Replications { until: time.into(), ..self }
    }

    /// Stops each run on a condition, as [`Run::stop_when`] does.
    pub fn stop_when(mut self, period: impl Into<Time>, condition: impl Fn(&States<'_>) -> bool + Sync + 'a) -> Self {
        self.conditions.push((period.into(), Box::new(condition)));
        self
    }

    /// Makes no more runs once the half width of `figure` is at most this `share` of its mean, so the count becomes
    /// a limit. It looks after 10 runs, and then whenever they have grown by half.
    pub fn precision(mut self, figure: impl Into<String>, share: f64) -> Self {
        self.precisions.push((figure.into(), share));
        self
    }

    /// Starts each run from a [checkpoint](Simulation::write_checkpoint) of the model, and
    /// [reseeds](Simulation::reseed) it, so that one warm-up serves all. The end time still counts from time 0.
    pub fn branch_from(self, checkpoint: &'a [u8]) -> Self {
        Replications { checkpoint: Some(checkpoint), ..self }
    }

    /// The first seed and the threads. Under `auto`, `sequential` and `reference` each thread has a run of
    /// its own; other kernels get all the threads for one run after another.
    pub fn options(self, options: Options) -> Self {
        Replications { options, ..self }
    }

    /// The level of the confidence intervals. The default is 0.95.
    pub fn confidence(self, confidence: f64) -> Self {
        Replications { confidence, ..self }
    }

    /// Calls `prepare` on each new simulation, to give it its inputs or [edit](Simulation::edit) a state.
    pub fn prepare(self, prepare: impl Fn(&mut Simulation) -> Result<(), Error> + Sync + 'a) -> Self {
        Replications { prepare: Box::new(prepare), ..self }
    }

    /// Calls `measure` after each run, to add figures that no single atomic knows.
    pub fn measure(self, measure: impl Fn(&Simulation, &mut Figures) + Sync + 'a) -> Self {
        Replications { measure: Box::new(measure), ..self }
    }

    /// Adds figures for each output of the root model: `PORT count`, and the `PORT mean` and `PORT last` of the
    /// numbers that `as_number` finds in its messages.
    pub fn measure_outputs(self, as_number: fn(&Payload) -> Option<f64>) -> Self {
        Replications { outputs: Some(as_number), ..self }
    }

    /// Gives up with [`Error::Cancelled`] once `cancel` is raised.
    pub fn cancel(self, cancel: &Cancel) -> Self {
        Replications { cancel: Some(cancel.clone()), ..self }
    }

    /// Runs them all. If any fails, the error is that of the first such seed.
    pub fn run(&self) -> Result<Estimates, Error> {
        self.validate()?;
        let mut runs = Vec::new();
        let mut goal = if self.precisions.is_empty() { self.count } else { self.count.min(FIRST_ROUND) };
        loop {
            runs.extend(self.run_round(runs.len() as u64..goal)?);
            let mut estimates = Estimates::of(&runs, self.options.seed, self.confidence);
            let Some((figure, share)) = self.first_imprecise(&estimates)? else { return Ok(estimates) };
            if goal == self.count {
                estimates.warn(format!("{goal} runs were too few to estimate `{figure}` to {share} of its mean"));
                return Ok(estimates);
            }
            goal = self.count.min(goal.saturating_add(goal / 2));
        }
    }

    fn validate(&self) -> Result<(), Error> {
        self.options.validate()?;
        if self.count == 0 || !(self.confidence > 0.0 && self.confidence < 1.0) {
            return Err(Error::Options("there must be a replication, and a confidence between 0 and 1".to_owned()));
        }
        match self.precisions.iter().find(|(_, share)| *share <= 0.0 || share.is_nan()) {
            Some((figure, _)) => Err(Error::Options(format!("the precision of `{figure}` must be positive"))),
            None => Ok(()),
        }
    }

    /// The first precision that has not been reached.
    fn first_imprecise(&self, estimates: &Estimates) -> Result<Option<&(String, f64)>, Error> {
        for precision @ (figure, share) in &self.precisions {
            let unknown = || {
                let known: Vec<&str> = estimates.iter().map(|(name, _)| name).collect();
                Error::Options(format!(
                    "no run has the figure `{figure}`, whose precision is asked for; they have {known:?}"
                ))
            };
            let estimate = estimates.get(figure).ok_or_else(unknown)?;
            let is_precise = estimate.runs >= FIRST_ROUND && estimate.half_width <= share * estimate.mean.abs();
            if !is_precise {
                return Ok(Some(precision));
            }
        }
        Ok(None)
    }

    /// Makes the runs with these indices. Threads take them in order, so every run before a failed one is made.
    fn run_round(&self, indices: Range<u64>) -> Result<Vec<Figures>, Error> {
        let is_sequential = matches!(self.options.kernel, Kernel::Auto | Kernel::Sequential | Kernel::Reference);
        let workers = if is_sequential { (indices.end - indices.start).min(self.options.threads as u64) } else { 1 };
        let next = AtomicU64::new(indices.start);
        let end = AtomicU64::new(indices.end);
        let work = || {
            let mut results = Vec::new();
            loop {
                let index = next.fetch_add(1, Ordering::Relaxed);
                if index >= end.load(Ordering::Relaxed) {
                    return results;
                }
                let result = self.replicate(index);
                if result.is_err() {
                    end.fetch_min(index, Ordering::Relaxed);
                }
                results.push((index, result));
            }
        };
        let mut results = thread::scope(|scope| {
            // A thread that cannot start leaves its share to the others.
            let helpers: Vec<_> = (1..workers).flat_map(|_| thread::Builder::new().spawn_scoped(scope, work)).collect();
            let mut results = work();
            for helper in helpers {
                results.extend(helper.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
            }
            results
        });
        results.sort_by_key(|(index, _)| *index);
        results.into_iter().map(|(_, figures)| figures).collect()
    }

    fn replicate(&self, index: u64) -> Result<Figures, Error> {
        let seed = self.options.seed.wrapping_add(index);
        self.run_with_seed(seed).map_err(|cause| match cause {
            Error::Cancelled | Error::Checkpoint { .. } => cause,
            _ => Error::Replication { seed, cause: Box::new(cause) },
        })
    }

    fn start(&self, seed: u64) -> Result<Simulation, Error> {
        let kernel = if self.options.kernel == Kernel::Auto { Kernel::Sequential } else { self.options.kernel };
        let options = self.options.clone().kernel(kernel).seed(seed);
        let Some(checkpoint) = self.checkpoint else { return Simulation::new(&self.model, options) };
        let mut simulation = Simulation::read_checkpoint(&self.model, options, Cursor::new(checkpoint))?;
        if self.until <= simulation.now() {
            let times = format!("it stands at time {}, and the runs end at {}", simulation.now(), self.until);
            return Err(Error::Options(format!("nothing is left to branch from the checkpoint: {times}")));
        }
        simulation.reseed(seed)?;
        Ok(simulation)
    }

    fn run_with_seed(&self, seed: u64) -> Result<Figures, Error> {
        let mut simulation = self.start(seed)?;
        (self.prepare)(&mut simulation)?;

        let mut outputs = self.outputs.map(|as_number| OutputFigures::new(&self.model, as_number));
        let mut run = Run::new().until(self.until);
        for (period, condition) in &self.conditions {
            run = run.stop_when(*period, condition);
        }
        if let Some(cancel) = &self.cancel {
            run = run.cancel(cancel);
        }
        if let Some(outputs) = &mut outputs {
            run = run.observe(outputs);
        }
        if simulation.run(run)? == Stop::Cancelled {
            return Err(Error::Cancelled);
        }

        let mut figures = simulation.figures()?;
        if let Some(outputs) = &outputs {
            outputs.report(&self.model, &mut figures);
        }
        (self.measure)(&simulation, &mut figures);
        Ok(figures)
    }
}
