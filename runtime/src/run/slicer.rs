//! Turns a span of wall-clock time into one of simulated time.
//!
//! A halt takes effect where the partition that is furthest ahead has got to, which for one with no
//! senders may be far. So a partitioned kernel is only ever given about as much as it can soon finish.

use imminent_formalism::{Stamp, Time};
use std::time::Duration;

/// Long enough that starting the threads anew does not show, and short enough for a person who waits.
const LONGEST: Duration = Duration::from_millis(100);
/// A stretch covers at most this many times the simulated time of the one before.
const GROWTH: f64 = 4.0;

#[derive(Default)]
pub(crate) struct Slicer {
    /// The ticks and the seconds of the last stretch.
    last: Option<(f64, f64)>,
}

impl Slicer {
    /// Where a stretch whose first step is at `next` should end, and after how long it should be halted.
    pub(super) fn cut(
        &self,
        next: Stamp,
        end: Stamp,
        patience: Option<Duration>,
        is_partitioned: bool,
    ) -> (Stamp, Option<Duration>) {
        let Some(patience) = patience.filter(|_| is_partitioned).map(|patience| patience.min(LONGEST)) else {
            return (end, patience);
        };
        let ticks = self.last.map_or(0.0, |(ticks, seconds)| ticks * (patience.as_secs_f64() / seconds).min(GROWTH));
        let span = Time::new(ticks as u64).max(Time::TICK);
        (end.min(Stamp::at(next.time().saturating_add(span))), Some(patience * 3 / 2))
    }

    pub(super) fn learn(&mut self, first: Stamp, reached: Stamp, elapsed: Duration) {
        let ticks = reached.time().checked_sub(first.time()).filter(|ticks| ticks.is_finite());
        self.last = ticks.map(|ticks| (ticks.ticks() as f64, elapsed.as_secs_f64()));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn stretches_grow_from_one_tick_to_the_time_allowed_and_shrink_at_once() {
        let (mut slicer, mut now) = (Slicer::default(), Stamp::ZERO);
        let mut run = |microseconds_a_tick| {
            let (end, _) = slicer.cut(now, Stamp::NEVER, Some(Duration::MAX), true);
            let ticks = (end.time() - now.time()).ticks();
            slicer.learn(now, end, Duration::from_micros(ticks * microseconds_a_tick));
            now = end;
            ticks
        };
        assert_eq!([990, 990, 990, 990, 990, 9900, 9900].map(&mut run), [1, 4, 16, 64, 101, 101, 10]);
    }

    #[test]
    fn only_a_partitioned_kernel_that_someone_waits_for_is_cut_short() {
        let (slicer, second) = (Slicer::default(), Some(Duration::from_secs(1)));
        assert_eq!(slicer.cut(Stamp::ZERO, Stamp::NEVER, None, true), (Stamp::NEVER, None));
        assert_eq!(slicer.cut(Stamp::ZERO, Stamp::NEVER, second, false), (Stamp::NEVER, second));
    }
}
