//! The ways to start a run, to cut it and to stop it.

use super::{Client, inject, log};
use crate::Divergence;
use crate::case::Specimen;
use crate::case::probe::Opening;
use crate::generate::Dice;
use crate::oracle::same;
use crate::subject::simulation::{hash, user::shown};
use imminent_cell::typed::{Grid, View};
use imminent_formalism::{Counts, Coupled, Event, Model, Stamp, Time};
use imminent_reference::Reference;
use imminent_runtime::{Error, Run, Simulation, Stop};
use std::cell::{Cell, RefCell};
use std::time::Duration;

/// Single steps are compared up to this many.
const MOST_STEPS: usize = 30;

/// A grid whose initial values panic from some diagonal on. Making the model tries the first cell, which must not.
fn unsound_grid(shape: &[usize], dice: &mut Dice) -> Result<Model, Divergence> {
    let diagonal = 1 + dice.below(shape.iter().map(|size| size - 1).sum::<usize>() + 1);
    let initial = move |at: &[usize]| assert!(at.iter().sum::<usize>() < diagonal, "no value for {at:?}");
    let mut root = Coupled::new("top");
    Grid::new("grid", shape, initial, |_: &mut View<()>| None).add_to(&mut root);
    Model::new(root).map_err(Divergence::new)
}

