//! Changes of structure in an engine that holds the whole model as objects.

use super::Engine;
use super::executors::ExecutorId;
use crate::{Fault, Plan};
use imminent_formalism::executor::Change;
use imminent_formalism::kernel::Input;
use imminent_formalism::{ChangeError, Model, Stamp};
use std::sync::{Arc, LazyLock};

/// What the general executor holds while the plan is edited, which takes the only reference to it.
static STAND_IN: LazyLock<Arc<Plan>> = LazyLock::new(|| Arc::new(Plan::without_routes(Model::placeholder())));

impl Engine {
    pub(crate) fn plan(&self) -> &Plan {
        &self.placement.plan
    }

    /// Whether it is alone, has no shares, and nobody but it and its general executor holds the plan.
    pub(crate) fn can_change_in_place(&self) -> bool {
        const OWN_HOLDERS: usize = 2;
        let is_plan_unshared = Arc::strong_count(&self.placement.plan) == OWN_HOLDERS;
        self.placement.peers.is_none() && !self.executors.has_shares() && is_plan_unshared
    }

    /// Makes a change between two instants, whole or not at all. Returns how many atomics came or went.
    pub(crate) fn change(&mut self, change: &Change) -> Result<usize, ChangeError> {
        let (general, seed) = self.executors.general_mut();
        drop(general.replace_plan(STAND_IN.clone()));
        let plan = Arc::get_mut(&mut self.placement.plan).expect("the engine can change in place");
        let positions_before = plan.model().position_limit();
        let result = general.change(plan, change, seed, &self.placement.thresholds);
        general.replace_plan(self.placement.plan.clone());

        let mut turnover = result?;
        self.log.follow_change(&mut turnover, Stamp::at(change.time));
        self.statistics.atomics = self.executors.atomic_count();
        self.executors.refresh(ExecutorId::GENERAL);
        self.find_next();
        Ok(self.plan().model().position_limit() - positions_before + turnover.changed.removed.len())
    }

    /// Empties the mailroom. Inputs are forgotten, and the atomics' messages that came with the snapshot go to the
    /// general executor, which drops them if their receivers are removed.
    pub(crate) fn withdraw_inputs(&mut self) {
        let (general, _) = self.executors.general_mut();
        for envelope in std::mem::take(&mut self.mailroom).into_mail() {
            if Fault::ChangeDropsEarlierMail.is_planted() {
                continue;
            }
            if !envelope.is_root_input() {
                general.adopt_mail(envelope);
            }
        }
        self.executors.refresh(ExecutorId::GENERAL);
        self.find_next();
    }

    /// Whether an input would reach any atomic over the present links.
    pub(crate) fn would_deliver(&self, input: &Input) -> bool {
        let mut reaches = false;
        for route in self.plan().input_routes(input.port).iter() {
            self.plan().for_each_receiver(route, 0, None, |_, _| reaches = true);
        }
        reaches
    }

    /// The delayed messages among its objects.
    pub(crate) fn mail_count(&self) -> usize {
        self.executors.general().mail_count()
    }
}
