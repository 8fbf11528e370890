//! Holds a simulation's atomics, in a kernel or at rest, and moves them between the two.

use crate::reference::ReferenceKernel;
use crate::statistics::Totals;
use crate::{Error, Kernel, Options, protocol};
use imminent_formalism::executor::Change;
use imminent_formalism::kernel::{AtomicStates, Input, Snapshot};
use imminent_formalism::{ChangeError, Counts, Model, RunError, Stamp};
use imminent_parallel::{Allocation, Instrumented, Plan, Sequential};
use imminent_reference::Reference;
use std::sync::Arc;
use std::time::Instant;

/// A kernel other than `auto`, with its threads.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Choice {
    pub(crate) kernel: Kernel,
    pub(crate) threads: usize,
}

impl Choice {
    pub(crate) const SEQUENTIAL: Choice = Choice { kernel: Kernel::Sequential, threads: 1 };

    /// What a simulation with these options starts on.
    pub(crate) fn of(options: &Options) -> Choice {
        match (options.kernel, &options.driver) {
            (kernel, Some(driver)) => Choice { kernel, threads: driver.partitions() },
            (Kernel::Auto | Kernel::Sequential, None) => Choice::SEQUENTIAL,
            (Kernel::Reference, None) => Choice { kernel: Kernel::Reference, threads: 1 },
            (kernel, None) => Choice { kernel, threads: options.threads },
        }
    }
}

enum Holding {
    Resting(Snapshot),
    Running(Box<dyn Instrumented>),
    Failed { counts: Counts, reason: String },
}

pub(crate) struct Host {
    pub(crate) model: Model,
    pub(crate) options: Options,
    pub(crate) choice: Choice,
    pub(crate) allocation: Option<Arc<Allocation>>,
    /// The inputs whose instant has not begun, and some that are spent. A kernel does not hand them back.
    pub(crate) inputs: Vec<Input>,
    /// Every step before this has run, and none from it on.
    pub(crate) frontier: Stamp,
    /// Transitions by position, if the options ask for them.
    pub(crate) activity: Vec<u64>,
    pub(crate) totals: Totals,
    /// It is dropped at each change of structure, and made again when a kernel takes the simulation up.
    plan: Option<Arc<Plan>>,
    holding: Holding,
}

impl Host {
    pub(crate) fn new(model: Model, options: Options, rest: Snapshot) -> Host {
        Host {
            model,
            choice: Choice::of(&options),
            options,
            allocation: None,
            inputs: Vec::new(),
            frontier: Stamp::ZERO,
            activity: Vec::new(),
            totals: Totals::default(),
            plan: None,
            holding: Holding::Resting(rest),
        }
    }

    /// The kernel, which takes the simulation up if it is at rest.
    pub(crate) fn kernel(&mut self) -> Result<&mut dyn Instrumented, Error> {
        if matches!(self.holding, Holding::Resting(_)) {
            let start = Instant::now();
            self.take_up()?;
            self.totals.setup += start.elapsed();
        }
        match &mut self.holding {
            Holding::Running(kernel) => Ok(&mut **kernel),
            other => Err(other.failure()),
        }
    }

    /// The simulation at rest, which the kernel hands back if it has it.
    pub(crate) fn rest(&mut self) -> Result<&mut Snapshot, Error> {
        self.holding = match std::mem::replace(&mut self.holding, Holding::Resting(Snapshot::default())) {
            Holding::Running(kernel) => {
                let start = Instant::now();
                self.totals.close(&kernel.statistics(), kernel.counts());
                let rest = kernel.into_snapshot();
                self.totals.setup += start.elapsed();
                Holding::Resting(rest)
            }
            other => other,
        };
        self.drop_spent_inputs();
        match &mut self.holding {
            Holding::Resting(rest) => {
                rest.drop_removed();
                Ok(rest)
            }
            other => Err(other.failure()),
        }
    }

    /// Goes on with another kernel, and with `allocation` if it is partitioned.
    pub(crate) fn switch(&mut self, choice: Choice, allocation: Option<Arc<Allocation>>) -> Result<(), Error> {
        self.rest()?;
        (self.choice, self.allocation) = (choice, allocation);
        self.totals.switched();
        self.kernel().map(drop)
    }

    /// Makes a change between two instants, whole or not at all: in the kernel if that can follow it, else at rest.
    /// The outer error is that of a simulation that has failed.
    pub(crate) fn change(&mut self, change: &Change) -> Result<Result<(), ChangeError>, Error> {
        // The model is edited in place only while nothing else holds it.
        self.plan = None;
        if let Holding::Running(kernel) = &mut self.holding
            && let Some(kernel) = kernel.changeable()
        {
            drop(self.model.take());
            let made = kernel.change(change, &self.inputs);
            self.model = kernel.model().clone();
            return Ok(made);
        }
        if !matches!(self.holding, Holding::Resting(_)) {
            self.rest()?;
        }
        let Holding::Resting(rest) = &mut self.holding else { unreachable!("it has just been brought to rest") };
        Ok(rest.change(&mut self.model, change).inspect(|()| self.allocation = None))
    }

    /// Drops what changes of structure have left behind, if there is enough to pay for a visit to every atomic.
    pub(crate) fn tidy(&mut self) -> Result<(), Error> {
        match &self.holding {
            Holding::Running(kernel) if kernel.is_worn() => self.rest().map(drop),
            Holding::Resting(rest) if rest.population.is_mostly_removed() || self.model.is_mostly_removed() => {
                self.rest()?;
                self.plan = None;
                self.model.compact();
                Ok(())
            }
            _ => Ok(()),
        }
    }

