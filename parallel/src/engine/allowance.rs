//! Keeps the memory limit for models that do not report what their states and messages own.
//!
//! The engine counts the bytes of history and of mail in flight, but a `Vec` of a megabyte counts as 24 bytes. So a
//! partition earns the right to hold counted bytes, as TCP earns its window, while the process's real size is watched:
//!
//! 1. The *allowance* starts at about one message. Whenever it is used up it grows by a quarter, until the process
//!    has grown by half the limit.
//! 2. From then on it grows only while that costs no memory, since the growth may have been the model's own. After a
//!    raise that did cost memory, the next try waits twice as long as the last. Raises can seem free and cost later,
//!    since mail counts until its receipt is known. So they are then taken back, by up to half the allowance.
//! 3. If the process grows by twice the limit all the same, then the model has grown or its messages have. The
//!    allowance starts again from the present size, once what is held has had time to go.
//!
//! Memory that has been freed is used again, so a process stops growing once the allowance does.

use std::time::{Duration, Instant};

const FIRST_ALLOWANCE: usize = 64;
/// A batch has a transition for so many bytes of the allowance. That is several times what one usually counts,
/// since a batch may start when the allowance is all but used up.
const BYTES_PER_TRANSITION: usize = 320;
/// Less growth than this is lost among stacks, buffers and the allocator's own reserves.
const LEAST_LIMIT: usize = 8 << 20;
/// A process can touch only a megabyte or two of new memory in this time.
const READING_LASTS: Duration = Duration::from_millis(1);
const FIRST_WAIT: Duration = Duration::from_millis(100);

/// The size of the process at some moment.
#[derive(Clone, Copy)]
struct Reading {
    time: Instant,
    resident: usize,
}

impl Reading {
    /// Where the system does not tell, the process seems not to grow, and only reported sizes count.
    fn now() -> Reading {
        Reading { time: Instant::now(), resident: memory_stats::memory_stats().map_or(0, |stats| stats.physical_mem) }
    }
}

/// How many counted bytes a partition may hold: as history, and again as lead.
pub(crate) struct Allowance {
    bytes: usize,
    /// The most that was held since the last review.
    held: usize,
    watch: Option<Watch>,
}

struct Watch {
    limit: usize,
    /// The process's size when the allowance started.
    baseline: usize,
    latest: Reading,
    at_last_paid_raise: Reading,
    /// The allowance before the raises that may yet be taken back.
    proven_bytes: usize,
    wait: Duration,
    /// Until then, what is held dates from before the allowance started again, and earns no raise.
    drained_by: Instant,
}

impl Allowance {
    pub(crate) const UNLIMITED: Allowance = Allowance { bytes: usize::MAX, held: 0, watch: None };

    /// An allowance that keeps the process's growth near `limit`.
    pub(crate) fn watching(limit: usize) -> Allowance {
        Allowance::starting_at(Reading::now(), limit)
    }

    fn starting_at(reading: Reading, limit: usize) -> Allowance {
        let watch = Watch {
            limit: limit.max(LEAST_LIMIT),
            baseline: reading.resident,
            latest: reading,
            at_last_paid_raise: reading,
            proven_bytes: FIRST_ALLOWANCE,
            wait: FIRST_WAIT,
            drained_by: reading.time,
        };
        Allowance { bytes: FIRST_ALLOWANCE, held: 0, watch: Some(watch) }
    }

    pub(crate) fn is_watching(&self) -> bool {
        self.watch.is_some()
    }

    #[inline]
    pub(crate) fn bytes(&self) -> usize {
        self.bytes
    }

    /// The longest batch that cannot pass the allowance by much.
    #[inline]
    pub(crate) fn transitions(&self) -> u64 {
        // While memory is tight, even the usual excess would undo the small steps by which the allowance grows.
        let caution = if self.watch.as_ref().is_some_and(Watch::is_tight) { 8 } else { 1 };
        (self.bytes / BYTES_PER_TRANSITION / caution).max(1) as u64
    }

    #[inline]
    pub(crate) fn note_held(&mut self, bytes: usize) {
        self.held = self.held.max(bytes);
    }

    /// Looks at the process if that is due, and moves the allowance.
    pub(crate) fn review(&mut self) {
        if self.is_watching() {
            self.review_at(Instant::now(), Reading::now);
        }
    }

    fn review_at(&mut self, now: Instant, read: impl FnOnce() -> Reading) {
        let Some(watch) = &mut self.watch else { return };
        let held = std::mem::take(&mut self.held);
        let is_used_up = held >= self.bytes && now >= watch.drained_by;
        // A raise needs a fresh reading, since a millisecond has room for dozens.
        let tries_raise = is_used_up && (!watch.is_tight() || watch.raises_were_free() || watch.has_waited(now));
        if tries_raise || now >= watch.latest.time + READING_LASTS {
            // The peak counts, or a process that gives memory back between bursts would seem to have room for more.
            let reading = read();
            watch.latest = Reading { resident: reading.resident.max(watch.latest.resident), ..reading };
        }

        if watch.growth() / 2 > watch.limit {
            watch.baseline = watch.latest.resident;
            watch.drained_by = now + FIRST_WAIT;
            (self.bytes, watch.proven_bytes) = (FIRST_ALLOWANCE, FIRST_ALLOWANCE);
        } else if is_used_up && !watch.is_tight() {
            self.bytes = held.saturating_add(held / 4);
            (watch.at_last_paid_raise, watch.proven_bytes) = (watch.latest, self.bytes);
        } else if self.bytes > watch.proven_bytes && !watch.raises_were_free() {
            self.bytes = watch.proven_bytes.max(self.bytes / 2);
            watch.proven_bytes = self.bytes;
        } else if is_used_up && watch.permits_raise(now) {
            // What was held includes a batch past the allowance, which must not compound.
            self.bytes = self.bytes.saturating_add(self.bytes / 16);
        }
    }
}

