//! Parallel DEVS and Cell-DEVS simulation, on one core or many.
//!
//! Every kernel, on any number of threads and any allocation, gives exactly the trace, final state, stop
//! reason and error of a small sequential reference simulator. So you write a model once, and the kernel
//! is one argument.
//!
//! # A first atomic
//!
//! An [`Atomic`] is a plain Rust value whose fields are its state. It says how long it waits, what it sends
//! when that time is up, and how it then changes. [`Time`] counts ticks of whatever unit you choose.
//!
//! ```
//! use imminent::prelude::*;
//!
//! #[derive(Clone, Debug)]
//! struct Clock(u32);
//! ports!(Clock { out TICK: u32 });
//!
//! impl Atomic for Clock {
//!     fn time_advance(&self) -> Time {
//!         Time::new(10)
//!     }
//!     fn output(&self, out: &mut Outputs<Self>) {
//!         out.send(Self::TICK, self.0);
//!     }
//!     fn internal(&mut self, _: &mut Context) {
//!         self.0 += 1;
//!     }
//! }
//!
//! let mut simulation = Simulation::new(&Model::of_atomic("clock", Clock(0))?, Kernel::Auto)?;
//! assert_eq!(simulation.run_until(100)?, Stop::Until);
//! assert_eq!(simulation.counts().internal, 9);
//! # Ok::<(), Error>(())
//! ```
//!
//! # A coupled model
//!
//! A [`Coupled`] holds atomics, families of atomics and other coupled models. Its links are typed: joining
//! ports of two types does not compile. This is `examples/pipeline.rs`, whole:
//!
//! ```
#![doc = include_str!("../examples/pipeline.rs")]
//! ```
//!
//! # Control
//!
//! The rest of this guide uses a `Tally`, which adds up its inputs and sends the sum a tick later. A
//! [`Run`] says when to stop and who watches; between runs you read states and give inputs.
//!
//! ```
#![doc = include_str!("guide/tally.md")]
//! let mut top = Coupled::new("top");
//! let (numbers, sums) = (top.add_input::<u32>("numbers"), top.add_output::<u32>("sums"));
//! let tally = top.add("tally", Tally::default());
//! top.link(numbers, tally.input(Tally::ADD));
//! top.link(tally.output(Tally::SUM), sums);
//! let mut simulation = Simulation::new(&Model::new(top)?, Kernel::Sequential)?;
//!
//! for time in [5, 15, 25] {
//!     simulation.inject(numbers, time, 4)?;
//! }
//! assert_eq!(simulation.step()?, Some(Stamp::at(Time::new(5))));
//! assert_eq!(simulation.state(tally).unwrap().sum, 4);
//!
//! let mut outputs = Collect::new(sums);
//! let run = Run::new().observe(&mut outputs).stop_when(10, |states| states.get(tally).unwrap().sum > 5);
//! assert_eq!(simulation.run(run)?, Stop::Condition);
//! assert_eq!(simulation.now(), Time::new(20));
//! assert_eq!(outputs.take(), [(Time::new(6), 4), (Time::new(16), 8)]);
//! # Ok::<(), Error>(())
//! ```
//!
//! A run can also be [cancelled](Run::cancel) from another thread, or [paced](Run::pace) against the wall
//! clock with [inputs from a channel](Run::inputs_from).
//!
//! # Observers
//!
//! An [`Observer`] sees committed events while the run goes on. The [`observe`] module has writers for
//! CSV, JSON Lines, VCD and a log for people, and a filter by path. With no observer, nothing is recorded.
//!
//! ```
#![doc = include_str!("guide/tally.md")]
#![doc = include_str!("guide/model.md")]
//! # let mut simulation = Simulation::new(&model, Kernel::Auto)?;
//! let mut csv = imminent::observe::Csv::new(Vec::new()).events(Interest::OUTPUTS);
//! simulation.inject(numbers, 5, 4)?;
//! simulation.run(Run::new().observe(&mut csv))?;
//! assert_eq!(csv.into_inner()?, b"time,microstep,model,event,port,value\n6,0,top.tally,output,sums,4\n");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # Kernels
//!
//! [`Kernel::Auto`] measures, and picks for you. [`Options`] set threads, allocation, throttle and memory
//! limit, and a policy of your own can [switch](Simulation::switch) in the middle of a run.
//!
//! ```
#![doc = include_str!("guide/tally.md")]
#![doc = include_str!("guide/model.md")]
//! let options = Options::new().kernel(Kernel::TimeWarp).threads(2).memory_limit(64 << 20);
//! let mut simulation = Simulation::new(&model, options)?;
//! simulation.inject(numbers, 150, 4)?;
//! simulation.run(Run::new().every(100, |simulation| match simulation.statistics().efficiency {
//!     Some(efficiency) if efficiency < 0.5 => simulation.switch(simulation.options().kernel(Kernel::Cmb)),
//!     _ => Ok(()),
//! }))?;
//! assert_eq!(simulation.statistics().external, 1);
//! # Ok::<(), Error>(())
//! ```
//!
//! # Checkpoints
//!
//! List the types that implement serde in the model's [`Codecs`]. A checkpoint saved under one kernel
//! resumes under any other, with the trace of an unbroken run.
//!
//! ```
#![doc = include_str!("guide/tally.md")]
#![doc = include_str!("guide/model.md")]
//! # let path = std::env::temp_dir().join(format!("imminent-guide-{}", std::process::id()));
//! let model = model.with_codecs(Codecs::new().with::<Tally>());
//! let mut simulation = Simulation::new(&model, Kernel::TimeWarp)?;
//! simulation.inject(numbers, 5, 4)?;
//! simulation.inject(numbers, 50, 3)?;
//! simulation.run_until(10)?;
//! simulation.save(&path)?;
//!
//! let mut resumed = Simulation::resume(&model, Kernel::Sequential, &path)?;
//! resumed.run_until(100)?;
//! assert_eq!(resumed.state(tally).unwrap().sum, 7);
//! # std::fs::remove_file(path).unwrap();
//! # Ok::<(), Error>(())
//! ```
//!
//! # Changing structure
//!
//! A change is a value, and [`Model::on_change`] says what it does. The caller makes one with
//! [`Simulation::change`], and an atomic asks for one with [`Context::request`]. Both work on every kernel.
//!
//! ```
#![doc = include_str!("guide/tally.md")]
#![doc = include_str!("guide/model.md")]
//! #[derive(Clone, Debug)]
//! struct Follow(String);
//!
//! let model = model.on_change(move |Follow(name), edit| {
//!     let follower = edit.add("top", name, Tally::default())?;
//!     edit.link(tally.output(Tally::SUM), follower.input(Tally::ADD)).delay(3);
//!     Ok(())
//! });
//! let mut simulation = Simulation::new(&model, Kernel::Glm)?;
//! simulation.change(Follow("second".into()))?;
//! simulation.inject(numbers, 5, 4)?;
//! simulation.run(Run::new())?;
//! let second = simulation.model().find::<Tally>("top.second").unwrap();
//! assert_eq!(simulation.state(second).unwrap().sum, 4);
//! # Ok::<(), Error>(())
//! ```
//!
//! # Checking your model
//!
//! The promise holds for atomics that depend on nothing but their state and arguments. [`Check`] runs yours
//! on every kernel against the reference, and finds the atomic that shares state or reads a clock.
//! [`Replications`] runs it with many seeds, for confidence intervals.
//!
//! ```
#![doc = include_str!("guide/tally.md")]
#![doc = include_str!("guide/model.md")]
//! let check = Check::new(&model).until(100).prepare(|simulation| simulation.inject(numbers, 5, 4));
//! check.determinism()?;
//! let report = check.run()?;
//! assert!(report.passed(), "{report}");
//! # Ok::<(), Error>(())
//! ```
//!
//! # Features
//!
//! | Feature | Adds |
//! | --- | --- |
//! | `cell` | The module `cell`: Cell-DEVS in Rust, and the CD++ model language |
//! | `cadmium` | The module `cadmium`: cells on graphs, and Cadmium's scenario files |
//! | `pictures` | The module `pictures`: GIF, PNG and HTML pictures of cell spaces |
//! | `models` | The module `models`: table models and the built-in benchmarks |
//! | `command` | The module `command`: the whole command line for your own models, with the three above |
//! | `conformance` | The module `conformance`: the suite that tests kernels and protocols, with `models` |
//! | `cli` (default) | The `imminent` program, with all of the above |
//! | `mpi` | `Cluster`, which runs a model on the ranks of an MPI job. It needs an MPI library |
//!
//! With `default-features = false` there are no command-line, picture or testing dependencies. Depend on this crate
//! alone: those named `imminent-*` are its parts.

