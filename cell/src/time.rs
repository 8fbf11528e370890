//! CD++'s times. A tick is a nanosecond.

use crate::Diagnostic;
use imminent_formalism::Time;
use std::fmt::{self, Display};

/// One millisecond, the unit of delays in rules.
pub const MILLISECOND: Time = Time::new(MILLI);

pub(crate) const MILLI: u64 = 1_000_000;
/// The ticks in each of the four whole fields.
const FIELDS: [u64; 4] = [3_600_000 * MILLI, 60_000 * MILLI, 1_000 * MILLI, MILLI];

/// Reads `hh:mm:ss:ms`, with an optional fifth field for a fraction of a millisecond, or a plain number
/// of milliseconds. Fields may exceed their range.
///
/// ```
/// # use imminent_cell::parse_time;
/// assert_eq!(parse_time("00:00:90:000:0.5")?, parse_time("90000.5")?);
/// # Ok::<(), imminent_cell::Diagnostic>(())
/// ```
pub fn parse_time(text: &str) -> Result<Time, Diagnostic> {
    let ticks = if text.contains(':') { clock_ticks(text) } else { milliseconds(text.trim()) };
    finite(text, ticks, "`hh:mm:ss:ms` or a number of milliseconds").map_err(Diagnostic::new)
}

/// A delay in milliseconds, truncated, if it is allowed.
#[inline]
pub(crate) fn delay_of(milliseconds: f64) -> Option<Time> {
    let allowed = milliseconds > -1.0 && milliseconds < f64::from(1u32 << 31);
    allowed.then(|| Time::new(u64::from(milliseconds as u32) * MILLI))
}

/// A time in a model's file, where a plain number has no agreed unit.
pub(crate) fn parse_clock(text: &str) -> Result<Time, String> {
    finite(text, clock_ticks(text), "`hh:mm:ss:ms`, with all four fields")
}

fn finite(text: &str, ticks: Option<u128>, form: &str) -> Result<Time, String> {
    let ticks = ticks.ok_or_else(|| format!("`{text}` is not a time: write {form}"))?;
    let time = u64::try_from(ticks).map_or(Time::INFINITY, Time::new);
    if time.is_finite() { Ok(time) } else { Err(format!("the time `{text}` is past the limit of 584 years")) }
}

fn clock_ticks(text: &str) -> Option<u128> {
    let mut fields = text.split(':').map(str::trim);
    let whole_fields = FIELDS.iter().map(|&unit| Some(whole(fields.next()?)? * u128::from(unit)));
    let ticks = whole_fields.sum::<Option<u128>>()? + fields.next().map_or(Some(0), milliseconds)?;
    fields.next().is_none().then_some(ticks)
}

/// Saturates, so that a huge field is refused for its size and not for its form.
fn whole(digits: &str) -> Option<u128> {
    let valid = !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit());
    valid.then(|| digits.parse().unwrap_or(u64::MAX).into())
}

/// Decimal milliseconds to the nearest tick, without passing through a float.
fn milliseconds(text: &str) -> Option<u128> {
    let Some((units, fraction)) = text.split_once('.') else { return Some(whole(text)? * u128::from(MILLI)) };
    whole(&format!("{units}{fraction}"))?;
    let tenths_of_ticks = whole(&format!("{fraction:0<7.7}"))?;
    Some(whole(units).unwrap_or(0) * u128::from(MILLI) + (tenths_of_ticks + 5) / 10)
}

/// Displays a time as `hh:mm:ss:mmm`, with a fifth field if it has a fraction of a millisecond.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Clock(pub Time);

impl Display for Clock {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if !self.0.is_finite() {
            return f.write_str("inf");
        }
        let [hours, minutes, seconds, millis] = FIELDS.map(|unit| self.0.ticks() / unit);
        write!(f, "{hours:02}:{:02}:{:02}:{:03}", minutes % 60, seconds % 60, millis % 1_000)?;
        match self.0.ticks() % MILLI {
            0 => Ok(()),
            ticks => write!(f, ":{}", Milliseconds(Time::new(ticks))),
        }
    }
}

/// Displays a time as exact decimal milliseconds.
pub(crate) struct Milliseconds(pub(crate) Time);

impl Display for Milliseconds {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.0.ticks() / MILLI, self.0.ticks() % MILLI) {
            (units, 0) => write!(f, "{units}"),
            (units, fraction) => write!(f, "{units}.{}", format!("{fraction:06}").trim_end_matches('0')),
        }
    }
}
