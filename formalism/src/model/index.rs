//! Components by name, and links by either end, so that a change costs what it touches.
//!
//! Each index is built when it is first needed, and kept up to date from then on. A model that never changes pays
//! for neither.

use super::structure::{Component, CoupledId, End, FamilyId, Link};
use super::{Model, Tables};
use crate::PortId;
use std::collections::{BTreeSet, HashMap};

/// Where links can end.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Anchor {
    /// At atomics.
    Family(FamilyId),
    /// At a coupled model, for the links of its parent.
    Outside(CoupledId),
    /// At a coupled model, for its own links.
    Inside(CoupledId),
}

/// One end of a link, in terms that hold throughout the model.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Terminal {
    /// Whose port it is.
    pub anchor: Anchor,
    /// One member of a family, or `None` for all.
    pub member: Option<u32>,
    /// The port.
    pub port: PortId,
}

impl Terminal {
    const LEAST: Terminal = Terminal::first_at(Anchor::Family(FamilyId(0)), None);

    /// The end of a link that `holder` holds.
    #[inline]
    pub fn of(holder: CoupledId, end: End) -> Terminal {
        let anchor = end.component.map_or(Anchor::Inside(holder), Anchor::of);
        Terminal { anchor, member: end.member, port: end.port }
    }

    /// The other side of a coupled model's port, where paths go on. Atomics and the root have none.
    #[inline]
    pub fn across(self) -> Option<Terminal> {
        let anchor = match self.anchor {
            Anchor::Family(_) | Anchor::Inside(CoupledId::ROOT) => return None,
            Anchor::Outside(coupled) => Anchor::Inside(coupled),
            Anchor::Inside(coupled) => Anchor::Outside(coupled),
        };
        Some(Terminal { anchor, ..self })
    }

    const fn first_at(anchor: Anchor, member: Option<u32>) -> Terminal {
        Terminal { anchor, member, port: PortId::new(0) }
    }
}

impl Anchor {
    pub(super) fn of(component: Component) -> Anchor {
        match component {
            Component::Family(family) => Anchor::Family(family),
            Component::Coupled(coupled) => Anchor::Outside(coupled),
        }
    }
}

/// The end by which a link is sorted, its other end, and its place among its holder's links.
type Entry = (Terminal, Terminal, u32);

#[derive(Clone, Debug, PartialEq)]
pub(super) struct LinkIndex {
    by_start: BTreeSet<Entry>,
    by_end: BTreeSet<Entry>,
}

/// The components of each coupled model, by name.
pub(super) type NameIndex = Vec<HashMap<String, Component>>;

fn entry(holder: CoupledId, link: &Link, place: usize) -> Entry {
    (Terminal::of(holder, link.from), Terminal::of(holder, link.to), place as u32)
}

fn reversed((from, to, place): Entry) -> Entry {
    (to, from, place)
}

fn entries_from(entries: &BTreeSet<Entry>, first: Terminal) -> impl Iterator<Item = &Entry> {
    entries.range((first, Terminal::LEAST, 0)..)
}

/// The entries at an anchor, or at one member of it.
fn entries_at(entries: &BTreeSet<Entry>, anchor: Anchor, member: Option<u32>) -> impl Iterator<Item = &Entry> {
    let is_there = move |(end, ..): &&Entry| end.anchor == anchor && (member.is_none() || end.member == member);
    entries_from(entries, Terminal::first_at(anchor, member)).take_while(is_there)
}

impl LinkIndex {
    pub(super) fn new(tables: &Tables) -> LinkIndex {
        let mut entries = Vec::new();
        for (holder, coupled) in (0..).map(CoupledId).zip(&tables.coupleds) {
            entries.extend(coupled.links.iter().enumerate().map(|(place, link)| entry(holder, link, place)));
        }
        LinkIndex { by_end: entries.iter().copied().map(reversed).collect(), by_start: entries.into_iter().collect() }
    }

    /// The places of the links that start or end at an anchor, or at one member of it. A loop is listed twice.
    pub(super) fn places_at(&self, anchor: Anchor, member: Option<u32>) -> impl Iterator<Item = usize> {
        let entries = entries_at(&self.by_start, anchor, member).chain(entries_at(&self.by_end, anchor, member));
        entries.map(|&(.., place)| place as usize)
    }

    /// The places of the links that start at a whole family.
    pub(super) fn places_from_whole(&self, family: FamilyId) -> impl Iterator<Item = usize> {
        let entries = entries_at(&self.by_start, Anchor::Family(family), None);
        entries.take_while(|(start, ..)| start.member.is_none()).map(|&(.., place)| place as usize)
    }

