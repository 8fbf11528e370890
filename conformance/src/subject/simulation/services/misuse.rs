//! Calls that must fail, and leave the simulation and its files as they were.

use super::Client;
use crate::Divergence;
use crate::case::When;
use crate::generate::Dice;
use crate::oracle::same;
use imminent_formalism::{
    Atomic, Bag, Codecs, Context, Coupled, InputPort, Message, Model, Outputs, Payload, PortId, Stamp, Time, ports,
};
use imminent_optimistic::Throttle;
use imminent_runtime::{Error, Injection, Kernel, Options, Run, Simulation, driver};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use std::cell::RefCell;
use std::io::{self, Cursor};
use std::sync::mpsc;

/// Unlike plain numbers, these two have no codec unless they are given one.
#[derive(Clone, Debug, Serialize, Deserialize)]
struct Number(u32);

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Birth;

/// Keeps what it receives, with the time. `T` is only a part of its type.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
struct Keeper<T> {
    received: Vec<(u64, u32)>,
    unused: Option<T>,
}
ports!(impl<T: Message> Keeper<T> { in IN: Number });

impl<T: Message + Clone> Atomic for Keeper<T> {
    fn time_advance(&self) -> Time {
        if self.received.is_empty() { Time::ZERO } else { Time::INFINITY }
    }

    fn output(&self, _: &mut Outputs<'_, Self>) {}

    fn internal(&mut self, cx: &mut Context<'_>) {
        self.received.push((cx.now().ticks(), 0));
    }

    fn external(&mut self, _: Time, bag: Bag<'_, Self>, cx: &mut Context<'_>) {
        self.received.extend(bag.on(Self::IN).map(|number| (cx.now().ticks(), number.0)));
    }
}

/// A keeper of the root's inputs. A change adds a `Keeper<Later>`.
fn keeper<Later>() -> Result<(Model, InputPort<Number>), Divergence>
where
    Later: Message + Clone + Default + Serialize + DeserializeOwned,
{
    let mut root = Coupled::new("top");
    let (input, first) = (root.add_input("in"), root.add("first", Keeper::<bool>::default()));
    root.link(input, first.input(Keeper::IN));
    let codecs = Codecs::new().with::<Keeper<bool>>().with::<Keeper<Later>>().with::<Number>().with::<Birth>();
    let model = Model::new(root).map_err(Divergence::new)?.with_codecs(codecs);
    Ok((model.on_change(|_: &Birth, edit| edit.add("top", "later", Keeper::<Later>::default()).map(drop)), input))
}

/// The outcome must be an error with these words.
fn refused<T>(what: &str, words: &str, outcome: Result<T, Error>) -> Result<(), Divergence> {
    match outcome {
        Ok(_) => Err(Divergence::new(format!("it accepted {what}"))),
        Err(error) if error.to_string().contains(words) => Ok(()),
        Err(error) => Err(Divergence::new(format!("{what} gives an unclear error: {error}"))),
    }
}

impl Client<'_> {
    /// Bad options, runs and inputs are refused in the middle of a simulation, which then ends as it should.
    pub(super) fn bad_calls(&self, dice: &mut Dice) -> Result<bool, Divergence> {
        let (trial, events) = (self.trial, RefCell::default());
        if trial.ending.is_err() {
            return Ok(false);
        }
        let mut simulation = self.start()?;
        let until = trial.stop_for(When::Instant(dice.below(4)), Stamp::ZERO).time();
        let mut observer = super::log(trial.case.interest, &events);
        simulation.run(Run::new().until(until).observe(&mut observer)).map_err(Divergence::new)?;
        self.bad_options(&mut simulation)?;
        bad_runs(&mut simulation)?;
        self.bad_inputs(&mut simulation)?;
        self.finish(&mut simulation, Run::new(), &events)?;
        Ok(true)
    }

    fn bad_options(&self, simulation: &mut Simulation) -> Result<(), Divergence> {
        let (model, sound) = (&self.trial.built.model, || self.options.clone());
        let mut file = Vec::new();
        simulation.write_checkpoint(&mut file).map_err(Divergence::new)?;
        for (what, words, options) in [
            ("no threads", "threads", sound().threads(0)),
            ("a million threads", "threads", sound().threads(1_000_000)),
            ("an empty pool", "pool threads", sound().pool_threads(0)),
            ("a throttle with no period", "period", sound().throttle(Throttle::Grfm { period: 0 })),
        ] {
            refused(what, words, Simulation::new(model, options.clone()))?;
            refused(what, words, Simulation::read_checkpoint(model, options.clone(), Cursor::new(&file)))?;
            refused(what, words, simulation.switch(options))?;
        }
        refused("no microsteps", "microstep limit", Simulation::new(model, sound().microstep_limit(0)))
    }

