//! Simulated time, and the stamps that order steps within it.

mod arithmetic;
mod in_units;

pub use arithmetic::TimeError;
use in_units::MARK;
pub use in_units::debug_with_times;

use serde::{Deserialize, Serialize};
use std::cmp::Ordering;
use std::fmt;
use std::ops::{Add, AddAssign, Sub, SubAssign};

/// An instant or a span, as a count of ticks, with infinity. A model chooses what a tick is.
///
/// A unit is a constant of this type: `2.5 * MINUTE` is a time, and `wait / MINUTE` a float.
///
/// Like the integers' in a debug build, the operators panic on overflow, and so does a product that is NaN or
/// negative. Inside an atomic that ends the run with an error that names the model.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Time(u64);

impl Time {
    /// No time at all.
    pub const ZERO: Time = Time(0);
    /// The shortest positive span.
    pub const TICK: Time = Time(1);
    /// Never: the time advance of a passive model.
    pub const INFINITY: Time = Time(u64::MAX);

    /// A number of ticks. `u64::MAX` is infinity.
    #[inline]
    pub const fn new(ticks: u64) -> Time {
        Time(ticks)
    }

    /// The number of ticks.
    #[inline]
    pub const fn ticks(self) -> u64 {
        self.0
    }

    /// Whether this is anything but infinity.
    #[inline]
    pub const fn is_finite(self) -> bool {
        self.0 != u64::MAX
    }

    /// The sum, or `None` if two finite times have no finite sum.
    #[inline]
    pub const fn checked_add(self, other: Time) -> Option<Time> {
        let sum = self.saturating_add(other);
        if sum.is_finite() || !self.is_finite() || !other.is_finite() { Some(sum) } else { None }
    }

    /// The sum, or infinity if it is too large.
    #[inline]
    pub const fn saturating_add(self, other: Time) -> Time {
        Time(self.0.saturating_add(other.0))
    }

    /// The difference, or `None` if it is negative. Infinity less a finite time is infinity.
    #[inline]
    pub const fn checked_sub(self, other: Time) -> Option<Time> {
        if other.0 > self.0 || !other.is_finite() {
            None
        } else if self.is_finite() {
            Some(Time(self.0 - other.0))
        } else {
            Some(self)
        }
    }
}

impl Add for Time {
    type Output = Time;
    #[inline]
    #[track_caller]
    fn add(self, other: Time) -> Time {
        self.checked_add(other).expect("time overflow")
    }
}

impl Sub for Time {
    type Output = Time;
    #[inline]
    #[track_caller]
    fn sub(self, other: Time) -> Time {
        self.checked_sub(other).expect("negative time")
    }
}

impl AddAssign for Time {
    #[inline]
    #[track_caller]
    fn add_assign(&mut self, other: Time) {
        *self = *self + other;
    }
}

impl SubAssign for Time {
    #[inline]
    #[track_caller]
    fn sub_assign(&mut self, other: Time) {
        *self = *self - other;
    }
}

impl From<u64> for Time {
    fn from(ticks: u64) -> Time {
        Time(ticks)
    }
}

impl fmt::Display for Time {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.is_finite() { self.0.fmt(f) } else { f.pad("inf") }
    }
}

impl fmt::Debug for Time {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        // Only `debug_with_times` sets this flag.
        if f.sign_minus() && self.is_finite() {
            return write!(f, "{MARK}{}{MARK}", self.0);
        }
        fmt::Display::fmt(self, f)
    }
}

/// The place of one step in a run: a time, and a microstep that counts the steps at that time from 0.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[repr(Rust, packed(4))] // Every atomic and message holds two stamps; padding would add a third to them.
pub struct Stamp {
    time: Time,
    microstep: u32,
}

impl Stamp {
    /// The first step of a run.
    pub const ZERO: Stamp = Stamp::at(Time::ZERO);
    /// Later than every step.
    pub const NEVER: Stamp = Stamp::at(Time::INFINITY);

    /// A microstep of a time. Infinity has only microstep 0.
    #[inline]
    pub const fn new(time: Time, microstep: u32) -> Stamp {
        Stamp { time, microstep: if time.is_finite() { microstep } else { 0 } }
    }

    /// The first step at `time`.
    #[inline]
    pub const fn at(time: Time) -> Stamp {
        Stamp { time, microstep: 0 }
    }

    /// The time.
    #[inline]
    pub const fn time(self) -> Time {
        self.time
    }

    /// The microstep.
    #[inline]
    pub const fn microstep(self) -> u32 {
        self.microstep
    }

    /// The least stamp after this one.
    #[inline]
    pub const fn next_microstep(self) -> Stamp {
        match self.microstep.checked_add(1) {
            Some(microstep) => Stamp::new(self.time, microstep),
            None => self.next_instant(),
        }
    }

    /// The least stamp of a later time.
    #[inline]
    pub const fn next_instant(self) -> Stamp {
        Stamp::at(self.time.saturating_add(Time::TICK))
    }

    /// When a model that makes a transition at this stamp is next imminent, or `None` on overflow.
    #[inline]
    pub const fn after_advance(self, advance: Time) -> Option<Stamp> {
        if advance.0 == 0 { Some(self.next_microstep()) } else { self.after_delay(advance) }
    }

    /// When a message sent at this stamp arrives over a link, or `None` on overflow.
    #[inline]
    pub const fn after_delay(self, delay: Time) -> Option<Stamp> {
        match self.time.checked_add(delay) {
            _ if delay.0 == 0 => Some(self),
            Some(time) => Some(Stamp::at(time)),
            None => None,
        }
    }

    /// One number to compare, which takes no branch.
    #[inline]
    const fn rank(self) -> u128 {
        (self.time.0 as u128) << 64 | self.microstep as u128
    }
}

impl Ord for Stamp {
    #[inline]
    fn cmp(&self, other: &Stamp) -> Ordering {
        self.rank().cmp(&other.rank())
    }
}

impl PartialOrd for Stamp {
    #[inline]
    fn partial_cmp(&self, other: &Stamp) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl fmt::Display for Stamp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "time {}, microstep {}", self.time(), self.microstep())
    }
}

impl fmt::Debug for Stamp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "({}, {})", self.time(), self.microstep())
    }
}
