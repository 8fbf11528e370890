//! One run of a simulation: when it stops, who watches it, and what happens on the way.

mod pace;
mod run_loop;
mod slicer;
mod watch;

pub use pace::{Injection, Pace};
pub(crate) use run_loop::perform;
pub(crate) use slicer::Slicer;

use crate::{Error, Observer, Simulation, States};
use imminent_formalism::Time;
use serde::Serialize;
use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::Receiver;
use std::time::Duration;

/// Why a run ended. Where several hold, it is the first of these.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Stop {
    /// A [condition](Run::stop_when) holds.
    Condition,
    /// Nothing is scheduled. The simulation stands at the run's end time if it has one, and else one tick
    /// after its last step.
    Idle,
    /// The [steps](Run::steps) have run.
    Steps,
    /// The [end time](Run::until) has come.
    Until,
    /// The run was [cancelled](Run::cancel), and stands between two instants.
    Cancelled,
}

impl Stop {
    /// The reason as one word.
    pub fn name(self) -> &'static str {
        match self {
            Stop::Condition => "condition",
            Stop::Idle => "idle",
            Stop::Steps => "steps",
            Stop::Until => "until",
            Stop::Cancelled => "cancelled",
        }
    }
}

impl fmt::Display for Stop {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// Ends runs from another thread or a signal handler. Clones share one flag.
#[derive(Clone, Debug, Default)]
pub struct Cancel(Arc<AtomicBool>);

impl Cancel {
    /// A flag that is not raised.
    pub fn new() -> Cancel {
        Cancel::default()
    }

    /// Ends every run that was given this flag, now or later.
    pub fn cancel(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    /// Whether the flag is raised.
    pub fn is_cancelled(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }
}

impl From<Arc<AtomicBool>> for Cancel {
    fn from(flag: Arc<AtomicBool>) -> Cancel {
        Cancel(flag)
    }
}

type Condition<'a> = Box<dyn FnMut(&States<'_>) -> bool + 'a>;
type Action<'a> = Box<dyn FnMut(&mut Simulation) -> Result<(), Error> + 'a>;

/// What to ask of [`Simulation::run`]. With nothing added, it goes on until nothing is scheduled.
#[derive(Default)]
#[must_use]
pub struct Run<'a> {
    until: Option<Time>,
    steps: Option<u64>,
    conditions: Vec<(Time, Condition<'a>)>,
    actions: Vec<(Time, Action<'a>)>,
    wall_actions: Vec<(Duration, Action<'a>)>,
    observers: Vec<&'a mut dyn Observer>,
    cancel: Option<Cancel>,
    goes_through_idle: bool,
    ticks_per_second: Option<f64>,
    /// It is used in place of `ticks_per_second`.
    pace: Option<&'a Pace>,
    channel: Option<&'a Receiver<Injection>>,
}

impl<'a> Run<'a> {
    /// A run with no end and nobody watching.
    pub fn new() -> Run<'a> {
        Run::default()
    }

    /// Stops before `time`.
    pub fn until(self, time: impl Into<Time>) -> Self {
        Run { until: Some(time.into()), ..self }
    }

    /// Stops after this many steps. They run one at a time, so partitions gain nothing.
    pub fn steps(self, steps: u64) -> Self {
        Run { steps: Some(steps), ..self }
    }

    /// Stops at the first multiple of `period` at which `condition` holds for the states that all earlier
    /// instants left. It is asked again only once a state may have changed.
    pub fn stop_when(mut self, period: impl Into<Time>, condition: impl FnMut(&States<'_>) -> bool + 'a) -> Self {
        self.conditions.push((period.into(), Box::new(condition)));
        self
    }

    /// Adds an observer.
    pub fn observe<'b>(self, observer: &'b mut dyn Observer) -> Run<'b>
    where
        'a: 'b,
    {
        // Rebuilt, so that a function which is given a run can add an observer that lives less long.
        let observers =
            self.observers.into_iter().map(|earlier| earlier as &mut dyn Observer).chain([observer]).collect();
        Run {
            until: self.until,
            steps: self.steps,
            conditions: self.conditions,
            actions: self.actions,
            wall_actions: self.wall_actions,
            observers,
            cancel: self.cancel,
            goes_through_idle: self.goes_through_idle,
            ticks_per_second: self.ticks_per_second,
            pace: self.pace,
            channel: self.channel,
        }
    }

    /// Stops soon after `cancel` is raised, at an instant that all partitions have reached.
    pub fn cancel(self, cancel: &Cancel) -> Self {
        Run { cancel: Some(cancel.clone()), ..self }
    }

    /// Calls `action` at each later multiple of `period`, while anything is scheduled or the run goes
    /// [through idle times](Self::through_idle). It may sample, inject, switch kernels, change the structure or save.
    /// Observers are flushed first.
    pub fn every(
        mut self,
        period: impl Into<Time>,
        action: impl FnMut(&mut Simulation) -> Result<(), Error> + 'a,
    ) -> Self {
        self.actions.push((period.into(), Box::new(action)));
        self
    }

    /// Like [`every`](Self::every), but between two instants about once in `period` of wall-clock time.
    pub fn every_wall(
        mut self,
        period: Duration,
        action: impl FnMut(&mut Simulation) -> Result<(), Error> + 'a,
    ) -> Self {
        self.wall_actions.push((period, Box::new(action)));
        self
    }

    /// Goes on while nothing is scheduled, so that actions are still called and the pace is still kept.
    ///
    /// The run then ends [idle](Stop::Idle) only if it has nothing to wait for: no end time, no [action](Self::every),
    /// and no pace with a wall-clock action or a cancel flag. While a paced run waits, its time follows the clock.
    pub fn through_idle(self) -> Self {
        Run { goes_through_idle: true, ..self }
    }

    /// Holds each instant back until the wall clock has reached it, and flushes the observers before waiting.
    /// The clock starts anew with each run, unlike that of [`paced_by`](Self::paced_by).
    pub fn pace(self, ticks_per_second: f64) -> Self {
        Run { ticks_per_second: Some(ticks_per_second), pace: None, ..self }
    }

    /// Like [`pace`](Self::pace), by a clock that goes on from run to run and tells how far they lag.
    pub fn paced_by(self, pace: &'a Pace) -> Self {
        Run { ticks_per_second: Some(pace.ticks_per_second), pace: Some(pace), ..self }
    }

    /// Takes inputs from a channel, each at the time that the [paced](Self::pace) clock shows when it
    /// arrives. The run is not idle while the channel has a sender.
    pub fn inputs_from(self, channel: &'a Receiver<Injection>) -> Self {
        Run { channel: Some(channel), ..self }
    }

    fn validate(&self) -> Result<(), Error> {
        let mut periods = self.conditions.iter().map(|entry| entry.0).chain(self.actions.iter().map(|entry| entry.0));
        let fault = match self.ticks_per_second {
            _ if periods.any(|period| period == Time::ZERO) => "a period must be at least one tick",
            Some(pace) if !(pace > 0.0 && pace.is_finite()) => "a pace must be positive and finite",
            None if self.channel.is_some() => "inputs from a channel need a pace, which gives them their times",
            _ => return Ok(()),
        };
        Err(Error::Options(fault.to_owned()))
    }
}