    /// Ends the simulation because of `error`.
    pub(crate) fn fail(&mut self, error: Error) -> Error {
        if let Holding::Running(kernel) = &self.holding {
            self.totals.close(&kernel.statistics(), kernel.counts());
        }
        self.holding = Holding::Failed { counts: self.counts(), reason: error.to_string() };
        error
    }

    pub(crate) fn inject(&mut self, input: Input) -> Result<(), Error> {
        match &mut self.holding {
            Holding::Resting(_) => {}
            Holding::Running(kernel) => kernel.inject(&input),
            failed => return Err(failed.failure()),
        }
        if self.inputs.len() == self.inputs.capacity() {
            self.drop_spent_inputs();
            self.inputs.reserve(self.inputs.len());
        }
        self.inputs.push(input);
        Ok(())
    }

    pub(crate) fn counts(&self) -> Counts {
        match &self.holding {
            Holding::Resting(rest) => rest.counts,
            Holding::Running(kernel) => kernel.counts(),
            Holding::Failed { counts, .. } => *counts,
        }
    }

    pub(crate) fn populations(&self) -> Result<Vec<&dyn AtomicStates>, Error> {
        match &self.holding {
            Holding::Resting(rest) => Ok(rest.populations()),
            Holding::Running(kernel) => Ok(kernel.populations()),
            failed => Err(failed.failure()),
        }
    }

    /// The totals with what the present kernel has done.
    pub(crate) fn totals_so_far(&self) -> Totals {
        let mut totals = self.totals.clone();
        if let Holding::Running(kernel) = &self.holding {
            totals.close(&kernel.statistics(), kernel.counts());
        }
        totals
    }

    /// The latest step with a transition, provided that the present kernel has run one.
    pub(crate) fn last_step(&mut self) -> Result<Stamp, Error> {
        let own = self.kernel()?.last_step();
        Ok(self.options.driver.as_ref().map_or(Ok(own), |driver| driver.last_step(own))?)
    }

    /// Refuses `what` if some atomics are in other processes.
    pub(crate) fn require_whole(&self, what: &str) -> Result<(), Error> {
        let mut atomics = self.model.families().flat_map(|(_, family)| family.ids());
        match &self.options.driver {
            Some(driver) if !atomics.all(|atomic| driver.keeps(atomic)) => {
                Err(Error::Options(format!("a simulation in several processes cannot {what}")))
            }
            _ => Ok(()),
        }
    }

    pub(crate) fn plan(&mut self) -> Result<Arc<Plan>, Error> {
        let plan = self.plan.take().map_or_else(|| Plan::new(&self.model), Ok)?;
        Ok(self.plan.insert(plan).clone())
    }

    /// The allocation that `options` give `choice`, if it needs one.
    pub(crate) fn allocate(&self, options: &Options, choice: Choice) -> Result<Option<Arc<Allocation>>, Error> {
        let activity = if options.balances_activity { self.activity.as_slice() } else { &[] };
        let is_needed = choice.kernel.is_partitioned() && options.driver.is_none();
        is_needed.then(|| options.allocate(&self.model, choice.threads, activity).map(Arc::new)).transpose()
    }

    fn drop_spent_inputs(&mut self) {
        self.inputs.retain(|input| Stamp::at(input.time) >= self.frontier);
    }

    fn take_up(&mut self) -> Result<(), Error> {
        // Compacting renumbers the families, which a plan that is kept would still know by their old numbers.
        if self.plan.is_none() {
            self.model.compact();
        }
        // What can be refused comes first, while the simulation is still whole.
        let is_reference = self.choice.kernel == Kernel::Reference && self.options.driver.is_none();
        let plan = if is_reference { None } else { Some(self.plan()?) };
        if self.allocation.is_none() {
            self.allocation = self.allocate(&self.options, self.choice)?;
        }
        let rest = std::mem::take(self.rest()?);
        self.totals.open(rest.counts);
        self.holding = Holding::Resting(Snapshot { counts: rest.counts, ..Snapshot::default() });
        let built = match plan {
            Some(plan) => self.build(plan, rest),
            None => Ok(Box::new(ReferenceKernel(Reference::new(&self.model, rest))) as Box<dyn Instrumented>),
        };
        let mut kernel = built.map_err(|error| self.fail(error.into()))?;
        self.inputs.iter().for_each(|input| kernel.inject(input));
        self.holding = Holding::Running(kernel);
        Ok(())
    }

    fn build(&self, plan: Arc<Plan>, rest: Snapshot) -> Result<Box<dyn Instrumented>, RunError> {
        if let Some(driver) = &self.options.driver {
            return driver.take_up(plan, rest);
        }
        let Some(allocation) = self.allocation.clone() else {
            let (pool, thresholds) = (self.options.pool(self.choice.threads), self.options.node_settings().thresholds);
            return Ok(Box::new(Sequential::with_thresholds(plan, rest, pool, thresholds)?));
        };
        let unknown = || RunError::Kernel(format!("no protocol is registered as {:?}", self.choice.kernel));
        let protocol = protocol::of(self.choice.kernel, &self.options).ok_or_else(unknown)?;
        protocol.on_threads(plan, allocation, rest, self.options.node_settings())
    }
}

impl Holding {
    fn failure(&self) -> Error {
        Error::Failed(if let Holding::Failed { reason, .. } = self { reason.clone() } else { String::new() })
    }
}
