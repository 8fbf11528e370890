//! The edits that a change makes to a model's tables, in place, each with what it takes to undo it.
//!
//! Nothing is taken out of the tables of families and coupled models here. It is marked as removed, so that ids keep
//! their meaning while a kernel holds them, until the model is [compacted](super::Model::compact).

use super::coupled::Draft;
use super::departed::Epitaph;
use super::index::{Anchor, Terminal};
use super::roster::Roster;
use super::structure::{Component, CoupledId, FamilyId, Link, Maker, Membership, RuleKind};
use super::{AtomicId, Tables};
use crate::StructureError;
use crate::StructureFault::RepeatedName;
use std::sync::Arc;

/// What changes of structure have done, for a kernel that follows them in place. New families are not listed, since
/// they are the last in the model.
#[derive(Debug, Default)]
pub struct Changed {
    /// The atomics that were removed.
    pub removed: Vec<AtomicId>,
    /// The starts of the links that were made or removed.
    pub relinked: Vec<Terminal>,
    /// The new links that have a rule.
    pub ruled: Vec<Link>,
    /// The families that members have joined or left.
    pub regrouped: Vec<FamilyId>,
}

/// The sizes of the tables, to which they can be cut back.
#[derive(Clone, Copy)]
struct Sizes {
    coupleds: usize,
    families: usize,
    types: usize,
    position_limit: u32,
    atomic_count: u32,
}

enum Undo {
    Entered { parent: CoupledId, before: Sizes },
    Linked { holder: CoupledId },
    Unlinked { holder: CoupledId, place: usize, link: Link },
    Unnamed { parent: CoupledId, component: Component },
    RemovedCoupled(CoupledId),
    RemovedFamily(FamilyId),
    OpenedRoster(FamilyId),
    Joined { member: Membership, before: Sizes, limit: u32 },
    FounderLeft(Membership),
    JoinerLeft { member: Membership, atomic: AtomicId },
}

/// The edits of one change.
#[derive(Default)]
pub(super) struct Journal {
    undo: Vec<Undo>,
    pub(super) changed: Changed,
}

/// Each of these is made whole or not at all, so a function that ignores an error goes on with sound tables.
impl Tables {
    pub(super) fn enter(
        &mut self,
        parent: CoupledId,
        draft: Draft,
        journal: &mut Journal,
    ) -> Result<Component, StructureError> {
        let before = self.sizes();
        let component = self.add_draft(parent, draft).inspect_err(|_| self.cut_back(before))?;
        self.list(parent, component);
        self.index_name(parent, component);
        for (holder, place) in self.links_of_coupleds_from(before.coupleds) {
            self.index_link(holder, place);
            journal.note_rule(&self.coupleds[holder.index()].links[place]);
        }
        journal.undo.push(Undo::Entered { parent, before });
        Ok(component)
    }

    fn add_draft(&mut self, parent: CoupledId, draft: Draft) -> Result<Component, StructureError> {
        let component = match draft {
            Draft::Coupled(nested) => Component::Coupled(self.add_tree(Some(parent), *nested)?),
            Draft::Family { name, shape, maker } => Component::Family(self.add_family(parent, name, &shape, maker)?),
        };
        match self.name(component).filter(|name| self.named(parent, name).is_some()) {
            Some(name) => Err(self.fault(Component::Coupled(parent), RepeatedName(name.to_owned()))),
            None => Ok(component),
        }
    }

    pub(super) fn link(&mut self, holder: CoupledId, link: Link, journal: &mut Journal) {
        journal.changed.relinked.push(Terminal::of(holder, link.from));
        journal.note_rule(&link);
        journal.undo.push(Undo::Linked { holder });
        self.push_link(holder, link);
    }

    /// Removes the links at these places.
    pub(super) fn unlink(&mut self, holder: CoupledId, mut places: Vec<usize>, journal: &mut Journal) {
        // The last link fills each gap, so going backwards moves none that is still to go.
        places.sort_unstable();
        places.dedup();
        for place in places.into_iter().rev() {
            let link = self.take_link(holder, place);
            journal.changed.relinked.push(Terminal::of(holder, link.from));
            journal.undo.push(Undo::Unlinked { holder, place, link });
        }
    }

