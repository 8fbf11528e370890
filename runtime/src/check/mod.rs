//! Checking a model of your own: every kernel against the reference, and every transition against itself.

mod digest;
mod report;
mod twice;

pub use report::{Divergence, Report, Row};

use crate::host::Choice;
use crate::{Cancel, Error, Kernel, Observer, Options, Run, Simulation, Stop};
use digest::{Digests, Mismatch, TraceDigest};
use imminent_formalism::{Counts, Model, ModelError, Time};
use std::sync::Arc;
use std::time::{Duration, Instant};

type Prepare<'a> = Box<dyn Fn(&mut Simulation) -> Result<(), Error> + 'a>;

/// Runs a model on every kernel, and compares each with the reference.
///
/// It compares every event, the stop reason or error, the counts, and the `Debug` text of every final
/// state. Traces are held as one hash for thousands of events, so a long run takes little memory.
#[must_use]
pub struct Check<'a> {
    model: Model,
    until: Time,
    options: Options,
    baseline: Kernel,
    kernels: Option<Vec<Kernel>>,
    prepare: Prepare<'a>,
    cancel: Option<Cancel>,
}

/// What one run left besides its tapes.
#[derive(Default)]
struct Pass {
    counts: Counts,
    elapsed: Duration,
    failure: Option<ModelError>,
    stop: Option<Stop>,
    /// Whether the kernel itself failed.
    has_broken: bool,
}

/// What the baseline gave.
struct Expected {
    trace: Digests,
    ending: Digests,
}

