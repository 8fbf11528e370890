//! Runs many whole steps without returning to the engine, with a short way for steps of one atomic.
//!
//! Until the batch's bound or its limits are reached:
//!
//! 1. If the schedule's next step is one message, that message is the whole bag, and only a transition runs.
//! 2. If it is one imminent atomic, its output function runs. If that sends nothing, its transition follows at once.
//! 3. Any other step gets its ordinary output half.
//! 4. A step that is still open gets its transition half, unless mail has left whose answer could still join it.
//!
//! It is right because nothing else in the partition is due before the bound, and all mail that leaves lowers the
//! bound to its arrival. So the executor already has every message of each step that it closes.

use super::General;
use super::schedule::Due;
use super::step::as_sent;
use super::transition::{Acting, must_record_or_save, record_bag};
use imminent_formalism::executor::{Batch, Effects, Executor, Failure, LoneStep, Outcome, Phase};
use imminent_formalism::kernel::{Delivery, Envelope, Origin, RawBag};
use imminent_formalism::{Cause, Counts, Half, Stamp, Time, Transition};

/// How far a step has got.
enum StepState {
    Closed,
    /// Its output half has run.
    Open,
}

impl General {
    pub(super) fn run_steps(&mut self, batch: &mut Batch, effects: &mut Effects) -> Result<(), Failure> {
        let last_transition = effects.transitions.saturating_add(batch.transitions);
        let last_save = effects.saved.saturating_add(batch.saves);
        let mut mail_seen = effects.mail.len();
        while effects.transitions < last_transition {
            // Once the history is full, only the steps that save nothing may run.
            let is_full = effects.saved >= last_save || self.history_bytes() >= batch.history_bytes;
            let bound = if is_full { batch.bound.min(effects.undoable_from) } else { batch.bound };
            let state = match self.schedule.take_lone(bound.time(), &self.population.records) {
                Some((now, due)) => {
                    if self.step.fetches_ahead && self.schedule.has_caught_up() {
                        self.fetch_ahead();
                    }
                    self.run_lone_step(now, due, batch, effects)?
                }
                None => {
                    let now = self.schedule.next(&self.population.records);
                    if now >= bound || now.microstep() >= batch.microstep_limit {
                        break;
                    }
                    batch.latest = Some(Phase::output(now));
                    self.output_half(now, effects)?;
                    StepState::Open
                }
            };
            if let StepState::Closed = state {
                continue;
            }

            let now = self.step.now;
            let new_mail = &effects.mail[mail_seen..];
            mail_seen = effects.mail.len();
            batch.bound = new_mail.iter().map(|envelope| envelope.arrival).fold(batch.bound, Stamp::min);
            batch.open_width = (self.step.active.len() + self.step.arrived.len()) as u64;
            let is_too_wide = now >= effects.undoable_from && effects.saved + batch.open_width > last_save;
            if now >= batch.bound || is_too_wide || (batch.stops_at_mail && !new_mail.is_empty()) {
                break;
            }
            batch.latest = Some(Phase::transition(now));
            self.finish_step(effects)?;
        }
        Ok(())
    }

    /// Runs the transition half of the open step, for which the engine has no mail.
    #[inline]
    fn finish_step(&mut self, effects: &mut Effects) -> Result<(), Failure> {
        let step = &mut self.step;
        let now = step.now;
        if let ([local], [], 0) = (&step.active[..], &step.arrived[..], step.bags.deliveries()) {
            let local = *local;
            step.bags.discard(local);
            step.clear();
            let kind = self.transition_alone(local, RawBag::default(), None, effects)?;
            close(now, kind, effects);
            return Ok(());
        }
        self.transition_half(now, &mut Vec::new(), effects)?;
        effects.close_step(now);
        Ok(())
    }

