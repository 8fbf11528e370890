//! What must be refused, since it would lead to wrong results.

use super::Client;
use crate::Divergence;
use crate::case::cdpp::CellSpace;
use crate::case::probes::{Family, Pattern, Pin, Probes, Wire};
use crate::case::{Case, Specimen};
use crate::generate::Dice;
use imminent_formalism::kernel::Snapshot;
use imminent_formalism::{AtomicId, RunError, Time};
use imminent_parallel::{Instrumented, Plan, Sequential};
use imminent_runtime::driver::Driver;
use imminent_runtime::{Error, Kernel, Options, Run, Simulation};
use std::io::Cursor;
use std::sync::Arc;

/// Stands for one of several processes, which holds every atomic but the first.
struct Part;

impl Driver for Part {
    fn name(&self) -> &str {
        "a part"
    }

    fn partitions(&self) -> usize {
        2
    }

    fn keeps(&self, atomic: AtomicId) -> bool {
        atomic.index() > 0
    }

    /// The kernel never runs, so it does not miss the first atomic.
    fn take_up(&self, plan: Arc<Plan>, rest: Snapshot) -> Result<Box<dyn Instrumented>, RunError> {
        Ok(Box::new(Sequential::new(plan, rest, None)?))
    }
}

impl Client<'_> {
    /// A process that holds only some atomics cannot do what needs them all.
    pub(super) fn only_a_part(&self, _: &mut Dice) -> Result<bool, Divergence> {
        let model = &self.trial.built.model;
        if model.atomic_count() == 0 {
            return Ok(false);
        }
        let mut simulation = Simulation::new(model, Options::new().driver(Arc::new(Part))).map_err(Divergence::new)?;
        let outcomes = [
            ("switch", simulation.switch(Kernel::Sequential)),
            ("take a new seed", simulation.reseed(1)),
            ("stop on a condition", simulation.run(Run::new().stop_when(Time::TICK, |_| true)).map(drop)),
        ];
        match outcomes.into_iter().find(|(_, outcome)| !matches!(outcome, Err(Error::Options(_)))) {
            Some((what, outcome)) => {
                Err(Divergence::new(format!("a part of a simulation is asked to {what}, and gives {outcome:?}")))
            }
            None => Ok(true),
        }
    }

    /// A checkpoint that is damaged, or is another model's, would resume to wrong results.
    pub(super) fn refusals(&self, dice: &mut Dice) -> Result<bool, Divergence> {
        const ATTEMPTS: usize = 12;
        let mut file = Vec::new();
        self.start()?.write_checkpoint(&mut file).map_err(Divergence::new)?;
        (0..ATTEMPTS).try_for_each(|_| self.refusal(file.clone(), dice))?;
        Ok(true)
    }

    fn refusal(&self, mut file: Vec<u8>, dice: &mut Dice) -> Result<(), Divergence> {
        let mut expected_words = "checkpoint";
        let mut model = self.trial.built.model.clone();
        let mut options = Options::from(Kernel::Sequential);
        let place = dice.below(file.len());
        let flaw = match (dice.below(12), other_model(self.trial.case, dice)) {
            (3.., Some((other, difference, words))) => {
                expected_words = words;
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
            Err(error) if error.to_string().contains(expected_words) => Ok(()),
            Err(error) => Err(Divergence::new(format!("a checkpoint that {flaw} gives an unclear error: {error}"))),
        }
    }
}

/// A model that differs from the case's in one thing, that thing, and words that its refusal must have.
fn other_model(case: &Case, dice: &mut Dice) -> Option<(Specimen, &'static str, &'static str)> {
    let mut other = case.model.clone();
    let (difference, words) = match &mut other {
        Specimen::Probes(model) if model.has_cells() => return None,
        Specimen::Probes(model) if dice.percent(60) => (alter_wire(model, dice)?, "link"),
        Specimen::Probes(model) => alter_families(model, dice)?,
        Specimen::Cdpp(model) => (alter_space(&mut model.spaces[0], dice), "another model"),
        _ => return None,
    };
    // Some differences do not fit the rules of the links.
    other.build(None).is_ok().then_some((other, difference, words))
}

fn alter_wire(model: &mut Probes, dice: &mut Dice) -> Option<&'static str> {
    let ruled = model.wires.iter().position(|wire| wire.pattern != Pattern::All).filter(|_| dice.percent(70));
    let inner = ruled.or_else(|| model.wires.iter().position(|wire| wire.from.is_some() && wire.to.is_some()))?;
    let is_flat = model.families.iter().all(|family| !family.nested);
    let wire = &mut model.wires[inner];
    Some(match (dice.below(7), &mut wire.pattern) {
        (0..2, Pattern::Grid { wrapped, .. }) => {
            *wrapped ^= true;
            "another border"
        }
        (2..5, Pattern::Grid { offsets, .. }) => {
            *offsets.last_mut()?.last_mut()? += 1;
            "another offset"
        }
        (0..5, Pattern::Edges(edges)) if model.unit == 1 => {
            edges.last_mut()?.2 += 1;
            "another edge"
        }
        (0 | 5, _) if model.unit == 1 => {
            wire.delay += 1;
            "another delay"
        }
        (1 | 2, _) if is_flat => {
            let pin = if dice.percent(50) { &mut wire.from } else { &mut wire.to };
            pin.as_mut()?.port ^= 1;
            "a link on another port"
        }
        (3, _) if is_flat => {
            model.wires.push(Wire::plain(Some(Pin::whole(0)), None));
            "another link"
        }
        _ if is_flat => {
            model.wires.remove(inner);
            "one link fewer"
        }
        _ => return None,
    })
}

fn alter_families(model: &mut Probes, dice: &mut Dice) -> Option<(&'static str, &'static str)> {
    let has_members = model.families.iter().any(|family| family.size() > 0);
    let last = model.families.last_mut()?;
    Some(match dice.below(5) {
        0 if has_members => {
            model.parcel_tail = model.parcel_tail.xor(Some(0));
            ("messages of another type", "has changed")
        }
        1 if last.size() > 0 => {
            // A member's first event is part of its initial state.
            last.habits.first = last.habits.first.xor(Some(0));
            ("another initial state", "initial state")
        }
        2 => {
            last.nested ^= true;
            ("another nesting", "another model")
        }
        3 if !last.shape.is_empty() => {
            last.shape.push(2);
            ("a family of another shape", "and now has")
        }
        _ => {
            let newcomer = Family { shape: Vec::new(), ..last.clone() };
            model.families.push(newcomer);
            ("another atomic", "another model")
        }
    })
}

fn alter_space(space: &mut CellSpace, dice: &mut Dice) -> &'static str {
    match dice.below(4) {
        0 => {
            space.inertial ^= true;
            "another kind of delay"
        }
        1 => {
            space.ports += 1;
            "another port"
        }
        2 => {
            space.variables.push("1".to_owned());
            "another variable"
        }
        _ => {
            space.initial.values.fill("12345".to_owned());
            "other initial values"
        }
    }
}
