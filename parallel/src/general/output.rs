//! The output half: imminent atomics send.

use super::{General, blame};
use imminent_formalism::executor::{Effects, Failure, OutputSweep};
use imminent_formalism::kernel::catch_panic;
use imminent_formalism::{Cause, Half, Stamp};
use std::ops::Range;

impl General {
    pub(super) fn output_half(&mut self, now: Stamp, effects: &mut Effects) -> Result<(), Failure> {
        let step = &mut self.step;
        debug_assert!(step.active.is_empty(), "the previous step is over");
        step.now = now;
        let ascends = self.schedule.take_due(now, &self.population.records, &mut step.active, &mut step.arrived);
        if !ascends {
            step.sort_active();
        }
        step.imminent = step.active.len();
        step.bags.mark_imminent(&step.active);
        effects.outputs += step.imminent as u64;

        match self.pool {
            Some(_) => self.with_pool(Half::Output, effects, General::outputs_inline, General::outputs_split)?,
            None => self.outputs_inline(effects)?,
        }
        effects.carried += self.step.bags.deliveries() as u64;
        Ok(())
    }

    /// Each chunk's messages are routed before the next chunk runs, while they are in the cache.
    fn outputs_inline(&mut self, effects: &mut Effects) -> Result<(), Failure> {
        let (imminent, chunk) = (self.step.imminent, self.step.chunk);
        for start in (0..imminent).step_by(chunk) {
            let first_message = self.step.outgoing.messages.len();
            let result = self.run_outputs(start..imminent.min(start.saturating_add(chunk)));
            self.route_until_failure(first_message, result, effects)?;
        }
        Ok(())
    }

    /// Runs the output functions of some of the active atomics, until one fails.
    #[inline]
    fn run_outputs(&mut self, active: Range<usize>) -> Result<(), Failure> {
        let (ids, records) = (&self.population.ids[..], &self.population.records[..]);
        let banks = &mut self.population.banks[..];
        let step = &mut self.step;
        let caught = catch_panic(|| {
            let mut waiting = &step.active[active];
            let mut sweep = OutputSweep { ids, records, outgoing: &mut step.outgoing, running: &mut step.running };
            while let Some(&first) = waiting.first().filter(|_| sweep.outgoing.failure.is_none()) {
                let done = banks[records[first as usize].bank as usize].outputs(waiting, &mut sweep);
                waiting = &waiting[done..];
            }
        });
        let running = || ids[step.running as usize];
        match (caught, step.outgoing.failure.take()) {
            (Ok(()), None) => Ok(()),
            (Ok(()), Some(reason)) => Err(Failure::of(running(), Cause::Failed(reason))),
            (Err(panic), called_fail) => Err(blame(panic, called_fail, running)),
        }
    }

    /// Routes the messages from `first` on, which output functions sent with this `result`. Those of the atomics
    /// before a failed one are routed all the same, since an overflow on their links would be the earlier error.
    #[inline]
    pub(super) fn route_until_failure(
        &mut self,
        first: usize,
        result: Result<(), Failure>,
        effects: &mut Effects,
    ) -> Result<(), Failure> {
        match &result {
            Ok(()) => {}
            Err(Failure::Kernel(_)) => return result,
            Err(Failure::Model { atomic, .. }) => {
                let messages = &mut self.step.outgoing.messages;
                messages.truncate(messages.partition_point(|sent| sent.sender < *atomic));
            }
        }
        self.router.route(first, &mut self.step, &mut self.schedule, effects)?;
        result
    }
}