#[cfg(feature = "command")]
pub mod command;
pub mod protocol;

#[cfg(feature = "mpi")]
pub use imminent_cluster::Cluster;
pub use imminent_formalism::{
    Atomic, AtomicId, Bag, Cause, ChangeError, Child, CodecError, Codecs, Context, Counts, Coupled, Edit, Event,
    EventKind, Figures, Half, HeapSize, In, InputPort, Interest, Interface, LinkEnd, LinkOptions, LinkStart, Message,
    Model, ModelError, Nested, Out, OutputPort, Outputs, Payload, Persist, PortId, PortInfo, Ports, Rng, Rule, Sink,
    Source, Stamp, StructureError, StructureFault, Time, TimeError, Transition, Value, ports,
};
#[doc(inline)]
pub use imminent_kit as kit;
pub use imminent_runtime::{
    Allocator, Cancel, Check, CheckpointError, Decision, Divergence, Error, Estimate, Estimates, Injection, Kernel,
    Observer, Options, Pace, PartitionLoad, Point, Replications, Report, Row, Run, Simulation, States, Statistics,
    Stop, Sweep, SweepResults, Throttle, UnknownAllocator, UnknownKernel, observe,
};

/// What most models and programs need: `use imminent::prelude::*;`.
pub mod prelude {
    pub use crate::observe::Collect;
    pub use crate::{
        Atomic, Bag, Check, Codecs, Context, Coupled, Error, Figures, Interest, Kernel, Model, Options, Outputs,
        Replications, Rule, Run, Simulation, Stamp, Stop, Time, ports,
    };
}

