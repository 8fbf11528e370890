//! Times, sizes and durations as people type and read them.

use imminent_cell::Clock;
use imminent_formalism::{Stamp, Time};
use std::time::Duration;

/// How a model's times are written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TimeUnit {
    /// As CD++ writes them.
    Clock,
    /// As a decimal number of units, each of this many ticks.
    Decimal(u64),
}

impl TimeUnit {
    /// Reads a time, or `inf`. A fraction of a tick rounds up, which keeps an exclusive end exact.
    pub fn parse(self, text: &str) -> Result<Time, String> {
        let text = text.trim();
        match self {
            _ if ["inf", "infinity"].iter().any(|word| word.eq_ignore_ascii_case(text)) => Ok(Time::INFINITY),
            TimeUnit::Clock => imminent_cell::parse_time(text).map_err(|error| error.to_string()),
            TimeUnit::Decimal(ticks) => match scaled(text, ticks).map(u64::try_from) {
                Some(Ok(ticks)) if Time::new(ticks).is_finite() => Ok(Time::new(ticks)),
                Some(_) => Err(format!("the time `{text}` is past the limit of {}", (u64::MAX - 1) / ticks)),
                None => Err(format!("`{text}` is not a time of this model: write a number such as 100, 2.5 or 1e6")),
            },
        }
    }

    /// A time as [`parse`](Self::parse) reads it.
    pub fn show(self, time: Time) -> String {
        match self {
            _ if !time.is_finite() => time.to_string(),
            TimeUnit::Clock => Clock(time).to_string(),
            TimeUnit::Decimal(unit) => {
                // Enough digits to tell ticks apart. They are rounded down, since `parse` rounds up.
                let digits = (unit - 1).checked_ilog10().map_or(0, |digits| digits + 1).min(19);
                let fraction = u128::from(time.ticks() % unit) * 10u128.pow(digits) / u128::from(unit);
                let text = format!("{}.{fraction:0width$}", time.ticks() / unit, width = digits as usize);
                text.trim_end_matches('0').trim_end_matches('.').to_owned()
            }
        }
    }

    /// A stamp, with its time in this unit.
    pub fn show_stamp(self, stamp: Stamp) -> String {
        format!("time {}, microstep {}", self.show(stamp.time()), stamp.microstep())
    }

    /// The ticks in what a plain number counts.
    pub fn ticks(self) -> u64 {
        match self {
            TimeUnit::Clock => imminent_cell::MILLISECOND.ticks(),
            TimeUnit::Decimal(ticks) => ticks,
        }
    }

    /// A time without its fraction of a unit.
    pub fn floor(self, time: Time) -> Time {
        if time.is_finite() { Time::new(time.ticks() - time.ticks() % self.ticks()) } else { time }
    }

    /// A time as a plain number.
    pub fn number(self, time: Time) -> f64 {
        if time.is_finite() { time.ticks() as f64 / self.ticks() as f64 } else { f64::INFINITY }
    }
}

/// A decimal such as `2.5` or `1e6` times `unit`, rounded up. It saturates, and never passes through a float.
fn scaled(text: &str, unit: u64) -> Option<u128> {
    let text = text.replace('_', "");
    let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((&text, "0"));
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let digits = [whole, fraction].concat();
    if digits.is_empty() || !digits.bytes().all(|byte| byte.is_ascii_digit()) {
        return None;
    }
    let significant = digits.trim_end_matches('0');
    let shift = i64::from(exponent.parse::<i16>().ok()?) + whole.len() as i64 - significant.len() as i64;
    let value = format!("0{significant}").parse::<u128>().ok()?.checked_mul(unit.into())?;
    let power = 10u128.saturating_pow(u32::try_from(shift.unsigned_abs()).ok()?);
    Some(if shift < 0 { value.div_ceil(power) } else { value.saturating_mul(power) })
}

/// Splits `64 MB` into `64` and `mb`.
fn split_suffix(text: &str) -> (&str, String) {
    let text = text.trim();
    let number = text.trim_end_matches(|character: char| character.is_ascii_alphabetic());
    (number.trim_end(), text[number.len()..].to_ascii_lowercase())
}

/// Reads a number of bytes. `K`, `M`, `G` and `T` are powers of 1024, with or without `B` or `iB`.
pub fn parse_size(text: &str) -> Result<usize, String> {
    let (number, suffix) = split_suffix(text);
    let power = ["", "k", "m", "g", "t"].iter().position(|prefix| {
        suffix.strip_prefix(prefix).is_some_and(|rest| matches!(rest, "" | "b") || (rest == "ib" && !prefix.is_empty()))
    });
    let bytes = power.and_then(|power| scaled(number, 1 << (10 * power)));
    usize::try_from(bytes.ok_or("write a size such as 512K, 64M or 2G")?).map_err(|_| "the size is too large".into())
}

/// Reads a positive span of wall-clock time, which must have a unit.
pub fn parse_duration(text: &str) -> Result<Duration, String> {
    let (number, suffix) = split_suffix(text);
    let units = [("ms", 1), ("s", 1_000), ("m", 60_000), ("min", 60_000), ("h", 3_600_000)];
    let unit = units.iter().find(|(name, _)| *name == suffix);
    match unit.and_then(|(_, milliseconds)| scaled(number, *milliseconds)).map(u32::try_from) {
        Some(Ok(milliseconds @ 1..)) => Ok(Duration::from_millis(milliseconds.into())),
        Some(_) => Err(format!("`{text}` is not between a millisecond and 49 days")),
        None => Err(format!("`{text}` is not a duration: write one such as 30s, 10m or 2h")),
    }
}

