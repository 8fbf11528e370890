//! A model being simulated.

use crate::auto::Pilot;
use crate::checkpoint::EncodedOutline;
use crate::host::{Choice, Host};
use crate::run::{self, Slicer};
use crate::{Error, Options, Run, States, Statistics, Stop};
pub(crate) use imminent_formalism::executor::Change;
use imminent_formalism::kernel::{Input, Simulator, Snapshot};
use imminent_formalism::{
    Atomic, ChangeError, Child, Counts, Figures, InputPort, Message, Model, Payload, PortId, Stamp, Time,
};
use imminent_parallel::Allocation;
use imminent_reference::Reference;
use std::fmt;
use std::time::Instant;

/// A model being simulated. Between runs you can read its states, give it inputs, change its structure,
/// switch its kernel and save it. None of its results depends on how a span of time is cut into runs.
pub struct Simulation {
    pub(crate) host: Host,
    /// The model before any change of structure, and its outline once a checkpoint has needed it.
    pub(crate) initial: Model,
    pub(crate) outline: Option<EncodedOutline>,
    /// The changes so far, which a checkpoint holds. Those with no codec are left out, since none can then be saved.
    pub(crate) changes: Vec<Change>,
    /// What atomics have asked for in the instant that is under way.
    pub(crate) requests: Vec<Change>,
    pub(crate) inputs_given: u64,
    pub(crate) pilot: Option<Pilot>,
    pub(crate) slicer: Slicer,
}

impl Simulation {
    /// Starts `model` at time 0 on a [`Kernel`](crate::Kernel), or with other [`Options`].
    pub fn new(model: &Model, options: impl Into<Options>) -> Result<Simulation, Error> {
        let (options, start) = (options.into(), Instant::now());
        options.validate()?;
        let rest = match &options.driver {
            Some(driver) => Snapshot::start_part(model, options.seed, &|atomic| driver.keeps(atomic))?,
            None if options.kernel == crate::Kernel::Reference => {
                Box::new(Reference::start(model, options.seed)?).into_snapshot()
            }
            None => Snapshot::start(model, options.seed)?,
        };
        Simulation::of(model, Host::new(model.clone(), options, rest), start)
    }

    /// Has a kernel take up what `host` holds, which has been in the making since `start`.
    pub(crate) fn of(initial: &Model, mut host: Host, start: Instant) -> Result<Simulation, Error> {
        if host.model.changes_structure() {
            host.require_whole("run a model that changes its structure")?;
        }
        host.totals.setup += start.elapsed();
        host.kernel()?;
        Ok(Simulation {
            pilot: Pilot::of(&host),
            host,
            initial: initial.clone(),
            outline: None,
            changes: Vec::new(),
            requests: Vec::new(),
            inputs_given: 0,
            slicer: Slicer::default(),
        })
    }

    /// Runs until `run` says to stop or nothing is scheduled, and flushes its observers.
    pub fn run(&mut self, run: Run<'_>) -> Result<Stop, Error> {
        run::perform(self, run)
    }

    /// Runs every step before `time`.
    pub fn run_until(&mut self, time: impl Into<Time>) -> Result<Stop, Error> {
        self.run(Run::new().until(time))
    }

    /// Runs one step and returns its stamp, or `None` if nothing is scheduled.
    pub fn step(&mut self) -> Result<Option<Stamp>, Error> {
        let next = self.next_step()?;
        self.run(Run::new().steps(1)).map(|_| next)
    }

    /// The stamp of the next step, or `None` if nothing is scheduled.
    pub fn next_step(&mut self) -> Result<Option<Stamp>, Error> {
        Ok(Some(self.host.kernel()?.next_stamp()).filter(|&next| next != Stamp::NEVER))
    }

    /// Schedules an input to the root model. An instant that has begun takes no more.
    pub fn inject<T: Message>(&mut self, port: InputPort<T>, time: impl Into<Time>, value: T) -> Result<(), Error> {
        let foreign = || Error::Input(format!("the port is not an input of `{}`", self.model().name()));
        self.inject_any(self.model().root_input(port).ok_or_else(foreign)?, time.into(), Payload::new(value))
    }

    /// Like [`inject`](Self::inject), for ports that are known only at run time.
    pub fn inject_any(&mut self, port: PortId, time: Time, value: Payload) -> Result<(), Error> {
        let (model, frontier) = (self.model(), self.frontier());
        let Some(info) = model.ports().inputs().get(port.index()) else {
            return Err(Error::Input(format!("`{}` has no input number {}", model.name(), port.index())));
        };
        let fault = if info.message_type() != value.value_type() {
            format!("it takes {}, not {}", info.type_name(), value.value().type_name())
        } else if !time.is_finite() {
            "the time is infinite".to_owned()
        } else if Stamp::at(time) < frontier {
            format!("the instant {time} has begun; the first that has not is {}", self.first_open_instant())
        } else {
            self.inputs_given += 1;
            return self.host.inject(Input { time, port, value, order: self.inputs_given - 1 });
        };
        Err(Error::Input(format!("{}.{}: {fault}", model.name(), info.name())))
    }

