//! DEVStone on xdevs, with atomics that do what the built-in model's do.
#![allow(unsafe_code)] // xdevs has no safe way to use a port.

use crate::job::{Devstone, Report, Wiring, timed};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use xdevs::modeling::{Atomic, Component, Coupled, InPort, OutPort};
use xdevs::simulation::RootCoordinator;

static INTERNALS: AtomicU64 = AtomicU64::new(0);
static EXTERNALS: AtomicU64 = AtomicU64::new(0);

struct Stone {
    component: Component,
    input: InPort<u32>,
    output: OutPort<u32>,
    internals: u64,
    externals: u64,
    received: u64,
    sigma: f64,
}

impl Atomic for Stone {
    fn get_component(&self) -> &Component {
        &self.component
    }

    fn get_component_mut(&mut self) -> &mut Component {
        &mut self.component
    }

    fn ta(&self) -> f64 {
        self.sigma
    }

    fn lambda(&self) {
        // SAFETY: its own output port, in `lambda`.
        unsafe { self.output.add_value(self.received as u32) }
    }

    fn delta_int(&mut self) {
        self.internals += 1;
        self.sigma = f64::INFINITY;
    }

    fn delta_ext(&mut self, _elapsed: f64) {
        self.externals += 1;
        // SAFETY: its own input port, in `delta_ext`.
        self.received += unsafe { self.input.get_values() }.len() as u64;
        self.sigma = 0.0;
    }

    fn stop(&mut self) {
        INTERNALS.fetch_add(self.internals, Relaxed);
        EXTERNALS.fetch_add(self.externals, Relaxed);
    }
}

struct Seeder {
    component: Component,
    output: OutPort<u32>,
    sent: u32,
    shots: u32,
}

impl Atomic for Seeder {
    fn get_component(&self) -> &Component {
        &self.component
    }

    fn get_component_mut(&mut self) -> &mut Component {
        &mut self.component
    }

    fn ta(&self) -> f64 {
        if self.sent == self.shots { f64::INFINITY } else { self.sent.min(1).into() }
    }

    fn lambda(&self) {
        // SAFETY: its own output port, in `lambda`.
        unsafe { self.output.add_value(self.sent) }
    }

    fn delta_int(&mut self) {
        self.sent += 1;
    }

    fn delta_ext(&mut self, _elapsed: f64) {}
}

/// Adds atomics, and returns their names.
fn add_row(level: &mut Coupled, row: u32, count: u32) -> Vec<String> {
    let names: Vec<String> = (0..count).map(|index| format!("a{row}_{index}")).collect();
    for name in &names {
        let mut component = Component::new(name);
        let (input, output, sigma) = (component.add_in_port("in"), component.add_out_port("out"), f64::INFINITY);
        level.add_component(Box::new(Stone {
            component,
            input,
            output,
            internals: 0,
            externals: 0,
            received: 0,
            sigma,
        }));
    }
    names
}

fn link_to_next(level: &mut Coupled, from: &[String], to: &[String]) {
    from.iter().zip(to.iter().skip(1)).for_each(|(from, to)| level.add_ic(from, "out", to, "in"));
}

fn inputs(wiring: Wiring) -> &'static [&'static str] {
    if matches!(wiring, Wiring::Ho | Wiring::HoMod) { &["in", "in2"] } else { &["in"] }
}

fn empty_level(wiring: Wiring) -> Coupled {
    let mut level = Coupled::new("sub");
    for input in inputs(wiring) {
        level.add_in_port::<u32>(input);
    }
    level.add_out_port::<u32>("out");
    level
}

fn innermost(wiring: Wiring) -> Coupled {
    let mut level = empty_level(wiring);
    let stone = &add_row(&mut level, 1, 1)[0];
    level.add_eic("in", stone, "in");
    level.add_eoc(stone, "out", "out");
    level
}

fn around(Devstone { wiring, width, .. }: Devstone, sub: Coupled) -> Coupled {
    let (mut level, feed) = (empty_level(wiring), inputs(wiring)[inputs(wiring).len() - 1]);
    level.add_component(Box::new(sub));
    level.add_eic("in", "sub", "in");
    level.add_eoc("sub", "out", "out");
    let row = add_row(&mut level, 1, width - 1);
    row.iter().for_each(|stone| level.add_eic(feed, stone, "in"));
    match wiring {
        Wiring::Li => {}
        Wiring::Hi => link_to_next(&mut level, &row, &row),
        Wiring::Ho => {
            link_to_next(&mut level, &row, &row);
            level.add_eic("in2", "sub", "in2");
            level.add_out_port::<u32>("out2");
            row.iter().for_each(|stone| level.add_eoc(stone, "out", "out2"));
        }
        Wiring::HoMod => {
            row.iter().for_each(|stone| level.add_ic(stone, "out", "sub", "in2"));
            add_lower_rows(&mut level, width, row);
        }
    }
    level
}

fn add_lower_rows(level: &mut Coupled, width: u32, mut above: Vec<String>) {
    for number in 2..=width {
        let row = add_row(level, number, width + 1 - number);
        level.add_eic("in2", &row[0], "in");
        if number == 2 {
            row.iter().for_each(|from| above.iter().for_each(|to| level.add_ic(from, "out", to, "in")));
        } else {
            link_to_next(level, &row, &above);
        }
        above = row;
    }
}

pub fn run(devstone: Devstone) -> Report {
    assert_eq!(devstone.work, 0, "the comparison is of the simulators alone");
    let (mut top, mut component) = (Coupled::new("top"), Component::new("seeder"));
    let output = component.add_out_port("out");
    top.add_component(Box::new(Seeder { component, output, sent: 0, shots: devstone.shots }));
    top.add_component(Box::new((1..devstone.depth).fold(innermost(devstone.wiring), |sub, _| around(devstone, sub))));
    inputs(devstone.wiring).iter().for_each(|input| top.add_ic("seeder", "out", "sub", input));
    let mut simulator = RootCoordinator::new(top);
    let ((), seconds) = timed(|| simulator.simulate(f64::INFINITY));
    Report::new(seconds, [("internal", INTERNALS.load(Relaxed)), ("external", EXTERNALS.load(Relaxed))])
}
