//! A station of a queueing network: servers, and the line in front of them.

use super::line::{Line, Place};
use super::{Meter, Property, RandomProperty, persist_state};
use crate::{Agenda, Level, Shared, Span, Timer};
use imminent_formalism::{Atomic, Bag, Context, Figures, Message, Outputs, Payload, Rng, Time, ports};
use serde::{Deserialize, Serialize};

/// Serves the items from `IN`, and sends each on `OUT` when it is done. Items wait in line while every server is
/// busy. A trace shows the number of items that wait or are being served.
///
/// With each item it sends `()` on `DONE`, which can ask a [`Queue`](crate::Queue) for the next.
#[derive(Clone, Debug)]
pub struct Server<T: 'static> {
    /// If there is one, it takes the place of the state's `service`.
    service_of: Option<RandomProperty<T, Time>>,
    priority: Option<Property<T, i64>>,
    state: State<T>,
}
ports!(impl<T: Message> Server<T> { in IN: T, out OUT: T, out DONE: (), out REJECTED: T, out ABANDONED: T });
persist_state!(Server, State<T>);

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct State<T> {
    service: Span,
    patience: Option<Span>,
    servers: usize,
    is_preemptive: bool,
    line: Line<Task<T>>,
    agenda: Agenda<Departure<T>>,
    busy: usize,
    utilization: Level,
}

/// An item in the station.
#[derive(Clone, Debug, Serialize, Deserialize)]
struct Task<T> {
    item: T,
    arrival: Time,
    /// The whole of its service, and the part that it still needed when it last stood in line.
    service: Time,
    left: Time,
    /// Ends its patience, unless its service begins first.
    abandonment: Timer,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
enum Departure<T> {
    Served(Place, Task<T>),
    Rejected(T),
    Abandoned(Place, T),
}

impl<T: Message> Server<T> {
    /// One server with a line of no bound, first come and first served.
    pub fn new(service: impl Into<Span>) -> Self {
        let state = State {
            service: service.into(),
            patience: None,
            servers: 1,
            is_preemptive: false,
            line: Line::new(),
            agenda: Agenda::new(),
            busy: 0,
            utilization: Level::default(),
        };
        Server { service_of: None, priority: None, state }
    }

    /// Like [`new`](Self::new), with a service time that depends on the item.
    pub fn by(service: impl Fn(&T, &mut Rng) -> Time + Send + Sync + 'static) -> Self {
        Server { service_of: Some(Shared::opaque(Box::new(service))), ..Server::new(Time::ZERO) }
    }

    /// Serves this many items at once. With none, the run fails at its start.
    #[must_use]
    pub fn servers(mut self, servers: usize) -> Self {
        self.state.servers = servers;
        self
    }

    /// Lets at most this many items wait, besides those being served. The last in line leave on `REJECTED`.
    #[must_use]
    pub fn capacity(mut self, items: usize) -> Self {
        self.state.line.capacity = Some(items);
        self
    }

    /// Lets an item leave on `ABANDONED` if its service has not begun within this span of its arrival.
    #[must_use]
    pub fn patience(mut self, patience: impl Into<Span>) -> Self {
        self.state.patience = Some(patience.into());
        self
    }

    /// Serves the items of higher `priority` first.
    #[must_use]
    pub fn priority(self, priority: impl Fn(&T) -> i64 + Send + Sync + 'static) -> Self {
        Server { priority: Some(Shared::opaque(Box::new(priority))), ..self }
    }

    /// Lets an item take the server of one with a lower [priority](Self::priority), which goes back to its place
    /// in line and later gets the rest of its service.
    #[must_use]
    pub fn preemptive(mut self) -> Self {
        self.state.is_preemptive = true;
        self
    }

    /// Reports the `count` and mean `wait` of the items served, the mean `length` of the line, the `utilization` of
    /// the servers, with a capacity the number `rejected`, and with a patience the number `abandoned`.
    #[must_use]
    pub fn meter(mut self, meter: Meter) -> Self {
        self.state.line.meter = Some(meter);
        self
    }

    /// The number of items in line.
    pub fn waiting(&self) -> usize {
        self.state.line.len()
    }

    /// The number of items being served.
    pub fn busy(&self) -> usize {
        self.state.busy
    }

    fn admit(&mut self, bag: Bag<'_, Self>, cx: &mut Context<'_>) {
        for item in bag.on(Self::IN) {
            // Drawing on arrival gives an item the same service under any discipline, which pairs comparisons.
            let service = match &self.service_of {
                Some(service_of) => service_of(item, cx.rng()),
                None => self.state.service.draw(cx.rng()),
            };
            let priority = self.priority.as_ref().map_or(0, |priority| priority(item));
            let State { patience, line, agenda, .. } = &mut self.state;
            let abandonment = patience.as_ref().map_or_else(Timer::default, |patience| {
                let departure = Departure::Abandoned(line.next_place(priority), item.clone());
                agenda.after(patience.draw(cx.rng()), departure, cx)
            });
            line.join(priority, Task { item: item.clone(), arrival: cx.now(), service, left: service, abandonment });
        }
    }
}

impl<T> State<T> {
    fn release(&mut self, cx: &mut Context<'_>) {
        for departure in self.agenda.take_due(cx) {
            match departure {
                Departure::Served(_, task) => {
                    self.busy -= 1;
                    self.line.record_departure(cx.now(), cx.now() - task.arrival - task.service);
                }
                Departure::Abandoned(place, _) => self.line.abandon(place, cx.now()),
                Departure::Rejected(_) => {}
            }
        }
    }

