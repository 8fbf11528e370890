//! The cell as a Parallel DEVS atomic model.
//!
//! Two kinds of message that the textbook cell sends are left out, since their receivers already know
//! them: a cell's publications to itself, and the initial values that neighbours exchange at time 0.
//! So an internal transition that follows a publication evaluates the rules.

use super::quantum::quantize;
use super::{Delay, SectionId, Space, Wiring};
use crate::Value;
use crate::rules::operators::equal;
use crate::value::{Tuple, Tuples, UNDEFINED};
use imminent_formalism::{Atomic, Bag, Context, In, Interface, Out, Outputs, Payload, PortId, Ports, Time};
use serde::{Deserialize, Serialize};
use std::sync::Arc;

/// A publication: the new value of one of a cell's neighbour ports. It fits in a payload unboxed.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum Update {
    Number(u16, f64),
    Tuple(u16, Tuple),
}

impl Update {
    pub(crate) fn parts(&self) -> (usize, Value) {
        match self {
            Update::Number(port, number) => (usize::from(*port), Value::Number(*number)),
            Update::Tuple(port, tuple) => (usize::from(*port), Value::Tuple(tuple.clone())),
        }
    }
}

pub(crate) struct Cell {
    pub(super) space: Arc<Space>,
    /// Packed values, laid out as [`Space`] says. An inertial cell ends with the next value of each
    /// port, and a transport cell with its queue of [`Queued`].
    pub(super) slots: Vec<f64>,
    pub(super) extras: Option<Box<Extras>>,
    /// From the last transition to the next publication.
    pub(super) remaining: Time,
    pub(super) index: u32,
    pub(super) section: SectionId,
    /// Whether the initial value is still to be published.
    pub(super) fresh: bool,
    /// Whether the cell has given its one warning.
    pub(super) warned: bool,
}

/// What only cells with links or tuples need.
#[derive(Debug, Default)]
pub(super) struct Extras {
    /// The index in the space's `wiring`.
    pub(super) wiring: Option<usize>,
    pub(super) tuples: Tuples,
    /// The latest value of each input port that has had one.
    pub(super) inputs: Vec<(u16, f64)>,
    /// The `send`s that the next step outputs.
    pub(super) outbox: Vec<(u16, f64)>,
    /// The input port whose rules are running.
    pub(super) handling: Option<u16>,
}

/// The bits of a time, a port and a packed value.
pub(super) type Queued = [f64; 3];

pub(super) fn time_of(entry: &Queued) -> Time {
    Time::new(entry[0].to_bits())
}

impl Cell {
    pub(crate) const HEAR: In<Cell, Update> = In::new(0);
    pub(crate) const PUBLISH: Out<Cell, Update> = Out::new(0);
    /// Has no link: only observers need the initial value.
    pub(super) const ANNOUNCE: Out<Cell, Update> = Out::new(1);

    /// The port for one of the space's `inputs`.
    pub(crate) fn input_port(input: usize) -> In<Cell, Value> {
        In::new(input + 1)
    }

    /// The port for one of the space's `outputs`.
    pub(crate) fn output_port(output: usize) -> Out<Cell, Value> {
        Out::new(output + 2)
    }

