//! A simulation between runs, in a form that any kernel can take up, and how the fast kernels start one.

use super::{Failure, Fault, Members, Population, Share, ShareMaker, Site};
use crate::kernel::{AtomicStates, BoxedAtomic, Envelope, in_order_of_position};
use crate::structure::FamilyId;
use crate::{AtomicId, Counts, Event, Half, Model, ModelError, Stamp, Time};
use std::sync::Arc;

/// Which atomics this process holds.
type Keep<'a> = &'a dyn Fn(AtomicId) -> bool;

/// A simulation between two steps. Any kernel can take it up, run it and hand it back.
///
/// A family with executors of its own is either wholly in `shares`, or wholly in `population`.
#[derive(Default)]
pub struct Snapshot {
    /// The atomics that are *objects*: values of their own type, one for each.
    pub population: Population,
    /// The other atomics, divided as the last kernel left them.
    pub shares: Vec<Box<dyn Share>>,
    /// Messages that wait out a link's delay, in no order.
    pub mail: Vec<Envelope>,
    /// The warnings and requests of atomics that have just started. The next step shows them.
    pub remarks: Vec<Event>,
    /// The transitions so far.
    pub counts: Counts,
    /// The seed of the run.
    pub seed: u64,
}

impl Snapshot {
    /// The whole model at time 0.
    pub fn start(model: &Model, seed: u64) -> Result<Snapshot, ModelError> {
        Snapshot::start_with_shares(model, seed, None)
    }

    /// The atomics that `keep` accepts, at time 0. The others are never made.
    pub fn start_part(model: &Model, seed: u64, keep: Keep<'_>) -> Result<Snapshot, ModelError> {
        Snapshot::start_with_shares(model, seed, Some(keep))
    }

    /// Like [`start_part`](Self::start_part), with every atomic as an object in the population.
    pub fn start_objects(model: &Model, seed: u64, keep: Keep<'_>) -> Result<Snapshot, ModelError> {
        let mut snapshot = Snapshot { seed, ..Snapshot::default() };
        for (family, _) in model.families() {
            snapshot.start_family(model, family, Time::ZERO, keep)?;
        }
        Ok(snapshot)
    }

    fn start_with_shares(model: &Model, seed: u64, keep: Option<Keep<'_>>) -> Result<Snapshot, ModelError> {
        let mut snapshot = Snapshot { seed, ..Snapshot::default() };
        for (family, node) in model.families() {
            let Some(maker) = fitting_maker(model, family) else {
                snapshot.start_family(model, family, Time::ZERO, keep.unwrap_or(&|_| true))?;
                continue;
            };
            let site = Site::new(model, family, seed);
            let members = match keep {
                Some(keep) => (0..node.count).filter(|&member| keep(site.position(member))).collect(),
                None => Members::all(node.count),
            };
            if members.is_empty() {
                continue;
            }
            match maker.start(site, members, Time::ZERO) {
                Ok(share) => snapshot.shares.push(share),
                Err(Failure::Model { atomic, cause, site }) => {
                    return Err(model.error(Stamp::ZERO, Half::Output, atomic, cause).at(site));
                }
                Err(Failure::Kernel(reason)) => {
                    unreachable!("only its members can keep a share from starting: {reason}")
                }
            }
        }
        Ok(snapshot)
    }

    /// Starts members of `family` as objects, after every atomic that is here.
    pub fn start_family(
        &mut self,
        model: &Model,
        family: FamilyId,
        now: Time,
        keep: Keep<'_>,
    ) -> Result<(), ModelError> {
        let mut remarks = self.population.add_family(model, family, self.seed, now, keep)?;
        if Fault::StartRemarksDropped.is_planted() {
            remarks.clear();
        }
        self.remarks.append(&mut remarks);
        Ok(())
    }

    /// Every group of atomics.
    pub fn populations(&self) -> Vec<&dyn AtomicStates> {
        let shares = self.shares.iter().map(|share| &**share as &dyn AtomicStates);
        [&self.population as &dyn AtomicStates].into_iter().chain(shares).collect()
    }

    /// A copy of every atomic, in order of position.
    pub fn export(&self) -> impl Iterator<Item = (AtomicId, BoxedAtomic)> {
        export_all(self.populations())
    }

    /// One snapshot of the atomics of several.
    pub fn join(parts: Vec<Snapshot>) -> Snapshot {
        let mut whole = Snapshot::default();
        let mut populations = Vec::new();
        for mut part in parts {
            populations.push(part.population);
            whole.shares.append(&mut part.shares);
            whole.mail.append(&mut part.mail);
            whole.remarks.append(&mut part.remarks);
            whole.counts += part.counts;
            whole.seed = part.seed;
        }
        if populations.len() > 1 {
            populations = Population::regroup(populations, 1, |_| Some(0));
        }
        whole.population = populations.pop().unwrap_or_default();
        whole
    }

    /// Makes an object of every atomic.
    pub fn make_objects(&mut self, model: &Model) {
        self.make_objects_where(model, |_| true);
    }

    /// Gives shares to the families that can have them in `model`, and makes objects of all other atomics.
    pub fn make_shares(&mut self, model: &Model) {
        self.make_objects_where(model, |share| fitting_maker(model, share.site().family_in(model)).is_none());
        let mut imported = Vec::new();
        for (family, node) in model.families() {
            let Some(maker) = fitting_maker(model, family) else { continue };
            let site = Site::new(model, family, self.seed);
            let positions = node.first..site.position(node.count);
            let ids = &self.population.ids;
            let held =
                &ids[ids.partition_point(|&id| id < positions.start)..ids.partition_point(|&id| id < positions.end)];
            if held.is_empty() {
                continue;
            }
            let members = held.iter().map(|id| id.get() - node.first.get()).collect();
            let copy = |member| self.population.export(site.position(member)).expect("a share imports its own members");
            if let Some(share) = maker.import(site, members, &copy) {
                self.shares.push(share);
                imported.push(positions);
            }
        }
        if !imported.is_empty() {
            let stays = |id| !imported.iter().any(|positions| positions.contains(&id));
            let objects = vec![std::mem::take(&mut self.population)];
            self.population = Population::regroup(objects, 1, |id| stays(id).then_some(0)).remove(0);
        }
    }

    /// Makes objects of the members of the shares that `is_chosen` accepts.
    pub fn make_objects_where(&mut self, model: &Model, is_chosen: impl Fn(&dyn Share) -> bool) {
        let chosen: Vec<_> = self.shares.extract_if(.., |share| is_chosen(&**share)).collect();
        if chosen.is_empty() {
            return;
        }
        let mut objects = Population::default();
        for (id, atomic) in export_all(chosen.iter().map(|share| &**share as &dyn AtomicStates).collect()) {
            objects.push(model, id, atomic);
        }
        let both = vec![std::mem::take(&mut self.population), objects];
        self.population = Population::regroup(both, 1, |_| Some(0)).remove(0);
    }
}

fn export_all(groups: Vec<&dyn AtomicStates>) -> impl Iterator<Item = (AtomicId, BoxedAtomic)> {
    in_order_of_position(groups)
        .map(|(id, group)| (id, group.export(id).expect("a group holds the atomics that it lists")))
}

fn fitting_maker(model: &Model, family: FamilyId) -> Option<&Arc<dyn ShareMaker>> {
    model.family(family).share_maker().filter(|maker| maker.fits(model, family))
}
