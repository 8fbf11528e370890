//! Many runs of one model with different seeds, across the cores.

mod estimate;

pub use estimate::{Estimate, Estimates};

use crate::{Cancel, Error, Kernel, Options, Run, Simulation, Stop};
use imminent_formalism::{Figures, Model, Time};
use std::sync::atomic::{AtomicU64, Ordering};
use std::thread;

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

    /// The first seed and the threads. Under `auto`, `sequential` and `reference` each thread has a run of
    /// its own; other kernels get all the threads for one run after another.
    pub fn options(self, options: Options) -> Self {
        Replications { options, ..self }
    }

    /// The level of the confidence intervals. The default is 0.95.
    pub fn confidence(self, confidence: f64) -> Self {
        Replications { confidence, ..self }
    }

    /// Calls `prepare` on each new simulation, to give it its inputs.
    pub fn prepare(self, prepare: impl Fn(&mut Simulation) -> Result<(), Error> + Sync + 'a) -> Self {
        Replications { prepare: Box::new(prepare), ..self }
    }

    /// Calls `measure` after each run, to add figures that no single atomic knows.
    pub fn measure(self, measure: impl Fn(&Simulation, &mut Figures) + Sync + 'a) -> Self {
        Replications { measure: Box::new(measure), ..self }
    }

    /// Gives up with [`Error::Cancelled`] once `cancel` is raised.
    pub fn cancel(self, cancel: &Cancel) -> Self {
        Replications { cancel: Some(cancel.clone()), ..self }
    }

    /// Runs them all. If any fails, the error is that of the first such seed.
    pub fn run(&self) -> Result<Estimates, Error> {
        self.options.validate()?;
        if self.count == 0 || !(self.confidence > 0.0 && self.confidence < 1.0) {
            return Err(Error::Options("there must be a replication, and a confidence between 0 and 1".to_owned()));
        }
        let is_sequential = matches!(self.options.kernel, Kernel::Auto | Kernel::Sequential | Kernel::Reference);
        let workers = if is_sequential { self.count.min(self.options.threads as u64) } else { 1 };
        let (next, end) = (AtomicU64::new(0), AtomicU64::new(self.count));
        let work = || {
            let indices = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
            let run =
                |index| (index, self.replicate(index).inspect_err(|_| _ = end.fetch_min(index, Ordering::Relaxed)));
            indices.take_while(|&index| index < end.load(Ordering::Relaxed)).map(run).collect::<Vec<_>>()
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
        let samples = results.into_iter().map(|(_, figures)| figures).collect::<Result<Vec<_>, _>>()?;
        Ok(Estimates::of(&samples, self.confidence))
    }

    fn replicate(&self, index: u64) -> Result<Figures, Error> {
        let seed = self.options.seed.wrapping_add(index);
        self.run_with_seed(seed).map_err(|cause| match cause {
            Error::Cancelled => cause,
            _ => Error::Replication { seed, cause: Box::new(cause) },
        })
    }

    fn run_with_seed(&self, seed: u64) -> Result<Figures, Error> {
        let kernel = if self.options.kernel == Kernel::Auto { Kernel::Sequential } else { self.options.kernel };
        let mut simulation = Simulation::new(&self.model, self.options.clone().kernel(kernel).seed(seed))?;
        (self.prepare)(&mut simulation)?;
        if simulation.run(self.cancel.iter().fold(Run::new().until(self.until), Run::cancel))? == Stop::Cancelled {
            return Err(Error::Cancelled);
        }
        let mut figures = simulation.figures()?;
        (self.measure)(&simulation, &mut figures);
        Ok(figures)
    }
}
