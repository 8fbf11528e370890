//! Follows a change of structure between two instants, without moving any atomic.

use super::General;
use crate::{Fault, Plan, Thresholds};
use imminent_formalism::executor::{Change, Turnover};
use imminent_formalism::kernel::Envelope;
use imminent_formalism::structure::FamilyId;
use imminent_formalism::{ChangeError, Stamp};
use std::sync::Arc;

impl General {
    /// See [`Router::replace_plan`](super::routing::Router::replace_plan).
    pub(crate) fn replace_plan(&mut self, plan: Arc<Plan>) -> Arc<Plan> {
        self.router.replace_plan(plan)
    }

    /// Makes a change to the plan, its model and the atomics, or to none. The executor must hold the whole model.
    pub(crate) fn change(
        &mut self,
        plan: &mut Plan,
        change: &Change,
        seed: u64,
        thresholds: &Thresholds,
    ) -> Result<Turnover, ChangeError> {
        assert!(self.boundary.is_none(), "partitions are made anew after a change");
        let (first_family, first_local) = (plan.model().family_limit() as u32, self.population.ids.len() as u32);
        let turnover = self.population.change(plan.model_mut(), change, seed)?;
        self.paths.changes_in_place += 1;

        // Only the calendar can hold entries that are stale, or that are not the earliest.
        self.schedule.spill_soon();
        for &local in &turnover.removed {
            self.schedule.drop_mail_for(self.population.ids[local as usize]);
        }
        let mut local = first_local;
        for family in (first_family..plan.model().family_limit() as u32).map(FamilyId) {
            for atomic in plan.model().family(family).ids() {
                self.router.add(atomic, family);
                self.schedule.wake(local, self.population.records[local as usize].next);
                local += 1;
            }
        }
        self.step.grow_to(self.population.ids.len(), thresholds);
        for family in plan.follow_change(&turnover.changed) {
            if Fault::FanoutsSurviveChange.is_planted() {
                continue;
            }
            self.router.forget_fanouts(plan.positions(family));
        }
        if Fault::ChangeDropsMail.is_planted() {
            self.population.ids.iter().for_each(|&atomic| self.schedule.drop_mail_for(atomic));
        }
        Ok(turnover)
    }

    /// Schedules a delayed message that has waited in the engine's mailroom.
    pub(crate) fn adopt_mail(&mut self, envelope: Envelope) {
        let sent = envelope.sent().expect("inputs to the root stay with the engine");
        if envelope.offset != Envelope::BROADCAST {
            return self.schedule.post(envelope, sent, Stamp::NEVER);
        }
        for local in self.router.family_of(envelope.to) {
            let copy = Envelope { to: self.population.ids[local as usize], offset: 0, ..envelope.clone() };
            self.schedule.post(copy, sent, Stamp::NEVER);
        }
    }

    /// The delayed messages that it holds.
    pub(crate) fn mail_count(&self) -> usize {
        self.schedule.mail().count()
    }
}
