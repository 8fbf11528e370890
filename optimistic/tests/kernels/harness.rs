//! Builds any kernel, and turns a hang into a failure.

use imminent_formalism::kernel::{Snapshot, Stretch};
use imminent_formalism::{Model, Stamp, Time};
use imminent_optimistic::{Settings, TimeWarp};
use imminent_parallel::conservative::{Cmb, Glm, Lbts};
use imminent_parallel::{Allocation, Instrumented, NodeSettings, Plan, PoolSettings, Protocol, Sequential, Threaded};
use imminent_reference::Reference;
use imminent_runtime::driver::ReferenceKernel;
use std::sync::{Arc, mpsc};
use std::time::Duration;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Reference,
    Sequential,
    /// With this inline threshold.
    Pool(Option<usize>),
    Lbts,
    Cmb,
    Glm,
    TimeWarp(Settings),
}

pub fn partitioned() -> [Kind; 4] {
    [Kind::Lbts, Kind::Cmb, Kind::Glm, Kind::TimeWarp(Settings::default())]
}

pub fn parallel() -> impl Iterator<Item = Kind> {
    partitioned().into_iter().chain([Kind::Pool(Some(0))])
}

/// Partitions are blocks of consecutive atomics.
pub fn kernel_with(kind: Kind, model: &Model, threads: usize, settings: NodeSettings) -> Box<dyn Instrumented> {
    fn threaded<P: Protocol + 'static>(
        model: &Model,
        threads: usize,
        own: P::Settings,
        node: NodeSettings,
    ) -> Box<dyn Instrumented> {
        let count = model.atomic_count();
        let allocation = Allocation::from_fn(model, threads, |id| id.index() * threads / count).unwrap();
        let (plan, rest) = (Plan::new(model).unwrap(), Snapshot::start(model, 1).unwrap());
        Box::new(Threaded::<P>::new(plan, Arc::new(allocation), rest, own, node).unwrap())
    }
    let whole =
        |pool| Box::new(Sequential::new(Plan::new(model).unwrap(), Snapshot::start(model, 1).unwrap(), pool).unwrap());
    match kind {
        Kind::Reference => Box::new(ReferenceKernel(Reference::new(model, Snapshot::start(model, 1).unwrap()))),
        Kind::Sequential => whole(None),
        Kind::Pool(inline_threshold) => whole(Some(PoolSettings { threads, inline_threshold })),
        Kind::Lbts => threaded::<Lbts>(model, threads, (), settings),
        Kind::Cmb => threaded::<Cmb>(model, threads, (), settings),
        Kind::Glm => threaded::<Glm>(model, threads, (), settings),
        Kind::TimeWarp(own) => threaded::<TimeWarp>(model, threads, own, settings),
    }
}

pub fn kernel(kind: Kind, model: &Model, threads: usize) -> Box<dyn Instrumented> {
    kernel_with(kind, model, threads, NodeSettings::default())
}

pub fn between(from: u64, until: u64) -> Stretch {
    Stretch::new(Stamp::at(Time::new(from)), Stamp::at(Time::new(until)))
}

pub fn without_hanging(test: impl FnOnce() + Send + 'static) {
    let (done, wait) = mpsc::channel();
    let thread = std::thread::spawn(move || {
        test();
        done.send(()).unwrap();
    });
    assert_ne!(wait.recv_timeout(Duration::from_secs(120)), Err(mpsc::RecvTimeoutError::Timeout), "it hangs");
    thread.join().unwrap();
}
