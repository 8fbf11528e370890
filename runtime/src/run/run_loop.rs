//! Cuts a run into stretches for the kernel, and does what falls between them.
//!
//! Where a stretch ends may depend on the wall clock. Nothing that the caller can see does, but for where
//! a cancelled run stops and when wall-clock actions are called.

use super::pace::{Pace, Pacer};
use super::watch::{Audience, Watch};
use super::{Cancel, Run, Stop};
use crate::{Error, Simulation};
use imminent_formalism::kernel::Stretch;
use imminent_formalism::{Stamp, Time};
use imminent_parallel::Fault;
use std::time::{Duration, Instant};

/// The least multiple of `period` from `time` on, or infinity.
fn multiple_from(time: Time, period: Time) -> Time {
    time.ticks().checked_next_multiple_of(period.ticks()).map_or(Time::INFINITY, Time::new)
}

fn multiple_after(time: Time, period: Time) -> Time {
    multiple_from(time.saturating_add(Time::TICK), period)
}

struct RunLoop<'s, 'r> {
    simulation: &'s mut Simulation,
    run: Run<'r>,
    until: Stamp,
    audience: Audience<'r>,
    pacer: Option<Pacer<'s>>,
    /// When each condition is next asked. Asking sets it to infinity, and `note_change` brings it forward again.
    conditions_due: Vec<Time>,
    actions_due: Vec<Time>,
    wall_actions_called: Vec<Instant>,
}

pub(crate) fn perform(simulation: &mut Simulation, mut run: Run<'_>) -> Result<Stop, Error> {
    run.validate()?;
    if !run.conditions.is_empty() {
        simulation.host.require_whole("stop on a condition, which would see only some of its states")?;
    }
    let (now, open) = (simulation.now(), simulation.first_open_instant());
    let own_pace = run.ticks_per_second.map(Pace::new);
    let mut run_loop = RunLoop {
        until: run.until.map_or(Stamp::NEVER, Stamp::at),
        audience: Audience::new(std::mem::take(&mut run.observers), simulation.model())?,
        pacer: run.pace.or(own_pace.as_ref()).map(|pace| Pacer::new(pace, now, run.channel)),
        conditions_due: run.conditions.iter().map(|&(period, _)| multiple_from(open, period)).collect(),
        actions_due: run.actions.iter().map(|&(period, _)| multiple_after(now, period)).collect(),
        wall_actions_called: run.wall_actions.iter().map(|_| Instant::now()).collect(),
        simulation,
        run,
    };
    let result = run_loop.follow();
    // A short file must never pass unnoticed, so this error comes before any other.
    run_loop.audience.flush().and(result)
}

impl RunLoop<'_, '_> {
    fn follow(&mut self) -> Result<Stop, Error> {
        loop {
            self.simulation.host.tidy()?;
            let (next, frontier) = (self.simulation.host.kernel()?.next_stamp(), self.simulation.frontier());
            let is_idle = next == Stamp::NEVER && !self.outlasts_idleness();
            if self.condition_holds(if is_idle { self.until.max(frontier) } else { frontier }) {
                return Ok(Stop::Condition);
            }
            if is_idle {
                if self.until != Stamp::NEVER {
                    self.simulation.host.frontier = frontier.max(self.until);
                }
                if Fault::IdleReportedAsUntil.is_planted() && self.simulation.frontier() == self.until {
                    return Ok(Stop::Until);
                }
                return Ok(Stop::Idle);
            }
            if self.act()? {
                continue;
            }
            if self.run.steps == Some(0) {
                return Ok(Stop::Steps);
            }
            if frontier >= self.until {
                return Ok(Stop::Until);
            }
            if frontier.microstep() == 0 && self.run.cancel.as_ref().is_some_and(Cancel::is_cancelled) {
                return Ok(Stop::Cancelled);
            }
            self.advance(next)?;
            self.call_wall_actions()?;
        }
    }

    /// Whether the run goes on while nothing is scheduled: it listens, or was asked to and has something to wait for.
    fn outlasts_idleness(&self) -> bool {
        let has_mark = self.until != Stamp::NEVER || self.actions_due.iter().any(|due| due.is_finite());
        let heeds_wall_clock = self.pacer.is_some() && (self.run.cancel.is_some() || !self.run.wall_actions.is_empty());
        let is_listening = self.pacer.as_ref().is_some_and(Pacer::is_listening);
        is_listening || (self.run.goes_through_idle && (has_mark || heeds_wall_clock))
    }

    /// Asks the conditions that are due by `horizon`, before which no step is left, and stops at the first that holds.
    fn condition_holds(&mut self, horizon: Stamp) -> bool {
        let mut first = Time::INFINITY;
        for (due, (_, condition)) in self.conditions_due.iter_mut().zip(&mut self.run.conditions) {
            if due.is_finite() && Stamp::at(*due) <= horizon {
                let time = std::mem::replace(due, Time::INFINITY);
                first = if time < first && condition(&self.simulation.states()) { time } else { first };
            }
        }
        if first.is_finite() {
            self.simulation.host.frontier = self.simulation.frontier().max(Stamp::at(first));
        }
        first.is_finite()
    }

    /// Notes that states may have changed at `time`, so that each condition is asked at its next multiple.
    fn note_change(&mut self, time: Time) {
        for (due, &(period, _)) in self.conditions_due.iter_mut().zip(&self.run.conditions) {
            *due = multiple_after(time, period).min(*due);
        }
    }

