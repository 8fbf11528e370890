//! Making the shares of a space: at its start, from objects, and from other shares.

use super::share::GridShare;
use super::{Batch, Lattice, Rules, Tuning, memory, overlaps};
use imminent_formalism::executor::{BlockFormat, Failure, Members, Share, ShareMaker, Site};
use imminent_formalism::kernel::BoxedAtomic;
use imminent_formalism::structure::{Component, FamilyId, Link, RuleKind};
use imminent_formalism::{Cause, Model, PortId, Stamp, Time};
use std::any::{Any, TypeId};
use std::sync::Arc;

pub(crate) struct GridMaker<R: Rules> {
    pub(crate) space: Arc<R::Space>,
    pub(crate) tuning: Tuning,
}

impl<R: Rules> GridMaker<R> {
    pub(crate) fn new(space: Arc<R::Space>, tuning: Tuning) -> Arc<GridMaker<R>> {
        Arc::new(GridMaker { space, tuning })
    }

    /// Whether `link` is the one that the space was built with.
    fn joins_neighbours(&self, link: &Link, family: FamilyId) -> bool {
        let shape = R::shape(&self.space);
        let RuleKind::Grid { offsets, wrapped } = &link.rule else { return false };
        (link.from.component, link.from.port) == (Some(Component::Family(family)), R::PUBLISH)
            && (link.delay, *wrapped) == (Time::ZERO, shape.wrapped)
            && offsets[..] == *self.heard_offsets()
    }

    fn heard_offsets(&self) -> &[Vec<i32>] {
        &R::shape(&self.space).offsets[usize::from(!R::storage(&self.space).hears_itself)..]
    }

    /// Starts a share, without asking whether there is memory for it.
    pub(crate) fn start_unchecked(&self, site: Site, members: Members, now: Time) -> Result<Box<dyn Share>, Failure> {
        let mut share = GridShare::<R>::new(&self.space, self.tuning, site, members);
        share.cells.start(Stamp::at(now));
        share.rules.start(&mut share.cells, site, &share.members)?;
        Ok(Box::new(share))
    }

    /// A share of `members`, straight from the planes of `all` the shares of a space.
    fn copy(&self, all: &[GridShare<R>], members: Members) -> GridShare<R> {
        let mut share = GridShare::<R>::new(&self.space, self.tuning, all[0].site, members.clone());
        for source in all {
            for common in members.ranges().iter().flat_map(|range| overlaps(&source.members, range)) {
                share.cells.copy_from(&source.cells, common, R::is_blank);
            }
        }
        share.cells.fill_halo(&R::past_border(), |member, port| {
            let owner = all.iter().find(|source| source.members.contains(member)).expect("the space is whole");
            owner.cells.value(port, owner.cells.lattice.slot_of(member)).clone()
        });
        share.is_copied = true;
        share
    }

    /// A share of `members`, which `sources` hold between them.
    fn gather(&self, sources: &[GridShare<R>], members: Members) -> GridShare<R> {
        let mut share = GridShare::<R>::new(&self.space, self.tuning, sources[0].site, members.clone());
        // One object passes from cell to cell.
        let mut spare = None;
        for source in sources {
            for common in members.ranges().iter().flat_map(|range| overlaps(&source.members, range)) {
                source.cells.lattice.visit_runs(common, |run| {
                    let first = share.cells.lattice.slot_of(run.members.start);
                    for ((member, from), to) in run.cells().zip(share.cells.lattice.along_run(first)) {
                        let cell = source.rules.export(&source.cells, from, member, spare.take());
                        share.import(to, member, &cell, source.stamps(from), source.cells.generators.get(from, member));
                        spare = Some(cell);
                    }
                });
            }
        }
        share
    }
}

impl<R: Rules> ShareMaker for GridMaker<R> {
    fn fits(&self, model: &Model, family: FamilyId) -> bool {
        let node = model.family(family);
        let heard = (Some(Component::Family(family)), R::HEAR);
        let links = model.coupled(node.parent).links.iter();
        let is_linked_as_built =
            match links.filter(|link| (link.to.component, link.to.port) == heard).collect::<Vec<_>>()[..] {
                [] => self.heard_offsets().is_empty(),
                [link] => self.joins_neighbours(link, family),
                _ => false,
            };
        // A program may have listed the codecs of its cells by hand, and those do not cover batches.
        let has_codec = |of| model.codecs().tag(of).is_some();
        let can_travel = has_codec(TypeId::of::<Batch<R::Publication>>()) || !has_codec(TypeId::of::<R::Cell>());
        let all = Members::all(node.count);
        is_linked_as_built
            && can_travel
            && node.runs().map(|run| run.len()).sum::<usize>() == all.len()
            && Lattice::new(R::shape(&self.space), all.ranges(), self.tuning.tile_cells).is_some()
    }

    fn carries(&self, from: PortId, to: PortId) -> bool {
        (from, to) == (R::PUBLISH, R::HEAR)
    }

    fn start(&self, site: Site, members: Members, now: Time) -> Result<Box<dyn Share>, Failure> {
        let lattice = Lattice::new(R::shape(&self.space), members.ranges(), self.tuning.tile_cells);
        let needed = lattice.map(|lattice| memory::estimate::<R::Value>(&lattice, &R::storage(&self.space)));
        let refuse = |why| Failure::of(site.first, Cause::Failed(format!("{} cells {why}", members.len())));
        memory::check(needed.unwrap_or_default()).map_err(refuse)?;
        self.start_unchecked(site, members, now)
    }

    fn import(&self, site: Site, members: Members, copy: &dyn Fn(u32) -> BoxedAtomic) -> Option<Box<dyn Share>> {
        let mut share = GridShare::<R>::new(&self.space, self.tuning, site, members.clone());
        for member in members.iter() {
            let BoxedAtomic { behaviour, last, next, rng } = copy(member);
            let cell = (&*behaviour as &dyn Any).downcast_ref()?;
            share.import(share.cells.lattice.slot_of(member), member, cell, [last, next], rng);
        }
        Some(Box::new(share))
    }

    fn regroup(&self, shares: Vec<Box<dyn Share>>, groups: Vec<Members>) -> Vec<Box<dyn Share>> {
        let own = |share: Box<dyn Share>| *(share as Box<dyn Any>).downcast().expect("a maker gets its own shares");
        let sources: Vec<GridShare<R>> = shares.into_iter().map(own).collect();
        let held: usize = sources.iter().map(|source| source.members.len()).sum();
        let is_whole = held == R::shape(&self.space).sizes.iter().product();
        if is_whole && sources.iter().all(|source| source.rules.keeps_nothing_else() && !source.cells.is_fresh) {
            return groups.into_iter().map(|members| Box::new(self.copy(&sources, members)) as _).collect();
        }
        if is_whole && let Some(shares) = R::regroup(self, &sources, &groups) {
            return shares;
        }
        groups.into_iter().map(|members| Box::new(self.gather(&sources, members)) as _).collect()
    }

    fn block_format(&self) -> Option<&dyn BlockFormat> {
        R::block_format(self)
    }
}
