//! Moving an engine on: by half a step, or by a batch of steps.
//!
//! The output half at the next stamp:
//!
//! 1. The mailroom opens the step, and from then on collects its mail.
//! 2. Each executor that is due runs its output functions, and carries the messages among its own atomics.
//! 3. Its other messages go to the mailroom or to an outbox (`dispatch.rs`).
//!
//! The transition half, once the protocol knows that all mail for the step has come, or is willing to guess:
//!
//! 4. The mailroom hands the step's mail to the executors.
//! 5. Each executor that is due or has mail runs its transitions.
//! 6. The next step is the earliest of the executors' and the mailroom's.
//!
//! While only one executor has anything to do, it [runs alone](imminent_formalism::executor::Executor::run_alone).

use super::Engine;
use imminent_formalism::executor::{Batch, Failure, Phase};
use imminent_formalism::kernel::catch;
use imminent_formalism::{Cause, Half, Stamp};

/// Where a batch of half steps ends.
#[doc(hidden)]
#[derive(Clone, Copy, Debug)]
pub struct Limits {
    /// No half step may be at or after this, nor at or after the arrival of mail that the batch makes for another
    /// partition, since that mail could be answered.
    pub bound: Stamp,
    /// About how many transitions to run.
    pub transitions: u64,
    /// Whether to stop after any output half that makes mail for another partition.
    pub stops_at_mail: bool,
    /// The most states that it may save.
    pub saves: u64,
    /// It saves nothing more once the engine's history has this many bytes.
    pub history_bytes: usize,
}

impl Limits {
    /// A batch that is limited only by time and by its length.
    pub fn new(bound: Stamp, transitions: u64) -> Limits {
        Limits { bound, transitions, stops_at_mail: false, saves: u64::MAX, history_bytes: usize::MAX }
    }
}

/// Of the failures of one half step, a run reports that of the first atomic. A kernel's own comes before all.
fn first_of(earlier: Result<(), Failure>, later: Result<(), Failure>) -> Result<(), Failure> {
    let rank = |failure: &Failure| match failure {
        Failure::Kernel(_) => None,
        Failure::Model { atomic, .. } => Some(*atomic),
    };
    match (earlier, later) {
        (Err(earlier), Err(later)) => Err(std::cmp::min_by_key(earlier, later, rank)),
        (earlier, later) => earlier.and(later),
    }
}

impl Engine {
    /// Runs the next half step, if there is one. Mail for other partitions waits until it is sent.
    pub fn advance(&mut self) {
        if self.can_advance() {
            self.guarded(|engine| engine.run_half().map(drop));
        }
    }

    /// Runs half steps until one of `limits` is reached, which is faster than one by one.
    #[doc(hidden)]
    pub fn advance_within(&mut self, limits: Limits) {
        let transitions = self.affordable_batch(limits.transitions);
        let history_bytes = limits.history_bytes.min(self.allowance.bytes());
        let limits = Limits { transitions, history_bytes, ..limits };
        if self.can_advance() {
            self.guarded(|engine| engine.run_batch(limits));
        }
    }

    /// A batch of `transitions`, or a shorter one while it is not known what a transition costs in memory.
    #[doc(hidden)]
    #[inline]
    pub fn affordable_batch(&self, transitions: u64) -> u64 {
        transitions.min(self.allowance.transitions())
    }

    /// Whether the next half step may run, if the history may gain `saves` states and grow to `history_bytes`. Every
    /// half step before the first transition half that can be undone may. A later one needs room for a state at least.
    #[doc(hidden)]
    #[inline]
    pub fn has_room(&self, saves: u64, history_bytes: usize) -> bool {
        self.next() < Phase::transition(self.log.effects.undoable_from)
            || (self.step_size().max(1) <= saves && self.history_bytes() < history_bytes.min(self.allowance.bytes()))
    }

    /// About how many atomics take part in the open step. It only throttles, so no result depends on it.
    #[doc(hidden)]
    #[inline]
    pub fn step_size(&self) -> u64 {
        match self.next().half {
            Half::Output => 0,
            Half::Transition => self.progress.open_width + self.mailroom.arrived_count() as u64,
        }
    }

    /// Runs `work`, and stops the engine if it fails. Executors catch their models' panics, so any other is ours.
    #[inline]
    fn guarded(&mut self, work: impl FnOnce(&mut Engine) -> Result<(), Failure>) {
        let result =
            catch(|| work(self)).unwrap_or_else(|panic| Err(Failure::Kernel(format!("the engine panicked: {panic}"))));
        if self.log.effects.saved > 0 {
            self.allowance.note_held(self.history_bytes());
        }
        self.log.flush_counters(&mut self.statistics.counters);
        match result {
            Ok(()) => {}
            Err(Failure::Kernel(reason)) => self.fail_kernel(reason),
            Err(Failure::Model { atomic, cause, site }) => {
                let Phase { stamp, half } = self.progress.next;
                self.progress.stop_at(self.placement.plan.model().error(stamp, half, atomic, cause).at(site));
            }
        }
    }

