//! The rules of the format that its types do not express.

use super::{Behaviour, Body, Component, End, Link, Phase, Place, TableError, TableModel};
use imminent_formalism::{Model, PortId};
use std::collections::{HashMap, HashSet};

/// The most ports in a whole model. Without it a few kilobytes of counts could ask for gigabytes.
const TOTAL_PORT_LIMIT: u64 = 1 << 22;

/// A field below some value, and what is wrong with it.
struct Fault {
    field: String,
    message: String,
}

type Checked = Result<(), Fault>;

fn fault<T>(field: &str, message: impl Into<String>) -> Result<T, Fault> {
    Err(Fault { field: field.to_owned(), message: message.into() })
}

/// Checks the items of the list `field`.
fn each<'a, T>(field: &str, items: &'a [T], mut check: impl FnMut(&'a T) -> Checked) -> Checked {
    items.iter().enumerate().try_for_each(|(index, item)| {
        check(item).map_err(|inner| Fault { field: format!("{field}[{index}]{}", inner.field), ..inner })
    })
}

pub(super) fn too_deep() -> String {
    format!("models nest more than {} levels deep", Model::DEPTH_LIMIT)
}

impl TableModel {
    /// Checks names, port and phase numbers, links and sizes. The error gives the JSON path of the fault.
    pub fn validate(&self) -> Result<(), TableError> {
        let located =
            |above: &str, fault: Fault| TableError::new(Place::Path(above.to_owned() + &fault.field), fault.message);
        let mut trail: Vec<usize> = Vec::new();
        let mut pending = vec![(&self.root, 0, None)];
        let mut ports = 0;
        while let Some((component, level, index)) = pending.pop() {
            trail.truncate(level - usize::from(index.is_some()));
            trail.extend(index);
            check_component(component, &mut ports).map_err(|fault| {
                let steps: String = trail.iter().map(|index: &usize| format!(".components[{index}]")).collect();
                located(&format!("root{steps}"), fault)
            })?;
            if let Body::Coupled { components, .. } = &component.body {
                if level >= Model::DEPTH_LIMIT {
                    return Err(TableError::new(Place::Path("root".to_owned()), too_deep()));
                }
                pending
                    .extend(components.iter().enumerate().rev().map(|(index, child)| (child, level + 1, Some(index))));
            }
        }
        each("inputs", &self.inputs, |input| check_port(".port", &self.root, Side::Input, input.port))
            .map_err(|fault| located("", fault))
    }
}

fn check_component(component: &Component, total_ports: &mut u64) -> Checked {
    let Component { name, inputs, outputs, body } = component;
    if let Some(character) = name.chars().find(|character| ".:,\"\n\r".contains(*character)) {
        return fault(".name", format!("the name {name:?} holds {character:?}, which no name may"));
    }
    for (field, count) in [(".inputs", *inputs), (".outputs", *outputs)] {
        *total_ports += u64::from(count);
        if count as usize > PortId::LIMIT {
            return fault(field, format!("{count} ports are too many: the limit is {}", PortId::LIMIT));
        } else if *total_ports > TOTAL_PORT_LIMIT {
            return fault(field, format!("the model has more than {TOTAL_PORT_LIMIT} ports in all"));
        }
    }
    match body {
        Body::Atomic(behaviour) => check_behaviour(component, behaviour),
        Body::Coupled { components, links } => check_coupling(component, components, links),
    }
}

fn check_behaviour(atomic: &Component, behaviour: &Behaviour) -> Checked {
    let count = behaviour.phases.len();
    let filled = |field, length| if length == 0 { fault(field, "this list may not be empty") } else { Ok(()) };
    let known = |phase: &u32| match *phase as usize {
        phase if phase < count => Ok(()),
        phase => fault("", format!("{:?} has no phase {phase}: {}", atomic.name, numbered(count))),
    };
    filled(".phases", count)?;
    each(".phases", &behaviour.phases, |Phase { emit, after_internal, after_input, .. }| {
        each(".emit", emit, |&port| check_port("", atomic, Side::Output, port))?;
        filled(".after_internal", after_internal.len())?;
        each(".after_internal", after_internal, known)?;
        filled(".after_input", after_input.len())?;
        each(".after_input", after_input, |choice| choice.as_ref().map_or(Ok(()), known))
    })
}

fn check_coupling(coupled: &Component, components: &[Component], links: &[Link]) -> Checked {
    let mut by_name = HashMap::new();
    each(".components", components, |component| match by_name.insert(component.name.as_str(), component) {
        Some(_) => fault(".name", format!("the name {:?} is used twice in {:?}", component.name, coupled.name)),
        None => Ok(()),
    })?;
    let check_end = |field, end: &End, own_side, component_side| match end.component.as_deref() {
        None => check_port(field, coupled, own_side, end.port),
        Some(name) => match by_name.get(name) {
            Some(component) => check_port(field, component, component_side, end.port),
            None => fault(field, format!("{:?} has no component {name:?}", coupled.name)),
        },
    };
    let mut seen = HashSet::new();
    each(".links", links, |Link { from, to, delay }| {
        check_end(".from", from, Side::Input, Side::Output)?;
        check_end(".to", to, Side::Output, Side::Input)?;
        match (&from.component, &to.component) {
            (None, None) => fault("", "a link may not go from `.` to `.`"),
            (None, _) | (_, None) if *delay > 0 => fault(".delay", "only a link between components may have a delay"),
            _ if !seen.insert((from, to)) => fault("", format!("the link from \"{from}\" to \"{to}\" is given twice")),
            _ => Ok(()),
        }
    })
}

#[derive(Clone, Copy)]
enum Side {
    Input,
    Output,
}

fn check_port(field: &str, component: &Component, side: Side, port: u32) -> Checked {
    let (side, count) = match side {
        Side::Input => ("input", component.inputs),
        Side::Output => ("output", component.outputs),
    };
    if port < count {
        return Ok(());
    }
    fault(field, format!("{:?} has no {side} port {port}: {}", component.name, numbered(count as usize)))
}

fn numbered(count: usize) -> String {
    match count {
        0 => "it has none".to_owned(),
        1 => "it has only number 0".to_owned(),
        _ => format!("it has numbers 0 to {}", count - 1),
    }
}
