//! The smaller forms of a table model.

use super::Edits;
use crate::case::atomics_in;
use crate::generate::Dice;
use imminent_models::table::{Behaviour, Body, Component, Confluence, End, Link, Phase, TableModel};
use std::ops::Range;

/// Each smaller model, with the positions that it lacks.
pub(super) fn smaller(model: &TableModel) -> Vec<(TableModel, Range<usize>)> {
    let with_root = |(root, gone)| (TableModel { root, until: model.until, inputs: model.inputs.clone() }, gone);
    let mut edits = Edits::of(model);
    edits.lower(1, |model| &mut model.until);
    edits.drop_each(0, |model| &mut model.inputs);
    edits.replace(simpler(&model.root), |model| &mut model.root);
    let simpler = edits.edited.into_iter().map(|model| (model, 0..0));
    fewer(&model.root, 0).into_iter().map(with_root).chain(simpler).collect()
}

pub(super) fn reseed(component: &mut Component, dice: &mut Dice) {
    match &mut component.body {
        Body::Atomic(behaviour) => behaviour.seed = dice.within(0..=9),
        Body::Coupled { components, .. } => components.iter_mut().for_each(|child| reseed(child, dice)),
    }
}

type Coupling = (Vec<Component>, Vec<Link>);

fn with_body(like: &Component, body: Body) -> Component {
    Component { name: like.name.clone(), inputs: like.inputs, outputs: like.outputs, body }
}

fn with_coupling(like: &Component, (components, links): Coupling) -> Component {
    with_body(like, Body::Coupled { components, links })
}

fn is_at(end: &End, component: &Component) -> bool {
    end.component.as_ref() == Some(&component.name)
}

/// The component less one of its descendants. Its first atomic has the position `first`.
fn fewer(component: &Component, mut first: usize) -> Vec<(Component, Range<usize>)> {
    let Body::Coupled { components, links } = &component.body else { return Vec::new() };
    let mut forms = Vec::new();
    for (index, child) in components.iter().enumerate() {
        let (mut others, gone) = (components.clone(), first..first + atomics_in(child));
        others.remove(index);
        let kept = links.iter().filter(|link| !is_at(&link.from, child) && !is_at(&link.to, child));
        forms.push((with_coupling(component, (others.clone(), kept.clone().cloned().collect())), gone.clone()));
        forms.push((with_coupling(component, (others, bridged(links, child, kept.cloned().collect()))), gone.clone()));
        for (smaller, gone) in fewer(child, first) {
            let mut components = components.clone();
            components[index] = smaller;
            forms.push((with_coupling(component, (components, links.clone())), gone));
        }
        first = gone.end;
    }
    forms
}

/// Adds links from the senders of `child` straight to its receivers.
fn bridged(links: &[Link], child: &Component, mut kept: Vec<Link>) -> Vec<Link> {
    for into in links.iter().filter(|link| is_at(&link.to, child) && !is_at(&link.from, child)) {
        for out in links.iter().filter(|link| is_at(&link.from, child) && !is_at(&link.to, child)) {
            let is_inner = into.from.component.is_some() && out.to.component.is_some();
            let is_new = !kept.iter().any(|link| (&link.from, &link.to) == (&into.from, &out.to));
            if is_new && is_inner {
                kept.push(Link { from: into.from.clone(), to: out.to.clone(), delay: into.delay.max(out.delay) });
            }
        }
    }
    kept
}

/// The forms with the same atomics.
fn simpler(component: &Component) -> Vec<Component> {
    let coupling = match &component.body {
        Body::Atomic(behaviour) => {
            return simpler_behaviours(behaviour)
                .into_iter()
                .map(|it| with_body(component, Body::Atomic(it)))
                .collect();
        }
        Body::Coupled { components, links } => (components.clone(), links.clone()),
    };
    let mut edits = Edits::of(&coupling);
    (0..coupling.0.len()).for_each(|index| edits.add(|coupling| dissolve(coupling, index)));
    edits.drop_each(0, |coupling| &mut coupling.1);
    (0..coupling.1.len()).for_each(|index| edits.lower(0, |coupling| &mut coupling.1[index].delay));
    for (index, child) in coupling.0.iter().enumerate() {
        edits.replace(simpler(child), |coupling| &mut coupling.0[index]);
    }
    edits.edited.into_iter().map(|coupling| with_coupling(component, coupling)).collect()
}

/// Puts a coupled component's own components in its place.
fn dissolve((components, links): &mut Coupling, index: usize) {
    let shell = components[index].clone();
    let Body::Coupled { components: children, links: inner } = &shell.body else { return };
    let rename = |name: &str| format!("{}{name}", shell.name);
    let lift = |end: &End| End { component: end.component.as_deref().map(rename), port: end.port };
    let sources = |end: &End| -> Vec<End> {
        let inside = inner.iter().filter(|link| link.to == End::own(end.port)).map(|link| lift(&link.from));
        if is_at(end, &shell) { inside.collect() } else { vec![end.clone()] }
    };
    let sinks = |end: &End| -> Vec<End> {
        let inside = inner.iter().filter(|link| link.from == End::own(end.port)).map(|link| lift(&link.to));
        if is_at(end, &shell) { inside.collect() } else { vec![end.clone()] }
    };
    for Link { from, to, delay } in std::mem::take(links) {
        for from in sources(&from) {
            links.extend(sinks(&to).into_iter().map(|to| Link { from: from.clone(), to, delay }));
        }
    }
    let among_children = inner.iter().filter(|link| link.from.component.is_some() && link.to.component.is_some());
    links.extend(among_children.map(|link| Link { from: lift(&link.from), to: lift(&link.to), delay: link.delay }));
    let lifted = children.iter().map(|child| Component { name: rename(&child.name), ..child.clone() });
    components.splice(index..=index, lifted);
}

fn simpler_behaviours(behaviour: &Behaviour) -> Vec<Behaviour> {
    let mut edits = Edits::of(behaviour);
    for gone in (0..behaviour.phases.len() as u32).filter(|_| behaviour.phases.len() > 1) {
        edits.add(|behaviour| {
            behaviour.phases.remove(gone as usize);
            for Phase { after_internal, after_input, .. } in &mut behaviour.phases {
                let successors = after_internal.iter_mut().chain(after_input.iter_mut().flatten());
                successors.filter(|phase| **phase >= gone).for_each(|phase| *phase = phase.saturating_sub(1));
            }
        });
    }
    for index in 0..behaviour.phases.len() {
        edits.drop_each(0, |behaviour| &mut behaviour.phases[index].emit);
        edits.drop_each(1, |behaviour| &mut behaviour.phases[index].after_internal);
        edits.drop_each(1, |behaviour| &mut behaviour.phases[index].after_input);
        edits.add(|behaviour| behaviour.phases[index].advance = None);
        edits.add(|behaviour| behaviour.phases[index].advance.iter_mut().for_each(|ticks| *ticks = (*ticks).min(1)));
    }
    edits.lower(0, |behaviour| &mut behaviour.burst);
    edits.add(|behaviour| behaviour.seed = 0);
    edits.add(|behaviour| behaviour.confluent = Confluence::InternalFirst);
    edits.edited
}
