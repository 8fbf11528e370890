//! Checkpoints that a run writes, and resumes from.

use super::Client;
use crate::Divergence;
use crate::case::When;
use crate::generate::Dice;
use crate::oracle::same;
use imminent_formalism::{Stamp, Time};
use imminent_runtime::{Run, Simulation};
use std::cell::{Cell, RefCell};
use std::io::Cursor;
use std::path::Path;

impl Client<'_> {
    /// Saves in the middle of a run. Both the simulation that saved and one that resumes must end as they should.
    pub(super) fn checkpoint_file(&self, path: &Path, dice: &mut Dice) -> Result<bool, Divergence> {
        let period = self.period(dice).max(Time::new(self.trial.built.until.ticks() / 2));
        let saved_at = Cell::new(None);
        let run = Run::new().every(period, |simulation| {
            saved_at.set(Some(simulation.frontier()));
            simulation.save(path)
        });
        self.finish(&mut self.start()?, run, &RefCell::default())?;
        let Some(saved_at) = saved_at.get() else { return Ok(false) };
        // The seed must come from the file.
        let options = self.options.clone().seed(!self.trial.case.seed);
        let mut resumed = Simulation::resume(&self.trial.built.model, options, path).map_err(Divergence::new)?;
        same(|| "the seed differs".to_owned(), self.trial.case.seed, resumed.seed())?;
        same(|| "the file is not of the last save".to_owned(), saved_at, resumed.frontier())?;
        let earlier = self.trial.events_before(resumed.frontier()).iter();
        let earlier = earlier.filter(|event| self.trial.case.interest.covers(event.kind)).cloned().collect();
        self.finish(&mut resumed, Run::new(), &RefCell::new(earlier))?;
        Ok(true)
    }

    /// A checkpoint holds nothing about kernels, and a resumed simulation saves what it has read.
    pub(super) fn equal_checkpoints(&self, dice: &mut Dice) -> Result<bool, Divergence> {
        if self.trial.ending.is_err() {
            return Ok(false);
        }
        let until = self.trial.stop_for(When::Instant(dice.below(8)), Stamp::ZERO).time();
        let bytes_of = |mut simulation: Simulation| {
            let mut file = Vec::new();
            simulation
                .run_until(until)
                .and_then(|_| simulation.write_checkpoint(&mut file))
                .map_err(Divergence::new)?;
            Ok::<_, Divergence>(file)
        };
        let expected = bytes_of(self.on_the_reference().start()?)?;
        let resumed =
            Simulation::read_checkpoint(&self.trial.built.model, self.options.clone(), Cursor::new(&expected));
        for (simulation, what) in [(self.start()?, "the kernel"), (resumed.map_err(Divergence::new)?, "a resumed run")]
        {
            if bytes_of(simulation)? != expected {
                return Err(Divergence::new(format!("at {until}, {what} saves other bytes than the reference")));
            }
        }
        Ok(true)
    }
}
