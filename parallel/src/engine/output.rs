//! The output half: imminent atomics send.

use super::advance::cause_of;
use super::{CHUNK, Engine, Journal, Phase};
use crate::Plan;
use imminent_formalism::kernel::{OutputSweep, catch};
use imminent_formalism::{Cause, Interest};

impl Engine {
    pub(super) fn run_output_half(&mut self, plan: &Plan, journal: &mut impl Journal) -> Result<(), Cause> {
        let (now, step) = (self.next.stamp, &mut self.step);
        if !self.schedule.take_due(now, &self.atomics.records, &mut step.active, &mut step.arrived) {
            step.sort_active();
        }
        (step.now, step.imminent, step.is_repeat) = (now, step.active.len(), self.latest >= Some(self.next));
        step.bags.mark_imminent(&step.active);
        if !step.is_repeat {
            self.latest = Some(self.next);
        }
        self.events.interest = if now < self.replay_until { Interest::NONE } else { self.interest };
        self.statistics.counters.steps += 1;
        self.statistics.counters.outputs += step.imminent as u64;

        if let Some(&first) = step.active.first() {
            if now.microstep() >= self.microstep_limit {
                step.current = first;
                return Err(Cause::ZeroTimeLoop(self.microstep_limit));
            }
            match self.pool {
                Some(_) => self.outputs_with_pool(plan, journal)?,
                None => self.outputs_inline(plan, journal)?,
            }
        }
        self.end_output_half();
        Ok(())
    }

    #[inline]
    pub(super) fn end_output_half(&mut self) {
        self.statistics.counters.local_messages += self.step.bags.deliveries() as u64;
        self.next = Phase::transition(self.step.now);
    }

    pub(super) fn outputs_inline(&mut self, plan: &Plan, journal: &mut impl Journal) -> Result<(), Cause> {
        for start in (0..self.step.imminent).step_by(CHUNK) {
            let (first, step) = (self.step.outgoing.messages.len(), &mut self.step);
            let (ids, records, banks) = (&self.atomics.ids[..], &self.atomics.records[..], &mut self.atomics.banks[..]);
            let (outgoing, mut current) = (&mut step.outgoing, 0);
            let caught = catch(|| {
                let mut waiting = &step.active[start..step.imminent.min(start + CHUNK)];
                let mut sweep = OutputSweep { ids, records, outgoing, current: &mut current };
                while let Some(&first) = waiting.first() {
                    waiting = &waiting[banks[records[first as usize].bank as usize].outputs(waiting, &mut sweep)..];
                    sweep.outgoing.check()?;
                }
                Ok(())
            });
            let failure = cause_of(caught, || outgoing.failure.take()).map(|cause| (current, cause));
            self.route_until_failure(first, failure, plan, journal)?;
        }
        Ok(())
    }

    /// Routes the messages from `first` on. An overflow there comes before a later atomic's own `failure`.
    #[inline]
    pub(super) fn route_until_failure(
        &mut self,
        first: usize,
        failure: Option<(u32, Cause)>,
        plan: &Plan,
        journal: &mut impl Journal,
    ) -> Result<(), Cause> {
        let Some((failed, cause)) = failure else { return self.route(first, plan, journal) };
        let messages = &mut self.step.outgoing.messages;
        messages.truncate(messages.partition_point(|sent| sent.sender < self.atomics.ids[failed as usize]));
        self.route(first, plan, journal)?;
        self.step.current = failed;
        Err(cause)
    }
}
