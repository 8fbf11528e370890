//! Checkpoints in files, and those that must be refused.

use super::Client;
use crate::Divergence;
use crate::case::probes::{Family, Pattern, Pin, Wire};
use crate::case::{Case, Specimen, When};
use crate::generate::Dice;
use crate::oracle::same;
use imminent_formalism::{Stamp, Time};
use imminent_runtime::{Kernel, Options, Run, Simulation};
use std::cell::RefCell;
use std::io::Cursor;

impl Client<'_> {
    /// Saves in the middle of a run. Both the simulation that saved and one that resumes must end as they should.
    pub(super) fn checkpoint_file(&self, dice: &mut Dice) -> Result<bool, Divergence> {
        let unusable = |error| Divergence::unusable(format!("cannot make a folder for a checkpoint: {error}"));
        let folder = tempfile::tempdir().map_err(unusable)?;
        let path = folder.path().join("checkpoint");
        let period = self.period(dice).max(Time::new(self.trial.built.until.ticks() / 2));
        let run = Run::new().every(period, |simulation| simulation.save(&path));
        self.finish(&mut self.start()?, run, &RefCell::default())?;
        if !path.exists() {
            return Ok(false);
        }
        // The seed must come from the file.
        let options = self.options.clone().seed(!self.trial.case.seed);
        let mut resumed = Simulation::resume(&self.trial.built.model, options, &path).map_err(Divergence::new)?;
        same(|| "the seed differs".to_owned(), self.trial.case.seed, resumed.seed())?;
        let earlier = self.trial.events_before(resumed.frontier()).iter();
        let earlier = earlier.filter(|event| self.trial.case.interest.covers(event.kind)).cloned().collect();
        self.finish(&mut resumed, Run::new(), &RefCell::new(earlier))?;
        Ok(true)
    }

    /// A checkpoint that is damaged, or is another model's, would resume to wrong results.
    pub(super) fn refusals(&self, dice: &mut Dice) -> Result<bool, Divergence> {
        let mut file = Vec::new();
        self.start()?.write_checkpoint(&mut file).map_err(Divergence::new)?;
        let mut model = self.trial.built.model.clone();
        let mut options = Options::from(Kernel::Sequential);
        let place = dice.below(file.len());
        let flaw = match (dice.below(12), other_model(self.trial.case, dice)) {
            (3.., Some((other, difference))) => {
                model = other.build(None).map_err(Divergence::new)?.model;
                format!("is of a model with {difference}")
            }
            (2, _) => {
                options = options.signature("other");
                "has another signature".to_owned()
            }
            (0, _) => {
                file.truncate(place);
                format!("ends after {place} bytes")
            }
            _ => {
                file[place] ^= 1 << dice.below(8);
                format!("has a wrong bit in byte {place}")
            }
        };
        match Simulation::read_checkpoint(&model, options, Cursor::new(file)) {
            Ok(_) => Err(Divergence::new(format!("it resumed a checkpoint that {flaw}"))),
            Err(error) if error.to_string().contains("checkpoint") => Ok(true),
            Err(error) => Err(Divergence::new(format!("a checkpoint that {flaw} gives an unclear error: {error}"))),
        }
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

/// A model that differs from the case's in one thing, and that thing in words.
fn other_model(case: &Case, dice: &mut Dice) -> Option<(Specimen, &'static str)> {
    let Specimen::Probes(mut model) = case.model.clone() else { return None };
    if model.has_cells() {
        return None;
    }
    let inner = model.wires.iter().position(|wire| wire.from.is_some() && wire.to.is_some())?;
    let difference = match dice.below(13) {
        0 if model.unit == 1 => {
            model.wires[inner].delay += 1;
            "another delay"
        }
        1 => {
            model.wires.push(Wire::plain(Some(Pin::whole(0)), None));
            "another link"
        }
        2 => {
            model.wires.remove(inner);
            "one link fewer"
        }
        3 => {
            model.parcel_tail = model.parcel_tail.xor(Some(0));
            "messages of another type"
        }
        4 => {
            let pin = if dice.percent(50) { &mut model.wires[inner].from } else { &mut model.wires[inner].to };
            pin.as_mut()?.port ^= 1;
            "a link on another port"
        }
        5 | 6 => {
            let wire = model.wires.iter_mut().find(|wire| matches!(wire.pattern, Pattern::Grid { .. }))?;
            let Pattern::Grid { offsets, wrapped } = &mut wire.pattern else { return None };
            offsets.push(offsets[0].iter().map(|_| 0).collect());
            *wrapped ^= dice.percent(50);
            "another rule"
        }
        7 => {
            // A member's first event is part of its initial state.
            let family = model.families.iter_mut().rfind(|family| family.size() > 0)?;
            family.habits.first = family.habits.first.xor(Some(0));
            "another initial state"
        }
        8 => {
            model.families.first_mut()?.nested ^= true;
            "another nesting"
        }
        9 | 10 => {
            let family = model.families.last_mut()?;
            family.shape = if family.shape.is_empty() { vec![2] } else { [&family.shape[..], &[2]].concat() };
            "a family of another shape"
        }
        _ => {
            model.families.push(Family { shape: Vec::new(), ..model.families[0].clone() });
            "another atomic"
        }
    };
    // Some differences do not fit the rules of the links.
    model.build(None).is_ok().then_some((Specimen::Probes(model), difference))
}
