//! Coarse edits for a model whose description is long. Trying each of its parts in turn would take for ever, and
//! holding all those smaller forms at once would take gigabytes. So a cut is data, and drops a share of a list.

use crate::case::{Case, Driver, Specimen, Tuning};
use crate::network::Schedule;
use imminent_models::table::{Body, Component, End};
use std::collections::HashSet;

/// A description with more items than this is cut coarsely.
const MOST_ITEMS: usize = 200;

#[derive(Clone, Copy, Debug)]
pub(super) enum Cut {
    Pauses,
    Settings,
    HalfTheTime,
    /// A table model's root gives way to its last component.
    OuterLevel,
    Drop(List, Share),
}

#[derive(Clone, Copy, Debug)]
pub(super) enum List {
    /// The root's components, or the families.
    Components,
    InnerComponents,
    Links,
    Inputs,
    Emissions,
}

/// One of so many equal parts of a list.
#[derive(Clone, Copy, Debug)]
pub(super) struct Share {
    part: usize,
    parts: usize,
}

impl Share {
    fn of(self, length: usize) -> std::ops::Range<usize> {
        length * self.part / self.parts..length * (self.part + 1) / self.parts
    }

    fn drop_from<T>(self, list: &mut Vec<T>) {
        list.drain(self.of(list.len()));
    }
}

/// The cuts to try, the boldest first, or none if the model is small enough for finer edits.
pub(super) fn cuts(model: &Specimen) -> Vec<Cut> {
    let items = match model {
        Specimen::Table(table) => table.inputs.len() + items_in(&table.root),
        Specimen::Probes(probes) => probes.inputs.len() + probes.families.len() + probes.wires.len(),
        _ => 0,
    };
    if items <= MOST_ITEMS {
        return Vec::new();
    }
    let mut cuts = vec![Cut::Pauses, Cut::Settings, Cut::HalfTheTime, Cut::OuterLevel];
    for parts in [2, 4, 16] {
        for list in [List::Components, List::InnerComponents, List::Links, List::Inputs, List::Emissions] {
            cuts.extend((0..parts).map(|part| Cut::Drop(list, Share { part, parts })));
        }
    }
    cuts
}

fn items_in(component: &Component) -> usize {
    match &component.body {
        Body::Atomic(behaviour) => behaviour.phases.iter().map(|phase| phase.emit.len().max(1)).sum(),
        Body::Coupled { components, links } => links.len() + components.iter().map(items_in).sum::<usize>(),
    }
}

impl Cut {
    pub(super) fn applied_to(self, case: &Case) -> Case {
        let mut case = case.clone();
        match (self, &mut case.model) {
            (Cut::Pauses, _) => case.pauses.clear(),
            (Cut::Settings, _) => {
                case.driver = Driver::Simulated;
                case.schedule = Schedule::default();
                case.tuning = Tuning { batch: case.tuning.batch, ..Tuning::PLAIN };
            }
            (Cut::HalfTheTime, Specimen::Table(table)) => table.until = table.until.div_ceil(2),
            (Cut::HalfTheTime, Specimen::Probes(probes)) => probes.until = probes.until.div_ceil(2),
            (Cut::OuterLevel, Specimen::Table(table)) => {
                if let Body::Coupled { components, .. } = &mut table.root.body
                    && let Some(last) = components.pop()
                {
                    table.root = last;
                }
            }
            (Cut::Drop(List::Inputs, share), Specimen::Table(table)) => share.drop_from(&mut table.inputs),
            (Cut::Drop(list, share), Specimen::Table(table)) => drop_within(&mut table.root, list, share, true),
            (Cut::Drop(List::Inputs, share), Specimen::Probes(probes)) => share.drop_from(&mut probes.inputs),
            (Cut::Drop(List::Links, share), Specimen::Probes(probes)) => share.drop_from(&mut probes.wires),
            (Cut::Drop(List::Components, share), Specimen::Probes(probes)) => {
                probes.remove_families(share.of(probes.families.len()));
            }
            _ => {}
        }
        case
    }
}

fn drop_within(component: &mut Component, list: List, share: Share, is_root: bool) {
    match (&mut component.body, list) {
        (Body::Atomic(behaviour), List::Emissions) => {
            for phase in behaviour.phases.iter_mut().filter(|phase| phase.emit.len() > 1) {
                share.drop_from(&mut phase.emit);
            }
        }
        (Body::Atomic(_), _) => {}
        (Body::Coupled { components, links }, _) => {
            match (list, is_root) {
                (List::Components, true) | (List::InnerComponents, false) => {
                    let gone: HashSet<String> =
                        components.drain(share.of(components.len())).map(|it| it.name).collect();
                    let is_gone = |end: &End| end.component.as_ref().is_some_and(|name| gone.contains(name));
                    links.retain(|link| !is_gone(&link.from) && !is_gone(&link.to));
                }
                (List::Links, _) => share.drop_from(links),
                _ => {}
            }
            for child in components {
                drop_within(child, list, share, false);
            }
        }
    }
}
