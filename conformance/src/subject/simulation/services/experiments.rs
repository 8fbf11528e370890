//! Runs of one model with other random numbers.

use super::{Client, inject};
use crate::Divergence;
use crate::case::Specimen;
use crate::generate::Dice;
use crate::oracle::Trial;
use imminent_runtime::{Error, Kernel, Options, Replications, Simulation};

impl Client<'_> {
    /// Replications give the mean of single runs with the seeds that follow the first.
    pub(super) fn replications(&self, _: &mut Dice) -> Result<bool, Divergence> {
        const SEEDS: u64 = 3;
        let Trial { case, built, .. } = self.trial;
        // Tripwires are set for one seed.
        if !matches!(case.model, Specimen::Probes(_)) || built.trail.is_some() {
            return Ok(false);
        }
        let mut sum = 0.0;
        for seed in (0..SEEDS).map(|index| case.seed.wrapping_add(index)) {
            let options = Options::from(Kernel::Reference).seed(seed).microstep_limit(case.microstep_limit);
            let mut simulation = Client { trial: self.trial, kernel: Kernel::Reference, options }.start()?;
            let Ok(figures) = simulation.run_until(built.until).and_then(|_| simulation.figures()) else {
                return Ok(false);
            };
            let Some(figure) = figures.get("memory") else { return Ok(false) };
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
            return Ok(true);
        }
        Err(Divergence::between("the mean of a figure differs", expected, got))
    }
}
