//! The model's warnings, on standard error.

use crate::command::report;
use crate::command::source::Source;
use imminent_formalism::{Event, Interest, Model};
use imminent_runtime::Observer;
use std::io;

/// Every cell of a large space may have the same complaint.
const MOST_SHOWN: u64 = 10;

/// Prints the first few warnings, and counts the rest.
pub struct Warnings<'a> {
    source: &'a Source,
    count: u64,
}

impl Warnings<'_> {
    pub fn new(source: &Source) -> Warnings<'_> {
        Warnings { source, count: 0 }
    }

    /// Says how many were left out.
    pub fn finish(self) {
        if self.count > MOST_SHOWN {
            report::warn(format_args!("{} more warnings are not shown", self.count - MOST_SHOWN));
        }
    }
}

impl Observer for Warnings<'_> {
    fn interest(&self) -> Interest {
        Interest::WARNINGS
    }

    fn observe(&mut self, model: &Model, events: &[Event]) -> io::Result<()> {
        for event in events.iter().filter(|event| Interest::WARNINGS.covers(event.kind)) {
            self.count += 1;
            if let (..=MOST_SHOWN, Some(text)) = (self.count, event.value.get::<String>()) {
                let stamp = self.source.unit.show_stamp(event.stamp);
                report::warn(format_args!("{} at {stamp}: {text}", model.path(event.source)));
            }
        }
        Ok(())
    }
}
