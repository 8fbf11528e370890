//! Names the first thing in which two outlines differ. The saved one comes from a file, so no index in it is trusted.

use super::{Child, Coupled, Family, Outline, PortNames, Terminal, Wire};
use imminent_formalism::{AtomicId, Model};

/// Looks at components and ports, then links, then types, then initial states. Each step can rely on those before it,
/// and a changed type, which changes the bytes of every state, is named as such.
pub(super) fn first_difference(saved: &Outline, present: &Outline, model: &Model) -> Option<String> {
    if saved.coupleds.first().is_none_or(|root| root.name != model.name()) {
        let name = saved.coupleds.first().map_or("", |root| &root.name);
        return Some(format!("it was saved from `{name}`, and this is `{}`", model.name()));
    }
    let pairs = || {
        let coupleds = saved.coupleds.iter().zip(&present.coupleds);
        coupleds.map(|(old, new)| Pair { saved, present, old, new })
    };
    let leftover = || "its coupled models are not these".to_owned();
    (pairs().find_map(|pair| pair.components()))
        .or_else(|| (saved.coupleds.len() != present.coupleds.len()).then(leftover))
        .or_else(|| pairs().find_map(|pair| pair.links()))
        .or_else(|| saved.typing.difference(&present.typing, model))
        .or_else(|| pairs().find_map(|pair| pair.initial_states(model)))
}

/// One coupled model as it was, and as it is.
struct Pair<'a> {
    saved: &'a Outline,
    present: &'a Outline,
    old: &'a Coupled,
    new: &'a Coupled,
}

impl Pair<'_> {
    fn path(&self) -> String {
        let parent = |coupled: &&Coupled| Some(&self.present.coupleds[coupled.parent? as usize]);
        let mut names: Vec<&str> = std::iter::successors(Some(self.new), parent).map(|at| at.name.as_str()).collect();
        names.reverse();
        names.join(".")
    }

    /// An atomic that is the whole model has no name of its own.
    fn path_of(&self, name: &str) -> String {
        if name.is_empty() { self.path() } else { format!("{}.{name}", self.path()) }
    }

    fn components(&self) -> Option<String> {
        let old: Vec<&str> = self.old.components.iter().map(|child| name_of(child, self.saved)).collect();
        let new: Vec<&str> = self.new.components.iter().map(|child| name_of(child, self.present)).collect();
        if let Some(difference) = list_difference(&old, &new, |name| self.path_of(name)) {
            return Some(difference);
        }
        if let Some(difference) = port_difference(&self.old.ports, &self.new.ports, || self.path()) {
            return Some(difference);
        }
        self.old.components.iter().zip(&self.new.components).zip(new).find_map(|(children, name)| match children {
            (Child::Family(old), Child::Family(new)) => family_difference(old, new, || self.path_of(name)),
            (Child::Coupled(_), Child::Coupled(_)) => None,
            (Child::Coupled(_), Child::Family(_)) => Some(format!("{} was a coupled model", self.path_of(name))),
            (Child::Family(_), Child::Coupled(_)) => Some(format!("{} is now a coupled model", self.path_of(name))),
        })
    }

    fn links(&self) -> Option<String> {
        let show = |wire: &&Wire| {
            format!("the link from {} to {}", self.terminal(&wire.from, false), self.terminal(&wire.to, true))
        };
        let changed = self.old.links.iter().zip(&self.new.links).find(|(old, new)| old != new);
        match changed.filter(|(old, new)| old.from == new.from && old.to == new.to) {
            Some((old, new)) if old.delay != new.delay => {
                Some(format!("{} had a delay of {} ticks, and now has {}", show(&new), old.delay, new.delay))
            }
            Some((_, new)) => Some(format!("{} has another rule or neighbourhood", show(&new))),
            None => list_difference(&Vec::from_iter(&self.old.links), &Vec::from_iter(&self.new.links), show),
        }
    }

    /// The path of a port. Components and ports are known to be the same in both outlines.
    fn terminal(&self, terminal: &Terminal, is_receiver: bool) -> String {
        let child = terminal.component.and_then(|index| self.new.components.get(index as usize));
        let mut path = self.path_of(child.map_or("", |child| name_of(child, self.present)));
        let ports = match child {
            Some(Child::Family(family)) => {
                if let Some(member) = terminal.member.filter(|_| !family.shape.is_empty()) {
                    path += &format!("[{member}]");
                }
                &family.ports
            }
            Some(Child::Coupled(index)) => &self.present.coupleds[*index as usize].ports,
            None => &self.new.ports,
        };
        let names = if is_receiver == child.is_some() { &ports.inputs } else { &ports.outputs };
        format!("{path}.{}", names.get(usize::from(terminal.port)).map_or("?", String::as_str))
    }

    fn initial_states(&self, model: &Model) -> Option<String> {
        self.old.components.iter().zip(&self.new.components).find_map(|children| {
            let (Child::Family(old), Child::Family(new)) = children else { return None };
            if old.first != new.first {
                return Some(format!("{} has moved among the atomics", self.path_of(&new.name)));
            }
            // A state with no codec is reported as that, when its entry is read.
            if old.states.hash == new.states.hash || new.states.hash.is_none() {
                return None;
            }
            let member = old.states.members.iter().zip(&new.states.members).position(|(old, new)| old != new);
            let atomic = member.map(|member| model.path(AtomicId::new(new.first + member as u32)));
            Some(format!("{} has another initial state", atomic.unwrap_or_else(|| self.path_of(&new.name))))
        })
    }
}

fn name_of<'a>(child: &'a Child, outline: &'a Outline) -> &'a str {
    match child {
        Child::Family(family) => &family.name,
        Child::Coupled(index) => outline.coupleds.get(*index as usize).map_or("?", |coupled| &coupled.name),
    }
}

fn family_difference(old: &Family, new: &Family, path: impl Fn() -> String) -> Option<String> {
    let size = |shape: &[u32]| match shape {
        [] => "a single atomic".to_owned(),
        _ => format!("{} members", shape.iter().map(u32::to_string).collect::<Vec<_>>().join(" x ")),
    };
    if old.shape != new.shape {
        return Some(format!("{} had {}, and now has {}", path(), size(&old.shape), size(&new.shape)));
    }
    port_difference(&old.ports, &new.ports, path)
}

fn port_difference(old: &PortNames, new: &PortNames, path: impl Fn() -> String) -> Option<String> {
    list_difference(&old.inputs, &new.inputs, |name| format!("the input {}.{name}", path()))
        .or_else(|| list_difference(&old.outputs, &new.outputs, |name| format!("the output {}.{name}", path())))
}

/// What has happened at the first place where two lists differ.
fn list_difference<T: PartialEq>(old: &[T], new: &[T], show: impl Fn(&T) -> String) -> Option<String> {
    let place = (0..old.len().max(new.len())).find(|&place| old.get(place) != new.get(place))?;
    let (old, new) = (&old[place..], &new[place..]);
    Some(match (old.first(), new.first()) {
        (Some(was), Some(is)) if new.contains(was) == old.contains(is) => {
            format!("{} stands where {} stood", show(is), show(was))
        }
        (_, Some(is)) if !old.contains(is) => format!("{} is new", show(is)),
        (was, _) => format!("{} is gone", show(was?)),
    })
}
