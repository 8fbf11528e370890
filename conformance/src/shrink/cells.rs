//! The smaller forms of cell spaces.

use super::Edits;
use crate::case::cdpp::{Cdpp, CellSpace, Terminal};
use crate::case::grids::{ContentType, Grids, Layer, Stencil};
use crate::case::space::Space;

/// The shapes that are shorter along one axis.
pub(super) fn smaller_shapes(shape: &[usize]) -> Vec<Vec<usize>> {
    let original = shape.to_vec();
    let mut edits = Edits::of(&original);
    for (axis, &size) in shape.iter().enumerate() {
        let mut sizes = vec![size / 2, size - size / 8, size.saturating_sub(1)];
        sizes.retain(|&smaller| smaller > 0);
        sizes.dedup();
        edits.replace(sizes, |shape| &mut shape[axis]);
    }
    edits.edited
}

pub(super) fn smaller_cdpp(model: &Cdpp) -> Vec<Cdpp> {
    let mut edits = Edits::of(model);
    for gone in (0..model.spaces.len()).filter(|_| model.spaces.len() > 1) {
        edits.add(|model| remove_space(model, gone));
    }
    edits.lower(1, |model| &mut model.until);
    edits.drop_each(0, |model| &mut model.links);
    edits.drop_each(0, |model| &mut model.events);
    edits.add(|model| model.quantum = None);
    edits.add(|model| model.tolerance = None);
    edits.add(|model| model.check_rules = false);
    edits.add(|model| model.classic = false);
    edits.add(|model| model.tiling = None);
    for (index, space) in model.spaces.iter().enumerate() {
        edits.replace(smaller_spaces(space), |model| &mut model.spaces[index]);
    }
    edits.edited
}

fn remove_space(model: &mut Cdpp, gone: usize) {
    model.spaces.remove(gone);
    let is_gone = |terminal: &Terminal| matches!(terminal, Terminal::Cell { space, .. } if *space == gone);
    model.links.retain(|link| !is_gone(&link.from) && !is_gone(&link.to));
    for terminal in model.links.iter_mut().flat_map(|link| [&mut link.from, &mut link.to]) {
        if let Terminal::Cell { space, .. } = terminal {
            *space -= usize::from(*space > gone);
        }
    }
}

fn smaller_spaces(space: &CellSpace) -> Vec<CellSpace> {
    let mut edits = Edits::of(space);
    edits.replace(smaller_shapes(&space.shape), |space| &mut space.shape);
    edits.drop_each(0, |space| &mut space.zones);
    edits.drop_each(1, |space| &mut space.rules);
    for zone in 0..space.zones.len() {
        edits.drop_each(1, |space| &mut space.zones[zone].rules);
    }
    edits.drop_each(0, |space| &mut space.sender_rules);
    edits.drop_each(0, |space| &mut space.handler_rules);
    edits.drop_each(1, |space| &mut space.neighbours);
    edits.drop_each(1, |space| &mut space.initial.values);
    edits.add(|space| _ = space.variables.pop());
    edits.add(|space| space.ports = space.ports.saturating_sub(1));
    edits.add(|space| space.inertial = false);
    edits.edited
}

pub(super) fn smaller_grids(model: &Grids) -> Vec<Grids> {
    let mut edits = Edits::of(model);
    edits.drop_each(1, |model| &mut model.layers);
    edits.replace(smaller_shapes(&model.shape), |model| &mut model.shape);
    edits.lower(1, |model| &mut model.until);
    edits.drop_each(0, |model| &mut model.inputs);
    edits.drop_each(0, |model| &mut model.entries);
    edits.add(|model| model.exit = None);
    edits.add(|model| model.bystander = None);
    edits.add(|model| model.tiling = None);
    edits.add(|model| model.content = ContentType::Byte);
    for (index, layer) in model.layers.iter().enumerate() {
        edits.replace(simpler_layers(layer), |model| &mut model.layers[index]);
    }
    edits.edited
}

fn simpler_layers(layer: &Layer) -> Vec<Layer> {
    let mut edits = Edits::of(layer);
    if let Stencil::Listed(offsets) = &layer.stencil {
        let mut fewer = Edits::of(offsets);
        fewer.drop_each(0, |offsets| offsets);
        edits.replace(fewer.edited.into_iter().map(Stencil::Listed).collect(), |layer| &mut layer.stencil);
    }
    edits.add(|layer| layer.feed = None);
    edits.add(|layer| layer.inertial = false);
    edits.add(|layer| layer.lookahead = 0);
    edits.add(|layer| layer.rule.mishap = None);
    edits.add(|layer| layer.rule.mishap.iter_mut().for_each(|(from, _)| *from /= 2));
    edits.add(|layer| layer.rule.random = false);
    edits.add(|layer| layer.rule.reads_offsets = false);
    edits.add(|layer| layer.rule.reads_place_and_time = false);
    edits.drop_each(1, |layer| &mut layer.rule.delays);
    edits.edited
}

pub(super) fn smaller_plain_spaces(space: &Space) -> Vec<Space> {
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
