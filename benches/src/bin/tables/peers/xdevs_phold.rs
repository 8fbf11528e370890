//! PHOLD on xdevs. Times are whole ticks, which its floats hold exactly.
//!
//! It looks at every coupling in every step, so processes talk through a switch, not over a million couplings.
#![allow(unsafe_code)] // xdevs has no safe way to use a port.

use super::{Draws, EVENTS, LPS, TICKS};
use crate::job::{Report, timed};
use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use xdevs::modeling::{Atomic, Component, Coupled, InPort, OutPort};
use xdevs::simulation::RootCoordinator;

static HANDLED: AtomicU64 = AtomicU64::new(0);

struct Process {
    component: Component,
    input: InPort<u64>,
    /// An event's time and receiver as `time * LPS + receiver`, since a port cannot carry a tuple.
    output: OutPort<u64>,
    pending: BinaryHeap<Reverse<u64>>,
    now: u64,
    draws: Draws,
    /// The receiver and the delay of the next event's successor.
    successor: (Option<usize>, u64),
    handled: u64,
}

impl Atomic for Process {
    fn get_component(&self) -> &Component {
        &self.component
    }

    fn get_component_mut(&mut self) -> &mut Component {
        &mut self.component
    }

    fn ta(&self) -> f64 {
        self.pending.peek().map_or(f64::INFINITY, |next| (next.0 - self.now) as f64)
    }

    fn lambda(&self) {
        if let ((Some(receiver), delay), Some(Reverse(now))) = (self.successor, self.pending.peek()) {
            // SAFETY: its own output port, in `lambda`.
            unsafe { self.output.add_value((now + delay) * LPS as u64 + receiver as u64) }
        }
    }

    fn delta_int(&mut self) {
        self.now = self.pending.pop().expect("it is imminent").0;
        self.handled += 1;
        if let (None, delay) = self.successor {
            self.pending.push(Reverse(self.now + delay));
        }
        self.successor = (self.draws.receiver(), self.draws.delay());
    }

    fn delta_ext(&mut self, elapsed: f64) {
        self.now += elapsed as u64;
        // SAFETY: its own input port, in `delta_ext`.
        self.pending.extend(unsafe { self.input.get_values() }.iter().copied().map(Reverse));
    }

    fn stop(&mut self) {
        HANDLED.fetch_add(self.handled, Relaxed);
    }
}

struct Switch {
    component: Component,
    input: InPort<u64>,
    outputs: Vec<OutPort<u64>>,
    held: Vec<u64>,
}

impl Atomic for Switch {
    fn get_component(&self) -> &Component {
        &self.component
    }

    fn get_component_mut(&mut self) -> &mut Component {
        &mut self.component
    }

    fn ta(&self) -> f64 {
        if self.held.is_empty() { f64::INFINITY } else { 0.0 }
    }

    fn lambda(&self) {
        for event in &self.held {
            // SAFETY: its own output port, in `lambda`.
            unsafe { self.outputs[(event % LPS as u64) as usize].add_value(event / LPS as u64) }
        }
    }

    fn delta_int(&mut self) {
        self.held.clear();
    }

    fn delta_ext(&mut self, _elapsed: f64) {
        // SAFETY: its own input port, in `delta_ext`.
        self.held.extend(unsafe { self.input.get_values() });
    }
}

pub fn run(until: u64) -> Report {
    let (mut top, mut component) = (Coupled::new("top"), Component::new("switch"));
    let outputs = (0..LPS).map(|lp| component.add_out_port(&lp.to_string())).collect();
    top.add_component(Box::new(Switch { input: component.add_in_port("in"), component, outputs, held: Vec::new() }));
    for lp in 0..LPS {
        let (name, mut draws) = (lp.to_string(), Draws::of(lp));
        let mut component = Component::new(&name);
        let (input, output) = (component.add_in_port("in"), component.add_out_port("out"));
        let pending = (0..EVENTS).map(|_| Reverse(draws.delay())).collect();
        let successor = (draws.receiver(), draws.delay());
        top.add_component(Box::new(Process {
            component,
            input,
            output,
            pending,
            now: 0,
            draws,
            successor,
            handled: 0,
        }));
        top.add_ic(&name, "out", "switch", "in");
        top.add_ic("switch", &name, &name, "in");
    }
    let mut simulator = RootCoordinator::new(top);
    let ((), seconds) = timed(|| simulator.simulate((until * TICKS) as f64));
    Report::new(seconds, [("events", HANDLED.load(Relaxed))])
}
