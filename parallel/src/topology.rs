//! How partitions are linked, and which atomics can send across the cut between them.

use crate::plan::{Route, Target};
use crate::{Allocation, PartitionId, Plan};
use imminent_formalism::structure::FamilyId;
use imminent_formalism::{AtomicId, Time};
use std::collections::{HashMap, HashSet, VecDeque};

/// The members of one family that one partition owns.
type Share = (PartitionId, FamilyId);

const UNREACHABLE: u16 = u16::MAX;

/// The graph of partitions, with the least link delay on each edge.
#[derive(Debug)]
pub struct Topology {
    outbound: Vec<Vec<(PartitionId, Time)>>,
    inbound: Vec<Vec<(PartitionId, Time)>>,
    /// The fewest edges from each partition to each other.
    distances: Vec<Vec<u16>>,
    /// Each partition's greatest distance to one on a cycle with it.
    eccentricities: Vec<usize>,
    /// By position: whether the atomic has a link that leaves its partition.
    on_cut: Vec<bool>,
    reaching: HashSet<Share>,
}

/// Walks the routes once. An all-to-all route costs its two families' sizes, not their product.
struct Survey<'a> {
    plan: &'a Plan,
    allocation: &'a Allocation,
    delays: Vec<Vec<Time>>,
    on_cut: Vec<bool>,
    cut_shares: Vec<Share>,
    /// Links within a partition, as the receiving share and the sending family.
    feeds: Vec<(Share, FamilyId)>,
    owners: HashMap<FamilyId, Vec<PartitionId>>,
}

fn push_new<T: PartialEq>(list: &mut Vec<T>, item: T) {
    if list.last() != Some(&item) {
        list.push(item);
    }
}

impl Survey<'_> {
    fn route(&mut self, family: FamilyId, route: &Route) {
        let (plan, allocation) = (self.plan, self.allocation);
        let model = plan.model();
        let target = match route.target {
            Target::One(atomic) => model.locate(atomic).map(|(node, offset)| model.membership(node, offset).family),
            Target::All(family) | Target::Enrolled(family) => Some(family),
            Target::Ruled(family, _) | Target::Edges(family, _) => Some(family),
            Target::Root => None,
        };
        let Some(target) = target else { return };
        let all = matches!(route.target, Target::All(_) | Target::Enrolled(_)).then(|| self.owners_of(target));
        let mut survey = |(member, sender): (u32, AtomicId)| {
            let from = allocation.owner(sender);
            let mut link = |to: PartitionId, delay: Time| {
                if to == from {
                    push_new(&mut self.feeds, ((from, target), family));
                } else {
                    let least = &mut self.delays[from.index()][to.index()];
                    *least = delay.min(*least);
                    self.on_cut[sender.index()] = true;
                    push_new(&mut self.cut_shares, (from, family));
                }
            };
            match (&all, route.target) {
                (Some(owners), _) => owners.iter().for_each(|&to| link(to, route.delay)),
                (_, Target::Edges(..)) => {
                    plan.for_each_edge(route, member, None, |to, delay| link(allocation.owner(to), delay));
                }
                _ => plan.for_each_receiver(route, member, None, |to, _| link(allocation.owner(to), route.delay)),
            }
        };
        match route.member {
            Some(only) => survey((only, model.family(family).member(only).expect("a member's links leave with it"))),
            None => {
                let Some(reach) = plan.reach(route).filter(|_| target == family) else {
                    return model.enrolled(family).for_each(survey);
                };
                let positions = plan.positions(family);
                for (run, _) in allocation.runs(positions.clone()) {
                    // A member that lies further inside a run than it reaches has no link out of its partition.
                    let start = run.start..run.end.min(run.start.saturating_add(reach));
                    let end = start.end.max(run.end.saturating_sub(reach))..run.end;
                    start.chain(end).for_each(|position| survey((position - positions.start, AtomicId::new(position))));
                }
            }
        }
    }

    fn owners_of(&mut self, family: FamilyId) -> Vec<PartitionId> {
        let find = || {
            let mut owners: Vec<_> =
                self.plan.model().enrolled(family).map(|(_, id)| self.allocation.owner(id)).collect();
            owners.sort_unstable();
            owners.dedup();
            owners
        };
        self.owners.entry(family).or_insert_with(find).clone()
    }

    /// The shares from which a chain of links leads to the cut.
    fn reaching(&mut self) -> HashSet<Share> {
        self.feeds.sort_unstable();
        self.feeds.dedup();
        let mut reaching = HashSet::new();
        while let Some(share) = self.cut_shares.pop() {
            if reaching.insert(share) {
                let feeds = &self.feeds[self.feeds.partition_point(|&(fed, _)| fed < share)..];
                let feeders = feeds.iter().take_while(|&&(fed, _)| fed == share);
                self.cut_shares.extend(feeders.map(|&(_, family)| (share.0, family)));
            }
        }
        reaching
    }
}