    pub(crate) fn new(space: &Arc<Space>, index: usize) -> Cell {
        let (initial, ports) = (&space.initial, space.ports.len());
        let waiting = if space.delay == Delay::Inertial { ports } else { 3 * ports };
        let mut slots = Vec::with_capacity(space.waiting_start() + waiting);
        let mut tuples = Tuples::default();
        space.grid.visit_neighbors(index, |neighbor| {
            let value = neighbor.map_or(UNDEFINED, |neighbor| initial.values.get(neighbor));
            slots.push(initial.tuples.get(value).map_or(value, |tuple| tuples.add(tuple.clone())));
        });
        (1..ports).for_each(|_| slots.extend_from_within(..space.neighbors()));
        if !space.variables.is_empty() {
            let row = initial.variable_rows.get(index) as usize;
            slots.extend_from_slice(&initial.variables[row..][..space.variables.len()]);
        }
        slots.extend(space.quantum.map(|quantum| quantum.size));
        if space.delay == Delay::Inertial {
            slots.resize(slots.len() + ports, slots[0]);
        }
        let wiring = space.wiring.binary_search_by_key(&(index as u32), |(cell, _)| *cell).ok();
        let needs_extras = wiring.is_some() || !tuples.is_empty();
        Cell {
            space: space.clone(),
            slots,
            extras: needs_extras.then(|| Box::new(Extras { wiring, tuples, ..Extras::default() })),
            remaining: Time::ZERO,
            index: index as u32,
            section: space.zones.get(index),
            fresh: true,
            warned: false,
        }
    }

    #[inline]
    pub(super) fn unpack(&self, packed: f64) -> Value {
        self.tuples().unpack(packed)
    }

    #[inline]
    pub(super) fn tuples(&self) -> &Tuples {
        self.extras.as_ref().map_or(Tuples::NONE, |extras| &extras.tuples)
    }

    /// The latest publication on one of its neighbour ports, or else the initial value.
    pub(crate) fn value_on(&self, port: usize) -> Value {
        self.unpack(self.slots[port * self.space.neighbors()])
    }

    /// The latest publication on a neighbour port.
    pub(crate) fn published(&self, port: usize) -> Option<Value> {
        (!self.fresh && port < self.space.ports.len()).then(|| self.value_on(port))
    }

    pub(super) fn extras(&mut self) -> &mut Extras {
        self.extras.get_or_insert_default()
    }

    pub(super) fn wiring(&self) -> Option<&Wiring> {
        Some(&self.space.wiring[self.extras.as_ref()?.wiring?].1)
    }

    #[inline]
    pub(super) fn outbox(&self) -> &[(u16, f64)] {
        self.extras.as_ref().map_or(&[], |extras| &extras.outbox)
    }

    /// The queue of a transport cell.
    #[inline]
    pub(super) fn queue(&self) -> &[Queued] {
        self.slots[self.space.waiting_start()..].as_chunks().0
    }

    /// Whether the next output holds a publication, and not only `send`s.
    #[inline]
    fn is_publishing(&self) -> bool {
        self.outbox().is_empty() || self.remaining == Time::ZERO
    }

    /// Calls `visit` with the port and packed value of each result that is published next.
    #[inline]
    fn visit_due(&self, mut visit: impl FnMut(u16, f64)) {
        let space = &*self.space;
        if self.fresh {
            (0..space.ports.len()).for_each(|port| visit(port as u16, self.slots[0]));
        } else if space.delay == Delay::Inertial {
            self.slots[space.waiting_start()..].iter().zip(0..).for_each(|(&value, port)| visit(port, value));
        } else if let queue @ [first, ..] = self.queue() {
            let due = queue.iter().take_while(|entry| time_of(entry) == time_of(first));
            due.for_each(|&[_, port, value]| visit(port as u16, value));
        }
    }

    /// Lets go of what was just output, and says whether that held a publication.
    #[inline]
    fn expire(&mut self, now: Time) -> bool {
        let published = self.is_publishing();
        self.extras.iter_mut().for_each(|extras| extras.outbox.clear());
        if !published {
            return false;
        }
        let (neighbors, start) = (self.space.neighbors(), self.space.waiting_start());
        let (view, waiting) = self.slots.split_at_mut(start);
        self.remaining = Time::INFINITY;
        self.fresh = false;
        if self.space.delay == Delay::Inertial {
            waiting.iter().enumerate().for_each(|(port, &value)| view[port * neighbors] = value);
            return true;
        }
        let mut end = start;
        for entry @ &[_, port, value] in waiting.as_chunks().0 {
            if time_of(entry) > now {
                self.remaining = time_of(entry) - now;
                break;
            }
            view[usize::from(port as u16) * neighbors] = value;
            end += entry.len();
        }
        if end == self.slots.len() {
            self.slots.truncate(start);
        } else {
            self.slots.drain(start..end);
        }
        true
    }