    /// Takes out a component, all that it holds, and the links that end at it.
    pub(super) fn remove(&mut self, parent: CoupledId, component: Component, journal: &mut Journal) {
        self.unlink(parent, self.link_index().places_at(Anchor::of(component), None).collect(), journal);
        self.unindex_name(parent, component);
        journal.undo.push(Undo::Unnamed { parent, component });
        let mut doomed = vec![component];
        while let Some(component) = doomed.pop() {
            match component {
                _ if self.is_removed(component) => {}
                Component::Family(id) => {
                    let joiners = self.families[id.index()].joiners();
                    doomed.extend(joiners.map(|(_, atomic)| Component::Family(self.node_of(atomic))));
                    self.remove_family(id, journal);
                }
                Component::Coupled(id) => {
                    self.unlink(id, (0..self.coupleds[id.index()].links.len()).collect(), journal);
                    doomed.extend(&self.coupleds[id.index()].components);
                    self.coupleds[id.index()].removed = true;
                    self.removed_count += 1;
                    journal.undo.push(Undo::RemovedCoupled(id));
                }
            }
        }
    }

    fn remove_family(&mut self, id: FamilyId, journal: &mut Journal) {
        let family = &self.families[id.index()];
        if family.count > 0 && self.departed.has_room_for_epitaph() {
            let epitaph = Epitaph { path: self.path(Component::Family(id)), shape: family.shape.clone() };
            self.departed.add_epitaph(family.first, epitaph);
        }
        self.departed.end_life(family.name_stream);
        self.atomic_count -= family.ids().count() as u32;
        journal.changed.removed.extend(family.ids());
        self.families[id.index()].removed = true;
        self.removed_count += 1;
        journal.undo.push(Undo::RemovedFamily(id));
    }

    /// Adds a member at an index that is vacant.
    pub(super) fn join(
        &mut self,
        member: Membership,
        maker: Arc<dyn Maker>,
        journal: &mut Journal,
    ) -> Result<(), StructureError> {
        let Membership { family, index } = member;
        let (before, edits) = (self.sizes(), journal.undo.len());
        let joiner = self.add_joiner(member, maker)?;
        let (atomic, had_ports) = (self.families[joiner.index()].first, self.families[family.index()].has_ports());

        let roster = self.open_roster(family, journal);
        journal.undo.push(Undo::Joined { member, before, limit: roster.limit });
        roster.joiners.insert(index, atomic);
        roster.limit = roster.limit.max(index + 1);
        if !had_ports {
            self.families[family.index()].ports = self.families[joiner.index()].ports.clone();
        }
        self.check_links_for(member, had_ports).inspect_err(|_| self.undo_from(edits, journal))?;
        journal.changed.regrouped.push(family);
        Ok(())
    }

    /// Takes out the member at `atomic`, and the links that name it.
    pub(super) fn leave(&mut self, member: Membership, atomic: AtomicId, journal: &mut Journal) {
        let Membership { family, index } = member;
        let places = self.link_index().places_at(Anchor::Family(family), Some(index)).collect();
        self.unlink(self.families[family.index()].parent, places, journal);
        journal.changed.regrouped.push(family);
        let roster = self.open_roster(family, journal);
        if roster.joiners.remove(&index).is_some() {
            journal.undo.push(Undo::JoinerLeft { member, atomic });
            self.remove_family(self.node_of(atomic), journal);
        } else {
            roster.remove_founder(index);
            self.departed.end_life(self.families[family.index()].name_stream_of(index));
            self.atomic_count -= 1;
            journal.changed.removed.push(atomic);
            journal.undo.push(Undo::FounderLeft(member));
        }
    }

    /// Puts the tables back as they were before the journal's first edit.
    pub(super) fn revert(&mut self, mut journal: Journal) {
        self.undo_from(0, &mut journal);
    }

    fn undo_from(&mut self, first: usize, journal: &mut Journal) {
        for undo in journal.undo.drain(first..).rev() {
            self.undo(undo);
        }
    }