    #[inline(always)]
    fn run_lone_step(
        &mut self,
        now: Stamp,
        due: Due,
        batch: &mut Batch,
        effects: &mut Effects,
    ) -> Result<StepState, Failure> {
        self.step.now = now;
        match due {
            Due::Atomic(local) => self.run_lone_atomic(local, batch.latest.insert(Phase::output(now)), effects),
            Due::Mail(id) => {
                batch.latest = Some(Phase::transition(now));
                let envelope = self.schedule.consume(id, effects.undoable_from).expect("a message that is due is live");
                let kind = self.deliver_alone(envelope, effects)?;
                close(now, kind, effects);
                Ok(StepState::Closed)
            }
        }
    }

    /// Runs an atomic's output function, and the whole step unless that has sent something.
    #[inline(always)]
    fn run_lone_atomic(&mut self, local: u32, phase: &mut Phase, effects: &mut Effects) -> Result<StepState, Failure> {
        let step = &mut self.step;
        let now = step.now;
        step.running = local;
        self.paths.lone_steps += 1;
        effects.outputs += 1;
        let id = &self.population.ids[local as usize];
        let record = &mut self.population.records[local as usize];
        let bank = &mut *self.population.banks[record.bank as usize];
        let (outgoing, notes) = (&mut step.outgoing, &mut step.notes);

        if must_record_or_save(now, effects) {
            bank.output(record.slot, *id, outgoing);
        } else if let Some(advance) =
            bank.step_alone(LoneStep { now, id: *id, record, outgoing, notes, half: &mut phase.half })
        {
            let outcome = Outcome { advance, lookahead_before: Time::ZERO, lookahead_after: Time::ZERO };
            let mut atomic = Acting { now, id, record, slice: bank };
            atomic.finish(Transition::Internal, outcome, notes, effects)?;
            self.schedule.wake_after_transition(local, atomic.record.next);
            close(now, Transition::Internal, effects);
            return Ok(StepState::Closed);
        }

        debug_assert_eq!(phase.half, Half::Output);
        if let Some(reason) = step.outgoing.failure.take() {
            return Err(Failure::of(*id, Cause::Failed(reason)));
        }
        step.active.push(local);
        step.imminent = 1;
        if !step.outgoing.messages.is_empty() {
            step.bags.mark_imminent(&[local]);
            self.router.route(0, step, &mut self.schedule, effects)?;
            effects.carried += step.bags.deliveries() as u64;
        }
        Ok(StepState::Open)
    }

    /// Runs the transition of a step that consists of one message.
    #[inline(always)]
    pub(super) fn deliver_alone(&mut self, envelope: Envelope, effects: &mut Effects) -> Result<Transition, Failure> {
        self.paths.lone_deliveries += 1;
        let local = self.router.expect_local(envelope.to);
        let origin = envelope.origin;
        let deliveries = &[Delivery { message: 0, port: envelope.port, offset: envelope.offset }];
        let messages = &[as_sent(envelope)];
        self.transition_alone(local, RawBag { deliveries, messages }, Some(origin), effects)
    }

    /// Runs the one transition of a step. `origin` is that of the bag's message, if it has one.
    #[inline(always)]
    fn transition_alone(
        &mut self,
        local: u32,
        bag: RawBag<'_>,
        origin: Option<Origin>,
        effects: &mut Effects,
    ) -> Result<Transition, Failure> {
        let now = self.step.now;
        self.step.running = local;
        let id = &self.population.ids[local as usize];
        let record = &mut self.population.records[local as usize];
        let bank = &mut *self.population.banks[record.bank as usize];
        if let Some(origin) = origin {
            record_bag(now, id, bag, |_| origin, effects);
        }
        self.undo_log.save_if_undoable(now, local, record, bank, bag, effects);
        let mut atomic = Acting { now, id, record, slice: bank };
        let (kind, is_rescheduled) = atomic.transition(bag, &mut self.step.notes, effects)?;
        if is_rescheduled {
            self.schedule.wake_after_transition(local, atomic.record.next);
        }
        Ok(kind)
    }
}

/// Closes a step of one transition.
#[inline(always)]
fn close(now: Stamp, kind: Transition, effects: &mut Effects) {
    let mut counts = Counts::default();
    counts.record(kind);
    effects.close_step_with(now, counts);
}
