//! A protocol made of the calls that only users' protocols make, so that the gate holds those to the reference too.
//!
//! All partitions make each step together, in two rounds:
//!
//! 1. Each offers the least of its next step and the arrivals of the mail that it holds. The least offer is the step.
//! 2. Each runs its output half, sends the mail that cannot wait, and says so. Then it runs its transition half.
//!
//! Mail for a later step stays with its sender, even past the end of a stretch.

use imminent_formalism::Stamp;
use imminent_formalism::kernel::Envelope;
use imminent_parallel::{PartitionId, Phase, Poll, Protocol, Setup, Turn};

#[derive(Clone, Copy)]
enum Stage {
    Offering,
    AwaitingOffers,
    Sending,
    AwaitingMail,
    Closing,
}

pub(super) struct Lockstep {
    setup: Setup,
    stage: Stage,
    now: Stamp,
}

impl Lockstep {
    fn offer(&self, turn: &mut Turn<'_, Self>) {
        let arrivals = turn.pending_mail().iter().map(|&(_, arrival)| arrival);
        turn.contribute(arrivals.fold(turn.engine.next().stamp, Stamp::min));
    }

    /// The mail of earlier steps goes first, and that of this step only if some of it is due too.
    fn send_due_mail(&self, turn: &mut Turn<'_, Self>) {
        for to in self.setup.others() {
            for sent_before in [self.now, self.now.next_microstep()] {
                if turn.pending_mail().contains(&(to, self.now)) {
                    let has_sent = turn.send_mail_sent_before(to, sent_before, self.now);
                    turn.count("held_batches", u64::from(has_sent && sent_before == self.now));
                }
            }
            if turn.pending_mail().iter().any(|&(waiting_for, _)| waiting_for == to) {
                turn.send_without_mail(to, self.now);
            }
        }
    }
}

impl Protocol for Lockstep {
    type Settings = ();
    type Control = Stamp;

    fn new((): &(), setup: Setup) -> Lockstep {
        Lockstep { stage: Stage::Offering, now: setup.from, setup }
    }

    fn handle(&mut self, _: PartitionId, mail: Vec<Envelope>, _: Stamp, turn: &mut Turn<'_, Self>) {
        turn.accept(mail);
    }

    fn poll(&mut self, turn: &mut Turn<'_, Self>) -> Poll {
        let next = turn.engine.next();
        self.stage = match self.stage {
            Stage::Offering => {
                self.offer(turn);
                Stage::AwaitingOffers
            }
            Stage::AwaitingOffers => {
                let Some(offers) = turn.take_round() else { return Poll::Blocked };
                self.now = offers.into_iter().fold(Stamp::NEVER, Stamp::min);
                Stage::Sending
            }
            Stage::Sending if self.now == Stamp::NEVER => return Poll::Blocked,
            Stage::Sending | Stage::Closing if next.stamp == self.now && !turn.may_advance() => return Poll::Blocked,
            Stage::Sending => {
                if next == Phase::output(self.now) {
                    turn.engine.advance();
                }
                self.send_due_mail(turn);
                turn.contribute(self.now);
                Stage::AwaitingMail
            }
            Stage::AwaitingMail if turn.take_round().is_none() => return Poll::Blocked,
            Stage::AwaitingMail => Stage::Closing,
            Stage::Closing if next.stamp == self.now => {
                turn.advance_before(self.now.next_microstep(), 1);
                Stage::Closing
            }
            Stage::Closing => Stage::Offering,
        };
        Poll::Busy
    }

    fn settled(&self) -> Stamp {
        self.now
    }
}