/// A count with its digits in groups of three.
pub fn grouped(count: u64) -> String {
    match count / 1_000 {
        0 => count.to_string(),
        thousands => format!("{},{:03}", grouped(thousands), count % 1_000),
    }
}

/// A count of things, such as `1 thread` or `1,024 atomics`.
pub fn counted(count: u64, noun: &str) -> String {
    format!("{} {noun}{}", grouped(count), if count == 1 { "" } else { "s" })
}

/// The count that a float holds, if it holds one exactly.
pub fn whole(value: f64) -> Option<u64> {
    (value.fract() == 0.0 && (0.0..9e15).contains(&value)).then_some(value as u64)
}

/// A count in full, or another number to about so many significant digits.
pub fn show_number(value: f64, digits: u8) -> String {
    let decimals = (f64::from(digits) - 1.0 - value.abs().log10().floor()).clamp(0.0, 15.0) as usize;
    whole(value).map_or_else(|| format!("{value:.decimals$}"), grouped)
}

/// A share, such as `95.4%`.
pub fn percent(share: f64) -> String {
    show_number(100.0 * share, 3) + "%"
}

/// About three significant digits, and the first of `units` that brings the value under `step`.
fn in_units(mut value: f64, step: f64, units: &[&str]) -> String {
    let mut index = 0;
    while value >= step && index + 1 < units.len() {
        (value, index) = (value / step, index + 1);
    }
    let decimals = [100.0, 10.0].iter().filter(|&&bound| value < bound && value > 0.0).count();
    format!("{value:.decimals$}{}", units[index])
}

/// A span of wall-clock time, such as `12.3 ms`.
pub fn show_seconds(seconds: f64) -> String {
    in_units(seconds * 1e6, 1e3, &[" µs", " ms", " s"])
}

/// A number of bytes, such as `64.0 MiB`.
pub fn show_size(bytes: u64) -> String {
    if bytes < 1024 { format!("{bytes} B") } else { in_units(bytes as f64 / 1024.0, 1024.0, &[" KiB", " MiB", " GiB"]) }
}

/// A number of things a second, such as `12.3M/s`.
pub fn show_rate(count: u64, elapsed: Duration) -> String {
    in_units(count as f64 / elapsed.as_secs_f64().max(1e-9), 1e3, &["/s", "k/s", "M/s", "G/s"])
}

#[cfg(test)]
mod tests {
    use super::*;

    const FINE: TimeUnit = TimeUnit::Decimal(1_000_000_000);
    const WHOLE: TimeUnit = TimeUnit::Decimal(1);

    #[test]
    fn times_are_exact() {
        let ticks = |unit: TimeUnit, text| unit.parse(text).map(Time::ticks).ok();
        assert_eq!(ticks(FINE, "0.3"), Some(300_000_000));
        assert_eq!(ticks(FINE, "18446744073.709551614"), Some(u64::MAX - 1));
        assert_eq!(ticks(FINE, "1.5e-3"), Some(1_500_000));
        assert_eq!(ticks(WHOLE, "1_000e3"), Some(1_000_000));
        assert_eq!(ticks(WHOLE, "0.000"), Some(0));
        assert_eq!(ticks(WHOLE, "10.01"), Some(11), "time 10 is before 10.01, so it must run");
        assert_eq!(ticks(WHOLE, "Inf"), Some(u64::MAX));
        assert_eq!(ticks(TimeUnit::Clock, "00:00:01:000"), ticks(TimeUnit::Clock, "1000"));
        for bad in ["", ".", "-1", "1,5", "1e", "1e30", "18446744073709551615", "00:00:01:000", "nan"] {
            assert_eq!(ticks(WHOLE, bad), None, "{bad}");
        }
    }

    #[test]
    fn shown_times_read_back() {
        for unit in [FINE, WHOLE, TimeUnit::Clock, TimeUnit::Decimal(60), TimeUnit::Decimal(3_600_000_000_000)] {
            for time in [0, 1, 10, 1_500_000_000, 100_000_000_000, u64::MAX - 1, u64::MAX].map(Time::new) {
                assert_eq!(unit.parse(&unit.show(time)), Ok(time));
            }
        }
        assert_eq!(FINE.show(Time::new(100_000_000_000)), "100");
    }

    #[test]
    fn sizes_and_durations_take_the_usual_suffixes() {
        for text in ["64M", "64m", "64MB", "64 MiB", "65536K", "67108864", "67108864B", "0.0625G"] {
            assert_eq!(parse_size(text), Ok(64 << 20), "{text}");
        }
        for bad in ["", "M", "64X", "64iB", "-1", "1,5G", "1e30T"] {
            assert!(parse_size(bad).is_err(), "{bad}");
        }
        assert_eq!(parse_duration("1.5m"), Ok(Duration::from_secs(90)));
        assert_eq!(parse_duration("20ms"), Ok(Duration::from_millis(20)));
        assert!(["0s", "10", "s", "1e9h"].iter().all(|bad| parse_duration(bad).is_err()));
    }

    #[test]
    fn figures_read_well() {
        assert_eq!([grouped(999), grouped(4_089_014)], ["999", "4,089,014"]);
        assert_eq!([show_seconds(0.0123), show_seconds(1234.0)], ["12.3 ms", "1234 s"]);
        assert_eq!([percent(0.000_123_4), percent(1.0), show_number(-12.345_67, 4)], ["0.0123%", "100%", "-12.35"]);
        assert_eq!([show_size(12), show_size(3 << 20)], ["12 B", "3.00 MiB"]);
        assert_eq!(show_rate(5_000_000, Duration::from_secs(2)), "2.50M/s");
    }
}
