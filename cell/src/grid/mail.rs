//! Publications that cross a partition's cut: one batch for each neighbouring partition and step.

use super::{Cells, Member, Slot};
use imminent_formalism::executor::{Members, Site};
use imminent_formalism::kernel::{Envelope, Origin};
use imminent_formalism::{Message, Payload, PortId, Stamp};
use serde::{Deserialize, Serialize};
use smallvec::SmallVec;
use std::sync::Arc;

/// What some cells published in one step, each message with its publisher.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Batch<M>(pub(crate) Vec<(Member, M)>);

/// A partition that has been sent to.
struct Neighbour<M> {
    partition: usize,
    /// One of its members, to which batches are addressed.
    addressee: Member,
    messages: Vec<(Member, M)>,
}

/// Gathers the batches of a step.
pub(super) struct Batches<M> {
    /// The family's members in each partition.
    partitions: Arc<[Members]>,
    neighbours: Vec<Neighbour<M>>,
}

impl<M: Message> Batches<M> {
    pub(super) fn new(partitions: Arc<[Members]>) -> Batches<M> {
        Batches { partitions, neighbours: Vec::new() }
    }

    /// The neighbours in which some cell hears the one in `slot`, which is one of `own`.
    pub(super) fn hearing<V: Clone + Default>(&mut self, cells: &Cells<V>, own: &Members, slot: Slot) -> Hearing {
        let mut found = Hearing::new();
        let outside = cells.heard_at.iter().map(|distance| slot.moved(-distance)).filter(|&other| !cells.owns(other));
        for hearer in outside.filter_map(|other| cells.lattice.member_at(other)) {
            if !own.contains(hearer) {
                let neighbour = self.neighbour_with(hearer);
                if !found.contains(&neighbour) {
                    found.push(neighbour);
                }
            }
        }
        found
    }

    fn neighbour_with(&mut self, member: Member) -> usize {
        let known = self.neighbours.iter().position(|neighbour| self.partitions[neighbour.partition].contains(member));
        known.unwrap_or_else(|| {
            let partition = self.partitions.iter().position(|members| members.contains(member));
            let partition = partition.expect("every cell is in some partition");
            self.neighbours.push(Neighbour { partition, addressee: member, messages: Vec::new() });
            self.neighbours.len() - 1
        })
    }

    pub(super) fn add(&mut self, hearing: &Hearing, publisher: Member, message: &M) {
        for &neighbour in hearing {
            self.neighbours[neighbour].messages.push((publisher, message.clone()));
        }
    }

    /// Turns the step's batches into mail for the port on which cells hear.
    pub(super) fn send(&mut self, now: Stamp, site: Site, port: PortId, mail: &mut Vec<Envelope>) {
        for neighbour in &mut self.neighbours {
            let Some(&(first, _)) = neighbour.messages.first() else { continue };
            mail.push(Envelope {
                arrival: now,
                to: site.position(neighbour.addressee),
                port,
                offset: 0,
                origin: Origin::Atomic { sent: now, sender: site.position(first), sequence: 0 },
                payload: Payload::new(Batch(std::mem::take(&mut neighbour.messages))),
            });
        }
    }
}

/// Indices of neighbouring partitions.
pub(super) type Hearing = SmallVec<[usize; 4]>;
