//! Models with an end.

use imminent_benches::Cells;
use imminent_cell::{Loader, MILLISECOND};
use imminent_formalism::{Model, Time};
use imminent_models::builtin::Spec;

/// A model, and where its run ends: in its unit, or in milliseconds for cells.
#[derive(Clone, Copy)]
pub enum Workload {
    Builtin(&'static str, u64),
    Cells(Cells, u64),
}

/// A way to make the model, with its files already written, and its end.
pub struct Ready {
    pub build: Box<dyn Fn() -> Model>,
    pub until: Time,
}

impl Workload {
    pub fn name(self) -> String {
        match self {
            Workload::Builtin(spec, _) => spec.to_owned(),
            Workload::Cells(cells, _) => cells.to_string(),
        }
    }

    pub fn ready(self) -> Ready {
        match self {
            Workload::Builtin(spec, until) => {
                let spec: Spec = spec.parse().unwrap();
                let until = Time::new(until * spec.builtin().ticks_per_unit());
                Ready { build: Box::new(move || spec.build().unwrap()), until }
            }
            Workload::Cells(cells, until) => {
                let (file, until) = (cells.write().unwrap(), Time::new(until * MILLISECOND.ticks()));
                Ready { build: Box::new(move || Loader::new().load(&file).unwrap().model), until }
            }
        }
    }
}