    /// Goes on with another kernel, thread count or allocation. It costs about as much as a visit to
    /// every atomic. The seed, microstep limit and signature stay as they were.
    pub fn switch(&mut self, options: impl Into<Options>) -> Result<(), Error> {
        let Options { seed, microstep_limit, ref signature, .. } = self.host.options;
        let options = options.into().seed(seed).microstep_limit(microstep_limit).signature(signature);
        options.validate()?;
        self.host.require_whole("switch its kernel")?;
        let (choice, start) = (Choice::of(&options), Instant::now());
        let allocation = self.host.allocate(&options, choice)?;
        self.host.totals.setup += start.elapsed();
        self.host.options = options;
        self.host.switch(choice, allocation)?;
        self.host.totals.decided(self.now(), choice, "the caller asked for it".to_owned());
        self.pilot = Pilot::of(&self.host);
        Ok(())
    }

    /// Makes a change of structure, as the model's [`on_change`](Model::on_change) defines it for this type.
    /// It fails, and changes nothing, in the middle of an instant.
    pub fn change(&mut self, change: impl Message) -> Result<(), Error> {
        self.host.tidy()?;
        self.make(Change { time: self.now(), requester: None, value: Payload::new(change) })
    }

    /// The time that has been reached: every instant before it is over.
    pub fn now(&self) -> Time {
        self.host.frontier.time()
    }

    /// The stamp before which every step has run. Its microstep is 0 unless counted steps stopped within an instant.
    pub fn frontier(&self) -> Stamp {
        self.host.frontier
    }

    /// The transitions since time 0; after a model's error, those before its stamp.
    pub fn counts(&self) -> Counts {
        self.host.counts()
    }

    /// The state of one atomic, unless it has been removed or the simulation has failed.
    pub fn state<A: Atomic>(&self, child: Child<A>) -> Option<&A> {
        self.states().get(child)
    }

    /// The states of all atomics.
    pub fn states(&self) -> States<'_> {
        States { model: self.model(), populations: self.host.populations().unwrap_or_default() }
    }

    /// The atomics' [figures](Atomic::figures) at this time.
    pub fn figures(&self) -> Result<Figures, Error> {
        let (model, populations) = (self.model(), self.host.populations()?);
        match &self.host.options.driver {
            Some(driver) => Ok(driver.figures(model, populations, self.now())?),
            None => Ok(States { model, populations }.figures(self.now())?),
        }
    }

    /// The model, with every change of structure so far.
    pub fn model(&self) -> &Model {
        &self.host.model
    }

    /// The options in force, from which to make those of a [`switch`](Self::switch).
    pub fn options(&self) -> Options {
        self.host.options.clone()
    }

    /// The seed. That of a resumed simulation comes from its checkpoint.
    pub fn seed(&self) -> u64 {
        self.host.options.seed
    }

    /// What the kernels have done.
    pub fn statistics(&self) -> Statistics {
        Statistics::of(&self.host)
    }

    /// The allocation in use, if the kernel is partitioned.
    #[doc(hidden)]
    pub fn allocation(&self) -> Option<&Allocation> {
        self.host.allocation.as_deref()
    }

    /// The inputs whose instant has not begun.
    #[doc(hidden)]
    pub fn pending_inputs(&self) -> impl Iterator<Item = &Input> {
        self.host.inputs.iter().filter(|input| Stamp::at(input.time) >= self.frontier())
    }

    pub(crate) fn first_open_instant(&self) -> Time {
        if self.frontier().microstep() == 0 { self.now() } else { self.frontier().next_instant().time() }
    }

    /// Makes the changes that atomics asked for, in the order of their events, once their instant is over.
    pub(crate) fn grant_requests(&mut self) -> Result<(), Error> {
        if self.frontier().microstep() == 0 {
            for request in std::mem::take(&mut self.requests) {
                self.make(Change { time: self.now(), ..request }).map_err(|error| self.host.fail(error))?;
            }
        }
        Ok(())
    }

    fn make(&mut self, change: Change) -> Result<(), Error> {
        let Change { time, requester, .. } = change;
        let made = if self.frontier().microstep() == 0 {
            self.host.require_whole("change its structure")?;
            self.host.change(&change)?
        } else {
            Err(ChangeError::InstantUnderWay(time))
        };
        made.map_err(|cause| Error::Change { time, requester: requester.map(|id| self.model().path(id)), cause })?;
        if self.model().codecs().can_decode(change.value.value_type()) {
            self.changes.push(change);
        }
        // Partitions are made anew after each change, so `auto` leaves them until they prove their worth again.
        // The change has brought them to rest, so setting the choice is enough for the next kernel to follow it.
        if self.pilot.is_some() && self.host.choice.kernel.is_partitioned() {
            self.host.choice = Choice::SEQUENTIAL;
            self.host.totals.switched();
            self.host.totals.decided(time, Choice::SEQUENTIAL, "the structure has changed".to_owned());
            self.pilot = Pilot::of(&self.host);
        }
        Ok(())
    }
}

impl fmt::Debug for Simulation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Simulation({:?} on {} at {})", self.model(), self.host.choice.kernel, self.frontier())
    }
}
