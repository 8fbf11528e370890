//! Checks that a link joins ports that exist, in a way that the formalism allows.

use super::Tables;
use super::coupled::{DraftEnd, DraftLink};
use super::index::Anchor;
use super::structure::{Component, CoupledId, Edge, End, FamilyNode, Link, Membership, RuleKind, Targets};
use crate::StructureFault::{self, BadRule, ForeignPort, MisplacedDelay, PassThrough, UnknownMember, UnknownPort};
use crate::kernel::catch;
use crate::{StructureError, Time};
use std::any::TypeId;

/// The most offsets in a grid rule.
const OFFSET_LIMIT: usize = u16::MAX as usize;

impl Tables {
    pub(super) fn resolve_link(&mut self, holder: CoupledId, draft: DraftLink) -> Result<Link, StructureError> {
        let from = self.resolve_end(holder, draft.from)?;
        let to = self.resolve_end(holder, draft.to)?;
        let DraftLink { delay, rule, message_type, .. } = draft;
        let link = Link { from, to, delay, rule, serial: self.links_made, message_type };
        self.links_made += 1;
        self.check_link(holder, &link).map(|()| link)
    }

    fn resolve_end(&self, holder: CoupledId, draft: DraftEnd) -> Result<End, StructureError> {
        let foreign = || self.fault(Component::Coupled(holder), ForeignPort);
        if draft.owner != self.coupleds[holder.index()].owner {
            return Err(foreign());
        }
        let component = draft.component.map(|handle| self.component_by_handle(holder, handle).ok_or_else(foreign));
        let component = component.transpose()?;
        let member = match component {
            Some(Component::Coupled(id)) if draft.port_owner != Some(self.coupleds[id.index()].owner) => {
                return Err(foreign());
            }
            Some(component @ Component::Family(id)) => {
                let family = &self.families[id.0 as usize];
                let count = family.index_limit() as usize;
                match draft.member {
                    Some(member) if member >= count || family.member(member as u32).is_none() => {
                        return Err(self.fault(component, UnknownMember { member, count }));
                    }
                    member => member.map(|member| member as u32).or(family.shape.is_empty().then_some(0)),
                }
            }
            _ => None,
        };
        Ok(End { component, member, port: draft.port })
    }

    /// Checks what a family's links could not be checked for before this member joined.
    pub(super) fn check_links_for(&self, member: Membership, had_ports: bool) -> Result<(), StructureError> {
        let holder = self.families[member.family.index()].parent;
        let links = &self.coupleds[holder.index()].links;
        if !had_ports {
            for place in self.link_index().places_at(Anchor::Family(member.family), None) {
                self.check_ports_of(holder, &links[place])?;
            }
        }
        let mut places = self.link_index().places_from_whole(member.family);
        let tried = places.try_for_each(|place| match &links[place].rule {
            RuleKind::Each(targets) => try_rule(targets, [member.index]),
            _ => Ok(()),
        });
        tried.map_err(|fault| self.fault(Component::Coupled(holder), fault))
    }

    fn check_ports_of(&self, holder: CoupledId, link: &Link) -> Result<(), StructureError> {
        self.check_port(holder, link.from, link.from.component.is_none(), link.message_type)?;
        self.check_port(holder, link.to, link.to.component.is_some(), link.message_type)
    }

    fn check_link(&self, holder: CoupledId, link: &Link) -> Result<(), StructureError> {
        self.check_ports_of(holder, link)?;
        let between_components = link.from.component.is_some() && link.to.component.is_some();
        let checked = if link.from.component.is_none() && link.to.component.is_none() {
            Err(PassThrough)
        } else if link.delay > Time::ZERO && !(between_components && link.delay.is_finite()) {
            Err(MisplacedDelay)
        } else {
            self.check_rule(link)
        };
        checked.map_err(|fault| self.fault(Component::Coupled(holder), fault))
    }

    fn check_port(&self, holder: CoupledId, end: End, input: bool, message_type: TypeId) -> Result<(), StructureError> {
        let component = end.component.unwrap_or(Component::Coupled(holder));
        let ports = match component {
            // These are checked when the first member joins. Until then nothing flows through them.
            Component::Family(id) if !self.families[id.0 as usize].has_ports() => return Ok(()),
            Component::Family(id) => &self.families[id.0 as usize].ports,
            Component::Coupled(id) => &self.coupleds[id.0 as usize].ports,
        };
        let (side, ports) = if input { ("input", ports.inputs()) } else { ("output", ports.outputs()) };
        let wanted = match ports.get(end.port.index()) {
            Some(port) if port.message_type() == message_type => return Ok(()),
            Some(port) => format!("{side} port `{}` of the link's type: it carries {}", port.name(), port.type_name()),
            None => format!("{side} port number {}", end.port.index()),
        };
        Err(self.fault(component, UnknownPort(wanted)))
    }

    fn whole_family(&self, end: End) -> Result<&FamilyNode, StructureFault> {
        match (end.component, end.member) {
            (Some(Component::Family(id)), None) => Ok(&self.families[id.0 as usize]),
            _ => Err(BadRule("both ends must be whole families".to_owned())),
        }
    }

    fn check_rule(&self, link: &Link) -> Result<(), StructureFault> {
        let families = || Ok((self.whole_family(link.from)?, self.whole_family(link.to)?));
        match &link.rule {
            RuleKind::All => Ok(()),
            RuleKind::Each(targets) => {
                let (from, _) = families()?;
                try_rule(targets, from.members().chain(from.joiners()).map(|(index, _)| index))
            }
            RuleKind::Edges(edges) => {
                let (from, to) = families()?;
                edges.iter().try_for_each(|&edge| check_edge(edge, link.delay, from, to))
            }
            RuleKind::Grid { offsets, .. } => {
                let (from, to) = families()?;
                if from.shape != to.shape {
                    Err(BadRule(format!("the shapes {:?} and {:?} differ", from.shape, to.shape)))
                } else if offsets.len() > OFFSET_LIMIT {
                    Err(StructureFault::TooLarge { what: "offsets in a grid rule", limit: OFFSET_LIMIT })
                } else if let Some(offset) = offsets.iter().find(|offset| offset.len() != from.shape.len()) {
                    Err(BadRule(format!("the offset {offset:?} does not fit the shape {:?}", from.shape)))
                } else {
                    Ok(())
                }
            }
        }
    }
}

/// Trying a rule for each sender beforehand keeps its panics out of the kernels.
fn try_rule(targets: &Targets, senders: impl IntoIterator<Item = u32>) -> Result<(), StructureFault> {
    catch(|| senders.into_iter().for_each(|sender| targets(sender as usize, &mut |_| {})))
        .map_err(|panic| BadRule(format!("it panicked: {panic}")))
}

fn check_edge(edge: Edge, link_delay: Time, from: &FamilyNode, to: &FamilyNode) -> Result<(), StructureFault> {
    let fault = if edge.from >= from.index_limit() {
        format!("starts past the {} members of its family", from.index_limit())
    } else if edge.to >= to.index_limit() {
        format!("ends past the {} members of its family", to.index_limit())
    } else if !edge.delay.saturating_add(link_delay).is_finite() {
        "has an infinite delay".to_owned()
    } else {
        return Ok(());
    };
    Err(BadRule(format!("the edge from {} to {} {fault}", edge.from, edge.to)))
}