    /// `guarded` zeroes the counters of the effects after every call, so here they count this batch only.
    fn run_batch(&mut self, limits: Limits) -> Result<(), Failure> {
        let mut bound = limits.bound;
        while self.next().stamp < bound && self.log.effects.transitions < limits.transitions {
            let left = Limits {
                bound,
                transitions: limits.transitions - self.log.effects.transitions,
                saves: limits.saves.saturating_sub(self.log.effects.saved),
                ..limits
            };
            if !self.has_room(left.saves, left.history_bytes) {
                break;
            }
            let earliest_remote = match self.run_alone(left)? {
                Some(earliest_remote) => earliest_remote,
                None => self.run_half()?,
            };
            if limits.stops_at_mail && earliest_remote != Stamp::NEVER {
                break;
            }
            bound = bound.min(earliest_remote);
        }
        Ok(())
    }

    /// Returns the earliest arrival of the mail that it made for other partitions.
    #[inline]
    fn run_half(&mut self) -> Result<Stamp, Failure> {
        let Phase { stamp, half } = self.next();
        match half {
            Half::Output => self.run_output_half(stamp),
            Half::Transition => self.run_transition_half(stamp).map(|()| Stamp::NEVER),
        }
    }

    fn run_output_half(&mut self, now: Stamp) -> Result<Stamp, Failure> {
        self.progress.begin(Phase::output(now));
        self.mailroom.open(now);
        if now.microstep() >= self.progress.microstep_limit {
            self.refuse_zero_time_loop(now)?;
        }
        let work_before = self.log.effects.outputs + self.log.effects.carried;
        let mut result = Ok(());
        let mut earliest_remote = Stamp::NEVER;
        for id in self.executors.ids() {
            if self.executors.is_due(id, now) {
                // The others run even if one fails, since theirs may be the first atomic to fail.
                result = first_of(result, self.executors.get_mut(id).output(now, &mut self.log.effects));
                result = first_of(result, self.route_for_share(id, now));
                earliest_remote = earliest_remote.min(self.dispatch(id));
            }
        }
        result?;
        self.progress.open_width = self.log.effects.outputs + self.log.effects.carried - work_before;
        self.progress.next = Phase::transition(now);
        Ok(earliest_remote)
    }

    #[cold]
    fn refuse_zero_time_loop(&mut self, now: Stamp) -> Result<(), Failure> {
        let due: Vec<_> = self.executors.ids().filter(|&id| self.executors.is_due(id, now)).collect();
        match due.into_iter().filter_map(|id| self.executors.get_mut(id).first_imminent(now)).min() {
            Some(atomic) => Err(Failure::of(atomic, Cause::ZeroTimeLoop(self.progress.microstep_limit))),
            None => Ok(()),
        }
    }

    fn run_transition_half(&mut self, now: Stamp) -> Result<(), Failure> {
        if self.log.remarks_due() == Some(now) && !self.has_passed(now) {
            self.log.record_remarks();
        }
        self.progress.begin(Phase::transition(now));
        self.mailroom.close(self.log.effects.undoable_from, |envelope| self.executors.deliver(envelope));
        let mut result = Ok(());
        for id in self.executors.ids() {
            let is_due = self.executors.is_due(id, now);
            let (executor, inbox) = self.executors.with_inbox(id);
            if !is_due && inbox.is_empty() {
                continue;
            }
            match executor.transition(now, inbox, &mut self.log.effects) {
                Ok(()) => self.executors.refresh(id),
                failed => result = first_of(result, failed),
            }
        }
        result?;
        self.log.effects.close_step(now);
        self.find_next();
        Ok(())
    }

    /// Lets the executor with the next step run alone, if nothing else is due then. Returns `None` if nothing ran,
    /// and else the earliest arrival of the mail that it made for other partitions.
    #[inline]
    fn run_alone(&mut self, limits: Limits) -> Result<Option<Stamp>, Failure> {
        let Phase { stamp: now, half } = self.next();
        let (id, next_of_others) = self.executors.earliest();
        let bound = limits.bound.min(next_of_others).min(self.next_besides_executors());
        let microstep_limit = self.progress.microstep_limit;
        if half == Half::Transition || now >= bound || now.microstep() >= microstep_limit {
            return Ok(None);
        }
        let others_history = self.history_bytes() - self.executors.get(id).history_bytes();
        let mut batch = Batch {
            bound,
            microstep_limit,
            transitions: limits.transitions,
            stops_at_mail: limits.stops_at_mail,
            saves: limits.saves,
            history_bytes: limits.history_bytes.saturating_sub(others_history),
            latest: None,
            open_width: 0,
        };
        let result = self.executors.get_mut(id).run_alone(&mut batch, &mut self.log.effects);
        let Some(latest) = batch.latest else { return result.map(|()| None) };

        // The engine catches up with the executor: to the end of the output half if that left a step open, and else
        // to the end of the whole step.
        // After a failure the messages are routed all the same, since an overflow on a link may be the earlier error.
        self.progress.begin(latest);
        let mut routed = Ok(());
        if latest.half == Half::Output {
            self.mailroom.open(latest.stamp);
            self.executors.note_due(id, latest.stamp);
            routed = self.route_for_share(id, latest.stamp);
        }
        let earliest_remote = self.dispatch(id);
        first_of(result, routed)?;
        match latest.half {
            Half::Output => {
                self.progress.open_width = batch.open_width;
                self.progress.next = Phase::transition(latest.stamp);
            }
            Half::Transition => {
                self.executors.refresh(id);
                self.find_next();
            }
        }
        Ok(Some(earliest_remote))
    }
}
