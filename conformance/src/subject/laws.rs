//! Pairs of probe networks that must behave alike. They test what the reference and the kernels share, where a
//! comparison of the two would see nothing.

use crate::case::alteration::Alteration;
use crate::case::cdpp::position;
use crate::case::probe::Habits;
use crate::case::probes::{Family, Pattern, Pin, Probes, Wire};
use crate::case::{Built, Case, Specimen};
use crate::generate::Dice;
use crate::oracle::{Trial, same};
use crate::{Coverage, Divergence};
use imminent_formalism::kernel::Input;
use imminent_formalism::{Event, Interest};
use imminent_runtime::{Error, Kernel, Options, Run, Simulation, observe};
use std::collections::HashMap;
use std::io::Cursor;

/// Streams count as distinct if no number comes twice among this many of each.
const DRAWS: usize = 4;

pub(super) fn judge(trial: &Trial) -> Result<Coverage, Divergence> {
    let mut coverage = Coverage::default();
    coverage.add("distinct_streams", streams_are_distinct(trial)?);
    let Specimen::Probes(model) = &trial.case.model else { return Ok(coverage) };
    let dice = &mut Dice::seeded(trial.case.seed, 0);
    let kernel = dice.pick(&[Kernel::Reference, Kernel::Sequential]);
    let options = Options::from(kernel).seed(trial.case.seed).microstep_limit(trial.case.microstep_limit);
    coverage.add("rules_spelt_out", rules_equal_their_links(model, &options)?);
    coverage.add("changes_at_the_start", a_first_change_equals_building(model, &options, dice)?);
    coverage.add("inputs_split_by_a_resume", inputs_may_straddle_a_resume(model, &options, dice)?);
    Ok(coverage)
}

/// No two atomics share a stream, and neither do two seeds. Returns the number of streams.
fn streams_are_distinct(trial: &Trial) -> Result<u64, Divergence> {
    let reseeded = Case { seed: trial.case.seed.wrapping_add(1), ..trial.case.clone() };
    let other = Trial::new(&reseeded).map_err(Divergence::new)?;
    let mut owners = HashMap::new();
    for trial in [trial, &other] {
        for (atomic, mut stream) in trial.ending.iter().flat_map(|ending| ending.snapshot.streams()) {
            for _ in 0..DRAWS {
                let Some((seed, first)) = owners.insert(stream.bits(), (trial.case.seed, atomic)) else { continue };
                let [first, second] = [first, atomic].map(|atomic| trial.built.model.path(atomic));
                return Err(Divergence::new(format!(
                    "{first} with seed {seed} and {second} with seed {} draw the same random numbers",
                    trial.case.seed
                )));
            }
        }
    }
    Ok((owners.len() / DRAWS) as u64)
}

/// A simulation whose whole story is told by paths, so that it compares with one whose positions differ.
struct Story {
    built: Built,
    simulation: Simulation,
}

impl Story {
    fn start(model: &Probes, options: &Options) -> Result<Story, Divergence> {
        let built = model.build(None).map_err(Divergence::new)?;
        let simulation = Simulation::new(&built.model, options.clone()).map_err(Divergence::new)?;
        Ok(Story { built, simulation })
    }

    fn with_inputs(model: &Probes, options: &Options) -> Result<Story, Divergence> {
        let mut story = Story::start(model, options)?;
        story.inject(&story.built.inputs.clone())?;
        Ok(story)
    }

    fn inject(&mut self, inputs: &[Input]) -> Result<(), Divergence> {
        let inject = |input: &Input| self.simulation.inject_any(input.port, input.time, input.value.clone());
        inputs.iter().try_for_each(inject).map_err(Divergence::new)
    }

    /// Runs to the end, and returns a line for each event, the outcome and each final state.
    fn finish(mut self) -> Vec<String> {
        let mut lines = Vec::new();
        let mut observer = observe::from_fn(Interest::ALL, |model, Event { stamp, source, kind, value, .. }| {
            lines.push(format!("{stamp}: {} {kind:?} {value:?}", model.path(*source)));
            Ok(())
        });
        let outcome = self.simulation.run(Run::new().until(self.built.until).observe(&mut observer));
        drop(observer);
        lines.push(format!("{:?}", outcome.as_ref().map_err(Error::to_string)));
        let (model, states) = (self.simulation.model(), self.simulation.states());
        lines.extend(states.iter().map(|(atomic, state)| format!("{} ends as {state:?}", model.path(atomic))));
        lines
    }

    fn must_equal(self, other: Story, law: &str) -> Result<(), Divergence> {
        let what = format!("on {}, {law}", self.simulation.statistics().kernel);
        let (expected, got) = (self.finish(), other.finish());
        (0..expected.len().max(got.len())).try_for_each(|line| same(|| what.clone(), expected.get(line), got.get(line)))
    }
}

/// Returns the number of wires that were spelt out.
fn rules_equal_their_links(model: &Probes, options: &Options) -> Result<u64, Divergence> {
    // A link to one member takes no notice of addresses, and has no offset.
    let mut ruled = model.clone();
    for family in &mut ruled.families {
        family.habits.ignores_offsets = true;
        for emission in &mut family.habits.emit {
            emission.among = None;
        }
    }
    let wires = ruled.wires.iter().flat_map(|wire| spelt_out(model, wire)).collect();
    let explicit = Probes { wires, ..ruled.clone() };
    let law = "a rule differs from its explicit links";
    Story::with_inputs(&explicit, options)?.must_equal(Story::with_inputs(&ruled, options)?, law)?;
    Ok(model.wires.iter().filter(|wire| wire.pattern != Pattern::All).count() as u64)
}

