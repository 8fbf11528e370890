//! Models with an end, and the kernels that run them.

use imminent_benches::Cells;
use imminent_cell::{Loader, MILLISECOND};
use imminent_models::builtin::Spec;
use imminent_optimistic::TimeWarp;
use imminent_parallel::conservative::{Cmb, Glm, Lbts};
use imminent_parallel::{Allocator, NodeSettings, Plan, PoolSettings, Protocol, Sequential, Threaded};
use imminent_reference::kernel::{Rest, Run, Simulator};
use imminent_reference::{Counts, Model, Stamp, Time};
use std::sync::Arc;

/// A model, and where its run ends: in its unit, or in milliseconds for cells.
#[derive(Clone, Copy)]
pub enum Workload {
    Builtin(&'static str, u64),
    Cells(Cells, u64),
}

/// A way to make the model, with its files already written, and its end.
pub struct Ready {
    pub build: Box<dyn Fn() -> Model>,
    until: Time,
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

impl Ready {
    pub fn run(&self, simulator: &mut dyn Simulator) -> Counts {
        simulator.run(Run::new(Stamp::ZERO, Stamp::at(self.until)), &mut Vec::new()).unwrap();
        simulator.counts()
    }

    pub fn end(&self) -> Time {
        self.until
    }
}

/// Makes a simulation at time 0 on so many threads.
pub type Start = fn(&Model, usize) -> Box<dyn Simulator>;

pub const PARALLEL: [(&str, Start); 5] = [
    ("pool", pool),
    ("lbts", threaded::<Lbts>),
    ("cmb", threaded::<Cmb>),
    ("glm", threaded::<Glm>),
    ("timewarp", threaded::<TimeWarp>),
];

fn one_engine(model: &Model, pool: Option<PoolSettings>) -> Box<dyn Simulator> {
    Box::new(Sequential::new(Plan::new(model).unwrap(), Rest::start(model, 0).unwrap(), pool).unwrap())
}

pub fn sequential(model: &Model) -> Box<dyn Simulator> {
    one_engine(model, None)
}

fn pool(model: &Model, threads: usize) -> Box<dyn Simulator> {
    one_engine(model, Some(PoolSettings { threads, inline_threshold: None }))
}

fn threaded<P: Protocol<Settings: Default> + 'static>(model: &Model, threads: usize) -> Box<dyn Simulator> {
    let (plan, rest) = (Plan::new(model).unwrap(), Rest::start(model, 0).unwrap());
    let allocation = Arc::new(Allocator::Auto.allocate(model, threads).unwrap());
    Box::new(Threaded::<P>::new(plan, allocation, rest, Default::default(), NodeSettings::default()).unwrap())
}
