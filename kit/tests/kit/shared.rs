//! Shared data stays out of traces and checkpoints.

use imminent_formalism::{Atomic, Codecs, Context, Coupled, Model, Time, ports};
use imminent_kit::Shared;
use imminent_runtime::observe::Csv;
use imminent_runtime::{Check, Kernel, Run, Simulation};
use serde::{Deserialize, Serialize};
use std::io::Cursor;

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Reader {
    table: Shared<Vec<u32>>,
    sum: u32,
}
ports!(Reader {});

impl Atomic for Reader {
    fn time_advance(&self) -> Time {
        Time::TICK
    }
    fn internal(&mut self, cx: &mut Context<'_>) {
        self.sum += self.table[cx.rng().below(self.table.len() as u64) as usize];
    }
}

fn readers(table: Shared<Vec<u32>>) -> Model {
    let mut top = Coupled::new("top");
    top.add_family("reader", 8, move |_| Reader { table: table.clone(), sum: 0 });
    Model::new(top).unwrap().with_codecs(Codecs::new().with::<Reader>())
}

fn trace_and_checkpoint(model: &Model) -> (Vec<u8>, Vec<u8>) {
    let mut simulation = Simulation::new(model, Kernel::Sequential).unwrap();
    let mut trace = Csv::new(Vec::new());
    let mut saved = Vec::new();
    simulation.run(Run::new().until(11).observe(&mut trace)).unwrap();
    simulation.write_checkpoint(&mut saved).unwrap();
    (trace.into_inner().unwrap(), saved)
}

#[test]
fn traces_and_checkpoints_do_not_grow_with_the_table() {
    let large = readers(Shared::new(vec![1; 100_000]));
    let (small_trace, small_checkpoint) = trace_and_checkpoint(&readers(Shared::new(vec![1])));
    let (large_trace, large_checkpoint) = trace_and_checkpoint(&large);
    assert_eq!(large_trace.len(), small_trace.len());
    assert!(large_checkpoint.len() < small_checkpoint.len() + 50);
    Check::new(&large).until(11).assert_ok();
}

#[test]
fn a_checkpoint_finds_the_same_contents_again_and_refuses_others() {
    let (_, saved) = trace_and_checkpoint(&readers(Shared::new(vec![2, 2, 2])));
    let resume = |table| Simulation::read_checkpoint(&readers(table), Kernel::Sequential, Cursor::new(&saved));
    let table = Shared::new(vec![2, 2, 2]);
    // The death of an equal value must not hide this one.
    drop(Shared::new(vec![2u32, 2, 2]));
    let mut resumed = resume(table).unwrap();
    resumed.run_until(21).unwrap();
    assert!(resumed.states().iter().all(|(_, state)| state.get::<Reader>().unwrap().sum == 40));
    assert!(resume(Shared::new(vec![2, 2, 3])).is_err());
}

#[test]
fn opaque_data_is_refused_by_a_checkpoint() {
    let mut simulation = Simulation::new(&readers(Shared::opaque(vec![1])), Kernel::Sequential).unwrap();
    assert!(simulation.write_checkpoint(Vec::new()).is_err());
}
