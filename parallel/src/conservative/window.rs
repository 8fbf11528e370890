//! One partition between two rounds: how far it may run, and when it reports.
//!
//! 1. A round grants the partition an earliest input time (EIT).
//! 2. It runs every half step before its EIT, and also the output half at its EIT. That half is safe, because the
//!    outputs of a step do not depend on the step's inputs. The transition half there must wait for a full bag.
//! 3. *The echo rule.* The grant leaves out what the partition's own mail could cause. So whenever it makes mail
//!    for a partition on a cycle with it, it lowers its EIT to the mail's arrival plus the grant's echo time.
//! 4. When nothing more is safe it reports, and runs nothing until the next grant.
//!
//! The echo rule is right because an answer starts no earlier than the mail's arrival, and must come back over one
//! of the partition's inbound links, which takes at least the echo time. It lets a partition that seldom sends run
//! far, where a fixed window would hold it to one trip round the cycle.
//!
//! Time always moves, because a message is sent at least a microstep after the input that causes it. So the EIT of
//! the slowest partition lets it run its next half step. Windows between barriers are analysed by Nicol ("The cost
//! of conservative synchronization in parallel discrete event simulations", 1993).

use super::grants::{Grant, Report};
use crate::engine::Limits;
use crate::{Fault, Phase, Poll, Protocol, Setup, Turn};
use imminent_formalism::{Stamp, Time};

pub(super) struct Window {
    setup: Setup,
    /// The EIT from the partitions that take part in the rounds.
    granted_eit: Stamp,
    /// The EIT from the partitions that do not.
    promised_eit: Stamp,
    echo: Time,
    /// The earliest half step of any partition in the last round, if there has been a round.
    slowest: Option<Phase>,
    awaits_grant: bool,
    settled: Stamp,
}

impl Window {
    /// The window of a partition that has yet to report.
    pub(super) fn new(setup: Setup) -> Window {
        Window {
            granted_eit: setup.from,
            promised_eit: Stamp::NEVER,
            echo: Time::ZERO,
            slowest: None,
            awaits_grant: false,
            settled: setup.from,
            setup,
        }
    }

    /// The window of a partition that has nobody to hold rounds with, and never reports.
    pub(super) fn without_rounds(setup: Setup) -> Window {
        Window { granted_eit: Stamp::NEVER, slowest: Some(Phase::NEVER), ..Window::new(setup) }
    }

    pub(super) fn setup(&self) -> &Setup {
        &self.setup
    }

    pub(super) fn settled(&self) -> Stamp {
        self.settled
    }

    pub(super) fn awaits_grant(&self) -> bool {
        self.awaits_grant
    }

    pub(super) fn eit(&self) -> Stamp {
        self.granted_eit.min(self.promised_eit)
    }

    /// Notes that the partitions outside the rounds will send nothing that arrives before `eit`.
    pub(super) fn promise(&mut self, eit: Stamp) {
        self.promised_eit = eit;
    }

    /// Opens the next window.
    pub(super) fn grant<P: Protocol>(&mut self, grant: Grant, turn: &mut Turn<'_, P>) {
        assert!(self.awaits_grant, "a grant answers a report");
        self.awaits_grant = false;
        self.granted_eit = grant.eit;
        self.echo = grant.echo;
        self.slowest = Some(grant.slowest);
        turn.engine.counters().window_rounds += 1;
    }

    /// Runs a batch of what is safe.
    pub(super) fn run<P: Protocol>(&mut self, turn: &mut Turn<'_, P>) -> Poll {
        let batch_end = turn.engine.counters().transitions + turn.engine.affordable_batch(self.setup.batch);
        let mut poll = Poll::Blocked;
        while !self.awaits_grant && turn.may_advance() && self.is_safe(turn.engine.next()) {
            let transitions_left = batch_end.saturating_sub(turn.engine.counters().transitions);
            if transitions_left == 0 {
                poll = Poll::Busy;
                break;
            }
            let sent_before = turn.engine.counters().remote_messages;
            if turn.engine.next().stamp < self.eit() {
                // The batch also ends before its own mail arrives anywhere, so no echo can precede it.
                turn.advance_within(Limits::new(self.eit(), transitions_left));
            } else {
                turn.engine.advance();
            }
            if turn.engine.counters().remote_messages != sent_before {
                self.expect_echoes(turn);
            }
        }
        let first_open = turn.engine.next().stamp.min(self.eit());
        self.settled = self.settled.max(first_open);
        poll
    }

    fn is_safe(&self, half_step: Phase) -> bool {
        if Fault::TransitionAtBound.is_planted() {
            return half_step.stamp <= self.eit();
        }
        half_step <= Phase::output(self.eit())
    }

    /// Applies the echo rule to the mail that waits to leave.
    fn expect_echoes<P: Protocol>(&mut self, turn: &Turn<'_, P>) {
        if Fault::EchoForgotten.is_planted() {
            return;
        }
        for &(to, arrival) in turn.pending_mail() {
            if self.setup.topology.on_one_cycle(to, self.setup.partition) {
                let answer = arrival.after_advance(self.echo).unwrap_or(Stamp::NEVER);
                self.granted_eit = self.granted_eit.min(answer);
            }
        }
    }

    /// The report for a new round, if one is due. The caller must send the mail that the report names.
    ///
    /// None is due while this partition is still the slowest of the last round. All others then wait for it, and a
    /// round could tell nobody anything. So rounds stop by themselves at the end of a stretch, and while the slowest
    /// partition is paused or waits for a promise.
    pub(super) fn report<P: Protocol>(&mut self, turn: &mut Turn<'_, P>) -> Option<Report> {
        let next = turn.engine.next().min(Phase::transition(self.promised_eit));
        let is_still_slowest = self.slowest.is_some_and(|slowest| next <= slowest);
        if self.awaits_grant || is_still_slowest {
            return None;
        }
        self.awaits_grant = true;
        let mut eot = turn.engine.outlook().including(self.promised_eit);
        if Fault::NullMessagesCreep.is_planted() {
            eot = eot.including(self.granted_eit);
        }
        Some(Report { partition: self.setup.partition, next, eot, sent: turn.pending_mail().to_vec() })
    }
}
