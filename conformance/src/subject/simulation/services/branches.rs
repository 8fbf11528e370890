//! Futures that branch from a run's past, with other random numbers or an edited state.

use super::Client;
use crate::Divergence;
use crate::case::alteration::Alteration;
use crate::case::probe::Probe;
use crate::case::{Specimen, When};
use crate::generate::Dice;
use crate::oracle::{Trial, compare_events, same};
use imminent_formalism::kernel::{Simulator, Snapshot, Stretch};
use imminent_formalism::{Atomic, Interest, Payload, Stamp, Time};
use imminent_reference::{Goal, Reference};
use imminent_runtime::{Run, Simulation};
use std::any::Any;

/// The probes of even families, unless they send parcels.
type Plain = Probe<0, u64>;

impl Client<'_> {
    /// After a new seed, a run goes on as the reference does once each of its streams has branched. Atomics that
    /// are added later draw from the new seed.
    pub(super) fn new_seed(&self, dice: &mut Dice) -> Result<bool, Divergence> {
        let seed = u64::from(dice.seed());
        let birth = match &self.trial.case.model {
            Specimen::Probes(probes) if !probes.families.is_empty() => {
                let (family, peer) = (probes.families.len(), dice.below(probes.families.len()));
                dice.percent(70).then_some(Alteration::Add { family, members: 2, peer, delay: 1 })
            }
            _ => None,
        };
        let by_hand = |snapshot: &mut Snapshot, _| {
            snapshot.seed = seed;
            snapshot.population.records.iter_mut().for_each(|record| record.rng = record.rng.branch(seed));
        };
        self.branch(dice, birth, by_hand, |simulation| {
            simulation.reseed(seed).map_err(Divergence::new)?;
            same(|| "the seed differs".to_owned(), seed, simulation.seed())
        })
    }

    /// After an edit, the atomic's time advance counts from its last transition, but never leads into the past.
    pub(super) fn edited_state(&self, dice: &mut Dice) -> Result<bool, Divergence> {
        let model = &self.trial.built.model;
        let Some(family) = model.find::<Plain>("top.p0") else { return Ok(false) };
        let members = [family, family.member(0), family.member(dice.below(4))];
        let mut found = members.into_iter().rev().filter_map(|child| Some((child, model.id_of(child)?)));
        let Some((child, atomic)) = found.next() else { return Ok(false) };
        let advance = dice.pick(&[Time::ZERO, Time::TICK, Time::new(5), Time::INFINITY]);
        let by_hand = |snapshot: &mut Snapshot, fork: Stamp| {
            let population = &mut snapshot.population;
            let index = population.find(atomic).expect("the model has the atomic");
            let probe: &mut Plain =
                (population.state_mut(index) as &mut dyn Any).downcast_mut().expect("it is a probe");
            let is_rescheduled = probe.time_advance() != advance;
            probe.disturb(advance);
            let record = &mut population.records[index];
            if is_rescheduled {
                record.next = record.last.after_advance(advance).unwrap_or(Stamp::NEVER).max(fork);
            }
        };
        // Near the last tick, an edit may be refused for an advance that overflows.
        if self.trial.built.until.checked_add(Time::new(6)).is_none() {
            return Ok(false);
        }
        self.branch(dice, None, by_hand, |simulation| {
            simulation.edit(child, |probe| probe.disturb(advance)).map_err(Divergence::new)
        })
    }

    /// Stops both sides at one instant, alters the reference's snapshot `by_hand` and the simulation `by_call`,
    /// makes `change` on both, and compares what follows.
    fn branch(
        &self,
        dice: &mut Dice,
        change: Option<Alteration>,
        by_hand: impl FnOnce(&mut Snapshot, Stamp),
        by_call: impl FnOnce(&mut Simulation) -> Result<(), Divergence>,
    ) -> Result<bool, Divergence> {
        let Trial { case, built, ending, .. } = self.trial;
        if ending.is_err() {
            return Ok(false);
        }
        // A change of structure needs an instant that has not begun. Any other fork may lie within one.
        let steps = &self.trial.steps;
        let within = (0..steps.len()).filter(|&step| steps[step].microstep() > 0).nth(dice.below(4));
        let within = within.filter(|_| change.is_none());
        let between = self.trial.stop_for(When::Instant(dice.below(6)), Stamp::ZERO);
        let fork = within.map_or(between, |step| steps[step]);
        let stretch =
            |from, until| Stretch { from, until, interest: Interest::ALL, microstep_limit: case.microstep_limit };

        let mut past = Box::new(Reference::start(&built.model, case.seed).map_err(Divergence::new)?);
        built.inputs.iter().for_each(|input| past.inject(input));
        past.run(stretch(Stamp::ZERO, fork), &mut Vec::new())?;
        let mut snapshot = past.into_snapshot();
        by_hand(&mut snapshot, fork);
        let mut future = Reference::new(&built.model, snapshot);
        built.inputs.iter().filter(|input| Stamp::at(input.time) >= fork).for_each(|input| future.inject(input));
        // No step is left before the fork, so this only tells the reference where it stands.
        let (interest, microstep_limit) = (Interest::NONE, case.microstep_limit);
        let goal = Goal { until: fork.time(), steps: u64::MAX, condition: None, interest, microstep_limit };
        future.run_to(goal, &mut Vec::new()).map_err(|_| Divergence::new("the reference fails before the fork"))?;
        let is_changed = change.is_some_and(|change| future.change(&Payload::new(change), None).is_ok());
        let mut expected = Vec::new();
        let is_sound = future.run(stretch(fork, self.trial.until()), &mut expected).is_ok();

        let mut simulation = self.start()?;
        let to_the_fork = within.map_or(Run::new().until(fork.time()), |step| Run::new().steps(step as u64));
        simulation.run(to_the_fork).map_err(Divergence::new)?;
        by_call(&mut simulation)?;
        let was_accepted = change.is_some_and(|change| simulation.change(change).is_ok());
        same(|| "only one side makes the change".to_owned(), is_changed, was_accepted)?;
        let mut got = Vec::new();
        let outcome = simulation.run(Run::new().until(built.until).observe(&mut got));
        compare_events(future.model(), Interest::ALL, &expected, &got)?;
        same(|| "only one of the two runs fails".to_owned(), is_sound, outcome.is_ok())?;
        Ok(true)
    }
}
