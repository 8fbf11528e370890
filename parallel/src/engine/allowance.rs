//! Keeps the memory limit for models that do not report what their states and messages own.
//!
//! The engine counts the bytes of history and of mail in flight, but a `Vec` of a megabyte counts as 24 bytes. So a
//! partition earns the right to hold counted bytes, as TCP earns its window, while the process's real size is watched:
//!
//! 1. The *allowance* starts at about one message. Whenever it is used up it grows by a quarter, until the process
//!    has grown by half the limit.
//! 2. From then on it grows only while that costs no memory, since the growth may have been the model's own. After a
//!    raise that did cost memory, the next try waits twice as long as the last.
//! 3. If the process grows by twice the limit all the same, then the model has grown or its messages have. The
//!    allowance starts again from the present size.
//!
//! Memory that has been freed is used again, so a process stops growing once the allowance does.

use std::time::{Duration, Instant};

const FIRST_ALLOWANCE: usize = 64;
/// A transition that saves or sends anything is counted as at least about this many bytes.
const TRANSITION_BYTES: usize = 64;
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
    /// The allowance from which on it does not shorten batches.
    full_batch: usize,
    /// The process's size when the allowance started.
    baseline: usize,
    latest: Reading,
    at_last_raise: Reading,
    wait: Duration,
}

impl Allowance {
    pub(crate) const UNLIMITED: Allowance = Allowance { bytes: usize::MAX, held: 0, watch: None };

    /// An allowance that keeps the process's growth near `limit`, for a partition that runs `batch` transitions at a time.
    pub(crate) fn watching(limit: usize, batch: u64) -> Allowance {
        Allowance::starting_at(Reading::now(), limit, batch)
    }

    fn starting_at(reading: Reading, limit: usize, batch: u64) -> Allowance {
        let watch = Watch {
            limit: limit.max(LEAST_LIMIT),
            full_batch: usize::try_from(batch).unwrap_or(usize::MAX).saturating_mul(TRANSITION_BYTES),
            baseline: reading.resident,
            latest: reading,
            at_last_raise: reading,
            wait: FIRST_WAIT,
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
        (self.bytes / TRANSITION_BYTES) as u64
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
        let is_used_up = held >= self.bytes || self.bytes < watch.full_batch;
        let tries_raise = is_used_up && watch.is_tight() && (watch.last_raise_was_free() || watch.has_waited(now));
        if tries_raise || now >= watch.latest.time + READING_LASTS {
            watch.latest = read();
        }

        let used = self.bytes.max(held);
        if watch.growth() / 2 > watch.limit {
            watch.baseline = watch.latest.resident;
            self.bytes = FIRST_ALLOWANCE;
        } else if is_used_up && !watch.is_tight() {
            self.bytes = used.saturating_add(used / 4);
            watch.at_last_raise = watch.latest;
        } else if is_used_up && watch.permits_raise(now) {
            self.bytes = used.saturating_add(used / 16);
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

    fn last_raise_was_free(&self) -> bool {
        self.latest.resident.saturating_sub(self.at_last_raise.resident) < self.limit / 64
    }

    fn has_waited(&self, now: Instant) -> bool {
        now.saturating_duration_since(self.at_last_raise.time) >= self.wait
    }

    /// Whether the allowance may grow although memory is tight. If so, the raise is noted.
    fn permits_raise(&mut self, now: Instant) -> bool {
        if !self.last_raise_was_free() {
            if !self.has_waited(now) {
                return false;
            }
            self.wait *= 2;
        }
        self.at_last_raise = self.latest;
        true
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const LIMIT: usize = 16 << 20;
    const MINUTE: u32 = 60_000;

    /// A partition holds as many messages as it may, up to 10,000, and is reviewed once a millisecond for ten minutes.
    /// `sizes` gives the real bytes of a message and of the model. Returns the peak of the messages' real bytes, and
    /// how many are held at the end.
    fn run(sizes: impl Fn(u32) -> (usize, usize)) -> (usize, usize) {
        let start = Instant::now();
        let mut allowance = Allowance::starting_at(Reading { time: start, resident: 0 }, LIMIT, 256);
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
    fn small_messages_are_not_held_back_by_a_model_that_grows() {
        let at_once = |_| (TRANSITION_BYTES, LIMIT);
        let for_a_minute = |millisecond: u32| (TRANSITION_BYTES, millisecond.min(MINUTE) as usize * 10_000);
        assert_eq!((run(at_once).1, run(for_a_minute).1), (10_000, 10_000));
    }

    #[test]
    fn it_starts_again_when_the_process_outgrows_it() {
        let time = Instant::now();
        let mut allowance = Allowance::starting_at(Reading { time, resident: 0 }, LIMIT, 256);
        allowance.note_held(1 << 20);
        allowance.review_at(time, || unreachable!("the first reading still lasts"));
        assert_eq!(allowance.bytes(), 5 << 18);
        allowance.review_at(time + READING_LASTS, || Reading { time, resident: 3 * LIMIT });
        assert_eq!(allowance.bytes(), FIRST_ALLOWANCE);
    }
}