fn distances_from(start: PartitionId, outbound: &[Vec<(PartitionId, Time)>]) -> Vec<u16> {
    let mut distances = vec![UNREACHABLE; outbound.len()];
    distances[start.index()] = 0;
    let (mut frontier, mut found) = (VecDeque::from([start]), 1);
    while let Some(from) = frontier.pop_front().filter(|_| found < outbound.len()) {
        for &(to, _) in &outbound[from.index()] {
            if distances[to.index()] == UNREACHABLE {
                distances[to.index()] = distances[from.index()] + 1;
                found += 1;
                frontier.push_back(to);
            }
        }
    }
    distances
}

impl Topology {
    /// Surveys the links that `allocation` cuts.
    pub fn new(plan: &Plan, allocation: &Allocation) -> Topology {
        let count = allocation.partitions();
        let mut survey = Survey {
            plan,
            allocation,
            delays: vec![vec![Time::INFINITY; count]; count],
            on_cut: vec![false; plan.model().position_limit()],
            cut_shares: Vec::new(),
            feeds: Vec::new(),
            owners: HashMap::new(),
        };
        for (family, _) in plan.model().families().filter(|(_, node)| node.joined.is_none()) {
            plan.routes_from(family).for_each(|route| survey.route(family, route));
        }
        let (mut outbound, mut inbound) = (vec![Vec::new(); count], vec![Vec::new(); count]);
        for (from, delays) in PartitionId::all(count).zip(&survey.delays) {
            for (to, &delay) in PartitionId::all(count).zip(delays).filter(|(_, delay)| delay.is_finite()) {
                outbound[from.index()].push((to, delay));
                inbound[to.index()].push((from, delay));
            }
        }
        let distances = PartitionId::all(count).map(|start| distances_from(start, &outbound)).collect();
        let (reaching, eccentricities) = (survey.reaching(), Vec::new());
        let mut topology = Topology { outbound, inbound, distances, eccentricities, on_cut: survey.on_cut, reaching };
        let eccentricity = |from| {
            let on_cycle = PartitionId::all(count).filter(|&to| topology.on_one_cycle(from, to));
            on_cycle.filter_map(|to| topology.distance(from, to)).max().unwrap_or(0)
        };
        topology.eccentricities = PartitionId::all(count).map(eccentricity).collect();
        topology
    }

    /// The number of partitions.
    pub fn partitions(&self) -> usize {
        self.outbound.len()
    }

    /// The partitions that `from` has links to, ascending, each with the least delay.
    pub fn outbound(&self, from: PartitionId) -> &[(PartitionId, Time)] {
        &self.outbound[from.index()]
    }

    /// The partitions that have links to `to`, ascending, each with the least delay.
    pub fn inbound(&self, to: PartitionId) -> &[(PartitionId, Time)] {
        &self.inbound[to.index()]
    }

    /// The fewest links between partitions on a path from `from` to `to`, if there is one.
    #[inline]
    pub fn distance(&self, from: PartitionId, to: PartitionId) -> Option<usize> {
        Some(self.distances[from.index()][to.index()]).filter(|&hops| hops != UNREACHABLE).map(usize::from)
    }

    /// Whether each of two partitions can reach the other.
    #[inline]
    pub fn on_one_cycle(&self, a: PartitionId, b: PartitionId) -> bool {
        self.distance(a, b).is_some() && self.distance(b, a).is_some()
    }

    /// The greatest distance between two partitions that are on one cycle with `partition`.
    pub(crate) fn cycle_diameter(&self, partition: PartitionId) -> usize {
        let group = || PartitionId::all(self.partitions()).filter(|&other| self.on_one_cycle(partition, other));
        group().map(|member| self.eccentricities[member.index()]).max().unwrap_or(0)
    }

    pub(crate) fn is_on_cut(&self, atomic: AtomicId) -> bool {
        self.on_cut[atomic.index()]
    }

    /// Whether any member of `family` in `partition` can cause a message across the cut.
    pub(crate) fn reaches_cut(&self, partition: PartitionId, family: FamilyId) -> bool {
        self.reaching.contains(&(partition, family))
    }
}
