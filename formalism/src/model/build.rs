//! Enters a [`Coupled`] into a model's tables, depth first, and checks its names and sizes.

use super::coupled::{Coupled, Draft};
use super::structure::{Component, CoupledId, CoupledNode, FamilyId, FamilyNode, Maker, Membership};
use super::{AtomicId, Model, Tables};
use crate::StructureFault::{self, DottedName, Panicked, RepeatedName, TooLarge};
use crate::kernel::catch;
use crate::{PortId, PortInfo, Ports, Rng, StructureError};
use std::collections::HashSet;
use std::sync::Arc;

const TOO_MANY_ATOMICS: StructureFault = TooLarge { what: "atomics", limit: Model::ATOMIC_LIMIT };

/// A coupled model whose components are being entered.
struct Open {
    id: CoupledId,
    coupled: Coupled,
}

/// The random stream of the component `name`, which depends on its path alone.
fn stream_below(parent: Rng, name: &str) -> Rng {
    name.bytes().chain([b'.']).fold(parent, |stream, byte| stream.branch(byte.into()))
}

fn first_repeat<'a>(mut names: impl Iterator<Item = &'a str>) -> Result<(), StructureFault> {
    let mut seen = HashSet::new();
    names.find(|name| !seen.insert(*name)).map_or(Ok(()), |name| Err(RepeatedName(name.to_owned())))
}

fn check_ports(ports: &Ports) -> Result<(), StructureFault> {
    [ports.inputs(), ports.outputs()].into_iter().try_for_each(|side| {
        if side.len() > PortId::LIMIT {
            return Err(TooLarge { what: "ports", limit: PortId::LIMIT });
        }
        first_repeat(side.iter().map(PortInfo::name))
    })
}

impl Tables {
    /// Enters `root` and all that it holds, after every existing atomic. The caller lists it in `parent`.
    pub(super) fn add_tree(&mut self, parent: Option<CoupledId>, root: Coupled) -> Result<CoupledId, StructureError> {
        let mut stack = vec![self.open(parent, root)?];
        let root = stack[0].id;
        while let Some(top) = stack.last_mut() {
            let id = top.id;
            if self.coupleds[id.index()].depth >= Model::DEPTH_LIMIT {
                let fault = TooLarge { what: "levels of nesting", limit: Model::DEPTH_LIMIT };
                return Err(self.fault(Component::Coupled(root), fault));
            }
            match top.coupled.components.pop() {
                Some(Draft::Family { name, shape, maker }) => {
                    let family = self.add_family(id, name, &shape, maker)?;
                    self.list(id, Component::Family(family));
                }
                Some(Draft::Coupled(nested)) => {
                    let nested = self.open(Some(id), *nested)?;
                    self.list(id, Component::Coupled(nested.id));
                    stack.push(nested);
                }
                None => {
                    self.close(id, &mut top.coupled)?;
                    stack.pop();
                }
            }
        }
        self.check_paths(root)?;
        Ok(root)
    }

    /// Makes a new component the last of `parent`. It has taken the next handle there.
    pub(super) fn list(&mut self, parent: CoupledId, component: Component) {
        let node = &mut self.coupleds[parent.index()];
        node.components.push(component);
        node.handles_given += 1;
    }

    fn open(&mut self, parent: Option<CoupledId>, mut coupled: Coupled) -> Result<Open, StructureError> {
        let id = CoupledId(self.coupleds.len() as u32);
        let above = parent.map(|parent| &self.coupleds[parent.index()]);
        let node = CoupledNode {
            name_stream: stream_below(above.map_or(Rng::new(0), |above| above.name_stream), &coupled.name),
            name: std::mem::take(&mut coupled.name),
            parent,
            ports: std::mem::take(&mut coupled.ports),
            components: Vec::new(),
            links: Vec::new(),
            removed: false,
            owner: coupled.owner,
            handle: above.map_or(0, |above| above.handles_given),
            handles_given: 0,
            depth: above.map_or(0, |above| above.depth + 1),
        };
        self.coupleds.push(node);
        self.check_name(Component::Coupled(id))?;
        check_ports(&self.coupleds[id.index()].ports).map_err(|fault| self.fault(Component::Coupled(id), fault))?;
        coupled.components.reverse();
        Ok(Open { id, coupled })
    }