/// Cell-DEVS: [cells of any Rust type](cell::typed), and models in the CD++ language.
///
/// A tick of a CD++ model is a nanosecond.
///
/// ```
/// use imminent::cell::{CellsCsv, Files, Layout, Loader, parse_time};
/// use imminent::prelude::*;
///
/// let text = "
///     [top]
///     components : row
///     [row]
///     type : cell   dim : (1,2)   delay : transport   defaultDelayTime : 0   border : wrapped
///     neighbors : (0,0) (0,1)   initialValue : 0   initialRowValue : 0 70   localTransition : shift
///     [shift]
///     rule : { (0,1) } 100 { t }
/// ";
/// let loaded = Loader::new().files(Files::memory([("row.ma", text)])).load("row.ma")?;
/// let mut simulation = Simulation::new(&loaded.model, Kernel::Auto)?;
/// for input in loaded.inputs {
///     simulation.inject_any(input.port, input.time, input.value)?;
/// }
///
/// let mut table = CellsCsv::new(&loaded.layout, Vec::new());
/// let mut writer = imminent::observe::from_fn(Layout::interest(), |_, event| table.write(std::slice::from_ref(event)));
/// simulation.run(Run::new().until(parse_time("150")?).observe(&mut writer))?;
/// drop(writer);
/// assert!(table.finish()?.ends_with(b"100,row,0:0,0\n100,row,0:1,7\n"));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[cfg(feature = "cell")]
pub mod cell {
    pub use imminent_cell::{
        CellsCsv, Clock, Diagnostic, Files, LastValues, Layout, Loaded, Loader, Location, MILLISECOND, Observation,
        Parameters, Quantum, Raster, SpaceInfo, Tuple, Value, examples, parse_time, rothermel, typed,
    };
}

/// Cell-DEVS as Cadmium means it: [cells on any graph](cadmium::graph), with weighted neighbours, and the
/// [scenario files](cadmium::Scenario) of Cadmium v2.
#[cfg(feature = "cadmium")]
pub mod cadmium {
    pub use imminent_cadmium::{
        Colours, FieldsCsv, Layout, Loaded, Log, ResolvedCell, Rule, Scenario, UNIT, graph, sir,
    };
}

/// Pictures of cell spaces. A [`Recorder`](pictures::Recorder) samples a run in bounded memory, and the
/// [`Film`](pictures::Film) that it leaves can be written as a GIF, a PNG or a page.
#[cfg(feature = "pictures")]
pub mod pictures {
    pub use imminent_pictures::{Clock, Film, Options, Palette, PaletteError, PictureError, Recorder, Space};
}

/// Models that come with Imminent: [table models](models::table), which are read from JSON, and the
/// [built-in](models::builtin) benchmarks.
#[cfg(feature = "models")]
pub mod models {
    pub use imminent_models::{builtin, table};
}

/// The suite that holds kernels and protocols to the reference's results.
#[cfg(feature = "conformance")]
pub mod conformance {
    pub use imminent_conformance::*;
}

#[cfg(all(any(test, doctest), feature = "cli"))]
mod manual;
