//! Breathing Time Buckets (J. Steinman, "SPEEDES: Synchronous Parallel Environment for Emulation and Discrete Event
//! Simulation", 1991): partitions run ahead, but send only mail that is sure to stand, so none is ever cancelled.
//!
//! 1. A partition runs its steps so that they can be undone, and holds back their mail. It stops at its *local
//!    horizon*, the earliest arrival of that mail, since an answer could come from then on.
//! 2. In a round, each reports the least of its next half step and of the arrivals of its mail: both what it holds,
//!    and what it has sent since its last report. The least report is the *global horizon*.
//! 3. Nothing before the global horizon can change. Those steps are committed, and their mail leaves.
//! 4. A partition that gets mail for a step that it has run rolls back. The mail of the undone steps has not left.
//!
//! Older mail needs no report, since a round is complete only when all that was sent before it has been handled.

use imminent::Stamp;
use imminent::protocol::{Engine, Envelope, History, PartitionId, Phase, Poll, Protocol, Setup, Turn};

/// One partition's side of the protocol.
pub struct Buckets {
    history: History,
    batch: u64,
    horizon: Phase,
    /// The earliest arrival of the mail that has left since the last report, or an earlier stamp.
    in_transit: Stamp,
    has_reported: bool,
}

fn local_horizon(turn: &Turn<'_, Buckets>) -> Stamp {
    turn.pending_mail().iter().map(|&(_, arrival)| arrival).fold(Stamp::NEVER, Stamp::min)
}

impl Buckets {
    fn run(&mut self, turn: &mut Turn<'_, Self>) -> Poll {
        let bound = local_horizon(turn);
        if !turn.may_advance() || turn.engine.next().stamp >= bound || !self.history.has_room(turn.engine) {
            return Poll::Blocked;
        }
        self.history.advance_before(turn, bound, self.batch);
        Poll::Busy
    }

    fn report(&mut self, turn: &mut Turn<'_, Self>) {
        let earliest_mail = self.in_transit.min(local_horizon(turn));
        turn.contribute(turn.engine.next().min(Phase::output(earliest_mail)));
        self.in_transit = Stamp::NEVER;
        self.has_reported = true;
    }

    fn close_bucket(&mut self, reports: Vec<Phase>, turn: &mut Turn<'_, Self>) {
        self.has_reported = false;
        self.horizon = reports.into_iter().fold(Phase::NEVER, Phase::min);
        // If the horizon is a transition half, all the mail for it has arrived, so it is safe too.
        self.history.commit(self.horizon.next_output(), turn.engine);
        // No input at the horizon's stamp can change the outputs at that stamp.
        let first_unsure = self.horizon.stamp.next_microstep();
        for (to, arrival) in turn.pending_mail().to_vec() {
            if turn.send_mail_sent_before(to, first_unsure, self.horizon) {
                self.in_transit = self.in_transit.min(arrival);
            }
        }
        turn.count("buckets", 1);
        turn.count("batches_held_back", turn.pending_mail().len() as u64);
    }
}

impl Protocol for Buckets {
    type Settings = ();
    type Control = Phase;

    fn new((): &(), setup: Setup) -> Buckets {
        Buckets {
            history: History::new(&setup),
            batch: setup.batch,
            horizon: Phase::output(setup.from),
            in_transit: Stamp::NEVER,
            has_reported: false,
        }
    }

    fn handle(&mut self, _: PartitionId, mail: Vec<Envelope>, _: Phase, turn: &mut Turn<'_, Self>) {
        if let Some(earliest) = mail.iter().map(|envelope| envelope.arrival).min() {
            let misled = self.history.roll_back(earliest, turn.engine);
            assert!(misled.is_empty(), "only mail that is sure to stand has left");
        }
        turn.accept(mail);
    }

    fn poll(&mut self, turn: &mut Turn<'_, Self>) -> Poll {
        let poll = self.run(turn);
        if poll == Poll::Blocked && !self.has_reported {
            self.report(turn);
        }
        let Some(reports) = turn.take_round() else { return poll };
        self.close_bucket(reports, turn);
        Poll::Busy
    }

    fn settled(&self) -> Stamp {
        self.horizon.stamp
    }

    fn finish(mut self, engine: &mut Engine) {
        self.history.commit(Stamp::NEVER, engine);
    }
}