impl Watch {
    fn growth(&self) -> usize {
        self.latest.resident.saturating_sub(self.baseline)
    }

    fn is_tight(&self) -> bool {
        self.growth() >= self.limit / 2
    }

    fn raises_were_free(&self) -> bool {
        self.latest.resident.saturating_sub(self.at_last_paid_raise.resident) < self.limit / 64
    }

    fn has_waited(&self, now: Instant) -> bool {
        now.saturating_duration_since(self.at_last_paid_raise.time) >= self.wait
    }

    /// Whether the allowance may grow although memory is tight. Raises that cost little are added up, since
    /// otherwise they could creep on for ever.
    fn permits_raise(&mut self, now: Instant) -> bool {
        if self.raises_were_free() {
            return true;
        }
        let has_waited = self.has_waited(now);
        if has_waited {
            self.wait *= 2;
            self.at_last_paid_raise = self.latest;
        }
        has_waited
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const LIMIT: usize = 16 << 20;
    /// What the engine counts for a message.
    const TRANSITION_BYTES: usize = 64;
    const MINUTE: u32 = 60_000;

    /// A partition holds as many messages as it may, up to 10,000, and is reviewed once a millisecond for ten minutes.
    /// `sizes` gives the real bytes of a message and of the model. Returns the peak of the messages' real bytes, and
    /// how many are held at the end.
    fn run(sizes: impl Fn(u32) -> (usize, usize)) -> (usize, usize) {
        let start = Instant::now();
        let mut allowance = Allowance::starting_at(Reading { time: start, resident: 0 }, LIMIT);
        let (mut peak, mut messages) = (0, 0);
        for millisecond in 1..=10 * MINUTE {
            let (message_bytes, model_bytes) = sizes(millisecond);
            messages = allowance.bytes().div_ceil(TRANSITION_BYTES).min(10_000);
            peak = peak.max(messages * message_bytes);
            allowance.note_held(messages * TRANSITION_BYTES);
            let time = start + Duration::from_millis(millisecond.into());
            allowance.review_at(time, || Reading { time, resident: peak + model_bytes });
        }
        (peak, messages)
    }

    #[test]
    fn hidden_sizes_stay_within_twice_the_limit() {
        for message_bytes in [10_000, 100_000, 1 << 20] {
            let (peak, _) = run(|_| (message_bytes, 0));
            assert!((LIMIT / 2..2 * LIMIT).contains(&peak), "{peak} bytes in messages of {message_bytes}");
        }
    }

    #[test]
    fn raises_that_each_cost_little_do_not_add_up() {
        // A sixteenth of what these take at half the limit is less than counts as a cost.
        let (peak, _) = run(|millisecond| (4_000, if millisecond > 1 { LIMIT * 15 / 32 } else { 0 }));
        assert!(peak < LIMIT / 2, "{peak} bytes");
    }

    #[test]
    fn small_messages_are_not_held_back_by_a_model_that_grows() {
        let at_once = |_| (TRANSITION_BYTES, LIMIT);
        let for_a_minute = |millisecond: u32| (TRANSITION_BYTES, millisecond.min(MINUTE) as usize * 10_000);
        assert_eq!((run(at_once).1, run(for_a_minute).1), (10_000, 10_000));
    }

    #[test]
    fn memory_that_is_given_back_earns_no_raise() {
        let time = Instant::now();
        let mut allowance = Allowance::starting_at(Reading { time, resident: 0 }, LIMIT);
        for (readings, resident) in [(1, LIMIT), (2, 0)] {
            let time = time + readings * READING_LASTS;
            allowance.note_held(FIRST_ALLOWANCE);
            allowance.review_at(time, || Reading { time, resident });
            assert_eq!(allowance.bytes(), FIRST_ALLOWANCE);
        }
    }

    #[test]
    fn raises_that_cost_later_are_taken_back() {
        let time = Instant::now();
        let mut allowance = Allowance::starting_at(Reading { time, resident: 0 }, LIMIT);
        let mut review = |milliseconds: u32, held, resident| {
            let time = time + milliseconds * READING_LASTS;
            allowance.note_held(held);
            allowance.review_at(time, || Reading { time, resident });
            allowance.bytes()
        };
        let proven = review(1, 1 << 20, LIMIT / 2 - 1);
        let raised = review(2, proven, LIMIT / 2);
        assert!(raised > proven, "a raise that costs nothing is made");
        assert_eq!(review(3, 0, LIMIT), proven);
    }

    #[test]
    fn it_starts_again_when_the_process_outgrows_it() {
        let time = Instant::now();
        let mut allowance = Allowance::starting_at(Reading { time, resident: 0 }, LIMIT);
        allowance.note_held(1 << 20);
        allowance.review_at(time, || Reading { time, resident: 0 });
        assert_eq!(allowance.bytes(), 5 << 18);
        allowance.review_at(time + READING_LASTS, || Reading { time, resident: 3 * LIMIT });
        assert_eq!(allowance.bytes(), FIRST_ALLOWANCE);

        for (later, expected) in [(2 * READING_LASTS, FIRST_ALLOWANCE), (2 * FIRST_WAIT, 5 << 18)] {
            allowance.note_held(1 << 20);
            allowance.review_at(time + later, || Reading { time, resident: 3 * LIMIT });
            assert_eq!(allowance.bytes(), expected, "what is held earns a raise only once the old backlog can be gone");
        }
    }
}
