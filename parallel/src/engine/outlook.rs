//! How soon a partition could send across the cut, from its schedule and its atomics' promises.

use super::Engine;
use crate::{Fault, PartitionId, Topology};
use imminent_formalism::kernel::catch;
use imminent_formalism::structure::FamilyId;
use imminent_formalism::{AtomicId, Half, Stamp, Time};
use serde::{Deserialize, Serialize};

/// What each call earns towards a walk. Each transition earns 1.
const CREDIT_PER_CALL: usize = 128;
/// A walk that looked further than the next step saves rounds, so it is charged this many times less.
const USEFUL_DISCOUNT: usize = 128;
/// What a walk is charged for each record, so that useless ones stay a small part of the work.
const WALK_COST: usize = 8;

/// A lower bound on what a partition will send to others.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Outlook {
    /// Without further input, nothing is sent before this.
    pub output: Stamp,
    /// What further input causes before `output` is sent at least this much after the input.
    pub lookahead: Time,
}

impl Outlook {
    /// The earliest output, if no further input arrives before `input`.
    #[inline]
    pub fn given(self, input: Stamp) -> Stamp {
        self.output.min(input.after_advance(self.lookahead).unwrap_or(Stamp::NEVER))
    }

    /// The same outlook, with the input from `input` on taken into account.
    #[inline]
    pub(crate) fn including(self, input: Stamp) -> Outlook {
        Outlook { output: self.given(input), ..self }
    }
}

/// The atomics that matter to other partitions.
pub(super) struct Cut {
    /// Those with a link across the cut.
    senders: Vec<u32>,
    /// By atomic: whether it is a sender or can reach one.
    reaches: Vec<bool>,
    reaching: Vec<u32>,
    credit: usize,
    credited_transitions: u64,
    discount: usize,
}

impl Cut {
    pub(super) fn new(topology: &Topology, partition: PartitionId, ids: &[AtomicId], families: &[FamilyId]) -> Cut {
        let senders = (0..).zip(ids).filter(|&(_, &id)| topology.is_on_cut(id)).map(|(local, _)| local).collect();
        let reaches: Vec<bool> = (families.chunk_by(|a, b| a == b))
            .flat_map(|run| std::iter::repeat_n(topology.reaches_cut(partition, run[0]), run.len()))
            .collect();
        let reaching = (0..).zip(&reaches).filter(|&(_, &reaches)| reaches).map(|(local, _)| local).collect();
        Cut { senders, reaches, reaching, credit: 0, credited_transitions: 0, discount: USEFUL_DISCOUNT }
    }
}

impl Engine {
    /// How soon this partition could send to another.
    ///
    /// The best bound takes a walk over the atomics that can reach the cut. Where that would cost more
    /// than the work since the last walk, the bound is simply the next step.
    pub fn outlook(&mut self) -> Outlook {
        let plain = Outlook { output: self.next.next_output(), lookahead: Time::ZERO };
        let Some(mut cut) = self.cut.take() else { return plain };
        let transitions = self.statistics.counters.transitions;
        cut.credit +=
            CREDIT_PER_CALL + (transitions - std::mem::replace(&mut cut.credited_transitions, transitions)) as usize;
        let cost = (cut.reaching.len() + self.schedule.mail_slots()) * WALK_COST / cut.discount;
        let mut outlook = plain;
        if cut.senders.is_empty() {
            outlook.output = Stamp::NEVER;
        } else if cut.credit >= cost && self.failure.is_none() {
            outlook = self.walk(&cut);
            let is_useful = outlook.output.time() > plain.output.time() || outlook.lookahead > Time::ZERO;
            (cut.credit, cut.discount) = (0, if is_useful { USEFUL_DISCOUNT } else { 1 });
        }
        self.cut = Some(cut);
        outlook
    }

    fn walk(&self, cut: &Cut) -> Outlook {
        let record = |local: &u32| &self.atomics.records[*local as usize];
        let earliest = |atomics: &[u32]| atomics.iter().map(|local| record(local).next).min().unwrap_or(Stamp::NEVER);
        let lookahead = catch(|| {
            let mut promises =
                cut.senders.iter().map(record).map(|r| self.atomics.banks[r.bank as usize].lookahead(r.slot));
            promises.try_fold(Time::INFINITY, |least, promise| (promise > Time::ZERO).then(|| least.min(promise)))
        });
        let matters = |to| self.directory.find(to).is_ok_and(|local| cut.reaches[local as usize]);
        let mail = self.schedule.mail().filter(|mail| matters(mail.to) && !Fault::OutlookMissesMail.is_planted());
        let mut input = mail.fold(earliest(&cut.reaching), |earliest, mail| earliest.min(mail.arrival));
        if self.next.half == Half::Transition {
            input = self.next.stamp;
        }
        // A sender that is imminent in an open step has already sent.
        let output = earliest(&cut.senders).max(self.next.next_output());
        Outlook { output, lookahead: lookahead.ok().flatten().unwrap_or(Time::ZERO) }.including(input)
    }
}
