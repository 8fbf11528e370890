//! The Time Warp state machine of one partition. The crate's page has the algorithm.

use crate::History;
use crate::gvt::{Gvt, Report};
use crate::inbound::Inbound;
use crate::throttle::{Throttle, ThrottleState};
use imminent_formalism::kernel::Envelope;
use imminent_formalism::{Stamp, Time};
use imminent_parallel::engine::Limits;
use imminent_parallel::{Counters, Engine, Fault, PartitionId, Phase, Poll, Protocol, Setup, Turn};
use serde::{Deserialize, Serialize};

/// A partition looks at its packets after this many transitions. While stragglers come it looks sooner, since
/// each costs more the longer it waits.
const BATCH: u64 = 128;
const BATCH_AFTER_STRAGGLER: u64 = 8;
/// The shorter batches last for this many GVT rounds.
const ROUNDS_AFTER_STRAGGLER: u8 = 2;

/// The options of Time Warp.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Settings {
    /// The limit on optimism.
    pub throttle: Throttle,
    /// A partition starts a GVT round after this many transitions, so that its history stays in the cache.
    pub round_interval: u64,
    /// Whether a straggler whose receiver has been idle is handled without a rollback.
    pub late_delivery: bool,
}

impl Default for Settings {
    fn default() -> Settings {
        Settings { throttle: Throttle::default(), round_interval: 1024, late_delivery: true }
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
    inbound: Inbound,
    outbound: Outbound,
    throttle: ThrottleState,
    /// The least delay of a link from another partition.
    least_inbound_delay: Time,
    /// The engine's counters when it last reported, and the history's size after the last round.
    counters_at_report: Counters,
    bytes_at_round: usize,
    /// Whether the throttle or the memory limit holds the partition back.
    is_stalled: bool,
    /// The GVT rounds for which its batches stay short.
    short_batch_rounds: u8,
}

/// The sending of mail and anti-messages, each of which GVT must hear of.
struct Outbound {
    gvt: Gvt,
    /// Mail is held back, so that more goes in one packet, until the partition reaches this time.
    send_by: Time,
}

impl Outbound {
    fn send_mail(&mut self, turn: &mut Turn<'_, TimeWarp>) {
        while let Some(&(to, arrival)) = turn.pending_mail().last() {
            self.gvt.note_sent(Phase::output(arrival));
            turn.send(to, Control::Mail);
        }
        self.send_by = Time::INFINITY;
    }

    /// Lets the waiting mail be held for a quarter of its delay. The rest is the lead that its receiver may have
    /// without being rolled back.
    fn set_deadline(&mut self, turn: &Turn<'_, TimeWarp>) {
        let Some(arrival) = turn.pending_mail().iter().map(|(_, arrival)| arrival.time()).min() else { return };
        let now = turn.engine.latest().map_or(arrival, Stamp::time);
        let slack = Time::new(arrival.ticks().saturating_sub(now.ticks()) / 4);
        self.send_by = self.send_by.min(now.saturating_add(slack));
    }

    /// Rolls back, and has the other partitions cancel the mail of the undone steps.
    fn roll_back(&mut self, stamp: Stamp, history: &mut History, turn: &mut Turn<'_, TimeWarp>) {
        let mut need_anti_messages = history.roll_back(stamp, turn.engine);
        let mut undone_from = stamp.next_microstep();
        if Fault::StragglerUndoesOutput.is_planted() {
            undone_from = stamp;
        }
        if Fault::AntiMessageDropped.is_planted() {
            need_anti_messages.clear();
        }
        // Mail that still stands would otherwise leave in an anti-message's packet, without GVT hearing of it.
        self.send_mail(turn);
        for to in need_anti_messages {
            self.gvt.note_sent(Phase::output(undone_from));
            turn.send(to, Control::Cancel(undone_from));
        }
    }
}

impl TimeWarp {
    /// Withdraws the mail that `from` sent from `stamp` on, after a rollback if any of it has been consumed.
    fn cancel(&mut self, from: PartitionId, stamp: Stamp, turn: &mut Turn<'_, Self>) {
        let cancelled = self.inbound.take_sent_from(from, stamp);
        turn.engine.counters().anti_messages += cancelled.len() as u64;
        let arrival_of = |&id| turn.engine.arrival_of(id).expect("mail that can still be cancelled is kept");
        let earliest = cancelled.iter().map(arrival_of).min();
        if let Some(arrival) = earliest.filter(|&arrival| turn.engine.has_passed(arrival)) {
            turn.engine.counters().cascades += 1;
            self.outbound.roll_back(arrival, &mut self.history, turn);
        }
        turn.engine.cancel(cancelled);
    }

