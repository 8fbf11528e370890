//! The built-in examples, and Cell-DEVS from Rust, on the reference simulator.

mod behaviour;
mod catalogue;
mod typed;

use imminent_cell::examples::Spec;
use imminent_cell::{Layout, Loaded, Observation};
use imminent_formalism::kernel::{Simulator, Snapshot, Stretch};
use imminent_formalism::{Event, Interest, Model, RunError, Stamp, Time};
use imminent_reference::Reference;

fn run(model: &Model, until: Time) -> Result<Vec<Event>, RunError> {
    let run =
        Stretch { interest: Layout::interest() | Interest::WARNINGS, ..Stretch::new(Stamp::ZERO, Stamp::at(until)) };
    let mut events = Vec::new();
    Reference::new(model, Snapshot::start(model, 0).unwrap()).run(run, &mut events)?;
    Ok(events)
}

/// The default port of every cell at the end of each instant.
fn history(loaded: &Loaded, until: Time) -> Vec<(Time, Vec<f64>)> {
    let mut cells = vec![f64::NAN; loaded.model.atomic_count()];
    let events = run(&loaded.model, until).unwrap();
    let instant = |events: &[Event]| {
        for event in events {
            match loaded.layout.decode(event) {
                Some(Observation::Cell { cell, port: 0, value, .. }) => cells[cell] = value.first(),
                Some(_) => {}
                None => panic!("a warning: {event:?}"),
            }
        }
        (events[0].stamp.time(), cells.clone())
    };
    events.chunk_by(|a, b| a.stamp.time() == b.stamp.time()).map(instant).collect()
}

/// The history of an example up to its own stop time.
fn history_of(spec: &str) -> Vec<(Time, Vec<f64>)> {
    let spec: Spec = spec.parse().unwrap();
    history(&spec.load().unwrap(), spec.until())
}