    /// Ends a transition: gives the servers to the first in line, and turns away those who find no room.
    fn dispatch(&mut self, cx: &mut Context<'_>) {
        self.agenda.catch_up(cx);
        while let Some(first) = self.line.first_place() {
            if self.busy == self.servers {
                let Some(victim) = self.victim_of(first) else { break };
                self.interrupt(victim, cx);
            }
            let (place, task) = self.line.take_first().expect("the line has a first item");
            self.busy += 1;
            self.agenda.cancel(task.abandonment, cx);
            self.agenda.after(task.left, Departure::Served(place, task), cx);
        }
        for task in self.line.settle(cx.now()) {
            self.agenda.cancel(task.abandonment, cx);
            self.agenda.after(Time::ZERO, Departure::Rejected(task.item), cx);
        }
        self.utilization.set(cx.now(), self.busy as f64 / self.servers as f64);
    }

    /// The service that an item at `place` may pre-empt: that of the item which would stand last in line.
    fn victim_of(&self, place: Place) -> Option<Timer> {
        if !self.is_preemptive {
            return None;
        }
        let services = self.agenda.iter().filter_map(|(timer, departure)| match departure {
            Departure::Served(place, _) => Some((*place, timer)),
            Departure::Rejected(_) | Departure::Abandoned(..) => None,
        });
        let (last, timer) = services.max()?;
        (last.priority() < place.priority()).then_some(timer)
    }

    fn interrupt(&mut self, service: Timer, cx: &mut Context<'_>) {
        let Some(Departure::Served(place, task)) = self.agenda.cancel(service, cx) else {
            unreachable!("only a service that is under way is interrupted");
        };
        self.busy -= 1;
        self.line.rejoin(place, Task { left: service.due() - cx.now(), ..task });
    }
}

impl<T: Message> Atomic for Server<T> {
    fn start(&mut self, cx: &mut Context<'_>) {
        let state = &mut self.state;
        if state.servers == 0 {
            cx.fail("a server block needs at least one server");
        }
        state.line.start(cx.now());
        if let Some(meter) = &state.line.meter {
            state.utilization = state.utilization.after(meter.first_time(cx.now()));
        }
    }

    fn time_advance(&self) -> Time {
        self.state.agenda.time_advance()
    }

    fn output(&self, out: &mut Outputs<'_, Self>) {
        for departure in self.state.agenda.due() {
            match departure {
                Departure::Served(_, task) => {
                    out.send(Self::OUT, task.item.clone());
                    out.send(Self::DONE, ());
                }
                Departure::Rejected(item) => out.send(Self::REJECTED, item.clone()),
                Departure::Abandoned(_, item) => out.send(Self::ABANDONED, item.clone()),
            }
        }
    }

    fn internal(&mut self, cx: &mut Context<'_>) {
        self.state.release(cx);
        self.state.dispatch(cx);
    }

    fn external(&mut self, _: Time, bag: Bag<'_, Self>, cx: &mut Context<'_>) {
        self.admit(bag, cx);
        self.state.dispatch(cx);
    }

    /// An item that comes just as a server is freed competes for it with those in line.
    fn confluent(&mut self, bag: Bag<'_, Self>, cx: &mut Context<'_>) {
        self.state.release(cx);
        self.external(Time::ZERO, bag, cx);
    }

    /// An input can start only the service or the patience of a new item, but a rejection leaves at once.
    fn lookahead(&self) -> Time {
        let State { service, patience, line, .. } = &self.state;
        let least_patience = patience.as_ref().map_or(Time::INFINITY, Span::least);
        if line.capacity.is_some() { Time::ZERO } else { service.least().min(least_patience) }
    }

    fn report(&self) -> Payload {
        Payload::new(self.waiting() + self.busy())
    }

    fn figures(&self, figures: &mut Figures) {
        self.state.line.figures(figures);
        if let Some(meter) = &self.state.line.meter {
            self.state.utilization.report(&meter.figure("utilization"), figures);
            if self.state.patience.is_some() {
                figures.add(&meter.figure("abandoned"), self.state.line.abandoned as f64);
            }
        }
    }

    fn heap_bytes(&self) -> usize {
        self.state.line.heap_bytes() + self.state.agenda.heap_bytes()
    }
}