    /// Runs a batch of half steps, which ends early when mail is due to leave.
    fn run(&mut self, turn: &mut Turn<'_, Self>) -> Poll {
        let batch = self.setup.batch.min(if self.short_batch_rounds > 0 { BATCH_AFTER_STRAGGLER } else { BATCH });
        let last_transition = turn.engine.counters().transitions + turn.engine.affordable_batch(batch);
        while turn.may_advance() {
            if turn.engine.next().stamp.time() >= self.outbound.send_by {
                self.finish_step_of_one_atomic(turn);
                self.outbound.send_mail(turn);
                return Poll::Busy;
            }
            if !self.has_room(turn.engine) {
                self.note_stall(turn.engine);
                break;
            }
            self.is_stalled = false;
            let transitions = last_transition.saturating_sub(turn.engine.counters().transitions);
            if transitions == 0 {
                return Poll::Busy;
            }
            // With no deadline yet, the batch stops at the first mail in order to set one. Afterwards it runs up to it.
            let stops_at_mail = !self.outbound.send_by.is_finite();
            let limits = Limits { stops_at_mail, ..Limits::new(Stamp::at(self.outbound.send_by), transitions) };
            self.history.advance_within(turn, limits);
            self.outbound.set_deadline(turn);
        }
        self.outbound.send_mail(turn);
        Poll::Blocked
    }

    /// The half step at GVT is committed, so it always has room. Otherwise GVT could never rise.
    fn has_room(&self, engine: &mut Engine) -> bool {
        if Fault::ThrottleStopsGvtHolder.is_planted() && self.throttle.window() == 0 {
            return false;
        }
        self.history.has_room(engine)
    }

    /// Late delivery needs the partition to be between steps, so a step of one atomic is not left open.
    fn finish_step_of_one_atomic(&mut self, turn: &mut Turn<'_, Self>) {
        // The gate asks for batches of 1 so that stragglers can meet open steps.
        let must_leave_steps_open = self.setup.batch <= 1;
        if turn.engine.step_size() == 1 && !must_leave_steps_open && self.has_room(turn.engine) {
            self.history.advance(turn);
        }
    }

    fn note_stall(&mut self, engine: &mut Engine) {
        if self.is_stalled {
            return;
        }
        self.is_stalled = true;
        let is_out_of_memory = self.history.bytes(engine) >= self.setup.memory_limit;
        let counters = engine.counters();
        if is_out_of_memory { counters.memory_stalls += 1 } else { counters.throttle_stalls += 1 }
    }

    /// Whether the partition has done enough since its last report to make a round worth its cost.
    fn wants_round(&self, engine: &mut Engine) -> bool {
        let grown = self.history.bytes(engine).saturating_sub(self.bytes_at_round);
        let counters = engine.counters();
        counters.transitions - self.counters_at_report.transitions >= self.settings.round_interval
            || counters.saved_states - self.counters_at_report.saved_states > self.throttle.window() / 4
            || grown > self.setup.memory_limit / 4
    }

    fn report_if_due(&mut self, is_blocked: bool, turn: &mut Turn<'_, Self>) {
        let wants_round = is_blocked || self.wants_round(turn.engine);
        if !self.outbound.gvt.should_report(turn.engine.next(), turn.is_round_open(), wants_round) {
            return;
        }
        self.outbound.send_mail(turn);
        self.counters_at_report = *turn.engine.counters();
        let is_waiting = is_blocked && (self.is_stalled || turn.engine.failure().is_some());
        let report = self.outbound.gvt.report(turn.engine.next(), is_waiting, self.counters_at_report.rollbacks);
        turn.contribute(Control::Gvt(report));
    }

