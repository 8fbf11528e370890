//! What a run does by the wall clock, arranged so that the outcome does not depend on it.

use super::Client;
use super::keeper::{Keeper, Number, keeper};
use crate::Divergence;
use crate::generate::Dice;
use crate::oracle::same;
use imminent_formalism::Time;
use imminent_runtime::{Injection, Run, Simulation};
use std::cell::Cell;
use std::sync::mpsc;
use std::time::Duration;

impl Client<'_> {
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

    /// An action may change states, so a condition is asked again after it, even if no step has run since.
    pub(super) fn condition_after_wall_action(&self, dice: &mut Dice) -> Result<bool, Divergence> {
        let period = u64::from(dice.within(1..=9));
        // The model's only step is at time 0. A second condition makes the run call the action at this later time.
        let acting = Time::new(period + u64::from(dice.within(1..=20)));
        let has_acted = Cell::new(false);
        let act = |simulation: &mut Simulation| {
            has_acted.set(simulation.now() >= acting);
            Ok(())
        };
        let run = Run::new().until(100).through_idle().every_wall(Duration::ZERO, act);
        let mut simulation = Simulation::new(&keeper::<u64>()?.0, self.plain_options()).map_err(Divergence::new)?;
        simulation
            .run(run.stop_when(acting, |_| false).stop_when(period, |_| has_acted.get()))
            .map_err(Divergence::new)?;
        let expected = Time::new((acting.ticks() / period + 1) * period);
        same(|| "the run stops elsewhere".to_owned(), expected, simulation.now())?;
        Ok(true)
    }
}
