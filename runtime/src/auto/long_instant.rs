//! Cuts a long instant into runs of microsteps.
//!
//! A kernel halts only between instants, and a model such as DEVStone does all its work in one. So the first
//! instant is cut up in case it is long, and later ones for as long as they turn out to be.

use imminent_formalism::Stamp;
use std::time::Duration;

/// Shorter instants are sampled whole, since their steps may differ widely in cost.
const LONG: Duration = Duration::from_millis(100);
/// A piece has at most this many times the microsteps of the one before.
const GROWTH: f64 = 4.0;

pub(super) struct LongInstant {
    /// The time spent in the present instant, while instants are being cut.
    spent: Option<Duration>,
    /// The microsteps and the seconds of its last piece.
    piece: Option<(f64, f64)>,
}

impl LongInstant {
    pub(super) fn new() -> LongInstant {
        LongInstant { spent: Some(Duration::ZERO), piece: None }
    }

    /// Where a stretch from the step at `next` must end, if it should take about `patience`.
    pub(super) fn limit(&self, next: Stamp, patience: Duration) -> Stamp {
        let fitting = |(microsteps, seconds)| microsteps * f64::min(patience.as_secs_f64() / seconds, GROWTH);
        let end = next.microstep().checked_add((self.piece.map_or(0.0, fitting) as u32).max(1));
        end.filter(|_| self.spent.is_some()).map_or(Stamp::NEVER, |end| Stamp::new(next.time(), end))
    }

    /// Notes a stretch that took `elapsed`, of which `overrun` was after it should have ended.
    pub(super) fn learn(&mut self, first: Stamp, reached: Stamp, overrun: Duration, elapsed: Duration) {
        let spent = self.spent.map(|spent| spent + elapsed);
        if reached.time() == first.time() {
            let microsteps = reached.microstep().saturating_sub(first.microstep());
            (self.spent, self.piece) = (spent, Some((microsteps.into(), elapsed.as_secs_f64())));
        } else {
            (self.spent, self.piece) = ((spent.unwrap_or(overrun) >= LONG).then_some(Duration::ZERO), None);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use imminent_formalism::Time;

    #[test]
    fn instants_are_cut_only_while_they_are_long() {
        let (mut cutter, ms) = (LongInstant::new(), Duration::from_millis);
        let at = |time, microstep| Stamp::new(Time::new(time), microstep);
        assert_eq!(cutter.limit(at(0, 0), ms(40)), at(0, 1));
        cutter.learn(at(0, 0), at(0, 1), ms(0), ms(1));
        assert_eq!(cutter.limit(at(0, 1), ms(40)), at(0, 5));
        cutter.learn(at(0, 1), at(0, 5), ms(30), ms(70));
        assert_eq!(cutter.limit(at(0, 5), ms(40)), at(0, 7));
        cutter.learn(at(0, 5), at(1, 0), ms(0), ms(35));
        assert_eq!(cutter.limit(at(1, 0), ms(40)), at(1, 1), "the last instant was long");
        cutter.learn(at(1, 0), at(2, 0), ms(0), ms(35));
        assert_eq!(cutter.limit(at(2, 0), ms(40)), Stamp::NEVER);
        cutter.learn(at(2, 0), at(9, 0), ms(150), ms(190));
        assert_eq!(cutter.limit(at(9, 0), ms(40)), at(9, 1), "a halt came late");
    }
}