    fn conclude_round(&mut self, reports: Vec<Control>, engine: &mut Engine) {
        self.outbound.gvt.conclude(reports.into_iter().map(|control| match control {
            Control::Gvt(report) => report,
            other => unreachable!("only reports are contributed to a round, not {other:?}"),
        }));
        engine.counters().gvt_rounds += 1;
        self.short_batch_rounds = self.short_batch_rounds.saturating_sub(1);
        self.inbound.commit(self.outbound.gvt.value().stamp);
        self.commit_safe_steps(engine);
        self.bytes_at_round = self.history.bytes(engine);
        self.throttle.after_round(engine.counters(), self.outbound.gvt.rollbacks());
    }

    /// Commits every step that no message can precede, whether it has run or not. Each packet that is still to
    /// come concerns an output at or after GVT, which takes at least the least delay to arrive.
    fn commit_safe_steps(&mut self, engine: &mut Engine) {
        let earliest_output = self.outbound.gvt.value().next_output();
        let mut earliest_input = earliest_output.after_delay(self.least_inbound_delay).unwrap_or(Stamp::NEVER);
        if Fault::EarliestInputIsSafe.is_planted() {
            earliest_input = earliest_input.next_microstep();
        }
        self.history.commit(earliest_input, engine);
    }
}

impl Protocol for TimeWarp {
    type Settings = Settings;
    type Control = Control;

    const SETTLES_WHILE_PAUSED: bool = true;

    fn new(settings: &Settings, setup: Setup) -> TimeWarp {
        let delays = setup.topology.inbound(setup.partition).iter().map(|&(_, delay)| delay);
        TimeWarp {
            settings: *settings,
            history: History::new(&setup),
            inbound: Inbound::new(setup.topology.partitions(), settings.late_delivery),
            outbound: Outbound { gvt: Gvt::new(setup.from), send_by: Time::INFINITY },
            throttle: ThrottleState::new(settings.throttle, setup.partition, setup.topology.partitions()),
            least_inbound_delay: delays.min().unwrap_or(Time::INFINITY),
            counters_at_report: Counters::default(),
            bytes_at_round: 0,
            is_stalled: false,
            short_batch_rounds: 0,
            setup,
        }
    }

    fn handle(&mut self, from: PartitionId, mut mail: Vec<Envelope>, control: Control, turn: &mut Turn<'_, Self>) {
        let stragglers = turn.engine.counters().stragglers;
        for envelope in mail.drain(..) {
            let roll_back =
                |stamp, history: &mut _, turn: &mut Turn<'_, _>| self.outbound.roll_back(stamp, history, turn);
            self.inbound.receive(from, envelope, &mut self.history, turn, roll_back);
        }
        turn.recycle(mail);
        if turn.engine.counters().stragglers > stragglers {
            self.short_batch_rounds = ROUNDS_AFTER_STRAGGLER;
        }
        if let Control::Cancel(stamp) = control {
            self.cancel(from, stamp, turn);
        }
    }

    fn poll(&mut self, turn: &mut Turn<'_, Self>) -> Poll {
        if !self.outbound.gvt.has_completed_round() {
            // The start of the stretch is a GVT too.
            self.commit_safe_steps(turn.engine);
        }
        self.history.set_window(self.throttle.window());
        let poll = self.run(turn);
        self.report_if_due(poll == Poll::Blocked, turn);
        let Some(reports) = turn.take_round() else { return poll };
        self.conclude_round(reports, turn.engine);
        Poll::Busy
    }

    fn settled(&self) -> Stamp {
        self.outbound.gvt.value().stamp
    }

    fn suspend(mut self, engine: &mut Engine) -> Option<TimeWarp> {
        self.history.commit(Stamp::NEVER, engine);
        Some(self)
    }

    fn inherit(&mut self, previous: TimeWarp) {
        self.throttle = previous.throttle;
        self.counters_at_report = previous.counters_at_report;
        self.short_batch_rounds = previous.short_batch_rounds;
    }
}