    fn undo(&mut self, undo: Undo) {
        match undo {
            Undo::Entered { parent, before } => {
                for (holder, place) in self.links_of_coupleds_from(before.coupleds) {
                    self.unindex_link(holder, place);
                }
                let node = &mut self.coupleds[parent.index()];
                let component = node.components.pop().expect("a new component is the last of its parent");
                node.handles_given -= 1;
                self.unindex_name(parent, component);
                self.cut_back(before);
            }
            Undo::Linked { holder } => drop(self.take_link(holder, self.coupleds[holder.index()].links.len() - 1)),
            Undo::Unlinked { holder, place, link } => self.put_link_back(holder, place, link),
            Undo::Unnamed { parent, component } => self.index_name(parent, component),
            Undo::RemovedCoupled(id) => {
                self.coupleds[id.index()].removed = false;
                self.removed_count -= 1;
            }
            Undo::RemovedFamily(id) => {
                let family = &mut self.families[id.index()];
                family.removed = false;
                self.removed_count -= 1;
                self.atomic_count += family.ids().count() as u32;
                self.departed.restore_life(family.name_stream);
                if family.count > 0 {
                    self.departed.remove_epitaph(family.first);
                }
            }
            Undo::OpenedRoster(id) => {
                let family = &mut self.families[id.index()];
                family.roster = None;
                if !family.has_ports() {
                    family.ports = Arc::default();
                }
            }
            Undo::Joined { member, before, limit } => {
                let roster = self.roster(member.family);
                roster.joiners.remove(&member.index);
                roster.limit = limit;
                self.cut_back(before);
            }
            Undo::FounderLeft(Membership { family, index }) => {
                self.roster(family).restore_founder(index);
                self.departed.restore_life(self.families[family.index()].name_stream_of(index));
                self.atomic_count += 1;
            }
            Undo::JoinerLeft { member, atomic } => _ = self.roster(member.family).joiners.insert(member.index, atomic),
        }
    }

    fn open_roster(&mut self, id: FamilyId, journal: &mut Journal) -> &mut Roster {
        let family = &mut self.families[id.index()];
        family.roster.get_or_insert_with(|| {
            journal.undo.push(Undo::OpenedRoster(id));
            Box::new(Roster::new(family.count))
        })
    }

    fn roster(&mut self, id: FamilyId) -> &mut Roster {
        self.families[id.index()].roster.as_mut().expect("the edit that is undone has opened the roster")
    }

    fn push_link(&mut self, holder: CoupledId, link: Link) {
        let links = &mut self.coupleds[holder.index()].links;
        let place = links.len();
        links.push(link);
        self.index_link(holder, place);
    }

    /// Takes a link out, and moves the last one to its place.
    fn take_link(&mut self, holder: CoupledId, place: usize) -> Link {
        let last = self.coupleds[holder.index()].links.len() - 1;
        self.unindex_link(holder, place);
        if place == last {
            return self.coupleds[holder.index()].links.remove(last);
        }
        self.unindex_link(holder, last);
        let link = self.coupleds[holder.index()].links.swap_remove(place);
        self.index_link(holder, place);
        link
    }

    /// Undoes [`take_link`](Self::take_link).
    fn put_link_back(&mut self, holder: CoupledId, place: usize, mut link: Link) {
        if place < self.coupleds[holder.index()].links.len() {
            self.unindex_link(holder, place);
            std::mem::swap(&mut self.coupleds[holder.index()].links[place], &mut link);
            self.index_link(holder, place);
        }
        self.push_link(holder, link);
    }

    /// The holder and place of each link in the coupled models from number `first` on.
    fn links_of_coupleds_from(&self, first: usize) -> Vec<(CoupledId, usize)> {
        let coupleds = (first as u32..).map(CoupledId).zip(&self.coupleds[first..]);
        coupleds.flat_map(|(holder, coupled)| (0..coupled.links.len()).map(move |place| (holder, place))).collect()
    }

    fn sizes(&self) -> Sizes {
        Sizes {
            coupleds: self.coupleds.len(),
            families: self.families.len(),
            types: self.types.len(),
            position_limit: self.position_limit,
            atomic_count: self.atomic_count,
        }
    }

    fn cut_back(&mut self, sizes: Sizes) {
        for coupled in self.coupleds.drain(sizes.coupleds..) {
            self.owners.remove(&coupled.owner);
        }
        if let Some(index) = self.components_by_name.get_mut() {
            index.truncate(sizes.coupleds);
        }
        self.families.truncate(sizes.families);
        self.types.truncate(sizes.types);
        self.position_limit = sizes.position_limit;
        self.atomic_count = sizes.atomic_count;
    }
}

impl Journal {
    fn note_rule(&mut self, link: &Link) {
        if !matches!(link.rule, RuleKind::All) {
            self.changed.ruled.push(link.clone());
        }
    }
}