    pub(super) fn places_between(&self, from: Terminal, to: Terminal) -> impl Iterator<Item = usize> {
        self.by_start.range((from, to, 0)..=(from, to, u32::MAX)).map(|&(.., place)| place as usize)
    }
}

impl Tables {
    pub(super) fn link_index(&self) -> &LinkIndex {
        self.links_by_end.get_or_init(|| LinkIndex::new(self))
    }

    pub(super) fn index_link(&mut self, holder: CoupledId, place: usize) {
        if let Some(index) = self.links_by_end.get_mut() {
            let entry = entry(holder, &self.coupleds[holder.index()].links[place], place);
            index.by_start.insert(entry);
            index.by_end.insert(reversed(entry));
        }
    }

    pub(super) fn unindex_link(&mut self, holder: CoupledId, place: usize) {
        if let Some(index) = self.links_by_end.get_mut() {
            let entry = entry(holder, &self.coupleds[holder.index()].links[place], place);
            index.by_start.remove(&entry);
            index.by_end.remove(&reversed(entry));
        }
    }

    /// The component of `parent` that has this name.
    pub(super) fn named(&self, parent: CoupledId, name: &str) -> Option<Component> {
        let all_names = || (0..self.coupleds.len() as u32).map(|id| self.names_in(CoupledId(id))).collect();
        self.components_by_name.get_or_init(all_names)[parent.index()].get(name).copied()
    }

    /// The component at a path such as `top.queue`.
    pub(super) fn component_at(&self, path: &str) -> Option<Component> {
        let root = Component::Coupled(CoupledId::ROOT);
        let mut names = path.split('.');
        names.next().filter(|&name| self.name(root) == Some(name))?;
        names.try_fold(root, |at, name| match at {
            Component::Coupled(id) => self.named(id, name),
            Component::Family(_) => None,
        })
    }

    fn names_in(&self, parent: CoupledId) -> HashMap<String, Component> {
        let present = self.coupleds[parent.index()].components.iter().filter(|&&it| !self.is_removed(it));
        present.filter_map(|&component| Some((self.name(component)?.to_owned(), component))).collect()
    }

    /// Enters a component's name, and those within coupled models that the index has not yet seen.
    pub(super) fn index_name(&mut self, parent: CoupledId, component: Component) {
        if let Some(mut index) = self.components_by_name.take() {
            index.extend((index.len()..self.coupleds.len()).map(|id| self.names_in(CoupledId(id as u32))));
            index[parent.index()].extend(self.name(component).map(|name| (name.to_owned(), component)));
            self.components_by_name = index.into();
        }
    }

    pub(super) fn unindex_name(&mut self, parent: CoupledId, component: Component) {
        if let Some(mut index) = self.components_by_name.take() {
            if let Some(name) = self.name(component) {
                index[parent.index()].remove(name);
            }
            self.components_by_name = index.into();
        }
    }

    /// The coupled model whose links can end at `anchor`.
    fn holder_at(&self, anchor: Anchor) -> CoupledId {
        match anchor {
            Anchor::Family(family) => self.families[family.index()].parent,
            Anchor::Outside(coupled) => self.coupleds[coupled.index()].parent.expect("the root has no outside"),
            Anchor::Inside(coupled) => coupled,
        }
    }
}

/// Links by their ends, for a kernel that follows changes of structure.
#[doc(hidden)]
impl Model {
    /// The links that start at exactly `start`, each with its end.
    pub fn links_from(&self, start: Terminal) -> impl Iterator<Item = (&Link, Terminal)> {
        let links = &self.coupled(self.tables.holder_at(start.anchor)).links;
        let entries = entries_from(&self.tables.link_index().by_start, start).take_while(move |entry| entry.0 == start);
        entries.map(|&(_, end, place)| (&links[place as usize], end))
    }

    /// The starts of the links that end at exactly `end`.
    pub fn starts_into(&self, end: Terminal) -> impl Iterator<Item = Terminal> {
        let entries = entries_from(&self.tables.link_index().by_end, end);
        entries.take_while(move |entry| entry.0 == end).map(|&(_, start, _)| start)
    }

    /// The starts of the links that end at a family, or at any of its members.
    pub fn starts_into_family(&self, family: FamilyId) -> impl Iterator<Item = Terminal> {
        entries_at(&self.tables.link_index().by_end, Anchor::Family(family), None).map(|&(_, start, _)| start)
    }
}
