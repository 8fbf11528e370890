//! What a kernel talks to during a stretch.

use super::Cancel;
use crate::simulation::Change;
use crate::{Error, Observer};
use imminent_formalism::kernel::{Monitor, RowFormat};
use imminent_formalism::{Event, EventKind, Interest, Model};
use std::io;
use std::time::{Duration, Instant};

/// The clock is read about this often, however often a kernel asks whether to halt.
const CLOCK_PERIOD: Duration = Duration::from_micros(20);
const MOST_SKIPPED: u32 = 64;

/// The observers of a run.
pub(super) struct Audience<'a> {
    observers: Vec<(Interest, &'a mut dyn Observer)>,
    selected: Vec<Event>,
    /// The place of the observer whose rows the kernel formats.
    formatted_for: Option<usize>,
    failure: Option<io::Error>,
}

impl<'a> Audience<'a> {
    pub(super) fn new(mut observers: Vec<&'a mut dyn Observer>, model: &Model) -> Result<Self, Error> {
        observers.iter_mut().try_for_each(|observer| observer.start(model)).map_err(Error::Observer)?;
        let observers = observers.into_iter().map(|observer| (observer.interest(), observer)).collect();
        Ok(Audience { observers, selected: Vec::new(), formatted_for: None, failure: None })
    }

    /// The row format of the first observer that has one, for the events that it wants.
    fn row_format(&mut self, model: &Model) -> Option<RowFormat> {
        for (place, &(interest, ref observer)) in self.observers.iter().enumerate() {
            if let Some(mut format) = observer.row_format(model) {
                self.formatted_for = Some(place);
                return Some(Box::new(move |event, text| {
                    if interest.covers(event.kind) {
                        format(event, text);
                    }
                }));
            }
        }
        None
    }

    /// Shows each observer its share of the `recorded` kinds. One that fails is shown nothing more.
    fn show(&mut self, model: &Model, events: &[Event], rows: Option<&[u8]>, recorded: Interest) {
        let mut places = 0..;
        self.observers.retain_mut(|(interest, observer)| {
            let is_formatted = places.next() == self.formatted_for;
            let mut share = events;
            if *interest != recorded {
                self.selected.clear();
                self.selected.extend(events.iter().filter(|event| interest.covers(event.kind)).cloned());
                share = &self.selected;
            }
            let result = match rows {
                _ if share.is_empty() => Ok(()),
                Some(rows) if is_formatted => observer.observe_formatted(model, share, rows),
                _ => observer.observe(model, share),
            };
            result.map_err(|error| self.failure.get_or_insert(error)).is_ok()
        });
        if self.failure.is_some() {
            // The places have shifted, so those who are left format for themselves.
            self.formatted_for = None;
        }
    }

    pub(super) fn flush(&mut self) -> Result<(), Error> {
        self.observers.retain_mut(|(_, observer)| observer.flush().map_err(|e| self.failure.get_or_insert(e)).is_ok());
        self.take_failure()
    }

    pub(super) fn take_failure(&mut self) -> Result<(), Error> {
        self.failure.take().map_or(Ok(()), |error| Err(Error::Observer(error)))
    }
}

pub(super) struct Watch<'a, 'o> {
    pub(super) requests: Option<&'a mut Vec<Change>>,
    pub(super) activity: Option<&'a mut Vec<u64>>,
    model: &'a Model,
    audience: &'a mut Audience<'o>,
    cancel: Option<&'a Cancel>,
    deadline: Option<Instant>,
    is_late: bool,
    clock_read: Instant,
    stride: u32,
    skipped: u32,
}

impl<'a, 'o> Watch<'a, 'o> {
    pub(super) fn new(
        model: &'a Model,
        audience: &'a mut Audience<'o>,
        cancel: Option<&'a Cancel>,
        start: Instant,
        patience: Option<Duration>,
    ) -> Self {
        Watch {
            requests: None,
            activity: None,
            model,
            audience,
            cancel,
            deadline: patience.and_then(|patience| start.checked_add(patience)),
            is_late: false,
            clock_read: start,
            stride: 1,
            skipped: 0,
        }
    }

    pub(super) fn interest(&self) -> Interest {
        let requests = self.requests.as_ref().map(|_| Interest::REQUESTS);
        let own = requests.into_iter().chain(self.activity.as_ref().map(|_| Interest::ACTIVITY));
        self.audience.observers.iter().map(|entry| entry.0).chain(own).fold(Interest::NONE, |all, one| all | one)
    }

    fn is_late(&mut self) -> bool {
        self.skipped += 1;
        if let Some(deadline) = self.deadline.filter(|_| self.skipped >= self.stride) {
            let now = Instant::now();
            self.stride = if now - self.clock_read < CLOCK_PERIOD { self.stride * 2 } else { self.stride / 2 };
            self.stride = self.stride.clamp(1, MOST_SKIPPED);
            (self.clock_read, self.is_late) = (now, now >= deadline);
        }
        self.skipped %= self.stride;
        self.is_late
    }

    fn take(&mut self, events: &[Event], rows: Option<&[u8]>) {
        if let Some(requests) = &mut self.requests {
            requests.extend(events.iter().filter(|event| event.kind == EventKind::Request).map(|event| Change {
                time: event.stamp.time(),
                requester: Some(event.source),
                value: event.value.clone(),
            }));
        }
        if let Some(activity) = &mut self.activity {
            activity.resize(self.model.position_limit(), 0);
            let transitions = events.iter().filter(|event| matches!(event.kind, EventKind::Transition(_)));
            transitions.for_each(|event| activity[event.source.index()] += 1);
        }
        // Once an observer has failed and left, the kernel records more than the rest ask for. Claiming that it
        // records everything makes the audience filter the events for each of them.
        let everything = Interest::ALL | Interest::RECEIVED | Interest::SCHEDULE;
        let recorded = if self.audience.failure.is_some() { everything } else { self.interest() };
        self.audience.show(self.model, events, rows, recorded);
    }
}

impl Monitor for Watch<'_, '_> {
    fn observe(&mut self, events: &[Event]) {
        self.take(events, None);
    }

    fn row_format(&mut self) -> Option<RowFormat> {
        self.audience.row_format(self.model)
    }

    fn observe_formatted(&mut self, events: &[Event], rows: &[u8]) {
        self.take(events, Some(rows));
    }

    fn wants_halt(&mut self) -> bool {
        self.audience.failure.is_some() || self.cancel.is_some_and(Cancel::is_cancelled) || self.is_late()
    }
}