/// A wire for each pair of members that this one joins, as often as it joins them.
fn spelt_out(model: &Probes, wire: &Wire) -> Vec<Wire> {
    let members = |pin: Option<Pin>| match pin {
        Some(pin) if pin.member.is_none() && !model.families[pin.family].shape.is_empty() => {
            (0..model.families[pin.family].size()).map(|member| Some(Pin { member: Some(member), ..pin })).collect()
        }
        single => vec![single],
    };
    let (senders, receivers) = (members(wire.from), members(wire.to));
    let mut wires = Vec::new();
    for (sender, &from) in senders.iter().enumerate() {
        for (receiver, &to) in receivers.iter().enumerate() {
            let copies = match &wire.pattern {
                Pattern::Edges(edges) => {
                    let own = edges.iter().filter(|edge| (edge.0, edge.1) == (sender, receiver));
                    wires.extend(own.map(|edge| Wire { delay: wire.delay + edge.2, ..Wire::plain(from, to) }));
                    continue;
                }
                Pattern::All => 1,
                Pattern::OneToOne => usize::from(sender == receiver),
                Pattern::Shifts { .. } | Pattern::Scatter { .. } => {
                    wire.pattern.targets(sender).into_iter().filter(|&target| target == receiver).count()
                }
                Pattern::Grid { offsets, wrapped } => {
                    let shape = to.map_or(&[][..], |pin| &model.families[pin.family].shape);
                    offsets.iter().filter(|offset| hears(shape, receiver, offset, *wrapped, sender)).count()
                }
            };
            wires.extend(vec![Wire { delay: wire.delay, ..Wire::plain(from, to) }; copies]);
        }
    }
    wires
}

/// Whether `sender` lies at `offset` from `receiver`.
fn hears(shape: &[usize], receiver: usize, offset: &[i32], wrapped: bool, sender: usize) -> bool {
    let (receiver, sender) = (position(shape, receiver), position(shape, sender));
    (0..shape.len()).all(|axis| {
        let miss = receiver[axis] as i64 + i64::from(offset[axis]) - sender[axis] as i64;
        if wrapped { miss % shape[axis] as i64 == 0 } else { miss == 0 }
    })
}

/// Returns whether the model allowed a change.
fn a_first_change_equals_building(model: &Probes, options: &Options, dice: &mut Dice) -> Result<bool, Divergence> {
    let (from, to) = (dice.below(model.families.len()), dice.below(model.families.len()));
    // A change finds families only at the top.
    if [from, to].iter().any(|&family| model.families.get(family).is_none_or(|family| family.nested)) {
        return Ok(false);
    }
    let delay = dice.within(0..=2);
    let wire = |from, to, delay| Wire { delay, ..Wire::plain(Some(Pin::whole(from)), Some(Pin::whole(to))) };
    let mut before = model.clone();
    let mut after = model.clone();
    let alteration = match dice.below(4) {
        0 => {
            let (family, members) = (model.families.len(), dice.within(1..=3) as usize);
            let habits = Habits { request: None, ..model.families[from].habits.clone() };
            after.families.push(Family::new(vec![members], habits));
            after.wires.extend([wire(family, from, delay), wire(from, family, 0)]);
            Alteration::Add { family, members, peer: from, delay }
        }
        1 => {
            after.families[from].shape = vec![0];
            after.wires.retain(|wire| [wire.from, wire.to].iter().flatten().all(|pin| pin.family != from));
            Alteration::Remove(from)
        }
        2 => {
            after.wires.push(wire(from, to, delay));
            Alteration::Link { from, to, delay }
        }
        _ => {
            before.wires.push(wire(from, to, delay));
            after.wires.retain(|wire| (wire.from, wire.to) != (Some(Pin::whole(from)), Some(Pin::whole(to))));
            Alteration::Unlink { from, to }
        }
    };
    let mut changed = Story::with_inputs(&before, options)?;
    changed.simulation.change(alteration).map_err(Divergence::new)?;
    let law = format!("{alteration:?} at time 0 differs from the model built that way");
    Story::with_inputs(&after, options)?.must_equal(changed, &law)?;
    Ok(true)
}

/// Returns whether inputs of one time were given on both sides of the resume.
fn inputs_may_straddle_a_resume(model: &Probes, options: &Options, dice: &mut Dice) -> Result<bool, Divergence> {
    let mut model = model.clone();
    model.inputs.extend(vec![dice.within(0..=model.until / 2); 4]);
    model.wires.push(Wire::plain(None, Some(Pin::whole(0))));
    let mut split = Story::start(&model, options)?;
    let inputs = split.built.inputs.clone();
    let (earlier, later) = inputs.split_at(inputs.len().saturating_sub(dice.within(1..=3) as usize));
    split.inject(earlier)?;
    let mut file = Vec::new();
    split.simulation.write_checkpoint(&mut file).map_err(Divergence::new)?;
    split.simulation =
        Simulation::read_checkpoint(&split.built.model, options.clone(), Cursor::new(file)).map_err(Divergence::new)?;
    split.inject(later)?;
    Story::with_inputs(&model, options)?.must_equal(split, "a resume between inputs of one time changes the run")?;
    Ok(earlier.last().zip(later.first()).is_some_and(|(a, b)| a.time == b.time))
}