    #[inline]
    fn receive(&mut self, bag: Bag<'_, Cell>, cx: &mut Context<'_>) {
        let (neighbors, mut heard) = (self.space.neighbors(), 0);
        for (offset, update) in bag.with_offsets(Self::HEAR) {
            let (port, value) = match update {
                Update::Number(port, number) => (*port, *number),
                Update::Tuple(port, tuple) => (*port, self.extras().tuples.add(tuple.clone())),
            };
            // The link's offsets leave out the zero offset.
            self.slots[usize::from(port) * neighbors + offset + 1] = value;
            heard += 1;
        }
        if heard == bag.len() {
            self.evaluate(self.section, cx)
        } else {
            self.handle_inputs(bag.iter(), cx)
        }
        self.collect_tuples();
    }

    #[cold]
    pub(super) fn handle_inputs<'a>(&mut self, bag: impl Iterator<Item = (PortId, &'a Payload)>, cx: &mut Context<'_>) {
        let mut first = None;
        for (port, value) in bag.filter_map(|(port, payload)| Some((port, payload.get::<Value>()?))) {
            let Extras { tuples, inputs, .. } = self.extras();
            let input = (port.index() as u16 - 1, tuples.pack(value));
            match inputs.binary_search_by_key(&input.0, |(port, _)| *port) {
                Ok(known) => inputs[known] = input,
                Err(place) => inputs.insert(place, input),
            }
            first.get_or_insert(input);
        }
        let Some((port, value)) = first else { return };
        match self.wiring().and_then(|wiring| wiring.handlers.iter().rfind(|(handled, _)| *handled == port)) {
            Some(&(_, section)) => {
                self.extras().handling = Some(port);
                self.evaluate(section, cx);
                self.extras().handling = None;
            }
            None => self.schedule(0, value, self.space.default_delay, cx.now()),
        }
    }

    /// Takes one result of a rule.
    #[inline]
    pub(super) fn schedule(&mut self, port: u16, value: f64, delay: Time, now: Time) {
        let (space, port) = (&*self.space, usize::from(port));
        let (start, inertial) = (space.waiting_start(), space.delay == Delay::Inertial);
        let old = self.slots[if inertial { start + port } else { port * space.neighbors() }];
        let differs = if space.quantum.is_none() && !value.is_nan() {
            !equal(value, old, space.tolerance)
        } else {
            self.differs_slowly(value, old)
        };
        if differs && inertial {
            (self.slots[start + port], self.remaining) = (value, delay);
        } else if differs {
            let time = now + delay;
            let later = self.queue().iter().rev().take_while(|entry| time_of(entry) > time).count();
            if self.slots.len() == self.slots.capacity() {
                // Doubles the queue alone, where `Vec` would double the view too.
                self.slots.reserve_exact((self.slots.len() - start).max(3));
            }
            self.slots.extend([f64::from_bits(time.ticks()), port as f64, value]);
            if later > 0 {
                let place = self.slots.len() - 3 * (later + 1);
                self.slots[place..].rotate_right(3);
            }
            self.remaining = self.remaining.min(delay);
        }
    }

    /// "Differs" for tuples and under a quantum, which it also adapts.
    #[inline(never)]
    fn differs_slowly(&mut self, value: f64, old: f64) -> bool {
        let (space, slot) = (&*self.space, self.space.variables_end());
        let size = space.quantum.map_or(0.0, |_| self.slots[slot]);
        let same = |a, b| equal(quantize(a, size), quantize(b, size), space.tolerance);
        let differs = !self.unpack(value).matches(&self.unpack(old), same);
        if let Some(quantum) = space.quantum {
            self.slots[slot] = quantum.adapt(size, differs && space.delay == Delay::Transport);
        }
        differs
    }

    #[inline]
    pub(super) fn holds_tuples(&self) -> bool {
        self.extras.as_ref().is_some_and(|extras| !extras.tuples.is_empty())
    }

    #[inline]
    fn collect_tuples(&mut self) {
        if self.holds_tuples() {
            self.drop_dead_tuples();
        }
    }

    #[inline(never)]
    fn drop_dead_tuples(&mut self) {
        let Some(Extras { tuples, inputs, outbox, .. }) = self.extras.as_deref_mut() else { return };
        let (fixed, waiting) = self.slots.split_at_mut(self.space.waiting_start());
        let width = if self.space.delay == Delay::Inertial { 1 } else { 3 };
        let waiting = waiting.iter_mut().skip(width - 1).step_by(width);
        tuples.keep(fixed.iter_mut().chain(waiting).chain(inputs.iter_mut().chain(outbox).map(|(_, value)| value)));
    }

    #[cold]
    fn output_on_links(&self, out: &mut Outputs<'_, Cell>) {
        let mut send = |output: u16, value| out.send(Self::output_port(output.into()), self.unpack(value));
        if let Some(wiring) = self.wiring().filter(|_| self.is_publishing()) {
            self.visit_due(|port, value| {
                let echoes = wiring.echoes.iter().filter(|(echoed, _)| *echoed == port);
                echoes.for_each(|&(_, output)| send(output, value));
            });
        }
        self.outbox().iter().for_each(|&(output, value)| send(output, value));
    }
}

