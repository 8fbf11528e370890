//! The smaller forms of each kind of model. Some are not legitimate, and the shrinker skips those.

use super::{Edits, cells, graph, table};
use crate::case::Specimen;
use crate::case::probe::{Habits, Opening};
use crate::case::probes::{Family, Pattern, Pin, Probes, Wire};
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
        Specimen::Cdpp(model) => alone(cells::smaller_cdpp(model), Specimen::Cdpp),
        Specimen::Grids(model) => alone(cells::smaller_grids(model), Specimen::Grids),
        Specimen::Graph(model) => alone(graph::smaller(model), Specimen::Graph),
        Specimen::Cells(space) => alone(cells::smaller_plain_spaces(space), Specimen::Cells),
    }
}

fn alone<T>(models: Vec<T>, specimen: fn(T) -> Specimen) -> Vec<(Specimen, Range<usize>)> {
    models.into_iter().map(|model| (specimen(model), 0..0)).collect()
}

fn without_family(model: &Probes, index: usize) -> (Probes, Range<usize>) {
    let (mut model, first) = (model.clone(), model.families[..index].iter().map(Family::size).sum());
    let gone = first..first + model.families[index].size();
    model.remove_families(index..index + 1);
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
        if let Pattern::Edges(edges) = &mut wire.pattern {
            let fits = |pin: Option<Pin>, member: usize| pin.is_none_or(|pin| pin.family != index || member < size);
            edges.retain(|&(from, to, _)| fits(wire.from, from) && fits(wire.to, to));
        }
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
        for shape in cells::smaller_shapes(&family.shape) {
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
    edits.add(|model| model.parcel_tail = None);
    for (index, wire) in model.wires.iter().enumerate() {
        edits.replace(simpler_wires(wire), |model| &mut model.wires[index]);
    }
    for (index, family) in model.families.iter().enumerate() {
        edits.add(|model| model.families[index].nested = false);
        edits.add(|model| model.families[index].cells = None);
        edits.replace(simpler_habits(&family.habits), |model| &mut model.families[index].habits);
    }
    edits.edited
}

fn simpler_wires(wire: &Wire) -> Vec<Wire> {
    let mut edits = Edits::of(wire);
    edits.add(|wire| wire.pattern = Pattern::All);
    edits.lower(0, |wire| &mut wire.delay);
    if let Pattern::Edges(edges) = &wire.pattern {
        let mut fewer = Edits::of(edges);
        fewer.drop_each(1, |edges| edges);
        edits.replace(fewer.edited.into_iter().map(Pattern::Edges).collect(), |wire| &mut wire.pattern);
    }
    edits.edited
}

fn simpler_habits(habits: &Habits) -> Vec<Habits> {
    let mut edits = Edits::of(habits);
    edits.add(|habits| habits.flaw = None);
    edits.add(|habits| habits.request = None);
    edits.add(|habits| habits.random = false);
    edits.add(|habits| habits.warns = false);
    edits.add(|habits| habits.opening = Opening::Silent);
    edits.add(|habits| habits.saves_increments = false);
    edits.add(|habits| habits.first = None);
    edits.drop_each(0, |habits| &mut habits.after_internal);
    edits.drop_each(0, |habits| &mut habits.after_input);
    edits.drop_each(0, |habits| &mut habits.lookaheads);
    edits.drop_each(0, |habits| &mut habits.emit);
    edits.add(|habits| habits.emit.iter_mut().for_each(|emission| emission.among = None));
    edits.add(|habits| habits.flaw.iter_mut().flat_map(|flaw| &mut flaw.after).for_each(|after| *after /= 2));
    edits.lower(0, |habits| &mut habits.burst);
    edits.add(|habits| habits.spread = 0);
    edits.add(|habits| habits.one_in = 0);
    for index in 0..habits.emit.len() {
        edits.lower(0, |habits| &mut habits.emit[index].copies);
    }
    edits.edited
}