    fn close(&mut self, id: CoupledId, coupled: &mut Coupled) -> Result<(), StructureError> {
        let names = self.coupleds[id.index()].components.iter().filter_map(|&component| self.name(component));
        first_repeat(names).map_err(|fault| self.fault(Component::Coupled(id), fault))?;
        self.owners.insert(coupled.owner, id);
        let links = std::mem::take(&mut coupled.links).into_iter().map(|link| self.resolve_link(id, link));
        self.coupleds[id.index()].links = links.collect::<Result<_, _>>()?;
        Ok(())
    }

    fn check_name(&self, component: Component) -> Result<(), StructureError> {
        match self.name(component) {
            Some(name) if name.contains('.') => Err(self.fault(component, DottedName(name.to_owned()))),
            _ => Ok(()),
        }
    }

    /// Enters a family after every existing atomic. The caller lists it in `parent`.
    pub(super) fn add_family(
        &mut self,
        parent: CoupledId,
        name: Option<String>,
        shape: &[usize],
        maker: Arc<dyn Maker>,
    ) -> Result<FamilyId, StructureError> {
        let (id, first) = (FamilyId(self.families.len() as u32), AtomicId(self.position_limit));
        let count = shape.iter().fold(1, |count: usize, &size| count.saturating_mul(size));
        let ports = match count {
            0 => Ok(Arc::default()),
            _ if count > Model::ATOMIC_LIMIT - first.index() => Err(TOO_MANY_ATOMICS),
            _ => catch(|| maker.ports()).map_err(Panicked).and_then(|ports| self.share(ports)),
        };
        let bank = self.bank_of(&maker);
        let above = &self.coupleds[parent.index()];
        let name_stream = name.as_deref().map_or(above.name_stream, |name| stream_below(above.name_stream, name));
        self.families.push(FamilyNode {
            name,
            parent,
            shape: shape.iter().map(|&size| size as u32).collect(),
            first,
            count: count as u32,
            ports: ports.clone().unwrap_or_default(),
            bank,
            removed: false,
            joined: None,
            roster: None,
            handle: above.handles_given,
            name_stream,
            stream: self.departed.stream(name_stream, name_stream, first),
            maker,
        });
        self.check_name(Component::Family(id))?;
        ports.map_err(|fault| self.fault(Component::Family(id), fault))?;
        self.position_limit += count as u32;
        self.atomic_count += count as u32;
        Ok(id)
    }

    /// Enters the node of a member that joins a family, after every existing atomic. The caller enrols it.
    pub(super) fn add_joiner(&mut self, member: Membership, maker: Arc<dyn Maker>) -> Result<FamilyId, StructureError> {
        let (family, first) = (&self.families[member.family.index()], AtomicId(self.position_limit));
        let ports = if first.index().max(member.index as usize) >= Model::ATOMIC_LIMIT {
            Err(TOO_MANY_ATOMICS)
        } else if family.has_ports() {
            Ok(family.ports.clone())
        } else {
            catch(|| maker.ports()).map_err(Panicked).and_then(|ports| self.share(ports))
        };
        let name_stream = family.name_stream_of(member.index);
        // A new index draws what a founder with that index would have drawn.
        let is_new = member.index >= family.index_limit();
        let stream = if is_new { family.stream } else { self.departed.stream(name_stream, family.stream, first) };
        self.families.push(FamilyNode {
            name: None,
            parent: family.parent,
            shape: Vec::new(),
            first,
            count: 1,
            ports: ports.map_err(|fault| self.fault(Component::Family(member.family), fault))?,
            bank: family.bank,
            removed: false,
            joined: Some(member),
            roster: None,
            handle: family.handle,
            name_stream,
            stream,
            maker,
        });
        self.position_limit += 1;
        self.atomic_count += 1;
        Ok(FamilyId(self.families.len() as u32 - 1))
    }

    /// Neighbours mostly have the same ports, which are then stored once.
    fn share(&self, ports: Ports) -> Result<Arc<Ports>, StructureFault> {
        match self.families.last() {
            Some(previous) if *previous.ports == ports => Ok(previous.ports.clone()),
            _ => check_ports(&ports).map(|()| Arc::new(ports)),
        }
    }

    fn bank_of(&mut self, maker: &Arc<dyn Maker>) -> u32 {
        let known = self.types.iter().position(|known| known.atomic_type() == maker.atomic_type());
        known.unwrap_or_else(|| {
            self.types.push(maker.clone());
            self.types.len() - 1
        }) as u32
    }
}