    /// Calls the actions that are due, and says whether there were any.
    fn act(&mut self) -> Result<bool, Error> {
        let (now, mut has_acted) = (self.simulation.now(), false);
        for (due, (period, action)) in self.actions_due.iter_mut().zip(&mut self.run.actions) {
            if due.is_finite() && *due <= now {
                self.audience.flush()?;
                action(self.simulation)?;
                (*due, has_acted) = (multiple_after(now, *period), true);
            }
        }
        if has_acted {
            self.note_change(now);
        }
        Ok(has_acted)
    }

    fn call_wall_actions(&mut self) -> Result<(), Error> {
        for index in 0..self.run.wall_actions.len() {
            let (period, action) = &mut self.run.wall_actions[index];
            if self.wall_actions_called[index].elapsed() >= *period && self.simulation.frontier().microstep() == 0 {
                self.audience.flush()?;
                action(self.simulation)?;
                self.wall_actions_called[index] = Instant::now();
                self.note_change(self.simulation.now());
            }
        }
        Ok(())
    }

    /// Moves towards the step at `next`, and on for as long as nothing else needs doing.
    fn advance(&mut self, next: Stamp) -> Result<(), Error> {
        let marks = self.conditions_due.iter().chain(&self.actions_due);
        let limit = marks.map(|&time| Stamp::at(time)).fold(self.until, Stamp::min);
        if let Some(pacer) = &mut self.pacer {
            self.audience.flush()?;
            if !pacer.wait_for(next.min(limit).time(), self.simulation)? {
                if self.run.goes_through_idle {
                    // Time passes with the clock, so that what a wall-clock action injects "now" is not in the past.
                    let shown = Stamp::at(pacer.shown());
                    let host = &mut self.simulation.host;
                    let is_clear = shown < limit.min(host.kernel()?.next_stamp());
                    if is_clear {
                        host.frontier = host.frontier.max(shown);
                    }
                }
                return Ok(());
            }
        }
        if limit <= next {
            self.simulation.host.frontier = limit;
            return Ok(());
        }
        self.note_change(next.time());
        let next_mark = self.conditions_due.iter().map(|&time| Stamp::at(time)).fold(limit, Stamp::min);
        // Marks lie between instants and after `next`, so neither one step nor one instant can pass one.
        let end = if let Some(steps) = &mut self.run.steps {
            *steps -= 1;
            next.next_microstep()
        } else if self.pacer.is_some() || self.simulation.model().changes_structure() {
            next.next_instant()
        } else if let Some(pilot) = &mut self.simulation.pilot {
            pilot.steer(&mut self.simulation.host, self.until.time())?;
            next_mark.min(pilot.limit(next))
        } else {
            next_mark
        };
        self.stretch(next, end)?;
        self.simulation.grant_requests()?;
        if self.simulation.frontier().microstep() == 0 { self.audience.take_failure() } else { Ok(()) }
    }

    /// How long the next stretch should take, if anyone cares.
    fn patience(&self) -> Option<Duration> {
        let called = self.run.wall_actions.iter().zip(&self.wall_actions_called);
        let waits = called.map(|((period, _), called)| period.saturating_sub(called.elapsed()));
        let cancel = self.run.cancel.as_ref().map(|_| Duration::MAX);
        waits.chain(cancel).chain(self.simulation.pilot.as_ref().map(|pilot| pilot.patience())).min()
    }

    /// Has the kernel run from the step at `next` to `end`, or less far if time is short.
    fn stretch(&mut self, next: Stamp, end: Stamp) -> Result<(), Error> {
        let patience = self.patience();
        let Simulation { host, requests, slicer, pilot, .. } = &mut *self.simulation;
        let (until, deadline) = slicer.cut(next, end, patience, host.choice.kernel.is_partitioned());
        let (model, mut activity, start) = (host.model.clone(), std::mem::take(&mut host.activity), Instant::now());
        // Partitions can halt before their first step. A stretch of one instant must run, or none ever might.
        let may_halt = until > next.next_instant();
        let (cancel, deadline) = (self.run.cancel.as_ref().filter(|_| may_halt), deadline.filter(|_| may_halt));
        let mut watch = Watch::new(&model, &mut self.audience, cancel, start, deadline);
        watch.requests = model.changes_structure().then_some(requests);
        watch.activity = host.options.balances_activity.then_some(&mut activity);
        let microstep_limit = host.options.microstep_limit;
        let stretch = Stretch { from: host.frontier, until, interest: watch.interest(), microstep_limit };

        let result = host.kernel()?.run(stretch, &mut watch);

        let elapsed = start.elapsed();
        host.activity = activity;
        host.totals.running += elapsed;
        let reached = result.map_err(|error| host.fail(error.into()))?;
        slicer.learn(next, reached, elapsed);
        host.frontier = match host.kernel()?.next_stamp() {
            // How far past the last step an idle kernel went depends on the slicing.
            Stamp::NEVER if reached > next.next_instant() => host.last_step()?.max(next).next_instant(),
            // The kernel stopped within an instant that has no step left, so that instant is over.
            after if reached.microstep() > 0 && after.time() > reached.time() => reached.next_instant(),
            _ => reached,
        };
        if let Some(pilot) = pilot {
            pilot.record(next, host.frontier, elapsed);
        }
        Ok(())
    }
}
