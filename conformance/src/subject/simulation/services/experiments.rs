//! Runs of one model with other random numbers.

use super::{Client, inject};
use crate::Divergence;
use crate::case::{Specimen, When};
use crate::generate::Dice;
use crate::oracle::{Trial, compare_events, same};
use imminent_formalism::kernel::{Simulator, Stretch};
use imminent_formalism::{Interest, Stamp};
use imminent_reference::Reference;
use imminent_runtime::{Error, Kernel, Options, Replications, Run, Simulation};

impl Client<'_> {
    /// Replications give the mean of single runs with the seeds that follow the first.
    pub(super) fn replications(&self, _: &mut Dice) -> Result<(), Divergence> {
        const SEEDS: u64 = 3;
        let Trial { case, built, .. } = self.trial;
        // Tripwires are set for one seed.
        if !matches!(case.model, Specimen::Probes(_)) || built.trail.is_some() {
            return Ok(());
        }
        let mut sum = 0.0;
        for seed in (0..SEEDS).map(|index| case.seed.wrapping_add(index)) {
            let options = Options::from(Kernel::Reference).seed(seed).microstep_limit(case.microstep_limit);
            let mut simulation = Client { trial: self.trial, options }.start()?;
            let Ok(figures) = simulation.run_until(built.until).and_then(|_| simulation.figures()) else {
                return Ok(());
            };
            let Some(figure) = figures.get("memory") else { return Ok(()) };
            sum += figure;
        }
        let prepare = |simulation: &mut Simulation| {
            let inputs = case.model.build(None).map_err(Error::Input)?.inputs;
            inject(simulation, &inputs)
        };
        let options = Options::new().threads(2).seed(case.seed).microstep_limit(case.microstep_limit);
        let replications = Replications::new(&built.model, SEEDS).until(built.until).options(options).prepare(prepare);
        let estimate = replications.run().map_err(Divergence::new)?.get("memory");
        let (expected, got) = (sum / SEEDS as f64, estimate.map_or(f64::NAN, |estimate| estimate.mean));
        // The mean may be taken in another order.
        if (expected - got).abs() <= expected * 1e-12 {
            return Ok(());
        }
        Err(Divergence::between("the mean of a figure differs", expected, got))
    }

    /// After a new seed, a run goes on as the reference does once each of its streams has branched.
    pub(super) fn new_seed(&self, dice: &mut Dice) -> Result<(), Divergence> {
        let Trial { case, built, ending, .. } = self.trial;
        if ending.is_err() {
            return Ok(());
        }
        let fork = self.trial.stop_for(When::Instant(dice.below(6)), Stamp::ZERO);
        let seed = u64::from(dice.seed());
        let stretch =
            |from, until| Stretch { from, until, interest: Interest::ALL, microstep_limit: case.microstep_limit };

        let mut past = Box::new(Reference::start(&built.model, case.seed).map_err(Divergence::new)?);
        built.inputs.iter().for_each(|input| past.inject(input));
        past.run(stretch(Stamp::ZERO, fork), &mut Vec::new())?;
        let mut snapshot = past.into_snapshot();
        for record in &mut snapshot.population.records {
            record.rng = record.rng.branch(seed);
        }
        let mut future = Reference::new(&built.model, snapshot);
        built.inputs.iter().filter(|input| input.time >= fork.time()).for_each(|input| future.inject(input));
        let mut expected = Vec::new();
        let is_sound = future.run(stretch(fork, self.trial.until()), &mut expected).is_ok();

        let mut simulation = self.start()?;
        simulation.run_until(fork.time()).and_then(|_| simulation.reseed(seed)).map_err(Divergence::new)?;
        same(|| "the seed differs".to_owned(), seed, simulation.seed())?;
        let mut got = Vec::new();
        let outcome = simulation.run(Run::new().until(built.until).observe(&mut got));
        compare_events(&built.model, Interest::ALL, &expected, &got)?;
        same(|| "only one of the two runs fails".to_owned(), is_sound, outcome.is_ok())
    }
}
