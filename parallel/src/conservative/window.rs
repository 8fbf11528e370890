//! One partition between two rounds: how far it may run, and when it should report.

use super::bounds::{Grant, Report};
use crate::engine::Outlook;
use crate::{Fault, Phase, Poll, Protocol, Setup, Turn};
use imminent_formalism::{Half, Stamp, Time};

pub(super) struct Window {
    pub(super) setup: Setup,
    bound: Stamp,
    echo: Time,
    /// The floor of the last round, or `None` before the first.
    floor: Option<Phase>,
    /// The earliest input from partitions that take no part in the rounds.
    pub(super) upstream: Stamp,
    /// Whether it has reported and waits for the grant.
    pub(super) is_waiting: bool,
    settled: Stamp,
}

impl Window {
    pub(super) fn new(setup: Setup) -> Window {
        let from = setup.from;
        Window {
            setup,
            bound: from,
            echo: Time::ZERO,
            floor: None,
            upstream: Stamp::NEVER,
            is_waiting: false,
            settled: from,
        }
    }

    /// A window for a partition that has nobody to hold rounds with.
    pub(super) fn without_rounds(setup: Setup) -> Window {
        Window { bound: Stamp::NEVER, floor: Some(Phase::NEVER), ..Window::new(setup) }
    }

    pub(super) fn settled(&self) -> Stamp {
        self.settled
    }

    fn earliest_input(&self) -> Stamp {
        self.bound.min(self.upstream)
    }

    pub(super) fn grant<P: Protocol>(&mut self, grant: Grant, turn: &mut Turn<'_, P>) {
        (self.bound, self.echo, self.floor, self.is_waiting) = (grant.bound, grant.echo, Some(grant.floor), false);
        turn.engine.counters().window_rounds += 1;
    }

    /// Runs a batch of what is safe: output up to and including the earliest input, transitions below it.
    pub(super) fn run<P: Protocol>(&mut self, turn: &mut Turn<'_, P>) -> Poll {
        let (mut poll, mut sent) = (Poll::Blocked, turn.engine.counters().remote_messages);
        let end = turn.engine.counters().transitions + self.setup.batch;
        while !self.is_waiting && turn.may_advance() {
            let (next, input) = (turn.engine.next(), self.earliest_input());
            let may_tie = next.half == Half::Output || Fault::TransitionAtBound.is_planted();
            if next.stamp > input || (next.stamp == input && !may_tie) {
                break;
            }
            match end.saturating_sub(turn.engine.counters().transitions) {
                0 => {
                    poll = Poll::Busy;
                    break;
                }
                left if next.stamp < input => turn.advance_before(input, left),
                _ => turn.engine.advance(),
            }
            if std::mem::replace(&mut sent, turn.engine.counters().remote_messages) != sent {
                self.expect_echoes(turn);
            }
        }
        self.settled = self.settled.max(turn.engine.next().stamp.min(self.earliest_input()));
        poll
    }

    /// Narrows the window to before any answer to the mail that has been produced.
    fn expect_echoes<P: Protocol>(&mut self, turn: &Turn<'_, P>) {
        for &(to, arrival) in turn.pending_mail() {
            if self.setup.topology.on_one_cycle(to, self.setup.partition) && !Fault::EchoForgotten.is_planted() {
                self.bound = self.bound.min(arrival.after_advance(self.echo).unwrap_or(Stamp::NEVER));
            }
        }
    }

    /// The earliest that this partition could send, whatever reaches it.
    pub(super) fn earliest_output(&self, outlook: Outlook) -> Stamp {
        outlook.given(self.earliest_input())
    }

    /// The report for a new round, unless this partition is still at the last round's floor. Then it is
    /// the one that all others wait for, and a round could tell nobody anything. So rounds stop by
    /// themselves at the end of the run, and while the laggard is paused or waits for upstream.
    pub(super) fn report<P: Protocol>(&mut self, turn: &mut Turn<'_, P>) -> Option<Report> {
        let position = turn.engine.next().min(Phase::transition(self.upstream));
        if self.is_waiting || Some(position) <= self.floor {
            return None;
        }
        self.is_waiting = true;
        let mut outlook = turn.engine.outlook().including(self.upstream);
        if Fault::NullMessagesCreep.is_planted() {
            outlook = outlook.including(self.bound);
        }
        Some(Report { partition: self.setup.partition, position, outlook, sent: turn.pending_mail().to_vec() })
    }
}
