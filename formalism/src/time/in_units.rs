//! Showing the times within a value in a model's own unit.
//!
//! A derived `Debug` passes the formatter's flags down to every field, and no type of the standard library heeds the
//! flag `-`. Under that flag a [`Time`] puts its ticks between two marks, which are then replaced. A mark is a
//! control character, so `Debug` escapes it in any string.

use super::Time;
use std::fmt::Debug;

pub(super) const MARK: char = '\u{1f}';

/// The `Debug` text of `value`, with each finite time as `show` writes it.
pub fn debug_with_times(value: &dyn Debug, show: &dyn Fn(Time) -> String) -> String {
    let marked = format!("{value:-?}");
    let mut text = String::with_capacity(marked.len());
    for (index, part) in marked.split(MARK).enumerate() {
        match part.parse() {
            Ok(ticks) if index % 2 == 1 => text += &show(Time::new(ticks)),
            _ => text += part,
        }
    }
    text
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_finite_times_are_rewritten() {
        let value = (Some(Time::new(90)), [Time::INFINITY], 90, -1.5, "\u{1f}90\u{1f}");
        let text = debug_with_times(&value, &|time| format!("{} min", time.as_f64() / 60.0));
        assert_eq!(text, r#"(Some(1.5 min), [inf], 90, -1.5, "\u{1f}90\u{1f}")"#);
        assert_eq!(format!("{:?}", value.0), "Some(90)");
    }
}
