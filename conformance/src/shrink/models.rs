//! The smaller forms of each kind of model. Some are not legitimate, and the shrinker skips those.

use super::{Edits, table};
use crate::case::Specimen;
use crate::case::probe::Habits;
use crate::case::probes::{Family, Pattern, Probes, Wire};
use crate::case::space::Space;
use std::ops::Range;

/// Each smaller model, with the positions that it lacks if they are one run.
pub(super) fn smaller(model: &Specimen) -> Vec<(Specimen, Range<usize>)> {
    match model {
        Specimen::Table(model) => {
            table::smaller(model).into_iter().map(|(it, gone)| (Specimen::Table(it), gone)).collect()
        }
        Specimen::Probes(model) => {
            let fewer =
                (0..model.families.len()).flat_map(|index| [without_family(model, index), bypass(model, index)]);
            let simpler = simpler_probes(model).into_iter().map(|it| (it, 0..0));
            fewer.chain(simpler).map(|(it, gone)| (Specimen::Probes(it), gone)).collect()
        }
        Specimen::Cells(space) => smaller_spaces(space).into_iter().map(|it| (Specimen::Cells(it), 0..0)).collect(),
    }
}

fn without_family(model: &Probes, index: usize) -> (Probes, Range<usize>) {
    let (mut model, first) = (model.clone(), model.families[..index].iter().map(Family::size).sum());
    let gone = first..first + model.families.remove(index).size();
    model.wires.retain(|wire| [wire.from, wire.to].iter().flatten().all(|pin| pin.family != index));
    let pins = model.wires.iter_mut().flat_map(|wire| [&mut wire.from, &mut wire.to]).flatten();
    pins.for_each(|pin| pin.family -= usize::from(pin.family > index));
    (model, gone)
}

/// Drops a family, and gives its wires to the one before it.
fn bypass(model: &Probes, index: usize) -> (Probes, Range<usize>) {
    let (mut model, heir) = (model.clone(), (index + model.families.len() - 1) % model.families.len());
    let pins = model.wires.iter_mut().flat_map(|wire| [&mut wire.from, &mut wire.to]).flatten();
    pins.filter(|pin| pin.family == index).for_each(|pin| (pin.family, pin.member) = (heir, None));
    without_family(&model, index)
}

/// Gives a family a new shape, and mends the wires that no longer fit.
fn reshape(model: &mut Probes, index: usize, shape: Vec<usize>) {
    let (size, is_single) = (shape.iter().product::<usize>(), shape.is_empty());
    model.families[index].shape = shape;
    for wire in &mut model.wires {
        for pin in [&mut wire.from, &mut wire.to].into_iter().flatten().filter(|pin| pin.family == index) {
            pin.member = pin.member.filter(|_| size > 1).map(|member| member % size);
            if is_single {
                wire.pattern = Pattern::All;
            }
        }
    }
}

fn simpler_probes(model: &Probes) -> Vec<Probes> {
    let mut edits = Edits::of(model);
    for (index, family) in model.families.iter().enumerate() {
        edits.add(|model| reshape(model, index, Vec::new()));
        for axis in (0..family.shape.len()).filter(|&axis| family.shape[axis] > 1) {
            let mut shape = family.shape.clone();
            shape[axis] -= 1;
            edits.add(|model| reshape(model, index, shape.clone()));
            // A grid rule joins families of one shape.
            let alike = (0..model.families.len()).filter(|&other| model.families[other].shape == family.shape);
            edits.add(|model| alike.for_each(|other| reshape(model, other, shape.clone())));
        }
    }
    edits.lower(1, |model| &mut model.until);
    edits.drop_each(0, |model| &mut model.wires);
    edits.drop_each(0, |model| &mut model.inputs);
    edits.add(|model| model.origin = 0);
    edits.add(|model| model.unit = 1);
    for (index, wire) in model.wires.iter().enumerate() {
        edits.replace(simpler_wires(wire), |model| &mut model.wires[index]);
    }
    for (index, family) in model.families.iter().enumerate() {
        edits.add(|model| model.families[index].nested = false);
        edits.replace(simpler_habits(&family.habits), |model| &mut model.families[index].habits);
    }
    edits.edited
}

fn simpler_wires(wire: &Wire) -> Vec<Wire> {
    let mut edits = Edits::of(wire);
    edits.add(|wire| wire.pattern = Pattern::All);
    edits.lower(0, |wire| &mut wire.delay);
    edits.edited
}

fn simpler_habits(habits: &Habits) -> Vec<Habits> {
    let mut edits = Edits::of(habits);
    edits.add(|habits| habits.flaw = None);
    edits.add(|habits| habits.request = None);
    edits.add(|habits| habits.random = false);
    edits.add(|habits| habits.warns = false);
    edits.add(|habits| habits.first = None);
    edits.drop_each(0, |habits| &mut habits.after_internal);
    edits.drop_each(0, |habits| &mut habits.after_input);
    edits.drop_each(0, |habits| &mut habits.lookaheads);
    edits.drop_each(0, |habits| &mut habits.emit);
    edits.add(|habits| habits.emit.iter_mut().for_each(|emission| emission.among = None));
    edits.add(|habits| habits.flaw.iter_mut().flat_map(|flaw| &mut flaw.after).for_each(|after| *after /= 2));
    edits.lower(0, |habits| &mut habits.burst);
    edits.edited
}

fn smaller_spaces(space: &Space) -> Vec<Space> {
    let mut edits = Edits::of(space);
    edits.drop_each(1, |space| &mut space.rows);
    let width = space.rows.iter().map(String::len).min().unwrap_or(0);
    for column in (0..width).filter(|_| width > 1 && space.rows.iter().all(|row| row.is_ascii())) {
        edits.add(|space| space.rows.iter_mut().for_each(|row| _ = row.remove(column)));
    }
    edits.lower(1, |space| &mut space.until);
    edits.drop_each(0, |space| &mut space.rules);
    edits.drop_each(0, |space| &mut space.neighbours);
    edits.add(|space| space.inertial = false);
    edits.edited
}
