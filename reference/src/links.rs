//! Where a message goes: up the tree of coupled models, across one link between siblings, and down again.

use imminent_formalism::kernel::{Astray, Sent};
use imminent_formalism::structure::{Component, CoupledId, FamilyNode, Link, Membership, RuleKind};
use imminent_formalism::{AtomicId, Model, PortId, Time};

/// The end of one path of links.
pub(crate) enum Arrival {
    /// An output of the root.
    Root(PortId),
    /// An input of an atomic. `offset` is the index of the grid offset that the message crossed, else 0.
    Atomic { to: AtomicId, port: PortId, offset: u16, delay: Time },
}

/// A message at a port on its way.
#[derive(Clone, Copy)]
struct Place {
    /// The coupled model whose links it takes next.
    within: CoupledId,
    /// The component at whose output it is, or `None` for an input of `within` itself.
    component: Option<Component>,
    port: PortId,
    /// The delays of the links so far.
    delay: Time,
}

/// Where a message goes from an output of one atomic, and whether one with an address has gone astray.
pub(crate) fn from_atomic(model: &Model, sender: Membership, sent: &Sent) -> (Vec<Arrival>, Option<Astray>) {
    let (within, component) = (model.family(sender.family).parent, Some(Component::Family(sender.family)));
    follow(model, Place { within, component, port: sent.port, delay: Time::ZERO }, sender.index, sent.address)
}

/// Where a message goes from an input of the root.
pub(crate) fn from_root(model: &Model, port: PortId) -> Vec<Arrival> {
    follow(model, Place { within: CoupledId::ROOT, component: None, port, delay: Time::ZERO }, 0, None).0
}

/// Follows every path from `start`. A message arrives once for each.
fn follow(model: &Model, start: Place, sender: u32, address: Option<u32>) -> (Vec<Arrival>, Option<Astray>) {
    let mut arrivals = Vec::new();
    let (mut paths_to_one, mut paths_to_families, mut atomics_reached) = (0, 0, 0);
    let mut places = vec![start];
    while let Some(place) = places.pop() {
        let coupled = model.coupled(place.within);
        for link in &coupled.links {
            let starts_here = link.from.component == place.component && link.from.port == place.port;
            if !starts_here || link.from.member.is_some_and(|member| member != sender) {
                continue;
            }
            let port = link.to.port;
            let delay = place.delay + link.delay;
            match (link.to.component, coupled.parent) {
                (None, None) => arrivals.push(Arrival::Root(port)),
                (None, Some(parent)) => {
                    let component = Some(Component::Coupled(place.within));
                    places.push(Place { within: parent, component, port, delay });
                }
                (Some(Component::Coupled(child)), _) => {
                    places.push(Place { within: child, component: None, port, delay })
                }
                (Some(Component::Family(family)), _) => {
                    let family = model.family(family);
                    if link.to.member.is_some() {
                        paths_to_one += 1
                    } else {
                        paths_to_families += 1
                    }
                    for (member, offset, edge_delay) in receivers(family, link, sender, address) {
                        let Some(to) = family.member(member) else { continue };
                        arrivals.push(Arrival::Atomic { to, port, offset, delay: delay + edge_delay });
                        atomics_reached += 1;
                    }
                }
            }
        }
    }
    let astray = match paths_to_families {
        0 => (paths_to_one > 1).then_some(Astray::Flooded(paths_to_one)),
        _ => (atomics_reached == paths_to_one).then_some(Astray::Lost),
    };
    (arrivals, astray)
}

/// The members of `family` that `link` names for the member `sender`, each with the grid offset that it crosses and
/// the delay of its edge. An address narrows a link to a whole family, and no other.
fn receivers(family: &FamilyNode, link: &Link, sender: u32, address: Option<u32>) -> Vec<(u32, u16, Time)> {
    if let Some(member) = link.to.member {
        return vec![(member, 0, Time::ZERO)];
    }
    let mut reached = Vec::new();
    match &link.rule {
        RuleKind::All => reached.extend((0..family.index_limit()).map(|member| (member, 0, Time::ZERO))),
        RuleKind::Each(targets) => targets(sender as usize, &mut |member| {
            reached.extend(u32::try_from(member).ok().map(|member| (member, 0, Time::ZERO)));
        }),
        RuleKind::Edges(edges) => {
            reached.extend(edges.iter().filter(|edge| edge.from == sender).map(|edge| (edge.to, 0, edge.delay)));
        }
        RuleKind::Grid { offsets, wrapped } => {
            for (index, offset) in (0..).zip(offsets.iter()).filter(|_| sender < family.count) {
                reached.extend(hearer(family, sender, offset, *wrapped).map(|member| (member, index, Time::ZERO)));
            }
        }
    }
    reached.retain(|&(member, ..)| address.is_none_or(|address| address == member));
    reached
}

/// The member of a grid that sees `sender` at `offset` from itself.
fn hearer(family: &FamilyNode, sender: u32, offset: &[i32], wrapped: bool) -> Option<u32> {
    let mut member = 0;
    for ((&size, from), &step) in family.shape.iter().zip(family.coordinates(sender)).zip(offset) {
        let size = i64::from(size);
        let coordinate = i64::from(from) - i64::from(step);
        if !wrapped && !(0..size).contains(&coordinate) {
            return None;
        }
        member = member * size + coordinate.rem_euclid(size);
    }
    Some(member as u32)
}
