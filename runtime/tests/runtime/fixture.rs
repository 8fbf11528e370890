//! A checkpoint of each version of the format, which every release must open. Neither they nor this model may change.

use crate::mesh::{ending, traced};
use imminent_formalism::*;
use imminent_runtime::{Kernel, Options, Run, Simulation};
use serde::{Deserialize, Serialize};
use std::io::Cursor;

const VERSION_1: &[u8] = include_bytes!("../fixtures/version-1.checkpoint");
const VERSION_2: &[u8] = include_bytes!("../fixtures/version-2.checkpoint");

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Relay {
    sum: u64,
    fired: u32,
}
ports!(Relay { in IN: u64, out OUT: u64 });

impl Atomic for Relay {
    const CHANGES_STRUCTURE: bool = true;

    fn time_advance(&self) -> Time {
        Time::new(if self.fired.is_multiple_of(2) { 5 } else { 0 })
    }
    fn output(&self, out: &mut Outputs<'_, Self>) {
        out.send(Self::OUT, self.sum);
    }
    fn internal(&mut self, cx: &mut Context<'_>) {
        self.fired += 1;
        self.sum += cx.rng().below(100);
        if self.fired == 5 {
            cx.request(format!("relay{}", self.sum));
        }
    }
    fn external(&mut self, _: Time, bag: Bag<'_, Self>, _: &mut Context<'_>) {
        self.sum = bag.on(Self::IN).fold(self.sum, |sum, value| (3 * sum + value) % 100_003);
    }
}

fn model() -> (Model, InputPort<u64>) {
    let (mut top, mut inner) = (Coupled::new("top"), Coupled::new("inner"));
    let (input, inner_input) = (top.add_input("in"), inner.add_input("in"));
    let grid = inner.add_grid("grid", &[2, 2], |index| Relay { sum: index as u64, fired: 0 });
    let (from, to) = (grid.output(Relay::OUT), grid.input(Relay::IN));
    inner.link(from, to).rule(Rule::grid([[0, 1], [-1, 0]], true)).delay(10);
    inner.link(from, to).rule(Rule::each(|member| [3 - member]));
    inner.link(inner_input, grid.member(1).input(Relay::IN));
    let inner = top.add_coupled(inner);
    top.link(input, inner.input(inner_input));
    let model =
        Model::new(top).unwrap().with_codecs(Codecs::new().with::<Relay>()).on_change(move |name: &String, edit| {
            let relay = edit.add("top", name, Relay { sum: 9, fired: 6 })?;
            edit.link(relay.output(Relay::OUT), inner.input(inner_input)).delay(5);
            Ok(())
        });
    (model, input)
}

/// Stops within an instant, with a change made, others asked for, mail on its way and an input pending.
fn up_to_the_checkpoint(options: Options) -> Simulation {
    let (model, input) = model();
    let mut simulation = Simulation::new(&model, options.seed(11)).unwrap();
    simulation.inject(input, 30, 77).unwrap();
    simulation.run_until(10).unwrap();
    simulation.change("early".to_owned()).unwrap();
    simulation.run_until(15).unwrap();
    simulation.step().unwrap();
    simulation
}

#[test]
fn the_version_1_file_resumes_as_an_unbroken_run() {
    assert_resumes(VERSION_1);
}

#[test]
fn the_version_2_file_resumes_as_an_unbroken_run() {
    assert_resumes(VERSION_2);
}

fn assert_resumes(file: &[u8]) {
    let options = Options::new().kernel(Kernel::Sequential).signature("fixture");
    let mut unbroken = up_to_the_checkpoint(options.clone());
    let mut resumed = Simulation::read_checkpoint(&model().0, options, Cursor::new(file)).unwrap();
    assert_eq!((resumed.frontier(), resumed.seed()), (Stamp::new(Time::new(15), 1), 11));
    assert_eq!(traced(&mut resumed, Run::new().until(50)), traced(&mut unbroken, Run::new().until(50)));
    assert_eq!((ending(&resumed), resumed.model().atomic_count()), (ending(&unbroken), 9));
}
