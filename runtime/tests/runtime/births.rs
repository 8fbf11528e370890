//! Atomics that come and go: their random streams, their families, and what they leave behind.

use crate::mesh::*;
use imminent_formalism::*;
use imminent_runtime::{Kernel, Simulation};
use std::collections::HashSet;

/// Draws one number when it starts.
#[derive(Clone, Debug)]
struct Machine(u64);
ports!(Machine {});

impl Atomic for Machine {
    fn start(&mut self, cx: &mut Context<'_>) {
        self.0 = cx.rng().bits();
    }
    fn time_advance(&self) -> Time {
        Time::INFINITY
    }
}

fn draw_of(simulation: &Simulation, path: &str) -> u64 {
    simulation.state(simulation.model().find::<Machine>(path).unwrap()).unwrap().0
}

/// A model with these machines, in which a change replaces or adds the one that it names.
fn works(machines: &[&str]) -> Model {
    let mut top = Coupled::new("top");
    for &name in machines {
        top.add(name, Machine(0));
    }
    Model::new(top).unwrap().on_change(|name: &&str, edit| {
        edit.remove(&format!("top.{name}")).ok();
        edit.add("top", *name, Machine(0)).map(drop)
    })
}

#[test]
fn each_life_under_one_name_has_a_new_stream() {
    let lives = |machines: &[&str], options| {
        let mut simulation = Simulation::new(&works(machines), options).unwrap();
        let replace = |_| {
            let draw = draw_of(&simulation, "top.machine");
            simulation.change("machine").unwrap();
            draw
        };
        (0..5).map(replace).collect::<Vec<_>>()
    };
    let expected = lives(&["machine"], on(Kernel::Reference));
    assert_eq!(expected.iter().collect::<HashSet<_>>().len(), 5);
    for options in every_kernel() {
        assert_eq!(lives(&["other", "machine"], options), expected, "another atomic changes none of them");
    }
}

#[test]
fn the_first_life_under_a_name_draws_the_same_whenever_it_begins() {
    let built = Simulation::new(&works(&["machine"]), Kernel::Sequential).unwrap();
    let mut grown = Simulation::new(&works(&["other"]), Kernel::Sequential).unwrap();
    grown.run_until(10).unwrap();
    grown.change("other").unwrap();
    grown.change("machine").unwrap();
    assert_eq!(draw_of(&grown, "top.machine"), draw_of(&built, "top.machine"));
}
