//! The Time Warp state machine of one partition.

use crate::gvt::{Gvt, Report};
use crate::history::History;
use crate::throttle::{Governor, Throttle};
use imminent_formalism::kernel::{Envelope, Origin};
use imminent_formalism::{Stamp, Time};
use imminent_parallel::engine::Journal;
use imminent_parallel::{Engine, Fault, PartitionId, Phase, Poll, Protocol, Setup, Turn};
use serde::{Deserialize, Serialize};

/// A partition looks at its packets after this many transitions: sooner while stragglers come, since
/// each costs more the longer it waits.
const CALM_BATCH: u64 = 128;
const ALERT_BATCH: u64 = 2;
/// A GVT round is wanted after this many saved states, so that history stays in the cache.
const ROUND_INTERVAL: usize = 1024;

/// The options of Time Warp.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Settings {
    /// The limit on optimism.
    pub throttle: Throttle,
    /// An atomic's state is saved once in this many microsteps of an instant. 1 saves it at every transition.
    pub save_interval: u32,
    /// Whether a straggler whose receiver has been idle is handled without a rollback.
    pub late_delivery: bool,
}

impl Default for Settings {
    fn default() -> Settings {
        Settings { throttle: Throttle::default(), save_interval: 16, late_delivery: true }
    }
}

/// What Time Warp's partitions tell each other.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Control {
    /// Only mail.
    Mail,
    /// The anti-message of all that the sender sent from this stamp on.
    Cancel(Stamp),
    /// The sender's part in a GVT round.
    Gvt(Report),
}

/// The `timewarp` protocol.
pub struct TimeWarp {
    settings: Settings,
    setup: Setup,
    history: History,
    gvt: Gvt,
    /// Made at the first poll, since it measures from the engine's counters.
    governor: Option<Governor>,
    rollbacks: u64,
    /// Mail waits for company, but leaves once the partition reaches this time.
    send_by: Time,
    /// The history's size after the last GVT round.
    bytes_at_round: usize,
    is_stalled: bool,
    /// The GVT rounds for which it stays alert.
    alert_rounds: u8,
}

type Own<'a, 'b> = &'a mut Turn<'b, TimeWarp>;

impl TimeWarp {
    fn receive(&mut self, from: PartitionId, envelope: Envelope, turn: Own<'_, '_>) {
        let Origin::Atomic { sent, .. } = envelope.origin else { return };
        let (arrival, engine) = (envelope.arrival, &mut *turn.engine);
        let is_equal = engine.latest() == Some(arrival);
        if !engine.has_passed(arrival) || (is_equal && Fault::EqualStampIsNoStraggler.is_planted()) {
            return self.history.note_received(from, sent, engine.accept(envelope));
        }
        self.alert_rounds = 2;
        engine.counters().stragglers += 1;
        engine.counters().equal_stamp_stragglers += u64::from(is_equal);
        let tried =
            if self.settings.late_delivery { engine.deliver_late(envelope, &mut self.history) } else { Err(envelope) };
        let id = match tried {
            Ok((id, true)) => {
                engine.counters().late_deliveries += 1;
                id
            }
            Ok((id, false)) => {
                self.roll_back(arrival, turn);
                id
            }
            Err(envelope) => {
                self.roll_back(arrival, turn);
                turn.engine.accept(envelope)
            }
        };
        self.history.note_received(from, sent, id);
    }

    fn cancel(&mut self, from: PartitionId, sent_from: Stamp, turn: Own<'_, '_>) {
        let cancelled = self.history.take_received(from, sent_from);
        turn.engine.counters().anti_messages += cancelled.len() as u64;
        let earliest = cancelled.iter().filter_map(|&id| turn.engine.arrival_of(id)).min();
        if let Some(arrival) = earliest.filter(|&arrival| turn.engine.has_passed(arrival)) {
            turn.engine.counters().cascades += 1;
            self.roll_back(arrival, turn);
        }
        turn.engine.cancel(cancelled);
    }

    /// Undoes the transition half at `stamp` and all after it. The output half at `stamp` stands: two
    /// partitions that talk at one stamp would otherwise cancel each other without end.
    fn roll_back(&mut self, stamp: Stamp, turn: Own<'_, '_>) {
        self.rollbacks += 1;
        turn.engine.counters().rollbacks += 1;
        turn.engine.roll_back(stamp, |engine| self.history.undo(stamp, engine));
        let mut undone_from = stamp.next_microstep();
        if Fault::StragglerUndoesOutput.is_planted() {
            turn.engine.forget_latest_output();
            undone_from = stamp;
        }
        // Older mail must not travel in the anti-message's packet uncounted.
        self.send_mail(turn);
        for to in self.history.take_sent(undone_from).into_iter().filter(|_| !Fault::AntiMessageDropped.is_planted()) {
            self.gvt.note_sent(Phase::output(undone_from));
            turn.send(to, Control::Cancel(undone_from));
        }
    }

    fn send_mail(&mut self, turn: Own<'_, '_>) {
        while let Some(&(to, arrival)) = turn.pending_mail().last() {
            self.gvt.note_sent(Phase::output(arrival));
            turn.send(to, Control::Mail);
        }
        self.send_by = Time::INFINITY;
    }

