//! What observers are shown.

use super::{Client, log};
use crate::Divergence;
use crate::generate::Dice;
use crate::oracle::{compare_events, same};
use imminent_formalism::{Event, Interest};
use imminent_runtime::observe::{self, Csv};
use imminent_runtime::{Error, Observer, Run};
use std::cell::{Cell, RefCell};
use std::io;
use std::time::Duration;

impl Client<'_> {
    /// Each observer gets what it asks for, however a pace or an action on the wall clock cuts the run.
    pub(super) fn several_observers(&self, dice: &mut Dice) -> Result<bool, Divergence> {
        let interests = [Interest::SENT, Interest::OUTPUTS | Interest::WARNINGS, Interest::ACTIVITY, Interest::ALL];
        let interest = dice.pick(&interests);
        let others: RefCell<Vec<Event>> = RefCell::default();
        let mut other = log(interest, &others);
        let (way, has_acted) = (dice.below(3), Cell::new(false));
        let run = match way {
            0 => Run::new().every_wall(Duration::ZERO, |simulation| {
                has_acted.set(true);
                let earlier = self.trial.events_before(simulation.frontier()).iter();
                let is_flushed = earlier.filter(|event| interest.covers(event.kind)).count() == others.borrow().len();
                if is_flushed {
                    Ok(())
                } else {
                    Err(Error::Input("an action does not see all earlier events".to_owned()))
                }
            }),
            1 => Run::new().pace(1e30),
            _ => Run::new(),
        };
        self.finish(&mut self.start()?, run.observe(&mut other), &RefCell::default())?;
        compare_events(&self.trial.built.model, interest, &self.trial.events, &others.borrow())?;
        if way == 0 && self.trial.ending.is_ok() && !self.trial.steps.is_empty() && !has_acted.get() {
            return Err(Divergence::new("an action on the wall clock is never called"));
        }
        Ok(true)
    }

    /// An observer's error ends the run with that error. The other observers lose nothing, and the run can go on.
    pub(super) fn failed_observer(&self, dice: &mut Dice) -> Result<bool, Divergence> {
        let (trial, events) = (self.trial, RefCell::default());
        if trial.ending.is_err() || trial.events.is_empty() {
            return Ok(false);
        }
        let last_straw = trial.events[dice.below(trial.events.len())].stamp;
        let mut failing = observe::from_fn(Interest::ALL | Interest::SCHEDULE, |_, event| {
            if event.stamp < last_straw { Ok(()) } else { Err(io::Error::other("full")) }
        });
        let mut simulation = self.start()?;
        let mut sound = log(trial.case.interest, &events);
        let interests = [Interest::ALL, Interest::SENT];
        let [mut first, mut second] = interests.map(|interest| Csv::new(Vec::new()).events(interest));
        let run = Run::new().until(trial.built.until).observe(&mut failing).observe(&mut first).observe(&mut second);
        let outcome = simulation.run(run.observe(&mut sound));
        if !matches!(outcome, Err(Error::Observer(_))) {
            return Err(Divergence::between("an observer's error is lost", "that error", format!("{outcome:?}")));
        }
        for (csv, interest) in [first, second].into_iter().zip(interests) {
            self.compare_rows(trial.events_before(simulation.frontier()), interest, csv)?;
        }
        self.finish(&mut simulation, Run::new(), &events)?;
        Ok(true)
    }

    /// Whichever thread formats a trace, its text is that of the reference's events.
    pub(super) fn written_trace(&self, dice: &mut Dice) -> Result<bool, Divergence> {
        let interest = dice.pick(&[Interest::ALL, Interest::SENT, Interest::OUTPUTS | Interest::WARNINGS]);
        let mut csv = Csv::new(Vec::new()).events(interest);
        self.finish(&mut self.start()?, Run::new().observe(&mut csv), &RefCell::default())?;
        self.compare_rows(&self.trial.events, interest, csv)?;
        Ok(true)
    }

    fn compare_rows(&self, events: &[Event], interest: Interest, got: Csv<Vec<u8>>) -> Result<(), Divergence> {
        let (model, mut expected) = (&self.trial.built.model, Csv::new(Vec::new()).events(interest));
        let events: Vec<_> = events.iter().filter(|event| interest.covers(event.kind)).cloned().collect();
        expected.start(model).and_then(|()| expected.observe(model, &events)).map_err(Divergence::new)?;
        let [expected, got] = [expected, got].map(|csv| csv.into_inner().expect("memory takes any text"));
        let [expected, got] = [&expected, &got].map(|text| String::from_utf8_lossy(text));
        let rows = |text| str::lines(text).map(Some).chain([None]);
        rows(&expected).zip(rows(&got)).try_for_each(|(a, b)| same(|| "the written rows differ".to_owned(), a, b))
    }
}