impl<'a> Check<'a> {
    /// A check of `model` until nothing is scheduled.
    pub fn new(model: &Model) -> Check<'a> {
        Check {
            model: model.clone(),
            until: Time::INFINITY,
            options: Options::new(),
            baseline: Kernel::Reference,
            kernels: None,
            prepare: Box::new(|_| Ok(())),
            cancel: None,
        }
    }

    /// Stops each run before `time`.
    pub fn until(self, time: impl Into<Time>) -> Self {
        Check { until: time.into(), ..self }
    }

    /// The seed, threads and other options of every run, but for the kernel.
    pub fn options(self, options: Options) -> Self {
        Check { options, ..self }
    }

    /// Takes another kernel as right: [`Kernel::Sequential`] serves a model too large for the reference.
    pub fn against(self, baseline: Kernel) -> Self {
        Check { baseline, ..self }
    }

    /// Checks only these kernels.
    pub fn kernels(self, kernels: impl IntoIterator<Item = Kernel>) -> Self {
        Check { kernels: Some(kernels.into_iter().collect()), ..self }
    }

    /// Calls `prepare` on each new simulation, to give it its inputs.
    pub fn prepare(self, prepare: impl Fn(&mut Simulation) -> Result<(), Error> + 'a) -> Self {
        Check { prepare: Box::new(prepare), ..self }
    }

    /// Gives up with [`Error::Cancelled`] once `cancel` is raised.
    pub fn cancel(self, cancel: &Cancel) -> Self {
        Check { cancel: Some(cancel.clone()), ..self }
    }

    /// The whole check as one assertion, for a test: the model is [deterministic](Self::determinism), it runs
    /// without an error, and every kernel gives the baseline's results.
    ///
    /// # Panics
    /// If any of the three does not hold, or no transition ran, with the error or the report.
    #[track_caller]
    pub fn assert_ok(&self) {
        match self.determinism().and_then(|()| self.run()) {
            Ok(report) => assert!(report.is_ok() && report.baseline.transitions > 0, "the check failed\n{report}"),
            Err(error) => panic!("the check failed: {error}"),
        }
    }

    /// Runs the check. A model that fails in the same way on every kernel [passes](Report::passed) it, but is not
    /// [ok](Report::is_ok).
    pub fn run(&self) -> Result<Report, Error> {
        self.run_with(|_| {})
    }

    /// Like [`run`](Self::run), and shows `each` every row as soon as it is known, the baseline's first.
    pub fn run_with(&self, mut each: impl FnMut(&Row)) -> Result<Report, Error> {
        let (mut trace, mut ending) = (TraceDigest::recording(), TraceDigest::recording());
        let mut pass = self.pass(self.baseline, Some(&mut trace), &mut ending)?;
        pass.elapsed = match self.baseline {
            Kernel::Reference => pass.elapsed.saturating_sub(trace.busy),
            _ => self.pass(self.baseline, None, &mut TraceDigest::recording())?.elapsed,
        };
        let expected = Expected { trace: trace.into_digests(), ending: ending.into_digests() };
        let baseline = self.row(self.baseline, &pass, &pass, None);
        each(&baseline);
        let others = Kernel::all().into_iter().filter(|&kernel| ![Kernel::Reference, self.baseline].contains(&kernel));
        let mut rows = Vec::new();
        for kernel in self.kernels.clone().unwrap_or_else(|| others.collect()) {
            let (own, divergence) = self.examine(kernel, &expected)?;
            rows.push(self.row(kernel, &own, &pass, divergence));
            each(&rows[rows.len() - 1]);
        }
        Ok(Report { baseline, rows, stop: pass.stop, failure: pass.failure })
    }

    /// Runs the model sequentially, and each of its functions twice more from a clone of the same state.
    ///
    /// If the two differ, the error names the atomic: it shares state, reads a clock or follows the order
    /// of a hash map that it has just made, and so cannot give the same results on every kernel.
    pub fn determinism(&self) -> Result<(), Error> {
        twice::compare_starts(&self.model, self.options.seed)?;
        let options = self.options.clone().kernel(Kernel::Sequential).driver(Arc::new(twice::Twice));
        let mut simulation = Simulation::new(&self.model, options)?;
        (self.prepare)(&mut simulation)?;
        self.finish(&mut simulation, None).map(drop)
    }

    /// Tracing slows a kernel and changes its schedule, so a second run without it is timed, and compared too.
    fn examine(&self, kernel: Kernel, expected: &Expected) -> Result<(Pass, Option<Divergence>), Error> {
        let (mut trace, mut ending) =
            (TraceDigest::comparing(&expected.trace), TraceDigest::comparing(&expected.ending));
        let mut pass = self.pass(kernel, Some(&mut trace), &mut ending)?;
        if let Some(mismatch) = trace.into_mismatch().filter(|_| !pass.has_broken) {
            return Ok((pass, Some(self.explain(&mismatch, true)?)));
        }
        let mut mismatch = ending.into_mismatch();
        if mismatch.is_none() {
            let mut ending = TraceDigest::comparing(&expected.ending);
            pass = self.pass(kernel, None, &mut ending)?;
            mismatch = ending.into_mismatch();
        }
        Ok((pass, mismatch.map(|mismatch| self.explain(&mismatch, false)).transpose()?))
    }

    /// Runs the baseline again, to get the lines behind the hash that did not match.
    fn explain(&self, mismatch: &Mismatch, is_in_trace: bool) -> Result<Divergence, Error> {
        let mut digest = TraceDigest::seeking(mismatch);
        if is_in_trace {
            self.pass(self.baseline, Some(&mut digest), &mut TraceDigest::recording())?;
        } else {
            self.pass(self.baseline, None, &mut digest)?;
        }
        Ok(mismatch.against(digest.into_mismatch().as_ref()))
    }

    fn finish(&self, simulation: &mut Simulation, trace: Option<&mut dyn Observer>) -> Result<Stop, Error> {
        let run = trace.into_iter().fold(Run::new().until(self.until), |run, trace| run.observe(trace));
        match simulation.run(self.cancel.iter().fold(run, Run::cancel))? {
            Stop::Cancelled => Err(Error::Cancelled),
            stop => Ok(stop),
        }
    }

    fn pass(
        &self,
        kernel: Kernel,
        trace: Option<&mut TraceDigest<'_>>,
        ending: &mut TraceDigest<'_>,
    ) -> Result<Pass, Error> {
        let mut simulation = match Simulation::new(&self.model, self.options.clone().kernel(kernel)) {
            Err(Error::Model(error)) => {
                ending.note(format_args!("the start fails: {error}"));
                return Ok(Pass { failure: Some(error), ..Pass::default() });
            }
            other => other?,
        };
        (self.prepare)(&mut simulation)?;
        let start = Instant::now();
        let result = self.finish(&mut simulation, trace.map(|digest| digest as &mut dyn Observer));
        let mut pass = Pass { counts: simulation.counts(), elapsed: start.elapsed(), ..Pass::default() };
        match &result {
            Ok(stop) => ending.note(format_args!("the run stops at {}: {stop}", simulation.frontier())),
            Err(error) => ending.note(format_args!("the run fails: {error}")),
        }
        match result {
            Ok(stop) => pass.stop = Some(stop),
            Err(Error::Model(error)) => pass.failure = Some(error),
            Err(Error::Kernel(_)) if kernel != self.baseline => pass.has_broken = true,
            // The digest has what it was looking for.
            Err(Error::Observer(_)) => {}
            Err(error) => return Err(error),
        }
        ending.note(format_args!("{:?}", pass.counts));
        simulation.states().iter().for_each(|(atomic, state)| ending.state(simulation.model(), atomic, state));
        Ok(pass)
    }

    fn row(&self, kernel: Kernel, pass: &Pass, baseline: &Pass, divergence: Option<Divergence>) -> Row {
        let fixed = Choice::of(&self.options.clone().kernel(kernel)).threads;
        Row {
            kernel,
            threads: if kernel == Kernel::Auto { self.options.threads } else { fixed },
            transitions: pass.counts.total(),
            seconds: pass.elapsed.as_secs_f64(),
            speed_up: baseline.elapsed.as_nanos().max(1) as f64 / pass.elapsed.as_nanos().max(1) as f64,
            divergence,
        }
    }
}