    /// Runs a batch of half steps, which ends early when mail is due.
    fn run(&mut self, turn: Own<'_, '_>) -> Poll {
        let batch = if self.alert_rounds > 0 { ALERT_BATCH } else { CALM_BATCH };
        let end = turn.engine.counters().transitions + self.setup.batch.min(batch);
        while turn.may_advance() {
            let (now, sent) = (turn.engine.next().stamp.time(), turn.engine.counters().remote_messages);
            if now >= self.send_by {
                // An open step would turn the next straggler into a rollback, so a short one is finished first.
                if turn.engine.step_size() == 1 && self.setup.batch > 1 && self.history.has_room(1) {
                    turn.engine.advance_with(&mut self.history);
                }
                self.send_mail(turn);
                return Poll::Busy;
            }
            let is_free = self.history.has_room(turn.engine.step_size());
            // The half step at GVT may always run, or nothing would ever commit.
            if !is_free && (turn.engine.position() > self.gvt.value() || Fault::ThrottleStopsGvtHolder.is_planted()) {
                let counters = turn.engine.counters();
                let is_full = self.history.bytes() >= self.setup.memory_limit;
                let stalls = if is_full { &mut counters.memory_stalls } else { &mut counters.throttle_stalls };
                *stalls += u64::from(!std::mem::replace(&mut self.is_stalled, true));
                break;
            }
            self.is_stalled = false;
            match end.saturating_sub(turn.engine.counters().transitions) {
                0 => return Poll::Busy,
                left if is_free => turn.advance_before_with(Stamp::at(self.send_by), left, &mut self.history),
                _ => turn.engine.advance_with(&mut self.history),
            }
            if turn.engine.counters().remote_messages != sent {
                // A quarter of the delay can go to waiting, and the receiver still hears in good time.
                let now = turn.engine.next().stamp.time();
                let arrival = turn.pending_mail().iter().map(|(_, arrival)| arrival.time()).min().unwrap_or(now);
                let slack = Time::new(arrival.ticks().saturating_sub(now.ticks()) / 4);
                self.send_by = self.send_by.min(now.saturating_add(slack));
            }
        }
        self.send_mail(turn);
        Poll::Blocked
    }

    /// Takes part in the GVT rounds, and returns whether one ended.
    fn keep_gvt(&mut self, is_blocked: bool, turn: Own<'_, '_>) -> bool {
        let grown = self.history.bytes().saturating_sub(self.bytes_at_round);
        let is_long = self.history.saves as usize >= ROUND_INTERVAL.min(self.history.window / 4 + 1);
        if self.gvt.is_due(turn.engine.position(), is_blocked || is_long || grown > self.setup.memory_limit / 4) {
            self.send_mail(turn);
            let is_waiting = is_blocked && (self.is_stalled || turn.engine.failure().is_some());
            let report = self.gvt.report(turn.engine.position(), is_waiting, self.rollbacks);
            self.setup.others().for_each(|to| turn.send(to, Control::Gvt(report)));
            turn.engine.counters().saved_states += std::mem::take(&mut self.history.saves);
        }
        if !self.gvt.conclude() {
            return false;
        }
        turn.engine.counters().gvt_rounds += 1;
        self.alert_rounds = self.alert_rounds.saturating_sub(1);
        self.history.collect_fossils(self.gvt.value().stamp, turn.engine);
        self.bytes_at_round = self.history.bytes();
        true
    }
}

impl Protocol for TimeWarp {
    type Settings = Settings;
    type Control = Control;

    fn new(settings: &Settings, setup: Setup) -> TimeWarp {
        let partitions = setup.topology.partitions();
        let mut history = History::new(partitions, setup.from, settings.save_interval);
        history.byte_limit = match setup.memory_limit {
            _ if Fault::HistoryUnbounded.is_planted() => usize::MAX,
            _ if Fault::NeverSpeculates.is_planted() => 0,
            limit => limit,
        };
        TimeWarp {
            settings: *settings,
            history,
            gvt: Gvt::new(setup.partition, partitions, setup.from),
            governor: None,
            rollbacks: 0,
            send_by: Time::INFINITY,
            bytes_at_round: 0,
            is_stalled: false,
            alert_rounds: 0,
            setup,
        }
    }

    fn handle(&mut self, from: PartitionId, mail: Vec<Envelope>, control: Control, turn: &mut Turn<'_, Self>) {
        mail.into_iter().for_each(|envelope| self.receive(from, envelope, turn));
        match control {
            Control::Mail => {}
            Control::Cancel(sent_from) => self.cancel(from, sent_from, turn),
            Control::Gvt(report) => self.gvt.hear(from, report),
        }
    }

    fn poll(&mut self, turn: &mut Turn<'_, Self>) -> Poll {
        let (throttle, own, partitions) =
            (self.settings.throttle, self.setup.partition, self.setup.topology.partitions());
        let make = || Governor::new(throttle, own, partitions, *turn.engine.counters());
        self.history.window = self.governor.get_or_insert_with(make).window();
        let poll = self.run(turn);
        turn.engine.note_history(self.history.bytes());
        if !self.keep_gvt(poll == Poll::Blocked, turn) {
            return poll;
        }
        self.governor.iter_mut().for_each(|governor| governor.after_round(turn.engine.counters(), &self.gvt.rollbacks));
        Poll::Busy
    }

    fn settled(&self) -> Stamp {
        self.gvt.value().stamp
    }

    fn finish(mut self, engine: &mut Engine) {
        engine.counters().saved_states += self.history.saves;
        self.history.collect_fossils(Stamp::NEVER, engine);
    }
}
