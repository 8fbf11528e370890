//! Checks that a link joins ports that exist, in a way that the formalism allows.

use super::Tables;
use super::coupled::{DraftEnd, DraftLink};
use super::structure::{Component, CoupledId, End, FamilyNode, Link, RuleKind};
use crate::StructureFault::{self, BadRule, ForeignPort, MisplacedDelay, PassThrough, UnknownMember, UnknownPort};
use crate::kernel::catch;
use crate::{StructureError, Time};
use std::any::TypeId;

/// The most offsets in a grid rule.
const OFFSET_LIMIT: usize = u16::MAX as usize;

impl Tables {
    pub(super) fn resolve_link(&self, holder: CoupledId, draft: DraftLink) -> Result<Link, StructureError> {
        let from = self.resolve_end(holder, draft.from)?;
        let to = self.resolve_end(holder, draft.to)?;
        let link = Link { from, to, delay: draft.delay, rule: draft.rule };
        self.check_link(holder, &link, draft.message_type).map(|()| link)
    }

    fn resolve_end(&self, holder: CoupledId, draft: DraftEnd) -> Result<End, StructureError> {
        let foreign = || self.fault(Component::Coupled(holder), ForeignPort);
        let (_, components) = self.handles.get(&draft.owner).filter(|(id, _)| *id == holder).ok_or_else(foreign)?;
        let component = draft.component.map(|index| components[index]);
        let declarer = draft.port_owner.map(|owner| self.handles.get(&owner).map(|(id, _)| *id));
        let member = match component {
            Some(Component::Coupled(id)) if declarer != Some(Some(id)) => return Err(foreign()),
            Some(component @ Component::Family(id)) => {
                let family = &self.families[id.0 as usize];
                let count = family.count as usize;
                match draft.member {
                    Some(member) if member >= count => {
                        return Err(self.fault(component, UnknownMember { member, count }));
                    }
                    member => member.map(|member| member as u32).or(family.shape.is_empty().then_some(0)),
                }
            }
            _ => None,
        };
        Ok(End { component, member, port: draft.port })
    }

    pub(super) fn check_link(
        &self,
        holder: CoupledId,
        link: &Link,
        message_type: TypeId,
    ) -> Result<(), StructureError> {
        self.check_port(holder, link.from, link.from.component.is_none(), message_type)?;
        self.check_port(holder, link.to, link.to.component.is_some(), message_type)?;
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
            // A family with no members has nobody to ask for its ports, and nothing flows through them.
            Component::Family(id) if self.families[id.0 as usize].count == 0 => return Ok(()),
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
                // Trying it for every member now keeps its panics out of the kernels.
                let (from, _) = families()?;
                catch(|| (0..from.count as usize).for_each(|member| targets(member, &mut |_| {})))
                    .map_err(|panic| BadRule(format!("it panicked: {panic}")))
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