impl Client<'_> {
    /// Of several atomics that fail as they start, the first by position is named.
    pub(super) fn failed_start(&self, dice: &mut Dice) -> Result<bool, Divergence> {
        let model = match self.trial.case.model.clone() {
            Specimen::Probes(mut probes) => {
                for family in &mut probes.families {
                    family.habits.opening = dice.pick(&[Opening::Warn, Opening::Fail, Opening::Panic]);
                }
                probes.build(None).map_err(Divergence::new)?.model
            }
            Specimen::Grids(grids) => unsound_grid(&grids.shape, dice)?,
            _ => return Ok(false),
        };
        let expected = Reference::start(&model, self.trial.case.seed).err().map(Error::Model);
        let got = Simulation::new(&model, self.options.clone()).err();
        let [expected, got] = [expected, got].map(|error| error.map(|error| error.to_string()));
        same(|| "the start ends differently".to_owned(), expected, got)?;
        Ok(true)
    }

    /// An action is called at each multiple of its period while anything is scheduled, and sees all before it.
    pub(super) fn periodic_actions(&self, dice: &mut Dice) -> Result<bool, Divergence> {
        let (trial, events) = (self.trial, RefCell::default());
        let periods = [self.period(dice), self.period(dice)];
        let calls: [RefCell<Vec<(Time, Counts, usize)>>; 2] = Default::default();
        let mut run = Run::new();
        for (&period, calls) in periods.iter().zip(&calls) {
            let events: &RefCell<Vec<Event>> = &events;
            run = run.every(period, move |simulation| {
                calls.borrow_mut().push((simulation.now(), simulation.counts(), events.borrow().len()));
                Ok(())
            });
        }
        // The multiples count from time 0, wherever the run starts.
        let mut simulation = self.start()?;
        let mut start = Time::ZERO;
        if trial.ending.is_ok() && dice.percent(50) {
            start = self.period(dice).min(trial.built.until);
            let mut observer = log(trial.case.interest, &events);
            simulation.run(Run::new().until(start).observe(&mut observer)).map_err(Divergence::new)?;
        }
        self.finish(&mut simulation, run, &events)?;

        let end = trial.ending.as_ref().map_or_else(|error| error.stamp, |_| trial.until());
        for (period, calls) in periods.into_iter().zip(calls) {
            let multiples = std::iter::successors(Some(period), |time| time.checked_add(period)).map(Stamp::at);
            let multiples = multiples.skip_while(|stamp| stamp.time() <= start);
            let due = multiples.take_while(|&stamp| stamp <= end && trial.next_from(stamp) != Stamp::NEVER);
            let seen =
                |stamp| trial.events_before(stamp).iter().filter(|it| trial.case.interest.covers(it.kind)).count();
            let expected = due.map(|stamp| (stamp.time(), trial.counts_before(stamp), seen(stamp))).collect();
            same(|| format!("the calls of an action every {period} differ"), expected, calls.into_inner())?;
        }
        Ok(true)
    }

    /// An action may change states, so a condition is asked again after it, even if no step has run since.
    pub(super) fn condition_after_action(&self, dice: &mut Dice) -> Result<bool, Divergence> {
        let (acting, asking) = (self.period(dice), self.period(dice));
        let until = self.trial.built.until;
        if self.trial.ending.is_err() || self.trial.next_from(Stamp::at(acting)) == Stamp::NEVER {
            return Ok(false);
        }
        let has_acted = Cell::new(false);
        let act = |_: &mut Simulation| {
            has_acted.set(true);
            Ok(())
        };
        let mut simulation = self.start()?;
        let run = Run::new().until(until).every(acting, act).stop_when(asking, |_| has_acted.get());
        simulation.run(run).map_err(Divergence::new)?;
        let next_question = (acting.ticks() / asking.ticks() + 1).saturating_mul(asking.ticks());
        same(
            || "the run stops elsewhere".to_owned(),
            Stamp::at(Time::new(next_question).min(until)),
            simulation.frontier(),
        )?;
        Ok(true)
    }

    /// With no end time, a run stops after the instant of its last step.
    pub(super) fn without_an_end(&self, _: &mut Dice) -> Result<bool, Divergence> {
        let trial = self.trial;
        let Some(&last) = trial.steps.last().filter(|_| trial.ending.is_ok() && trial.ends_by_itself()) else {
            return Ok(false);
        };
        let events = RefCell::default();
        let mut observer = log(trial.case.interest, &events);
        let mut simulation = self.start()?;
        // A wrong kernel might never fall idle.
        let most = trial.counts_before(Stamp::NEVER).total();
        let watchdog = |simulation: &mut Simulation| match simulation.counts().total() {
            count if count > most => {
                Err(Error::Input(format!("it makes more than the reference's {most} transitions")))
            }
            _ => Ok(()),
        };
        let run = Run::new().every_wall(Duration::from_millis(50), watchdog).observe(&mut observer);
        let stop = simulation.run(run).map_err(Divergence::new)?;
        same(
            || "the run stops otherwise".to_owned(),
            (Stop::Idle, last.next_instant()),
            (stop, simulation.frontier()),
        )?;
        trial.check_stretch(Ok(simulation.frontier()), &events.borrow(), simulation.counts())?;
        Ok(true)
    }

    /// A run that goes through idle time calls its action at every multiple, so the action can give it its inputs.
    pub(super) fn inputs_from_actions(&self, dice: &mut Dice) -> Result<bool, Divergence> {
        let built = &self.trial.built;
        let period = self.period(dice);
        let give_next = |simulation: &mut Simulation| {
            let span = simulation.now()..simulation.now().saturating_add(period);
            inject(simulation, built.inputs.iter().filter(|input| span.contains(&input.time)))
        };
        let mut simulation = Simulation::new(&built.model, self.options.clone()).map_err(Divergence::new)?;
        give_next(&mut simulation).map_err(Divergence::new)?;
        self.finish(&mut simulation, Run::new().through_idle().every(period, give_next), &RefCell::default())?;
        // With no action to call, it still goes on to its end time.
        let stop = simulation.run(Run::new().through_idle().until(built.until));
        if self.trial.ending.is_ok() {
            same(|| "a run through idle time stops otherwise".to_owned(), Stop::Until, stop.map_err(Divergence::new)?)?;
        }
        Ok(!built.inputs.is_empty())
    }

    pub(super) fn single_steps(&self, _: &mut Dice) -> Result<bool, Divergence> {
        let mut simulation = self.start()?;
        for &expected in self.trial.steps.iter().take(MOST_STEPS) {
            let next = simulation.next_step().map_err(Divergence::new)?;
            same(|| "the next step differs".to_owned(), Some(expected), next)?;
            same(|| "another step has run".to_owned(), Some(expected), simulation.step().map_err(Divergence::new)?)?;
            let counts = self.trial.counts_before(expected.next_microstep());
            same(|| format!("the counts differ after {expected}"), counts, simulation.counts())?;
            if let Some(input) = self.trial.built.inputs.first()
                && simulation.inject_any(input.port, expected.time(), input.value.clone()).is_ok()
            {
                return Err(Divergence::new(format!("after {expected} it took an input for that instant")));
            }
        }
        Ok(true)
    }

    /// With two conditions, a run stops where the earlier of them alone would stop it.
    pub(super) fn several_conditions(&self, dice: &mut Dice) -> Result<bool, Divergence> {
        if self.trial.ending.is_err() {
            return Ok(false);
        }
        let conditions = [(); 2].map(|()| (self.period(dice), u64::from(dice.within(2..=4))));
        let stop_with = |conditions: &[(Time, u64)]| {
            let mut run = Run::new().until(self.trial.built.until);
            for &(period, one_in) in conditions {
                run = run.stop_when(period, move |states| hash(&shown(states)).is_multiple_of(one_in));
            }
            let mut simulation = self.start()?;
            simulation.run(run).map_err(Divergence::new)?;
            Ok::<_, Divergence>(simulation.frontier())
        };
        let expected = stop_with(&conditions[..1])?.min(stop_with(&conditions[1..])?);
        same(|| "two conditions stop the run elsewhere".to_owned(), expected, stop_with(&conditions)?)?;
        Ok(true)
    }
}
