//! Keeps a run from getting ahead of the wall clock, and takes its inputs from a channel.

use crate::{Error, Simulation};
use imminent_formalism::{InputPort, Message, Time};
use std::cell::{Cell, OnceCell};
use std::fmt;
use std::sync::mpsc::{Receiver, RecvTimeoutError};
use std::time::{Duration, Instant};

/// A waiting run looks this often at its cancel flag and wall-clock actions.
const LONGEST_WAIT_SECONDS: f64 = 0.02;
/// The most inputs taken in one look at the channel.
const MOST_INPUTS: usize = 1 << 12;

type Deliver = dyn FnOnce(&mut Simulation, Time) -> Result<(), Error> + Send;

/// An input that gets its time when it arrives: see [`Run::inputs_from`](crate::Run::inputs_from).
pub struct Injection(Box<Deliver>);

impl Injection {
    /// A value for an input of the root model.
    pub fn new<T: Message>(port: InputPort<T>, value: T) -> Injection {
        Injection(Box::new(move |simulation, time| simulation.inject(port, time, value)))
    }
}

impl fmt::Debug for Injection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Injection")
    }
}

/// A wall clock that shows simulated time, for [`Run::paced_by`](crate::Run::paced_by).
///
/// It starts with the first run that it paces, at that simulation's time, and does not stop between runs. So a run
/// makes up for the time spent since the last one. To go on after a pause instead, take a new `Pace`.
#[derive(Debug)]
pub struct Pace {
    pub(super) ticks_per_second: f64,
    origin: OnceCell<(Instant, Time)>,
    lag: Cell<Duration>,
    greatest_lag: Cell<Duration>,
}

impl Pace {
    /// A clock that has not started.
    pub fn new(ticks_per_second: f64) -> Pace {
        Pace { ticks_per_second, origin: OnceCell::new(), lag: Cell::default(), greatest_lag: Cell::default() }
    }

    /// How late the simulation was when it last moved on: to an instant, an action or the end of a run.
    pub fn lag(&self) -> Duration {
        self.lag.get()
    }

    /// The greatest [lag](Self::lag) so far.
    pub fn greatest_lag(&self) -> Duration {
        self.greatest_lag.get()
    }

    fn note_lag(&self, seconds: f64) {
        self.lag.set(Duration::from_secs_f64(seconds.max(0.0)));
        self.greatest_lag.set(self.greatest_lag().max(self.lag()));
    }
}

/// A pace during one run.
pub(super) struct Pacer<'a> {
    pace: &'a Pace,
    start: Instant,
    origin: Time,
    channel: Option<&'a Receiver<Injection>>,
    /// The instant for which a run that is behind the clock has already emptied the channel.
    drained_for: Option<Time>,
}

impl<'a> Pacer<'a> {
    pub(super) fn new(pace: &'a Pace, now: Time, channel: Option<&'a Receiver<Injection>>) -> Self {
        let &(start, origin) = pace.origin.get_or_init(|| (Instant::now(), now));
        Pacer { pace, start, origin, channel, drained_for: None }
    }

    pub(super) fn is_listening(&self) -> bool {
        self.channel.is_some()
    }

    /// The time that the clock shows.
    pub(super) fn shown(&self) -> Time {
        let ticks = self.start.elapsed().as_secs_f64() * self.pace.ticks_per_second;
        self.origin.saturating_add(Time::new(ticks as u64))
    }

    /// The seconds until the clock shows `time`, which are negative once it has.
    fn seconds_to(&self, time: Time) -> f64 {
        if !time.is_finite() {
            return f64::INFINITY;
        }
        time.saturating_sub(self.origin).as_f64() / self.pace.ticks_per_second - self.start.elapsed().as_secs_f64()
    }

    /// Says whether the run may move on to `time`. If not, it has waited a little, or has scheduled inputs.
    pub(super) fn wait_for(&mut self, time: Time, simulation: &mut Simulation) -> Result<bool, Error> {
        let left = self.seconds_to(time);
        let is_due = left <= 0.0;
        let wait = Duration::from_secs_f64(left.clamp(0.0, LONGEST_WAIT_SECONDS));
        // A busy sender must not keep the run from an instant that is due.
        let is_drained = is_due && self.drained_for.replace(time) == Some(time);
        match self.channel.filter(|_| !is_drained) {
            None => std::thread::sleep(wait),
            Some(channel) => {
                if self.listen(channel, wait, simulation)? {
                    return Ok(false);
                }
            }
        }
        if is_due {
            self.pace.note_lag(-left);
        }
        Ok(is_due)
    }

    /// Waits for the channel, and says whether it brought inputs or was closed.
    fn listen(
        &mut self,
        channel: &Receiver<Injection>,
        wait: Duration,
        simulation: &mut Simulation,
    ) -> Result<bool, Error> {
        match channel.recv_timeout(wait) {
            Ok(first) => {
                let arrival = self.shown().max(simulation.first_open_instant());
                let mut batch = std::iter::once(first).chain(channel.try_iter()).take(MOST_INPUTS);
                batch.try_for_each(|input| input.0(simulation, arrival))?;
            }
            Err(RecvTimeoutError::Disconnected) => self.channel = None,
            Err(RecvTimeoutError::Timeout) => return Ok(false),
        }
        Ok(true)
    }
}
