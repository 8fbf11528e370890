//! Keeps a run from getting ahead of the wall clock, and takes its inputs from a channel.

use crate::{Error, Simulation};
use imminent_formalism::{InputPort, Message, Time};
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

pub(super) struct Pacer<'a> {
    start: Instant,
    origin: Time,
    ticks_per_second: f64,
    channel: Option<&'a Receiver<Injection>>,
    /// The instant for which a run that is behind the clock has already emptied the channel.
    drained_for: Option<Time>,
}

impl<'a> Pacer<'a> {
    pub(super) fn new(origin: Time, ticks_per_second: f64, channel: Option<&'a Receiver<Injection>>) -> Self {
        Pacer { start: Instant::now(), origin, ticks_per_second, channel, drained_for: None }
    }

    pub(super) fn is_listening(&self) -> bool {
        self.channel.is_some()
    }

    /// Says whether the clock has reached `time`. If not, it waits a little, and may schedule inputs.
    pub(super) fn wait_for(&mut self, time: Time, simulation: &mut Simulation) -> Result<bool, Error> {
        let ticks = time.checked_sub(self.origin).unwrap_or_default();
        let due = if ticks.is_finite() { ticks.ticks() as f64 / self.ticks_per_second } else { f64::INFINITY };
        let left = due - self.start.elapsed().as_secs_f64();
        let wait = Duration::from_secs_f64(left.clamp(0.0, LONGEST_WAIT_SECONDS));
        let Some(channel) = self.channel else {
            std::thread::sleep(wait);
            return Ok(left <= 0.0);
        };
        // A busy sender must not keep the run from an instant that is due.
        if left <= 0.0 && self.drained_for.replace(time) == Some(time) {
            return Ok(true);
        }
        match channel.recv_timeout(wait) {
            Ok(first) => {
                let shown = Time::new((self.start.elapsed().as_secs_f64() * self.ticks_per_second) as u64);
                let arrival = self.origin.saturating_add(shown).max(simulation.first_open_instant());
                let mut batch = std::iter::once(first).chain(channel.try_iter()).take(MOST_INPUTS);
                batch.try_for_each(|input| input.0(simulation, arrival))?;
            }
            Err(RecvTimeoutError::Disconnected) => self.channel = None,
            Err(RecvTimeoutError::Timeout) => return Ok(left <= 0.0),
        }
        Ok(false)
    }
}