impl Interface for Cell {
    fn ports(&self) -> Ports {
        // No name in a model holds a space, so these three are free.
        let own = Ports::new().input::<Update>("from neighbors");
        let own = own.output::<Update>("to neighbors").output::<Update>("initial value");
        let ports = self.space.inputs.iter().fold(own, |ports, name| ports.input::<Value>(name.clone()));
        self.space.outputs.iter().fold(ports, |ports, name| ports.output::<Value>(name.clone()))
    }
}

impl Atomic for Cell {
    #[inline]
    fn time_advance(&self) -> Time {
        if self.outbox().is_empty() { self.remaining } else { Time::ZERO }
    }

    #[inline]
    fn output(&self, out: &mut Outputs<'_, Cell>) {
        let channel = if self.fresh { Self::ANNOUNCE } else { Self::PUBLISH };
        let Some(extras) = &self.extras else {
            return self.visit_due(|port, number| out.send(channel, Update::Number(port, number)));
        };
        if self.is_publishing() {
            self.visit_due(|port, value| {
                let tuple = extras.tuples.get(value).map(|tuple| Update::Tuple(port, tuple.clone()));
                out.send(channel, tuple.unwrap_or(Update::Number(port, value)));
            });
        }
        self.output_on_links(out);
    }

    #[inline]
    fn internal(&mut self, cx: &mut Context<'_>) {
        if self.expire(cx.now()) {
            self.evaluate(self.section, cx);
        }
        self.collect_tuples();
    }

    #[inline]
    fn external(&mut self, elapsed: Time, bag: Bag<'_, Cell>, cx: &mut Context<'_>) {
        self.remaining -= elapsed;
        self.receive(bag, cx);
    }

    #[inline]
    fn confluent(&mut self, bag: Bag<'_, Cell>, cx: &mut Context<'_>) {
        self.expire(cx.now());
        self.receive(bag, cx);
    }

    /// The published value of the default port.
    fn report(&self) -> Payload {
        Payload::new(self.unpack(self.slots[0]))
    }

    fn heap_bytes(&self) -> usize {
        let extras = self.extras.as_deref().map_or(0, |extras| {
            let lists = size_of::<(u16, f64)>() * (extras.inputs.len() + extras.outbox.len());
            size_of::<Extras>() + extras.tuples.heap_bytes() + lists
        });
        size_of::<f64>() * self.slots.capacity() + extras
    }
}
