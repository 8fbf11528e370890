//! Enters a [`Coupled`] into a model's tables, depth first, and checks its names and sizes.

use super::coupled::{Coupled, Draft};
use super::structure::{Component, CoupledId, CoupledNode, FamilyId, FamilyNode, Maker};
use super::{AtomicId, Model, Tables};
use crate::StructureFault::{self, DottedName, Panicked, RepeatedName, TooLarge};
use crate::kernel::catch;
use crate::{PortId, PortInfo, Ports, Rng, StructureError};
use std::collections::HashSet;
use std::sync::Arc;

/// A coupled model whose components are being entered.
struct Open {
    id: CoupledId,
    coupled: Coupled,
    stream: Rng,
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
        let ancestors = std::iter::successors(parent, |id| self.coupleds[id.0 as usize].parent).count();
        let mut stack = vec![self.open(parent, self.stream_of(parent), root)?];
        let root = stack[0].id;
        while let Some(top) = stack.last_mut() {
            let (id, stream) = (top.id, top.stream);
            let component = match top.coupled.components.pop() {
                Some(Draft::Family { name, shape, maker }) => {
                    Component::Family(self.add_family(id, stream, name, &shape, maker)?)
                }
                Some(Draft::Coupled(nested)) => {
                    if ancestors + stack.len() >= Model::DEPTH_LIMIT {
                        let fault = TooLarge { what: "levels of nesting", limit: Model::DEPTH_LIMIT };
                        return Err(self.fault(Component::Coupled(root), fault));
                    }
                    stack.push(self.open(Some(id), stream, *nested)?);
                    Component::Coupled(stack[stack.len() - 1].id)
                }
                None => {
                    self.close(id, &mut top.coupled)?;
                    stack.pop();
                    continue;
                }
            };
            self.coupleds[id.0 as usize].components.push(component);
        }
        Ok(root)
    }

    pub(super) fn stream_of(&self, coupled: Option<CoupledId>) -> Rng {
        coupled.map_or(Rng::new(0), |id| stream_below(Rng::new(0), &self.path(Component::Coupled(id))))
    }

    fn open(&mut self, parent: Option<CoupledId>, above: Rng, mut coupled: Coupled) -> Result<Open, StructureError> {
        let id = CoupledId(self.coupleds.len() as u32);
        let (name, ports) = (std::mem::take(&mut coupled.name), std::mem::take(&mut coupled.ports));
        let (stream, checked) = (stream_below(above, &name), check_ports(&ports));
        self.coupleds.push(CoupledNode { name, parent, ports, components: Vec::new(), links: Vec::new() });
        self.check_name(Component::Coupled(id))?;
        checked.map_err(|fault| self.fault(Component::Coupled(id), fault))?;
        coupled.components.reverse();
        Ok(Open { id, coupled, stream })
    }

    fn close(&mut self, id: CoupledId, coupled: &mut Coupled) -> Result<(), StructureError> {
        self.check_sibling_names(id)?;
        let components = self.coupleds[id.0 as usize].components.clone();
        self.handles.insert(coupled.owner, (id, components));
        let links = std::mem::take(&mut coupled.links).into_iter().map(|link| self.resolve_link(id, link));
        self.coupleds[id.0 as usize].links = links.collect::<Result<_, _>>()?;
        Ok(())
    }

    pub(super) fn check_sibling_names(&self, id: CoupledId) -> Result<(), StructureError> {
        let components = &self.coupleds[id.0 as usize].components;
        first_repeat(components.iter().filter_map(|&component| self.name(component)))
            .map_err(|fault| self.fault(Component::Coupled(id), fault))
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
        above: Rng,
        name: Option<String>,
        shape: &[usize],
        maker: Arc<dyn Maker>,
    ) -> Result<FamilyId, StructureError> {
        let (id, first) = (FamilyId(self.families.len() as u32), self.position_limit());
        let count = shape.iter().fold(1, |count: usize, &size| count.saturating_mul(size));
        let ports = match count {
            0 => Ok(Arc::default()),
            _ if count > Model::ATOMIC_LIMIT - first => Err(TooLarge { what: "atomics", limit: Model::ATOMIC_LIMIT }),
            _ => catch(|| maker.ports()).map_err(Panicked).and_then(|ports| self.share(ports)),
        };
        let bank = self.bank_of(&maker);
        self.families.push(FamilyNode {
            stream: name.as_deref().map_or(above, |name| stream_below(above, name)),
            name,
            parent,
            shape: shape.iter().map(|&size| size as u32).collect(),
            first: AtomicId(first as u32),
            count: count as u32,
            ports: ports.clone().unwrap_or_default(),
            bank,
            removed: false,
            maker,
        });
        self.check_name(Component::Family(id))?;
        ports.map(|_| id).map_err(|fault| self.fault(Component::Family(id), fault))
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
