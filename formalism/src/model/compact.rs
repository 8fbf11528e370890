//! Takes what has been removed out of a model's tables, so that memory follows the living model.

use super::structure::{Component, CoupledId, FamilyId};
use super::{Model, Tables};
use std::sync::{Arc, OnceLock};

/// The new number of each node that stays.
struct Renumbering {
    families: Vec<Option<FamilyId>>,
    coupleds: Vec<Option<CoupledId>>,
}

fn renumber<T>(removed: impl Iterator<Item = bool>, id: fn(u32) -> T) -> Vec<Option<T>> {
    let mut ids = (0..).map(id);
    removed.map(|is_removed| if is_removed { None } else { ids.next() }).collect()
}

impl Renumbering {
    fn component(&self, component: Component) -> Option<Component> {
        match component {
            Component::Family(id) => self.families[id.index()].map(Component::Family),
            Component::Coupled(id) => self.coupleds[id.index()].map(Component::Coupled),
        }
    }

    fn parent(&self, id: CoupledId) -> CoupledId {
        self.coupleds[id.index()].expect("what a removed model held is removed too")
    }
}

#[doc(hidden)]
impl Model {
    /// Whether the tables hold more that is removed than not. Compacting then costs constant time for each removal.
    pub fn is_mostly_removed(&self) -> bool {
        2 * self.tables.removed_count > self.tables.families.len() + self.tables.coupleds.len()
    }

    /// Forgets the families and coupled models that have been removed. Positions and handles stay as they are, but
    /// the rest get new ids, so no kernel may be holding the simulation.
    pub fn compact(&mut self) {
        if self.tables.removed_count > 0 {
            Arc::make_mut(&mut self.tables).compact();
        }
    }
}

impl Tables {
    fn compact(&mut self) {
        let new = Renumbering {
            families: renumber(self.families.iter().map(|family| family.removed), FamilyId),
            coupleds: renumber(self.coupleds.iter().map(|coupled| coupled.removed), CoupledId),
        };
        self.families.retain(|family| !family.removed);
        self.families.shrink_to(4 * self.families.len());
        for family in &mut self.families {
            family.parent = new.parent(family.parent);
            if let Some(member) = &mut family.joined {
                member.family = new.families[member.family.index()].expect("members are removed with their family");
            }
        }
        self.coupleds.retain(|coupled| !coupled.removed);
        self.coupleds.shrink_to(4 * self.coupleds.len());
        for coupled in &mut self.coupleds {
            coupled.parent = coupled.parent.map(|parent| new.parent(parent));
            coupled.components = coupled.components.iter().filter_map(|&old| new.component(old)).collect();
            coupled.links.shrink_to(4 * coupled.links.len());
            for end in coupled.links.iter_mut().flat_map(|link| [&mut link.from, &mut link.to]) {
                end.component = end.component.map(|old| new.component(old).expect("links are removed with their ends"));
            }
        }
        self.owners = self.coupleds.iter().map(|coupled| coupled.owner).zip((0..).map(CoupledId)).collect();
        self.components_by_name = OnceLock::new();
        self.links_by_end = OnceLock::new();
        self.removed_count = 0;
    }
}
