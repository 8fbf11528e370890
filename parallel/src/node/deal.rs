//! Divides a snapshot among the engines that will take it up.

use crate::{Allocation, Thresholds};
use imminent_formalism::Model;
use imminent_formalism::executor::{Members, Population, Share, Snapshot};
use imminent_formalism::structure::FamilyId;
use std::collections::BTreeMap;

/// Gives families their own executors, or takes them away.
pub(crate) fn choose_layout(snapshot: &mut Snapshot, model: &Model, thresholds: &Thresholds) {
    if thresholds.uses_shares { snapshot.make_shares(model) } else { snapshot.make_objects(model) }
}

/// Makes one share of all those of each family.
pub(crate) fn unite_shares(snapshot: &mut Snapshot, model: &Model) {
    for (family, shares) in by_family(std::mem::take(&mut snapshot.shares), model) {
        let members = Members::union(shares.iter().map(|share| share.members()));
        snapshot.shares.extend(regroup(model, family, shares, vec![members]));
    }
}

/// One snapshot for each partition of `allocation`. The first gets the counts.
pub(crate) fn deal(whole: Snapshot, model: &Model, allocation: &Allocation) -> Vec<Snapshot> {
    let Snapshot { population, shares, mail, remarks, counts, seed } = whole;
    let owner = |atomic| allocation.owner(atomic).index();
    let populations = Population::regroup(vec![population], allocation.partitions(), |atomic| Some(owner(atomic)));
    let mut parts: Vec<Snapshot> =
        populations.into_iter().map(|population| Snapshot { population, seed, ..Snapshot::default() }).collect();
    parts[0].counts = counts;
    for envelope in mail {
        parts[owner(envelope.to)].mail.push(envelope);
    }
    for remark in remarks {
        parts[owner(remark.source)].remarks.push(remark);
    }
    for (family, shares) in by_family(shares, model) {
        let by_partition = allocation.members_by_partition(model, family).into_iter().enumerate();
        let (owners, groups): (Vec<usize>, Vec<Members>) = by_partition.filter(|(_, group)| !group.is_empty()).unzip();
        for (owner, share) in owners.into_iter().zip(regroup(model, family, shares, groups)) {
            parts[owner].shares.push(share);
        }
    }
    parts
}

fn by_family(shares: Vec<Box<dyn Share>>, model: &Model) -> BTreeMap<FamilyId, Vec<Box<dyn Share>>> {
    let mut families = BTreeMap::<_, Vec<_>>::new();
    for share in shares {
        families.entry(share.site().family_in(model)).or_default().push(share);
    }
    families
}

/// Shares that are already divided as wanted, as after a checkpoint, stay as they are.
fn regroup(model: &Model, family: FamilyId, shares: Vec<Box<dyn Share>>, groups: Vec<Members>) -> Vec<Box<dyn Share>> {
    if shares.iter().map(|share| share.members()).eq(&groups) {
        return shares;
    }
    model.family(family).share_maker().expect("a share's family has a maker").regroup(shares, groups)
}