    fn bad_inputs(&self, simulation: &mut Simulation) -> Result<(), Divergence> {
        let (now, ports) = (simulation.now(), simulation.model().ports().inputs().len());
        refused("an input to no port", "no input", simulation.inject_any(PortId::new(ports), now, Payload::new(())))?;
        let Some(input) = self.trial.built.inputs.first() else { return Ok(()) };
        let mut inject = |time, value: &Payload| simulation.inject_any(input.port, time, value.clone());
        refused("an input of another type", "it takes", inject(now, &Payload::new(())))?;
        refused("an input at no time", "infinite", inject(Time::INFINITY, &input.value))?;
        if now > Time::ZERO {
            refused("an input in the past", "has begun", inject(now - Time::TICK, &input.value))?;
        }
        Ok(())
    }

    /// A simulation that an atomic has ended does nothing more.
    pub(super) fn calls_after_an_error(&self, _: &mut Dice) -> Result<bool, Divergence> {
        let Err(error) = &self.trial.ending else { return Ok(false) };
        let (mut simulation, words) = (self.start()?, error.to_string());
        self.finish(&mut simulation, Run::new(), &RefCell::default())?;
        let mut file = Vec::new();
        refused("a checkpoint after an error", &words, simulation.write_checkpoint(&mut file))?;
        same(|| "a failed simulation writes bytes".to_owned(), 0, file.len())?;
        refused("a run after an error", &words, simulation.step())?;
        refused("a switch after an error", &words, simulation.switch(Kernel::Sequential))?;
        refused("figures after an error", &words, simulation.figures())?;
        same(|| "the counts differ".to_owned(), self.trial.counts_before(error.stamp), simulation.counts())?;
        Ok(true)
    }

    /// A save that fails keeps the old file, and a file is not taken for that of a model with other types.
    pub(super) fn bad_files(&self, _: &mut Dice) -> Result<bool, Divergence> {
        let unusable = |error: io::Error| Divergence::unusable(format!("cannot use a folder for checkpoints: {error}"));
        let folder = tempfile::tempdir().map_err(unusable)?;
        let path = folder.path().join("checkpoint");
        let start = |model: &Model| Simulation::new(model, self.plain_options()).map_err(Divergence::new);
        let (model, _) = keeper::<u64>()?;
        let mut simulation = start(&model)?;
        simulation.change(Birth).and_then(|()| simulation.save(&path)).map_err(Divergence::new)?;

        let states = || Codecs::new().with::<Keeper<bool>>();
        for (words, codecs) in [
            ("the input top.in", states().with::<Birth>()),
            ("changes of structure", states().with::<Number>()),
            ("top.first", Codecs::new().with::<Number>().with::<Birth>()),
        ] {
            refused("a save that lacks a codec", words, start(&model.clone().with_codecs(codecs))?.save(&path))?;
        }
        same(|| "failed saves leave files".to_owned(), 1, folder.path().read_dir().map_err(unusable)?.count())?;
        Simulation::resume(&model, Kernel::Sequential, &path).map_err(Divergence::new)?;

        let other = Simulation::resume(&keeper::<String>()?.0, Kernel::Sequential, &path);
        refused("a newborn of another type", "top.later has changed", other)?;
        refused("another model's heading", "another model", driver::read_heading_of(&self.start()?, &path))?;
        Ok(true)
    }

    /// Inputs that wait in a channel come before the step that is due, at the first instant that is still open.
    pub(super) fn inputs_from_a_channel(&self, dice: &mut Dice) -> Result<bool, Divergence> {
        /// The clock shows time 0 for centuries.
        const TICKS_PER_SECOND: f64 = 1e-10;
        let (model, input) = keeper::<u64>()?;
        let values: Vec<u32> = (1..=dice.within(1..=5)).collect();
        let (sender, channel) = mpsc::channel();
        for &value in &values {
            sender.send(Injection::new(input, Number(value))).map_err(Divergence::new)?;
        }
        let mut simulation = Simulation::new(&model, self.plain_options()).map_err(Divergence::new)?;
        simulation.run(Run::new().steps(1).pace(TICKS_PER_SECOND).inputs_from(&channel)).map_err(Divergence::new)?;
        let first = model.find::<Keeper<bool>>("top.first").and_then(|first| simulation.state(first));
        let expected: Vec<_> = std::iter::once(0).chain(values).map(|value| (0, value)).collect();
        same(|| "the inputs differ".to_owned(), Some(&expected), first.map(|keeper| &keeper.received))?;
        Ok(true)
    }

    /// The case's kernel, without the allocation and the clock that are made for the case's model.
    fn plain_options(&self) -> Options {
        Options::from(self.kernel).threads(2)
    }
}

fn bad_runs(simulation: &mut Simulation) -> Result<(), Divergence> {
    let (_sender, channel) = mpsc::channel();
    // A run that is wrongly accepted ends at once.
    let run = || Run::new().steps(0);
    refused("an action with no period", "period", simulation.run(run().every(0, |_| Ok(()))))?;
    refused("a condition with no period", "period", simulation.run(run().stop_when(0, |_| false)))?;
    refused("a pace of nothing", "pace", simulation.run(run().pace(0.0)))?;
    refused("an endless pace", "pace", simulation.run(run().pace(f64::INFINITY)))?;
    refused("a channel with no pace", "pace", simulation.run(run().inputs_from(&channel)))
}
