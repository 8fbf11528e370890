//! Calls that must fail, and leave the simulation and its files as they were.

use super::keeper::{Birth, Keeper, Number, keeper};
use super::{Client, unusable};
use crate::Divergence;
use crate::case::When;
use crate::generate::Dice;
use crate::oracle::same;
use imminent_formalism::{Codecs, Model, Payload, PortId, Stamp, Time};
use imminent_optimistic::Throttle;
use imminent_runtime::{Error, Kernel, Run, Simulation, driver};
use std::cell::RefCell;
use std::io::Cursor;
use std::path::Path;
use std::sync::mpsc;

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
    pub(super) fn bad_files(&self, path: &Path) -> Result<bool, Divergence> {
        let start = |model: &Model| Simulation::new(model, self.plain_options()).map_err(Divergence::new);
        let (model, _) = keeper::<u64>()?;
        let mut simulation = start(&model)?;
        simulation.change(Birth).and_then(|()| simulation.save(path)).map_err(Divergence::new)?;

        let states = || Codecs::new().with::<Keeper<bool>>();
        for (words, codecs) in [
            ("the input top.in", states().with::<Birth>()),
            ("changes of structure", states().with::<Number>()),
            ("top.first", Codecs::new().with::<Number>().with::<Birth>()),
        ] {
            refused("a save that lacks a codec", words, start(&model.clone().with_codecs(codecs))?.save(path))?;
        }
        let files = path.with_file_name("").read_dir().map_err(unusable)?.count();
        same(|| "failed saves leave files".to_owned(), 1, files)?;
        Simulation::resume(&model, Kernel::Sequential, path).map_err(Divergence::new)?;

        let other = Simulation::resume(&keeper::<String>()?.0, Kernel::Sequential, path);
        refused("a newborn of another type", "top.later has changed", other)?;
        refused("another model's heading", "another model", driver::read_heading_of(&self.start()?, path))?;
        Ok(true)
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
